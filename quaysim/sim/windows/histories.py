"""These compiled functions follow each unit through its failures, repairs and PM stops.

They return rows of (window, unit, cause, start, end), in hours from the start of the warm-up. The
module imports nothing of the study, so that a new study key does not compile it again.
"""

import math
from typing import NamedTuple

import numpy as np

from quaysim.base.arrays import Floats, Ints
from quaysim.base.compiled import compiled
from quaysim.sim import streams
from quaysim.sim.ageing import ADJUSTED, age_after_pm, failure_age, pm_due
from quaysim.sim.script import Activity
from quaysim.sim.streams import Keys, child, draw, uniform

# These are the rows of `Wear.tables`. The residual life follows, in one row for each age.
_REPAIR, _RESIDUAL_REPAIR, _RESIDUAL_LIFE = range(3)
_IN_REPAIR, _IN_PM = float(Activity.REPAIR), float(Activity.PM)
_NO_ROW = (0.0, 0.0, 0.0, 0.0, 0.0)  # Numba cannot make an array of an empty list of rows.


class Wear(NamedTuple):
    """These arrays describe the failures, repairs and PM of units that are alike."""

    fleet: int
    units: Ints
    streams: Ints
    stagger: Floats  # Each unit's PM falls due when this share of its period has passed.
    ageing: int
    shape: Floats  # The Weibull parameters are by the fleet's age and the PM plan.
    scale: Floats
    availability: Floats  # This is the long-run availability under renewal, by age.
    tables: Floats
    per_year: Ints  # These are the PM stops a year, by plan and level.
    pm_hours: Floats  # This and the share of age that a stop removes are by level.
    age_removed: Floats
    year_hours: float


@compiled
def stationary(wear: Wear, keys: Keys, ages: Ints, hours: float) -> Floats:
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
            draws = 2
            while start < hours:
                rows.append((float(window), float(unit), _IN_REPAIR, start, end))
                u = uniform(lives, draws)
                start = end + failure_age(0.0, wear.shape[age, 0], wear.scale[age, 0], u)
                end = start + draw(wear.tables, _REPAIR, uniform(repairs, draws))
                draws += 1
    return np.array(rows)[1:]


@compiled
def through_the_year(
    wear: Wear, keys: Keys, ages: Ints, plans: Ints, opens: Floats, hours: float
) -> Floats:
    """Simulate each unit's maintenance year up to the window's end, under minimal repair.

    A PM that falls due during another stop follows it, so that their hours add up. Failures are the
    points of a unit-rate Poisson process on the scale of the cumulative hazard.
    """
    rows = [_NO_ROW]
    done, due = np.zeros(3, np.int64), np.zeros(3)
    tables, removed, year_hours = wear.tables, wear.age_removed, wear.year_hours
    for window in range(len(keys)):
        plan, begin = plans[window], opens[window]
        per_year = wear.per_year[plan]
        shape, scale = wear.shape[ages[window], plan], wear.scale[ages[window], plan]
        for member, unit in enumerate(wear.units):
            lives = child(child(keys[window], streams.LIVES), wear.streams[member])
            repairs = child(child(keys[window], streams.REPAIRS), wear.streams[member])
            stagger = wear.stagger[member]
            for level in range(3):
                done[level] = 0
                due[level] = pm_due(0, per_year[level], stagger, year_hours)
            now = age = age_at_pm = 0.0
            failures = 0
            hazard = -math.log(uniform(lives, 0))  # It next fails at this cumulative hazard.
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
                    due[level] = pm_due(done[level], per_year[level], stagger, year_hours)
                    if wear.ageing != ADJUSTED:
                        age_at_pm = age_after_pm(wear.ageing, age, age_at_pm, removed[level])
                        hazard += (age_at_pm / scale) ** shape - (age / scale) ** shape
                        age, fails_at = age_at_pm, scale * max(hazard, 0.0) ** (1 / shape)
                if now > begin:
                    rows.append((float(window), float(unit), cause, start - begin, now - begin))
    return np.array(rows)[1:]
