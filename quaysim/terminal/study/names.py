"""Users may give the terminal's nodes and states their own names."""

from collections.abc import Sequence

from pydantic import field_validator

from quaysim.base.errors import listing, quoted
from quaysim.reading.names import find, fold, match
from quaysim.reading.section import Section
from quaysim.terminal import nodes

_LONGEST = 200


def check_names(names: Sequence[str]) -> None:
    """Refuse names that are empty, too long, unprintable or not distinct."""
    seen = set()
    for name in names:
        if not 0 < len(name.strip()) <= _LONGEST or not name.isprintable():
            raise ValueError(f"found {quoted(name)}, expected a name of 1 to {_LONGEST} characters")
        if fold(name) in seen:
            raise ValueError(f"found {quoted(name)} twice, expected distinct names")
        seen.add(fold(name))


class UserNames(Section):
    """Both tables are keyed by our node. The user's states are listed in the order of ours.

    A delay or an availability takes the user's states as its own, since their number is free.
    Every other name is translated into ours.
    """

    nodes: dict[str, str]
    states: dict[str, tuple[str, ...]]

    @field_validator("nodes")
    @classmethod
    def _our_nodes(cls, theirs: dict[str, str]) -> dict[str, str]:
        check_names(list(theirs.values()))
        return {match(node, nodes.STATES, "node"): name for node, name in theirs.items()}

    @field_validator("states")
    @classmethod
    def _one_for_each(cls, theirs: dict[str, tuple[str, ...]]) -> dict[str, tuple[str, ...]]:
        found = {match(node, nodes.STATES, "node"): names for node, names in theirs.items()}
        for node, names in found.items():
            check_names(names)
            if node not in nodes.MEASURED and len(names) != len(nodes.STATES[node]):
                raise ValueError(
                    f"{node}: found {len(names)} names, expected one for each of "
                    f"{listing(nodes.STATES[node])}"
                )
        return found

    def our_node(self, name: str) -> str:
        """Return our name for a node of the user's. Any other name is left as it is."""
        ours = {theirs: node for node, theirs in self.nodes.items()}
        found = find(name, ours)
        return name if found is None else ours[found]

    def our_states(self, node: str) -> dict[str, str]:
        """Return our state for each of the user's that is translated."""
        if node in nodes.MEASURED or node not in self.states:
            return {}
        return dict(zip(self.states[node], nodes.STATES[node], strict=True))

    def our_state(self, node: str, name: str) -> str:
        ours = self.our_states(find(node, nodes.STATES) or node)
        found = find(name, ours)
        return name if found is None else ours[found]
