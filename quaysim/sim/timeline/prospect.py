"""A prospect holds all that the futures of one state have in common, and draws what they do not."""

import datetime
import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from quaysim.base.arrays import Floats
from quaysim.sim import streams
from quaysim.sim.clock import HOUR, ticks
from quaysim.sim.engines import Engine
from quaysim.sim.script import Activity
from quaysim.sim.timeline import remaining
from quaysim.sim.timeline.ages import ages_at
from quaysim.sim.timeline.diary import (
    Diary,
    Period,
    draw_calls,
    draw_closures,
    generator_for,
    with_demands,
)
from quaysim.sim.timeline.maintenance import UnitPlan, UnitStart, study_plans
from quaysim.sim.timeline.outlook import Outlook
from quaysim.sim.timeline.quay import Call
from quaysim.sim.timeline.run import timeline_plant
from quaysim.sim.timeline.setting import MAX_YEARS, Setting, check
from quaysim.sim.timeline.upkeep import StopUnderWay
from quaysim.sim.windows.simulator import reference_of
from quaysim.terminal.maintenance import YEAR_HOURS
from quaysim.terminal.shifts import calendar_start, shift_edges
from quaysim.terminal.state import Down, State
from quaysim.terminal.study.schema import Study
from quaysim.terminal.weather.forecast import WeatherForecast

#: A future follows its vessels for at most so long after the last shift that is forecast.
FOLLOWED_DAYS = 28
#: Futures are drawn so many at a time, so that the first ones do not depend on their number.
BATCH = 100

_KNOWN_COLUMNS = {
    "vessel": str,
    **dict.fromkeys(("arrival", "containers", "loads", "done"), int),
    "cranes": float,
}


class Draws(NamedTuple):
    """These are the things that chance has settled before one future runs."""

    key: np.uint64
    origin: int  # The calendars of PM count from this tick.
    diary: Diary
    units: tuple[UnitStart, ...]
    calls: list[tuple[int, Call]]  # Each has its tick of arrival. The state's vessels come first.
    closures: list[tuple[int, int]]


class Prospect:
    """Ticks count from the state's time. Every draw is seeded by name, so options share them."""

    def __init__(
        self,
        study: Study,
        state: State,
        shifts: int,
        engine: Engine = "fast",
        expected: pd.DataFrame | None = None,
        weather: WeatherForecast | None = None,
        sooner_hours: Mapping[str, float] | None = None,
    ) -> None:
        """Take a state from `load_state`, and the number of shifts to forecast.

        The `expected` calls have an `arrival` from the state's time on, a `vessel`, `containers`
        and `loads`. Random calls follow the last of them. The stops of the units in `sooner_hours`
        end so much sooner than they would.
        """
        check(study, years=1)
        self.study, self.state, self.sooner_hours = study, state, sooner_hours or {}
        now, length = pd.Timestamp(state.time), ticks(study.run.window_hours)
        edges = shift_edges(study, now, shifts)
        period = Period(now, (edges[-1] - now) // pd.Timedelta(1, "us") + ticks(24 * FOLLOWED_DAYS))
        #: The shifts that are forecast lie between these ticks. The first may be under way.
        self.edges = period.ticks_of(edges)
        starts = np.arange(self.edges[1] - length, period.ticks, length)
        self.outlook = Outlook(study, state, period, starts, weather or WeatherForecast("", {}))
        self.setting = Setting(study, period, reference_of(study), engine)
        self.plant = timeline_plant(study)
        self.plans = study_plans(study)
        known = _known_calls(state, expected, period)
        #: These are the state's vessels and then the expected ones, with their ticks of `arrival`.
        self.known = known[known["arrival"] < period.ticks]
        #: A future runs until so many of those have left, which all arrive within the shifts.
        self.followed = int((self.known["arrival"] < self.edges[-1]).sum())
        self._random_from = known["arrival"].to_numpy().max(initial=0)

    def hours_since(self, moment: datetime.datetime | None) -> float | None:
        return None if moment is None else (self.state.time - moment).total_seconds() / 3600

    def draws(self, batch: int) -> Iterator[Draws]:
        """Draw the futures of the batch with this number."""
        purpose = f"future {batch}"
        keys = streams.children(streams.root_key(self.study.run.seed, purpose), 0, BATCH)
        calendar_hours = self._calendar_hours(purpose)
        units = [self._starts(plan, calendar_hours, purpose) for plan in self.plans]
        return map(
            Draws,
            keys,
            [-ticks(hours) for hours in calendar_hours.tolist()],
            self.outlook.diaries(BATCH, purpose),
            zip(*units, strict=True),
            self._calls(purpose),
            self._closures(purpose),
        )

    def _uniforms(self, purpose: str, rows: int = 1) -> Floats:
        return generator_for(self.study, purpose).random((rows, BATCH))

    def _calendar_hours(self, purpose: str) -> Floats:
        """Return how far the calendars of PM have run. Without `timeline.start`, that is drawn."""
        start = calendar_start(self.study)
        hours = self._uniforms(f"{purpose}/calendar")[0] * YEAR_HOURS
        if start is not None:
            passed = self.hours_since(start) or 0.0
            hours[:] = passed if 0 <= passed < MAX_YEARS * YEAR_HOURS else passed % YEAR_HOURS
        run_in_hours = YEAR_HOURS if self.study.timeline.opening == "settled" else 0
        return np.asarray(hours + run_in_hours)

    def _starts(self, plan: UnitPlan, calendar_hours: Floats, purpose: str) -> Iterator[UnitStart]:
        for_age, use_left, for_stop = self._uniforms(f"{purpose}/{plan.name}", rows=3)
        ages = ages_at(self.study, plan, calendar_hours, for_age)
        stops: list[StopUnderWay | None] = [None] * BATCH
        if down := next((down for down in self.state.down if down.unit == plan.name), None):
            cause = Activity.PM if down.cause == "pm" else Activity.REPAIR
            hours = self._hours_left(down, plan, for_stop) - self.sooner_hours.get(plan.name, 0)
            stops = [StopUnderWay(cause, h, not down.until) for h in hours.clip(min=0).tolist()]
        return map(UnitStart, ages.tolist(), use_left.tolist(), stops, [True] * BATCH)

    def _hours_left(self, down: Down, plan: UnitPlan, numbers: Floats) -> Floats:
        if down.until:
            return np.full(BATCH, -(self.hours_since(down.until) or 0))
        elapsed = self.hours_since(down.since) if down.begun else 0.0
        if down.cause == "pm":
            return remaining.pm_hours_left(plan.regime, elapsed, numbers)
        return remaining.repair_hours_left(plan.regime.kind.laws.repair.law, elapsed, numbers)

    def _calls(self, purpose: str) -> Iterator[list[tuple[int, Call]]]:
        study, period = self.study, self.setting.period
        # A vessel keeps its pace when an option changes its place in the queue.
        by_name = self.known.sort_values("vessel")
        known = by_name.loc[by_name.index.repeat(BATCH)].assign(
            copy=np.tile(np.arange(BATCH), len(by_name))
        )
        known = with_demands(known.assign(loads=known["loads"] + known["done"]), study, purpose)
        known["loads"] -= known["done"]
        known["cranes_asked"] = known["cranes"].fillna(known.get("cranes_asked", 1))
        drawn = draw_calls(study, period, purpose, BATCH)
        drawn = with_demands(drawn, study, f"{purpose}/drawn")
        drawn = drawn.assign(arrival=period.ticks_of(drawn["arrival"]), done=0)
        columns = ["copy", "arrival", "containers", "loads", "cranes_asked", "slowness", "done"]
        parts = [known.sort_index(kind="stable"), drawn[drawn["arrival"] >= self._random_from]]
        calls: list[list[tuple[int, Call]]] = [[] for _ in range(BATCH)]
        for part in parts:
            rows = part.reindex(columns=columns, fill_value=1).itertuples(index=False, name=None)
            for copy, arrival, *demand in rows:
                calls[copy].append((arrival, Call(len(calls[copy]), *demand)))
        return iter(calls)

    def _closures(self, purpose: str) -> Iterator[list[tuple[int, int]]]:
        period, settings = self.setting.period, self.study.timeline.closures
        closures: list[list[tuple[int, int]]] = [[] for _ in range(BATCH)]
        if closure := self.state.closure:
            numbers = self._uniforms(f"{purpose}/closure")[0]
            hours = remaining.closure_hours_left(settings, self.hours_since(closure.since), numbers)
            if closure.until:
                hours[:] = -(self.hours_since(closure.until) or 0)
            closures = [[(0, math.ceil(left * HOUR))] if left else [] for left in hours.tolist()]
        if settings.per_year:
            all_copies = replace(period, ticks=period.ticks * BATCH)
            for start, end in draw_closures(self.study, all_copies, purpose).to_numpy().tolist():
                copy, begins = divmod(start, period.ticks)
                ends, spans = begins + end - start, closures[copy]
                if spans and begins <= spans[-1][1]:
                    begins, ends = spans[-1][0], max(ends, spans.pop()[1])
                spans.append((begins, ends))
        return iter(closures)


def _known_calls(state: State, expected: pd.DataFrame | None, period: Period) -> pd.DataFrame:
    rows = [
        (v.name, 0, v.containers, v.loads, v.moves_done or 0, v.cranes or np.nan)
        for v in state.alongside
    ]
    rows += [(v.name, 0, v.containers, v.loads, 0, np.nan) for v in state.waiting]
    if expected is not None:
        calls = expected.assign(arrival=period.ticks_of(expected["arrival"]), done=0, cranes=np.nan)
        rows += calls[list(_KNOWN_COLUMNS)].itertuples(index=False, name=None)
    return pd.DataFrame(rows, columns=list(_KNOWN_COLUMNS)).astype(_KNOWN_COLUMNS)
