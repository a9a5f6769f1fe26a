"""Vessels: they arrive, wait for a berth, are discharged and loaded by its cranes, and leave."""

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
    """What a planner can see at one moment."""

    vessels_waiting: int
    berths_occupied: int
    containers_waiting: int  # still to be moved, for vessels that have arrived
    qc_down: int
    ht_down: int
    yc_down: int


@dataclass(slots=True)
class Visit:
    """One call, filled in as it happens. Moments are ticks, and NaN until they have come."""

    call: int
    arrived: int
    found: Situation
    berth: float = math.nan
    berthed: float = math.nan
    departed: float = math.nan
    before: Reading | None = None
    after: Reading | None = None


class Harbour:
    def __init__(self, meter: Meter, berths: Ints) -> None:
        """`berths` has each quay crane's berth."""
        self.site, self.env, self.meter, self.berths = meter.site, meter.site.env, meter, berths
        self.free = simpy.Store(self.env)
        self.free.items = np.unique(berths).tolist()
        #: The tick since which every berth has had a vessel, or None while one is empty.
        self.full_since: float | None = None
        #: In order of arrival. Whoever has used them takes them away.
        self.visits: deque[Visit] = deque()
        self.offered = self._occupied = 0
        self._lulls: dict[int | None, simpy.Event] = {}

    @property
    def situation(self) -> Situation:
        backlog = self.offered - sum(self.site.loop.moved())
        return Situation(self.meter.waiting[VESSELS], self._occupied, backlog, *self.meter.down)

    def receive(self, calls: Iterable[Ints]) -> Steps[None]:
        """Each call is its tick of arrival, and its containers to discharge and to load."""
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
        self.site.loop.moor(berth, call, 0, 0)  # the cranes stop waiting for vehicles
        self._occupied -= 1
        if not self.free.get_queue:
            self.full_since = None
            for key in (berth, None):
                if key in self._lulls:
                    self._lulls.pop(key).succeed()
        self.free.put(berth)

    def lull(self, berth: int | None) -> simpy.Event:
        """The next moment at which this berth is empty. For None, any berth will do."""
        if berth in self.free.items or (berth is None and self.free.items):
            return self.env.timeout(0)
        return self._lulls.setdefault(berth, self.env.event())

    def delay_hours(self, visits: Sequence[Visit]) -> Floats:
        """By visit and cause, and NaN for a vessel that has not left."""
        delays = np.full((len(visits), len(CAUSES)), np.nan)
        left = [(at, v, v.before, v.after) for at, v in enumerate(visits) if v.before and v.after]
        if left:
            rows, done, before, after = zip(*left, strict=True)
            own = self.berths == np.array([visit.berth for visit in done])[:, None]
            lost = _lost(stacked(after).since(stacked(before)), own / own.sum(axis=1)[:, None])
            waits = [visit.berthed - visit.arrived for visit in done]
            delays[list(rows)] = np.column_stack([waits, *lost]) / HOUR
        return delays


def _lost(stays: Reading, weights: Floats) -> list[Floats]:
    """Each stay, less its plain work, by cause: what the berth's average crane was doing instead."""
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
        time[Activity.IDLE],  # a crane finds the hold empty while another makes the last lift
    ]
