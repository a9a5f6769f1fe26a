"""The readers and writers of all four formats share what is here."""

import math
import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from quaysim.base.errors import InputError, listing, quoted, suggestion
from quaysim.bn.formats import spelling
from quaysim.bn.network import Network, States, Table
from quaysim.reading.xml import Element

MAX_NODES = 5000
MAX_PARENTS = 30
MAX_TABLE_ENTRIES = 5_000_000
MAX_NETWORK_ENTRIES = 50_000_000

#: These properties only describe a network, or say how to draw it. Hugin's begin with HR.
_DESCRIPTIVE = re.compile(
    r"position|node_size|label|name|id|description|comment|software?|fast|weight|hr(untime)?_.*",
    re.IGNORECASE,
)


@dataclass
class ParsedNetwork:
    """This collects what a reader has found in a file, before it is checked as a network."""

    states: dict[str, tuple[str, ...]] = field(default_factory=dict)
    tables: list[Table] = field(default_factory=list)
    unused: list[str] = field(default_factory=list)
    #: These say how the file was interpreted, where its author might expect otherwise.
    remarks: list[str] = field(default_factory=list)
    spellings: dict[str, str] = field(default_factory=dict)
    entries: int = 0

    def declare(self, node: str, names: Iterable[str], line: int) -> None:
        """Add a node with the names of its states."""
        if node in self.states:
            raise InputError(f"line {line}: node {quoted(node)} is defined twice")
        if len(self.states) == MAX_NODES:
            raise InputError(f"line {line}: more than the limit of {MAX_NODES:,} nodes")
        self.states[node] = tuple(names)
        if not (node and self.states[node]):
            raise InputError(
                f"line {line}: node {quoted(node)} needs a name and at least one state"
            )

    def add_table(self, table: Table) -> None:
        """Add a CPT, unless that makes the network too large. A few lines can define a vast one."""
        self.entries += table.values.size
        if self.entries > MAX_NETWORK_ENTRIES:
            raise InputError(
                f"table {table.node}: the network's tables pass the limit of "
                f"{MAX_NETWORK_ENTRIES:,} entries in all"
            )
        self.tables.append(table)

    def add_property(self, name: str, value: str, node: str | None = None) -> None:
        """Keep the property that holds the user's names, and note any other that might matter."""
        if name == spelling.PROPERTY and node is not None:
            self.spellings[node] = value
        elif name and not _DESCRIPTIVE.fullmatch(name):
            self.unused.append(f"property {quoted(name)}")

    def add_free_property(self, text: str, node: str | None = None) -> None:
        """Add a property of BIF or XMLBIF, which is free text whose first word is its name."""
        name, *value = re.split(r'[\s="]+', text.strip('" \n\t'), maxsplit=1)
        self.add_property(name, "".join(value), node)

    def note_unknown_children(self, element: Element, known: Collection[str]) -> None:
        """Count as unused the children whose tags, in lower case, are not `known`."""
        self.unused += [f"<{c.tag[:60]}>" for c in element.children if c.tag.lower() not in known]

    def network(self) -> Network:
        """Return the checked network, in the user's names."""
        return spelling.restored(Network.checked(self.states, self.tables), self.spellings)

    def note(self) -> str:
        """Return what the user should know about how the file was read, which may be nothing."""
        unused = [f"not used: {listing(dict.fromkeys(self.unused))}"] if self.unused else []
        return "; ".join([*self.remarks, *unused])


def checked_shape(states: States, node: str, parents: Sequence[str], line: int) -> list[int]:
    """Return the shape of a node's CPT, if its members exist and its size is within the limits."""
    for member in (*parents, node):
        if member not in states:
            raise InputError(
                f"line {line}: unknown node {quoted(member)}; {suggestion(member, states)}"
            )
    if len({*parents, node}) <= len(parents):
        raise InputError(f"line {line}: table {node} names a node twice")
    shape = [len(states[member]) for member in (*parents, node)]
    if math.prod(shape) > MAX_TABLE_ENTRIES or len(parents) > MAX_PARENTS:
        raise InputError(
            f"line {line}: table {node} is beyond the limit of {MAX_TABLE_ENTRIES:,} entries or "
            f"{MAX_PARENTS} parents"
        )
    return shape


def parse_numbers(words: Sequence[str], count: int, node: str, line: int) -> list[float]:
    if len(words) != count:
        raise InputError(f"line {line}: table {node}: found {len(words)} numbers, expected {count}")
    values = []
    for word in words:
        try:
            values.append(float(word))
        except ValueError:
            raise InputError(
                f"line {line}: table {node}: found {quoted(word)}, expected a number"
            ) from None
    return values


def listed_table(
    states: States, node: str, parents: Sequence[str], words: Sequence[str], line: int
) -> Table:
    """Return a CPT whose rows are listed in turn, the last parent varying fastest."""
    shape = checked_shape(states, node, parents, line)
    values = np.array(parse_numbers(words, math.prod(shape), node, line))
    return Table(node, tuple(parents), values.reshape(shape))


def influence_diagram(kind: str, node: str, line: int) -> InputError:
    """Return the error for a decision node or a utility node."""
    return InputError(
        f"line {line}: {quoted(node)} is a {kind} node, so this is an influence diagram; "
        "expected a Bayesian network, which has chance nodes only"
    )


def row_text(row: ArrayLike, separator: str = " ") -> str:
    """Return the numbers with every digit that is needed to read them back, and no exponent."""
    numbers = np.asarray(row, float).tolist()
    if "e" not in (text := separator.join(map(repr, numbers))):  # This is many times as quick.
        return text
    return separator.join(np.format_float_positional(p, trim="0") for p in numbers)


def pixel_positions(network: Network) -> dict[str, tuple[int, int]]:
    """Return each node's centre, measured from the top left, with causes on the left."""
    from quaysim.bn.layout import layered  # This loads networkx, which no reader needs.

    points = layered(network.graph).nodes
    top = min(y for _, y in points.values())
    return {node: (120 + 240 * x, round(50 + 70 * (y - top))) for node, (x, y) in points.items()}
