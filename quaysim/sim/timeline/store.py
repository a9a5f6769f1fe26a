"""A fleet's spare parts are kept at a base stock: each part that is asked for is ordered again."""

import simpy

from quaysim.sim.clock import ticks
from quaysim.sim.model.units import Steps
from quaysim.sim.timeline.meter import ON_SHELF, Meter
from quaysim.terminal.study.fleets import FleetSpares


class PartStore:
    """A store opens with its whole stock on the shelf, and hands out parts in order of request."""

    def __init__(self, meter: Meter, fleet: int, spares: FleetSpares) -> None:
        self.meter, self.env, self.fleet, self.spares = meter, meter.site.env, fleet, spares
        self.shelf = simpy.Container(self.env, init=spares.stock)
        self.on_order = 0
        meter.wait(ON_SHELF + fleet, spares.stock)

    @property
    def on_shelf(self) -> int:
        return max(self.spares.stock - self.on_order, 0)

    def take(self) -> simpy.Event:
        """Ask for a part, and return the event of getting it. From the shelf, that is at once."""
        self._count_on_order(+1)
        self.env.process(self._deliver())
        return self.shelf.get(1)

    def _deliver(self) -> Steps[None]:
        yield self.env.timeout(ticks(self.spares.lead_hours))
        self._count_on_order(-1)
        yield self.shelf.put(1)

    def _count_on_order(self, change: int) -> None:
        before = self.on_shelf
        self.on_order += change
        self.meter.wait(ON_SHELF + self.fleet, self.on_shelf - before)
