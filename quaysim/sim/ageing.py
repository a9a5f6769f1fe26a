"""These rules say when a unit next fails, and what preventive maintenance (PM) does to its age.

Age is up time, in hours. Windows and timelines both take their rules from here.
"""

import math

from quaysim.base.compiled import compiled

RENEWAL, ADJUSTED, KIJIMA1, KIJIMA2 = range(4)


@compiled
def failure_age(age: float, shape: float, scale: float, u: float) -> float:
    """Return the age at the next failure of a unit that works at `age`, for a uniform `u`."""
    return float(scale * ((age / scale) ** shape - math.log(u)) ** (1 / shape))


@compiled
def age_after_pm(ageing: int, age: float, age_after_last_pm: float, removed: float) -> float:
    """Return the virtual age after a PM stop (Kijima 1989).

    Type I removes a share of the age gained since the last stop, and type II a share of all of it.
    """
    if ageing == KIJIMA1:
        return age - removed * (age - age_after_last_pm)
    if ageing == KIJIMA2:
        return age - removed * age
    return age


@compiled
def pm_due(number: int, per_year: int, stagger: float, year_hours: float) -> float:
    """Return the hour at which a unit's PM stop `number` at one level falls due."""
    return (number + stagger) * year_hours / per_year if per_year else math.inf
