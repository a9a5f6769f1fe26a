"""SimPy processes take each unit through its failures, repairs and preventive maintenance (PM).

Windows draw their outages in advance. A timeline cannot, because here they depend on the work: on
operating hours, on empty berths and on free crews. The rules of ageing are the same.
"""

import itertools
import math
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import simpy

from quaysim.sim.ageing import RENEWAL, age_after_pm, failure_age, pm_due
from quaysim.sim.clock import HOUR, ticks
from quaysim.sim.model.units import Steps
from quaysim.sim.script import Activity
from quaysim.sim.timeline.defects import Defect
from quaysim.sim.timeline.draws import exponential_hours
from quaysim.sim.timeline.workshop import FALSE_WARNING, TRUE_WARNING, Outage, Workshop
from quaysim.terminal.laws import Weibull
from quaysim.terminal.maintenance import YEAR_HOURS
from quaysim.terminal.study.fleets import Fleet

_LATE_HOURS = 1.0  # A unit that wears by use may fail so much too late, which spares many checks.


class DueStop(NamedTuple):
    """A stop that has fallen due lasts `hours`, or if it was planned, until the tick `until`."""

    level: str
    hours: float = 0.0
    until: float = -math.inf
    defect: Defect | None = None  # If there is one, the stop is for its repair.


class StopUnderWay(NamedTuple):
    """A unit is down as the run begins, and stays so for these hours."""

    cause: Activity
    hours: float
    needs_crew: bool  # If so, the hours count from when it has one.


class UnitCondition(NamedTuple):
    """A condition is what the records say of a unit at one moment. What has not happened is NaN."""

    down: bool
    age_hours: float
    up_hours: float
    operating_hours: float
    failures: int
    hours_since_repair: float
    hours_since_pm: float
    warning: bool
    hours_since_warning: float


@dataclass(eq=False)
class Upkeep:
    """An upkeep tracks one unit's age, and takes it out of service for one stop at a time."""

    workshop: Workshop
    fleet: int
    settings: Fleet
    unit: int
    stagger: float  # Its PM falls due when this share of each period has passed.
    life: Weibull
    uniforms: Iterator[float]
    defects: Iterator[Defect]
    lull: Callable[[], simpy.Event]  # It returns the next moment at which the unit can be spared.
    age: float = 0.0
    under_way: StopUnderWay | None = None
    unwarned: bool = False  # If so, all warnings from before the run have been acted on.

    def __post_init__(self) -> None:
        self.env = self.workshop.quay.env
        self.up_hours = self.age_after_pm = self.age
        self.due: deque[DueStop] = deque()
        #: This is the unit's latest outage, which may be over.
        self.outage: Outage | None = None
        #: The warnings of these defects are open, the oldest first.
        self.warnings: list[Defect] = []
        self._failures, self._operating_hours = 0, 0.0
        self._repaired = self._maintained = math.nan
        self._up_since: float | None = self.env.now
        self._woken: simpy.Event | None = None
        self.env.process(self._run())

    def _run(self) -> Steps[None]:
        # A unit fails when its chance of survival falls to a uniform number. So each failure keeps
        # its number under any PM plan, and plans can be compared on common random numbers.
        if self.under_way:
            yield from self._finish(self.under_way)
        from_age = self.age
        for defect, survival in zip(self.defects, self.uniforms, strict=True):
            if self.unwarned and defect.lead_hours is not None:
                fails_at = failure_age(from_age, self.life.shape, self.life.scale, survival)
                if fails_at - defect.lead_hours < self.age:  # It has been warned of, and repaired.
                    from_age = fails_at
                    continue
            self.unwarned = False
            fails_at = yield from self._serve_with(defect, from_age, survival)
            # A repair that leaves the age moves no later failure, even if it is early or late.
            on_time = (
                self.outage and self.outage.event == "failure" and self.settings.idle_wear == 1
            )
            from_age = self.age if on_time or self.workshop.ageing == RENEWAL else fails_at

    def _serve_with(self, defect: Defect, from_age: float, survival: float) -> Steps[float]:
        """Serve until a defect is repaired, and return the age at which it failed or would have.

        That is the age at which the chance of survival, counted `from_age`, falls to `survival`.
        """
        while True:
            fails_at = failure_age(from_age, self.life.shape, self.life.scale, survival)
            if defect.lead_hours is not None and math.isnan(defect.warned):
                yield from self._serve_until(fails_at - defect.lead_hours)
                if not self.due:
                    self._warn(defect)
            yield from self._serve_until(fails_at)
            if not self.due:
                yield from self._fail(defect)
                return fails_at
            stop = self.due.popleft()
            if stop.defect is None:
                hazard = self._cumulative_hazard(self.age) - self._cumulative_hazard(from_age)
                survival = min(max(survival * math.exp(min(hazard, 700)), 1e-300), 1.0)
                yield from self._maintain(stop)
                from_age = self.age
            elif stop.defect in self.warnings:
                yield from self._repair_early(stop.defect)
                if stop.defect is defect:
                    return fails_at

    def _cumulative_hazard(self, age: float) -> float:
        return float((age / self.life.scale) ** self.life.shape)

    def _serve_until(self, age: float) -> Steps[None]:
        """Stay in service until a stop falls due, or at the latest until this age."""
        by_use = self.settings.idle_wear < 1
        while not self.due:
            # By use, the age may come later than after these hours, but never sooner.
            hours = max(age - self.age, 0)
            yield self._stop_or_hours(hours + _LATE_HOURS if by_use and hours else hours)
            self._count_up_time()
            if not by_use or self.age >= age:
                return

    def _stop_or_hours(self, hours: float) -> simpy.Event:
        """Return an event that comes when a stop falls due, or at the latest after these hours."""
        woken = self._woken = self.env.event()
        if hours * HOUR < self.workshop.closes - self.env.now:
            self.env.timeout(ticks(hours)).callbacks.append(lambda _: _wake(woken))
        return woken

    def _count_up_time(self) -> None:
        by_use = self.settings.idle_wear < 1
        operating_hours = self.workshop.operating_ticks(self.unit) / HOUR if by_use else 0.0
        self.age, self.up_hours = self._hours_now(operating_hours)
        self._up_since, self._operating_hours = self.env.now, operating_hours

    def _hours_now(self, operating_hours: float) -> tuple[float, float]:
        """Return the age and the up hours at this moment, given the operating hours so far."""
        hours = 0.0 if self._up_since is None else (self.env.now - self._up_since) / HOUR
        idle_wear, used = self.settings.idle_wear, operating_hours - self._operating_hours
        return self.age + (idle_wear * hours + (1 - idle_wear) * used), self.up_hours + hours

    def _fail(self, defect: Defect) -> Steps[None]:
        self._failures += 1
        self.workshop.tally[self.fleet, "failures"] += 1
        self.workshop.on_failure(self.unit)
        yield from self._repair(defect, self._record("failure", down=self.env.now), 1.0)

    def _repair_early(self, defect: Defect) -> Steps[None]:
        self.workshop.tally[self.fleet, "averted" if defect.real else "false_stops"] += 1
        level = TRUE_WARNING if defect.real else FALSE_WARNING
        outage = self._record("pm", level, down=self.env.now)
        yield from self._repair(defect, outage, self.settings.warning.repair_factor)

    def _repair(self, defect: Defect, outage: Outage, time_factor: float) -> Steps[None]:
        meter, outage.warned = self.workshop.quay.meter, defect.warned
        self._close_warning(defect)
        self._switch(Activity.REPAIR, +1)
        if defect.needs_part:
            meter.wait_for_part(self.fleet, self.unit, +1)
            yield self._part_for(defect)
            meter.wait_for_part(self.fleet, self.unit, -1)
            outage.part_ready = self.env.now
        meter.wait(self.fleet, +1)
        with self.workshop.crews.request() as crew:
            yield crew
            meter.wait(self.fleet, -1)
            outage.start = self.env.now
            yield self.env.timeout(ticks(next(defect.repair_hours) * time_factor))
        outage.end = self.env.now
        self._switch(Activity.REPAIR, -1)
        if defect.real:
            self._repaired = self.env.now
            if self.workshop.ageing == RENEWAL:
                self.age = 0.0

    def _part_for(self, defect: Defect) -> simpy.Event:
        """Return the event of getting a defect's part, which is asked for only once."""
        if defect.part is None:
            store, tally = self.workshop.stores[self.fleet], self.workshop.tally
            tally[self.fleet, "parts"] += 1
            tally[self.fleet, "parts_from_shelf"] += store.on_shelf > 0
            defect.part = store.take()
        return defect.part

    def _warn(self, defect: Defect) -> None:
        defect.warned = self.env.now
        self.warnings.append(defect)
        if self.settings.warning.act:
            self.env.process(self._plan_repair(defect))

    def _plan_repair(self, defect: Defect) -> Steps[None]:
        """The unit goes on working while any part is fetched, and then until it can be spared."""
        if defect.needs_part:
            yield self._part_for(defect)
        stop = DueStop(TRUE_WARNING, defect=defect)
        self._when_convenient(stop, self.settings.warning.deferral_hours)

    def _close_warning(self, defect: Defect) -> None:
        if defect in self.warnings:
            self.warnings.remove(defect)

    def false_warnings(
        self, uniforms: Iterator[float], repair_hours: Iterator[float]
    ) -> Steps[None]:
        """Give false warnings at random. Each lapses after a time like the lead of a true one."""
        warning = self.settings.warning
        while True:
            gap_hours = exponential_hours(uniforms, YEAR_HOURS / warning.false_per_year)
            yield self.env.timeout(ticks(gap_hours))
            defect = Defect(repair_hours, real=False)
            self._warn(defect)
            lapse = self.env.timeout(ticks(exponential_hours(uniforms, warning.lead_hours)), defect)
            lapse.callbacks.append(lambda event: self._close_warning(event.value))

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
            self._record("pm", stop.level, **dict.fromkeys(("down", "start", "end"), self.env.now))
            self.age = 0.0
            return
        outage = self._record("pm", stop.level, down=self.env.now, start=self.env.now)
        self._switch(Activity.PM, +1)
        yield self.env.timeout(max(ticks(stop.hours), stop.until - self.env.now))
        outage.end = self._maintained = self.env.now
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

    def condition(self, operating_hours: float) -> UnitCondition:
        """Return the unit's condition now, given its operating hours so far."""
        now, (age, up_hours) = self.env.now, self._hours_now(operating_hours)
        return UnitCondition(
            down=self._up_since is None,
            age_hours=age,
            up_hours=up_hours,
            operating_hours=operating_hours,
            failures=self._failures,
            hours_since_repair=(now - self._repaired) / HOUR,
            hours_since_pm=(now - self._maintained) / HOUR,
            warning=bool(self.warnings),
            hours_since_warning=(now - self.warnings[0].warned) / HOUR
            if self.warnings
            else math.nan,
        )

    def by_calendar(self, stop: DueStop, per_year: int) -> Steps[None]:
        """Order a stop so many times a year."""
        for number in itertools.count(self._first_to_come(self.stagger, YEAR_HOURS / per_year)):
            yield self._until(pm_due(number, per_year, self.stagger, YEAR_HOURS))
            self._when_convenient(stop, self.workshop.study.timeline.pm_deferral_hours)

    def by_use(self, stop: DueStop, every_hours: float, first_share: float) -> Steps[None]:
        """Order a stop after every so many operating hours, and the first after a share of them."""
        for number in itertools.count():
            goal = ticks((number + first_share) * every_hours)
            while (left := goal - self.workshop.operating_ticks(self.unit)) > 0:
                yield self.env.timeout(max(left, HOUR // 10))  # An idle unit is checked rarely.
            self._when_convenient(stop, self.workshop.study.timeline.pm_deferral_hours)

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

    def _when_convenient(self, stop: DueStop, deferral_hours: float) -> None:
        if deferral_hours:
            moment = self.lull() | self.env.timeout(ticks(deferral_hours))
            moment.callbacks.append(lambda _: self._order(stop))
        else:
            self._order(stop)

    def _order(self, stop: DueStop) -> None:
        self.due.append(stop)
        _wake(self._woken)


def _wake(event: simpy.Event | None) -> None:
    if event is not None and not event.triggered:
        event.succeed()
