"""The terminal is built from two SimPy parts: a unit that can be stopped, and a waiting line."""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Generator, Iterator
from typing import Any, TypeVar

import simpy
from simpy.events import NORMAL, EventPriority

from quaysim.sim.script import Activity

T = TypeVar("T")
Steps = Generator[simpy.Event, Any, T]

#: A turn of this rank comes as soon as all else that was set off is over.
AT_ONCE = -1


class Turn(simpy.Event):
    """A turn is a timeout with a rank. Of those that end at one tick, the lowest rank goes first.

    Ordinary events go before all of them, so whatever one turn sets off is over before the next.
    """

    def __init__(self, env: simpy.Environment, delay: int, rank: int) -> None:
        self.env = env
        self.callbacks = []
        self._ok = True
        self._value = None
        env.schedule(self, EventPriority(NORMAL + 1 + rank - AT_ONCE), delay)


class Unit(ABC):
    """A unit is a crane or a vehicle. It books its time, and can be stopped at any moment."""

    def __init__(
        self,
        env: simpy.Environment,
        number: int,
        time_factors: Iterator[float],
        uniforms: Iterator[float],
    ) -> None:
        """Take the unit's times over their means, and uniform numbers for all its choices."""
        self.env = env
        self.number = number
        self.time_factors = time_factors
        self.uniforms = uniforms
        self.activity = Activity.IDLE
        self.stops: list[Activity] = []  # Stops may overlap. With none, the unit is in service.
        self.off_duty = False
        self.gives_way = False  # If so, all others in its line go before it.
        self.line: Line | None = None  # It waits here for a partner.
        self.met = env.event()
        self._time = [0] * len(Activity)
        self._since = 0
        self._working = False
        self._restart: simpy.Event | None = None
        self.process = env.process(self.run())

    @abstractmethod
    def run(self) -> Steps[None]:
        """Do the unit's work, for ever."""

    @abstractmethod
    def suits(self, partner: Any) -> bool:
        """Say whether the unit can work with a partner from the opposite line."""

    @property
    def now(self) -> int:
        return self.env.now  # type: ignore[return-value]

    @property
    def time(self) -> list[int]:
        """Return the ticks spent so far on each activity."""
        self.begin(self.activity)
        return self._time

    @property
    def available(self) -> bool:
        """Say whether the unit may stand in a line."""
        return not self.stops and not self.off_duty

    def happens(self, chance: float) -> bool:
        return chance > 0 and next(self.uniforms) < chance

    def begin(self, activity: Activity) -> None:
        now: int = self.env.now  # type: ignore[assignment]
        self._time[min(self.stops) if self.stops else self.activity] += now - self._since
        self._since = now
        self.activity = activity

    def work(self, activity: Activity, mean_ticks: float) -> Steps[None]:
        """Spend a random time on an activity."""
        return self.spend(activity, int(mean_ticks * next(self.time_factors)) + 1)

    def spend(self, activity: Activity, ticks_left: int) -> Steps[None]:
        """Spend so many ticks on an activity. A stop pauses it, and the rest is done afterwards."""
        self.begin(activity)
        while True:
            while self.stops:
                yield self.restart()
            started, self._working = self.env.now, True
            try:
                yield Turn(self.env, ticks_left, self.number)
            except simpy.Interrupt:
                ticks_left -= int(self.env.now - started)
            else:
                self._working = False
                return

    def restart(self) -> simpy.Event:
        """Return the event of the unit's return to service, for its process to wait on."""
        self._restart = self.env.event()
        return self._restart

    def stop(self, cause: Activity) -> None:
        self.begin(self.activity)
        self.stops.append(cause)
        if self._working:
            self._working = False
            self.process.interrupt()
        self._on_availability_change()

    def resume(self, cause: Activity) -> None:
        self.begin(self.activity)
        self.stops.remove(cause)
        if not self.stops and self._restart is not None:
            self._restart.succeed()
            self._restart = None
        self._on_availability_change()

    def set_duty(self, on: bool) -> None:
        self.off_duty = not on
        self._on_availability_change()

    def _on_availability_change(self) -> None:
        """Leave the line while unavailable, and afterwards rejoin it at the end."""
        if self.line is not None and self.available != (self in self.line.waiting):
            (self.line.enter if self.available else self.line.waiting.remove)(self)


class Line:
    """A line is one side of a meeting point. Each unit takes the first partner that suits it."""

    def __init__(self, opposite: "Line | None" = None) -> None:
        self.waiting: deque[Unit] = deque()
        self.opposite: Line = opposite or Line(self)

    def meet(self, unit: Unit, activity: Activity) -> simpy.Event:
        """Wait in this line. The event's value is the partner from the opposite line."""
        unit.begin(activity)
        unit.line, unit.met = self, unit.env.event()
        if unit.available:
            self.enter(unit)
        return unit.met

    def partner_for(self, unit: Unit) -> Unit | None:
        """Return the first partner that suits, but one that gives way only if no other does."""
        last_resort = None
        for partner in self.opposite.waiting:
            if unit.suits(partner):
                if not partner.gives_way:
                    return partner
                last_resort = last_resort or partner
        return last_resort

    def enter(self, unit: Unit) -> None:
        partner = self.partner_for(unit)
        if partner is None:
            self.waiting.append(unit)
            return
        self.opposite.waiting.remove(partner)
        unit.line = partner.line = None
        unit.met.succeed(partner)
        partner.met.succeed(unit)

    def call_away(self, unit: Unit) -> None:
        """End a unit's wait without a partner."""
        if unit.available:
            self.waiting.remove(unit)
        unit.line = None
        unit.met.succeed(None)

    def look_again(self) -> None:
        """Let each unit, in order, meet one that has come to suit it."""
        for _ in range(len(self.waiting)):
            self.enter(self.waiting.popleft())
