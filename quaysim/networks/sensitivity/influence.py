"""Which nodes, and which table entries, a target depends on most."""

import itertools

import networkx as nx
import numpy as np
import pandas as pd
from scipy import special

from quaysim.bn.amounts import fine_amounts
from quaysim.bn.inference import gradient, joint
from quaysim.bn.network import Network, combinations
from quaysim.bn.terminal_names import is_terminal
from quaysim.terminal.nodes import AVAILABILITIES, fine_node


def node_influence(network: Network, target: tuple[str, str]) -> pd.DataFrame:
    """For each other node: the range of P(target) over its states, and their mutual information.

    `input` marks what the tornado shows: the roots, and as in the thesis the availabilities.
    """
    node, state = target
    inputs = {*network.roots, *(AVAILABILITIES if is_terminal(network) else ())}
    rows = []
    # A fine node would only repeat the node that it stands behind.
    repeats = [fine_node(n) for n in network.states if fine_amounts(network, n) is not None]
    for other in (other for other in network.states if other not in (node, *repeats)):
        both = joint(network, [other, node])
        own = both.sum(axis=1)
        possible = np.array(network.states[other])[own > 0]
        chance = both[own > 0, network.states[node].index(state)] / own[own > 0]
        nats = special.rel_entr(both, np.outer(own, both.sum(axis=0))).sum()
        rows.append(
            {
                "node": other,
                "input": other in inputs,
                "lowest_state": str(possible[chance.argmin()]),
                "lowest": chance.min(),
                "highest_state": str(possible[chance.argmax()]),
                "highest": chance.max(),
                "swing": np.ptp(chance),
                "information_bits": max(nats, 0) / np.log(2),
            }
        )
    return pd.DataFrame(rows).sort_values(
        "swing", ascending=False, kind="stable", ignore_index=True
    )


def entry_influence(network: Network, target: tuple[str, str], count: int = 30) -> pd.DataFrame:
    """The entries with the steepest slope of P(target), when the rest of a row gives way in proportion.

    Tables of only zeros and ones are rules, not guesses, and are left out.
    """
    rows = []
    for node in (
        n for n in network.states if n == target[0] or nx.has_path(network.graph, n, target[0])
    ):
        table = network.tables[node]
        p = table.rows
        if (p.max(axis=1) == 1).all():
            continue
        by_entry = gradient(network, node, target).reshape(p.shape)
        # Where an entry is 1 the others have no proportions, and share equally.
        weights = np.maximum(p, 1e-12)[:, None, :] * (1 - np.eye(p.shape[1]))
        slope = by_entry - (weights * by_entry[:, None, :]).sum(axis=2) / weights.sum(axis=2)
        for at in np.argsort(-np.abs(slope), axis=None, kind="stable")[:count]:
            row, state = divmod(int(at), p.shape[1])
            given = next(itertools.islice(combinations(network.states, table.parents), row, None))
            rows.append(
                (node, given, network.states[node][state], p[row, state], slope[row, state])
            )
    entries = pd.DataFrame(rows, columns=["node", "parents", "state", "probability", "slope"])
    steepest = entries.sort_values("slope", key=lambda s: -s.abs().round(12), kind="stable")
    return steepest.head(count).reset_index(drop=True)
