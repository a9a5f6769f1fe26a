"""This public function fits a study to a list of calls."""

import datetime
from dataclasses import replace
from pathlib import Path

from quaysim.base.errors import InputError, listing, notify
from quaysim.base.public import public
from quaysim.reading.cells import parse_date
from quaysim.reading.tables import TableLike
from quaysim.reading.text import PathLike
from quaysim.records.calls import check, findings, fit
from quaysim.records.calls.berthings import berthings_of
from quaysim.records.calls.replay import replay
from quaysim.records.calls.result import CallFit
from quaysim.records.calls.weather import covered_nodes
from quaysim.records.values import with_provenance
from quaysim.results.folder import result_folder
from quaysim.results.provenance import origin_of
from quaysim.results.result import save_in
from quaysim.runtime.running import Running
from quaysim.terminal.closures import read_closures
from quaysim.terminal.one_clock import read_on_one_clock
from quaysim.terminal.study.loading import StudyLike
from quaysim.terminal.study.schema import Study

_TABLES = ("values", "weather", "stops", "check", "sizes", "stays", "occupancy")


@public
def fit_calls(
    file: TableLike,
    study: StudyLike = None,
    *,
    weather: TableLike | None = None,
    closures: TableLike | None = None,
    start: str | datetime.date | None = None,
    end: str | datetime.date | None = None,
    out: PathLike | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    progress: bool = False,
) -> CallFit:
    """Fit a terminal's quay and traffic to its list of calls, and check the fit on the latest.

    Args:
        file: A table with `arrival`, `departure`, and `containers` or `loads`. It may have `berth`,
            and `berthed` if the arrival is not the berthing.
        study: The study to start from. Its rates, its failures and any fleet sizes of yours stay.
        weather: A record of the same time, from which the cost of the weather is estimated.
        closures: A table of the port's closures, with `start` and `end`.
        start: The first day whose arrivals are used.
        end: The last day whose arrivals are used.
        out: A folder for the fitted study.toml, the report and the tables; None writes nothing.

    The other arguments are those of `simulate`.

    Raises:
        InputError: A file cannot be read, the list has too few departures, the weather is of
            another time, or `out` holds a study of your own.
    """
    running = Running(seed=seed, jobs=jobs, progress=progress)
    study = running.study(study)
    inputs = {"calls": file, "weather": weather, "closures": closures}
    with result_folder(out, inputs.values(), _TABLES) as folder:
        if folder:
            folder.refuse_users_study()
        records = _read(study, file, weather, closures, start, end)
        earlier, later = check.split(records.calls)
        with (
            running.bar("Fitting", 2 * fit.RUNS + check.RUNS) as advance,
            running.workers() as pool,
        ):
            fitted = fit.fit_study(study, records, pool, advance)
            trial = fit.fit_study(study, replace(records, calls=earlier), pool, advance)
            numbers = range(1, check.RUNS + 1)
            runs = replay(
                trial.study, later, numbers, pool, advance, trial.weather, records.closures
            )
        held_back = check.compare(
            earlier, later, runs, fitted.study.timeline.berths, fitted.stops.gaps
        )
        source = Path(records.source).name
        entry = findings.provenance(source, records.calls, held_back, fitted)
        study = with_provenance(fitted.study, "calls", entry)
        result = CallFit(
            study=study,
            values=fitted.values,
            weather=fitted.weather_effects,
            stops=fitted.stops.table(),
            **vars(held_back),
            findings=[
                *findings.of_list(records.calls, fitted),
                *findings.of_check(held_back),
                *entry.warnings,
                *findings.of_weather(fitted.weather_effects),
                *findings.of_fit(fitted),
            ],
            _source=source,
            _origin=origin_of(study, **inputs),
        )
        save_in(folder, result)
    return result


def _read(
    study: Study,
    file: TableLike,
    weather: TableLike | None,
    closures: TableLike | None,
    start: str | datetime.date | None,
    end: str | datetime.date | None,
) -> fit.Records:
    """Read the files, and mention what a fit cannot use of them and of the study."""
    order = study.input.date_order
    first_day = None if start is None else parse_date(start, "the first day", order)
    last_day = None if end is None else parse_date(end, "the last day", order)
    call_list, record = read_on_one_clock(file, weather, study.input, with_berths=True)
    assert call_list is not None
    calls = berthings_of(call_list, first_day, last_day)
    first, last = calls["arrival"].iloc[[0, -1]]
    period = f"the calls from {first:%Y-%m-%d} to {last:%Y-%m-%d}"
    if record and not covered_nodes(calls, record):
        raise InputError(
            f"{record.source}: covers {record.codes.index[0]:%Y-%m-%d} to "
            f"{record.codes.index[-1]:%Y-%m-%d}, expected weather during {period}"
        )
    closed = None if closures is None else read_closures(closures, study.input, call_list.clock)
    if closed and (
        count := ((closed.spans["end"] <= first) | (closed.spans["start"] >= last)).sum()
    ):
        notify(
            f"{closed.source}: {count:,} of its closures lie outside {period}, and are not counted"
        )
    if study.factor:
        notify(f"factor {listing(study.factor)}: kept, but not used in a fit's replays")
    return fit.Records(call_list.source, calls, record, closed)
