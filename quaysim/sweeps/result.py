"""This is the result of an experiment."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from quaysim.base.statistics import CONFIDENCE
from quaysim.results.files import write_text
from quaysim.results.result import Plot, Result
from quaysim.results.tables import write_table
from quaysim.sweeps.analysis import ExperimentTables
from quaysim.sweeps.findings import conclusions


@dataclass(frozen=True, eq=False)
class Experiment(ExperimentTables, Result):
    """This holds the runs of an experiment and their comparison. A table that does not apply is empty.

    Attributes:
        study: The study as it was run. Its `experiment` table repeats the whole experiment.
        runs: A row for each case and replication: `case`, the varied keys, `replication` and the
            measures, which are empty for a run that failed.
        estimates: A row for each measure and case: the `mean` from `low` to `high`, the paired
            `difference` from the baseline with its own interval, and whether it is `among_best`.
        verdicts: For check and calibrate, the share of cases in which each expert row got each
            verdict and each basis, as in `basis_definition` and `support_reading`, and in a sample
            the input that it is `decided_by`.
        audits: For check and calibrate, each row's verdict in each run, with its `basis` or `support`.
        influences: In a sample, the share of each measure's variance that each input explains.
        failures: A row for each run that failed, with its `error`.
        baseline: The name of the case that the differences are from.
        reference: The moves an hour of the undisturbed study, against which every case's
            `total_delay` is taken. None for a timeline.
        measures: Those that are printed and drawn.
        notes: Reasons for care, which were also issued as warnings, and which end the `findings`.
    """

    _kind = "experiment"

    @cached_property
    def findings(self) -> list[str]:
        return [*conclusions(self), *self.notes]

    def summary(self) -> dict[str, Any]:
        return {
            "job": self.study.experiment.job,
            "findings": self.findings,
            "notes": self.notes,
            "baseline": self.baseline,
            "reference_moves_per_hour": self.reference,
            "confidence": CONFIDENCE,
            "estimates": self.estimates[self.estimates["measure"].isin(self.measures)],
            "verdicts": self.verdicts,
            "failures": self.failures,
        }

    def _plots(self) -> dict[str, Plot]:
        from quaysim.sweeps.report import plots_of  # This loads Matplotlib.

        return plots_of(self)

    def _write_files(self, folder: Path, svg_figures: Mapping[str, bytes]) -> None:
        from quaysim.sweeps.report import report_page

        for name, table in self.tables.items():
            if not table.empty:
                write_table(folder / f"{name}.csv", table)
        write_text(folder / "report.html", report_page(self, svg_figures))

    def __repr__(self) -> str:
        plan, cases = self.study.experiment, len(self._design.cases)
        return f"<Experiment: {plan.job}, {cases:,} cases, {plan.replications:,} replications>"
