"""A replication hands on its tables as it runs, so that its memory does not grow."""

import math
from collections import deque
from collections.abc import Callable, Collection
from typing import TypeVar

import numpy as np
import pandas as pd

from quaysim.sim.clock import HOUR, ticks
from quaysim.sim.timeline import tables
from quaysim.sim.timeline.delays import causes_in, delay_hours
from quaysim.sim.timeline.run import Run
from quaysim.sim.timeline.setting import Setting
from quaysim.sim.timeline.totals import Totals
from quaysim.sim.timeline.unit_days import UnitDays
from quaysim.terminal.maintenance import YEAR_HOURS

T = TypeVar("T")

#: A sink takes a table's name, and its next rows.
Sink = Callable[[str, pd.DataFrame], None]
TABLES = ("calls", "shifts", "windows", "outages")

_STRIDE_TICKS = ticks(40 * 24)  # The moves of this long a time are held in memory at once.


def replicate(
    setting: Setting,
    number: int,
    sink: Sink = lambda name, rows: None,
    wanted: Collection[str] = (),
    progress: Callable[[int], None] = lambda hours: None,
) -> pd.DataFrame:
    """Run one replication, and return the totals of each of its batches.

    The `sink` gets the `wanted` tables, which may be any of `TABLES`, "units" and "moves".
    """
    run = Run(setting, number)
    totals, handed_on = Totals(run), 0
    unit_days = UnitDays(run) if "units" in wanted else None
    for first, last in zip(totals.edges[:-1], totals.edges[1:], strict=True):
        count = math.ceil((last - first) / _STRIDE_TICKS)
        strides = np.linspace(first, last, count + 1, dtype=np.int64)
        for until in [*strides[1:-1].tolist(), int(last)]:
            progress(until // HOUR - run.site.now // HOUR)
            run.site.run(until)
            moves = run.site.loop.take_moves()
            totals.add_moves(moves)
            if "moves" in wanted:
                sink("moves", tables.moves_table(run, moves))
            if handed_on + ticks(YEAR_HOURS) <= until < setting.period.ticks:
                _hand_on(run, totals, unit_days, sink, wanted, everything=False)
                handed_on = until
        totals.close_batch()
    run.close()
    _hand_on(run, totals, unit_days, sink, wanted, everything=True)
    return totals.table()


def _hand_on(
    run: Run,
    totals: Totals,
    unit_days: UnitDays | None,
    sink: Sink,
    wanted: Collection[str],
    everything: bool,
) -> None:
    visits = _take(run.harbour.visits, lambda visit: everything or bool(visit.stints))
    outages = _take(run.workshop.log, lambda outage: everything or outage.over)
    changes = list(run.shift_changes)
    run.shift_changes = deque(changes[-1:])
    delays = delay_hours(visits, causes_in(run.setting))
    totals.add_calls(visits, delays)
    if "calls" in wanted:
        sink("calls", tables.calls_table(run, visits, delays))
    if "outages" in wanted:
        sink("outages", tables.outages_table(run, outages))
    if "shifts" in wanted:
        shifts, windows = tables.shift_tables(run, changes)
        totals.windows += len(windows)
        sink("shifts", shifts)
        sink("windows", windows)
    for rows in unit_days.take(everything) if unit_days else ():
        sink("units", rows)


def _take(records: deque[T], ready: Callable[[T], bool]) -> list[T]:
    """Remove and return the ready records at the front, so that a table keeps its order."""
    taken = []
    while records and ready(records[0]):
        taken.append(records.popleft())
    return taken
