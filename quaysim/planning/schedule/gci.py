"""Gantry cranes inefficiency (GCI) is the share of moves not made (Szpytko and Salgado Duarte 2021).

A schedule is a row of start hours, one for the first stop of each of `Schedule.units`.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from quaysim.base.arrays import Floats, Ints, Mask
from quaysim.base.compiled import compiled
from quaysim.base.errors import notify
from quaysim.base.statistics import estimate_mean
from quaysim.planning.schedule.years import HOURS, SampledYear, YearSampler
from quaysim.sim.streams import child, uniform
from quaysim.terminal.power import G1, G2, L1, L2, T1, T2, power_share
from quaysim.terminal.study.planning import Schedule

WEIGHTINGS = ("hour", "vessel")
#: A stop that starts index this hour never takes place.
NEVER = HOURS
BATCH_YEARS = 200
MAX_YEARS = 20_000

#: This is the built-in `map`, or that of a pool of threads.
Map = Callable[[Callable[[Any], Any], Iterable[Any]], Iterator[Any]]

_STARTS, _LIVES, _REPAIRS = range(3)


class Standby(NamedTuple):
    """This describes a standby generator to compiled code."""

    mean_life_hours: float
    mean_repair_hours: float
    start_failure: float


def all_stops(settings: Schedule, starts: Ints) -> tuple[Ints, Ints, Ints]:
    """Return the unit of each stop in the year, and its start and its end in each schedule."""
    stopped = enumerate(settings.stopped)
    stops = [(unit, offset, kind.stop_hours) for unit, kind in stopped for offset in kind.offsets]
    units, offsets, hours = np.transpose(stops)
    begins = np.ascontiguousarray(starts[:, units] + offsets)
    return units.copy(), begins, begins + hours


def play(
    settings: Schedule, years: Sequence[SampledYear], starts: Ints, map_years: Map = map
) -> Floats:
    """Return the GCI in percent, by year, schedule and weighting."""
    standby = Standby(**settings.generator.model_dump(include=set(Standby._fields)))
    stops = all_stops(settings, starts)
    return np.array(list(map_years(lambda year: _play(year, standby, *stops), years)))


def play_until_precise(sampler: YearSampler, starts: Ints, map_years: Map = map) -> Floats:
    """Play on as many years as it takes to bring every mean within the relative error."""
    settings, gci = sampler.settings, np.empty((0, len(starts), len(WEIGHTINGS)))

    def one_year(number: int) -> Floats:
        return np.asarray(play(settings, [sampler.draw(number)], starts)[0])

    while len(gci) < MAX_YEARS:
        batch = list(map_years(one_year, range(len(gci), len(gci) + BATCH_YEARS)))
        gci = np.concatenate([gci, batch])
        estimate = estimate_mean(gci, axis=0)
        if (estimate.standard_error <= settings.relative_error * estimate.mean).all():
            return gci
    notify(
        f"the limit of {MAX_YEARS:,} years came before a relative error of "
        f"{settings.relative_error:g}; the errors shown are those reached"
    )
    return gci


@compiled
def _play(year: SampledYear, standby: Standby, units: Ints, starts: Ints, ends: Ints) -> Floats:
    cranes = len(year.moves)
    gci, made = np.empty((len(starts), 2)), np.zeros(HOURS + 1)
    for schedule in range(len(starts)):
        moves, up = year.all_moves.copy(), year.up.copy()
        for index, unit in enumerate(units):
            stop = slice(starts[schedule, index], ends[schedule, index])
            if unit < cranes:
                np.subtract(moves[stop], year.moves[unit][stop], moves[stop])
            else:
                up[unit - cranes][stop] = False
        needed_hours = np.nonzero(up[T1] & ~(up[T2] & (up[L1] | up[L2])))[0]
        for generator in (G1, G2):
            key = child(year.generator_key, generator)
            _run_generator(up[generator], needed_hours, standby, key)
        moves_so_far = 0.0
        for hour in range(HOURS):
            supply = up[T1, hour], up[T2, hour], up[L1, hour], up[L2, hour]
            moves_so_far += moves[hour] * power_share((*supply, up[G1, hour], up[G2, hour]))
            made[hour + 1] = moves_so_far
        gci[schedule, 0], gci[schedule, 1] = _shortfall(made, year.slot_ends, year.loads)
    return gci


@compiled
def _run_generator(up: Mask, needed_hours: Ints, standby: Standby, key: np.uint64) -> None:
    """Clear `up` in those hours of need in which the generator is in repair or fails to start.

    Random numbers are indexed by start and by failure, not by hour. They therefore move along with a
    stop, and the search cannot pick lucky hours.
    """
    starts, lives, repairs = child(key, _STARTS), child(key, _LIVES), child(key, _REPAIRS)
    attempts = failures = 0
    life_hours = -standby.mean_life_hours * math.log(uniform(lives, 0))
    repaired_at, runs_on_at = 0.0, -1
    for hour in needed_hours:
        if hour < repaired_at or not up[hour]:
            up[hour] = False
            continue
        if hour != runs_on_at:
            attempts += 1
            up[hour] = uniform(starts, attempts) >= standby.start_failure
        if up[hour] and life_hours > 1:
            life_hours, runs_on_at = life_hours - 1, hour + 1
            continue
        failures += 1
        failed_at = hour + life_hours if up[hour] else hour
        repaired_at = failed_at - standby.mean_repair_hours * math.log(uniform(repairs, failures))
        life_hours = -standby.mean_life_hours * math.log(uniform(lives, failures))


@compiled
def _shortfall(made: Floats, slot_ends: Floats, loads: Floats) -> tuple[float, float]:
    """Return the percentage of moves that vessels go without, weighted by hour and by vessel."""
    opened = made_before = short = due = short_hours = due_hours = 0.0
    for vessel in range(len(loads)):
        closed, load = slot_ends[vessel], loads[vessel]
        # The last slot runs on into January, of a year that is taken to repeat.
        years, hour = divmod(int(closed), HOURS)
        made_by_then = years * made[HOURS] + made[hour]
        made_by_then += (closed - int(closed)) * (made[hour + 1] - made[hour])
        lacking = max(load - (made_by_then - made_before), 0.0)
        short, short_hours = short + lacking, short_hours + lacking * (closed - opened)
        due, due_hours = due + load, due_hours + load * (closed - opened)
        opened, made_before = closed, made_by_then
    return 100 * short_hours / due_hours, 100 * short / due
