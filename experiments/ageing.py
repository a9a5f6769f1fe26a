"""Does the thesis's availability formula hold in simulated years, under each model of ageing?"""

from pathlib import Path

import quaysim
from quaysim.bn.availability import planned_life
from quaysim.networks.sensitivity.maintenance import PORTFOLIOS
from quaysim.terminal.maintenance import Plan, expected_year

STUDY = Path(__file__).with_suffix(".toml")


def formula(study: quaysim.Study, plan: Plan) -> dict[str, float]:
    """For mid-aged units, at the mean repair time."""
    return {
        name: float(
            expected_year(
                *planned_life(study, name, fleet.kinds[0], {**plan.given, f"{name}_age": "mid"}),
                fleet.repair.law.mean,
            ).availability
        )
        for name, fleet in study.fleets.items()
    }


def simulated(effect: str, plan: Plan, units: int) -> dict[str, float]:
    """One year of one case, with fewer units, for the tests."""
    settings = {"maintenance.effect": effect} | {f"{f}.count": units for f in ("qc", "ht", "yc")}
    year = quaysim.timeline(quaysim.load_study(STUDY, settings), given=plan.given)
    return year.summary["availability"]


if __name__ == "__main__":
    result = quaysim.experiment(STUDY, out="out/ageing", progress=True)
    rows = result.estimates[result.estimates["measure"].isin(result.measures)]
    rows = rows.assign(plan=rows["case"].str.partition(",")[0])
    table = rows.pivot(index=["measure", "plan"], columns="maintenance.effect", values="mean")
    expected = {plan.name: formula(result.study, plan) for plan in PORTFOLIOS}
    table["formula"] = [expected[plan][measure[-2:]] for measure, plan in table.index]
    print(table.round(3).to_string(), "\n\nLargest difference from the formula:")
    print(table.sub(table.pop("formula"), axis="index").abs().max().round(4).to_string())
