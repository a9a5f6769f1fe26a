"""A small network of the terminal, and shifts that are drawn from any such network."""

import numpy as np
import pandas as pd

from quaysim.bn.formats.files import render_network
from quaysim.bn.network import Network, Table
from quaysim.terminal.nodes import STATES

WIND = [0.6, 0.3, 0.1]
QUAY = [[0.7, 0.2, 0.1], [0.3, 0.4, 0.3], [0.0, 0.0, 1.0]]
TOTAL = [[0.8, 0.15, 0.05], [0.2, 0.6, 0.2], [0.05, 0.15, 0.8]]


def small_network(wind=WIND, quay=QUAY, total=TOTAL):
    """Wind causes quay delay, which causes total delay."""
    tables = [
        Table("wind", (), np.array(wind)),
        Table("qc_delay", ("wind",), np.array(quay)),
        Table("total_delay", ("qc_delay",), np.array(total)),
    ]
    return Network.checked({table.node: STATES[table.node] for table in tables}, tables)


def saved(network, path):
    path.write_text(render_network(network, path.suffix), "utf-8")
    return path


def drawn(network, count, seed=0):
    """Return independent shifts, eight hours apart."""
    rng, codes = np.random.default_rng(seed), {}
    for node in network.order:
        table = network.tables[node]
        rows = table.values[tuple(codes[parent] for parent in table.parents)]
        codes[node] = (rng.random((count, 1)) > rows.cumsum(axis=-1)).sum(axis=1)
    states = {node: np.array(network.states[node])[code] for node, code in codes.items()}
    return pd.DataFrame({"start": pd.date_range("2025-01-01", periods=count, freq="8h"), **states})
