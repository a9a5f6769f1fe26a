"""These are the results of fitting a study to a move log, and of judging a study by one."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import pandas as pd

from quaysim.records.moves.findings import CLOSE_DISTANCE, MOVE_COUNTS, with_verdicts
from quaysim.records.moves.roster import GRID_MINUTES, Roster
from quaysim.records.moves.validation import MEANINGS
from quaysim.records.values import StudyFit, marked_study
from quaysim.results.files import write_text
from quaysim.results.folder import STUDY
from quaysim.results.result import Plot, Result
from quaysim.terminal.study.loading import load_study
from quaysim.terminal.study.schema import Study

_STUDY_HEADING = """\
# A study fitted to a move log. Each value that the log bears on is marked "measured", "fitted" or
# "assumed", with its range. The others are as they were, and no move log can tell them.
# The table "provenance" says what the study was fitted to, and how well.
"""


@dataclass(frozen=True, eq=False)
class MoveFit(StudyFit):
    """This holds a study that `quaysim.fit_moves` has fitted to a move log.

    Attributes:
        study: The fitted study. Its `experiment.ranges` has the ranges.
        moves: How many the log has: `discharge`, `load` and `landside`.
        rates: By `rate`, its `value` and `unit`, and its `denominator` with what that is `over`.
        values: By study `key`, its `value`; its `source`, which is measured, fitted or assumed; its
            range from `low` to `high`; and a `note`.
        measures: The measures of `validate` that the fit used.
        misfit: About 1 if the log differs from the fitted replays only by chance.
        timeline_check: For an ordinary log with enough `calls`, their `real` gross crane rate, and the
            `simulated` one of the study's timelines, with 95% of those from `low` to `high`. Else None.
        notes: What the log cannot tell. These sentences are among the `findings` too.
    """

    _kind = "moves"

    study: Study = field(repr=False)
    moves: dict[str, int]
    rates: pd.DataFrame
    values: pd.DataFrame
    measures: list[str]
    misfit: float
    notes: list[str]
    timeline_check: dict[str, float] | None = None

    @cached_property
    def findings(self) -> list[str]:
        return [f"The log has {MOVE_COUNTS.format(**self.moves)}.", *self.notes]

    def summary(self) -> dict[str, Any]:
        """Return what ``--json`` prints: all but the study, with the tables' rows by name."""
        return {name: value for name, value in super().summary().items() if name != "study"} | {
            "rates": self.rates.set_index("rate").to_dict("index"),
            "values": self.values.set_index("key").to_dict("index"),
        }

    def _write_files(self, folder: Path, svg_figures: Mapping[str, bytes]) -> None:
        super()._write_files(folder, svg_figures)
        write_text(folder / STUDY, marked_study(self.study, self.values, _STUDY_HEADING))


@dataclass(frozen=True, eq=False)
class Validation(Result):
    """This holds a move log beside its replays by `quaysim.validate`. A band holds 95% of them.

    Attributes:
        replications: How many times the log's period was simulated.
        measures: By `measure`: its count `n`, `real_mean`, and `simulated_mean` with its band from
            `simulated_low` to `simulated_high`; the Kolmogorov-Smirnov distance `ks`, and
            `ks_chance`, which 95% of the replays themselves stay within; and whether it is `fitted`,
            which means that `fit_moves` would use it.
        distributions: By `measure` and `value`, its share: `real`, and `simulated` with its band.
        queues: The mean minutes from quay to stack, by the vehicles `ahead` for the same yard crane.
        findings: The same in sentences.
        study: The study that was judged, with this validation added to its `provenance`.
        timeline_check: As in `MoveFit`.
    """

    _kind = "validation"

    replications: int
    measures: pd.DataFrame
    distributions: pd.DataFrame = field(repr=False)
    queues: pd.DataFrame
    findings: list[str] = field()  # Otherwise the inherited property would become its default.
    study: Study = field(default_factory=load_study, repr=False)
    timeline_check: dict[str, float] | None = None
    _roster: Roster | None = field(default=None, repr=False, kw_only=True)
    _circumstances: str = field(default="", repr=False, kw_only=True)
    _log_description: str = field(default="", repr=False, kw_only=True)

    def summary(self) -> dict[str, Any]:
        """Return what ``--json`` prints: all but the study and the distributions, with measures by name."""
        summary = super().summary()
        del summary["distributions"], summary["study"]
        return summary | {"measures": self.measures.set_index("measure").to_dict("index")}

    def _plots(self) -> dict[str, Plot]:
        from quaysim.records.moves import figures  # This loads Matplotlib.

        plots: dict[str, Plot] = {}
        if self._roster:
            plots["roster"] = partial(figures.units_on_duty, self._roster)
        for name, rows in (("fitted", "n > 0 and fitted"), ("others", "n > 0 and not fitted")):
            if len(measures := self.measures.query(rows)):
                plots[name] = partial(figures.distributions, measures, self.distributions)
        if len(self.queues) > 1:
            plots["queues"] = partial(figures.legs_by_queue, self.queues)
        return plots

    def _write_files(self, folder: Path, svg_figures: Mapping[str, bytes]) -> None:
        from quaysim.results.pages import render  # This loads Jinja.

        super()._write_files(folder, svg_figures)
        page = render(
            __package__,
            "validation.html",
            svg_figures,
            validation=self,
            rows=with_verdicts(self.measures).to_dict("records"),
            meanings=MEANINGS,
            close_distance=CLOSE_DISTANCE,
            grid_minutes=GRID_MINUTES,
        )
        write_text(folder / "report.html", page)
