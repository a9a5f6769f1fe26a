"""How a unit ages: when it next fails, and what preventive maintenance does to it.

Age is up time, in hours. Windows and timelines both take their rules from here.
"""

import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from quaysim.base.arrays import Floats
from quaysim.base.compiled import compiled
from quaysim.terminal.laws import Weibull
from quaysim.terminal.maintenance import YEAR_HOURS
from quaysim.terminal.study.schema import Study

RENEWAL, ADJUSTED, KIJIMA1, KIJIMA2 = range(4)
_EFFECTS = {"adjusted-weibull": ADJUSTED, "kijima1": KIJIMA1, "kijima2": KIJIMA2}


def ageing_of(study: Study) -> int:
    return RENEWAL if study.network.model == "base" else _EFFECTS[study.maintenance.effect]


def life_under(study: Study, life: Weibull, per_year: Mapping[str, float]) -> Weibull:
    """The law by which a unit fails. Only the thesis's formula lets the plan change the law."""
    return (
        study.maintenance.effects.adjust(life, per_year) if ageing_of(study) == ADJUSTED else life
    )


@compiled
def failure_age(age: float, shape: float, scale: float, u: float) -> float:
    """The age at the next failure of a unit that works at `age`, for a uniform number `u`."""
    return float(scale * ((age / scale) ** shape - math.log(u)) ** (1 / shape))


@compiled
def age_after_pm(ageing: int, age: float, age_after_last_pm: float, removed: float) -> float:
    """Kijima (1989): type I removes a share of the age gained since the last PM, type II of all."""
    if ageing == KIJIMA1:
        return age - removed * (age - age_after_last_pm)
    if ageing == KIJIMA2:
        return age - removed * age
    return age


def stagger(members: ArrayLike, count: int) -> Floats:
    """Spread a fleet's units evenly over a period: the share of it at which each has its turn."""
    return np.asarray((np.asarray(members) + 0.5) / count)


@compiled
def pm_due(number: int, per_year: int, stagger: float) -> float:
    """The hour of a unit's PM stop `number` at one level."""
    return (number + stagger) * YEAR_HOURS / per_year if per_year else math.inf
