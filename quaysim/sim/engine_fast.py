"""The event loop of `quaysim.sim.terminal` again, compiled. Read that module first.

It takes the same script and random numbers and follows the same rule for simultaneous events, so
it gives the same ledger to the tick. The tests hold it to that.

Each unit has at most one pending event, so the calendar is a tournament tree with a leaf for each
unit. A leaf packs the tick and the unit's number into one integer: the minimum is the next event,
ties go to the lower number, and an update has no branch to mispredict.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from quaysim.sim import streams
from quaysim.sim.compiled import compiled, inlined, no_allocation
from quaysim.sim.script import HT, QC, YC, Activity, Ledger, Script
from quaysim.sim.streams import child, draw, uniform
from quaysim.terminal.nodes import Floats, Ints

IDLE, LIFTING, HOLDING, LOADED, EMPTY, REHANDLING = map(int, list(Activity)[Activity.IDLE :])
_CAUSES = IDLE  # the activities before it are the causes of a stop
_IN_SERVICE = len(Activity)  # above every activity, so the lesser of the two is the one to book
_NUMBER_BITS = 13  # room for three fleets of the largest size
_NEVER = 2**49

# The four lines. A line's opposite differs from it in the last bit.
CRANES_AT_QUAY, VEHICLES_AT_QUAY, CRANES_AT_YARD, VEHICLES_AT_YARD = range(4)
_NO_LINE = 4

# Indexes are unsigned wherever they can be, which spares the test for counting from the end.
_UNIT = np.dtype(
    [
        *((name, np.int64) for name in ("since", "ends", "left", "draws", "jobs")),
        *((name, np.uint64) for name in ("work", "luck")),
        ("spread", np.float64),
        *((name, np.uint8) for name in ("fleet", "activity", "stopped_by", "line")),
        ("vehicle", np.uint32),
    ],
    align=True,
)


class State(NamedTuple):
    units: NDArray[Any]
    stops: Ints  # how many are in force, by unit and cause
    calendar: Ints
    lines: NDArray[np.uint16]  # ring buffers
    ends: Ints  # of each line: the count of units that have left it, and that have entered it
    time: Ints
    pace: Floats
    spreads: Floats


def play(script: Script) -> Ledger:
    units = int(script.counts.sum())
    size = 1 << (units - 1).bit_length()
    state = State(
        np.zeros(units, _UNIT),
        np.zeros((units, _CAUSES), np.int64),
        np.zeros(2 * size, np.int64),
        np.zeros((4, size), np.uint16),
        np.zeros((4, 2), np.int64),
        np.zeros((3, len(Activity)), np.int64),
        np.zeros(script.paces.shape[1]),
        script.spreads,
    )
    state.units["fleet"] = np.repeat([QC, HT, YC], script.counts)
    windows = len(script.keys)
    ledger = Ledger(np.zeros((windows, *state.time.shape), np.int64), np.zeros(windows, np.int64))
    _play(state, script, ledger)
    return ledger


@compiled
def _play(state: State, script: Script, ledger: Ledger) -> None:
    for window in range(len(script.keys)):
        state.stops[:] = state.ends[:] = 0
        state.calendar[:] = _NEVER << _NUMBER_BITS
        state.pace[:] = script.paces[window]
        _open(state, script.keys[window])
        switches = script.switches[script.offsets[window] : script.offsets[window + 1]]
        _run(state, switches, 0, script.opens)
        state.time[:] = 0
        ledger.moves[window] = _run(state, switches, script.opens, script.closes)
        ledger.time[window] = state.time


@no_allocation
def _open(state: State, key: np.uint64) -> None:
    for number in range(len(state.units)):
        unit = state.units[number]
        unit.since = unit.left = unit.draws = unit.jobs = 0
        unit.activity, unit.stopped_by, unit.line, unit.ends = IDLE, _IN_SERVICE, _NO_LINE, _NEVER
        unit.work = child(child(key, streams.WORK), number)
        unit.luck = child(child(key, streams.REHANDLES), number)
        _draw_ahead(state, number)
        if unit.fleet == QC:
            _work(state, number, LIFTING, state.pace[0], 0)
        else:
            unit.line = VEHICLES_AT_QUAY if unit.fleet == HT else CRANES_AT_YARD
            _enter(state, number, 0)


@no_allocation
def _run(state: State, switches: Ints, start: int, until: int) -> int:
    """Run from tick `start` to just before `until`. Returns the containers stacked."""
    moves = 0
    for at in range(len(switches) + 1):
        tick = switches[at, 0] if at < len(switches) else until
        if tick < start:
            continue
        # Work that ends at the tick of a switch is finished first.
        while state.calendar[1] >> _NUMBER_BITS <= min(tick, until - 1):
            moves += _finish(state, state.calendar[1] & ((1 << _NUMBER_BITS) - 1))
        if tick >= until:
            break
        _switch(state, switches[at, 1], switches[at, 2], switches[at, 3], tick)
    for number in range(len(state.units)):
        _begin(state, number, state.units[number].activity, until)
    return moves


@inlined
def _finish(state: State, number: int) -> int:
    """A unit has done its work, and goes on to the next step. Returns 1 for a container stacked."""
    unit = state.units[number]
    now, activity, stacked = unit.ends, unit.activity, 0
    if activity == REHANDLING:
        _lift_from_vehicle(state, number, now)
        return 0
    if activity == LOADED:
        unit.line, waiting = VEHICLES_AT_YARD, HOLDING
    elif activity == EMPTY:
        unit.line, waiting = VEHICLES_AT_QUAY, IDLE
    elif unit.fleet == QC:
        unit.line, waiting = CRANES_AT_QUAY, HOLDING
    else:
        unit.line, waiting, stacked = CRANES_AT_YARD, IDLE, 1
        _work(state, unit.vehicle, EMPTY, state.pace[2], now)
    _begin(state, number, waiting, now)
    unit.ends = _NEVER
    _enter(state, number, now)
    if unit.ends == _NEVER:  # otherwise it found work at once, which has replaced its event
        _schedule(state, number, _NEVER)
    return stacked


@inlined
def _enter(state: State, number: int, now: int) -> None:
    """Meet the first unit of the opposite line, or else wait at the end of one's own."""
    line = state.units[number].line
    opposite, wrap = line ^ 1, np.uint16(state.lines.shape[1] - 1)
    if state.ends[opposite, 0] == state.ends[opposite, 1]:
        state.lines[line, state.ends[line, 1] & wrap] = number
        state.ends[line, 1] += 1
        return
    partner = state.lines[opposite, state.ends[opposite, 0] & wrap]
    state.ends[opposite, 0] += 1
    state.units[number].line = state.units[partner].line = _NO_LINE
    crane, vehicle = (partner, number) if line & 1 else (number, partner)
    if line <= VEHICLES_AT_QUAY:
        _work(state, crane, LIFTING, state.pace[0], now)
        _work(state, vehicle, LOADED, state.pace[1], now)
        return
    yard_crane = state.units[crane]
    rehandles = int(state.pace[4] + uniform(yard_crane.luck, yard_crane.jobs))
    yard_crane.vehicle = vehicle
    yard_crane.jobs += 1
    if rehandles:
        _work(state, crane, REHANDLING, rehandles * state.pace[3], now)
    else:
        _lift_from_vehicle(state, crane, now)


@inlined
def _lift_from_vehicle(state: State, crane: int, now: int) -> None:
    _begin(state, state.units[crane].vehicle, LIFTING, now)
    _work(state, crane, LIFTING, state.pace[3], now)


@inlined
def _work(state: State, number: int, activity: int, mean: float, now: int) -> None:
    unit = state.units[number]
    _begin(state, number, activity, now)
    ticks = int(mean * unit.spread) + 1
    _draw_ahead(state, number)
    if unit.stopped_by == _IN_SERVICE:
        _schedule(state, number, min(now + ticks, _NEVER - 1))
    else:
        unit.left = ticks


@inlined
def _draw_ahead(state: State, number: int) -> None:
    """Draw a unit's next time one job early, so that no event waits for the hash and the look-up."""
    unit = state.units[number]
    unit.spread = draw(state.spreads, unit.fleet, uniform(unit.work, unit.draws))
    unit.draws += 1


@inlined
def _begin(state: State, number: int, activity: int, now: int) -> None:
    unit = state.units[number]
    state.time[unit.fleet, min(unit.stopped_by, unit.activity)] += now - unit.since
    unit.since, unit.activity = now, activity


@inlined
def _schedule(state: State, number: int, tick: int) -> None:
    state.units[number].ends = tick
    one, node = np.uint64(1), np.uint64(len(state.calendar) // 2 + number)
    first = state.calendar[node] = (tick << _NUMBER_BITS) | number
    while node > one:
        first = min(first, state.calendar[node ^ one])
        node >>= one
        state.calendar[node] = first


@no_allocation
def _switch(state: State, number: int, cause: int, change: int, now: int) -> None:
    """Begin or end one of a unit's stops."""
    unit = state.units[number]
    _begin(state, number, unit.activity, now)
    was_in_service = unit.stopped_by == _IN_SERVICE
    state.stops[number, cause] += change
    unit.stopped_by = _IN_SERVICE
    for other in range(_CAUSES - 1, -1, -1):
        if state.stops[number, other]:
            unit.stopped_by = other
    in_service = unit.stopped_by == _IN_SERVICE
    if in_service == was_in_service:
        return
    if unit.fleet == YC and unit.activity == LIFTING:
        _begin(state, unit.vehicle, LIFTING if in_service else HOLDING, now)
    if unit.line != _NO_LINE:
        if in_service:
            _enter(state, number, now)
        else:
            _leave(state, number)
    elif unit.left:
        _schedule(state, number, min(now + unit.left, _NEVER - 1))
        unit.left = 0
    elif unit.ends != _NEVER:
        unit.left = unit.ends - now
        _schedule(state, number, _NEVER)


@inlined
def _leave(state: State, number: int) -> None:
    """Take a unit out of its line, and close the gap."""
    line, wrap = state.units[number].line, state.lines.shape[1] - 1
    kept = state.ends[line, 0]
    for place in range(state.ends[line, 0], state.ends[line, 1]):
        if state.lines[line, place & wrap] != number:
            state.lines[line, kept & wrap] = state.lines[line, place & wrap]
            kept += 1
    state.ends[line, 1] = kept
