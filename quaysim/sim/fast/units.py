"""These steps do a unit's work and book its time, as in `quaysim.sim.model.units`."""

import numpy as np

from quaysim.base.compiled import step
from quaysim.sim.fast.state import IN_SERVICE, NEVER, NUMBER_BITS, State
from quaysim.sim.script import HT
from quaysim.sim.streams import draw, uniform


@step
def work(state: State, number: int, activity: int, mean_ticks: float, now: int) -> None:
    spend(state, number, activity, time_for(state, number, mean_ticks), now)


@step
def time_for(state: State, number: int, mean_ticks: float) -> int:
    ticks = int(mean_ticks * state.units[number].time_factor) + 1
    draw_ahead(state, number)
    return ticks


@step
def draw_ahead(state: State, number: int) -> None:
    """Draw a unit's next time one job early, so that no event waits for the hash and the look-up."""
    unit = state.units[number]
    unit.time_factor = unit.slowness * draw(
        state.spreads, unit.fleet, uniform(unit.work_key, unit.draws)
    )
    unit.draws += 1


@step
def next_uniform(state: State, number: int) -> float:
    unit = state.units[number]
    unit.choice_draws += 1
    return uniform(unit.choice_key, unit.choice_draws - 1)


@step
def happens(state: State, number: int, chance: float) -> bool:
    return chance > 0 and next_uniform(state, number) < chance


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
    """Set the tick of a unit's next event, and update the calendar from its leaf to the root."""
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
