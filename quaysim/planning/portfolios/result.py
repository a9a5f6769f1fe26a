"""This is the result of ranking the plans of preventive maintenance."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property, partial
from pathlib import Path

import pandas as pd

from quaysim.planning.portfolios.findings import agreement, recommendation
from quaysim.results.files import write_text
from quaysim.results.result import Plot, Result


@dataclass(frozen=True, eq=False)
class PortfolioPlan(Result):
    """This ranks the 64 plans in the models `expert`, `calibrated`, `simulated` and your `own`.

    Attributes:
        windows: How many windows each plan's delay was simulated on.
        confidence: The confidence of the ranges of ranks, of `may_be_best` and of `may_be_safest`.
        choices: Each model's first plan by `delay` and by `cost`, with its `simulated_rank`, its
            `excess` over the simulation's first, and whether it `may_be_best`.
        plans: A row for each model and plan: `delay` as a share of time, a year's hours and costs,
            and ranks. Simulated rows are under the first of `ageings`, and also have standard
            errors, ranges of ranks and the `replications` behind their costs.
        regrets: A row for each leading `plan`, which may differ by fleet, and each `ageing`: its
            yearly `cost` from `cost_low` to `cost_high` as `timeline` gives it, its `regret` over
            the cheapest with the `regret_error`, its `worst_regret`, and whether it
            `may_be_safest`. The safest is first. These columns come from the replications that
            chose it, and so flatter it. Each comes again from fresh replications, as `fresh_cost`
            and so on, with 95% confidence intervals such as `fresh_worst_regret_low` to
            `fresh_worst_regret_high`.
        safest: The plan whose worst regret was least on the choosing replications.
        study_lines: TOML that makes a study's timelines follow that plan.
        ageings: The models of ageing that plans were judged under.
        replications: How many timelines chose among the leaders under each, and how many fresh
            ones scored them.
        years: The length of a timeline.
    """

    _kind = "portfolios"

    windows: int
    confidence: float
    choices: pd.DataFrame
    plans: pd.DataFrame
    regrets: pd.DataFrame = field(default_factory=pd.DataFrame)
    safest: str = ""
    study_lines: str = ""
    ageings: tuple[str, ...] = ()
    replications: int = 0
    years: float = 1.0

    @cached_property
    def findings(self) -> list[str]:
        advice = [] if self.regrets.empty else recommendation(self.regrets, self.plans)
        return [*advice, *agreement(self.plans, self.choices, self.confidence)]

    def _plots(self) -> dict[str, Plot]:
        from quaysim.planning.portfolios import figures  # This loads Matplotlib.

        return {
            "costs": partial(figures.costs, self.plans),
            "ranks": partial(figures.ranks, self.plans),
            "regrets": partial(figures.regrets, self.regrets),
        }

    def _write_files(self, folder: Path, svg_figures: Mapping[str, bytes]) -> None:
        super()._write_files(folder, svg_figures)
        write_text(folder / "plan.toml", self.study_lines)
