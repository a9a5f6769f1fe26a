"""Binary decision diagrams of a tree's gates, built by the library dd (Bryant 1986; Rauzy 1993)."""

import contextlib
import sys
import warnings
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any, NamedTuple, TypeAlias

import dd

from quaysim.base.errors import InputError, quoted
from quaysim.reading.text import MEGABYTE
from quaysim.risk.trees.tree import MAX_EVENTS, NEGATIONS, FaultTree, Gate

MAX_NODES = 2_000_000
_MAX_MEMORY_BYTES = 256 * MEGABYTE
_MAX_GATE_NODES = 300_000

#: A Boolean function of dd, compiled (CUDD) where that is installed and in pure Python elsewhere.
_Function: TypeAlias = Any

FALSE, TRUE = 0, 1
#: The level of the two terminal nodes, below that of every event.
BOTTOM = sys.maxsize


class Node(NamedTuple):
    """A test of the event at `level`: go to node `high` if it occurs, and else to node `low`."""

    level: int
    low: int
    high: int


TERMINALS = (Node(BOTTOM, FALSE, FALSE), Node(BOTTOM, TRUE, TRUE))


@dataclass(frozen=True)
class Diagram:
    """Nodes by number, children first. No edge negates, so no small probability is a difference."""

    nodes: list[Node]
    roots: list[int]

    def probabilities(self, chances: Sequence[float]) -> list[float]:
        """Each node's probability, from that of each level's event."""
        values = [0.0, 1.0]
        for level, low, high in self.nodes[2:]:
            values.append(chances[level] * values[high] + (1 - chances[level]) * values[low])
        return values

    def derivatives(self, chances: Sequence[float]) -> list[float]:
        """The derivative of the first root's probability by that of each event, in one pass."""
        values = self.probabilities(chances)
        slopes, reached = [0.0] * len(chances), [0.0] * len(self.nodes)
        reached[self.roots[0]] = 1.0
        for at in range(self.roots[0], TRUE, -1):
            level, low, high = self.nodes[at]
            slopes[level] += reached[at] * (values[high] - values[low])
            reached[high] += reached[at] * chances[level]
            reached[low] += reached[at] * (1 - chances[level])
        return slopes


class Diagrams(NamedTuple):
    events: list[str]  # by level
    top: Diagram
    #: A root for each gate, alone and together with the top event. None where that is too much work.
    gates: Diagram | None
    gates_and_top: Diagram | None


@contextlib.contextmanager
def deep_recursion() -> Iterator[None]:
    """Room for algorithms that recurse once an event. Python's own frames are not on the C stack."""
    limit = sys.getrecursionlimit()
    sys.setrecursionlimit(limit + 4 * MAX_EVENTS)
    try:
        yield
    finally:
        sys.setrecursionlimit(limit)


def _out_of_room() -> contextlib.suppress:
    """Leave the block when dd has used up the room that it was given."""
    return contextlib.suppress(ValueError, RuntimeError)


def diagrams_of(tree: FaultTree) -> Diagrams:
    """A diagram's size hangs on the order of events, so a second is tried if the first fails."""
    for small_first in (True, False):
        with (
            deep_recursion(),
            warnings.catch_warnings(action="ignore", category=UserWarning),  # dd's, when it is full
            _out_of_room(),
        ):
            if found := _attempt(tree, _event_order(tree, small_first)):
                return found
    raise InputError(
        f"the tree under {quoted(tree.top)} is too tangled to solve exactly: its decision diagram "
        f"is beyond the limit of {MAX_NODES:,} nodes; solve a part of it with --top GATE"
    )


def _attempt(tree: FaultTree, events: list[str]) -> Diagrams | None:
    manager = _manager()
    manager.declare(*events)
    functions = {event: manager.var(event) for event in events}
    functions |= {name: manager.true if on else manager.false for name, on in tree.houses.items()}
    for name, gate in tree.gates.items():
        if gate.k * (len(gate.inputs) - gate.k) > MAX_NODES:
            return None
        functions[name] = _function(manager, gate, [functions[member] for member in gate.inputs])
    top, gates = functions[tree.top], [functions[name] for name in tree.gates]
    if len(top) > MAX_NODES:
        return None
    return Diagrams(
        events,
        _flattened(manager, [top]),
        _if_small(manager, gates),
        _if_small(manager, (gate & top for gate in gates)),
    )


def _manager() -> Any:
    if dd.BDD.__module__ == "dd.autoref":
        manager = dd.BDD()
        manager._bdd.max_nodes = MAX_NODES  # the wrapper has no setting for it
    else:
        manager = dd.BDD(_MAX_MEMORY_BYTES)
        manager.configure(max_memory=_MAX_MEMORY_BYTES)
    manager.configure(reordering=False)  # on the Aralia trees, sifting costs more than it saves
    return manager


def _event_order(tree: FaultTree, small_first: bool) -> list[str]:
    """Depth first, which keeps together the events of a subsystem.

    Joining two diagrams copies the upper one, so with small branches first a deep tree stays cheap.
    """
    size: dict[str, float] = {}
    for name, gate in tree.gates.items():
        size[name] = min(1 + sum(size.get(member, 1) for member in gate.inputs), 1e300)
    seen: dict[str, None] = {}
    stack = [tree.top]
    while stack:
        if (name := stack.pop()) not in seen:
            seen[name] = None
            inputs = tree.gates[name].inputs if name in tree.gates else ()
            stack += sorted(inputs, key=lambda n: size.get(n, 1), reverse=not small_first)[::-1]
    return [name for name in seen if name in tree.events]


def _function(manager: Any, gate: Gate, inputs: list[_Function]) -> _Function:
    inputs = sorted(inputs, key=lambda function: -function.level)  # build from the bottom up
    if gate.kind in NEGATIONS:
        return ~_function(manager, Gate(NEGATIONS[gate.kind], gate.inputs), inputs)
    if gate.kind != "at_least":
        return reduce(lambda lower, upper: manager.apply(gate.kind, upper, lower), inputs)
    at_least = [manager.true] + [manager.false] * gate.k  # so many, of the inputs so far
    for count, function in enumerate(inputs, 1):
        fewest = max(1, gate.k - (len(inputs) - count))  # from which k can still be reached
        for j in range(min(count, gate.k), fewest - 1, -1):
            at_least[j] = manager.ite(function, at_least[j - 1], at_least[j])
    return at_least[gate.k]


def _if_small(manager: Any, functions: Iterable[_Function]) -> Diagram | None:
    kept, nodes = [], 0
    with _out_of_room():
        for function in functions:
            kept.append(function)
            if (nodes := nodes + len(function)) > _MAX_GATE_NODES:
                return None
        return _flattened(manager, kept)
    return None


def _flattened(manager: Any, roots: Sequence[_Function]) -> Diagram:
    nodes = list(TERMINALS)
    numbers = {int(manager.false): FALSE, int(manager.true): TRUE}
    return Diagram(nodes, [_number(root, nodes, numbers) for root in roots])


def _number(function: _Function, nodes: list[Node], numbers: dict[int, int]) -> int:
    """The function's node, which is added after its descendants if it is new."""
    if (key := int(function)) not in numbers:
        low, high = function.low, function.high
        if function.negated:
            low, high = ~low, ~high
        children = _number(low, nodes, numbers), _number(high, nodes, numbers)
        numbers[key] = len(nodes)
        nodes.append(Node(function.level, *children))
    return numbers[key]
