"""Run windows in chunks, on threads, processes or a Dask cluster. The result is always the same."""

import functools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import pandas as pd

from quaysim.runtime.workers import Pool, no_progress
from quaysim.runtime.workers import Progress as Progress
from quaysim.sim.windows.simulator import Draw, Simulator

#: With evidence on an inner node, at most this many windows are tried for each one wanted.
RAREST = 1000
_CHUNK_MOVES = {"fast": 3_000_000, "simpy": 30_000}  # about half a second of work


@dataclass(frozen=True)
class Chunk:
    draw: Draw
    start: int
    stop: int


def _tables(pool: Pool, simulator: Simulator, chunks: Sequence[Chunk]) -> Iterator[pd.DataFrame]:
    task = functools.partial(_table, simulator)
    return pool.map(task, chunks, holds_gil=simulator.engine == "simpy")


def _table(simulator: Simulator, chunk: Chunk) -> pd.DataFrame:
    return simulator.windows(chunk.draw, chunk.start, chunk.stop)


def chunks_of(simulator: Simulator, draw: Draw, start: int, stop: int) -> list[Chunk]:
    """Chunks of nearly equal size, from window `start` to `stop`."""
    largest = max(1, min(int(_CHUNK_MOVES[simulator.engine] / simulator.work_per_window), 5000))
    size = math.ceil((stop - start) / math.ceil((stop - start) / largest))
    return [Chunk(draw, at, min(at + size, stop)) for at in range(start, stop, size)]


def stream(
    pool: Pool,
    simulator: Simulator,
    draw: Draw,
    wanted: int,
    tried: int = 0,
    found: int = 0,
    max_tries: int | None = None,
) -> Iterator[tuple[int, pd.DataFrame]]:
    """The first `wanted` windows that agree with the evidence, or fewer if they are too rare.

    Yields the number of windows tried so far with each chunk's table. A run that had `tried` some
    and `found` some of them goes on from there. It ends at `max_tries`, or by default as soon as a
    fair trial shows that fewer than one window in `RAREST` agrees.
    """
    conditioned = bool(draw.given.keys() - simulator.study.roots.keys())
    while found < wanted:
        allowed = (max_tries or RAREST * max(found, 20)) - tried
        more = wanted - found
        if conditioned:
            more = min(max(math.ceil(1.05 * more * (tried + 1) / (found + 1)), 200), allowed)
        if more <= 0:
            return
        chunks = chunks_of(simulator, draw, tried, tried + min(more, 10_000_000))
        for chunk, table in zip(chunks, _tables(pool, simulator, chunks), strict=True):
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
    """A table of up to `wanted` windows for each draw. The draws share the workers."""
    chunks = [chunks_of(simulator, draw, 0, wanted) for draw in draws]
    results = _tables(pool, simulator, [chunk for of_draw in chunks for chunk in of_draw])
    parts: list[list[pd.DataFrame]] = [[] for _ in draws]
    owners = [part for part, of_draw in zip(parts, chunks, strict=True) for _ in of_draw]
    for part, table in zip(owners, results, strict=True):
        part.append(table)
        progress(len(table))
    for draw, part in zip(draws, parts, strict=True):
        found = sum(map(len, part))
        for _, table in stream(pool, simulator, draw, wanted, wanted, found, max_tries):
            part.append(table)
            progress(len(table))
    return [pd.concat(part, ignore_index=True) for part in parts]
