"""What each unit does, as in `quaysim.sim.model.equipment`, cut into the steps between two waits."""

from quaysim.sim.fast import log
from quaysim.sim.fast.state import (
    ANY_BLOCK,
    CRANES_AT_QUAY,
    CRANES_AT_YARD,
    DISCHARGE,
    EMPTY,
    FOR_LORRY,
    HOLDING,
    IDLE,
    LANDSIDE,
    LIFTING,
    LOAD,
    LOADED,
    NEVER,
    NO_LINE,
    PAUSED,
    REHANDLING,
    VEHICLES_AT_QUAY,
    VEHICLES_AT_YARD,
    State,
)
from quaysim.sim.fast.steps import rare_step, step
from quaysim.sim.fast.units import (
    ENTERED,
    LEFT,
    available,
    begin,
    happens,
    join,
    luck,
    schedule,
    spend,
    standing,
    step_out,
    time_for,
    work,
)
from quaysim.sim.script import HT, NONE, PAUSE_SPREAD, QC, YC
from quaysim.sim.streams import draw

OPEN_BLOCKS = NO_LINE  # their row in `State.lines`


@step
def finish(state: State, number: int) -> None:
    """A unit has done its work, and goes on to its next step."""
    unit = state.units[number]
    now, unit.ends = unit.ends, NEVER
    if unit.fleet == HT:
        if (unit.activity == LOADED) == (unit.kind == DISCHARGE):
            _visit_yard(state, number, now)
        else:
            _wait(state, number, VEHICLES_AT_QUAY, IDLE, now)
    elif unit.fleet == YC:
        _finish_at_yard(state, number, now)
    elif unit.fleet == QC:
        _finish_at_quay(state, number, now)
    else:
        _lorry_comes(state, number, now)
    if unit.line != NO_LINE:
        enter(state, number, now)
    if unit.ends == NEVER:  # otherwise it found work at once, which has replaced its event
        schedule(state, number, NEVER)


@step
def _wait(state: State, number: int, line: int, activity: int, now: int) -> None:
    """The caller then lets it `enter` that line."""
    begin(state, number, activity, now)
    state.units[number].line = line


@step
def enter(state: State, number: int, now: int) -> None:
    """Meet the first unit that suits, or else wait. One of the two may then want another partner."""
    while number != NONE and available(state, number):
        line = state.units[number].line
        place = _partner_for(state, number, line)
        if place == NONE:
            join(state, line, number)
            return
        partner = standing(state, line ^ 1, place)
        step_out(state, line ^ 1, place)
        state.units[number].line = state.units[partner].line = NO_LINE
        crane, vehicle = (partner, number) if line & 1 else (number, partner)
        if line > VEHICLES_AT_QUAY:
            state.units[crane].partner, state.units[crane].boxes = vehicle, 0
            _handle(state, crane, now)
            return
        if state.units[crane].boxes:
            _hand_over(state, crane, vehicle, now)
            number = crane if next_job(state, crane, now) else NONE
        else:
            number = _meet_to_load(state, crane, vehicle, now)


@step
def _partner_for(state: State, number: int, line: int) -> int:
    """The place of the first unit in the opposite line that suits this one."""
    for place in range(state.ends[line ^ 1, LEFT], state.ends[line ^ 1, ENTERED]):
        other = standing(state, line ^ 1, place)
        crane, visitor = (other, number) if line & 1 else (number, other)
        lifter, vehicle = state.units[crane], state.units[visitor]
        if line > VEHICLES_AT_QUAY:
            block = vehicle.block
            suits = block == ANY_BLOCK or not (block != crane and available(state, block))
        elif vehicle.boxes:
            suits = lifter.boxes == 0 and vehicle.berth == lifter.berth
        else:
            suits = lifter.boxes > 0 or _wants_vehicle(state, lifter.berth)
        if suits:
            return place
    return NONE


# The quay


@step
def next_job(state: State, number: int, now: int) -> bool:
    """Set a quay crane with nothing on its hook to work. Returns whether it is to wait instead."""
    crane = state.units[number]
    berth = state.berths[crane.berth]
    if berth.to_discharge == 0 or berth.inbound:
        _wait(
            state, number, CRANES_AT_QUAY, HOLDING if berth.to_load or berth.inbound else IDLE, now
        )
        return True
    boxes = min(1 + int(happens(state, number, state.board[0].pair_chance)), berth.to_discharge)
    berth.to_discharge -= boxes
    crane.boxes, crane.kind, crane.last = boxes, DISCHARGE, berth.to_discharge == 0
    log.new(state, number, berth.call)
    _pause_and_lift(state, number, now)
    return False


@step
def _pause_and_lift(state: State, crane: int, now: int) -> None:
    board = state.board[0]
    if happens(state, crane, board.pause_chance):
        ticks = int(board.pause * draw(state.spreads, PAUSE_SPREAD, luck(state, crane))) + 1
        spend(state, crane, PAUSED, ticks, now)
    else:
        _lift(state, crane, now)


@step
def _lift(state: State, crane: int, now: int) -> None:
    log.lifted_at_quay(state, crane, now)
    work(state, crane, LIFTING, state.board[0].lift, now)


@step
def _finish_at_quay(state: State, number: int, now: int) -> None:
    crane = state.units[number]
    if crane.activity == PAUSED or crane.kind == LOAD:
        _finish_pause_or_load(state, number, now)
        return
    if crane.last:
        _count_down(state, crane.berth, 1)
    _wait(state, number, CRANES_AT_QUAY, HOLDING, now)


@rare_step
def _finish_pause_or_load(state: State, number: int, now: int) -> None:
    crane = state.units[number]
    if crane.activity == PAUSED:
        _lift(state, number, now)
        return
    _count_down(state, crane.berth, int(crane.boxes))
    state.board[0].stowed += crane.boxes
    for box in range(crane.boxes):
        log.set_down(state, number, box, now)
    crane.boxes = 0
    next_job(state, number, now)


@step
def _count_down(state: State, berth: int, done: int) -> None:
    state.berths[berth].unfinished -= done
    if state.berths[berth].unfinished == 0:
        state.board[0].finished, state.board[0].until = berth, NONE


@step
def _hand_over(state: State, crane: int, vehicle: int, now: int) -> None:
    log.handed_over(state, crane, vehicle, now)
    state.units[vehicle].boxes, state.units[crane].boxes = state.units[crane].boxes, 0
    _choose_block(state, vehicle)
    work(state, vehicle, LOADED, state.board[0].loaded, now)


@step
def _wants_vehicle(state: State, number: int) -> bool:
    berth = state.berths[number]
    return bool(berth.to_load > 0 and berth.inbound < berth.most_inbound)


@rare_step
def _meet_to_load(state: State, number: int, partner: int, now: int) -> int:
    """A crane sends an empty vehicle for a load, or takes one. Returns who is to wait, if either."""
    crane, vehicle = state.units[number], state.units[partner]
    if vehicle.boxes:
        log.taken_aboard(state, partner, number)
        crane.boxes, crane.kind, vehicle.boxes, vehicle.kind = vehicle.boxes, LOAD, 0, DISCHARGE
        state.berths[crane.berth].inbound -= 1
        _pause_and_lift(state, number, now)
        wanted = _wants_vehicle(state, crane.berth) and available(state, partner)
        if not wanted or _partner_for(state, partner, VEHICLES_AT_QUAY) != NONE:
            _wait(state, partner, VEHICLES_AT_QUAY, IDLE, now)
            return partner
    berth = state.berths[crane.berth]
    boxes = min(1 + int(happens(state, partner, state.board[0].pair_chance)), berth.to_load)
    berth.to_load -= boxes
    berth.inbound += 1
    vehicle.boxes, vehicle.kind, vehicle.berth = boxes, LOAD, crane.berth
    log.new(state, partner, berth.call)
    _choose_block(state, partner)
    work(state, partner, EMPTY, state.board[0].empty, now)
    if crane.boxes:
        return NONE
    _wait(state, number, CRANES_AT_QUAY, HOLDING, now)
    return number


# The yard


@step
def _choose_block(state: State, number: int) -> None:
    board = state.board[0]
    if board.blocks:
        if state.units[number].fleet == HT and happens(state, number, board.rotation):
            at = board.turns
            board.turns += 1
        else:
            at = int(luck(state, number) * board.open_blocks)
        cranes = board.open_blocks
        state.units[number].block = state.lines[OPEN_BLOCKS, at % cranes] if cranes else ANY_BLOCK


@step
def _visit_yard(state: State, number: int, now: int) -> None:
    log.at_yard(state, number, now)
    _wait(state, number, VEHICLES_AT_YARD, HOLDING, now)


@step
def _handle(state: State, number: int, now: int) -> None:
    """A yard crane begins on its partner's next container."""
    board, visitor = state.board[0], state.units[number].partner
    if state.units[visitor].kind == FOR_LORRY:
        log.handled(state, number, 0)
        work(state, number, LANDSIDE, board.stack, now)
        return
    rehandles = int(board.rehandles + luck(state, number))
    log.handled(state, number, rehandles)
    if rehandles:
        begin(state, visitor, HOLDING, now)
        work(state, number, REHANDLING, rehandles * board.stack, now)
    else:
        _lift_at_yard(state, number, now)


@step
def _lift_at_yard(state: State, crane: int, now: int) -> None:
    log.lifted_at_yard(state, crane, now)
    begin(state, state.units[crane].partner, LIFTING, now)
    work(state, crane, LIFTING, state.board[0].stack, now)


@step
def _finish_at_yard(state: State, number: int, now: int) -> None:
    crane, board = state.units[number], state.board[0]
    if crane.activity == REHANDLING:
        _lift_at_yard(state, number, now)
        return
    visitor = state.units[crane.partner]
    log.done_at_yard(state, number, now)
    board.discharged += visitor.kind == DISCHARGE
    crane.boxes += 1
    if crane.boxes < visitor.boxes:
        _handle_second(state, number, now)
        return
    if visitor.kind == DISCHARGE:
        visitor.boxes = 0
        work(state, crane.partner, EMPTY, board.empty, now)
    elif visitor.kind == LOAD:
        work(state, crane.partner, LOADED, board.loaded, now)
    else:
        lorry_leaves(state, crane.partner, now)
    _wait(state, number, CRANES_AT_YARD, IDLE, now)


@rare_step
def _handle_second(state: State, crane: int, now: int) -> None:
    _handle(state, crane, now)


@step
def _lorry_comes(state: State, number: int, now: int) -> None:
    state.units[number].came = now
    if state.board[0].open_blocks:
        log.new(state, number, NONE)
        _choose_block(state, number)
        _visit_yard(state, number, now)
    else:
        lorry_leaves(state, number, now)


@step
def lorry_leaves(state: State, number: int, now: int) -> None:
    due = state.units[number].came + time_for(state, number, state.board[0].lorry_gap)
    spend(state, number, LOADED, max(due - now, 1), now)
