"""These functions act on the terminal from outside, as in `quaysim.sim.model.terminal`."""

import numpy as np

from quaysim.base.compiled import no_allocation, rare_step
from quaysim.sim import streams
from quaysim.sim.fast import lines
from quaysim.sim.fast.equipment import enter, finish, lorry_leaves, next_job
from quaysim.sim.fast.lines import NO_LINE
from quaysim.sim.fast.state import ANY_BLOCK, IN_SERVICE, NEVER, NUMBER_BITS, STOP_CAUSES, State
from quaysim.sim.fast.units import available, begin, draw_ahead, schedule
from quaysim.sim.script import LORRY, NONE, OFF_DUTY, QC, YC, Activity, Kind
from quaysim.sim.streams import child


@no_allocation
def advance(state: State, until: int) -> int:
    """Work through the tick `until` unless a step calls a halt, and return the tick reached."""
    shared, now = state.shared[0], until
    shared.until, shared.finished = until, NONE
    while state.calendar[1] >> NUMBER_BITS <= shared.until:
        now = state.calendar[1] >> NUMBER_BITS
        finish(state, state.calendar[1] & ((1 << NUMBER_BITS) - 1))
    return until if shared.until == until else now


@no_allocation
def open_up(state: State, key: np.uint64, aboard: int) -> None:
    """Reset the terminal, with `aboard` containers to discharge at each berth."""
    state.stops[:] = state.ends[:] = 0
    state.calendar[:] = NEVER << NUMBER_BITS
    state.shared[0].logged = state.shared[0].turns = 0
    for number in range(len(state.berths)):
        berth = state.berths[number]
        berth.to_discharge, berth.to_load, berth.inbound, berth.unfinished = aboard, 0, 0, 0
    for number in range(len(state.units)):
        unit = state.units[number]
        unit.since = unit.left = unit.came = unit.draws = unit.choice_draws = 0
        unit.activity, unit.stopped_by, unit.off_duty = Activity.IDLE, IN_SERVICE, False
        unit.boxes, unit.kind = 0, Kind.DISCHARGE
        unit.line, unit.ends, unit.block = NO_LINE, NEVER, ANY_BLOCK
        unit.work_key = child(child(key, streams.WORK), int(unit.stream))
        unit.choice_key = child(child(key, streams.CHOICES), int(unit.stream))
        unit.discharges_bound = unit.loads_bound = 0
        draw_ahead(state, number)
        if unit.fleet == LORRY:
            unit.boxes, unit.kind = 1, Kind.LANDSIDE
            lorry_leaves(state, number, 0)
            continue
        if unit.fleet != QC:
            unit.line = lines.CRANES_AT_YARD if unit.fleet == YC else lines.VEHICLES_AT_QUAY
        _carry_on(state, number, 0)
    _review_blocks(state, 0)


@rare_step
def _carry_on(state: State, number: int, now: int) -> None:
    """Let a unit enter its line. One without a line is a quay crane between two jobs."""
    if state.units[number].line != NO_LINE or next_job(state, number, now):
        enter(state, number, now)


@no_allocation
def book(state: State, now: int) -> None:
    """Bring every unit's time up to date."""
    for number in range(len(state.units)):
        begin(state, number, state.units[number].activity, now)


@no_allocation
def moor(
    state: State, number: int, call: int, discharge: int, loads: int, slowness: float, now: int
) -> None:
    """Give a berth new work. Its cranes that are waiting turn to it, one after another."""
    berth = state.berths[number]
    berth.call, berth.to_discharge, berth.to_load = call, discharge, loads
    berth.unfinished, berth.slowness = loads + min(discharge, 1), slowness
    for index in range(len(state.units)):
        if state.units[index].fleet == QC and state.units[index].berth == number:
            _call_to_work(state, index, now)


@no_allocation
def assign(state: State, number: int, berth: int, now: int) -> None:
    """Send a quay crane to another berth. It first finishes the move in hand."""
    crane, vehicles = state.units[number], int(state.shared[0].vehicles_ahead)
    state.berths[crane.berth].most_inbound -= vehicles
    state.berths[berth].most_inbound += vehicles
    crane.berth = berth
    _call_to_work(state, number, now)


@rare_step
def _call_to_work(state: State, number: int, now: int) -> None:
    """Let a quay crane that waits with an empty hook see what its berth has to do."""
    crane = state.units[number]
    if crane.line != NO_LINE and not crane.boxes:
        if available(state, number):
            lines.leave(state, number)
        crane.line = NO_LINE
        if crane.stopped_by == IN_SERVICE:
            _carry_on(state, number, now)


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
    for other in range(STOP_CAUSES - 1, -1, -1):
        if state.stops[number, other]:
            unit.stopped_by = other
    in_service = unit.stopped_by == IN_SERVICE

    if unit.fleet == YC and unit.activity == Activity.LIFTING:
        begin(state, unit.partner, Activity.LIFTING if in_service else Activity.HOLDING, now)
    if unit.line != NO_LINE:
        if was_available and not available(state, number):
            lines.leave(state, number)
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
    """Open the blocks whose cranes are at work, and let the waiting vehicles look again."""
    shared = state.shared[0]
    if not (shared.blocks or shared.lorry_gap_ticks):
        return
    shared.open_blocks = 0
    for number in range(len(state.units)):
        if state.units[number].fleet == YC and available(state, number):
            state.lines[lines.OPEN_BLOCKS, shared.open_blocks] = number
            shared.open_blocks += 1
    for position in lines.positions(state, lines.VEHICLES_AT_YARD):
        visitor = lines.unit_at(state, lines.VEHICLES_AT_YARD, position)
        lines.step_out(state, lines.VEHICLES_AT_YARD, position)
        _carry_on(state, visitor, now)
