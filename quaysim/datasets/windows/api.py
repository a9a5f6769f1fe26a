"""These functions make synthetic datasets of independent windows, in memory or in a file."""

import itertools
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from quaysim.base.compiled import LOADED_DIGEST
from quaysim.base.errors import InputError, notify
from quaysim.reading.text import PathLike
from quaysim.results.columns import described
from quaysim.results.datasets import DATASET_SUFFIXES, dataset
from quaysim.results.files import locked, prepare_file, replacing, writing_to
from quaysim.results.provenance import origin_of
from quaysim.results.tables import to_json
from quaysim.runtime.resuming import FinishedParts, remove_unfinished, resumable
from quaysim.runtime.running import Running, check_count, window_count
from quaysim.runtime.windows import MOST_TRIES_PER_WINDOW, stream
from quaysim.runtime.workers import Progress
from quaysim.sim.engines import Engine
from quaysim.sim.windows.simulator import Draw
from quaysim.terminal import nodes
from quaysim.terminal.study.loading import StudyLike
from quaysim.terminal.study.schema import MAX_WINDOWS_IN_MEMORY, Study

DEFAULT_WINDOWS = 10_000
MAX_WINDOWS_IN_FILE = 10**10


def simulate(
    study: StudyLike = None,
    *,
    windows: int | None = None,
    given: Mapping[str, str] | None = None,
    seed: int | None = None,
    engine: Engine = "fast",
    jobs: int | None = None,
    cluster: str | None = None,
    progress: bool = False,
) -> pd.DataFrame:
    """Simulate independent windows, with root states drawn from their priors.

    Args:
        study: A study file, a `Study`, or None for the default.
        windows: How many rows to return. By default the study's `run.windows` if that was changed
            from its default, and otherwise 10,000.
        given: States by node. A root is set; for any other node, only windows that agree are kept.
        seed: In place of the study's. With the study, it alone decides the table.
        engine: "fast", or "simpy" for the reference model. Both give the same table.
        jobs: How many workers to use; None for every core.
        cluster: The address of a Dask scheduler to run on.
        progress: Whether to show a bar on standard error.

    Returns:
        The windows table: each node's state, each measured node's value, `weight` and `moves`.

    Raises:
        InputError: The input is wrong, or the evidence is too rare to find enough windows.
    """
    running = Running(seed, engine, jobs, cluster, progress)
    study = running.study(study)
    windows = _count(windows, study, MAX_WINDOWS_IN_MEMORY)
    draw = Draw(given=study.evidence(given))
    with running.simulation(study, windows) as (pool, simulator, advance):
        parts = []
        for _, part in stream(pool, simulator, draw, windows):
            parts.append(part)
            advance(len(part))
    _check_found(sum(map(len, parts)), windows, draw)
    return pd.concat(parts, ignore_index=True)


def simulate_to_file(
    study: StudyLike = None,
    *,
    out: PathLike,
    windows: int | None = None,
    given: Mapping[str, str] | None = None,
    seed: int | None = None,
    engine: Engine = "fast",
    jobs: int | None = None,
    cluster: str | None = None,
    progress: bool = False,
) -> Path:
    """Like `simulate`, but stream the table to `out`, a .parquet or .csv file, in constant memory.

    The file appears only when it is complete. Until then finished chunks are kept beside it, and
    the same call goes on from them. A CSV file gets its description in ``<name>.json``.
    A second run to the same file is refused while the first is at work.
    """
    running = Running(seed, engine, jobs, cluster, progress)
    study = running.study(study)
    windows = _count(windows, study, MAX_WINDOWS_IN_FILE)
    draw = Draw(given=study.evidence(given))
    path = prepare_file(out, DATASET_SUFFIXES)
    store = FinishedParts(path.with_name(f"{path.name}.partial"), ["windows"])
    with (
        locked(path.with_name(f".{path.name}.quaysim.lock"), path),
        resumable("windows", lambda: sum(_finished_chunks(store)[0].values())),
    ):
        with running.simulation(study, windows) as (pool, simulator, advance):
            study = simulator.study
            header = origin_of(study).header("windows") | {"windows": windows, "given": draw.given}
            store.claim(header | {"code": LOADED_DIGEST})
            row_counts, tried = _finished_chunks(store)
            found = sum(row_counts.values())
            if tried:
                notify(f"{path}: resuming after {found:,} finished windows")
            advance(found)
            for stop, table in stream(pool, simulator, draw, windows, tried=tried, found=found):
                key = f"{tried}-{stop}"
                with store.adding_tables(key) as append:
                    append("windows", table)
                store.add_record(key, len(table))
                row_counts[key], tried = len(table), stop
                advance(len(table))
        found = sum(row_counts.values())
        if found == windows:
            with running.bar("Writing", windows) as advance:
                keys = (key for key, count in row_counts.items() if count)
                tables = (table for key in keys for table in store.read_table(key, "windows"))
                _write_dataset(path, tables, header, study, advance)
        store.discard()
    _check_found(found, windows, draw)
    return path


def _finished_chunks(store: FinishedParts) -> tuple[dict[str, int], int]:
    """Return the row count of each chunk up to the first gap, and how many windows they tried.

    A chunk's key is the range of windows that it tried, as in ``5000-10000``.
    """
    row_counts, tried = {}, 0
    for key, row_count in store.records():
        if key.startswith(f"{tried}-") and store.has_tables(key, ["windows"]):
            row_counts[key], tried = row_count, int(key.partition("-")[2])
    return row_counts, tried


def _write_dataset(
    path: Path,
    tables: Iterator[pd.DataFrame],
    header: dict[str, Any],
    study: Study,
    advance: Progress,
) -> None:
    """Write the file. A CSV file is never there without its own description, even after a kill."""
    remove_unfinished(path)
    first = next(tables)
    description = header | described(first.columns, study) | {"study": study.to_toml()}
    with dataset(path, description) as append:
        for table in itertools.chain([first], tables):
            append(table)
            advance(len(table))
        if path.suffix.lower() == ".csv":
            # The old table goes before its description does, and the new table comes last.
            with replacing(path.with_name(f"{path.name}.json")) as file, writing_to(path):
                file.write(f"{to_json(description)}\n".encode())
                file.flush()
                path.unlink(missing_ok=True)


def _count(windows: int | None, study: Study, limit: int) -> int:
    windows = window_count(windows, study, DEFAULT_WINDOWS)
    check_count("windows", windows, 1, limit)
    return windows


def _check_found(found: int, wanted: int, draw: Draw) -> None:
    if found < wanted:
        raise InputError(
            f"the evidence {nodes.describe(draw.given)} holds in fewer than 1 in {MOST_TRIES_PER_WINDOW:,} "
            f"windows, so the search stopped at {found:,} of {wanted:,}; give root states that make "
            "it likelier"
        )
