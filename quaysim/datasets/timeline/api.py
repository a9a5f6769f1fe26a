"""Years of vessel calls."""

import contextlib
import datetime
import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Literal

import pandas as pd

from quaysim.base.compiled import LOADED_DIGEST
from quaysim.base.errors import InputError, notify, quoted
from quaysim.base.formats import with_interval
from quaysim.datasets.timeline.glimpse import Glimpse
from quaysim.datasets.timeline.replications import run_replications
from quaysim.datasets.timeline.spool import Spool
from quaysim.datasets.timeline.writing import Pages
from quaysim.reading.tables import TableLike
from quaysim.reading.text import PathLike
from quaysim.results.columns import TIMELINE_COLUMNS
from quaysim.results.legacy import prepare_folder, provenance, write_figures, write_summary
from quaysim.results.result import Result
from quaysim.results.tables import write_table
from quaysim.runtime.cuts import with_found_cuts
from quaysim.runtime.running import Running, check_count
from quaysim.runtime.workers import workers
from quaysim.sim.engines import Engine
from quaysim.sim.timeline import estimates
from quaysim.sim.timeline.diary import Period, draw_diary, report_gaps
from quaysim.sim.timeline.replication import TABLES
from quaysim.sim.timeline.setting import false_season, setting_of, with_factors_held
from quaysim.terminal import nodes
from quaysim.terminal.calls import read_stops
from quaysim.terminal.one_clock import read_on_one_clock
from quaysim.terminal.study.loading import StudyLike, load_study
from quaysim.terminal.study.schema import Study

MAX_REPLICATIONS = 100_000


@dataclass(frozen=True, eq=False)
class Timeline(Result):
    """The result of `quaysim.timeline`. Its first column says which `replication` a row is from.

    Attributes:
        study: The study as it was run.
        calls: One row a vessel: what it found on arrival, its wait, its stay and its delay by cause.
        windows: The shifts in which every berth was discharged throughout, as a windows table.
        outages: One row a failure or PM, in the form that `fit_failures` reads.
        skipped: The `line` and `reason` of each unusable row in the list of calls.
        summary: The run's totals and means, their `intervals`, and `notes` on how far to trust them.
        shifts: One row a shift: its conditions, queues, work and delays.
        estimates: The same means as a table: `figure`, `unit`, `estimate`, `low` and `high`.
    """

    study: Study
    calls: pd.DataFrame
    windows: pd.DataFrame
    outages: pd.DataFrame
    skipped: pd.DataFrame
    summary: dict[str, Any]
    shifts: pd.DataFrame = field(default_factory=pd.DataFrame)
    estimates: pd.DataFrame = field(default_factory=pd.DataFrame)


def timeline(
    study: StudyLike = None,
    *,
    years: float = 1.0,
    replications: int = 1,
    settled: bool = False,
    out: PathLike | None = None,
    calls: TableLike | None = None,
    weather: TableLike | None = None,
    stops: TableLike | None = None,
    start: str | datetime.date | None = None,
    given: Mapping[str, str] | None = None,
    moves: bool = False,
    format: Literal["csv", "parquet"] = "csv",
    tables: bool = True,
    seed: int | None = None,
    engine: Engine = "fast",
    jobs: int | None = None,
    cluster: str | None = None,
    progress: bool = False,
) -> Timeline:
    """Run the terminal through continuous time.

    Args:
        study: A study file, a `Study`, or None for the default.
        years: The length of the run, in years of 8,760 hours.
        replications: How many independent runs of that period to make.
        settled: Whether to start from a terminal that has run for a year, as `timeline.opening` can.
        out: A folder for the tables, their dictionary and the figures; None writes nothing.
            Finished replications are kept there, and the same call goes on from them.
        calls: A table with `arrival`, and `containers` or `loads`, in place of random calls.
        weather: A daily or hourly record to replay, in place of random weather.
        stops: A table of planned stops, with `unit`, `start_hour` and `end_hour`.
        start: The first day, in place of the study's `timeline.start`.
        given: Root nodes and factors that hold throughout, on top of the study's `timeline.given`.
        moves: Whether to stream every move to `out` too.
        format: That of the tables in `out`.
        tables: Whether the result holds the tables. Without them, memory does not grow with the run.

    The other arguments are those of `simulate`.
    """
    running = Running(seed, engine, jobs, cluster, progress)
    study = _with_options(running.study(study), given, start, settled)
    check_count("replications", replications, 1, MAX_REPLICATIONS)
    if format not in ("csv", "parquet"):
        raise InputError(f"format: found {quoted(format)}, expected csv or parquet")
    if moves and out is None:
        raise InputError("moves are streamed to a file, and so need a folder in `out`")
    inputs = {"calls": calls, "weather": weather, "stops": stops}
    folder = (
        None
        if out is None
        else prepare_folder(out, inputs.values(), [*TIMELINE_COLUMNS, "estimates"])
    )
    listed, record = read_on_one_clock(calls, weather, study.input)
    planned = {} if stops is None else read_stops(stops, study)
    with workers() as pool:
        setting = setting_of(with_found_cuts(study, pool), years, engine, listed, record, planned)
    study, period = setting.study, setting.period
    diary = draw_diary(study, period, record)
    unrecorded = report_gaps(diary, period, record.source) if record else {}

    caveats = [] if folder is None else false_season(study)
    about = provenance("timeline", study, inputs) | {"notes": caveats}
    identity = about | {"years": years, "code": LOADED_DIGEST}
    spool = Spool(folder, identity) if folder else None
    pages = Pages(folder, format, about, study) if folder else None
    glimpse = Glimpse(study, period, diary)
    kept: dict[str, list[pd.DataFrame]] = defaultdict(list)
    with pages.tables() if pages else contextlib.nullcontext() as append:

        def take(name: str, rows: pd.DataFrame) -> None:
            if append:
                append(name, rows)
            glimpse.note(name, rows)
            if name in TABLES and (tables or not kept[name]):
                kept[name].append(rows if tables else rows.iloc[:0].copy())

        names = [*TABLES, *["moves"] * moves]
        totals = run_replications(setting, replications, names, running, spool, take)

    figures = estimates.estimates(study, totals)
    notes = [*estimates.doubts(study, totals, figures), *caveats]
    for note in notes:
        notify(note)
    summary = _summary(period, totals, figures)
    summary |= {"unrecorded_weather_hours": unrecorded, "notes": notes}
    skipped = pd.DataFrame(columns=["line", "reason"]) if listed is None else listed.skipped
    joined = {name: pd.concat(parts, ignore_index=True) for name, parts in kept.items()}
    result = Timeline(
        *(study, joined["calls"], joined["windows"], joined["outages"], skipped, summary),
        *(joined["shifts"], figures),
        _figures=partial(glimpse.figures, figures),
        _findings=partial(_findings, summary),
    )
    if folder and spool and pages:
        spool.discard()
        pages.finish(figures)
        write_figures(folder, result)
        if listed is not None:
            write_table(folder / "skipped_calls.csv", skipped)
        write_summary(folder, "timeline", study, summary, inputs)
    return result


def _findings(summary: Mapping[str, Any]) -> list[str]:
    done = f"{summary['calls']:,} calls brought {summary['moves']:,} moves."
    if not math.isnan(delay := summary["mean_delay_hours"]):
        hours, interval = with_interval(delay, *summary["intervals"]["mean_delay_hours"])
        done += f" A call's mean delay is {hours} hours" + (f" ({interval})." if interval else ".")
    return [done, *summary["notes"]]


def _with_options(
    study: Study, given: Mapping[str, str] | None, start: str | datetime.date | None, settled: bool
) -> Study:
    stated = study.evidence(given)
    held = {node: state for node, state in stated.items() if node not in study.factor}
    study = with_factors_held(study, stated)
    if inner := held.keys() - nodes.ROOTS.keys():
        raise InputError(f"{inner.pop()} is an outcome; a timeline can hold only root nodes fixed")
    changes = {"given": held, "start": str(start or ""), "opening": "settled" * settled}
    return load_study(study, {f"timeline.{key}": value for key, value in changes.items() if value})


def _summary(period: Period, totals: pd.DataFrame, figures: pd.DataFrame) -> dict[str, Any]:
    """Counts are over all replications."""
    sums = totals.sum()
    means: dict[str, Any] = {}
    intervals: dict[str, Any] = {}
    for name, _, estimate, low, high in figures.itertuples(index=False):
        family, _, member = name.rpartition(".")
        for table, value in ((means, estimate), (intervals, [low, high])):
            (table.setdefault(family, {}) if family else table)[member] = value
    return {
        "start": period.start,
        "end": period.end,
        "replications": int(totals["replication"].max()),
        "calls": int(sums["calls"]),
        "unfinished_calls": int(sums["calls"] - sums["finished"]),
        **{name: int(sums[name]) for name in ("moves", "loads", "windows")},
        **means,
        "confidence": estimates.CONFIDENCE,
        "intervals": intervals,
    }
