"""When each unit is in repair or preventive maintenance during a window.

Units fail on their up time, whether they work or wait, so outages do not depend on the flow of
containers. They are drawn here, once, and played to either engine.
"""

import math
from typing import NamedTuple

import numpy as np

from quaysim.base.arrays import Floats, Ints
from quaysim.base.compiled import compiled
from quaysim.sim import streams
from quaysim.sim.ageing import (
    ADJUSTED,
    RENEWAL,
    age_after_pm,
    ageing_of,
    failure_age,
    life_under,
    pm_due,
    stagger,
)
from quaysim.sim.clock import HOUR
from quaysim.sim.conditions import Codes
from quaysim.sim.plant import plant_of
from quaysim.sim.script import Activity
from quaysim.sim.streams import Keys, child, draw, quantile_table, uniform
from quaysim.terminal.maintenance import PLANS, YEAR_HOURS, renewal_availability
from quaysim.terminal.nodes import AGES, PM_LEVELS, PM_NODES, STATES
from quaysim.terminal.study.schema import Study

#: Rows of (window, unit, cause, start, end), in ticks from the start of the warm-up.
Stops = Ints

# Rows of `Wear.tables`. The residual life follows, in one row for each age.
_REPAIR, _RESIDUAL_REPAIR, _RESIDUAL_LIFE = range(3)
_IN_REPAIR, _IN_PM = float(Activity.REPAIR), float(Activity.PM)
_NO_ROW = (0.0, 0.0, 0.0, 0.0, 0.0)  # Numba cannot make an array of an empty list of rows


class Wear(NamedTuple):
    """The laws of failure, repair and PM of units that are alike, as arrays for compiled code."""

    fleet: int
    units: Ints  # their numbers
    streams: Ints
    stagger: Floats  # the share of a PM's period that has passed when each is due
    ageing: int
    shape: Floats  # by the fleet's age and the plan
    scale: Floats
    availability: Floats  # in the long run under renewal, by age
    tables: Floats
    per_year: Ints  # by plan and level
    pm_hours: Floats  # by level
    removed: Floats


def wear_of(study: Study, paired: bool = False) -> list[Wear]:
    ageing, own_streams, first, wears = ageing_of(study), plant_of(study, 1, paired).streams, 0, []
    for at, fleet in enumerate(study.fleets.values()):
        places = np.arange(fleet.count)
        for kind in fleet.kinds:
            members, places = places[: kind.count], places[kind.count :]
            repair, lives = kind.laws.repair.law, [kind.life(age) for age in AGES]
            laws = [[life_under(study, life, plan.per_year) for plan in PLANS] for life in lives]
            tables = [quantile_table(repair.quantile, repair.mean)]
            if ageing == RENEWAL:
                tables.append(quantile_table(repair.residual_quantile))
                tables += [quantile_table(life.residual_quantile) for life in lives]
            wear = Wear(
                at,
                first + members,
                own_streams[first + members],
                stagger(members, fleet.count),
                ageing,
                np.array([[law.shape for law in row] for row in laws]),
                np.array([[law.scale for law in row] for row in laws]),
                np.array([renewal_availability(life, repair.mean) for life in lives]),
                np.array(tables),
                np.array([list(plan.per_year.values()) for plan in PLANS]),
                np.array([kind.laws.pm_hours[level] for level in PM_LEVELS]),
                np.array([study.maintenance.age_removed[level] for level in PM_LEVELS]),
            )
            wears.append(wear)
        first += fleet.count
    return wears


def draw_outages(
    wear: Wear, keys: Keys, ages: Ints, codes: Codes, warmup_hours: float, window_hours: float
) -> Stops:
    """These units' outages in each window, warm-up included. A unit's outages never overlap."""
    hours = warmup_hours + window_hours
    if wear.ageing == RENEWAL:
        rows = _stationary(wear, keys, ages, hours)
    else:
        sizes = [len(STATES[node]) for node in PM_NODES]
        plans = np.ravel_multi_index([codes[node] for node in PM_NODES], sizes)
        opens = streams.uniforms(keys, streams.MOMENT, 1)[:, 0] * YEAR_HOURS - warmup_hours
        rows = _through_the_year(wear, keys, ages, plans, opens, hours)
    rows[:, 3:] = np.rint(np.clip(rows[:, 3:], 0, hours) * HOUR)
    return rows[rows[:, 3] < rows[:, 4]].astype(np.int64)


@compiled
def _stationary(wear: Wear, keys: Keys, ages: Ints, hours: float) -> Floats:
    """Alternate lives and repairs, starting part way through one, as after a long run."""
    rows = [_NO_ROW]
    for window in range(len(keys)):
        age = ages[window]
        for member, unit in enumerate(wear.units):
            lives = child(child(keys[window], streams.LIVES), wear.streams[member])
            repairs = child(child(keys[window], streams.REPAIRS), wear.streams[member])
            if uniform(lives, 0) < wear.availability[age]:
                start = draw(wear.tables, _RESIDUAL_LIFE + age, uniform(lives, 1))
                end = start + draw(wear.tables, _REPAIR, uniform(repairs, 0))
            else:
                start, end = 0.0, draw(wear.tables, _RESIDUAL_REPAIR, uniform(repairs, 0))
            n = 2
            while start < hours:
                rows.append((float(window), float(unit), _IN_REPAIR, start, end))
                u = uniform(lives, n)
                start = end + failure_age(0.0, wear.shape[age, 0], wear.scale[age, 0], u)
                end = start + draw(wear.tables, _REPAIR, uniform(repairs, n))
                n += 1
    return np.array(rows)[1:]


@compiled
def _through_the_year(
    wear: Wear, keys: Keys, ages: Ints, plans: Ints, opens: Floats, hours: float
) -> Floats:
    """Live each unit's maintenance year up to the window's end, under minimal repair.

    A PM that falls due during another stop follows it, so that their hours add up. Failures are the
    points of a unit-rate Poisson process on the scale of the cumulative hazard.
    """
    rows = [_NO_ROW]
    done, due = np.zeros(3, np.int64), np.zeros(3)
    tables = wear.tables
    for window in range(len(keys)):
        plan, begin = plans[window], opens[window]
        shape, scale = wear.shape[ages[window], plan], wear.scale[ages[window], plan]
        for member, unit in enumerate(wear.units):
            lives = child(child(keys[window], streams.LIVES), wear.streams[member])
            repairs = child(child(keys[window], streams.REPAIRS), wear.streams[member])
            for level in range(3):
                done[level] = 0
                due[level] = pm_due(0, wear.per_year[plan, level], wear.stagger[member])
            now = age = age_at_pm = 0.0
            failures = 0
            hazard = -math.log(uniform(lives, 0))  # the cumulative hazard at the next failure
            fails_at = scale * hazard ** (1 / shape)
            while True:
                pm_at = max(min(due[0], due[1], due[2]), now)
                start = min(pm_at, now + fails_at - age)
                if start >= begin + hours:
                    break
                if start < pm_at:
                    cause, age = _IN_REPAIR, fails_at
                    now = start + draw(tables, _REPAIR, uniform(repairs, failures))
                    failures += 1
                    hazard -= math.log(uniform(lives, failures))
                    fails_at = scale * hazard ** (1 / shape)
                else:
                    level = 0 if due[0] <= min(due[1], due[2]) else 1 if due[1] <= due[2] else 2
                    cause, age = _IN_PM, min(age + start - now, fails_at)
                    now = start + wear.pm_hours[level]
                    done[level] += 1
                    due[level] = pm_due(
                        done[level], wear.per_year[plan, level], wear.stagger[member]
                    )
                    if wear.ageing != ADJUSTED:
                        age_at_pm = age_after_pm(wear.ageing, age, age_at_pm, wear.removed[level])
                        hazard += (age_at_pm / scale) ** shape - (age / scale) ** shape
                        age, fails_at = age_at_pm, scale * max(hazard, 0.0) ** (1 / shape)
                if now > begin:
                    rows.append((float(window), float(unit), cause, start - begin, now - begin))
    return np.array(rows)[1:]
