"""These steps fill in each move as it happens. Without a log, as in windows, they do nothing."""

from quaysim.base.compiled import step
from quaysim.sim.fast.state import State
from quaysim.sim.script import NONE, Kind

#: One step of the loop sets down no more containers than this.
MOST_AT_ONCE = 2


@step
def new(state: State, number: int, call: int) -> None:
    if len(state.log):
        for box in range(state.units[number].boxes):
            move = state.cargo[number, box]
            move.call, move.kind = call, state.units[number].kind
            move.quay_crane = move.picked = move.loaded = NONE
            move.vehicle = number if move.kind == Kind.LOAD else NONE


@step
def lifted_at_quay(state: State, crane: int, now: int) -> None:
    if len(state.log) and state.units[crane].kind == Kind.DISCHARGE:
        state.cargo[crane, 0].picked = state.cargo[crane, 1].picked = state.shared[0].origin + now


@step
def handed_over(state: State, crane: int, vehicle: int, now: int) -> None:
    if len(state.log):
        for box in range(state.units[crane].boxes):
            state.cargo[vehicle, box] = state.cargo[crane, box]
            move = state.cargo[vehicle, box]
            move.quay_crane, move.vehicle, move.loaded = (
                crane,
                vehicle,
                state.shared[0].origin + now,
            )


@step
def taken_aboard(state: State, vehicle: int, crane: int) -> None:
    if len(state.log):
        for box in range(state.units[vehicle].boxes):
            state.cargo[crane, box] = state.cargo[vehicle, box]
            state.cargo[crane, box].quay_crane = crane


@step
def at_yard(state: State, visitor: int, now: int) -> None:
    if len(state.log):
        first, second = state.cargo[visitor, 0], state.cargo[visitor, 1]
        first.at_yard = second.at_yard = state.shared[0].origin + now


@step
def handled(state: State, crane: int, rehandles: int) -> None:
    if len(state.log):
        move = state.cargo[state.units[crane].partner, state.units[crane].boxes]
        move.yard_crane, move.rehandles = crane, rehandles


@step
def lifted_at_yard(state: State, crane: int, now: int) -> None:
    if len(state.log):
        move = state.cargo[state.units[crane].partner, state.units[crane].boxes]
        if move.kind == Kind.LOAD:
            move.picked = state.shared[0].origin + now


@step
def done_at_yard(state: State, crane: int, now: int) -> None:
    if len(state.log):
        visitor, box = state.units[crane].partner, state.units[crane].boxes
        if state.units[visitor].kind == Kind.LOAD:
            state.cargo[visitor, box].loaded = state.shared[0].origin + now
        else:
            set_down(state, visitor, box, now)


@step
def set_down(state: State, holder: int, box: int, now: int) -> None:
    """Log a finished move. A log that is full goes on counting, and asks the loop to halt."""
    shared = state.shared[0]
    if len(state.log):
        if shared.logged < len(state.log):
            state.log[shared.logged] = state.cargo[holder, box]
            state.log[shared.logged].stacked = shared.origin + now
        shared.logged += 1
        if shared.logged + MOST_AT_ONCE > len(state.log):
            shared.until = NONE
