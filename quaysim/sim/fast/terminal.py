"""What can be done to the terminal from outside, as in `quaysim.sim.model.terminal`."""

import numpy as np

from quaysim.base.compiled import no_allocation
from quaysim.sim import streams
from quaysim.sim.fast.equipment import OPEN_BLOCKS, enter, finish, lorry_leaves, next_job
from quaysim.sim.fast.state import (
    ANY_BLOCK,
    CAUSES,
    CRANES_AT_YARD,
    DISCHARGE,
    FOR_LORRY,
    HOLDING,
    IDLE,
    IN_SERVICE,
    LIFTING,
    NEVER,
    NO_LINE,
    NUMBER_BITS,
    VEHICLES_AT_QUAY,
    VEHICLES_AT_YARD,
    State,
)
from quaysim.sim.fast.steps import rare_step
from quaysim.sim.fast.units import (
    ENTERED,
    LEFT,
    available,
    begin,
    draw_ahead,
    leave,
    schedule,
    standing,
    step_out,
)
from quaysim.sim.script import LORRY, NONE, OFF_DUTY, QC, YC
from quaysim.sim.streams import child


@no_allocation
def advance(state: State, until: int) -> int:
    """Work up to and including a tick, unless a step calls a halt. Returns the tick reached."""
    board, now = state.board[0], until
    board.until, board.finished = until, NONE
    while state.calendar[1] >> NUMBER_BITS <= board.until:
        now = state.calendar[1] >> NUMBER_BITS
        finish(state, state.calendar[1] & ((1 << NUMBER_BITS) - 1))
    return until if board.until == until else now


@no_allocation
def open_up(state: State, key: np.uint64, aboard: int) -> None:
    state.stops[:] = state.ends[:] = 0
    state.calendar[:] = NEVER << NUMBER_BITS
    state.board[0].logged = state.board[0].turns = 0
    for number in range(len(state.berths)):
        berth = state.berths[number]
        berth.to_discharge, berth.to_load, berth.inbound, berth.unfinished = aboard, 0, 0, 0
    for number in range(len(state.units)):
        unit = state.units[number]
        unit.since = unit.left = unit.came = unit.draws = unit.lucky_draws = 0
        unit.activity, unit.stopped_by, unit.line, unit.ends = IDLE, IN_SERVICE, NO_LINE, NEVER
        unit.boxes, unit.kind, unit.block, unit.off_duty = 0, DISCHARGE, ANY_BLOCK, False
        unit.work = child(child(key, streams.WORK), int(unit.stream))
        unit.luck = child(child(key, streams.CHOICES), int(unit.stream))
        draw_ahead(state, number)
        if unit.fleet == LORRY:
            unit.boxes, unit.kind = 1, FOR_LORRY
            lorry_leaves(state, number, 0)
            continue
        if unit.fleet != QC:
            unit.line = CRANES_AT_YARD if unit.fleet == YC else VEHICLES_AT_QUAY
        _carry_on(state, number, 0)
    _review_blocks(state, 0)


@rare_step
def _carry_on(state: State, number: int, now: int) -> None:
    """A unit takes its place in its line. If it has none, it is a quay crane between two jobs."""
    if state.units[number].line != NO_LINE or next_job(state, number, now):
        enter(state, number, now)


@no_allocation
def book(state: State, now: int) -> None:
    for number in range(len(state.units)):
        begin(state, number, state.units[number].activity, now)


@no_allocation
def moor(state: State, number: int, call: int, discharge: int, loads: int, now: int) -> None:
    berth = state.berths[number]
    berth.call, berth.to_discharge, berth.to_load = call, discharge, loads
    berth.unfinished = loads + (discharge > 0)
    for at in range(len(state.units)):
        crane = state.units[at]
        if (
            crane.fleet == QC
            and crane.berth == number
            and crane.line != NO_LINE
            and not crane.boxes
        ):
            if available(state, at):
                leave(state, at)
            crane.line = NO_LINE
            if crane.stopped_by == IN_SERVICE:
                _carry_on(state, at, now)


@no_allocation
def switch(state: State, number: int, cause: int, change: int, now: int) -> None:
    """Begin or end one of a unit's stops, or a time off duty."""
    unit = state.units[number]
    begin(state, number, unit.activity, now)
    was_in_service, was_available = unit.stopped_by == IN_SERVICE, available(state, number)
    if cause == OFF_DUTY:
        unit.off_duty = change > 0
    else:
        state.stops[number, cause] += change
    unit.stopped_by = IN_SERVICE
    for other in range(CAUSES - 1, -1, -1):
        if state.stops[number, other]:
            unit.stopped_by = other
    in_service = unit.stopped_by == IN_SERVICE

    if unit.fleet == YC and unit.activity == LIFTING:
        begin(state, unit.partner, LIFTING if in_service else HOLDING, now)
    if unit.line != NO_LINE:
        if was_available and not available(state, number):
            leave(state, number)
        elif not was_available:
            _carry_on(state, number, now)
    elif was_in_service and not in_service:
        unit.left = unit.ends - now if unit.ends != NEVER else 0
        schedule(state, number, NEVER)
    elif in_service and not was_in_service:
        if unit.left:
            schedule(state, number, min(now + unit.left, NEVER - 1))
            unit.left = 0
        elif unit.fleet == QC:
            _carry_on(state, number, now)
    if unit.fleet == YC:
        _review_blocks(state, now)


@rare_step
def _review_blocks(state: State, now: int) -> None:
    board = state.board[0]
    if not (board.blocks or board.lorry_gap):
        return
    board.open_blocks = 0
    for number in range(len(state.units)):
        if state.units[number].fleet == YC and available(state, number):
            state.lines[OPEN_BLOCKS, board.open_blocks] = number
            board.open_blocks += 1
    for place in range(state.ends[VEHICLES_AT_YARD, LEFT], state.ends[VEHICLES_AT_YARD, ENTERED]):
        visitor = standing(state, VEHICLES_AT_YARD, place)
        step_out(state, VEHICLES_AT_YARD, place)
        _carry_on(state, visitor, now)
