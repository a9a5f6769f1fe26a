"""Run a timeline's replications on the workers, and take their tables in order."""

import functools
from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd

from quaysim.base.errors import notify
from quaysim.datasets.timeline.spool import Spool
from quaysim.runtime.running import Running, resumable
from quaysim.runtime.windows import Progress
from quaysim.sim.clock import HOUR
from quaysim.sim.timeline.replication import Sink, replicate
from quaysim.sim.timeline.setting import Setting


class _Held(NamedTuple):
    """A replication in memory."""

    parts: list[tuple[str, pd.DataFrame]]
    totals: pd.DataFrame

    def play(self, sink: Sink) -> pd.DataFrame:
        for name, rows in self.parts:
            sink(name, rows)
        return self.totals


def run_replications(
    setting: Setting,
    count: int,
    names: list[str],
    running: Running,
    spool: Spool | None,
    sink: Sink,
) -> pd.DataFrame:
    """Give `sink` these tables of each replication in turn, and return the totals of all.

    With a `spool`, each is kept there as it is finished, and those that are there already are used.
    """
    numbers, totals = range(1, count + 1), []
    needed = [n for n in numbers if spool is None or not spool.finished(n, names)]
    if spool and len(needed) < count:
        notify(
            f"{spool.folder.parent}: resuming after {count - len(needed):,} finished replications"
        )
    kept = (lambda: sum(spool.finished(number, names) for number in numbers)) if spool else None
    hours, waiting = len(needed) * (setting.period.ticks // HOUR), set(needed)
    with resumable("replications", kept), running.bar("Hours", hours) as advance:
        results = _results(setting, needed, names, running, spool, advance)
        for number in numbers:
            held = next(results) if number in waiting else None
            if spool is None:
                assert held is not None
                totals.append(held.play(sink))
                continue
            if held is not None:
                spool.keep(number, held.play)
            for name in names:
                for rows in spool.parts(number, name):
                    sink(name, rows)
            totals += spool.parts(number, "totals")
        next(results, None)  # lets the workers go
    return pd.concat(totals, ignore_index=True)


def _results(
    setting: Setting,
    numbers: list[int],
    names: list[str],
    running: Running,
    spool: Spool | None,
    advance: Progress,
) -> Iterator[_Held | None]:
    if running.cluster is None and (len(numbers) < 2 or running.jobs == 1):
        yield from (_one(setting, names, spool, number, advance) for number in numbers)
        return
    # A cluster's workers may not see our disk, so they send their tables back.
    task = functools.partial(_one, setting, names, None if running.cluster else spool)
    with running.workers() as pool:
        for result in pool.map(task, numbers, holds_gil=True):
            advance(setting.period.ticks // HOUR)
            yield result


def _one(
    setting: Setting,
    names: list[str],
    spool: Spool | None,
    number: int,
    progress: Progress = lambda hours: None,
) -> _Held | None:
    play = functools.partial(replicate, setting, number, wanted=names, progress=progress)
    if spool is not None:
        spool.keep(number, play)
        return None
    parts: list[tuple[str, pd.DataFrame]] = []
    return _Held(parts, play(lambda name, rows: parts.append((name, rows))))
