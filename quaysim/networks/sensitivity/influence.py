"""These tables say on which nodes, and on which CPT entries, a target depends most."""

import itertools

import networkx as nx
import numpy as np
import pandas as pd
from scipy import special

from quaysim.bn.amounts import fine_amounts
from quaysim.bn.inference import gradient, joint
from quaysim.bn.network import Network
from quaysim.bn.terminal_names import is_terminal
from quaysim.terminal.nodes import AVAILABILITIES, fine_node


def node_influence(network: Network, target: tuple[str, str]) -> pd.DataFrame:
    """Return the range of P(target) over each other node's states, and their mutual information.

    `input` marks what the tornado shows: the roots, and as in the thesis the availabilities.
    """
    node, state = target
    inputs = {*network.roots, *(AVAILABILITIES if is_terminal(network) else ())}
    rows = []
    # A fine node would only repeat the node that it stands behind.
    repeats = [fine_node(n) for n in network.states if fine_amounts(network, n) is not None]
    for other in (other for other in network.states if other not in (node, *repeats)):
        pair = joint(network, [other, node])
        marginal = pair.sum(axis=1)
        possible = np.array(network.states[other])[marginal > 0]
        conditional = pair[marginal > 0, network.states[node].index(state)] / marginal[marginal > 0]
        nats = special.rel_entr(pair, np.outer(marginal, pair.sum(axis=0))).sum()
        rows.append(
            {
                "node": other,
                "input": other in inputs,
                "lowest_state": str(possible[conditional.argmin()]),
                "lowest": conditional.min(),
                "highest_state": str(possible[conditional.argmax()]),
                "highest": conditional.max(),
                "swing": np.ptp(conditional),
                "information_bits": max(nats, 0) / np.log(2),
            }
        )
    table = pd.DataFrame(rows)
    return table.sort_values("swing", ascending=False, kind="stable", ignore_index=True)


def entry_influence(network: Network, target: tuple[str, str], count: int = 30) -> pd.DataFrame:
    """Return the CPT entries with the steepest slope of P(target).

    As an entry rises, the rest of its row gives way in proportion. CPTs of only zeros and ones are
    rules, not estimates, and are left out.
    """
    rows = []
    relevant = {target[0], *nx.ancestors(network.graph, target[0])}
    for node, states in network.states.items():
        p = network.tables[node].rows
        if node not in relevant or (p.max(axis=1) == 1).all():
            continue
        partial = gradient(network, node, target).reshape(p.shape)
        # Where an entry is 1 the others have no proportions, and share equally.
        weights = np.maximum(p, 1e-12)[:, None, :] * (1 - np.eye(p.shape[1]))
        slope = partial - (weights * partial[:, None, :]).sum(axis=2) / weights.sum(axis=2)
        for entry in np.argsort(-np.abs(slope), axis=None, kind="stable")[:count]:
            row, state = divmod(int(entry), p.shape[1])
            given, _ = next(itertools.islice(network.labelled_rows(node), row, None))
            rows.append((node, given, states[state], p[row, state], slope[row, state]))
    entries = pd.DataFrame(rows, columns=["node", "parents", "state", "probability", "slope"])
    steepest = entries.sort_values("slope", key=lambda s: -s.abs().round(12), kind="stable")
    return steepest.head(count).reset_index(drop=True)
