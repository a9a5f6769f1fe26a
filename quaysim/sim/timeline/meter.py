"""The meter keeps running totals of time, so that any stretch is the difference of two readings."""

import math
import operator
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from quaysim.base.arrays import Floats, Ints
from quaysim.sim.script import HT, QC, YC, Activity, Pace, Plant
from quaysim.sim.timeline.site import Site

#: The rows of a reading are the quay cranes, one by one, and then these two fleets.
VEHICLES, YARD = -2, -1
#: A meter sums some counts over time. The first three are each fleet's queue for a repair crew. Then
#: come the vessels that wait for a berth, the width of the occupied berths, 1 while closed, and 1
#: while the quay has no power or half of it.
VESSELS, OCCUPIED, CLOSED, NO_POWER, HALF_POWER = range(3, 8)
#: From each of these on there is a count for each fleet: units that wait for a part, and parts in stock.
FOR_PARTS, ON_SHELF = 8, 11
#: A reading tells how long each quay crane has lacked these two.
PARTS, POWER = range(2)

_SLOWED_BY_WEATHER = {
    QC: [Activity.LIFTING],
    HT: [Activity.LOADED, Activity.EMPTY],
    YC: [Activity.LIFTING, Activity.LANDSIDE],
}
_SLOWABLE = np.array([np.isin(list(Activity), slowed) for slowed in _SLOWED_BY_WEATHER.values()])


class Reading(NamedTuple):
    """A reading gives the totals so far, in ticks. Readings may be stacked along a first axis."""

    time: Ints  # All time is booked here, by row and activity.
    engaged: Ints  # This is the time of the quay cranes that had a vessel, by activity.
    hastened: Any  # At the usual pace, the work of that time would have taken this much longer.
    slowed: Floats  # Fair weather and full power would have saved this much of each row's work.
    congested: Any  # Congestion added this much to the empty legs.
    waited: Any  # These are the sums over time of the meter's counts, such as `VESSELS`.
    lacked: Floats  # Each crane with a vessel lost so much for want of `PARTS`, and of `POWER`.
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
    """A meter must be told of each change of pace, of a queue, or of a vessel's cranes."""

    def __init__(self, site: Site, plant: Plant) -> None:
        self.site, cranes = site, plant.counts[QC]
        #: So many are in each queue now, and so many of each fleet are in repair or PM.
        self.waiting, self.down = [0] * (ON_SHELF + 3), [0] * 3
        self._waited = [0] * len(self.waiting)
        self._first_units = np.append(np.arange(cranes + 1), cranes + plant.counts[HT])
        self._fleets = plant.fleets[self._first_units]
        self._slowable = _SLOWABLE[self._fleets]
        self._engaged = np.zeros(len(self._first_units), np.int64)
        self._hastening: dict[int, float] = {}  # It has an entry for each crane with a vessel.
        self._booked_as: dict[int, Activity] = {}
        self._full_from = self._full_until = -math.inf
        self._slowing = np.zeros(self._slowable.shape)
        self._congesting, self._pace = 0.0, Pace(0, 0, 0, 0, 0)
        #: The quay cranes get this share of their power.
        self.power = 1.0
        self._short_of_parts: set[int] = set()
        self._loop_time = time = np.zeros(self._slowable.shape, np.int64)
        slowed, waited = self._slowing[:, 0], self._waited.copy()
        lacked = np.zeros((2, len(time)))
        self._last = Reading(time, time[0], 0.0, slowed, 0.0, waited, lacked, (0, 0))
        self._read_at = site.now
        #: This is called whenever cranes have come to a vessel, or have left one.
        self.on_engage: Callable[[], None] = lambda: None
        self._conditions: tuple[Pace, Floats, float] | None = None
        self._congestion: float | None = None

    def read(self) -> Reading:
        now, last = self.site.now, self._last
        if now == self._read_at:
            return last
        time = np.add.reduceat(self.site.loop.time(), self._first_units)
        passed, elapsed = time - self._loop_time, now - self._read_at
        self._loop_time, self._read_at = time, now
        for crane, cause in self._booked_as.items():
            passed[crane] = 0
            passed[crane, cause] = elapsed
        self._last = Reading(
            time=last.time + passed,
            engaged=last.engaged + self._engaged @ passed,
            hastened=last.hastened + elapsed * sum(self._hastening.values()),
            slowed=last.slowed + (passed * self._slowing).sum(axis=1),
            congested=last.congested + passed[VEHICLES, Activity.EMPTY] * self._congesting,
            waited=[past + now * n for past, n in zip(self._waited, self.waiting, strict=True)],
            lacked=self._lacked(last.lacked, passed, elapsed),
            moved=self.site.loop.moved(),
        )
        return self._last

    def _lacked(self, before: Floats, passed: Ints, elapsed: int) -> Floats:
        if self.power == 1 and not self._short_of_parts:
            return before
        lacked, cranes = np.zeros(before.shape), passed[:VEHICLES]
        lacked[PARTS, list(self._short_of_parts)] = elapsed
        if self.power:
            lacked[POWER, :VEHICLES] = cranes[:, Activity.LIFTING] * (1 - self.power)
        else:
            lacked[POWER, :VEHICLES] = cranes[:, Activity.STORM]
        return np.asarray(before + lacked * self._engaged)

    def wait_for_part(self, fleet: int, unit: int, change: int) -> None:
        """Note that a unit which is down begins to wait for a part, or that it has got one."""
        self.wait(FOR_PARTS + fleet, change)
        if fleet == QC:
            self.read()
            (self._short_of_parts.add if change > 0 else self._short_of_parts.remove)(unit)

    def set_power(self, share: float) -> None:
        """Let the quay cranes lift at this share of their speed. At 0, the caller stops them."""
        self.read()
        for count, level in ((NO_POWER, 0.0), (HALF_POWER, 0.5)):
            self.wait(count, (share == level) - (self.power == level))
        self.power = share
        if self._conditions:
            self.set_pace(*self._conditions)

    def wait(self, queue: int, change: int) -> None:
        self.waiting[queue] += change
        self._waited[queue] -= change * self.site.now

    def waited(self, queue: int) -> int:
        """Return one of a reading's `waited`, without the cost of a reading."""
        return self._waited[queue] + self.site.now * self.waiting[queue]

    def engage(self, leaving: Sequence[int], coming: Sequence[int], slowness: float) -> Reading:
        """Note that some cranes leave a vessel of this slowness, and that some come to it."""
        reading, now, was_full = self.read(), self.site.now, self._full_until == math.inf
        for crane in leaving:
            self._engaged[crane] = 0
            del self._hastening[crane]
        for crane in coming:
            self._engaged[crane] = 1
            self._hastening[crane] = 1 / slowness - 1
        if len(self._hastening) == len(self._engaged[:VEHICLES]):
            self._full_from = self._full_from if self._full_until >= now else now
            self._full_until = math.inf
        elif was_full:
            self._full_until = now
        self.on_engage()
        return reading

    @property
    def cranes_engaged(self) -> int:
        return len(self._hastening)

    @property
    def full_since(self) -> float | None:
        """Return the tick since which every quay crane has had a vessel, or None if one has none."""
        return self._full_from if self._full_until >= self.site.now else None

    def book_as(self, crane: int, cause: Activity | None) -> None:
        """From now on, book all a crane's time to a stop that the loop does not know of, or to none."""
        self.read()
        self._booked_as.pop(crane, None)
        if cause is not None:
            self._booked_as[crane] = cause

    def set_congestion(self, congestion: float) -> None:
        """From now on, stretch the empty leg by this factor in place of the one that comes with a pace."""
        self._congestion = congestion
        if self._conditions:
            self.set_pace(*self._conditions)

    def set_pace(self, pace: Pace, speed: Floats, congestion: float) -> None:
        """Change the pace of work that starts from now on. `speed` is by fleet, and above 0."""
        self._conditions = pace, speed, congestion
        if self._congestion is not None:
            pace = pace._replace(empty=pace.empty / congestion * self._congestion)
            congestion = self._congestion
        if 0 < self.power < 1:
            pace, speed = pace._replace(lift=pace.lift / self.power), speed * [self.power, 1, 1]
        if pace != self._pace:
            self.read()
            self.site.loop.set_pace(pace)
            self._pace, self._congesting = pace, speed[HT] * (1 - 1 / congestion)
            self._slowing = self._slowable * (1 - speed[self._fleets, None])
