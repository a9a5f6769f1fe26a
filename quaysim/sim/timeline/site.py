"""A site keeps two clocks in step: SimPy's for vessels, crews and weather, and the loop's.

The first has a few thousand events a year, and the second millions. So before each of SimPy's
events the loop runs up to it, on either engine, and it stops early only if a berth finishes.
"""

import simpy

from quaysim.sim.script import NONE, Loop


class Site:
    def __init__(self, loop: Loop, start: int) -> None:
        """The loop counts its ticks from `start`."""
        self.env = simpy.Environment(start)
        self.loop, self.start = loop, start
        self._finishing: dict[int, simpy.Event] = {}

    @property
    def now(self) -> int:
        return self.env.now  # type: ignore[return-value]

    def moor(
        self, berth: int, call: int, discharge: int, loads: int, slowness: float
    ) -> simpy.Event:
        """Set a berth's cranes to work. The event that is returned marks their last lift."""
        self.loop.moor(berth, call, discharge, loads, slowness)
        self._finishing[berth] = self.env.event()
        return self._finishing[berth]

    def run(self, until: int) -> None:
        env, loop, halted = self.env, self.loop, False
        while True:
            goal = int(min(env.peek(), until))
            if halted or goal > self.start + loop.now:
                berth = loop.advance(goal - self.start)
                if halted := berth != NONE:
                    moment = env.timeout(self.start + loop.now - env.now)
                    moment.callbacks.append(self._finishing.pop(berth).trigger)
                    continue
            if goal == until:
                break
            env.step()
        if until > env.now:
            env.run(until)
