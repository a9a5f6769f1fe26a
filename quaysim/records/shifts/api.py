"""This public function turns a terminal's records into a table of real shifts."""

import os
from collections.abc import Sequence

import pandas as pd

from quaysim.base.public import public
from quaysim.reading.tables import TableLike
from quaysim.reading.text import PathLike
from quaysim.records.moves.log import read_moves
from quaysim.records.shifts.analysis import Analysis, analyse
from quaysim.records.shifts.joining import joined_records
from quaysim.records.shifts.own_columns import own_columns
from quaysim.records.shifts.result import TABLES, Observation, observation_of
from quaysim.records.shifts.table import column_names, own_nodes
from quaysim.results.folder import result_folder
from quaysim.results.provenance import origin_of
from quaysim.results.result import save_in
from quaysim.runtime.windows import with_found_cuts
from quaysim.runtime.workers import workers
from quaysim.terminal.study.loading import StudyLike, load_study
from quaysim.terminal.study.schema import Study


@public
def observe(
    moves: TableLike | Sequence[TableLike],
    study: StudyLike = None,
    *,
    outages: TableLike | None = None,
    weather: TableLike | None = None,
    calls: TableLike | None = None,
    join: TableLike | Sequence[TableLike] | None = None,
    out: PathLike | None = None,
) -> Observation:
    """Join a terminal's records into a table of shifts, and say where its crane hours went.

    Args:
        moves: A move log, as for `fit_moves`, in one file or several.
        study: The study whose undisturbed pace, thresholds and shifts apply. If its fleets are the
            default ones and do not fit the log, the pace is found in the log.
        outages: A log of stops, each with its unit, its start and its end.
        weather: A daily or hourly record of the same time.
        calls: A list of calls, whose `arrival` is the berthing unless it also has `berthed`.
        join: Tables of your own columns, each with a time and perhaps an end.
        out: A folder for shifts.csv, now.toml, the other tables and the report; None writes nothing.

    Raises:
        InputError: A file cannot be read, or is of another time than the moves.
    """
    study = load_study(study)
    logs, joined = _several(moves), _several(join)
    inputs = {"outages": outages, "weather": weather, "calls": calls}
    for role, tables in (("moves", logs), ("join", joined)):
        inputs |= {f"{role}_{n}" if n > 1 else role: table for n, table in enumerate(tables, 1)}
    with result_folder(out, inputs.values(), [*TABLES, "now"]) as folder:
        with workers() as pool:
            study = with_found_cuts(study, pool)
        analysis = _analysis(logs, study, outages, weather, calls, joined)
        result = observation_of(analysis, origin_of(study, **inputs))
        save_in(folder, result)
    return result


def _several(tables: TableLike | Sequence[TableLike] | None) -> list[TableLike]:
    if isinstance(tables, str | os.PathLike | pd.DataFrame):
        return [tables]
    return list(tables or ())


def _analysis(
    logs: Sequence[TableLike],
    study: Study,
    outages: TableLike | None,
    weather: TableLike | None,
    calls: TableLike | None,
    joined: Sequence[TableLike],
) -> Analysis:
    log = read_moves(logs, study.input)
    records = joined_records(log, study, outages, weather, calls)
    edges = records.edges
    taken = [name for name in column_names(study, records) if name not in own_nodes(study, records)]
    own = pd.DataFrame(index=range(len(edges) - 1))
    for table in joined:
        own = own.join(own_columns(table, study, log.timebase, edges, [*taken, *own.columns]))
    return analyse(records, own, study)
