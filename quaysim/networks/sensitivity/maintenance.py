"""These are the thesis's maintenance tables: its 15 portfolios, and availability by age."""

import itertools

import pandas as pd

from quaysim.bn.availability import (
    converged_availability,
    maintained_availability,
    planned_life,
    renewed_availability,
    soft_states,
)
from quaysim.bn.build import iterated_availability
from quaysim.terminal import nodes
from quaysim.terminal.maintenance import YEAR_HOURS, Plan, combined_effect
from quaysim.terminal.published import PM
from quaysim.terminal.study.schema import Study

_FREQUENCIES = ("weekly", "monthly", "yearly")
PORTFOLIOS = (
    Plan(),
    *(Plan(**{level: frequency}) for level in nodes.PM_LEVELS for frequency in _FREQUENCIES),
    Plan(minor="weekly", major="yearly"),
    Plan(minor="monthly", major="yearly"),
    Plan(medium="monthly", major="yearly"),
    Plan(minor="weekly", medium="monthly"),
    Plan(minor="weekly", medium="monthly", major="yearly"),
)


def portfolio_table(study: Study) -> pd.DataFrame:
    """Return a unit's expected year under each portfolio, averaged over ages, in the study's reading."""
    cases = itertools.product(nodes.FLEETS, PORTFOLIOS)
    return pd.DataFrame([_portfolio_row(study, name, plan) for name, plan in cases])


def _portfolio_row(study: Study, name: str, plan: Plan) -> dict[str, object]:
    fleet = study.fleets[name]
    formula = iterated_availability if study.network.reading == "as-run" else converged_availability
    ages = [({**plan.given, f"{name}_age": a}, p) for a, p in study.priors[f"{name}_age"].items()]
    availability = sum(
        share * maintained_availability(study, name, given, 4000, formula).mean()
        for given, share in ages
    )
    mtbf_hours = fleet.mean(
        lambda kind: sum(p * planned_life(study, name, kind, given)[0].mean for given, p in ages)
    )
    pm_hours = float(fleet.mean(lambda kind: plan.hours(kind.laws.pm_hours)))
    return {
        "fleet": name,
        "plan": plan.name,
        "e_eta": combined_effect(PM["scale_effect"], plan.per_year),
        "e_beta": combined_effect(study.maintenance.shape_effect, plan.per_year),
        "mtbf_hours": float(mtbf_hours),
        "mttr_hours": float(fleet.mean(lambda kind: kind.laws.repair.law.mean)),
        "planned_hours": pm_hours,
        "unplanned_hours": (1 - availability) * YEAR_HOURS - pm_hours,
        "availability": availability,
    }


def age_table(study: Study) -> pd.DataFrame:
    """Return the base model's availability by age, and the probabilities of its states.

    The life distribution is the fleet's. Those of its groups count only towards the availability.
    """
    rows = []
    for (name, fleet), age in itertools.product(study.fleets.items(), nodes.AGES):
        life, availability = fleet.life.law(age), renewed_availability(fleet, age, 4000)
        limits = study.availability.base[name]
        probabilities = soft_states(availability, limits, study.availability.softness)
        states = nodes.usual_states(f"{name}_availability", len(probabilities))
        rows.append(
            {
                "fleet": name,
                "age": age,
                "shape": life.shape,
                "scale_hours": life.scale,
                "mtbf_hours": life.mean,
                "availability": availability.mean(),
                **dict(zip(states, probabilities, strict=True)),
            }
        )
    return pd.DataFrame(rows)
