"""Recognise a user's edited copy of the terminal network, however it is spelled and ordered."""

from quaysim.base.errors import InputError, listing, notify
from quaysim.bn.network import Network, Table
from quaysim.reading.names import find
from quaysim.terminal import nodes
from quaysim.terminal.study.loading import load_study
from quaysim.terminal.study.schema import Study


def is_terminal(network: Network) -> bool:
    """Whether the network is about the terminal: it has at least one of its delay nodes."""
    return any(find(node, nodes.DELAYS) for node in network.states)


def in_terminal_names(network: Network, study: Study | None = None) -> Network:
    """The same distribution, with the study's nodes and states in its spelling and order."""
    study = study or load_study()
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
    states, orders = {}, {}
    for node, own in network.states.items():
        name = names[node]
        ours = known.get(name, ())
        spelled = [study.names.our_state(name, state) for state in own]
        if len(set(spelled)) < len(own) or _spelled(own, ours) == list(ours):
            spelled = list(own)  # as in a network that quaysim wrote
        if name in nodes.MEASURED and sorted(_spelled(spelled, ours)) != sorted(ours):
            ours = _best_first(name, own)
        spelled = _spelled(spelled, ours)
        fits = sorted(spelled) == sorted(ours)
        states[name] = ours if fits else own
        orders[node] = [spelled.index(state) for state in ours] if fits else None
    tables = {}
    for node, table in network.tables.items():
        values = table.values
        for axis, member in enumerate([*table.parents, node]):
            if (order := orders[member]) is not None:
                values = values.take(order, axis)
        tables[names[node]] = Table(names[node], tuple(names[p] for p in table.parents), values)
    return Network(states, tables)


def in_order(node: str, states: tuple[str, ...]) -> bool:
    """Whether any of low, medium and high among a measured node's states run from best to worst."""
    ranks = [
        nodes.STATES[node].index(s) for s in _spelled(states, nodes.RISING) if s in nodes.RISING
    ]
    return ranks == sorted(ranks)


def _best_first(node: str, own: tuple[str, ...]) -> tuple[str, ...]:
    """A measured node's own states, in the order that their names show, or else as listed."""
    usual = nodes.usual_states(node, len(own))
    if sorted(_spelled(own, usual)) == sorted(usual):
        return usual
    return own[::-1] if in_order(node, own[::-1]) and not in_order(node, own) else own


def _spelled(states: tuple[str, ...] | list[str], ours: tuple[str, ...]) -> list[str]:
    return [find(state, ours) or state for state in states]
