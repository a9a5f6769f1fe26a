"""Run the compiled terminal: through a script, or step by step."""

import numpy as np

from quaysim.base.arrays import Floats, Ints
from quaysim.base.compiled import no_allocation
from quaysim.sim.fast import terminal
from quaysim.sim.fast.log import MOST_AT_ONCE
from quaysim.sim.fast.state import DISCHARGE, LOAD, NEVER, NUMBER_BITS, State, state_of
from quaysim.sim.script import (
    CAUSE,
    CHANGE,
    ENDLESS,
    LORRY,
    NONE,
    TASK,
    TICK,
    WHO,
    Activity,
    Ledger,
    Moves,
    Pace,
    Plant,
    Script,
)
from quaysim.sim.streams import Keys

_LOG_SIZE = 16_384
# The calendar holds 17 years of ticks, so a longer run moves its origin now and then.
_FURTHEST = NEVER // 4


def play(script: Script) -> Ledger:
    return _play_on(state_of(script.plant, by_unit=False, log_size=0), script, slice(None))


def record(script: Script) -> list[Moves]:
    """Each run's moves, in the order in which they ended."""
    state = state_of(script.plant, by_unit=False, log_size=_LOG_SIZE)
    logs: list[Moves] = []
    while len(logs) < len(script.keys):
        _play_on(state, script, slice(len(logs), len(logs) + 1))
        logged = int(state.board["logged"][0])
        if logged <= len(state.log):
            logs.append(state.log[:logged].copy())
        else:
            state = state_of(script.plant, by_unit=False, log_size=2 * logged)
    return logs


def _play_on(state: State, script: Script, part: slice) -> Ledger:
    keys, offsets = script.keys[part], script.offsets
    ledger = Ledger(np.zeros((len(keys), LORRY, len(Activity)), int), np.zeros(len(keys), int))
    windows = keys, script.paces[part], script.switches, offsets[:-1][part], offsets[1:][part]
    _play(state, *windows, script.aboard, script.opens, script.closes, ledger)
    return ledger


@no_allocation
def _play(
    state: State,
    keys: Keys,
    paces: Floats,
    switches: Ints,
    firsts: Ints,
    lasts: Ints,
    aboard: int,
    opens: int,
    closes: int,
    ledger: Ledger,
) -> None:
    board = state.board[0]
    for window in range(len(keys)):
        board.lift, board.loaded, board.empty, board.stack, board.rehandles = paces[window]
        terminal.open_up(state, keys[window], aboard)
        at = _follow(state, switches, firsts[window], lasts[window], opens)
        state.time[:] = board.discharged = board.stowed = 0
        _follow(state, switches, at, lasts[window], closes)
        ledger.moves[window] = board.discharged + board.stowed
        for fleet in range(LORRY):
            for activity in range(state.time.shape[1]):
                ledger.time[window, fleet, activity] = state.time[fleet, activity]


@no_allocation
def _follow(state: State, switches: Ints, at: int, last: int, until: int) -> int:
    """Run to just before a tick. Returns the number of the first switch that is still to come."""
    while True:
        tick = switches[at, TICK] if at < last else until
        # Work that ends at the tick of a switch is finished first. A script has no use for halts.
        while state.calendar[1] >> NUMBER_BITS <= min(tick, until - 1):
            terminal.advance(state, min(tick, until - 1))
        if tick >= until:
            terminal.book(state, until)
            return at
        who, cause, change = switches[at, WHO], switches[at, CAUSE], switches[at, CHANGE]
        if cause == TASK:
            discharge, loads = ENDLESS * int(change == DISCHARGE), ENDLESS * int(change == LOAD)
            terminal.moor(state, who, 0, discharge, loads, tick)
        else:
            terminal.switch(state, who, cause, change, tick)
        at += 1


class Loop:
    """See `quaysim.sim.script.Loop`."""

    def __init__(self, plant: Plant, key: np.uint64) -> None:
        self.now = self._origin = 0
        self._state = state_of(plant, by_unit=True, log_size=_LOG_SIZE)
        self._board = self._state.board
        self._time = self._state.time[: plant.counts.sum()]
        # A view of one field is far quicker to read than a record.
        self._finished, self._logged = self._board["finished"], self._board["logged"]
        self._moved = self._board["discharged"], self._board["stowed"]
        self._pace = self._board.view(np.float64)[: len(Pace._fields)]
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

    def moor(self, berth: int, call: int, discharge: int, loads: int) -> None:
        terminal.moor(self._state, berth, call, discharge, loads, self.now - self._origin)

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
        # As plain numbers, which are copied many times as fast as records.
        self._logs.append(self._state.log[: self._logged[0]].view(np.int64).copy())
        self._logged[0] = 0

    def _move_origin(self) -> None:
        units, calendar, shift = self._state.units, self._state.calendar, self.now - self._origin
        units["since"] -= shift
        units["came"] -= shift
        units["ends"][units["ends"] != NEVER] -= shift
        calendar[calendar >> NUMBER_BITS != NEVER] -= shift << NUMBER_BITS
        self._board["origin"] = self._origin = self.now
