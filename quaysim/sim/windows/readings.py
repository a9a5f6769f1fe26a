"""The thesis can be read in other ways than `measures` reads it, and these are their values.

A reading changes how a window is measured, and nothing that happens in it.
"""

import functools
from collections.abc import Collection, Mapping

import numpy as np

from quaysim.base.arrays import Floats
from quaysim.sim import streams
from quaysim.sim.ageing import ADJUSTED, RENEWAL
from quaysim.sim.conditions import Codes, staffed_units
from quaysim.sim.plant import ageing_of, life_under
from quaysim.sim.script import HT
from quaysim.sim.windows.histories import Wear, through_the_year
from quaysim.sim.windows.outages import plan_numbers, wear_of
from quaysim.sim.windows.variants import Variant
from quaysim.terminal.maintenance import PLANS, YEAR_HOURS, expected_year, renewal_availability
from quaysim.terminal.nodes import AGES, AVAILABILITIES, BOTH_LEGS, FLEETS, LONG_RUN
from quaysim.terminal.study.fleets import UnitKind
from quaysim.terminal.study.schema import Study

#: So many years of a unit leave a standard error of about 0.003 in its availability.
_UNIT_YEARS = 40


def reread(
    values: Mapping[str, Floats], readings: Collection[str], variant: Variant, codes: Codes
) -> dict[str, Floats]:
    """Return the values that these readings put in place of the measured ones."""
    changed = {}
    if BOTH_LEGS in readings:
        vehicles = variant.study.ht
        staffed = staffed_units(variant.study, "ht", codes) / vehicles.count
        can_drive = vehicles.weather.speed(codes) > 0
        in_service = values["ht_availability"] * staffed * can_drive * variant.size[HT]
        changed["ht_delay_loaded"] = np.minimum(values["ht_delay_loaded"] + 1 - in_service, 1)
    if LONG_RUN in readings:
        for fleet, node in zip(FLEETS, AVAILABILITIES, strict=True):
            changed[node] = long_run_availability(variant.study, fleet, codes)
    return changed


def long_run_availability(study: Study, fleet: str, codes: Codes) -> Floats:
    """Return the fleet's mean availability at each window's age, and under its PM plan."""
    plans = 0 if ageing_of(study) == RENEWAL else plan_numbers(codes)
    by_age_and_plan = _by_age_and_plan(study.model_dump_json(), fleet)
    return np.asarray(by_age_and_plan[codes[f"{fleet}_age"], plans])


@functools.lru_cache(maxsize=256)
def _by_age_and_plan(study_json: str, name: str) -> Floats:
    """Use the thesis's formulas where the simulation follows them, and else simulate the outages."""
    study = Study.model_validate_json(study_json)
    fleet, ageing = study.fleets[name], ageing_of(study)
    if ageing == RENEWAL:
        return fleet.mean(
            lambda k: [[renewal_availability(k.life(age), k.laws.repair.law.mean)] for age in AGES]
        )
    if ageing == ADJUSTED:
        return fleet.mean(functools.partial(_expected_years, study))
    wears = [wear for wear in wear_of(study) if FLEETS[wear.fleet] == name]
    return np.average(list(map(_simulated_years, wears)), 0, [len(wear.units) for wear in wears])


def _expected_years(study: Study, kind: UnitKind) -> Floats:
    availability, repair_hours = np.empty((len(AGES), len(PLANS))), kind.laws.repair.law.mean
    for age, number in np.ndindex(availability.shape):
        plan = PLANS[number]
        life = life_under(study, kind.life(AGES[age]), plan.per_year)
        year = expected_year(life, plan.hours(kind.laws.pm_hours), repair_hours)
        availability[age, number] = year.availability
    return availability


def _simulated_years(wear: Wear) -> Floats:
    one_unit = wear._replace(units=wear.units[:1], stagger=np.array([0.5]))
    keys = streams.children(streams.root_key(0, "long run"), 0, _UNIT_YEARS)
    availability, opens = np.empty((len(AGES), len(PLANS))), np.zeros(len(keys))
    for age, plan in np.ndindex(availability.shape):
        ages, plans = np.full(len(keys), age), np.full(len(keys), plan)
        outages = through_the_year(one_unit, keys, ages, plans, opens, YEAR_HOURS)
        hours_down = np.diff(outages[:, 3:].clip(0, YEAR_HOURS)).sum()
        availability[age, plan] = 1 - hours_down / (_UNIT_YEARS * YEAR_HOURS)
    return availability
