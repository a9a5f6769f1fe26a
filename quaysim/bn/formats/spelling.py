"""An export uses names that other tools accept, and keeps the user's names in a property."""

import re
from collections.abc import Collection, Mapping
from typing import NamedTuple
from urllib.parse import quote, unquote

from quaysim.bn.network import Network

#: This property's value is ``written:original`` for the node, and then for each respelled state.
PROPERTY = "quaysim_names"


class NamingRules(NamedTuple):
    """These are what a format asks beyond ASCII letters, digits and `_`, with a letter first."""

    reserved_for_nodes: Collection[str] = ()
    reserved_for_states: Collection[str] = ()
    numbers_are_states: bool = True


def respelled(network: Network, rules: NamingRules) -> tuple[Network, dict[str, str]]:
    """Return the network in names that a format accepts, and the property of each changed node."""
    nodes = _identifiers(network.states, "n", rules.reserved_for_nodes, numbers=False)
    states, properties = {}, {}
    for node, originals in network.states.items():
        written = _identifiers(originals, "s", rules.reserved_for_states, rules.numbers_are_states)
        states[node] = tuple(written.values())
        changed = [(new, old) for old, new in written.items() if new != old]
        if changed or nodes[node] != node:
            pairs = (f"{new}:{quote(old, safe='')}" for new, old in [(nodes[node], node), *changed])
            properties[nodes[node]] = " ".join(pairs)
    return network.renamed(nodes, states), properties


def restored(network: Network, properties: Mapping[str, str]) -> Network:
    """Return the network in the user's names. A name that was edited since the export stays."""
    nodes, states = {}, dict(network.states)
    for node, text in properties.items():
        pairs = [(new, unquote(old)) for new, old in re.findall(r"([^\s:]+):(\S+)", text)]
        nodes[node] = dict(pairs[:1]).get(node, node)
        states[node] = _changed_if_distinct(states[node], dict(pairs[1:]))
    names = _changed_if_distinct(states, nodes)
    return network.renamed(dict(zip(states, names, strict=True)), states)


def in_records(states: Collection[str]) -> dict[str, str]:
    """Return the state for each way to write it in a record: `s0` may be a 0 that an export respelled."""
    numbers = {state[1:]: state for state in states if re.match("s[0-9]", state)}
    return numbers | {state: state for state in states}


def _changed_if_distinct(names: Collection[str], changes: Mapping[str, str]) -> tuple[str, ...]:
    """Return the names with the changes made, unless two would then be the same."""
    changed = tuple(changes.get(name, name) for name in names)
    return changed if len(set(changed)) == len(names) else tuple(names)


def _identifiers(
    names: Collection[str], prefix: str, reserved: Collection[str], numbers: bool
) -> dict[str, str]:
    """Return a distinct identifier for each name, which is the name itself wherever that is allowed."""
    plain = r"[A-Za-z][A-Za-z0-9_]*" + ("|-?[0-9]{1,9}" if numbers else "")
    chosen = {name: name for name in names if re.fullmatch(plain, name) and name not in reserved}
    taken = {*chosen, *reserved}
    for name in names:
        if name not in chosen:
            word = re.sub(r"[^A-Za-z0-9_]", "_", name)
            word = word if word[:1].isalpha() else prefix + word
            while word in taken:
                word += "_"
            taken.add(chosen.setdefault(name, word))
    return {name: chosen[name] for name in names}
