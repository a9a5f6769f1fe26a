"""The SimPy building blocks of the terminal: a unit that can be stopped, and a meeting point."""

from collections import deque
from collections.abc import Generator, Iterator
from typing import Any, Generic, TypeVar

import simpy
from simpy.events import NORMAL, EventPriority

from quaysim.sim.script import Activity

T = TypeVar("T")
Steps = Generator[simpy.Event, Any, T]


class Turn(simpy.Event):
    """A timeout with a rank. Of those that end at the same tick, the lowest rank goes first.

    Ordinary events go before all of them, so whatever one turn sets off is over before the next.
    """

    def __init__(self, env: simpy.Environment, delay: int, rank: int) -> None:
        self.env = env
        self.callbacks = []
        self._ok = True
        self._value = None
        env.schedule(self, EventPriority(NORMAL + 1 + rank), delay)


class Unit:
    """A crane or a vehicle. It keeps a ledger of its time, and can be stopped at any moment."""

    process: simpy.Process

    def __init__(self, env: simpy.Environment, number: int, spread: Iterator[float]) -> None:
        self.env = env
        self.number = number
        self.spread = spread
        self.activity = Activity.IDLE
        self.stops: list[Activity] = []  # stops may overlap; with none, the unit is in service
        self.line: Line[Any] | None = None  # where it waits for a partner
        self.met = env.event()
        self._time = [0] * len(Activity)
        self._since = 0
        self._working = False
        self._restart: simpy.Event | None = None

    @property
    def time(self) -> list[int]:
        """The ticks spent so far on each activity."""
        self.begin(self.activity)
        return self._time

    def begin(self, activity: Activity) -> None:
        now: int = self.env.now  # type: ignore[assignment]
        self._time[min(self.stops) if self.stops else self.activity] += now - self._since
        self._since = now
        self.activity = activity

    def work(self, activity: Activity, mean: float) -> Steps[None]:
        """Spend a random time on an activity. A stop pauses it, and the rest is done afterwards."""
        self.begin(activity)
        left = int(mean * next(self.spread)) + 1
        while True:
            while self.stops:
                yield self.restart()
            started, self._working = self.env.now, True
            try:
                yield Turn(self.env, left, self.number)
            except simpy.Interrupt:
                left -= int(self.env.now - started)
            else:
                self._working = False
                return

    def restart(self) -> simpy.Event:
        """The event of the unit's return to service, for its own process to wait on."""
        self._restart = self.env.event()
        return self._restart

    def stop(self, cause: Activity) -> None:
        self.begin(self.activity)
        self.stops.append(cause)
        if self._working:
            self._working = False
            self.process.interrupt()
        elif self.line is not None and len(self.stops) == 1:
            self.line.waiting.remove(self)

    def resume(self, cause: Activity) -> None:
        self.begin(self.activity)
        self.stops.remove(cause)
        if self.stops:
            return
        if self._restart is not None:
            self._restart.succeed()
            self._restart = None
        elif self.line is not None:
            self.line.enter(self)


U = TypeVar("U", bound=Unit)


class Line(Generic[U]):
    """One side of a place where cranes and vehicles meet, first come first served.

    Only units in service stand in a line: one that is stopped leaves, and later rejoins at the end.
    """

    def __init__(self, opposite: "Line[Any] | None" = None) -> None:
        self.waiting: deque[U] = deque()
        self.opposite: Line[Any] = opposite or Line(self)

    def meet(self, unit: U, activity: Activity) -> simpy.Event:
        """Wait in this line. The event's value is the partner from the opposite line."""
        unit.begin(activity)
        unit.line, unit.met = self, unit.env.event()
        if not unit.stops:
            self.enter(unit)
        return unit.met

    def enter(self, unit: U) -> None:
        if not self.opposite.waiting:
            self.waiting.append(unit)
            return
        partner = self.opposite.waiting.popleft()
        unit.line = partner.line = None
        unit.met.succeed(partner)
        partner.met.succeed(unit)
