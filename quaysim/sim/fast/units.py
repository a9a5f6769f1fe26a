"""The building blocks, as in `quaysim.sim.model.units`: a unit's work and ledger, and the lines."""

import numpy as np

from quaysim.sim.fast.state import IN_SERVICE, NEVER, NUMBER_BITS, State
from quaysim.sim.fast.steps import step
from quaysim.sim.script import HT
from quaysim.sim.streams import draw, uniform

LEFT, ENTERED = range(2)  # the columns of `State.ends`


@step
def work(state: State, number: int, activity: int, mean: float, now: int) -> None:
    spend(state, number, activity, time_for(state, number, mean), now)


@step
def time_for(state: State, number: int, mean: float) -> int:
    ticks = int(mean * state.units[number].spread) + 1
    draw_ahead(state, number)
    return ticks


@step
def draw_ahead(state: State, number: int) -> None:
    """Draw a unit's next time one job early, so that no event waits for the hash and the look-up."""
    unit = state.units[number]
    unit.spread = unit.slowness * draw(state.spreads, unit.fleet, uniform(unit.work, unit.draws))
    unit.draws += 1


@step
def luck(state: State, number: int) -> float:
    unit = state.units[number]
    unit.lucky_draws += 1
    return uniform(unit.luck, unit.lucky_draws - 1)


@step
def happens(state: State, number: int, chance: float) -> bool:
    return chance > 0 and luck(state, number) < chance


@step
def spend(state: State, number: int, activity: int, ticks: int, now: int) -> None:
    begin(state, number, activity, now)
    if state.units[number].stopped_by == IN_SERVICE:
        schedule(state, number, min(now + ticks, NEVER - 1))
    else:
        state.units[number].left = ticks


@step
def begin(state: State, number: int, activity: int, now: int) -> None:
    unit = state.units[number]
    state.time[unit.row, min(unit.stopped_by, unit.activity)] += now - unit.since
    unit.since, unit.activity = now, activity


@step
def schedule(state: State, number: int, tick: int) -> None:
    state.units[number].ends = tick
    one, node = np.uint64(1), np.uint64(len(state.calendar) // 2 + np.int64(number))
    first = state.calendar[node] = (tick << NUMBER_BITS) | np.int64(number)
    while node > one:
        first = min(first, state.calendar[node ^ one])
        node >>= one
        state.calendar[node] = first


@step
def available(state: State, number: int) -> bool:
    unit = state.units[number]
    on_duty = not unit.off_duty or (unit.fleet == HT and unit.boxes > 0)
    return bool(unit.stopped_by == IN_SERVICE and on_duty)


@step
def standing(state: State, line: int, place: int) -> int:
    """The unit at a place in a line."""
    return np.int64(state.lines[line, np.uint64(place & (state.lines.shape[1] - 1))])  # type: ignore[return-value]


@step
def join(state: State, line: int, number: int) -> None:
    state.lines[line, np.uint64(state.ends[line, ENTERED] & (state.lines.shape[1] - 1))] = number
    state.ends[line, ENTERED] += 1


@step
def step_out(state: State, line: int, place: int) -> None:
    """Take a unit out of a line. Those before it close the gap."""
    for gap in range(place, state.ends[line, LEFT], -1):
        state.lines[line, gap & (state.lines.shape[1] - 1)] = standing(state, line, gap - 1)
    state.ends[line, LEFT] += 1


@step
def leave(state: State, number: int) -> None:
    line = state.units[number].line
    place = state.ends[line, LEFT]
    while standing(state, line, place) != number:
        place += 1
    step_out(state, line, place)
