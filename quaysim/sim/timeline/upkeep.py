"""Failures, repairs and preventive maintenance, as SimPy processes for each unit.

Windows draw their outages in advance. A timeline cannot, because here they depend on the work: on
operating hours, on empty berths and on free crews. The rules of ageing are the same.
"""

import itertools
import math
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import simpy

from quaysim.sim.ageing import RENEWAL, age_after_pm, failure_age, pm_due
from quaysim.sim.clock import HOUR, ticks
from quaysim.sim.model.units import Steps
from quaysim.sim.script import Activity
from quaysim.sim.timeline.meter import Meter
from quaysim.terminal.laws import Weibull
from quaysim.terminal.maintenance import YEAR_HOURS

_OPERATING = [
    Activity.LIFTING,
    Activity.LOADED,
    Activity.EMPTY,
    Activity.REHANDLING,
    Activity.LANDSIDE,
]


@dataclass(slots=True)
class Outage:
    """One row of the outages table, filled in as it happens. Moments are ticks."""

    unit: int
    time: float  # up hours so far
    event: str
    level: str | None = None
    down: float = math.nan
    start: float = math.nan
    end: float = math.nan

    @property
    def over(self) -> bool:
        return math.isnan(self.down) or not math.isnan(self.end)


class Job(NamedTuple):
    """A stop that has fallen due. It lasts `hours`, or if planned, until the tick `until`."""

    level: str
    hours: float = 0.0
    until: float = -math.inf


@dataclass
class Workshop:
    """What the upkeep of all units shares."""

    meter: Meter
    ageing: int
    age_removed: Mapping[str, float]
    crews: simpy.Resource
    deferral_hours: float
    closes: int  # the last tick of the run
    failures: int = 0
    #: In order of their beginning. Whoever has used them takes them away.
    log: deque[Outage] = field(default_factory=deque)


@dataclass(eq=False)
class Upkeep:
    """Keeps one unit's age, and takes it out of service. A unit has one stop at a time."""

    workshop: Workshop
    fleet: int
    unit: int
    stagger: float  # the share of each period at which it has its turn
    life: Weibull
    luck: Iterator[float]
    repair_hours: Iterator[float]
    lull: Callable[[], simpy.Event]  # the next moment at which the unit could best be spared
    age: float = 0.0

    def __post_init__(self) -> None:
        self.site, self.env = self.workshop.meter.site, self.workshop.meter.site.env
        self.up_hours = self.age_after_pm = self.age
        self.due: deque[Job] = deque()
        self._up_since: float | None = self.env.now
        self._woken: simpy.Event | None = None
        self.env.process(self._run())

    def _run(self) -> Steps[None]:
        # A failure comes when the unit's hazard has used up its luck. So each failure keeps its own
        # random number under any PM plan, and two plans can be compared on the same luck.
        luck = next(self.luck)
        while True:
            hazard = self._hazard()
            if not self.due:
                fails_at = failure_age(self.age, self.life.shape, self.life.scale, luck)
                yield self._job_or_hours(max(fails_at - self.age, 0))
            self._count_up_time()
            if self.due:
                luck = min(luck * math.exp(self._hazard() - hazard), 1.0)
                yield from self._maintain(self.due.popleft())
            else:
                yield from self._repair()
                luck = next(self.luck)

    def _hazard(self) -> float:
        return float((self.age / self.life.scale) ** self.life.shape)

    def _job_or_hours(self, hours: float) -> simpy.Event:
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
        outage, meter = self._record("failure", down=self.env.now), self.workshop.meter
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

    def _maintain(self, job: Job) -> Steps[None]:
        if job.level == "year":
            self._record("pm", job.level)
            self.age = 0.0
            return
        outage = self._record("pm", job.level, down=self.env.now, start=self.env.now)
        self._switch(Activity.PM, +1)
        yield self.env.timeout(max(ticks(job.hours), job.until - self.env.now))
        outage.end = self.env.now
        self._switch(Activity.PM, -1)
        removed = self.workshop.age_removed["major" if job.level == "planned" else job.level]
        self.age = age_after_pm(self.workshop.ageing, self.age, self.age_after_pm, removed)
        self.age_after_pm = self.age

    def _switch(self, cause: Activity, change: int) -> None:
        self.site.loop.switch(self.unit, cause, change)
        self.workshop.meter.down[self.fleet] += change
        self._up_since = None if change > 0 else self.env.now

    def _record(self, event: str, level: str | None = None, **moments: float) -> Outage:
        self.workshop.log.append(Outage(self.unit, self.up_hours, event, level, **moments))
        return self.workshop.log[-1]

    def mark(self, event: str) -> None:
        """Note the start or the end of observation."""
        running = 0 if self._up_since is None else self.env.now - self._up_since
        self.workshop.log.append(Outage(self.unit, self.up_hours + running / HOUR, event))

    def by_calendar(self, job: Job, per_year: int) -> Steps[None]:
        for number in itertools.count():
            yield self._until(pm_due(number, per_year, self.stagger, YEAR_HOURS))
            self._when_convenient(job)

    def by_use(self, job: Job, every_hours: float) -> Steps[None]:
        for number in itertools.count():
            goal = ticks((number + self.stagger) * every_hours)
            while (left := goal - int(self.site.loop.time()[self.unit, _OPERATING].sum())) > 0:
                yield self.env.timeout(max(left, HOUR // 10))  # an idle unit is not watched closely
            self._when_convenient(job)

    def as_planned(self, stops: Sequence[tuple[float, float]]) -> Steps[None]:
        for year in itertools.count(0, YEAR_HOURS):
            for start, end in stops:
                yield self._until(year + start)
                self._order(Job("planned", until=self.site.start + ticks(year + end)))

    def new_each_year(self, first_hour: float) -> Steps[None]:
        for hour in itertools.count(first_hour, YEAR_HOURS):
            yield self._until(hour)
            self._order(Job("year"))

    def _until(self, hour: float) -> simpy.Event:
        return self.env.timeout(self.site.start + ticks(hour) - self.env.now)

    def _when_convenient(self, job: Job) -> None:
        if self.workshop.deferral_hours:
            moment = self.lull() | self.env.timeout(ticks(self.workshop.deferral_hours))
            moment.callbacks.append(lambda _: self._order(job))
        else:
            self._order(job)

    def _order(self, job: Job) -> None:
        self.due.append(job)
        _wake(self._woken)


def _wake(event: simpy.Event | None) -> None:
    if event is not None and not event.triggered:
        event.succeed()
