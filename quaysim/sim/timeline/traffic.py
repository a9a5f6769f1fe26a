"""Busyness can follow the traffic: the trips for the vessels that are worked, and the lorries."""

import bisect
from array import array

import numpy as np

from quaysim.base.arrays import Ints
from quaysim.sim.clock import HOUR, ticks
from quaysim.sim.model.units import Steps
from quaysim.sim.script import Activity
from quaysim.sim.timeline.meter import YARD, Meter
from quaysim.terminal.cycle_times import quay_crane_rate
from quaysim.terminal.study.schema import Study


class Traffic:
    """Traffic is judged afresh whenever a crane comes to a vessel or leaves it, and once a shift.

    A crane with a vessel counts with its undisturbed rate. Its actual moves would fall as the roads
    fill, and make a jam look quiet.
    """

    def __init__(self, study: Study, meter: Meter) -> None:
        self.meter, self.site = meter, meter.site
        self._thresholds = study.timeline.busyness.thresholds
        self._congestion = list(study.ht.congestion.values())
        self._crane_rate = quay_crane_rate(study, study.qc.mean_speed)
        self._yard_rate = study.yc.moves_per_hour * study.yc.mean_speed
        self._lorries_per_hour = study.yc.landside_per_hour
        self._full_traffic = study.qc.count * self._crane_rate + self._lorries_per_hour
        self._counted_at, self._landside_ticks = self.site.now, 0
        # Busyness took each of these states at each of these ticks.
        self._ticks, self._states = array("q"), array("b")
        meter.on_engage = self._judge
        self.site.env.process(self._each_shift(ticks(study.run.window_hours)))

    def _each_shift(self, length: int) -> Steps[None]:
        while True:
            self._judge()
            yield self.site.env.timeout(length)

    def _judge(self) -> None:
        self._count_lorries()
        per_hour = self.meter.cranes_engaged * self._crane_rate + self._lorries_per_hour
        state = bisect.bisect_right(self._thresholds, round(per_hour / self._full_traffic, 9))
        if not self._states or state != self._states[-1]:
            self._ticks.append(self.site.now)
            self._states.append(state)
            self.meter.set_congestion(self._congestion[state])

    def _count_lorries(self) -> None:
        """Count the lorries by the yard's work for them since the last count, if that is an hour old."""
        if (passed := self.site.now - self._counted_at) >= HOUR:
            so_far = int(self.meter.read().time[YARD, Activity.LANDSIDE])
            self._lorries_per_hour = (so_far - self._landside_ticks) / passed * self._yard_rate
            self._counted_at, self._landside_ticks = self.site.now, so_far

    def found_at(self, moments: Ints) -> Ints:
        """Return the state just before each tick, so that a vessel does not find its own traffic."""
        changes = np.searchsorted(self._ticks, moments, side="left") - 1
        return np.asarray(np.take(self._states, changes.clip(0)), np.int64)

    def medians(self, edges: Ints) -> Ints:
        """Return for each span between these ticks the highest state that is reached for half of it."""
        changes, states = np.array(self._ticks), np.array(self._states)
        latest = np.searchsorted(changes, edges, side="right") - 1
        medians = np.zeros(len(edges) - 1, np.int64)
        for state in range(1, len(self._congestion)):
            reached = states >= state
            so_far = np.append(0, np.cumsum(np.diff(changes) * reached[:-1]))
            at_edges = so_far[latest] + (edges - changes[latest]) * reached[latest]
            medians += 2 * np.diff(at_edges) >= np.diff(edges)
        return medians
