"""A fault tree passes the same checks, whichever kind of file it came from."""

import contextlib
import graphlib
import math
import statistics
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Literal, Self

from quaysim.base.errors import InputError, listing, notify, quoted, suggestion
from quaysim.reading.names import match

MAX_EVENTS = 10_000
MAX_GATES = 20_000
MAX_INPUTS = 200_000  # This counts the inputs of all gates together.
MAX_NAME_LENGTH = 200
#: This is the cost of a second copy of what cannot have one, such as a storm.
NEVER = math.inf

Kind = Literal["and", "or", "at_least", "not", "xor", "nand", "nor"]
#: Each of these kinds of gate occurs when the other kind does not.
NEGATIONS: dict[Kind, Kind] = {"not": "or", "nand": "and", "nor": "or"}


@dataclass(frozen=True)
class Gate:
    """`xor` occurs when an odd number of its inputs do, and `at_least` when `k` or more do."""

    kind: Kind
    inputs: tuple[str, ...]
    k: int = 0


@dataclass(frozen=True)
class FaultTree:
    """Basic events are independent. Each gate is listed after the gates among its inputs."""

    top: str
    gates: Mapping[str, Gate]
    events: Mapping[str, float]
    #: A house event is a switch: it is known to be true or false, and belongs to no cut set.
    houses: Mapping[str, bool] = field(default_factory=dict)
    labels: Mapping[str, str] = field(default_factory=dict)
    #: This is None if no probability depends on it.
    mission_hours: float | None = None
    #: This is what a second copy would cost, for the basic events of which that is known.
    copy_costs: Mapping[str, float] = field(default_factory=dict)

    @property
    def names(self) -> set[str]:
        return {*self.gates, *self.events, *self.houses}

    def with_copy_costs(self, costs: Mapping[str, float | str]) -> Self:
        """Return the tree with these costs in place of those that its file gave."""
        merged = dict(self.copy_costs)
        for name, cost in costs.items():
            event = match(name, self.events, "basic event")
            merged[event] = copy_cost(cost, f"the copy cost of {quoted(name)}")
        return replace(self, copy_costs=merged)

    def with_redundancy(self, events: Iterable[str]) -> Self:
        """Return the tree in which each of these events is an AND gate over two independent copies."""
        taken, pairs = self.names, {}
        probabilities, labels = dict(self.events), dict(self.labels)
        costs = dict(self.copy_costs)
        for event in dict.fromkeys(match(name, self.events, "basic event") for name in events):
            if costs.get(event) == NEVER:
                raise InputError(
                    f"{quoted(event)} cannot be made redundant: its copy_cost is never, as it is "
                    "for weather and other conditions unless you give one"
                )
            copies = {mark: fresh_name(f"{event}_{mark}", taken) for mark in "ab"}
            pairs[event] = Gate("and", tuple(copies.values()))
            probabilities |= dict.fromkeys(copies.values(), probabilities.pop(event))
            if event in costs:
                costs |= dict.fromkeys(copies.values(), costs.pop(event))
            if event in labels:
                labels |= {copy: f"{labels[event]} ({mark})" for mark, copy in copies.items()}
        if len(probabilities) > MAX_EVENTS:
            raise InputError(f"the copies go beyond the limit of {MAX_EVENTS:,} basic events")
        gates = {**pairs, **self.gates}
        return replace(self, gates=gates, events=probabilities, labels=labels, copy_costs=costs)


def copy_cost(cost: object, location: str) -> float:
    """Return a cost as a number, from a number or the word "never"."""
    text = str(cost).strip().lower()
    with contextlib.suppress(ValueError):
        if (amount := NEVER if text == "never" else float(text)) >= 1e-12:
            return amount
    raise InputError(f"{location}: found {quoted(cost)}, expected an amount above 0, or never")


def fresh_name(wanted: str, taken: set[str]) -> str:
    """Return a name that is not yet taken, and add it to `taken`."""
    while wanted in taken:
        wanted += "_"
    taken.add(wanted)
    return wanted


def failure_probability(hours: float, scale_hours: float, shape: float = 1.0) -> float:
    """Return the probability that a Weibull life ends within `hours`. Shape 1 is exponential."""
    try:
        return -math.expm1(-math.pow(hours / scale_hours, shape))
    except OverflowError:
        return 1.0


def in_dependency_order(
    needs: Mapping[str, Iterable[str]], locations: Mapping[str, str], what: str
) -> list[str]:
    """Return the names, each after those that it needs, or raise an `InputError` that shows a cycle."""
    try:
        return [name for name in graphlib.TopologicalSorter(needs).static_order() if name in needs]
    except graphlib.CycleError as error:
        cycle = [quoted(name) for name in reversed(error.args[1])]
        shown = cycle if len(cycle) <= 12 else [*cycle[:8], "...", *cycle[-2:]]
        location = locations[error.args[1][0]]
        raise InputError(f"{location}: {what} form a cycle: {' -> '.join(shown)}") from None


@dataclass
class TreeBuilder:
    """This collects definitions as a reader meets them, with their locations for error messages."""

    source: str
    gates: dict[str, Gate] = field(default_factory=dict)
    events: dict[str, float] = field(default_factory=dict)
    houses: dict[str, bool] = field(default_factory=dict)
    labels: dict[str, str] = field(default_factory=dict)
    locations: dict[str, str] = field(default_factory=dict)
    copy_costs: dict[str, float] = field(default_factory=dict)
    top: str | None = None
    mission_hours: float | None = None

    def define(self, name: str, value: Gate | bool | float, location: str, label: str = "") -> None:
        """Add a gate, a house event, or a basic event by its probability."""
        if name in self.locations:
            raise InputError(
                f"{location}: {quoted(name)} is defined twice; see {self.locations[name]}"
            )
        if not name.strip() or len(name) > MAX_NAME_LENGTH:
            raise InputError(
                f"{location}: found {quoted(name)}, expected a name of 1 to {MAX_NAME_LENGTH} characters"
            )
        self.locations[name] = location
        if label:
            self.labels[name] = label
        if isinstance(value, Gate):
            self.gates[name] = _checked_gate(value, location)
        elif isinstance(value, bool):
            self.houses[name] = value
        elif 0 <= value <= 1:
            self.events[name] = value
        else:
            raise InputError(
                f"{location}: found {value} for {quoted(name)}, expected a probability from 0 to 1"
            )
        if len(self.events) > MAX_EVENTS or len(self.gates) + len(self.houses) > MAX_GATES:
            raise InputError(
                f"{location}: is beyond the limit of {MAX_EVENTS:,} basic events, or of "
                f"{MAX_GATES:,} gates and house events"
            )

    def tree(self, top: str | None = None) -> FaultTree:
        """Return the checked tree under `top`, or else under the file's top gate."""
        self._check_inputs()
        inputs = {name: gate.inputs for name, gate in self.gates.items()}
        order = in_dependency_order(inputs, self.locations, "gates")
        top = self._top(top or self.top)
        used = {top}
        for name in reversed(order):
            if name in used:
                used.update(inputs[name])
        if unused := [name for name in self.locations if name not in used]:
            notify(f"{self.source}: not under {quoted(top)}, and so left out: {listing(unused)}")
        return FaultTree(
            top=top,
            gates={name: self.gates[name] for name in order if name in used},
            events={name: p for name, p in self.events.items() if name in used},
            houses={name: state for name, state in self.houses.items() if name in used},
            labels=self.labels,
            mission_hours=self.mission_hours,
            copy_costs=self.copy_costs,
        )

    def _check_inputs(self) -> None:
        if not self.gates:
            raise InputError(f"{self.source}: has no gates, expected at least one")
        if sum(len(gate.inputs) for gate in self.gates.values()) > MAX_INPUTS:
            raise InputError(f"{self.source}: has more than the limit of {MAX_INPUTS:,} inputs")
        for name, gate in self.gates.items():
            for member in gate.inputs:
                if member not in self.locations:
                    raise undefined_error(self.locations[name], "event", member, self.locations)

    def _top(self, wanted: str | None) -> str:
        if wanted:
            return match(wanted, self.gates, f"top gate in {self.source}")
        inputs = {member for gate in self.gates.values() for member in gate.inputs}
        tops = [name for name in self.gates if name not in inputs]
        if len(tops) > 1:
            raise InputError(
                f"{self.source}: has {len(tops):,} gates that no other uses ({listing(tops)}), "
                "expected one; choose with --top GATE"
            )
        return tops[0]


def undefined_error(location: str, what: str, name: str, known: Collection[str]) -> InputError:
    hint = f"; {suggestion(name, known)}" if known else ""
    return InputError(f"{location}: uses the undefined {what} {quoted(name)}{hint}")


def _checked_gate(gate: Gate, location: str) -> Gate:
    """Return the gate without repeated inputs, which are refused where a repeat would matter."""
    count, distinct = len(gate.inputs), tuple(dict.fromkeys(gate.inputs))
    if not count or (gate.kind == "not" and count > 1):
        expected = "one" if gate.kind == "not" else "at least one"
        raise InputError(f"{location}: found {count} inputs to {gate.kind}, expected {expected}")
    if gate.kind == "at_least" and not 1 <= gate.k <= count:
        raise InputError(f"{location}: found at least {gate.k} of {count}, expected 1 to {count}")
    if len(distinct) < count and gate.kind in ("at_least", "xor"):
        twice = statistics.mode(gate.inputs)
        raise InputError(f"{location}: lists {quoted(twice)} twice, expected distinct inputs")
    return replace(gate, inputs=distinct)
