"""A timeline's replications run on the workers, and their tables are handed on in order."""

import contextlib
import functools
from collections.abc import Iterator

import pandas as pd

from quaysim.base.errors import notify
from quaysim.runtime.replications import run_replications
from quaysim.runtime.resuming import FinishedParts
from quaysim.runtime.running import Running
from quaysim.runtime.workers import Progress, no_progress, workers
from quaysim.sim.clock import HOUR
from quaysim.sim.timeline.replication import Sink, replicate
from quaysim.sim.timeline.setting import Setting

#: These are pieces of a replication's tables, each with its table's name. The last is `totals`.
Pieces = list[tuple[str, pd.DataFrame]]


def finished_numbers(store: FinishedParts, count: int, names: list[str]) -> set[int]:
    """Return the numbers of those among `count` replications of which the store has these tables."""
    return {n for n in range(1, count + 1) if store.has_tables(str(n), [*names, "totals"])}


def run_timelines(
    setting: Setting,
    count: int,
    names: list[str],
    running: Running,
    store: FinishedParts | None,
    sink: Sink,
) -> pd.DataFrame:
    """Give `sink` the tables with these `names` of each replication in turn, and return all totals.

    A `store` keeps each replication as it is finished, and those that it has are not run again.
    """
    finished = finished_numbers(store, count, names) if store else set()
    if store and finished:
        notify(f"{store.folder.parent}: resuming after {len(finished):,} finished replications")
    waiting, hours = count - len(finished), setting.period.ticks // HOUR
    in_this_process = running.cluster is None and (waiting < 2 or running.jobs == 1)
    totals = []

    def take(name: str, rows: pd.DataFrame) -> None:
        if name == "totals":
            totals.append(rows)
        else:
            sink(name, rows)

    with (
        running.bar("Hours", waiting * hours) as advance,
        workers(1) if in_this_process else running.workers() as pool,
    ):
        # A cluster's workers may not see our disk, so they send their tables back.
        workers_store = None if running.cluster else store
        simulate = functools.partial(
            _simulate,
            names,
            workers_store,
            take if in_this_process else None,
            advance if in_this_process else no_progress,
        )
        runs = run_replications(
            pool,
            simulate,
            [setting],
            range(1, count + 1),
            finished={(setting, number) for number in finished},
            progress=no_progress if in_this_process else lambda _: advance(hours),
        )
        with contextlib.closing(runs):
            for number in range(1, count + 1):
                pieces = [] if number in finished else next(runs)[1]
                for name, rows in _stored(store, number, names, pieces) if store else pieces:
                    take(name, rows)
            next(runs, None)  # Workers that are left to finish can be used again.
    return pd.concat(totals, ignore_index=True)


def _simulate(
    names: list[str],
    store: FinishedParts | None,
    take: Sink | None,
    progress: Progress,
    setting: Setting,
    number: int,
) -> Pieces:
    """Run one replication. Its tables go to the store or to `take` as they come, or else are returned."""
    pieces: Pieces = []
    in_memory = contextlib.nullcontext(take or (lambda name, rows: pieces.append((name, rows))))
    with store.adding_tables(str(number)) if store else in_memory as sink:
        sink("totals", replicate(setting, number, sink, wanted=names, progress=progress))
    return pieces


def _stored(
    store: FinishedParts, number: int, names: list[str], pieces: Pieces
) -> Iterator[tuple[str, pd.DataFrame]]:
    """Add any pieces that a worker sent back to the store, and yield the replication from there."""
    with store.adding_tables(str(number)) as append:
        for name, rows in pieces:
            append(name, rows)
    for name in [*names, "totals"]:
        yield from ((name, rows) for rows in store.read_table(str(number), name))
