"""The thesis's maintenance tables: its 15 portfolios, and availability by age."""

import itertools

import pandas as pd

from quaysim.bn.as_run import iterated_availability
from quaysim.bn.availability import (
    maintained_availability,
    planned_life,
    renewed_availability,
    soft_states,
)
from quaysim.terminal import nodes
from quaysim.terminal.maintenance import YEAR_HOURS, Plan, combined_effect
from quaysim.terminal.published import PM
from quaysim.terminal.study.schema import Study

_OFTEN = ("weekly", "monthly", "yearly")
PORTFOLIOS = (
    Plan(),
    *(Plan(**{level: often}) for level in nodes.PM_LEVELS for often in _OFTEN),
    Plan(minor="weekly", major="yearly"),
    Plan(minor="monthly", major="yearly"),
    Plan(medium="monthly", major="yearly"),
    Plan(minor="weekly", medium="monthly"),
    Plan(minor="weekly", medium="monthly", major="yearly"),
)


def portfolio_table(study: Study) -> pd.DataFrame:
    """A unit's expected year under each portfolio, averaged over ages, in the study's reading."""
    cases = itertools.product(nodes.FLEETS, PORTFOLIOS)
    return pd.DataFrame([_portfolio_row(study, name, plan) for name, plan in cases])


def _portfolio_row(study: Study, name: str, plan: Plan) -> dict[str, object]:
    fleet = study.fleets[name]
    formula = [iterated_availability] if study.network.reading == "as-run" else []
    ages = [({**plan.given, f"{name}_age": a}, p) for a, p in study.priors[f"{name}_age"].items()]
    availability = sum(
        share * maintained_availability(study, name, given, 4000, *formula).mean()
        for given, share in ages
    )
    mtbf = fleet.mean(
        lambda kind: sum(p * planned_life(study, name, kind, given)[0].mean for given, p in ages)
    )
    pm_hours = float(fleet.mean(lambda kind: plan.hours(kind.laws.pm_hours)))
    return {
        "fleet": name,
        "plan": plan.name,
        "e_eta": combined_effect(PM["scale_effect"], plan.per_year),
        "e_beta": combined_effect(study.maintenance.shape_effect, plan.per_year),
        "mtbf_hours": float(mtbf),
        "mttr_hours": float(fleet.mean(lambda kind: kind.laws.repair.law.mean)),
        "planned_hours": pm_hours,
        "unplanned_hours": (1 - availability) * YEAR_HOURS - pm_hours,
        "availability": availability,
    }


def age_table(study: Study) -> pd.DataFrame:
    """The base model's availability by age, and the chances of its states.

    The life is the fleet's own law. Its groups count towards the availability.
    """
    rows = []
    for (name, fleet), age in itertools.product(study.fleets.items(), nodes.AGES):
        life, availability = fleet.life.law(age), renewed_availability(fleet, age, 4000)
        states = soft_states(
            availability, study.availability.base[name], study.availability.softness
        )
        rows.append(
            {
                "fleet": name,
                "age": age,
                "shape": life.shape,
                "scale_hours": life.scale,
                "mtbf_hours": life.mean,
                "availability": availability.mean(),
                **dict(
                    zip(
                        nodes.usual_states(f"{name}_availability", len(states)), states, strict=True
                    )
                ),
            }
        )
    return pd.DataFrame(rows)
