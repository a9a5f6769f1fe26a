"""Exact inference, by pgmpy's variable elimination."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from quaysim.bn.network import Network
from quaysim.terminal.errors import InputError
from quaysim.terminal.nodes import Floats, describe


def joint(network: Network, nodes: Sequence[str], given: Mapping[str, str] | None = None) -> Floats:
    """P(nodes | given), with an axis for each node. The evidence must be possible."""
    factor = network.solver.query(list(nodes), dict(given or {}), show_progress=False)
    return np.asarray(np.transpose(factor.values, [factor.variables.index(n) for n in nodes]))


def evidence_probability(network: Network, given: Mapping[str, str]) -> float:
    """P(given), by the chain rule."""
    probability = 1.0
    seen: dict[str, str] = {}
    for node, state in given.items():
        probability *= float(joint(network, [node], seen)[network.states[node].index(state)])
        if probability == 0:
            break
        seen[node] = state
    return probability


def posteriors(
    network: Network, given: Mapping[str, str] | None = None, nodes: Iterable[str] | None = None
) -> dict[str, Floats]:
    """Each node's distribution given the evidence. Impossible evidence is an `InputError`."""
    given = given or {}
    # pgmpy prunes evidence that cannot affect a query, and so would not notice a contradiction.
    if evidence_probability(network, given) == 0:
        raise InputError(f"the evidence {describe(given)} is impossible in this network")
    return {
        node: (
            np.array([float(state == given[node]) for state in network.states[node]])
            if node in given
            else joint(network, [node], given)
        )
        for node in (network.states if nodes is None else nodes)
    }
