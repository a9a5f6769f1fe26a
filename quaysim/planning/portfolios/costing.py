"""Plans are costed in timelines, under each model of ageing, on common random numbers."""

import dataclasses
import functools
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import pandas as pd

from quaysim.planning.portfolios.fleet_plans import FleetPlans
from quaysim.runtime.replications import run_replications
from quaysim.runtime.workers import Pool, Progress
from quaysim.sim.timeline.estimates import ratios
from quaysim.sim.timeline.replication import replicate
from quaysim.sim.timeline.setting import Setting
from quaysim.terminal.maintenance import YEAR_HOURS
from quaysim.terminal.nodes import FLEETS
from quaysim.terminal.study.loading import load_study


class PlanCase(NamedTuple):
    """This says what a timeline simulates. Without calls it is quick, and still has every stop."""

    plans: FleetPlans
    ageing: str
    has_calls: bool = True


class Costing:
    """This simulates each replication of a case when it is first needed, and keeps its totals."""

    def __init__(self, setting: Setting, pool: Pool, progress: Progress) -> None:
        self.study = setting.study
        simulate = functools.partial(_simulate_case, setting)
        self._run = functools.partial(run_replications, pool, simulate, progress=progress)
        self._totals: dict[tuple[PlanCase, int], pd.DataFrame] = {}

    def totals(self, cases: Sequence[PlanCase], replications: int) -> list[pd.DataFrame]:
        """Return the totals of each run as `timeline` has them, by case and then by replication."""
        numbers = range(1, replications + 1)
        self._totals.update(self._run(cases, numbers, finished=self._totals))
        return [self._totals[case, number] for case in cases for number in numbers]

    def yearly(self, cases: Iterable[PlanCase], replications: int = 1) -> pd.DataFrame:
        """Return each run's hours and costs a year, and each fleet's share of time down."""
        totals = pd.DataFrame([run.sum() for run in self.totals(list(cases), replications)])
        figures = {n: r.numerator / r.denominator for n, r in ratios(self.study, totals).items()}
        table = pd.DataFrame({f"{f}_down": 1 - figures[f"availability.{f}"] for f in FLEETS})
        for stop in ("pm_hours", "repair_hours"):
            columns = [f"{fleet}_{stop}" for fleet in FLEETS]
            table[columns] = (totals[columns] * YEAR_HOURS).div(totals["hours"], axis="index")
            table[stop] = table[columns].sum(axis="columns")
        table = table.assign(
            pm_cost=figures["cost_per_year.pm"],
            repair_cost=figures["cost_per_year.repairs"],
            delay_cost=figures["cost_per_year.waiting"] + figures["cost_per_year.lost_work"],
        )
        return table.assign(cost=table["pm_cost"] + table["repair_cost"] + table["delay_cost"])


def _simulate_case(setting: Setting, case: PlanCase, number: int) -> pd.DataFrame:
    no_calls = {} if case.has_calls else {"timeline.calls_per_year": 0}
    changes = {"maintenance.effect": case.ageing, **no_calls}
    study = load_study(case.plans.followed_in(setting.study), changes)
    return replicate(dataclasses.replace(setting, study=study), number)
