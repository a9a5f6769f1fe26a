"""This engine runs the compiled terminal, either through a script or step by step."""

import numpy as np

from quaysim.base.arrays import Floats, Ints
from quaysim.base.compiled import no_allocation, step
from quaysim.sim.fast import terminal
from quaysim.sim.fast.log import MOST_AT_ONCE
from quaysim.sim.fast.state import NEVER, NUMBER_BITS, State, state_of
from quaysim.sim.script import (
    NONE,
    PACE,
    TASK,
    TICK,
    Kind,
    Ledger,
    Moves,
    Pace,
    Plant,
    Script,
    task_work,
)

_LOG_SIZE = 16_384
# The calendar holds 17 years of ticks, so a longer run moves its origin now and then.
_FURTHEST = NEVER // 4


def play(script: Script) -> Ledger:
    """Return what happened in each window after its warm-up."""
    state = state_of(script.plant, by_unit=False, log_size=0)
    ledger = Ledger.empty(len(script.keys))
    _play(state, script, 0, len(script.keys), ledger)
    return ledger


def record(script: Script) -> list[Moves]:
    """Return each run's moves, in the order in which they ended."""
    state = state_of(script.plant, by_unit=False, log_size=_LOG_SIZE)
    ledger = Ledger.empty(len(script.keys))
    logs: list[Moves] = []
    while len(logs) < len(script.keys):
        _play(state, script, len(logs), len(logs) + 1, ledger)
        logged = int(state.shared["logged"][0])
        if logged <= len(state.log):
            logs.append(state.log[:logged].copy())
        else:
            state = state_of(script.plant, by_unit=False, log_size=2 * logged)
    return logs


@no_allocation
def _play(state: State, script: Script, first: int, last: int, ledger: Ledger) -> None:
    """Play the windows from `first` up to `last`, and write their rows of the ledger."""
    shared = state.shared[0]
    for window in range(first, last):
        end = script.offsets[window + 1]
        _set_pace(state, script.paces[window])
        terminal.open_up(state, script.keys[window], script.aboard)
        next_switch = _follow(state, script, script.offsets[window], end, script.opens)
        state.time[:] = shared.discharged = shared.stowed = 0
        _follow(state, script, next_switch, end, script.closes)
        ledger.moves[window] = shared.discharged + shared.stowed
        for fleet in range(ledger.time.shape[1]):
            for activity in range(ledger.time.shape[2]):
                ledger.time[window, fleet, activity] = state.time[fleet, activity]


@step
def _set_pace(state: State, pace: Floats) -> None:
    shared = state.shared[0]
    shared.lift, shared.loaded, shared.empty, shared.stack, shared.rehandles = pace


@no_allocation
def _follow(state: State, script: Script, index: int, end: int, until: int) -> int:
    """Run to just before a tick, and return the index of the first switch that is still to come."""
    switches = script.switches
    while True:
        tick = switches[index, TICK] if index < end else until
        # Work that ends at the tick of a switch is finished first. A script has no use for halts.
        while state.calendar[1] >> NUMBER_BITS <= min(tick, until - 1):
            terminal.advance(state, min(tick, until - 1))
        if tick >= until:
            terminal.book(state, until)
            return index
        _, who, cause, change = switches[index]
        if cause == TASK:
            discharge, loads = task_work(change)
            terminal.moor(state, who, 0, discharge, loads, 1.0, tick)
        elif cause == PACE:
            _set_pace(state, script.paces[change])
        else:
            terminal.switch(state, who, cause, change, tick)
        index += 1


class FastLoop:
    """This is the `quaysim.sim.script.Loop` of the compiled terminal."""

    def __init__(self, plant: Plant, key: np.uint64) -> None:
        self.now = self._origin = 0
        self._state = state_of(plant, by_unit=True, log_size=_LOG_SIZE)
        self._shared = self._state.shared
        self._time = self._state.time[: plant.counts.sum()]
        # A view of one field is far quicker to read than a record.
        self._finished, self._logged = self._shared["finished"], self._shared["logged"]
        self._moved = self._shared["discharged"], self._shared["stowed"]
        self._left = [self._state.berths[name] for name in ("to_discharge", "to_load", "inbound")]
        self._pace = self._shared.view(np.float64)[: len(Pace._fields)]
        self._logs: list[Moves] = []
        terminal.open_up(self._state, key, 0)

    def advance(self, until: int) -> int:
        while True:
            if self.now - self._origin >= _FURTHEST:
                self._move_origin()
            goal = min(until - self._origin, 2 * _FURTHEST)
            self.now = self._origin + int(terminal.advance(self._state, goal))
            halted = self._logged[0] + MOST_AT_ONCE > _LOG_SIZE
            if halted:
                self._empty_log()
            if self._finished[0] != NONE or (self.now == until and not halted):
                return int(self._finished[0])

    def switch(self, unit: int, cause: int, change: int) -> None:
        terminal.switch(self._state, unit, int(cause), change, self.now - self._origin)

    def moor(self, berth: int, call: int, discharge: int, loads: int, slowness: float = 1) -> None:
        now = self.now - self._origin
        terminal.moor(self._state, berth, call, discharge, loads, float(slowness), now)

    def assign(self, crane: int, berth: int) -> None:
        terminal.assign(self._state, crane, berth, self.now - self._origin)

    def work_left(self, berth: int) -> tuple[int, int]:
        to_discharge, to_load, inbound = (int(counts[berth]) for counts in self._left)
        return to_discharge + to_load, inbound

    def holds_discharge(self, crane: int) -> bool:
        unit = self._state.units[crane]
        return bool(unit["boxes"] and unit["kind"] == Kind.DISCHARGE)

    def set_pace(self, pace: Pace) -> None:
        self._pace[:] = pace

    def time(self) -> Ints:
        terminal.book(self._state, self.now - self._origin)
        return self._time

    def moved(self) -> tuple[int, int]:
        return int(self._moved[0][0]), int(self._moved[1][0])

    def take_moves(self) -> Moves:
        self._empty_log()
        logs, self._logs = self._logs, []
        return np.concatenate(logs).view(self._state.log.dtype)

    def _empty_log(self) -> None:
        # Plain numbers are copied many times as fast as records.
        self._logs.append(self._state.log[: self._logged[0]].view(np.int64).copy())
        self._logged[0] = 0

    def _move_origin(self) -> None:
        units, calendar, shift = self._state.units, self._state.calendar, self.now - self._origin
        units["since"] -= shift
        units["came"] -= shift
        units["ends"][units["ends"] != NEVER] -= shift
        calendar[calendar >> NUMBER_BITS != NEVER] -= shift << NUMBER_BITS
        self._shared["origin"] = self._origin = self.now
