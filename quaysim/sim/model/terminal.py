"""The terminal in SimPy: its units, and where they meet. `equipment` has what each of them does."""

import itertools
from collections.abc import Callable
from typing import TypeVar

import numpy as np
import simpy

from quaysim.base.arrays import Ints
from quaysim.sim import streams
from quaysim.sim.model.berth import Berth, Container
from quaysim.sim.model.equipment import Carrier, Lorry, QuayCrane, Vehicle, Visitor, YardCrane
from quaysim.sim.model.units import AT_ONCE, Line, Steps, Turn
from quaysim.sim.script import HT, LORRY, PAUSE_SPREAD, QC, YC, Kind, Pace, Plant

C = TypeVar("C", QuayCrane, Vehicle, YardCrane, Lorry)


class Terminal:
    """Three fleets at work. Whoever runs it sets `pace`, moors vessels, and stops and resumes units."""

    def __init__(
        self, env: simpy.Environment, plant: Plant, key: np.uint64, pace: Pace, aboard: int = 0
    ) -> None:
        """Each berth starts with `aboard` containers to discharge, and the vehicles at the quay."""
        self.env, self.plant, self.habits, self.pace = env, plant, plant.habits, pace
        self.moved = dict.fromkeys(Kind, 0)
        self.finished: list[Berth] = []
        self.on_set_down: Callable[[Container], None] | None = None
        self.cranes_at_quay: Line[QuayCrane] = Line(QuayCrane.suits)
        self.vehicles_at_quay: Line[Visitor] = self.cranes_at_quay.opposite
        self.cranes_at_yard: Line[YardCrane] = Line(YardCrane.suits)
        self.vehicles_at_yard: Line[Visitor] = self.cranes_at_yard.opposite

        self.berths = [
            Berth(number, cranes * plant.habits.vehicles_ahead, aboard)
            for number, cranes in enumerate(np.bincount(plant.berths).tolist())
        ]
        self.quay_cranes = self._fleet(QuayCrane, QC, key)
        for crane, berth in zip(self.quay_cranes, plant.berths, strict=True):
            crane.berth = self.berths[berth]
        self.vehicles = self._fleet(Vehicle, HT, key)
        self.yard_cranes = self._fleet(YardCrane, YC, key)
        self.lorries = self._fleet(Lorry, LORRY, key)
        self.units: list[Carrier] = [*self.quay_cranes, *self.vehicles, *self.yard_cranes]
        #: The yard cranes for which new jobs may be bound.
        self.open_blocks = self.yard_cranes.copy()
        self.turns = itertools.count()

    def _fleet(self, make: type[C], fleet: int, key: np.uint64) -> list[C]:
        plant, units = self.plant, []
        for number in np.flatnonzero(plant.fleets == fleet).tolist():
            own = int(plant.streams[number])
            times = streams.stream(key, streams.WORK, own, table=plant.spreads[fleet])
            spread = map(float(plant.slowness[number]).__mul__, times)
            unit = make(self.env, number, spread, streams.stream(key, streams.LUCK, own))
            unit.terminal, unit.boxes = self, []
            unit.process = self.env.process(unit.run())
            units.append(unit)
        return units

    def moor(self, berth: Berth, call: int, discharge: int, loads: int) -> Steps[None]:
        """Give a berth new work. Its cranes that are waiting turn to it, one after another."""
        berth.moor(call, discharge, loads)
        for crane in self.quay_cranes:
            if crane.berth is berth and crane.line is not None and not crane.boxes:
                crane.line.call_away(crane)
                yield Turn(self.env, 0, AT_ONCE)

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
        if self.habits.blocks or self.lorries:
            self.open_blocks = [crane for crane in self.yard_cranes if crane.available]
            self.vehicles_at_yard.look_again()

    def pause_ticks(self, luck: float) -> int:
        return int(self.habits.pause * streams.draw(self.plant.spreads, PAUSE_SPREAD, luck)) + 1

    @property
    def time(self) -> Ints:
        """The ticks so far, by unit and activity."""
        return np.array([unit.time for unit in self.units])
