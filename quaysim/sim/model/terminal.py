"""The terminal holds what all units share: berths, waiting lines, the pace and the count of moves.

`quaysim.sim.model.equipment` says what each unit does there.
"""

import itertools
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import simpy

from quaysim.base.arrays import Ints
from quaysim.sim import streams
from quaysim.sim.model.units import AT_ONCE, Line, Steps, Turn, Unit
from quaysim.sim.script import NONE, OFF_DUTY, PAUSE_SPREAD, Activity, Kind, Pace, Plant


@dataclass(slots=True)
class Container:
    """A container records its move as it happens. Its fields are those of `MOVE`."""

    call: int
    kind: Kind
    quay_crane: int = NONE
    vehicle: int = NONE
    yard_crane: int = NONE
    rehandles: int = 0
    picked: int = NONE
    loaded: int = NONE
    at_yard: int = NONE
    stacked: int = NONE


@dataclass(eq=False, slots=True)
class Berth:
    """A berth holds one vessel at a time, which is discharged first and then loaded."""

    number: int
    vehicles_ahead: int  # At most so many are sent for loads for each of its cranes.
    to_discharge: int = 0
    to_load: int = 0  # No vehicle has been sent for these yet.
    inbound: int = 0  # So many vehicles have been sent for loads.
    unfinished: int = 0  # A load counts until it is aboard, and the last discharge until lifted.
    call: int = 0
    slowness: float = 1.0  # The times of this vessel's lifts and pauses are multiplied by this.
    cranes: list["Carrier"] = field(default_factory=list)

    @property
    def wants_vehicle(self) -> bool:
        """A vessel that is worked faster needs more vehicles under way."""
        most_inbound = len(self.cranes) * self.vehicles_ahead
        return self.to_load > 0 and self.inbound * self.slowness < most_inbound

    def next_discharge(self, pair: bool) -> list[Container]:
        count = min(2 if pair else 1, self.to_discharge)
        self.to_discharge -= count
        return [Container(self.call, Kind.DISCHARGE) for _ in range(count)]

    def next_load(self, pair: bool) -> list[Container]:
        count = min(2 if pair else 1, self.to_load)
        self.to_load -= count
        self.inbound += 1
        return [Container(self.call, Kind.LOAD) for _ in range(count)]


class Terminal:
    """Whoever runs a terminal sets its `pace`, moors vessels, and stops and resumes its units."""

    def __init__(self, plant: Plant, pace: Pace, aboard: int) -> None:
        """Start without units, and with `aboard` containers to discharge at each berth."""
        self.env = simpy.Environment()
        self.plant, self.rules, self.pace = plant, plant.rules, pace
        self.moved = dict.fromkeys(Kind, 0)
        self.finished: list[Berth] = []
        self.on_set_down: Callable[[Container], None] | None = None
        self.cranes_at_quay = Line()
        self.vehicles_at_quay = self.cranes_at_quay.opposite
        self.cranes_at_yard = Line()
        self.vehicles_at_yard = self.cranes_at_yard.opposite
        self.berths = [
            Berth(number, plant.rules.vehicles_ahead, to_discharge=aboard)
            for number in range(plant.berths.max() + 1)
        ]
        #: These are the cranes and the vehicles, by number. Lorries are not among them.
        self.units: list[Carrier] = []
        self.yard_cranes: list[Carrier] = []
        #: New jobs may be bound for these yard cranes.
        self.open_blocks: list[Carrier] = []
        #: So many trips are bound for each yard crane, by their kind.
        self.bound: Counter[tuple[Carrier | None, Kind]] = Counter()
        self.turns = itertools.count()

    def moor(
        self, number: int, call: int, discharge: int, loads: int, slowness: float = 1
    ) -> Steps[None]:
        """Give a berth new work. Its cranes that are waiting turn to it, one after another."""
        berth = self.berths[number]
        berth.call, berth.to_discharge, berth.to_load = call, discharge, loads
        berth.unfinished, berth.slowness = loads + min(discharge, 1), slowness
        for crane in sorted(berth.cranes, key=lambda crane: crane.number):
            yield from self._call_to_work(crane)

    def assign(self, number: int, berth: int) -> Steps[None]:
        """Send a quay crane to another berth. It first finishes the move in hand."""
        crane = self.units[number]
        assert crane.berth is not None
        crane.berth.cranes.remove(crane)
        crane.berth = self.berths[berth]
        crane.berth.cranes.append(crane)
        yield from self._call_to_work(crane)

    def _call_to_work(self, crane: "Carrier") -> Steps[None]:
        """Let a quay crane that waits with an empty hook see what its berth has to do."""
        if crane.line is not None and not crane.boxes:
            crane.line.call_away(crane)
            yield Turn(self.env, 0, AT_ONCE)

    def switch(self, number: int, cause: int, change: int) -> None:
        """Begin or end one of a unit's stops, or its time off duty."""
        unit = self.units[number]
        if cause == OFF_DUTY:
            unit.set_duty(change < 0)
        elif change > 0:
            unit.stop(Activity(cause))
        else:
            unit.resume(Activity(cause))

    def count_down(self, berth: Berth, done: int) -> None:
        berth.unfinished -= done
        if not berth.unfinished:
            self.finished.append(berth)

    def set_down(self, container: Container) -> None:
        self.moved[container.kind] += 1
        container.stacked = int(self.env.now)
        if self.on_set_down is not None:
            self.on_set_down(container)

    def review_blocks(self) -> None:
        """Open the blocks whose cranes are at work, and let the waiting vehicles look again."""
        if self.rules.blocks or self.plant.lorries:
            self.open_blocks = [crane for crane in self.yard_cranes if crane.available]
            self.vehicles_at_yard.look_again()

    def pause_ticks(self, uniform: float, slowness: float) -> int:
        factor = streams.draw(self.plant.spreads, PAUSE_SPREAD, uniform)
        return int(self.rules.pause_ticks * factor * slowness) + 1

    @property
    def time(self) -> Ints:
        """Return the ticks spent so far, by unit and activity."""
        return np.array([unit.time for unit in self.units])


class Carrier(Unit):
    """A carrier is a unit of a terminal, with the containers that it holds or has been sent for."""

    berth: Berth | None = None  # A quay crane works here, and a vehicle fetches loads for it.

    def __init__(self, terminal: Terminal, number: int, fleet: int, key: np.uint64) -> None:
        plant = terminal.plant
        stream = int(plant.streams[number])
        draws = streams.stream(key, streams.WORK, stream, table=plant.spreads[fleet])
        time_factors = map(float(plant.slowness[number]).__mul__, draws)
        uniforms = streams.stream(key, streams.CHOICES, stream)
        super().__init__(terminal.env, number, time_factors, uniforms)
        self.terminal = terminal
        self.boxes: list[Container] = []
