"""Vessels arrive, wait for a berth, are discharged and loaded by its cranes, and leave."""

import math
from collections import deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import simpy

from quaysim.base.arrays import Floats, Ints
from quaysim.sim.clock import HOUR
from quaysim.sim.model.units import Steps
from quaysim.sim.script import Activity
from quaysim.sim.timeline.meter import VEHICLES, VESSELS, YARD, Meter, Reading, stacked

#: A call's delay is the sum of these, in hours.
CAUSES = ("berth", "repair", "pm", "staffing", "weather", "vehicles", "yard", "finishing")


class Situation(NamedTuple):
    """A situation is what a planner can see at one moment."""

    vessels_waiting: int
    berths_occupied: int
    containers_waiting: int  # These are still to be moved, for vessels that have arrived.
    qc_down: int
    ht_down: int
    yc_down: int


@dataclass(slots=True)
class Visit:
    """A visit records one call as it happens. Its moments are ticks, and NaN until they come."""

    call: int
    arrived: int
    found: Situation
    berth: float = math.nan
    berthed: float = math.nan
    departed: float = math.nan
    before: Reading | None = None  # The meter is read as the vessel berths, and as it leaves.
    after: Reading | None = None


class Harbour:
    """The harbour gives each vessel the first free berth, in order of arrival."""

    def __init__(self, meter: Meter, berths: Ints) -> None:
        """Take each quay crane's berth in `berths`."""
        self.site, self.env, self.meter, self.berths = meter.site, meter.site.env, meter, berths
        self.free = simpy.Store(self.env)
        self.free.items = np.unique(berths).tolist()
        #: Every berth has had a vessel since this tick. It is None while one is empty.
        self.full_since: float | None = None
        #: Visits are in order of arrival. Whoever has used them takes them away.
        self.visits: deque[Visit] = deque()
        self.offered = self._occupied = 0
        self._lulls: dict[int | None, simpy.Event] = {}

    @property
    def situation(self) -> Situation:
        backlog = self.offered - sum(self.site.loop.moved())
        return Situation(self.meter.waiting[VESSELS], self._occupied, backlog, *self.meter.down)

    def receive(self, calls: Iterable[Ints]) -> Steps[None]:
        """Bring in calls, as rows of (tick of arrival, containers to discharge, loads)."""
        for number, call in enumerate(calls):
            arrival, discharge, loads = call.tolist()
            yield self.env.timeout(arrival - self.env.now)
            self.env.process(self._vessel(number, discharge, loads))

    def _vessel(self, call: int, discharge: int, loads: int) -> Steps[None]:
        visit = Visit(call, self.site.now, self.situation)
        self.visits.append(visit)
        self.offered += discharge + loads
        self.meter.wait(VESSELS, +1)
        berth = yield self.free.get()
        self.meter.wait(VESSELS, -1)
        self._occupied += 1
        if not self.free.items and self.full_since is None:
            self.full_since = self.env.now
        visit.berth, visit.berthed = berth, self.env.now
        visit.before = self.meter.engage(berth, True)
        yield self.site.moor(berth, call, discharge, loads)
        visit.departed, visit.after = self.env.now, self.meter.engage(berth, False)
        self.site.loop.moor(berth, call, 0, 0)  # The cranes stop waiting for vehicles.
        self._occupied -= 1
        if not self.free.get_queue:
            self.full_since = None
            for key in (berth, None):
                if key in self._lulls:
                    self._lulls.pop(key).succeed()
        self.free.put(berth)

    def lull(self, berth: int | None) -> simpy.Event:
        """Return the next moment at which this berth is empty. For None, any berth will do."""
        if berth in self.free.items or (berth is None and self.free.items):
            return self.env.timeout(0)
        return self._lulls.setdefault(berth, self.env.event())

    def delay_hours(self, visits: Sequence[Visit]) -> Floats:
        """Return the delay by visit and cause, which is NaN for a vessel that has not left."""
        delays = np.full((len(visits), len(CAUSES)), np.nan)
        if rows := [row for row, visit in enumerate(visits) if visit.after]:
            before = stacked([visit.before for visit in visits if visit.before and visit.after])
            stays = stacked([visit.after for visit in visits if visit.after]).since(before)
            at_berth = self.berths == np.array([visits[row].berth for row in rows])[:, None]
            lost = _lost(stays, at_berth / at_berth.sum(axis=1)[:, None])
            waits = [visits[row].berthed - visits[row].arrived for row in rows]
            delays[rows] = np.column_stack([waits, *lost]) / HOUR
        return delays


def _lost(stays: Reading, weights: Floats) -> list[Floats]:
    """Split each stay's lost time by what the berth's average crane did in place of plain work."""
    time = np.einsum("sc,sca->as", weights, stays.time[:, :VEHICLES])
    vehicles = stays.time[:, VEHICLES]
    # As in a window, the wait for vehicles is blamed on the road and on the yard by their losses.
    on_the_road = (
        vehicles[:, : Activity.IDLE].sum(axis=1) + stays.congested + stays.slowed[:, VEHICLES]
    )
    in_the_yard = vehicles[:, Activity.HOLDING] + stays.slowed[:, YARD]
    yard = time[Activity.HOLDING] * (in_the_yard / np.maximum(on_the_road + in_the_yard, 1))
    return [
        time[Activity.REPAIR],
        time[Activity.PM],
        time[Activity.UNSTAFFED],
        time[Activity.STORM] + (weights * stays.slowed[:, :VEHICLES]).sum(axis=1),
        time[Activity.HOLDING] - yard,
        yard,
        time[Activity.IDLE],  # A crane finds the hold empty while another makes the last lift.
    ]
