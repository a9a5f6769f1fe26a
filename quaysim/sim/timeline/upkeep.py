"""Failures, repairs and preventive maintenance, as SimPy processes beside each unit's own.

Windows draw their outages in advance. A timeline cannot, because here they depend on the work: on
operating hours, on empty berths and on free crews. The rules of ageing are the same.
"""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, cast

import simpy

from quaysim.sim.ageing import RENEWAL, age_after_pm, failure_age, pm_due
from quaysim.sim.clock import HOUR, ticks
from quaysim.sim.script import Activity
from quaysim.sim.units import Steps, Unit
from quaysim.terminal.laws import Weibull
from quaysim.terminal.maintenance import YEAR_HOURS
from quaysim.terminal.published import PM

_OPERATING = (Activity.LIFTING, Activity.LOADED, Activity.EMPTY, Activity.REHANDLING)
_NEVER_HOURS = 1e9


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


class Job(NamedTuple):
    """A stop that has fallen due. It lasts `hours`, or if planned, until the tick `until`."""

    level: str
    hours: float = 0.0
    until: int = 0


@dataclass
class Workshop:
    """What the upkeep of all units shares."""

    ageing: int
    crews: simpy.Resource
    deferral_hours: float
    log: list[Outage] = field(default_factory=list)


class Upkeep:
    """Keeps one unit's age, and takes it out of service. A unit has one stop at a time."""

    def __init__(
        self,
        unit: Unit,
        workshop: Workshop,
        life: Weibull,
        luck: Iterator[float],
        repair_hours: Iterator[float],
        lull: Callable[[], simpy.Event],
    ) -> None:
        """`lull` gives an event for the next moment at which the unit could best be spared."""
        self.env, self.unit, self.workshop, self.lull = unit.env, unit, workshop, lull
        self.life, self.luck, self.repair_hours = life, luck, repair_hours
        self.due = simpy.Store(self.env)
        self.age = self.age_after_pm = 0.0
        self.env.process(self._run())

    @property
    def up_hours(self) -> float:
        time = self.unit.time
        return (self.env.now - time[Activity.REPAIR] - time[Activity.PM]) / HOUR

    def _run(self) -> Steps[None]:
        while True:
            # Only the age matters to the hazard, so the time to failure may be drawn anew each turn.
            fails_at = failure_age(self.age, self.life.shape, self.life.scale, next(self.luck))
            failure = self.env.timeout(ticks(min(max(fails_at - self.age, 0), _NEVER_HOURS)))
            since = self.env.now
            with self.due.get() as job:
                yield failure | job
            self.age += (self.env.now - since) / HOUR
            yield from self._maintain(cast(Job, job.value)) if job.triggered else self._repair()

    def _repair(self) -> Steps[None]:
        outage = self._record("failure", down=self.env.now)
        self.unit.stop(Activity.REPAIR)
        with self.workshop.crews.request() as crew:
            yield crew
            outage.start = self.env.now
            yield self.env.timeout(ticks(next(self.repair_hours)))
        outage.end = self.env.now
        self.unit.resume(Activity.REPAIR)
        if self.workshop.ageing == RENEWAL:
            self.age = 0.0

    def _maintain(self, job: Job) -> Steps[None]:
        if job.level == "year":
            self._record("pm", job.level)
            self.age = 0.0
            return
        outage = self._record("pm", job.level, down=self.env.now, start=self.env.now)
        self.unit.stop(Activity.PM)
        yield self.env.timeout(max(ticks(job.hours), job.until - self.env.now))
        outage.end = self.env.now
        self.unit.resume(Activity.PM)
        removed = PM["age_removed"]["major" if job.level == "planned" else job.level]
        self.age = age_after_pm(self.workshop.ageing, self.age, self.age_after_pm, removed)
        self.age_after_pm = self.age

    def _record(self, event: str, level: str | None = None, **moments: float) -> Outage:
        self.workshop.log.append(Outage(self.unit.number, self.up_hours, event, level, **moments))
        return self.workshop.log[-1]

    def close(self) -> None:
        """Mark the end of observation."""
        self._record("end")

    def by_calendar(self, job: Job, per_year: int, member: int, count: int) -> Steps[None]:
        for number in itertools.count():
            yield self._until(pm_due(number, per_year, member, count))
            self.env.process(self._when_convenient(job))

    def by_use(self, job: Job, every_hours: float, member: int, count: int) -> Steps[None]:
        """The first stop comes early by a share that staggers the fleet."""
        for number in itertools.count():
            goal = ticks((number + (member + 0.5) / count) * every_hours)
            while (left := goal - sum(self.unit.time[activity] for activity in _OPERATING)) > 0:
                yield self.env.timeout(max(left, HOUR // 10))  # an idle unit is not watched closely
            self.env.process(self._when_convenient(job))

    def as_planned(self, stops: Sequence[tuple[float, float]]) -> Steps[None]:
        for year in itertools.count(0, YEAR_HOURS):
            for start, end in stops:
                yield self._until(year + start)
                self.due.put(Job("planned", until=ticks(year + end)))

    def new_each_year(self) -> Steps[None]:
        for hour in itertools.count(YEAR_HOURS, YEAR_HOURS):
            yield self._until(hour)
            self.due.put(Job("year"))

    def _until(self, hour: float) -> simpy.Event:
        return self.env.timeout(ticks(hour) - self.env.now)

    def _when_convenient(self, job: Job) -> Steps[None]:
        if self.workshop.deferral_hours:
            yield self.lull() | self.env.timeout(ticks(self.workshop.deferral_hours))
        self.due.put(job)
