"""The chart of the period is a grid of samples, so that its size does not grow with the log."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from quaysim.base.arrays import Floats, Ints
from quaysim.records.shifts.analysis import Analysis
from quaysim.records.shifts.hours import STATES
from quaysim.records.shifts.spans import count_at, holder, within
from quaysim.sim.clock import HOUR
from quaysim.sim.script import NONE
from quaysim.terminal import nodes

#: A crane has one of the `STATES` while it has a vessel, and otherwise one of these.
FREE, STOPPED_WHILE_FREE, UNLOGGED = range(len(STATES), len(STATES) + 3)
MOST_CRANES = 40
_MOST_PANELS, _COLUMNS = 6, 1344


class Chart(NamedTuple):
    """Each array has a column for each sample. The samples fill the panels, one after the other."""

    bounds: pd.DatetimeIndex  # Each panel runs from one of these times to the next.
    names: list[str]
    cranes: Ints
    #: These strips have shares: of the speed that weather takes, or of a fleet that is down.
    strips: dict[str, Floats]


def chart_of(analysis: Analysis) -> Chart:
    records, timebase = analysis.records, analysis.records.timebase
    first, last = timebase.times(records.period)
    first = first.floor("h" if last - first < pd.Timedelta(days=1) else "D")
    hours = math.floor((last - first) / pd.Timedelta(hours=1)) + 1
    panel_hours = hours if hours <= 8 * 24 else 168 * math.ceil(hours / 168 / _MOST_PANELS)
    panels = math.ceil(hours / panel_hours)
    steps = (np.arange(panels * _COLUMNS) + 0.5) * (panel_hours * HOUR / _COLUMNS)
    ticks = timebase.ticks(first + pd.to_timedelta(steps.astype(np.int64), unit="us"))
    outside = (ticks < records.edges[0]) | (ticks >= records.edges[-1])

    names, stops, rows = records.log.names["crane"][:MOST_CRANES], records.stops("qc"), []
    for crane in range(len(names)):
        pieces = analysis.pieces[analysis.pieces["crane"] == crane]
        piece = holder(pieces, ticks)
        stopped = within(stops[stops["unit"] == crane], ticks)
        cases = [piece != NONE, outside | within(analysis.unlogged, ticks), stopped]
        states = np.append(pieces["state"], FREE)[piece]
        rows.append(np.select(cases, [states, UNLOGGED, STOPPED_WHILE_FREE], FREE))

    strips = {}
    if records.skies.source:
        unknown = outside | records.skies.at(ticks).isna().all(axis="columns").to_numpy()
        strips["weather"] = np.where(
            unknown, np.nan, 1 - records.skies.crane_speed(analysis.study, ticks)
        )
    for fleet in ("ht", "yc"):
        if records.outages and fleet in records.outages.fleets:
            down = count_at(records.stops(fleet), ticks) / analysis.counts[fleet]
            unknown = outside | within(records.outages.unrecorded, ticks)
            strips[f"{nodes.FLEET_NAMES[fleet]}s down"] = np.where(unknown, np.nan, down)
    bounds = first + pd.to_timedelta(panel_hours * np.arange(panels + 1), unit="h")
    return Chart(pd.DatetimeIndex(bounds), names, np.array(rows), strips)
