"""Simulated years of vessels, crane work and failures, on which any schedule can be played.

A year holds all the luck and nothing of the schedule, so schedules that are played on the same
years are compared on common random numbers.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from quaysim.base.arrays import Floats, Mask
from quaysim.base.compiled import compiled
from quaysim.sim.conditions import pick
from quaysim.sim.streams import child, children, draw, quantile_table, root_key, uniform
from quaysim.terminal.laws import TruncatedNormal, Weibull
from quaysim.terminal.maintenance import YEAR_HOURS, renewal_availability
from quaysim.terminal.study.planning import MONTHS, POWER_UNITS, PowerUnit, Schedule, day_of_year

HOURS = int(YEAR_HOURS)
T1, T2, L1, L2, G1, G2 = range(len(POWER_UNITS))
#: The hour at which each month starts, and then the end of the year.
MONTH_EDGES = np.array([*(24 * day_of_year(f"1 {month}") for month in MONTHS), HOURS])


_LIFE, _REPAIR, _RESIDUAL_LIFE, _RESIDUAL_REPAIR = range(4)
_GAPS, _SIZES, _MOVES, _GENERATORS, _POWER, _CRANES = range(6)


class Year(NamedTuple):
    moves: NDArray[np.float32]  # by crane and hour; 0 while the crane is in repair
    all_moves: Floats  # by hour
    up: Mask  # by power unit and hour; generators fail only once they are called on
    generator_key: np.uint64
    slot_ends: Floats  # the hour at which each vessel gives way to the next
    loads: Floats  # each vessel's moves


class Renewals(NamedTuple):
    """A unit that each repair makes new, as arrays for compiled code."""

    tables: Floats
    availability: float

    @classmethod
    def of(cls, life: Weibull, repair: Weibull | TruncatedNormal) -> "Renewals":
        tables = [quantile_table(law.quantile, law.mean) for law in (life, repair)]
        tables += [quantile_table(law.residual_quantile) for law in (life, repair)]
        return cls(np.array(tables), float(renewal_availability(life, repair.mean)))

    @classmethod
    def exponential(cls, unit: PowerUnit) -> "Renewals":
        return cls.of(Weibull(1, unit.mean_life_hours), Weibull(1, unit.mean_repair_hours))


class Years:
    """An endless supply of years. Each is fixed by the settings, seed, purpose and its number."""

    def __init__(self, settings: Schedule, seed: int, purpose: str) -> None:
        self.settings = settings
        self.key = root_key(seed, f"schedule/{purpose}")
        self.cranes = settings.cranes
        self.renewals = {
            n: Renewals.of(k.life.law, k.repair.law) for n, k in dict(self.cranes).items()
        }
        transformer, line = map(Renewals.exponential, (settings.transformer, settings.line))
        self.grid = {T1: transformer, T2: transformer, L1: line, L2: line}
        self.mean_gaps = np.repeat(settings.gap_hours, np.diff(MONTH_EDGES))

    def draw(self, number: int) -> Year:
        settings, shape = self.settings, (len(self.cranes), HOURS)
        keys = children(children(self.key, number, number + 1)[0], 0, _CRANES + 1)

        moves = np.random.default_rng(keys[_MOVES]).standard_normal(shape, "f")
        for unit, (group, crane) in enumerate(self.cranes):
            moves[unit] = np.maximum(
                crane.moves_per_hour + crane.sd_moves_per_hour * moves[unit], 0
            )
            moves[unit] *= _hours_up(self.renewals[group], keys[_CRANES], unit)
        up = np.ones((len(POWER_UNITS), HOURS), dtype=bool)
        for unit, law in self.grid.items() if settings.power_supply else ():
            up[unit] = _hours_up(law, keys[_POWER], unit)

        random, rounded = settings.arrivals != "regular", settings.arrivals == "rounded"
        ends = _slot_ends(self.mean_gaps, keys[_GAPS], random, rounded)
        sizes, shares = np.array([(vessel.moves, vessel.share) for vessel in settings.vessels]).T
        loads = sizes[pick(shares, np.random.default_rng(keys[_SIZES]).random(len(ends)))]
        return Year(moves, moves.sum(axis=0, dtype=float), up, keys[_GENERATORS], ends, loads)


@compiled
def _hours_up(law: Renewals, fleet_key: np.uint64, unit: int) -> Mask:
    """Whether a unit works as each hour starts. The year opens as after a long run."""
    key, up = child(fleet_key, unit), np.ones(HOURS, np.bool_)
    if uniform(key, 0) < law.availability:
        start = draw(law.tables, _RESIDUAL_LIFE, uniform(key, 1))
        end = start + draw(law.tables, _REPAIR, uniform(key, 2))
    else:
        start, end = 0.0, draw(law.tables, _RESIDUAL_REPAIR, uniform(key, 2))
    drawn = 3
    while start < HOURS:
        up[math.ceil(start) : math.ceil(min(end, HOURS))] = False
        start = end + draw(law.tables, _LIFE, uniform(key, drawn))
        end = start + draw(law.tables, _REPAIR, uniform(key, drawn + 1))
        drawn += 2
    return up


@compiled
def _slot_ends(mean_gaps: Floats, key: np.uint64, random: bool, rounded: bool) -> Floats:
    """Slots until the year is covered. The last is not cut short, which would count as a loss."""
    ends = [0.0]
    while ends[-1] < HOURS:
        gap = mean_gaps[int(ends[-1])] * (-math.log(uniform(key, len(ends))) if random else 1.0)
        ends.append(ends[-1] + (np.rint(gap) if rounded else gap))
    return np.array(ends)[1:]
