"""These tables say on which nodes, and on which CPT entries, a target depends most."""

import itertools

import networkx as nx
import numpy as np
import pandas as pd
from scipy import special

from quaysim.base.arrays import Floats
from quaysim.bn.amounts import fine_amounts, is_refined
from quaysim.bn.inference import gradient, joint
from quaysim.bn.interventions import randomised
from quaysim.bn.joint_weather import drawn_roots
from quaysim.bn.network import Network
from quaysim.bn.terminal_names import is_terminal
from quaysim.terminal.interventions import can_be_set
from quaysim.terminal.nodes import AVAILABILITIES, WEATHER, fine_node

_RANGE = ["lowest_state", "lowest", "highest_state", "highest", "swing"]


def node_influence(network: Network, target: tuple[str, str]) -> pd.DataFrame:
    """Return the range of P(target) over each other node's states, when it is seen and when it is set.

    The columns of the intervention begin with `do_`, and rank the rows. They are empty for a node
    that `query` would refuse to set. `input` marks what the tornado shows: the roots, and as in the
    thesis the availabilities.
    """
    node, state = target
    index, refined = network.states[node].index(state), is_refined(network)
    inputs = {*drawn_roots(network), *(AVAILABILITIES if is_terminal(network) else ())}
    rows = []
    # A fine node would only repeat the node that it stands behind.
    repeats = [fine_node(n) for n in network.states if fine_amounts(network, n) is not None]
    for other in (other for other in network.states if other not in (node, *repeats)):
        seen = joint(network, [other, node])
        marginal = seen.sum(axis=1)
        nats = special.rel_entr(seen, np.outer(marginal, seen.sum(axis=0))).sum()
        row = {"node": other, "input": other in inputs}
        row |= _range_of(network.states[other], seen, index)
        row["information_bits"] = max(nats, 0) / np.log(2)
        if can_be_set(other) or not refined:
            # A node that is drawn by lot from outside shows the effect of each state at once.
            is_root = not network.tables[other].parents and other not in WEATHER
            drawn = (
                seen if is_root else joint(randomised(network, {other: marginal}), [other, node])
            )
            row |= {f"do_{k}": v for k, v in _range_of(network.states[other], drawn, index).items()}
        rows.append(row)
    columns = ["node", "input", *_RANGE, "information_bits", *(f"do_{name}" for name in _RANGE)]
    return pd.DataFrame(rows, columns=columns).sort_values(
        ["do_swing", "swing"], ascending=False, key=lambda s: s.round(12), ignore_index=True
    )


def _range_of(states: tuple[str, ...], pair: Floats, index: int) -> dict[str, object]:
    """Return the least and the greatest P(target | state), from the joint distribution of the two."""
    marginal = pair.sum(axis=1)
    possible, chances = np.array(states)[marginal > 0], pair[marginal > 0, index]
    chances = chances / marginal[marginal > 0]
    lowest, highest = str(possible[chances.argmin()]), str(possible[chances.argmax()])
    values = [lowest, chances.min(), highest, chances.max(), np.ptp(chances)]
    return dict(zip(_RANGE, values, strict=True))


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
