"""An outage is a time in which a unit is in repair or in preventive maintenance (PM).

Units fail on their up time, whether they work or wait, so outages do not depend on the flow of
containers. They are drawn here, once, and played to either engine.
"""

import numpy as np

from quaysim.base.arrays import Ints
from quaysim.sim import streams
from quaysim.sim.ageing import RENEWAL
from quaysim.sim.clock import HOUR
from quaysim.sim.conditions import Codes
from quaysim.sim.plant import ageing_of, life_under, plant_of, stagger
from quaysim.sim.streams import Keys, quantile_table
from quaysim.sim.windows.histories import Wear, stationary, through_the_year
from quaysim.terminal.maintenance import PLANS, YEAR_HOURS, renewal_availability
from quaysim.terminal.nodes import AGES, PM_LEVELS, PM_NODES, STATES
from quaysim.terminal.study.schema import Study

#: Stops are rows of (window, unit, cause, start, end), in ticks from the start of the warm-up.
Stops = Ints


def wear_of(study: Study, paired: bool = False) -> list[Wear]:
    """Return the reliability data of each kind of unit, in the order of the units' numbers."""
    ageing = ageing_of(study)
    plant = plant_of(study, paired=paired)
    wears = []
    for index, fleet in enumerate(study.fleets.values()):
        units, first = np.flatnonzero(plant.fleets == index), 0
        for kind in fleet.kinds:
            members = slice(first, first + kind.count)
            first += kind.count
            repair, lives = kind.laws.repair.law, [kind.life(age) for age in AGES]
            laws = [[life_under(study, life, plan.per_year) for plan in PLANS] for life in lives]
            tables = [quantile_table(repair.quantile, repair.mean)]
            if ageing == RENEWAL:
                tables.append(quantile_table(repair.residual_quantile))
                tables += [quantile_table(life.residual_quantile) for life in lives]
            wear = Wear(
                fleet=index,
                units=units[members],
                streams=plant.streams[units[members]],
                stagger=stagger(fleet.count)[members],
                ageing=ageing,
                shape=np.array([[law.shape for law in row] for row in laws]),
                scale=np.array([[law.scale for law in row] for row in laws]),
                availability=np.array([renewal_availability(life, repair.mean) for life in lives]),
                tables=np.array(tables),
                per_year=np.array([list(plan.per_year.values()) for plan in PLANS]),
                pm_hours=np.array([kind.laws.pm_hours[level] for level in PM_LEVELS]),
                age_removed=np.array(list(study.maintenance.age_removed.values())),
                year_hours=YEAR_HOURS,
            )
            wears.append(wear)
    return wears


def plan_numbers(codes: Codes) -> Ints:
    """Return the position of each window's PM plan in `PLANS`."""
    sizes = [len(STATES[node]) for node in PM_NODES]
    return np.ravel_multi_index([codes[node] for node in PM_NODES], sizes)


def draw_outages(
    wear: Wear, keys: Keys, ages: Ints, codes: Codes, warmup_hours: float, window_hours: float
) -> Stops:
    """Return these units' outages in each window and its warm-up. A unit's never overlap."""
    hours = warmup_hours + window_hours
    if wear.ageing == RENEWAL:
        rows = stationary(wear, keys, ages, hours)
    else:
        opens = streams.uniforms(keys, streams.MOMENT, 1)[:, 0] * YEAR_HOURS - warmup_hours
        rows = through_the_year(wear, keys, ages, plan_numbers(codes), opens, hours)
    rows[:, 3:] = np.rint(np.clip(rows[:, 3:], 0, hours) * HOUR)
    return rows[rows[:, 3] < rows[:, 4]].astype(np.int64)
