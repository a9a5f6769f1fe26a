"""This is the result of running a timeline."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from quaysim.base.errors import InputError, notify
from quaysim.base.formats import with_interval
from quaysim.base.statistics import CONFIDENCE
from quaysim.datasets.timeline.figure_data import FigureData
from quaysim.datasets.timeline.writing import table_files
from quaysim.reading.text import PathLike
from quaysim.results.folder import result_folder
from quaysim.results.result import Plot, Result, save_in
from quaysim.results.tables import write_table
from quaysim.sim.timeline.diary import Period
from quaysim.sim.timeline.replication import TABLES
from quaysim.sim.timeline.setting import false_season
from quaysim.terminal.study.schema import Study


class TimelineSummary(dict[str, Any]):
    """This dictionary can also be called, so that ``summary()`` works as on every other result."""

    def __call__(self) -> dict[str, Any]:
        return dict(self)


@dataclass(frozen=True, eq=False)
class Timeline(Result):
    """This holds the tables of a timeline. Their first column is the `replication` of a row.

    Attributes:
        study: The study as it was run.
        calls: One row a vessel: what it found on arrival, its wait, its stay and its delay by cause.
        windows: The shifts in which every berth was discharged throughout, as a windows table.
        outages: One row a failure or PM, in the form that `fit_failures` reads.
        skipped: The `line` and `reason` of each unusable row in the list of calls.
        summary: A dictionary of the run's totals and means, their confidence `intervals`, `notes` on
            how far to trust them, and the `findings`. ``summary()`` gives the same.
        shifts: One row a shift: its conditions, queues, work and delays.
        estimates: The same means as a table: `figure`, `unit`, `estimate`, `low` and `high`.
        units: One row a unit and day: its condition, and when it next failed. It needs ``units=True``.
    """

    _kind = "timeline"

    study: Study
    calls: pd.DataFrame
    windows: pd.DataFrame
    outages: pd.DataFrame
    skipped: pd.DataFrame
    summary: TimelineSummary = field()  # Without `field`, the inherited method would be a default.
    shifts: pd.DataFrame = field(default_factory=pd.DataFrame)
    estimates: pd.DataFrame = field(default_factory=pd.DataFrame)
    units: pd.DataFrame = field(default_factory=pd.DataFrame)
    _figure_data: FigureData | None = field(default=None, repr=False, kw_only=True)
    _format: str = field(default="csv", repr=False, kw_only=True)
    _holds_tables: bool = field(default=True, repr=False, kw_only=True)

    def __post_init__(self) -> None:
        object.__setattr__(self, "summary", TimelineSummary(self.summary))

    @cached_property
    def findings(self) -> list[str]:
        return list(self.summary.get("findings", []))

    def save(self, folder: PathLike) -> Path:
        """Write to a folder all that the argument `out` would have written, and return its path.

        Raises:
            InputError: The timeline was run with ``tables=False`` or ``moves=True``, and so does not
                hold all its tables.
        """
        if not self._holds_tables:
            raise InputError(
                "this timeline does not hold all its tables, since it was run with tables=False or "
                "moves=True, and so cannot be saved; run it again with the folder as `out`"
            )
        # A dataset on disk carries a warning for whoever trains a model on it.
        warnings = [note for note in false_season(self.study) if note not in self.findings]
        for note in warnings:
            notify(note)
        added = {key: [*self.summary.get(key, []), *warnings] for key in ("notes", "findings")}
        with result_folder(folder) as target:
            with table_files(target, self._format, self._origin) as append:
                for name in [*TABLES, "units"] if len(self.units) else TABLES:
                    append(name, self.tables[name])
            save_in(target, replace(self, summary=TimelineSummary(self.summary | added)))
        return Path(folder)

    def _plots(self) -> dict[str, Plot]:
        from quaysim.datasets.timeline import figures  # This loads Matplotlib.

        if self._figure_data is None:
            return {}
        plots: dict[str, Plot] = {"week": partial(figures.week, self._figure_data)}
        if len(delay_hours := np.concatenate(self._figure_data.delay_hours)):
            plots["delays"] = partial(figures.delays, delay_hours, self.estimates)
        return plots

    def _write_files(self, folder: Path, svg_figures: Mapping[str, bytes]) -> None:
        """Write the small tables. The large ones have been streamed to the folder by now."""
        write_table(folder / "estimates.csv", self.estimates)
        if "calls" in self._origin.inputs_sha256:
            write_table(folder / "skipped_calls.csv", self.skipped)


def summary_of(
    period: Period,
    totals: pd.DataFrame,
    estimates: pd.DataFrame,
    unrecorded_weather_hours: Mapping[str, float],
    notes: list[str],
) -> TimelineSummary:
    """Return the summary of a run. Its counts are sums over all replications."""
    sums = totals.sum()
    means: dict[str, Any] = {}
    intervals: dict[str, Any] = {}
    for name, _, estimate, low, high in estimates.itertuples(index=False):
        family, _, member = name.rpartition(".")
        for table, value in ((means, estimate), (intervals, [low, high])):
            (table.setdefault(family, {}) if family else table)[member] = value
    summary = {
        "start": period.start,
        "end": period.end,
        "replications": int(totals["replication"].max()),
        "calls": int(sums["calls"]),
        "unfinished_calls": int(sums["calls"] - sums["finished"]),
        **{name: int(sums[name]) for name in ("moves", "loads", "windows")},
        **means,
        "confidence": CONFIDENCE,
        "intervals": intervals,
        "unrecorded_weather_hours": unrecorded_weather_hours,
        "notes": notes,
    }
    return TimelineSummary(summary, findings=[*_findings(summary), *notes])


def _findings(summary: Mapping[str, Any]) -> Iterator[str]:
    times = f", {summary['replications']:,} times" if summary["replications"] > 1 else ""
    yield (
        f"{summary['start']:%Y-%m-%d} to {summary['end']:%Y-%m-%d}{times}: {summary['calls']:,} calls "
        f"({summary['unfinished_calls']:,} unfinished), {summary['moves']:,} moves, "
        f"{summary['windows']:,} windows."
    )
    if not math.isnan(delay := summary["mean_delay_hours"]):
        hours, interval = with_interval(delay, *summary["intervals"]["mean_delay_hours"])
        yield f"A call's mean delay is {hours} hours" + (f" ({interval})." if interval else ".")
