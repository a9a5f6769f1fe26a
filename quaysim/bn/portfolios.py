"""The thesis's maintenance tables: its 15 portfolios, and availability by age."""

import itertools

import pandas as pd

from quaysim.bn.as_run import iterated_availability
from quaysim.bn.availability import planned_life, soft_states
from quaysim.terminal import nodes
from quaysim.terminal.maintenance import YEAR_HOURS, Plan, expected_year, renewal_availability
from quaysim.terminal.published import AVAILABILITY_LIMITS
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
    rows = []
    for (name, fleet), plan in itertools.product(study.fleets.items(), PORTFOLIOS):
        mtbf = availability = 0.0
        repairs = fleet.repair.law.nodes()
        for age, share in study.priors[f"{name}_age"].items():
            life, pm_hours = planned_life(study, name, {**plan.given, f"{name}_age": age})
            if study.network.reading == "as-run":
                by_repair = iterated_availability(life, pm_hours, repairs)
            else:
                by_repair = expected_year(life, pm_hours, repairs).availability
            mtbf += share * life.mean
            availability += share * by_repair.mean()
        rows.append(
            {
                "fleet": name,
                "plan": plan.name,
                "e_eta": plan.effect("scale_effect"),
                "e_beta": plan.effect("shape_effect"),
                "mtbf_hours": mtbf,
                "mttr_hours": fleet.repair.law.mean,
                "planned_hours": pm_hours,
                "unplanned_hours": (1 - availability) * YEAR_HOURS - pm_hours,
                "availability": availability,
            }
        )
    return pd.DataFrame(rows)


def age_table(study: Study) -> pd.DataFrame:
    """The base model's availability by age, and the chances of its states."""
    rows = []
    for name, fleet in study.fleets.items():
        lower, upper = AVAILABILITY_LIMITS["base"][name]
        for age in nodes.AGES:
            life = fleet.life.law(age)
            availability = renewal_availability(life, fleet.repair.law.nodes())
            states = soft_states(availability, (lower, upper))
            rows.append(
                {
                    "fleet": name,
                    "age": age,
                    "shape": life.shape,
                    "scale_hours": life.scale,
                    "mtbf_hours": life.mean,
                    "availability": availability.mean(),
                    **dict(zip(nodes.FALLING, states, strict=True)),
                }
            )
    return pd.DataFrame(rows)
