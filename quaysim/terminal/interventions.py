"""An intervention sets a node from outside, and leaves the node's causes as they were.

A terminal can be run with three kinds of node set: a root, a fleet's operators and a fleet's
availability. Every other node only describes what has happened, so nothing could set it.
"""

from collections.abc import Mapping

from quaysim.base.errors import InputError
from quaysim.terminal import nodes

OPERATORS = tuple(f"{fleet}_operators" for fleet in nodes.FLEETS)

_OF_DELAY = "measures what happened in a window; set an availability, the operators or a root"
_OF_WEATHER = "only sums up the weather; set wind, rain or visibility"
_OF_FLEET = "only sums up other nodes; set {0}_availability, {0}_operators or a root"
_REASONS = {
    **dict.fromkeys([*nodes.DELAYS, *map(nodes.fine_node, nodes.DELAYS)], _OF_DELAY),
    **dict.fromkeys(["qc_operable", "qc_efficiency"], _OF_WEATHER),
    **{
        f"{fleet}_{ending}": _OF_FLEET.format(fleet)
        for fleet in nodes.FLEETS
        for ending in ("effective_availability", "working", "speed", "capacity")
    },
    nodes.CRANES_SHORT_STAFFED: "only sums up other nodes; set qc_operators or yc_operators",
    **{nodes.fine_node(node): f"is set through {node}" for node in nodes.AVAILABILITIES},
}


def can_be_set(node: str) -> bool:
    """Say whether an intervention on a node of a terminal network has a meaning in a terminal."""
    return node not in _REASONS


def why_not_set(node: str) -> str:
    """Say why no terminal can be run with this node set, and what to set in its place."""
    return f"no terminal can be run with {node} set from outside, since it {_REASONS[node]}"


def check_settable(do: Mapping[str, str]) -> None:
    """Refuse an intervention that has no meaning in the simulation."""
    for node in do:
        if not can_be_set(node):
            raise InputError(f"--do: {why_not_set(node)}, or take it as evidence with --given")


def check_apart(given: Mapping[str, str], do: Mapping[str, str]) -> None:
    """Refuse a node that is both observed and set."""
    for node in do:
        if node in given:
            raise InputError(f"{node} is both given and set with --do, expected only one of them")


def describe(given: Mapping[str, str], do: Mapping[str, str]) -> str:
    """Return an intervention with its evidence, such as ``do(yc_availability=high), rain=dry``."""
    parts = [f"do({nodes.describe(do)})" if do else "", nodes.describe(given)]
    return ", ".join(filter(None, parts))
