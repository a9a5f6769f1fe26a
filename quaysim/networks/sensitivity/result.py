"""A sensitivity analysis says which nodes and CPT entries move the probability of a target."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path

import pandas as pd

from quaysim.results.result import Plot, Result
from quaysim.results.tables import write_tables

_NOTABLE_GAP = 0.01


@dataclass(frozen=True, eq=False)
class Sensitivity(Result):
    """This is the result of `quaysim.sensitivity`.

    In the first three tables, the column `network` is "expert" or "calibrated".

    Attributes:
        target: The `node` and `state` that are explained, and its probability in each network.
        nodes: For every other node, the `do_lowest` and `do_highest` probability of the target when
            the node is set by intervention, and their `do_swing`, by which the rows are ranked.
            `lowest`, `highest`, `swing` and the mutual information are for the node as evidence.
            The tornado shows each `input`.
        entries: The CPT entries with the steepest `slope` of the target's probability.
        analyses: The thesis's analyses, which take evidence and do not intervene: each node's
            expected `level` (low 1, medium 2, high 3) by `analysis` and `scenario`, and its change
            on the analysis's baseline.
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
            inputs = rows[rows["input"]]
            for row in inputs[inputs["do_swing"] >= 0.001].head(1).itertuples():
                sentences[-1] += (
                    f" Of the inputs, setting {row.node} moves it most: from {row.do_lowest:.3f} "
                    f"({row.do_lowest_state}) to {row.do_highest:.3f} ({row.do_highest_state})."
                )
            gaps = inputs.assign(gap=(inputs["swing"] - inputs["do_swing"]).abs())
            for row in gaps[gaps["gap"] >= _NOTABLE_GAP].nlargest(1, "gap").itertuples():
                sentences[-1] += (
                    f" Evidence misleads most about {row.node}, since it also tells of that node's "
                    f"causes: seeing it moves the probability over a range of {row.swing:.3f}, and "
                    f"setting it over {row.do_swing:.3f}."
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
