"""These functions make synthetic datasets of independent windows, in memory or in a file."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from quaysim.base.errors import InputError, check_count
from quaysim.base.public import public
from quaysim.datasets.windows.writing import write_windows
from quaysim.reading.text import PathLike
from quaysim.results.datasets import DATASET_SUFFIXES
from quaysim.results.files import locked, prepare_file
from quaysim.runtime.running import Running, window_count
from quaysim.runtime.windows import MOST_TRIES_PER_WINDOW, stream
from quaysim.sim.engines import Engine
from quaysim.sim.windows.simulator import Draw
from quaysim.terminal import nodes
from quaysim.terminal.study.loading import StudyLike
from quaysim.terminal.study.schema import MAX_WINDOWS_IN_MEMORY, Study

DEFAULT_WINDOWS = 10_000
MAX_WINDOWS_IN_FILE = 10**10


@public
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


@public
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
    with locked(path.with_name(f".{path.name}.quaysim.lock"), path):
        found = write_windows(path, study, draw, windows, running)
    _check_found(found, windows, draw)
    return path


def _count(windows: int | None, study: Study, limit: int) -> int:
    windows = window_count(windows, study, DEFAULT_WINDOWS)
    check_count("windows", windows, 1, limit)
    return windows


def _check_found(found: int, wanted: int, draw: Draw) -> None:
    if found < wanted:
        raise InputError(
            f"the evidence {nodes.describe(draw.given)} holds in fewer than 1 in "
            f"{MOST_TRIES_PER_WINDOW:,} windows, so the search stopped at {found:,} of {wanted:,}; "
            "give root states that make it likelier"
        )
