"""The units of the power supply fail and are repaired, and the quay cranes get what is left."""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np
import simpy

from quaysim.sim import streams
from quaysim.sim.clock import HOUR, ticks
from quaysim.sim.model.units import Steps
from quaysim.sim.timeline.draws import POWER, exponential_hours
from quaysim.sim.timeline.quay import Quay
from quaysim.sim.timeline.setting import PlannedStops
from quaysim.terminal.maintenance import YEAR_HOURS
from quaysim.terminal.power import T1, grid_works, power_share
from quaysim.terminal.study.planning import POWER_UNITS, Generator, PowerUnit, Schedule


class Supply:
    """A supply opens with every unit working. Its repairs need no crew and no part."""

    def __init__(
        self, quay: Quay, settings: Schedule, key: np.uint64, stops: PlannedStops, origin: int
    ) -> None:
        """The hours of the planned `stops` count from the tick `origin`, and recur each year."""
        self.quay, self.env = quay, quay.env
        self._stops = [0] * len(POWER_UNITS)  # A repair and a planned stop may overlap.
        self._changed = self.env.event()
        for unit, (name, kind) in enumerate(POWER_UNITS.items()):
            process = self._generator if kind == "generator" else self._grid_unit
            uniforms = streams.stream(key, POWER, unit)
            self.env.process(process(unit, getattr(settings, kind), uniforms))
            for stop in stops.get(name, ()):
                self.env.process(self._planned_stop(unit, stop, origin))

    @property
    def up(self) -> list[bool]:
        return [not stops for stops in self._stops]

    def _grid_unit(self, unit: int, laws: PowerUnit, uniforms: Iterator[float]) -> Steps[None]:
        while True:
            yield self.env.timeout(ticks(exponential_hours(uniforms, laws.mean_life_hours)))
            yield from self._stop(unit, exponential_hours(uniforms, laws.mean_repair_hours))

    def _generator(self, unit: int, laws: Generator, uniforms: Iterator[float]) -> Steps[None]:
        """A generator is started when it is needed. It fails only then, or while it runs."""
        while True:
            while not self._is_needed(unit):
                yield self._changed
            if next(uniforms) >= laws.start_failure:
                failure = self.env.timeout(ticks(exponential_hours(uniforms, laws.mean_life_hours)))
                while self._is_needed(unit) and not failure.processed:
                    yield self._changed | failure
                if not failure.processed:
                    continue
            yield from self._stop(unit, exponential_hours(uniforms, laws.mean_repair_hours))

    def _is_needed(self, generator: int) -> bool:
        up = self.up
        return up[generator] and up[T1] and not grid_works(up)

    def _planned_stop(self, unit: int, hours: Sequence[float], origin: int) -> Steps[None]:
        for year in itertools.count(0, YEAR_HOURS):
            start, end = (origin + ticks(year + hour) for hour in hours)
            yield self.env.timeout(max(start - self.env.now, 0))
            yield from self._stop(unit, (end - start) / HOUR)

    def _stop(self, unit: int, hours: float) -> Steps[None]:
        self._switch(unit, +1)
        yield self.env.timeout(ticks(hours))
        self._switch(unit, -1)

    def _switch(self, unit: int, change: int) -> None:
        self._stops[unit] += change
        self.quay.set_power(power_share(self.up))
        changed, self._changed = self._changed, simpy.Event(self.env)
        changed.succeed()
