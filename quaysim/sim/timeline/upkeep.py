"""SimPy processes take each unit through its failures, repairs and preventive maintenance (PM).

Windows draw their outages in advance. A timeline cannot, because here they depend on the work: on
operating hours, on empty berths and on free crews. The rules of ageing are the same.
"""

import itertools
import math
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import simpy

from quaysim.sim.ageing import RENEWAL, age_after_pm, failure_age, pm_due
from quaysim.sim.clock import HOUR, ticks
from quaysim.sim.model.units import Steps
from quaysim.sim.plant import ageing_of
from quaysim.sim.script import Activity
from quaysim.sim.timeline.quay import Quay
from quaysim.terminal.laws import Weibull
from quaysim.terminal.maintenance import YEAR_HOURS
from quaysim.terminal.study.schema import Study

_OPERATING = [
    Activity.LIFTING,
    Activity.LOADED,
    Activity.EMPTY,
    Activity.REHANDLING,
    Activity.LANDSIDE,
]


@dataclass(slots=True)
class Outage:
    """An outage is one row of its table, filled in as it happens. Its moments are ticks."""

    unit: int
    time: float  # The unit has been up for so many hours.
    event: str
    level: str | None = None
    down: float = math.nan
    start: float = math.nan
    end: float = math.nan

    @property
    def over(self) -> bool:
        return math.isnan(self.down) or not math.isnan(self.end)


class DueStop(NamedTuple):
    """A stop that has fallen due lasts `hours`, or if it was planned, until the tick `until`."""

    level: str
    hours: float = 0.0
    until: float = -math.inf


class StopUnderWay(NamedTuple):
    """A unit is down as the run begins, and stays so for these hours."""

    cause: Activity
    hours: float
    needs_crew: bool  # If so, the hours count from when it has one.


@dataclass
class Workshop:
    """The workshop holds what the upkeep of all units shares."""

    study: Study
    quay: Quay
    crews: simpy.Resource
    closes: int  # The run ends at this tick.
    origin: int  # The calendars of PM count from this tick.
    failures: int = 0
    #: Outages are in order of their beginning. Whoever has used them takes them away.
    log: deque[Outage] = field(default_factory=deque)

    @property
    def ageing(self) -> int:
        return ageing_of(self.study)


@dataclass(eq=False)
class Upkeep:
    """An upkeep tracks one unit's age, and takes it out of service for one stop at a time."""

    workshop: Workshop
    fleet: int
    unit: int
    stagger: float  # Its PM falls due when this share of each period has passed.
    life: Weibull
    uniforms: Iterator[float]
    repair_hours: Iterator[float]
    lull: Callable[[], simpy.Event]  # It returns the next moment at which the unit can be spared.
    age: float = 0.0
    under_way: StopUnderWay | None = None

    def __post_init__(self) -> None:
        self.site, self.env = self.workshop.quay.site, self.workshop.quay.env
        self.up_hours = self.age_after_pm = self.age
        self.due: deque[DueStop] = deque()
        #: This is the unit's latest outage, which may be over.
        self.outage: Outage | None = None
        self._up_since: float | None = self.env.now
        self._woken: simpy.Event | None = None
        self.env.process(self._run())

    def _run(self) -> Steps[None]:
        # A unit fails when its chance of survival falls to a uniform number. So each failure keeps
        # its number under any PM plan, and plans can be compared on common random numbers.
        survival = next(self.uniforms)
        if self.under_way:
            yield from self._finish(self.under_way)
        while True:
            hazard = self._cumulative_hazard()
            if not self.due:
                fails_at = failure_age(self.age, self.life.shape, self.life.scale, survival)
                yield self._stop_or_hours(max(fails_at - self.age, 0))
            self._count_up_time()
            if self.due:
                survival = min(survival * math.exp(self._cumulative_hazard() - hazard), 1.0)
                yield from self._maintain(self.due.popleft())
            else:
                yield from self._repair()
                survival = next(self.uniforms)

    def _cumulative_hazard(self) -> float:
        return float((self.age / self.life.scale) ** self.life.shape)

    def _stop_or_hours(self, hours: float) -> simpy.Event:
        """Return an event that comes when a stop falls due, or at the latest after these hours."""
        woken = self._woken = self.env.event()
        if hours * HOUR < self.workshop.closes - self.env.now:
            self.env.timeout(ticks(hours)).callbacks.append(lambda _: _wake(woken))
        return woken

    def _count_up_time(self) -> None:
        if self._up_since is not None:
            hours, self._up_since = (self.env.now - self._up_since) / HOUR, self.env.now
            self.age += hours
            self.up_hours += hours

    def _repair(self) -> Steps[None]:
        outage, meter = self._record("failure", down=self.env.now), self.workshop.quay.meter
        self.workshop.failures += 1
        self._switch(Activity.REPAIR, +1)
        meter.wait(self.fleet, +1)
        with self.workshop.crews.request() as crew:
            yield crew
            meter.wait(self.fleet, -1)
            outage.start = self.env.now
            yield self.env.timeout(ticks(next(self.repair_hours)))
        outage.end = self.env.now
        self._switch(Activity.REPAIR, -1)
        if self.workshop.ageing == RENEWAL:
            self.age = 0.0

    def _finish(self, stop: StopUnderWay) -> Steps[None]:
        self._switch(stop.cause, +1)
        if stop.cause == Activity.PM:
            yield self.env.timeout(ticks(stop.hours))
        else:
            with self.workshop.crews.request() as crew:
                if stop.needs_crew:
                    yield crew
                yield self.env.timeout(ticks(stop.hours))
            if self.workshop.ageing == RENEWAL:
                self.age = 0.0
        self._switch(stop.cause, -1)

    def _maintain(self, stop: DueStop) -> Steps[None]:
        if stop.level == "year":
            self._record("pm", stop.level)
            self.age = 0.0
            return
        outage = self._record("pm", stop.level, down=self.env.now, start=self.env.now)
        self._switch(Activity.PM, +1)
        yield self.env.timeout(max(ticks(stop.hours), stop.until - self.env.now))
        outage.end = self.env.now
        self._switch(Activity.PM, -1)
        level = "major" if stop.level == "planned" else stop.level
        removed = self.workshop.study.maintenance.age_removed[level]
        self.age = age_after_pm(self.workshop.ageing, self.age, self.age_after_pm, removed)
        self.age_after_pm = self.age

    def _switch(self, cause: Activity, change: int) -> None:
        self.workshop.quay.switch(self.unit, cause, change)
        self.workshop.quay.meter.down[self.fleet] += change
        self._up_since = None if change > 0 else self.env.now

    def _record(self, event: str, level: str | None = None, **moments: float) -> Outage:
        self.outage = Outage(self.unit, self.up_hours, event, level, **moments)
        self.workshop.log.append(self.outage)
        return self.outage

    def mark(self, event: str) -> None:
        """Note the start or the end of observation."""
        running = 0 if self._up_since is None else self.env.now - self._up_since
        self.workshop.log.append(Outage(self.unit, self.up_hours + running / HOUR, event))

    def by_calendar(self, stop: DueStop, per_year: int) -> Steps[None]:
        """Order a stop so many times a year."""
        for number in itertools.count(self._first_to_come(self.stagger, YEAR_HOURS / per_year)):
            yield self._until(pm_due(number, per_year, self.stagger, YEAR_HOURS))
            self._when_convenient(stop)

    def by_use(self, stop: DueStop, every_hours: float, first_share: float) -> Steps[None]:
        """Order a stop after every so many operating hours, and the first after a share of them."""
        for number in itertools.count():
            goal = ticks((number + first_share) * every_hours)
            while (left := goal - int(self.site.loop.time()[self.unit, _OPERATING].sum())) > 0:
                yield self.env.timeout(max(left, HOUR // 10))  # An idle unit is checked rarely.
            self._when_convenient(stop)

    def as_planned(self, stops: Sequence[tuple[float, float]]) -> Steps[None]:
        """Order stops from their first to their last hour, in every year."""
        for year in itertools.count(0, YEAR_HOURS):
            for start, end in stops:
                yield self._until(year + start)
                self._order(DueStop("planned", until=self.workshop.origin + ticks(year + end)))

    def new_each_year(self, first_hour: float) -> Steps[None]:
        """Return the unit's age to 0 at the end of each of its maintenance years."""
        years_past = self._first_to_come(first_hour / YEAR_HOURS, YEAR_HOURS)
        for hour in itertools.count(first_hour + years_past * YEAR_HOURS, YEAR_HOURS):
            yield self._until(hour)
            self._order(DueStop("year"))

    def falls_due(self, share: float, period_hours: float) -> bool:
        """Say whether a stop at this share of each period comes before the run ends."""
        hour = (self._first_to_come(share, period_hours) + share) * period_hours
        return self.workshop.origin + ticks(hour) <= self.workshop.closes

    def _first_to_come(self, share: float, period_hours: float) -> int:
        """Return the number of the first period whose stop, at this share of it, is not yet past."""
        periods = (self.env.now - self.workshop.origin) / HOUR / period_hours
        return max(math.ceil(periods - share - 1e-12), 0)

    def _until(self, hour: float) -> simpy.Event:
        return self.env.timeout(max(self.workshop.origin + ticks(hour) - self.env.now, 0))

    def _when_convenient(self, stop: DueStop) -> None:
        if hours := self.workshop.study.timeline.pm_deferral_hours:
            moment = self.lull() | self.env.timeout(ticks(hours))
            moment.callbacks.append(lambda _: self._order(stop))
        else:
            self._order(stop)

    def _order(self, stop: DueStop) -> None:
        self.due.append(stop)
        _wake(self._woken)


def _wake(event: simpy.Event | None) -> None:
    if event is not None and not event.triggered:
        event.succeed()
