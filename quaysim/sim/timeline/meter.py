"""The meter keeps running totals of time, so that any stretch is the difference of two readings."""

import operator
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from quaysim.base.arrays import Floats, Ints
from quaysim.sim.script import HT, QC, YC, Activity, Pace, Plant
from quaysim.sim.timeline.site import Site

#: The rows of a reading are the quay cranes, one by one, and then these two fleets.
VEHICLES, YARD = -2, -1
#: The queues are each fleet's for a repair crew, and then this one of vessels for a berth.
VESSELS = 3

_SLOWED_BY_WEATHER = {
    QC: [Activity.LIFTING],
    HT: [Activity.LOADED, Activity.EMPTY],
    YC: [Activity.LIFTING, Activity.LANDSIDE],
}


class Reading(NamedTuple):
    """A reading gives the totals so far, in ticks. Readings may be stacked along a first axis."""

    time: Ints  # All time is booked here, by row and activity.
    engaged: Ints  # This is the time of the quay cranes whose berth had a vessel, by activity.
    slowed: Floats  # Fair weather would have saved this much of each row's work.
    congested: Any  # Congestion added this much to the empty legs.
    waited: Any  # Each fleet waited this long for a crew, and the vessels for a berth.
    moved: Any  # So many containers were discharged, and so many loaded.

    def since(self, earlier: "Reading") -> "Reading":
        return Reading(*map(operator.sub, self, earlier))

    @property
    def fleets(self) -> Ints:
        """Return the time by fleet and activity."""
        return np.add.reduceat(self.time, np.array([0, VEHICLES, YARD]) % self.time.shape[-2], -2)


def stacked(readings: Sequence[Reading]) -> Reading:
    return Reading(*map(np.array, zip(*readings, strict=True)))


def between(readings: Sequence[Reading]) -> Reading:
    """Return what happened from each reading to the next, stacked."""
    return Reading(*(np.diff(field, axis=0) for field in stacked(readings)))


class Meter:
    """A meter must be told of each change of pace, of a queue, or of a berth's vessel."""

    def __init__(self, site: Site, plant: Plant) -> None:
        self.site, cranes = site, plant.counts[QC]
        #: So many are in each queue now, and so many of each fleet are in repair or PM.
        self.waiting, self.down = [0] * (VESSELS + 1), [0] * 3
        self._waited = [0] * len(self.waiting)
        self._first_units = np.append(np.arange(cranes + 1), cranes + plant.counts[HT])
        self._fleets, self._berths = plant.fleets[self._first_units], plant.berths
        self._slowable = np.array(
            [np.isin(list(Activity), _SLOWED_BY_WEATHER[f]) for f in self._fleets]
        )
        self._engaged = np.zeros(len(self._first_units), np.int64)
        self._slowing = np.zeros(self._slowable.shape)
        self._congesting, self._pace = 0.0, Pace(0, 0, 0, 0, 0)
        time = np.zeros(self._slowable.shape, np.int64)
        self._last = Reading(time, time[0], self._slowing[:, 0], 0.0, self._waited.copy(), (0, 0))
        self._read_at = site.now

    def read(self) -> Reading:
        now, last = self.site.now, self._last
        if now == self._read_at:
            return last
        time = np.add.reduceat(self.site.loop.time(), self._first_units)
        passed = time - last.time
        self._read_at = now
        self._last = Reading(
            time=time,
            engaged=last.engaged + self._engaged @ passed,
            slowed=last.slowed + (passed * self._slowing).sum(axis=1),
            congested=last.congested + passed[VEHICLES, Activity.EMPTY] * self._congesting,
            waited=[past + now * n for past, n in zip(self._waited, self.waiting, strict=True)],
            moved=self.site.loop.moved(),
        )
        return self._last

    def wait(self, queue: int, change: int) -> None:
        self.waiting[queue] += change
        self._waited[queue] -= change * self.site.now

    def engage(self, berth: int, engaged: bool) -> Reading:
        """Note that a vessel has come to a berth, or has left it."""
        reading = self.read()
        self._engaged[:VEHICLES][self._berths == berth] = engaged
        return reading

    def set_pace(self, pace: Pace, speed: Floats, congestion: float) -> None:
        """Change the pace of work that starts from now on. `speed` is by fleet, and above 0."""
        if pace != self._pace:
            self.read()
            self.site.loop.set_pace(pace)
            self._pace, self._congesting = pace, speed[HT] * (1 - 1 / congestion)
            self._slowing = self._slowable * (1 - speed[self._fleets, None])
