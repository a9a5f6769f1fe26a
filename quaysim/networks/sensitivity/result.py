"""A sensitivity analysis says which nodes and CPT entries move the probability of a target."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path

import pandas as pd

from quaysim.results.result import Plot, Result
from quaysim.results.tables import write_tables


@dataclass(frozen=True, eq=False)
class Sensitivity(Result):
    """This is the result of `quaysim.sensitivity`.

    In the first three tables, the column `network` is "expert" or "calibrated".

    Attributes:
        target: The `node` and `state` that are explained, and its probability in each network.
        nodes: For every other node, the `lowest` and `highest` probability of the target over its
            states, their `swing`, and the mutual information. The tornado shows each `input`.
        entries: The CPT entries with the steepest `slope` of the target's probability.
        analyses: The thesis's analyses: each node's expected `level` (low 1, medium 2, high 3) by
            `analysis` and `scenario`, and its change on the analysis's baseline.
        portfolios: An average unit's year under the 15 published plans. Empty for another subject.
        ages: The base model's availability by age. Empty for another subject.
    """

    _kind = "sensitivity"

    target: dict[str, str | float]
    nodes: pd.DataFrame
    entries: pd.DataFrame
    analyses: pd.DataFrame
    portfolios: pd.DataFrame
    ages: pd.DataFrame

    @cached_property
    def findings(self) -> list[str]:
        event, sentences = f"P({self.target['node']}={self.target['state']})", []
        for name, rows in self.nodes.groupby("network", sort=False):
            sentences.append(f"In the {name} network, {event} is {self.target[str(name)]:.3f}.")
            for row in rows[rows["input"] & (rows["swing"] >= 0.001)].head(1).itertuples():
                sentences[-1] += (
                    f" Of the inputs, evidence on {row.node} moves it most: from {row.lowest:.3f} "
                    f"({row.lowest_state}) to {row.highest:.3f} ({row.highest_state})."
                )
        return sentences

    def _plots(self) -> dict[str, Plot]:
        from quaysim.networks.sensitivity import figures  # This loads Matplotlib.

        plots: dict[str, Plot] = {
            "tornado": partial(figures.tornado, self.nodes, self.target),
            "information": partial(figures.information, self.nodes, self.target),
        }
        for name, rows in self.analyses.groupby("analysis"):
            plots[str(name)] = partial(figures.analysis, rows)
        if not self.entries.empty:
            plots["entries"] = partial(figures.entries, self.entries, self.target)
        if not self.portfolios.empty:
            plots["downtime"] = partial(figures.downtime, self.portfolios)
            plots["weibull"] = partial(figures.lives, self.ages)
            plots["availability_by_age"] = partial(figures.availability_by_age, self.ages)
        return plots

    def _write_files(self, folder: Path, svg_figures: Mapping[str, bytes]) -> None:
        write_tables(folder, {name: rows for name, rows in self.tables.items() if not rows.empty})
