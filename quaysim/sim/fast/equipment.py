"""These are the processes of `quaysim.sim.model.equipment`, cut into the steps between waits."""

from quaysim.base.compiled import rare_step, step
from quaysim.sim.fast import lines, log, units
from quaysim.sim.fast.lines import NO_LINE
from quaysim.sim.fast.state import ANY_BLOCK, NEVER, State
from quaysim.sim.fast.units import available, begin, happens, schedule, work
from quaysim.sim.script import (
    EXPONENTIAL_SPREAD,
    HT,
    LORRY,
    NONE,
    PAUSE_SPREAD,
    QC,
    YC,
    Activity,
    Kind,
)
from quaysim.sim.streams import draw


@step
def finish(state: State, number: int) -> None:
    """A unit has done its work, and goes on to its next step."""
    unit = state.units[number]
    now, unit.ends = unit.ends, NEVER
    if unit.fleet == HT:
        if (unit.activity == Activity.LOADED) == (unit.kind == Kind.DISCHARGE):
            _visit_yard(state, number, now)
        else:
            _wait(state, number, lines.VEHICLES_AT_QUAY, Activity.IDLE, now)
    elif unit.fleet == YC:
        _finish_at_yard(state, number, now)
    elif unit.fleet == QC:
        _finish_at_quay(state, number, now)
    else:
        _lorry_comes(state, number, now)
    if unit.line != NO_LINE:
        enter(state, number, now)
    if unit.ends == NEVER:  # Otherwise it found work at once, which has replaced its event.
        schedule(state, number, NEVER)


@step
def _wait(state: State, number: int, line: int, activity: int, now: int) -> None:
    """Give a unit a line to wait in, which the caller then lets it `enter`."""
    begin(state, number, activity, now)
    state.units[number].line = line


@step
def enter(state: State, number: int, now: int) -> None:
    """Meet the first unit that suits, or else wait. One of the two may then want another partner."""
    while number != NONE and available(state, number):
        line = state.units[number].line
        position = _partner_for(state, number, line)
        if position == NONE:
            lines.join(state, line, number)
            return
        partner = lines.unit_at(state, line ^ 1, position)
        lines.step_out(state, line ^ 1, position)
        state.units[number].line = state.units[partner].line = NO_LINE
        crane, vehicle = (partner, number) if line & 1 else (number, partner)
        if line > lines.VEHICLES_AT_QUAY:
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
    """Return the position of the first unit in the opposite line that suits this one, or NONE.

    A lorry that gives way is taken only if no vehicle suits.
    """
    last_resort = NONE
    for position in lines.positions(state, line ^ 1):
        other = lines.unit_at(state, line ^ 1, position)
        crane, visitor = (other, number) if line & 1 else (number, other)
        lifter, vehicle = state.units[crane], state.units[visitor]
        if line > lines.VEHICLES_AT_QUAY:
            block = vehicle.block
            suits = block == ANY_BLOCK or not (block != crane and available(state, block))
            if suits and vehicle.fleet == LORRY and state.shared[0].vessels_first:
                last_resort = position if last_resort == NONE else last_resort
                continue
        elif vehicle.boxes:
            suits = lifter.boxes == 0 and vehicle.berth == lifter.berth
        else:
            suits = lifter.boxes > 0 or _wants_vehicle(state, lifter.berth)
        if suits:
            return position
    return last_resort


# The quay


@step
def next_job(state: State, number: int, now: int) -> bool:
    """Set a quay crane with an empty hook to work, and return whether it must wait instead."""
    crane = state.units[number]
    berth = state.berths[crane.berth]
    if berth.to_discharge == 0 or berth.inbound:
        activity = Activity.HOLDING if berth.to_load or berth.inbound else Activity.IDLE
        _wait(state, number, lines.CRANES_AT_QUAY, activity, now)
        return True
    boxes = min(1 + int(happens(state, number, state.shared[0].pair_chance)), berth.to_discharge)
    berth.to_discharge -= boxes
    crane.boxes, crane.kind, crane.last = boxes, Kind.DISCHARGE, berth.to_discharge == 0
    crane.move_berth = crane.berth
    log.new(state, number, berth.call)
    _pause_and_lift(state, number, state.shared[0].pause_chance, now)
    return False


@step
def _pause_and_lift(state: State, crane: int, pause_chance: float, now: int) -> None:
    shared = state.shared[0]
    if happens(state, crane, pause_chance):
        factor = draw(state.spreads, PAUSE_SPREAD, units.next_uniform(state, crane))
        ticks = int(shared.pause_ticks * factor * _vessel_slowness(state, crane)) + 1
        units.spend(state, crane, Activity.PAUSED, ticks, now)
    else:
        _lift(state, crane, now)


@step
def _lift(state: State, crane: int, now: int) -> None:
    log.lifted_at_quay(state, crane, now)
    shared = state.shared[0]
    factor = shared.lift_factor if state.units[crane].kind == Kind.LOAD else 1.0
    work(state, crane, Activity.LIFTING, shared.lift * factor * _vessel_slowness(state, crane), now)


@step
def _vessel_slowness(state: State, crane: int) -> float:
    return float(state.berths[state.units[crane].berth].slowness)


@step
def _finish_at_quay(state: State, number: int, now: int) -> None:
    crane = state.units[number]
    if crane.activity == Activity.PAUSED or crane.kind == Kind.LOAD:
        _finish_pause_or_load(state, number, now)
        return
    if crane.last:
        _count_down(state, int(crane.move_berth), 1)
    _wait(state, number, lines.CRANES_AT_QUAY, Activity.HOLDING, now)


@rare_step
def _finish_pause_or_load(state: State, number: int, now: int) -> None:
    crane = state.units[number]
    if crane.activity == Activity.PAUSED:
        _lift(state, number, now)
        return
    _count_down(state, int(crane.move_berth), int(crane.boxes))
    state.shared[0].stowed += crane.boxes
    for box in range(crane.boxes):
        log.set_down(state, number, box, now)
    crane.boxes = 0
    next_job(state, number, now)


@step
def _count_down(state: State, berth: int, done: int) -> None:
    state.berths[berth].unfinished -= done
    if state.berths[berth].unfinished == 0:
        state.shared[0].finished, state.shared[0].until = berth, NONE


@step
def _hand_over(state: State, crane: int, vehicle: int, now: int) -> None:
    log.handed_over(state, crane, vehicle, now)
    state.units[vehicle].boxes, state.units[crane].boxes = state.units[crane].boxes, 0
    _choose_block(state, vehicle)
    shared = state.shared[0]
    mean_ticks = shared.loaded
    if happens(state, vehicle, shared.hold_up_chance):
        factor = draw(state.spreads, EXPONENTIAL_SPREAD, units.next_uniform(state, vehicle))
        mean_ticks *= 1 + shared.hold_up_legs * factor
    work(state, vehicle, Activity.LOADED, mean_ticks, now)


@step
def _wants_vehicle(state: State, number: int) -> bool:
    berth = state.berths[number]
    return bool(berth.to_load > 0 and berth.inbound * berth.slowness < berth.most_inbound)


@rare_step
def _meet_to_load(state: State, number: int, partner: int, now: int) -> int:
    """Let a crane take a load or send the vehicle for one, and return who must wait, if either."""
    crane, vehicle = state.units[number], state.units[partner]
    berth = state.berths[crane.berth]
    if vehicle.boxes:
        log.taken_aboard(state, partner, number)
        crane.boxes, crane.kind, crane.move_berth = vehicle.boxes, Kind.LOAD, crane.berth
        vehicle.boxes, vehicle.kind = 0, Kind.DISCHARGE
        berth.inbound -= 1
        _pause_and_lift(state, number, state.shared[0].load_pause_chance, now)
        wanted = _wants_vehicle(state, crane.berth) and available(state, partner)
        if not wanted or _partner_for(state, partner, lines.VEHICLES_AT_QUAY) != NONE:
            _wait(state, partner, lines.VEHICLES_AT_QUAY, Activity.IDLE, now)
            return partner
    boxes = min(1 + int(happens(state, partner, state.shared[0].pair_chance)), berth.to_load)
    berth.to_load -= boxes
    berth.inbound += 1
    vehicle.boxes, vehicle.kind, vehicle.berth = boxes, Kind.LOAD, crane.berth
    log.new(state, partner, berth.call)
    _choose_block(state, partner)
    work(state, partner, Activity.EMPTY, state.shared[0].empty * state.shared[0].empty_factor, now)
    if crane.boxes:
        return NONE
    _wait(state, number, lines.CRANES_AT_QUAY, Activity.HOLDING, now)
    return number


# The yard


@step
def _choose_block(state: State, number: int) -> None:
    shared = state.shared[0]
    if not shared.blocks:
        return
    if shared.kinds_apart and state.units[number].fleet == HT:
        _choose_block_apart(state, number)
    else:
        index = _block_index(state, number, shared.open_blocks)
        block = state.lines[lines.OPEN_BLOCKS, index] if shared.open_blocks else ANY_BLOCK
        state.units[number].block = block


@step
def _block_index(state: State, number: int, choices: int) -> int:
    """Return which of so many blocks a visitor goes to: the next in turn, or one at random."""
    shared = state.shared[0]
    if state.units[number].fleet == HT and happens(state, number, shared.rotation):
        shared.turns += 1
        return int((shared.turns - 1) % max(choices, 1))
    return int(units.next_uniform(state, number) * choices)


@rare_step
def _choose_block_apart(state: State, number: int) -> None:
    """Choose among the open blocks that no trip of the other kind is bound for, or else among all."""
    open_blocks, vehicle = state.shared[0].open_blocks, state.units[number]
    clear = 0
    for position in range(open_blocks):
        clear += not _has_other_kind(state, position, vehicle.kind)
    index = _block_index(state, number, clear if clear else open_blocks)
    vehicle.block = ANY_BLOCK
    for position in range(open_blocks):
        if not (clear and _has_other_kind(state, position, vehicle.kind)):
            if index == 0:
                vehicle.block = state.lines[lines.OPEN_BLOCKS, position]
                break
            index -= 1
    _count_bound(state, number, 1)


@step
def _has_other_kind(state: State, position: int, kind: int) -> bool:
    crane = state.units[state.lines[lines.OPEN_BLOCKS, position]]
    return bool((crane.discharges_bound if kind == Kind.LOAD else crane.loads_bound) > 0)


@step
def _count_bound(state: State, number: int, change: int) -> None:
    visitor = state.units[number]
    if visitor.kind == Kind.LOAD:
        state.units[visitor.block].loads_bound += change
    elif visitor.kind == Kind.DISCHARGE:
        state.units[visitor.block].discharges_bound += change


@step
def _visit_yard(state: State, number: int, now: int) -> None:
    log.at_yard(state, number, now)
    _wait(state, number, lines.VEHICLES_AT_YARD, Activity.HOLDING, now)


@step
def _handle(state: State, number: int, now: int) -> None:
    """A yard crane begins on its partner's next container."""
    shared, visitor = state.shared[0], state.units[number].partner
    if state.units[visitor].kind == Kind.LANDSIDE:
        log.handled(state, number, 0)
        work(state, number, Activity.LANDSIDE, shared.stack, now)
        return
    rehandles = int(shared.rehandles + units.next_uniform(state, number))
    log.handled(state, number, rehandles)
    if rehandles:
        begin(state, visitor, Activity.HOLDING, now)
        work(state, number, Activity.REHANDLING, rehandles * shared.stack, now)
    else:
        _lift_at_yard(state, number, now)


@step
def _lift_at_yard(state: State, crane: int, now: int) -> None:
    log.lifted_at_yard(state, crane, now)
    shared, vehicle = state.shared[0], state.units[crane].partner
    begin(state, vehicle, Activity.LIFTING, now)
    factor = shared.stack_factor if state.units[vehicle].kind == Kind.LOAD else 1.0
    work(state, crane, Activity.LIFTING, shared.stack * factor, now)


@step
def _finish_at_yard(state: State, number: int, now: int) -> None:
    crane, shared = state.units[number], state.shared[0]
    if crane.activity == Activity.REHANDLING:
        _lift_at_yard(state, number, now)
        return
    visitor = state.units[crane.partner]
    log.done_at_yard(state, number, now)
    shared.discharged += visitor.kind == Kind.DISCHARGE
    crane.boxes += 1
    if crane.boxes < visitor.boxes:
        _handle_second(state, number, now)
        return
    if shared.kinds_apart:
        _count_bound(state, crane.partner, -1)
    if visitor.kind == Kind.DISCHARGE:
        visitor.boxes = 0
        work(state, crane.partner, Activity.EMPTY, shared.empty, now)
    elif visitor.kind == Kind.LOAD:
        work(state, crane.partner, Activity.LOADED, shared.loaded * shared.loaded_factor, now)
    else:
        lorry_leaves(state, crane.partner, now)
    _wait(state, number, lines.CRANES_AT_YARD, Activity.IDLE, now)


@rare_step
def _handle_second(state: State, crane: int, now: int) -> None:
    _handle(state, crane, now)


@step
def _lorry_comes(state: State, number: int, now: int) -> None:
    state.units[number].came = now
    if state.shared[0].open_blocks:
        log.new(state, number, NONE)
        _choose_block(state, number)
        _visit_yard(state, number, now)
    else:
        lorry_leaves(state, number, now)


@step
def lorry_leaves(state: State, number: int, now: int) -> None:
    due = state.units[number].came + units.time_for(state, number, state.shared[0].lorry_gap_ticks)
    units.spend(state, number, Activity.LOADED, max(due - now, 1), now)
