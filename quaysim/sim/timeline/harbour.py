"""Vessels: they arrive, wait for a berth, are discharged by its cranes, and leave."""

from collections.abc import Sequence

import numpy as np
import simpy

from quaysim.sim.clock import HOUR
from quaysim.sim.script import HT, Activity
from quaysim.sim.terminal import Berth
from quaysim.sim.timeline.meter import Meter, Reading
from quaysim.sim.units import Steps
from quaysim.terminal.nodes import Floats

#: A call's delay is the sum of these, in hours.
CAUSES = ("berth", "repair", "pm", "staffing", "weather", "vehicles", "yard", "finishing")


class Harbour:
    def __init__(self, meter: Meter, berths: Sequence[Berth], calls: int) -> None:
        """`berths` has each quay crane's berth."""
        self.env, self.meter = meter.terminal.env, meter
        self.cranes = {
            berth: [n for n, own in enumerate(berths) if own is berth]
            for berth in dict.fromkeys(berths)
        }
        self.numbers = {berth: number for number, berth in enumerate(self.cranes, 1)}
        self.free = simpy.Store(self.env)
        self.free.items = list(self.cranes)
        #: The tick since which every berth has had a vessel, or None while one is empty.
        self.full_since: float | None = None
        self._lulls: dict[Berth | None, simpy.Event] = {}
        # By call. What has not happened by the end of the run stays NaN.
        self.berth, self.berthed, self.departed = np.full((3, calls), np.nan)
        self.delays = np.full((calls, len(CAUSES)), np.nan)

    def receive(self, arrivals: Sequence[int], containers: Sequence[int]) -> Steps[None]:
        for call, (arrival, count) in enumerate(zip(arrivals, containers, strict=True)):
            yield self.env.timeout(arrival - self.env.now)
            self.env.process(self._vessel(call, count))

    def _vessel(self, call: int, containers: int) -> Steps[None]:
        arrived = self.env.now
        berth = yield self.free.get()
        if not self.free.items and self.full_since is None:
            self.full_since = self.env.now
        self.berth[call], self.berthed[call], before = (
            self.numbers[berth],
            self.env.now,
            self.meter.read(),
        )
        yield berth.moor(call, containers)
        self.departed[call] = self.env.now
        lost = _lost_hours(self.meter.read() - before, self.cranes[berth])
        self.delays[call] = [(self.berthed[call] - arrived) / HOUR, *lost]
        if not self.free.get_queue:
            self.full_since = None
            for key in (berth, None):
                if key in self._lulls:
                    self._lulls.pop(key).succeed()
        self.free.put(berth)

    def lull(self, berth: Berth | None) -> simpy.Event:
        """The next moment at which this berth is empty. For None, any berth will do."""
        if berth in self.free.items or (berth is None and self.free.items):
            return self.env.timeout(0)
        return self._lulls.setdefault(berth, self.env.event())


def _lost_hours(stay: Reading, cranes: Sequence[int]) -> Floats:
    """The stay, less its plain lifting, by cause: what the berth's average crane was doing instead."""
    time = stay.cranes[cranes].mean(axis=0)
    # As in a window, the wait for vehicles is blamed on the road and on the yard by their losses.
    on_the_road = stay.fleets[HT, : Activity.IDLE].sum() + stay.congested
    in_the_yard = stay.fleets[HT, Activity.HOLDING]
    yard = time[Activity.HOLDING] * in_the_yard / max(on_the_road + in_the_yard, 1)
    lost = [
        time[Activity.REPAIR],
        time[Activity.PM],
        time[Activity.UNSTAFFED],
        time[Activity.STORM] + stay.slowed[cranes].mean(),
        time[Activity.HOLDING] - yard,
        yard,
        time[Activity.IDLE],  # a crane finds the hold empty while another makes the last lift
    ]
    return np.asarray(np.array(lost) / HOUR)
