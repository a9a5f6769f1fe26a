"""Vessels arrive, wait for a berth, are discharged and loaded, and leave."""

import math
from collections import deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import simpy

from quaysim.sim.clock import ticks
from quaysim.sim.model.units import Steps
from quaysim.sim.timeline.meter import CLOSED, OCCUPIED, VESSELS
from quaysim.sim.timeline.quay import Call, Quay, SharedQuay, Stint
from quaysim.terminal.study.timeline import TimelineSettings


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

    demand: Call
    arrived: int
    found: Situation
    berth: float = math.nan
    berthed: float = math.nan
    last_lift: float = math.nan
    departed: float = math.nan
    shut_out_ticks: int = 0  # The port was closed for this much of its wait.
    stints: Sequence[Stint] = ()  # They are filled in as the vessel leaves.

    @property
    def call(self) -> int:
        return self.demand.number


class Harbour:
    """The harbour gives each vessel the first free berth, in order of arrival."""

    def __init__(self, quay: Quay, settings: TimelineSettings) -> None:
        self.quay, self.meter, self.site, self.env = quay, quay.meter, quay.site, quay.env
        self.settings = settings
        self.free = simpy.Store(self.env)
        self.free.items = list(range(settings.berths))
        #: A berth with cranes of its own counts in the occupancy by their number.
        self.widths: list[int] = (
            [1] * settings.berths if settings.cranes.shared else np.bincount(quay.berths).tolist()
        )
        #: Visits are in order of arrival. Whoever has used them takes them away.
        self.visits: deque[Visit] = deque()
        #: These visits have not ended. They are by the number of their call.
        self.in_port: dict[int, Visit] = {}
        self.closed_since: float | None = None
        self.offered = self._occupied = 0
        self._lulls: dict[int | None, simpy.Event] = {}
        self._reopening: simpy.Event | None = None

    @property
    def situation(self) -> Situation:
        backlog = self.offered - sum(self.site.loop.moved())
        return Situation(self.meter.waiting[VESSELS], self._occupied, backlog, *self.meter.down)

    def receive(self, calls: Iterable[tuple[int, Call]]) -> Steps[None]:
        """Bring in calls, each at its tick of arrival."""
        for arrival, call in calls:
            yield self.env.timeout(arrival - self.env.now)
            self.env.process(self._vessel(call))

    def close(self, spans: Iterable[Sequence[int]]) -> Steps[None]:
        """Close the port from the first tick of each span until the second."""
        for start, end in spans:
            yield self.env.timeout(start - self.env.now)
            self._reopening, self.closed_since = self.env.timeout(end - start), start
            self.quay.set_closed(True)
            self.meter.wait(CLOSED, +1)
            yield self._reopening
            self._reopening = self.closed_since = None
            self.quay.set_closed(False)
            self.meter.wait(CLOSED, -1)

    def find_alongside(
        self, call: Call, berth: int, hours_before: float, hours_after: float
    ) -> None:
        """Begin with a vessel at a berth, which has these hours left before and after its lifts."""
        self.free.items.remove(berth)
        self.env.process(self._stay(self._arrive(call), berth, hours_before, hours_after))

    def _arrive(self, call: Call) -> Visit:
        visit = self.in_port[call.number] = Visit(call, self.site.now, self.situation)
        self.visits.append(visit)
        self.offered += call.discharge + call.loads
        return visit

    def _vessel(self, call: Call) -> Steps[None]:
        visit, settings = self._arrive(call), self.settings
        closed_so_far = self.meter.waited(CLOSED)
        self.meter.wait(VESSELS, +1)
        berth = yield self.free.get()
        if self._reopening is not None:
            yield self._reopening
        self.meter.wait(VESSELS, -1)
        visit.shut_out_ticks = self.meter.waited(CLOSED) - closed_so_far
        yield from self._stay(visit, berth, settings.before_lifts_hours, settings.after_lifts_hours)

    def _stay(
        self, visit: Visit, berth: int, hours_before: float, hours_after: float
    ) -> Steps[None]:
        visit.berth, visit.berthed = berth, self.env.now
        self._occupy(berth, +1)
        yield from self._lie_alongside(hours_before)
        has_work = visit.demand.discharge or visit.demand.loads
        stints = (yield from self.quay.work(visit.demand, berth)) if has_work else []
        visit.last_lift = self.env.now
        yield from self._lie_alongside(hours_after)
        self._occupy(berth, -1)

        visit.departed, visit.stints = self.env.now, stints
        del self.in_port[visit.call]
        if not self.free.get_queue:
            for key in (berth, None):
                if key in self._lulls:
                    self._lulls.pop(key).succeed()
        self.free.put(berth)

    def _occupy(self, berth: int, change: int) -> None:
        self._occupied += change
        self.meter.wait(OCCUPIED, change * self.widths[berth])

    def _lie_alongside(self, hours: float) -> Steps[None]:
        if hours:
            yield self.env.timeout(ticks(hours))

    def lull(self, crane: int | None) -> simpy.Event:
        """Return the next moment at which no vessel needs this crane. For None, any will do."""
        if isinstance(self.quay, SharedQuay):
            return self.quay.lull(crane)
        berth = None if crane is None else self.quay.berths[crane]
        if berth in self.free.items or (berth is None and self.free.items):
            return self.env.timeout(0)
        return self._lulls.setdefault(berth, self.env.event())
