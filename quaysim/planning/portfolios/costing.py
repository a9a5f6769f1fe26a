"""What plans cost in timelines, under each model of ageing, on common random numbers."""

import dataclasses
import functools
from collections.abc import Iterable, Sequence
from typing import NamedTuple, get_args

import numpy as np
import pandas as pd

from quaysim.planning.portfolios.fleet_plans import FleetPlans
from quaysim.runtime.windows import Progress
from quaysim.runtime.workers import Pool
from quaysim.sim.timeline.estimates import ratios
from quaysim.sim.timeline.replication import replicate
from quaysim.sim.timeline.setting import Setting
from quaysim.terminal.maintenance import YEAR_HOURS
from quaysim.terminal.nodes import FLEETS
from quaysim.terminal.study.loading import load_study
from quaysim.terminal.study.schema import Ageing, Study

AGEINGS = get_args(Ageing)


class Case(NamedTuple):
    plans: FleetPlans
    ageing: str
    calls: bool = True  # without them a timeline is quick, and still has every stop and crew


class Costing:
    """Runs each replication of a case once, and keeps its totals."""

    def __init__(self, setting: Setting, pool: Pool, progress: Progress) -> None:
        self.setting, self.pool, self.progress = setting, pool, progress
        self._totals: dict[tuple[Case, int], pd.DataFrame] = {}

    def run(self, cases: Iterable[Case], replications: int) -> None:
        wanted = dict.fromkeys((c, n) for c in cases for n in range(1, replications + 1))
        needed = [key for key in wanted if key not in self._totals]
        results = self.pool.map(functools.partial(_one, self.setting), needed, holds_gil=True)
        for key, totals in zip(needed, results, strict=True):
            self._totals[key] = totals
            self.progress(1)

    def totals(self, case: Case, replications: int) -> pd.DataFrame:
        """As `timeline` has them."""
        runs = [self._totals[case, number] for number in range(1, replications + 1)]
        return pd.concat(runs, ignore_index=True)

    def yearly(self, cases: Sequence[Case], replications: int) -> pd.DataFrame:
        """Hours and costs a year, and each fleet's share of time down, by case and replication."""
        runs = [self._totals[c, number] for c in cases for number in range(1, replications + 1)]
        totals = pd.DataFrame([run.sum() for run in runs])
        figures = {n: r.top / r.bottom for n, r in ratios(self.setting.study, totals).items()}
        hours = {
            f"{fleet}_{stop}_hours": totals[f"{fleet}_{stop}_hours"] * YEAR_HOURS / totals["hours"]
            for fleet in FLEETS
            for stop in ("pm", "repair")
        }
        return pd.DataFrame(
            {
                **hours,
                **{f"{fleet}_down": 1 - figures[f"availability.{fleet}"] for fleet in FLEETS},
                "pm_hours": np.sum([hours[f"{fleet}_pm_hours"] for fleet in FLEETS], axis=0),
                "repair_hours": np.sum(
                    [hours[f"{fleet}_repair_hours"] for fleet in FLEETS], axis=0
                ),
                "pm_cost": figures["cost_per_year.pm"],
                "repair_cost": figures["cost_per_year.repairs"],
                "delay_cost": figures["cost_per_year.waiting"] + figures["cost_per_year.lost_work"],
                "cost": figures["cost_per_year.total"],
            }
        )


def study_for(study: Study, case: Case) -> Study:
    changes = {"maintenance.effect": case.ageing}
    idle = {} if case.calls else {"timeline.calls_per_year": 0}
    return load_study(case.plans.followed_in(study), changes | idle)


def _one(setting: Setting, task: tuple[Case, int]) -> pd.DataFrame:
    case, number = task
    return replicate(dataclasses.replace(setting, study=study_for(setting.study, case)), number)
