"""This is the result of fitting a study to a list of calls."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from quaysim.records.calls import check
from quaysim.records.calls.findings import weather_name
from quaysim.records.calls.stops import LONGEST_CLOSURE_HOURS
from quaysim.records.values import StudyFit, marked_study, with_range_texts
from quaysim.results.files import write_text
from quaysim.results.folder import STUDY
from quaysim.results.result import Plot
from quaysim.terminal.study.schema import Study

_STUDY_HEADING = """\
# A study fitted to a list of calls. Each value that the list bears on is marked "measured", "fitted"
# or "assumed", with its range. The others are as they were, and no list of calls can tell them.
"""


@dataclass(frozen=True, eq=False)
class CallFit(StudyFit):
    """This holds a study that `quaysim.fit_calls` has fitted to a list of calls.

    The study is fitted to the whole list. The tables from `check` to `occupancy` judge a second fit,
    which never saw the latest calls, by its replays of them. `low` and `high` are the ends of a 95%
    interval unless stated otherwise.

    Attributes:
        study: The fitted study. Its `experiment.ranges` has the ranges.
        values: By study `key`, its `value`; its `source`, which is measured, fitted or assumed; its
            range from `low` to `high`; and a `note`.
        weather: By `node` and `state`, the `calls` that had some; the share by which the median
            call's stay is `longer` if wholly in it; the cranes' `speed`; the study's earlier
            `assumed_longer` and `assumed_speed`; and the `source` of the fitted study's speed.
        stops: The `start`, `end` and `hours` of each stop, whose `kind` is a gap, a listed closure,
            a lull or a standstill.
        check: By `figure`, its `value`: the mean absolute `error_hours` of the replays' median, the
            `line_error_hours` of a straight line on moves, and their `error_ratio`; the `coverage`
            of the 80% interval; and the real and simulated berth occupancy and mean wait.
        sizes: The mean stays, the errors and the coverage in each fifth of the calls by `size`.
        stays: For each held-back call, its `real_hours` and `line_hours`, and the replays' median
            `simulated_hours` with their 80% interval from `low` to `high`.
        occupancy: The share of the time with so many `vessels` alongside: `real` and `simulated`.
        findings: The same in sentences.
    """

    _kind = "calls"

    study: Study = field(repr=False)
    values: pd.DataFrame
    weather: pd.DataFrame
    stops: pd.DataFrame = field(repr=False)
    check: pd.DataFrame
    sizes: pd.DataFrame
    stays: pd.DataFrame = field(repr=False)
    occupancy: pd.DataFrame = field(repr=False)
    findings: list[str] = field()  # Otherwise the inherited property would become its default.
    _source: str = field(default="", repr=False, kw_only=True)

    def summary(self) -> dict[str, Any]:
        """Return what ``--json`` prints: all but the study and the stays, with values by name."""
        summary = super().summary()
        del summary["study"], summary["stays"]
        return summary | {
            "values": self.values.set_index("key").to_dict("index"),
            "check": self.check.set_index("figure").to_dict("index"),
        }

    def _plots(self) -> dict[str, Plot]:
        from quaysim.records.calls import figures  # This loads Matplotlib.

        plots: dict[str, Plot] = {
            "stays": partial(figures.stays_by_size, self.stays),
            "occupancy": partial(figures.vessels_alongside, self.occupancy),
        }
        if len(estimated := self.weather.dropna(subset="speed")):
            plots["weather"] = partial(figures.weather_speeds, estimated)
        return plots

    def _write_files(self, folder: Path, svg_figures: Mapping[str, bytes]) -> None:
        from quaysim.results.pages import render  # This loads Jinja.

        super()._write_files(folder, svg_figures)
        write_text(folder / STUDY, marked_study(self.study, self.values, _STUDY_HEADING))
        page = render(
            __package__,
            "calls.html",
            svg_figures,
            fit=self,
            check=self.check.set_index("figure").to_dict("index"),
            study_values=with_range_texts(self.values).to_dict("records"),
            runs=check.RUNS,
            weather_name=weather_name,
            longest_closure_hours=LONGEST_CLOSURE_HOURS,
        )
        write_text(folder / "report.html", page)
