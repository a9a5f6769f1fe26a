"""An intervention cuts a node off from its causes, and gives it a state (Pearl 2009).

That is right where every edge is a cause. In a refined network two kinds are not, and both are known
by the names of their nodes, so a network that was read from a file needs nothing else.

- An availability is a summary of its fine node, which is what acts on the terminal. So the fine node
  is set too, to the distribution that it has within the state.
- An edge from one fleet's availability to another's stands for their shared PM calendar. So it goes
  on reading the availability that the fleet would have had if it had been left alone.

Nor are the edges among wind, rain and visibility in any terminal network. Setting one of the three
leaves the others as they were. The edges out of the total delay are no causes either, but no delay
can be set.
"""

from collections.abc import Mapping

import numpy as np

from quaysim.base.arrays import Floats
from quaysim.base.errors import InputError, listing, notify
from quaysim.bn.amounts import fine_amounts, is_refined
from quaysim.bn.inference import joint
from quaysim.bn.joint_weather import joint_weather, with_joint_weather
from quaysim.bn.network import Network, Table
from quaysim.bn.terminal_names import is_terminal
from quaysim.terminal import nodes
from quaysim.terminal.interventions import can_be_set, check_settable, why_not_set
from quaysim.terminal.nodes import ADDED_NODES, AVAILABILITIES, fine_node

_ANY_AVAILABILITY = {*AVAILABILITIES, *map(fine_node, AVAILABILITIES)}


def intervened(network: Network, do: Mapping[str, str]) -> Network:
    """Return the network in which these nodes are set. It may have further nodes of its own."""
    if not do:
        return network
    for node, state in do.items():
        if state not in network.states[node]:
            raise InputError(f"--do {node}={state}: names several states, expected one")
    if is_refined(network):
        check_settable(do)
        _check_fitted(network, do)
    elif is_terminal(network):
        _mention_doubtful_edges(network, do)
    certain = {n: (np.array(network.states[n]) == state).astype(float) for n, state in do.items()}
    return randomised(network, certain)


def randomised(network: Network, chances: Mapping[str, Floats]) -> Network:
    """Return the network in which these nodes are drawn by lot from outside, with these chances."""
    if is_terminal(network) and chances.keys() & nodes.WEATHER:
        network = with_joint_weather(network, joint_weather(network), without=chances)
    states, tables = dict(network.states), dict(network.tables)
    fleets = [node for node in AVAILABILITIES if node in chances and is_refined(network)]
    with_fine = [node for node in fleets if fine_amounts(network, node) is not None]
    left_alone = {node: f"{node} if left alone" for node in [*fleets, *map(fine_node, with_fine)]}
    for node in filter(_ANY_AVAILABILITY.__contains__, network.states):
        table, name = network.tables[node], left_alone.get(node, node)
        parents = tuple(left_alone.get(parent, parent) for parent in table.parents)
        states[name], tables[name] = states[node], Table(name, parents, table.values)
    tables |= {node: Table(node, (), values) for node, values in chances.items()}
    tables |= {fine_node(node): _within_states(network, node) for node in with_fine}
    return Network(states, tables)


def _within_states(network: Network, node: str) -> Table:
    """Return the CPT of a fine availability given its coarse state, and any factor that it feels.

    A factor may change the fleet itself, whose stops must then be those of the changed fleet.
    """
    fine, built_in = fine_node(node), nodes.STATES.keys() | ADDED_NODES
    factors = [parent for parent in network.tables[fine].parents if parent not in built_in]
    chances = joint(network, [*factors, node, fine])
    # A row that cannot occur follows all the factors' states together, or else is never used.
    for fallback in (chances.sum(axis=tuple(range(len(factors)))), 1.0):
        chances = np.where(chances.any(axis=-1, keepdims=True), chances, fallback)
    return Table(fine, (*factors, node), chances / chances.sum(axis=-1, keepdims=True))


def _check_fitted(network: Network, do: Mapping[str, str]) -> None:
    """Refuse or mention a state that none of the windows behind a refined network had."""
    for node, state in do.items():
        if joint(network, [node])[network.states[node].index(state)] > 0:
            continue
        if node in AVAILABILITIES:
            raise InputError(
                f"--do {node}={state}: the fleet never has that availability in this network, so "
                "there are no stops to give it"
            )
        notify(
            f"--do {node}={state}: has no chance in this network, whose tables may then have been "
            "fitted without it; check the answer with `compare`"
        )


def _mention_doubtful_edges(network: Network, do: Mapping[str, str]) -> None:
    """Say where a terminal network's answer rests on edges that are no causes in the simulation."""
    for node in do:
        if not can_be_set(node):
            notify(f"--do: this answer only follows the network's edges; {why_not_set(node)}")
        elif node in AVAILABILITIES:
            fleets = (other for other in AVAILABILITIES if other in network.tables)
            if moved := [other for other in fleets if node in network.tables[other].parents]:
                notify(
                    f"--do: the edge from {node} to {listing(moved)} is taken as a cause, which it "
                    "is not in the simulation; a refined network allows for that"
                )
