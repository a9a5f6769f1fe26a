"""Fit tables: a Dirichlet posterior, with the assumed row as a weak prior."""

from collections.abc import Iterable

import numpy as np

from quaysim.bn.network import Network, Table
from quaysim.calibration.observations import Observations
from quaysim.calibration.tally import tally_table


def fit_table(prior: Table, observations: Observations, prior_windows: float) -> Table:
    """The posterior mean of each row. A row without data stays as it was."""
    seen = tally_table(observations, prior.node, prior.parents)
    trust = (seen.n / (seen.n + prior_windows))[:, None]
    rows = trust * seen.p + (1 - trust) * prior.rows
    return Table(prior.node, prior.parents, rows.reshape(prior.values.shape))


def fit_network(
    network: Network, observations: Observations, nodes: Iterable[str], prior_windows: float
) -> Network:
    """The same graph, with these nodes' tables fitted."""
    return network.replace(
        *(fit_table(network.tables[n], observations, prior_windows) for n in nodes)
    )


def with_parent(network: Network, node: str, parent: str) -> Table:
    """A node's table with one more parent, which as yet makes no difference."""
    table = network.tables[node]
    values = np.repeat(table.values[..., None, :], len(network.states[parent]), axis=-2)
    return Table(node, (*table.parents, parent), values)
