"""Windows are simulated in chunks on a pool of workers, and the table never depends on the pool."""

import functools
import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import pandas as pd

from quaysim.runtime.workers import Pool, Progress, no_progress
from quaysim.sim.windows.simulator import Draw, Simulator
from quaysim.terminal import nodes
from quaysim.terminal.cuts import find_cuts
from quaysim.terminal.study.schema import Study
from quaysim.terminal.windows import value_column

#: With evidence on an inner node, at most this many windows are tried for each one wanted.
MOST_TRIES_PER_WINDOW = 1000
_CHUNK_MOVES = {"fast": 3_000_000, "simpy": 30_000}  # This is about half a second of work.
_PILOT_WINDOWS = 10_000


class Chunk(NamedTuple):
    """These are the windows of a draw with the numbers from `start` up to `stop`."""

    draw: Draw
    start: int
    stop: int


def _simulate_chunks(
    pool: Pool, simulator: Simulator, chunks: Sequence[Chunk]
) -> Iterator[pd.DataFrame]:
    task = functools.partial(_simulate_chunk, simulator)
    return pool.map(task, chunks, holds_gil=simulator.engine == "simpy")


def _simulate_chunk(simulator: Simulator, chunk: Chunk) -> pd.DataFrame:
    return simulator.windows(*chunk)


def chunks_of(simulator: Simulator, draw: Draw, start: int, stop: int) -> list[Chunk]:
    """Split the windows from `start` up to `stop` into chunks of nearly equal size."""
    largest = max(1, min(int(_CHUNK_MOVES[simulator.engine] / simulator.work_per_window), 5000))
    size = math.ceil((stop - start) / math.ceil((stop - start) / largest))
    return [Chunk(draw, first, min(first + size, stop)) for first in range(start, stop, size)]


def stream(
    pool: Pool,
    simulator: Simulator,
    draw: Draw,
    wanted: int,
    tried: int = 0,
    found: int = 0,
    max_tries: int | None = None,
) -> Iterator[tuple[int, pd.DataFrame]]:
    """Yield the first `wanted` windows that agree with the evidence, or fewer if they are too rare.

    Each chunk's table comes with the number of windows tried so far. A run that had `tried` some
    and `found` some of them goes on from there. It ends at `max_tries`, or by default as soon as a
    fair trial shows that fewer than one window in `MOST_TRIES_PER_WINDOW` agrees.
    """
    conditioned = bool(draw.given.keys() - simulator.study.roots.keys())
    while found < wanted:
        allowed = (max_tries or MOST_TRIES_PER_WINDOW * max(found, 20)) - tried
        more = wanted - found
        if conditioned:
            more = min(max(math.ceil(1.05 * more * (tried + 1) / (found + 1)), 200), allowed)
        if more <= 0:
            return
        chunks = chunks_of(simulator, draw, tried, tried + min(more, 10_000_000))
        for chunk, table in zip(chunks, _simulate_chunks(pool, simulator, chunks), strict=True):
            table = table.iloc[: wanted - found]
            tried, found = chunk.stop, found + len(table)
            yield tried, table


def collect(
    pool: Pool,
    simulator: Simulator,
    draws: Sequence[Draw],
    wanted: int,
    progress: Progress = no_progress,
    max_tries: int | None = None,
) -> list[pd.DataFrame]:
    """Return a table of up to `wanted` windows for each draw. The draws share the workers."""
    chunks = [chunks_of(simulator, draw, 0, wanted) for draw in draws]
    parts: list[list[pd.DataFrame]] = [[] for _ in draws]
    destinations = [part for part, of_draw in zip(parts, chunks, strict=True) for _ in of_draw]
    tables = _simulate_chunks(pool, simulator, list(itertools.chain(*chunks)))
    for part, table in zip(destinations, tables, strict=True):
        part.append(table)
        progress(len(table))
    for draw, part in zip(draws, parts, strict=True):
        found = sum(map(len, part))
        rest = stream(pool, simulator, draw, wanted, tried=wanted, found=found, max_tries=max_tries)
        for _, table in rest:
            part.append(table)
            progress(len(table))
    return [pd.concat(part, ignore_index=True) for part in parts]


def with_found_cuts(study: Study, pool: Pool) -> Study:
    """Return the study with its discretisation thresholds fixed, if they were to be found in data.

    They are found in a pilot run, so that no window's states depend on the other windows.
    """
    if study.cuts.method == "fixed":
        return study
    (pilot,) = collect(pool, Simulator(study), [Draw("cuts")], _PILOT_WINDOWS)
    weight = pilot["weight"].to_numpy()
    values = {node: pilot[value_column(node)].to_numpy() for node in nodes.DELAYS}
    return study.with_cuts({n: find_cuts(study.cuts, n, values[n], weight) for n in values})
