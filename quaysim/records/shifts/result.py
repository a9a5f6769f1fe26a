"""This is the result of observing a terminal through its records."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from quaysim.records.shifts import findings, losses
from quaysim.records.shifts.analysis import Analysis
from quaysim.records.shifts.chart import Chart, chart_of
from quaysim.records.shifts.gaps import empty_columns
from quaysim.records.shifts.hours import CAUSES
from quaysim.records.shifts.now import now_text
from quaysim.records.shifts.table import shifts_table
from quaysim.results.files import write_text
from quaysim.results.provenance import Origin
from quaysim.results.result import Plot, Result
from quaysim.results.tables import write_table, write_tables

#: These tables grow with the log, and so are written only as CSV and left out of the summary.
_LONG_TABLES = ("shifts", "losses", "calls")
TABLES = (*_LONG_TABLES, "causes", "weeks", "cranes", "empty")
_WORST_ROWS = 8


@dataclass(frozen=True, eq=False)
class Observation(Result):
    """This holds what `quaysim.observe` found in a terminal's records.

    The tables from `weeks` to `calls` have `moves` by the time of the lift; the `worked_hours` in
    which cranes had a vessel; the `lost_hours` of those; and the hours of each cause, which add up
    to them. A cause that these records could not have shown is empty.

    Attributes:
        shifts: A row for each shift, with the columns of a timeline's `shifts` and then your own.
        causes: By `cause`, whether a record `explained` it, its crane `hours`, their `share` of all
            that were lost, and its `meaning`.
        weeks: The hours of each `week`, which is named by its Monday.
        cranes: The hours of each quay `crane`.
        losses: The hours of each worked shift, by its `start`.
        calls: The hours of each call of a `vessel`, from its `first_lift` to its `last_lift`.
        empty: Each `column` of `shifts` that the records leave empty, in how many `shifts`, and the
            `reason`.
        pace: The containers a crane hour against which the losses are measured.
        now: The text of now.toml, the terminal's state at the last move, as `forecast` takes it.
        findings: The same in sentences.
    """

    _kind = "observation"

    shifts: pd.DataFrame = field(repr=False)
    causes: pd.DataFrame
    weeks: pd.DataFrame = field(repr=False)
    cranes: pd.DataFrame = field(repr=False)
    losses: pd.DataFrame = field(repr=False)
    calls: pd.DataFrame = field(repr=False)
    empty: pd.DataFrame = field(repr=False)
    pace: float
    now: str = field(repr=False)
    findings: list[str] = field()  # Otherwise the inherited property would become its default.
    _chart: Chart = field(repr=False, kw_only=True)
    _sources: list[str] = field(repr=False, kw_only=True)
    _own_cranes: bool = field(repr=False, kw_only=True)

    def summary(self) -> dict[str, Any]:
        """Return what ``--json`` prints: all but the long tables and the state."""
        return {k: v for k, v in super().summary().items() if k not in (*_LONG_TABLES, "now")}

    def _plots(self) -> dict[str, Plot]:
        from quaysim.records.shifts import figures  # This loads Matplotlib.

        plots: dict[str, Plot] = {
            "causes": partial(figures.causes, self.causes),
            "period": partial(figures.period, self._chart),
        }
        if len(self.weeks) > 1:
            plots["weeks"] = partial(figures.weeks, self.weeks)
        return plots

    def _write_files(self, folder: Path, svg_figures: Mapping[str, bytes]) -> None:
        from quaysim.results.pages import render  # This loads Jinja.

        tables = self.tables
        for name in _LONG_TABLES:
            write_table(folder / f"{name}.csv", tables.pop(name))
        write_tables(folder, tables)
        write_text(folder / "now.toml", self.now)
        page = render(
            __package__,
            "shifts.html",
            svg_figures,
            result=self,
            has_own_section=findings.CANNOT_GIVE,
            causes=[cause for cause in CAUSES if self.losses[f"{cause}_hours"].abs().max() >= 0.05],
            worst_shifts=self.losses.nlargest(_WORST_ROWS, "lost_hours"),
            worst_calls=self.calls.nlargest(_WORST_ROWS, "lost_hours"),
            empty=self.empty.groupby(["reason", "shifts"], sort=False)["column"].agg(list).items(),
        )
        write_text(folder / "report.html", page)


def observation_of(analysis: Analysis, origin: Origin) -> Observation:
    records, shifts = analysis.records, shifts_table(analysis)
    by_shift, by_call = losses.by_shift(analysis), losses.by_call(analysis)
    empty = empty_columns(shifts, analysis)
    files = (records.log, records.outages, records.skies, records.berthings)
    return Observation(
        shifts=shifts,
        causes=losses.by_cause(analysis),
        weeks=losses.by_week(analysis),
        cranes=losses.by_crane(analysis),
        losses=by_shift,
        calls=by_call,
        empty=empty,
        pace=analysis.pace.reference_rate,
        now=now_text(analysis),
        findings=[
            *findings.of_losses(analysis, by_shift, by_call),
            *findings.of_basis(analysis, shifts),
            *findings.of_empty_columns(empty, shifts),
        ],
        _chart=chart_of(analysis),
        _sources=[Path(file.source).name for file in files if file and file.source],
        _own_cranes=analysis.own_cranes,
        _origin=origin,
    )
