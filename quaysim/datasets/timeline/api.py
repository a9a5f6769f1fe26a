"""This is the public function that runs a terminal through years of vessel calls."""

import contextlib
import datetime
from collections import defaultdict
from collections.abc import Mapping
from typing import Literal

import pandas as pd

from quaysim.base.compiled import LOADED_DIGEST
from quaysim.base.errors import InputError, check_count, notify, quoted
from quaysim.base.public import public
from quaysim.datasets.timeline.figure_data import FigureData
from quaysim.datasets.timeline.replications import finished_numbers, run_timelines
from quaysim.datasets.timeline.result import Timeline, summary_of
from quaysim.datasets.timeline.writing import table_files
from quaysim.reading.tables import TableLike
from quaysim.reading.text import PathLike
from quaysim.results.columns import TIMELINE_COLUMNS
from quaysim.results.folder import result_folder
from quaysim.results.provenance import origin_of
from quaysim.results.result import save_in
from quaysim.runtime.resuming import FinishedParts, remove_unfinished, resumable
from quaysim.runtime.running import Running
from quaysim.runtime.windows import with_found_cuts
from quaysim.runtime.workers import workers
from quaysim.sim.engines import Engine
from quaysim.sim.timeline import estimates
from quaysim.sim.timeline.diary import draw_diary, report_gaps
from quaysim.sim.timeline.replication import TABLES
from quaysim.sim.timeline.setting import false_season, setting_of, with_factors_held
from quaysim.terminal import nodes
from quaysim.terminal.calls import read_stops
from quaysim.terminal.closures import read_closures
from quaysim.terminal.one_clock import read_on_one_clock
from quaysim.terminal.study.loading import StudyLike, load_study
from quaysim.terminal.study.schema import Study

MAX_REPLICATIONS = 100_000


@public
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
    closures: TableLike | None = None,
    start: str | datetime.date | None = None,
    given: Mapping[str, str] | None = None,
    moves: bool = False,
    units: bool = False,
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
        weather: A daily or hourly record to replay, or to draw from if `weather.record` says so.
        stops: A table of planned stops, with `unit`, `start_hour` and `end_hour`.
        closures: A table with the `start` and `end` of each closure, in place of random ones.
        start: The first day, in place of the study's `timeline.start`.
        given: Root nodes and factors that hold throughout, on top of the study's `timeline.given`.
        moves: Whether to stream every move to `out` too.
        units: Whether to make the table `units`, with a row for each unit and day.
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
    inputs = {"calls": calls, "weather": weather, "stops": stops, "closures": closures}
    names = [*TABLES, *(name for name, asked in (("units", units), ("moves", moves)) if asked)]
    file_stems = [*TIMELINE_COLUMNS, "estimates"]
    with result_folder(out, inputs.values(), file_stems) as folder, contextlib.ExitStack() as stack:
        call_list, record = read_on_one_clock(calls, weather, study.input)
        planned_stops = {} if stops is None else read_stops(stops, study)
        clock = (call_list and call_list.clock) or (record and record.clock) or None
        closed = None if closures is None else read_closures(closures, study.input, clock)
        with workers() as pool:
            study = with_found_cuts(study, pool)
        setting = setting_of(study, years, engine, call_list, record, planned_stops, closed)
        study, period = setting.study, setting.period
        origin, diary = origin_of(study, **inputs), draw_diary(study, period, record)
        unrecorded_hours = report_gaps(diary, period, record.source) if record else {}

        store = None
        if folder:
            store = FinishedParts(folder.path / "timeline.partial", [*TIMELINE_COLUMNS, "totals"])
            store.claim(origin.header("timeline") | {"years": years, "code": LOADED_DIGEST})
            stack.enter_context(
                resumable("replications", lambda: len(finished_numbers(store, replications, names)))
            )
            for name in TIMELINE_COLUMNS:  # Release 1.1 wrote its tables in the folder itself.
                remove_unfinished(folder.path / f"{name}.{format}")
        figure_data = FigureData(setting, diary)
        held: dict[str, list[pd.DataFrame]] = defaultdict(list)
        with table_files(folder, format, origin) as write:

            def take(name: str, rows: pd.DataFrame) -> None:
                write(name, rows)
                figure_data.add(name, rows)
                if name != "moves" and (tables or not held[name]):
                    held[name].append(rows if tables else rows.iloc[:0].copy())

            totals = run_timelines(setting, replications, names, running, store, take)

        means = estimates.estimates(study, totals)
        notes = [
            *estimates.reasons_for_caution(study, totals, means),
            *(false_season(study) if folder else []),
        ]
        for note in notes:
            notify(note)
        result = Timeline(
            study=study,
            **{name: pd.concat(parts, ignore_index=True) for name, parts in held.items()},
            skipped=call_list.skipped if call_list else pd.DataFrame(columns=["line", "reason"]),
            summary=summary_of(period, totals, means, unrecorded_hours, notes),
            estimates=means,
            _origin=origin,
            _figure_data=figure_data,
            _format=format,
            _holds_tables=tables and not moves,
        )
        save_in(folder, result)
        if store:
            store.discard()
    return result


def _with_options(
    study: Study, given: Mapping[str, str] | None, start: str | datetime.date | None, settled: bool
) -> Study:
    stated = study.evidence(given)
    held = {node: state for node, state in stated.items() if node not in study.factor}
    study = with_factors_held(study, stated)
    if outcomes := held.keys() - nodes.ROOTS.keys():
        raise InputError(
            f"{outcomes.pop()} is an outcome; a timeline can hold only root nodes fixed"
        )
    changes = {"given": held, "start": str(start or ""), "opening": "settled" if settled else ""}
    return load_study(study, {f"timeline.{key}": value for key, value in changes.items() if value})
