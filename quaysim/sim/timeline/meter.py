"""Running totals of the terminal's time, so that any stretch is the difference of two readings."""

from dataclasses import dataclass

import numpy as np

from quaysim.sim.script import HT, Activity, Pace
from quaysim.sim.terminal import Terminal
from quaysim.terminal.nodes import Floats, Ints


@dataclass(frozen=True, eq=False)
class Reading:
    """In ticks."""

    fleets: Ints  # by fleet and activity
    cranes: Ints  # by quay crane and activity
    slowed: Floats  # by quay crane: the part of its lifting that fair weather would have saved
    congested: float  # the part of the empty legs that congestion added
    moves: int

    def __sub__(self, earlier: "Reading") -> "Reading":
        return Reading(
            *(
                now - before
                for now, before in zip(vars(self).values(), vars(earlier).values(), strict=True)
            )
        )


class Meter:
    def __init__(self, terminal: Terminal) -> None:
        self.terminal = terminal
        self._speed = self._congestion = 1.0
        cranes = np.zeros((len(terminal.quay_cranes), len(Activity)), dtype=np.int64)
        self._last = Reading(terminal.time, cranes, np.zeros(len(cranes)), 0.0, 0)

    def read(self) -> Reading:
        last, fleets = self._last, self.terminal.time
        cranes = np.array([crane.time for crane in self.terminal.quay_cranes])
        lifting = (cranes - last.cranes)[:, Activity.LIFTING]
        empty = (fleets - last.fleets)[HT, Activity.EMPTY]
        slowed = last.slowed + lifting * (1 - self._speed)
        congested = last.congested + empty * (1 - 1 / self._congestion)
        self._last = Reading(fleets, cranes, slowed, congested, self.terminal.stacked)
        return self._last

    def set_pace(self, pace: Pace, speed: float, congestion: float) -> None:
        """Change the pace of work that starts from now on."""
        if pace != self.terminal.pace:
            self.read()
        self.terminal.pace, self._speed, self._congestion = pace, speed or 1.0, congestion
