"""The table `units` has each unit's condition as each day begins, and when it next failed."""

import itertools
import math
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from quaysim.base.arrays import Floats
from quaysim.sim.clock import HOUR, ticks
from quaysim.sim.model.units import Steps
from quaysim.sim.timeline.run import Run
from quaysim.sim.timeline.tables import states, table_of
from quaysim.sim.timeline.upkeep import UnitCondition
from quaysim.terminal import nodes
from quaysim.terminal.calls import unit_names

#: Each of these labels says whether the unit fails within so many hours.
HORIZONS = {"fails_in_day": 24, "fails_in_week": 168}

_DAY_TICKS = ticks(24)
_DAYS_AT_ONCE = 366
_COUNTS = ("down", "failures", "warning")


class Day(NamedTuple):
    tick: int
    conditions: Floats  # Each unit has a row, with the fields of `UnitCondition`.
    next_failures: Floats  # Each unit next fails at this tick, which is NaN until it does.


class UnitDays:
    """A day is held until every unit has failed since, because only then are its labels known."""

    def __init__(self, run: Run) -> None:
        self.run = run
        self._days: deque[Day] = deque()
        run.workshop.on_failure = self._label
        run.site.env.process(self._observe())

    def _observe(self) -> Steps[None]:
        site, upkeeps = self.run.site, self.run.upkeeps
        for tick in range(0, self.run.period.ticks, _DAY_TICKS):
            yield site.env.timeout(tick - site.now)
            used = self.run.workshop.operating_hours().tolist()
            rows = [upkeep.condition(used[upkeep.unit]) for upkeep in upkeeps]
            conditions = np.fromiter(itertools.chain(*rows), float).reshape(len(rows), -1)
            self._days.append(Day(tick, conditions, np.full(len(upkeeps), math.nan)))

    def _label(self, unit: int) -> None:
        for day in reversed(self._days):
            if not math.isnan(day.next_failures[unit]):
                return
            day.next_failures[unit] = self.run.site.now

    def take(self, everything: bool) -> Iterator[pd.DataFrame]:
        """Remove the days whose labels are known, or at the end of the run all, and yield their rows."""
        days = []
        while self._days and (everything or not np.isnan(self._days[0].next_failures).any()):
            days.append(self._days.popleft())
        for first in range(0, len(days), _DAYS_AT_ONCE):
            yield self._table(days[first : first + _DAYS_AT_ONCE])

    def _table(self, days: list[Day]) -> pd.DataFrame:
        run, names = self.run, unit_names(self.run.study)
        units = np.tile(np.arange(len(names)), len(days))
        starts = np.repeat([day.tick for day in days], len(names))
        conditions = np.concatenate([day.conditions for day in days]).T
        to_failure = (np.concatenate([day.next_failures for day in days]) - starts) / HOUR
        to_end = (run.period.ticks - starts) / HOUR
        columns = {
            "fleet": states(nodes.FLEETS, run.plant.fleets[units]),
            "unit": states(names, units),
            "start": run.period.times(starts),
            **{
                name: values.astype(np.int64) if name in _COUNTS else values
                for name, values in zip(UnitCondition._fields, conditions, strict=True)
            },
            "hours_to_failure": to_failure,
            # Near the end only failures could be labelled, which would overstate their share.
            **{
                label: pd.arrays.IntegerArray((to_failure < hours).astype(np.int64), to_end < hours)
                for label, hours in HORIZONS.items()
            },
        }
        return table_of(run, columns)
