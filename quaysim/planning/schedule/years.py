"""Years of vessels, crane work and failures are sampled, and any schedule can be played on them.

A year holds all that is random and nothing of the schedule, so schedules that are played on the
same years are compared on common random numbers.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from quaysim.base.arrays import Floats, Mask
from quaysim.base.compiled import compiled
from quaysim.sim.conditions import pick
from quaysim.sim.streams import child, children, draw, quantile_table, root_key, uniform
from quaysim.terminal.laws import RepairLaw, Weibull
from quaysim.terminal.maintenance import YEAR_HOURS, renewal_availability
from quaysim.terminal.power import L1, L2, T1, T2
from quaysim.terminal.study.planning import MONTHS, POWER_UNITS, Schedule, day_of_year

HOURS = int(YEAR_HOURS)
#: These are the hours at which each month starts, and then the end of the year.
MONTH_EDGES = np.array([*(24 * day_of_year(f"1 {month}") for month in MONTHS), HOURS])


_LIFE, _REPAIR, _RESIDUAL_LIFE, _RESIDUAL_REPAIR = range(4)
_GAPS, _SIZES, _MOVES, _GENERATORS, _POWER, _CRANES = range(6)


class SampledYear(NamedTuple):
    """This holds what happens in one year, whatever the schedule.

    Attributes:
        moves: The moves that each crane can make in each hour, which are 0 while it is in repair.
        all_moves: Their sum for each hour.
        up: Whether each power unit works in each hour. A generator fails only once it is called on.
        generator_key: The key of the generators' random streams.
        slot_ends: The hour at which each vessel gives way to the next.
        loads: The moves that each vessel needs.
    """

    moves: NDArray[np.float32]
    all_moves: Floats
    up: Mask
    generator_key: np.uint64
    slot_ends: Floats
    loads: Floats


class Renewals(NamedTuple):
    """This describes to compiled code a unit that each repair makes as good as new."""

    tables: Floats
    availability: float

    @classmethod
    def of(cls, life: Weibull, repair: Weibull | RepairLaw) -> "Renewals":
        tables = [quantile_table(law.quantile, law.mean) for law in (life, repair)]
        tables += [quantile_table(law.residual_quantile) for law in (life, repair)]
        return cls(np.array(tables), float(renewal_availability(life, repair.mean)))


class YearSampler:
    """This samples years. Each is fixed by the settings, the seed, the purpose and its number."""

    def __init__(self, settings: Schedule, seed: int, purpose: str) -> None:
        self.settings = settings
        self.key = root_key(seed, f"schedule/{purpose}")
        self.cranes = settings.cranes
        kinds = dict(self.cranes).items()
        self.renewals = {name: Renewals.of(kind.life.law, kind.repair.law) for name, kind in kinds}
        transformer, line = (
            Renewals.of(Weibull(1, unit.mean_life_hours), Weibull(1, unit.mean_repair_hours))
            for unit in (settings.transformer, settings.line)
        )
        self.grid = {T1: transformer, T2: transformer, L1: line, L2: line}
        self.mean_gap_hours = np.repeat(settings.gap_hours, np.diff(MONTH_EDGES))

    def draw(self, number: int) -> SampledYear:
        settings, shape = self.settings, (len(self.cranes), HOURS)
        keys = children(children(self.key, number, number + 1)[0], 0, _CRANES + 1)

        moves = np.random.default_rng(keys[_MOVES]).standard_normal(shape, "f")
        for unit, (group, crane) in enumerate(self.cranes):
            moves[unit] = (crane.moves_per_hour + crane.sd_moves_per_hour * moves[unit]).clip(0)
            moves[unit] *= _hours_up(self.renewals[group], keys[_CRANES], unit)
        up = np.ones((len(POWER_UNITS), HOURS), dtype=bool)
        for unit, renewals in self.grid.items() if settings.power_supply else ():
            up[unit] = _hours_up(renewals, keys[_POWER], unit)

        random, rounded = settings.arrivals != "regular", settings.arrivals == "rounded"
        slot_ends = _slot_ends(self.mean_gap_hours, keys[_GAPS], random, rounded)
        sizes, shares = np.array([(vessel.moves, vessel.share) for vessel in settings.vessels]).T
        loads = sizes[pick(shares, np.random.default_rng(keys[_SIZES]).random(len(slot_ends)))]
        all_moves, generator_key = moves.sum(axis=0, dtype=float), keys[_GENERATORS]
        return SampledYear(moves, all_moves, up, generator_key, slot_ends, loads)


@compiled
def _hours_up(renewals: Renewals, fleet_key: np.uint64, unit: int) -> Mask:
    """Say whether a unit works as each hour starts. The year opens as after a long run."""
    key, up = child(fleet_key, unit), np.ones(HOURS, np.bool_)
    if uniform(key, 0) < renewals.availability:
        start = draw(renewals.tables, _RESIDUAL_LIFE, uniform(key, 1))
        end = start + draw(renewals.tables, _REPAIR, uniform(key, 2))
    else:
        start, end = 0.0, draw(renewals.tables, _RESIDUAL_REPAIR, uniform(key, 2))
    drawn = 3
    while start < HOURS:
        up[math.ceil(start) : math.ceil(min(end, HOURS))] = False
        start = end + draw(renewals.tables, _LIFE, uniform(key, drawn))
        end = start + draw(renewals.tables, _REPAIR, uniform(key, drawn + 1))
        drawn += 2
    return up


@compiled
def _slot_ends(mean_gap_hours: Floats, key: np.uint64, random: bool, rounded: bool) -> Floats:
    """Return the ends of slots that cover the year. To cut the last short would count as a loss."""
    ends = [0.0]
    while ends[-1] < HOURS:
        factor = -math.log(uniform(key, len(ends))) if random else 1.0
        gap = mean_gap_hours[int(ends[-1])] * factor
        ends.append(ends[-1] + (np.rint(gap) if rounded else gap))
    return np.array(ends)[1:]
