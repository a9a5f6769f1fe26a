"""The terminal in SimPy: the readable statement of the model.

Quay cranes lift containers onto vehicles, which carry them to yard cranes and return empty. There
is no buffer anywhere, so each hand-over waits for both parties.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import simpy

from quaysim.sim import streams
from quaysim.sim.script import HT, QC, YC, Activity, Pace
from quaysim.sim.units import Line, Steps, Unit
from quaysim.terminal.nodes import Floats, Ints


@dataclass(slots=True)
class Container:
    """One move, filled in as it happens. Times are ticks."""

    call: int
    quay_crane: int
    picked: float
    vehicle: int = -1
    loaded: float = 0
    at_yard: float = 0
    yard_crane: int = -1
    rehandles: int = 0
    stacked: float = 0


class Berth:
    """Where quay cranes take their containers from."""

    def __init__(self, env: simpy.Environment, containers: float = 0) -> None:
        self.env = env
        self.call = 0
        self.containers = containers  # still aboard; in a window there is no end to them
        self.moored = env.event()
        self.emptied = env.event()

    def moor(self, call: int, containers: int) -> simpy.Event:
        """Set the cranes to work. The event that is returned marks the last container's lift."""
        self.call, self.containers, self.emptied = call, containers, self.env.event()
        self.moored.succeed()
        self.moored = self.env.event()
        return self.emptied


class QuayCrane(Unit):
    container: Container | None = None

    def run(self, terminal: "Terminal", berth: Berth) -> Steps[None]:
        while True:
            while self.stops or not berth.containers:
                self.begin(Activity.IDLE)
                yield self.restart() if self.stops else berth.moored
            berth.containers -= 1
            last = not berth.containers
            terminal.picked += 1
            self.container = Container(berth.call, self.number, self.env.now)
            yield from self.work(Activity.LIFTING, terminal.pace.lift)
            if last:
                berth.emptied.succeed()
            vehicle = yield terminal.cranes_at_quay.meet(self, Activity.HOLDING)
            self.container.vehicle, self.container.loaded = vehicle.number, self.env.now
            vehicle.container, self.container = self.container, None


class Vehicle(Unit):
    container: Container | None = None
    unloaded: simpy.Event

    def run(self, terminal: "Terminal") -> Steps[None]:
        while True:
            yield terminal.vehicles_at_quay.meet(self, Activity.IDLE)
            yield from self.work(Activity.LOADED, terminal.pace.loaded)
            assert self.container is not None
            self.container.at_yard, self.unloaded = self.env.now, self.env.event()
            terminal.vehicles_at_yard.meet(self, Activity.HOLDING)
            yield self.unloaded
            yield from self.work(Activity.EMPTY, terminal.pace.empty)


class YardCrane(Unit):
    lifting_from: Vehicle | None = None

    def run(self, terminal: "Terminal", luck: Iterator[float]) -> Steps[None]:
        while True:
            vehicle = yield terminal.cranes_at_yard.meet(self, Activity.IDLE)
            rehandles = int(terminal.pace.rehandles + next(luck))
            if rehandles:
                yield from self.work(Activity.REHANDLING, rehandles * terminal.pace.stack)
            self.lifting_from = vehicle
            self._book_vehicle()
            yield from self.work(Activity.LIFTING, terminal.pace.stack)
            container, vehicle.container, self.lifting_from = vehicle.container, None, None
            container.yard_crane, container.rehandles = self.number, rehandles
            terminal.stack(container)
            vehicle.unloaded.succeed()

    def stop(self, cause: Activity) -> None:
        super().stop(cause)
        self._book_vehicle()

    def resume(self, cause: Activity) -> None:
        super().resume(cause)
        self._book_vehicle()

    def _book_vehicle(self) -> None:
        """A vehicle under a crane that has stopped in mid-lift is being held, not served."""
        if self.lifting_from is not None:
            self.lifting_from.begin(Activity.HOLDING if self.stops else Activity.LIFTING)


class Terminal:
    """Three fleets at work. Whoever runs it sets `pace`, and stops and resumes its units."""

    def __init__(
        self,
        env: simpy.Environment,
        counts: Sequence[int],
        spreads: Floats,
        key: np.uint64,
        pace: Pace,
        berths: Sequence[Berth],
    ) -> None:
        """`berths` has each quay crane's berth. Vehicles start empty, at the quay."""
        self.env = env
        self.pace = pace
        self.picked = self.stacked = 0
        self.on_stacked: Callable[[Container], None] | None = None
        self.cranes_at_quay: Line[QuayCrane] = Line()
        self.vehicles_at_quay: Line[Vehicle] = self.cranes_at_quay.opposite
        self.cranes_at_yard: Line[YardCrane] = Line()
        self.vehicles_at_yard: Line[Vehicle] = self.cranes_at_yard.opposite

        def members(fleet: int) -> Iterator[tuple[simpy.Environment, int, Iterator[float]]]:
            for number in range(sum(counts[:fleet]), sum(counts[: fleet + 1])):
                yield env, number, streams.stream(key, streams.WORK, number, table=spreads[fleet])

        self.quay_cranes = [QuayCrane(*member) for member in members(QC)]
        self.vehicles = [Vehicle(*member) for member in members(HT)]
        self.yard_cranes = [YardCrane(*member) for member in members(YC)]
        self.fleets: list[Sequence[Unit]] = [self.quay_cranes, self.vehicles, self.yard_cranes]
        self.units = [unit for fleet in self.fleets for unit in fleet]
        for crane, berth in zip(self.quay_cranes, berths, strict=True):
            crane.process = env.process(crane.run(self, berth))
        for vehicle in self.vehicles:
            vehicle.process = env.process(vehicle.run(self))
        for yard_crane in self.yard_cranes:
            luck = streams.stream(key, streams.REHANDLES, yard_crane.number)
            yard_crane.process = env.process(yard_crane.run(self, luck))

    def stack(self, container: Container) -> None:
        self.stacked += 1
        container.stacked = self.env.now
        if self.on_stacked is not None:
            self.on_stacked(container)

    @property
    def time(self) -> Ints:
        """The ticks so far, by fleet and activity."""
        return np.array([np.sum([unit.time for unit in fleet], axis=0) for fleet in self.fleets])
