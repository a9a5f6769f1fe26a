"""Units wait for a partner in four lines, which are ring buffers in `State.lines`."""

import numpy as np

from quaysim.base.compiled import step
from quaysim.sim.fast.state import State

# A line's opposite differs from it in the last bit.
CRANES_AT_QUAY, VEHICLES_AT_QUAY, CRANES_AT_YARD, VEHICLES_AT_YARD, NO_LINE = range(5)
OPEN_BLOCKS = 4  # This last row of `State.lines` lists the yard cranes that take new jobs.
LEFT, ENTERED = range(2)  # These are the columns of `State.ends`.


@step
def positions(state: State, line: int) -> range:
    """Return the positions in a line that are taken, from its head to its tail."""
    return range(state.ends[line, LEFT], state.ends[line, ENTERED])


@step
def unit_at(state: State, line: int, position: int) -> int:
    """Return the unit at a position in a line."""
    return np.int64(state.lines[line, np.uint64(position & (state.lines.shape[1] - 1))])  # type: ignore[return-value]


@step
def join(state: State, line: int, number: int) -> None:
    state.lines[line, np.uint64(state.ends[line, ENTERED] & (state.lines.shape[1] - 1))] = number
    state.ends[line, ENTERED] += 1


@step
def step_out(state: State, line: int, position: int) -> None:
    """Take a unit out of a line. Those before it close the gap."""
    for gap in range(position, state.ends[line, LEFT], -1):
        state.lines[line, gap & (state.lines.shape[1] - 1)] = unit_at(state, line, gap - 1)
    state.ends[line, LEFT] += 1


@step
def leave(state: State, number: int) -> None:
    line = state.units[number].line
    position = state.ends[line, LEFT]
    while unit_at(state, line, position) != number:
        position += 1
    step_out(state, line, position)
