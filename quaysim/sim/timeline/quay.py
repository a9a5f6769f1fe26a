"""The quay gives each vessel its cranes: those of its berth, or else those that are free.

The engines only work where they are told to, so these rules are stated once for both.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import simpy

from quaysim.base.arrays import Ints
from quaysim.sim.clock import HOUR, MINUTE
from quaysim.sim.model.units import Steps
from quaysim.sim.script import Activity
from quaysim.sim.timeline.meter import Meter, Reading

_LOOK_AGAIN_TICKS = 3 * MINUTE  # The work on a vessel is checked no more often than this.


class Call(NamedTuple):
    """A call says what a vessel wants of the quay."""

    number: int
    discharge: int
    loads: int
    cranes: float  # It asks for so many, on average over its work, if the cranes are shared.
    slowness: float  # The times of its lifts and pauses are multiplied by this.
    done: int = 0  # So many more moves were made before the run began.


class Stint(NamedTuple):
    """A stint is a part of the work on a vessel in which it keeps the same cranes."""

    before: Reading
    after: Reading
    cranes: tuple[int, ...]
    asked: int
    closed: bool  # If so, the port was closed throughout.


@dataclass(eq=False, slots=True)
class Job:
    """A job is the work on one vessel. A crane that is down stays in it until it is replaced."""

    call: Call
    berth: int
    since: Reading  # Its present stint began with this reading.
    asked: int = 0
    cranes: tuple[int, ...] = ()
    stints: list[Stint] = field(default_factory=list)


class Quay:
    """At this quay each berth has cranes of its own."""

    def __init__(self, meter: Meter, berths: Ints) -> None:
        """Take each quay crane's berth in `berths`."""
        self.meter, self.site, self.env = meter, meter.site, meter.site.env
        self.berths: list[int] = berths.tolist()
        self.jobs: list[Job] = []  # They are in the order in which they began.
        self._units, self._closed = len(self.site.loop.time()), False

    def work(self, call: Call, berth: int) -> Steps[list[Stint]]:
        """Discharge and load a vessel, and return the stints of that work."""
        job = Job(call, berth, self.meter.read())
        self.jobs.append(job)
        last_lift = self.site.moor(berth, call.number, call.discharge, call.loads, call.slowness)
        self._begin(job)
        yield last_lift
        self.site.loop.moor(berth, call.number, 0, 0)  # The cranes stop waiting for vehicles.
        self.jobs.remove(job)
        self._end(job)
        return job.stints

    def switch(self, unit: int, cause: Activity, change: int) -> None:
        """Begin or end one of a unit's stops."""
        self.site.loop.switch(unit, cause, change)

    def set_closed(self, closed: bool) -> None:
        """Stop every unit where it stands, as a storm would, or let them go on."""
        for job in self.jobs:
            self._begin_stint(job, job.cranes, job.asked)
        self._closed = closed
        for unit in range(self._units):
            self.switch(unit, Activity.STORM, 1 if closed else -1)

    def set_power(self, share: float) -> None:
        """Let the quay cranes lift at this share of their speed. At 0, they stop as in a storm."""
        before = self.meter.power
        if share != before:
            self.meter.set_power(share)
            for crane in range(len(self.berths)) if 0 in (share, before) else ():
                self.switch(crane, Activity.STORM, 1 if before else -1)

    def _begin(self, job: Job) -> None:
        cranes = tuple(crane for crane, berth in enumerate(self.berths) if berth == job.berth)
        self._begin_stint(job, cranes, len(cranes))

    def _end(self, job: Job) -> None:
        self._begin_stint(job, (), 0)

    def _begin_stint(self, job: Job, cranes: tuple[int, ...], asked: int) -> None:
        reading = self.meter.engage(job.cranes, cranes, job.call.slowness)
        if reading is not job.since:
            job.stints.append(Stint(job.since, reading, job.cranes, job.asked, self._closed))
        job.since, job.cranes, job.asked = reading, cranes, asked


class SharedQuay(Quay):
    """At this quay a vessel gets the cranes that are free, up to the number that it asks for.

    A crane without a vessel is parked at a berth to which none comes. So is a crane that is down,
    which thus finishes the move in hand, and keeps no vessel waiting for a container on its hook.
    """

    def __init__(self, meter: Meter, berths: Ints, moves_per_crane_hour: float) -> None:
        """Take the cranes all parked in `berths`. Their best rate says when to check on the work."""
        super().__init__(meter, berths)
        self._parking, self._ticks_per_move = self.berths[0], HOUR / moves_per_crane_hour
        self._free = list(range(len(berths)))  # The one that has been free longest is first.
        self._stops: list[list[Activity]] = [[] for _ in berths]
        self._lulls: dict[int | None, simpy.Event] = {}
        self._reviews: set[int] = set()  # The cranes will be reviewed at these ticks.

    def switch(self, unit: int, cause: Activity, change: int) -> None:
        if unit >= len(self._stops) or cause == Activity.STORM:
            super().switch(unit, cause, change)
            return
        stops = self._stops[unit]
        (stops.append if change > 0 else stops.remove)(cause)
        self.meter.book_as(unit, min(stops, default=None))
        self._review_soon()

    def lull(self, crane: int | None) -> simpy.Event:
        """Return the next moment at which this crane is free. For None, any crane will do."""
        if crane in self._free or (crane is None and self._free):
            return self.env.timeout(0)
        return self._lulls.setdefault(crane, self.env.event())

    def _begin(self, job: Job) -> None:
        job.asked = math.ceil(job.call.cranes)
        if job.asked > job.call.cranes:
            self.env.process(self._release_last_crane(job))
        self._review_soon()

    def _end(self, job: Job) -> None:
        self._free += job.cranes
        super()._end(job)
        self._review_soon()

    def _release_last_crane(self, job: Job) -> Steps[None]:
        """A call that asks for 2.6 cranes has three for 0.6 of its working time, and then two."""
        call, fewer = job.call, job.asked - 1
        moves = call.done + call.discharge + call.loads
        moves_for_fewer = moves * (job.asked - call.cranes) * fewer / call.cranes
        ticks_per_move = self._ticks_per_move * call.slowness / job.asked
        while job in self.jobs:
            ahead = sum(self.site.loop.work_left(job.berth)) - moves_for_fewer
            ranked = sorted(job.cranes, key=lambda crane: (bool(self._stops[crane]), crane))
            if ahead <= 0 and self._can_go_on(job, ranked[:fewer]):
                self._free += ranked[fewer:]
                self._begin_stint(job, tuple(ranked[:fewer]), fewer)
                self._review_soon()
                return
            yield self.env.timeout(max(int(ahead * ticks_per_move), _LOOK_AGAIN_TICKS))

    def _can_go_on(self, job: Job, cranes: Sequence[int]) -> bool:
        """Say whether these cranes alone could take the loads that are under way.

        Otherwise all vehicles might wait with loads for cranes that wait for empty vehicles.
        """
        loop = self.site.loop
        _, inbound = loop.work_left(job.berth)
        return not inbound or any(not (self._stops[c] or loop.holds_discharge(c)) for c in cranes)

    def _review_soon(self, delay: int = 0) -> None:
        """Review the cranes after all else that is set off at a tick, such as a whole strike."""
        if self.site.now + delay not in self._reviews:
            self._reviews.add(self.site.now + delay)
            self.env.timeout(delay).callbacks.append(self._review)

    def _review(self, _: simpy.Event) -> None:
        self._reviews.remove(self.site.now)
        self._hand_out()
        places = {crane: job.berth for job in self.jobs for crane in self._at_work(job)}
        for crane, berth in enumerate(self.berths):
            if (place := places.get(crane, self._parking)) != berth:
                self.berths[crane] = place
                self.site.loop.assign(crane, place)
        for key in [
            key for key in self._lulls if key in self._free or (key is None and self._free)
        ]:
            self._lulls.pop(key).succeed()

    def _hand_out(self) -> None:
        """Give out the free cranes: one to each vessel at a standstill, and then the rest in turn."""
        short = [job for job in self.jobs if len(self._at_work(job)) < job.asked]
        for job in short:
            self._fill(job, 1)
        for job in short:
            self._fill(job, job.asked)
        for job in short:  # A vessel that is still short waits for cranes that are down.
            while self._free and len(job.cranes) < job.asked:
                self._give(job, self._free[0])

    def _fill(self, job: Job, count: int) -> None:
        """Give a job idle cranes until so many are at work on it."""
        while len(at_work := self._at_work(job)) < count:
            idle = [crane for crane in self._free if not self._stops[crane]]
            if idle and len(job.cranes) == job.asked:
                idle = [crane for crane in idle if self._can_go_on(job, [*at_work, crane])]
                if not idle:
                    self._review_soon(_LOOK_AGAIN_TICKS)
            if not idle:
                return
            self._give(job, idle[0])

    def _give(self, job: Job, crane: int) -> None:
        """Add a free crane to a job. If the job is full, it replaces one that is down."""
        self._free.remove(crane)
        cranes = [*job.cranes, crane]
        if len(cranes) > job.asked:
            replaced = max(other for other in job.cranes if self._stops[other])
            cranes.remove(replaced)
            self._free.append(replaced)
        self._begin_stint(job, tuple(cranes), job.asked)

    def _at_work(self, job: Job) -> list[int]:
        return [crane for crane in job.cranes if not self._stops[crane]]
