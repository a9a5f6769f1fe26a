"""These functions answer queries on a network by exact inference."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from quaysim.base.arrays import Floats
from quaysim.base.errors import InputError
from quaysim.bn.elimination import Elimination, Potential
from quaysim.bn.network import Network, Table
from quaysim.bn.ordering import inference_entries
from quaysim.bn.terminal_names import in_order
from quaysim.reading.names import pair
from quaysim.terminal.nodes import describe, evidence

#: Up to this size, one elimination for several nodes is quicker than one for each.
_ALL_AT_ONCE = 8_000_000


def joint(network: Network, nodes: Sequence[str], given: Mapping[str, str] | None = None) -> Floats:
    """Return P(nodes | given), with an axis for each node.

    The evidence must be possible, and on other nodes.
    """
    return Elimination(network, given or {}, kept=nodes).joint.values


def evidence_probability(
    network: Network, given: Mapping[str, str], likelihoods: Sequence[Potential] = ()
) -> float:
    """Return P(given), times the expected product of any likelihoods. It is 0 for impossible evidence."""
    return Elimination(network, given, likelihoods=likelihoods).evidence_probability


def posteriors(
    network: Network,
    given: Mapping[str, str] | None = None,
    nodes: Iterable[str] | None = None,
    likelihoods: Sequence[Potential] = (),
) -> dict[str, Floats]:
    """Return each node's distribution given the evidence. Impossible evidence is an `InputError`."""
    given, wanted = given or {}, list(network.states if nodes is None else nodes)
    elimination = Elimination(network, given, wanted=wanted, likelihoods=likelihoods)
    if not elimination.possible:
        uncertain = [f"the likelihood of {node}" for factor in likelihoods for node in factor.nodes]
        evidence = " with ".join(filter(None, [describe(given), *uncertain]))
        raise InputError(f"the evidence {evidence} is impossible in this network")
    found = {node: (np.array(network.states[node]) == given[node]).astype(float) for node in given}
    found |= elimination.posteriors()
    return {node: found[node] for node in wanted}


def answers(network: Network, given: Mapping[str, str], nodes: Sequence[str]) -> dict[str, Floats]:
    """Return the posteriors of a few nodes that are not given, or none if the evidence is impossible."""
    if len(nodes) > 1 and inference_entries(network) < _ALL_AT_ONCE:
        elimination = Elimination(network, given, wanted=nodes)
        return elimination.posteriors() if elimination.possible else {}
    separate = ((node, Elimination(network, given, kept=[node])) for node in nodes)
    return {node: result.joint.values for node, result in separate if result.possible}


def gradient(network: Network, node: str, target: tuple[str, str]) -> Floats:
    """Return the derivative of P(target) by each entry of a node's CPT, in the CPT's shape.

    P(target) is linear in any one CPT, so this gives the exact effect of changing its rows.
    """
    target_node, target_state = target
    table, size = network.tables[node], len(network.states[node])
    # Under a uniform CPT no entry is zero, so each one's coefficient can be divided out.
    uniform = network.replace(Table(node, table.parents, np.full_like(table.values, 1 / size)))
    family = [*table.parents, node]
    is_target = np.array(network.states[target_node]) == target_state
    if target_node in family:
        shape = [-1 if member == target_node else 1 for member in family]
        return np.asarray(joint(uniform, family) * is_target.reshape(shape) * size)
    given_target = Elimination(uniform, {target_node: target_state}, wanted=[node])
    return given_target.family(family) * given_target.evidence_probability * size


def target_of(network: Network, target: str) -> tuple[str, str]:
    """Return the node and state in ``node=state``.

    An empty target means the worst total delay, or else the last state of the last leaf.
    """
    if not target:
        node = "total_delay" if "total_delay" in network.states else network.order[-1]
        states = network.states[node]
        last_is_worst = node == "total_delay" and in_order(node, states)
        return node, "high" if "high" in states and not last_is_worst else states[-1]
    node, state = pair(target, "audit.target", "node=state")
    return evidence({node: state}, network.states).popitem()
