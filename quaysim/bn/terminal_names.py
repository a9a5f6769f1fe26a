"""A user's edited copy of the terminal network is recognised, however it is spelled and ordered."""

from quaysim.base.errors import InputError, listing, notify
from quaysim.bn.network import Network, Table
from quaysim.reading.names import find
from quaysim.terminal import nodes
from quaysim.terminal.study.schema import Study


def is_terminal(network: Network) -> bool:
    """Say whether the network is about the terminal, which it is if it has one of its delay nodes."""
    return any(find(node, nodes.DELAYS) for node in network.states)


def in_terminal_names(network: Network, study: Study) -> Network:
    """Return the same distribution, with its nodes and states in the study's spelling and order."""
    translated = {node: study.names.our_node(node) for node in network.states}
    if not any(find(node, nodes.DELAYS) for node in translated.values()):
        return network
    known = nodes.STATES | study.states
    names = {node: find(name, known) or name for node, name in translated.items()}
    if len(set(names.values())) < len(names):
        if twice := [n for n, name in translated.items() if n != name and name in network.states]:
            raise InputError(
                f"names.nodes: the network has both {twice[0]} and {translated[twice[0]]}, "
                "expected only one of them"
            )
        return network
    if absent := [f"{n} = {t}" for n, t in study.names.nodes.items() if n not in names.values()]:
        notify(f"names.nodes: the network has no node for {listing(absent)}")
    states, orders = dict(network.states), {}
    for node, written in network.states.items():
        name = names[node]
        expected = known.get(name, ())
        spelled = [study.names.our_state(name, state) for state in written]
        if len(set(spelled)) < len(written) or _spelled(written, expected) == list(expected):
            spelled = list(written)  # A network that quaysim wrote needs no translation.
        if name in nodes.MEASURED and sorted(_spelled(spelled, expected)) != sorted(expected):
            expected = _best_first(name, written)
        spelled = _spelled(spelled, expected)
        if sorted(spelled) == sorted(expected):
            states[node], orders[node] = expected, [spelled.index(state) for state in expected]
    reordered = []
    for node, table in network.tables.items():
        values = table.values
        for axis, member in enumerate([*table.parents, node]):
            if member in orders:
                values = values.take(orders[member], axis)
        reordered.append(Table(node, table.parents, values))
    return network.replace(*reordered).renamed(names, states)


def in_order(node: str, states: tuple[str, ...]) -> bool:
    """Say whether any of low, medium and high among a measured node's states run from best to worst."""
    spelled = _spelled(states, nodes.RISING)
    ranks = [nodes.STATES[node].index(state) for state in spelled if state in nodes.RISING]
    return ranks == sorted(ranks)


def _best_first(node: str, states: tuple[str, ...]) -> tuple[str, ...]:
    """Return a measured node's states in the order that their names show, or else as listed."""
    standard = nodes.usual_states(node, len(states))
    if sorted(_spelled(states, standard)) == sorted(standard):
        return standard
    return states[::-1] if in_order(node, states[::-1]) and not in_order(node, states) else states


def _spelled(states: tuple[str, ...] | list[str], expected: tuple[str, ...]) -> list[str]:
    """Return the states, each in its expected spelling if it has one."""
    return [find(state, expected) or state for state in states]
