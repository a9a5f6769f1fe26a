"""The library dd builds binary decision diagrams of a tree's gates (Bryant 1986; Rauzy 1993)."""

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

#: This is a Boolean function of dd, which is compiled where CUDD is installed.
_Function: TypeAlias = Any

FALSE, TRUE = 0, 1
#: This is the level of the two terminal nodes, below that of every event.
BOTTOM = sys.maxsize


class DecisionNode(NamedTuple):
    """A node tests the event at `level`. It leads to node `high` if that occurs, and else to `low`."""

    level: int
    low: int
    high: int


TERMINALS = (DecisionNode(BOTTOM, FALSE, FALSE), DecisionNode(BOTTOM, TRUE, TRUE))


@dataclass(frozen=True)
class Diagram:
    """A diagram lists its nodes by number, with children first.

    No edge negates, so a small probability is never found as a difference.
    """

    nodes: list[DecisionNode]
    roots: list[int]

    def probabilities(self, priors: Sequence[float]) -> list[float]:
        """Return each node's probability, from that of each level's event."""
        values = [0.0, 1.0]
        for level, low, high in self.nodes[2:]:
            values.append(priors[level] * values[high] + (1 - priors[level]) * values[low])
        return values

    def root_probabilities(self, priors: Sequence[float]) -> list[float]:
        """Return each root's probability, which rounding must not take above 1."""
        values = self.probabilities(priors)
        return [min(float(values[root]), 1.0) for root in self.roots]

    def derivatives(self, priors: Sequence[float]) -> list[float]:
        """Return the derivative of the first root's probability by that of each event, in one pass."""
        values = self.probabilities(priors)
        slopes, reached = [0.0] * len(priors), [0.0] * len(self.nodes)
        reached[self.roots[0]] = 1.0
        for number in range(self.roots[0], TRUE, -1):
            level, low, high = self.nodes[number]
            slopes[level] += reached[number] * (values[high] - values[low])
            reached[high] += reached[number] * priors[level]
            reached[low] += reached[number] * (1 - priors[level])
        return slopes


class Diagrams(NamedTuple):
    """These are the decision diagrams of one tree, all with the same order of events."""

    events: list[str]  # These are in the order of their levels.
    top: Diagram
    #: These have a root for each gate, alone and with the top event, unless that is too much work.
    gates: Diagram | None
    gates_and_top: Diagram | None


@contextlib.contextmanager
def deep_recursion() -> Iterator[None]:
    """Allow algorithms to recurse once for each event. Python's frames are not on the C stack."""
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
    """Return a tree's diagrams. Their size depends on the order of events, so two orders are tried."""
    for small_first in (True, False):
        quiet = warnings.catch_warnings(action="ignore", category=UserWarning)  # dd warns if full.
        with deep_recursion(), quiet, _out_of_room():
            if found := _attempt(tree, _event_order(tree, small_first)):
                return found
    raise InputError(
        f"the tree under {quoted(tree.top)} is too tangled to solve exactly: its decision diagram "
        f"is beyond the limit of {MAX_NODES:,} nodes; solve a part of it with --top GATE"
    )


def _attempt(tree: FaultTree, events: list[str]) -> Diagrams | None:
    """Return the diagrams for this order of events, or None if they are beyond the limit."""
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
        events=events,
        top=_flattened(manager, [top]),
        gates=_if_small(manager, gates),
        gates_and_top=_if_small(manager, (gate & top for gate in gates)),
    )


def _manager() -> Any:
    if dd.BDD.__module__ == "dd.autoref":
        manager = dd.BDD()
        manager._bdd.max_nodes = MAX_NODES  # The wrapper has no setting for it.
    else:
        manager = dd.BDD(_MAX_MEMORY_BYTES)
        manager.configure(max_memory=_MAX_MEMORY_BYTES)
    manager.configure(reordering=False)  # On the Aralia trees, sifting costs more than it saves.
    return manager


def _event_order(tree: FaultTree, small_first: bool) -> list[str]:
    """Return the basic events depth first, which keeps those of a subsystem together.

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
    """Return the Boolean function of a gate, from those of its inputs."""
    inputs = sorted(inputs, key=lambda function: -function.level)  # Build from the bottom up.
    if gate.kind in NEGATIONS:
        return ~_function(manager, Gate(NEGATIONS[gate.kind], gate.inputs), inputs)
    if gate.kind != "at_least":
        return reduce(lambda lower, upper: manager.apply(gate.kind, upper, lower), inputs)
    at_least = [manager.true] + [manager.false] * gate.k  # Item j says that j inputs so far occur.
    for count, function in enumerate(inputs, 1):
        fewest = max(1, gate.k - (len(inputs) - count))  # With fewer, k is out of reach.
        for j in range(min(count, gate.k), fewest - 1, -1):
            at_least[j] = manager.ite(function, at_least[j - 1], at_least[j])
    return at_least[gate.k]


def _if_small(manager: Any, functions: Iterable[_Function]) -> Diagram | None:
    """Return one diagram with a root for each function, or None if it would be too large."""
    kept, nodes = [], 0
    with _out_of_room():
        for function in functions:
            kept.append(function)
            if (nodes := nodes + len(function)) > _MAX_GATE_NODES:
                return None
        return _flattened(manager, kept)
    return None


def _flattened(manager: Any, roots: Sequence[_Function]) -> Diagram:
    """Copy dd's functions into a plain list of nodes."""
    nodes = list(TERMINALS)
    numbers = {int(manager.false): FALSE, int(manager.true): TRUE}
    return Diagram(nodes, [_number(root, nodes, numbers) for root in roots])


def _number(function: _Function, nodes: list[DecisionNode], numbers: dict[int, int]) -> int:
    """Return the number of the function's node, which is added after its descendants if it is new."""
    if (key := int(function)) not in numbers:
        low, high = function.low, function.high
        if function.negated:
            low, high = ~low, ~high
        children = _number(low, nodes, numbers), _number(high, nodes, numbers)
        numbers[key] = len(nodes)
        nodes.append(DecisionNode(function.level, *children))
    return numbers[key]
