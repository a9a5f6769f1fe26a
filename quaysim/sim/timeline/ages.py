"""No operator knows a unit's virtual age, so a future takes the one that its calendar leads to."""

import numpy as np

from quaysim.base.arrays import Floats
from quaysim.sim.ageing import ADJUSTED, RENEWAL, age_after_pm
from quaysim.sim.plant import ageing_of
from quaysim.sim.timeline.maintenance import UnitPlan
from quaysim.terminal.maintenance import YEAR_HOURS
from quaysim.terminal.study.schema import Study

_STEP_HOURS = YEAR_HOURS / 24  # The hazard counts as constant over at most so long.


def ages_at(study: Study, plan: UnitPlan, hours: Floats, numbers: Floats) -> Floats:
    """Return a unit's age at these hours of its calendar. Only renewal uses the uniform `numbers`."""
    ageing, regime = ageing_of(study), plan.regime
    if ageing == RENEWAL:  # After many renewals, the age is distributed as the life that is left.
        return np.minimum(regime.life.residual_quantile(numbers), hours * regime.wear)
    if ageing == ADJUSTED:
        hours = (hours - plan.year_ends) % YEAR_HOURS
    times, ages = _expected_course(study, plan, float(hours.max()))
    return np.asarray(np.interp(hours, times, ages) * regime.wear)


def _expected_course(study: Study, plan: UnitPlan, end: float) -> tuple[list[float], list[float]]:
    """Follow a new unit's age in hours of service through its PM stops and its expected repairs."""
    regime, ageing = plan.regime, ageing_of(study)
    shape, scale = regime.life.shape, regime.life_in_service.scale
    steps = [(hour, "") for hour in np.arange(_STEP_HOURS, end + _STEP_HOURS, _STEP_HOURS).tolist()]
    for level, count in regime.per_year.items() if ageing != ADJUSTED else ():
        stops = np.arange(plan.stagger, end / YEAR_HOURS * count) * YEAR_HOURS / (count or 1)
        steps += [(hour, level) for hour in stops.tolist()]
    open_share = max(1 - regime.pm_hours_per_year / YEAR_HOURS, 0)
    repair_hours = regime.kind.laws.repair.law.mean
    times, ages, after_pm = [0.0], [0.0], 0.0
    for hour, level in sorted(steps):
        age, open_hours = ages[-1], (hour - times[-1]) * open_share
        if open_hours:
            failures = ((age + open_hours) / scale) ** shape - (age / scale) ** shape
            age += open_hours / (1 + failures * repair_hours / open_hours)
        times.append(hour)
        ages.append(age)
        if level:
            after_pm = age_after_pm(ageing, age, after_pm, study.maintenance.age_removed[level])
            times.append(hour)
            ages.append(after_pm)
    return times, ages
