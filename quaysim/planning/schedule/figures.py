"""The calendar chart of a maintenance schedule."""

import numpy as np
import pandas as pd
from matplotlib.patches import Patch

from quaysim.planning.schedule.search import Calendar
from quaysim.planning.schedule.years import HOURS, MONTH_EDGES
from quaysim.results.style import BLUE, GREEN, GREY, ORANGE, PALE, PURPLE, Figure, styled
from quaysim.terminal.study.planning import MONTHS

_COLOURS = {"crane": BLUE, "transformer": ORANGE, "line": GREEN, "generator": PURPLE}


@styled
def chart(calendar: Calendar, stops: pd.DataFrame, title: str) -> Figure:
    """Each unit's stops and the periods closed to it, under the season's traffic."""
    settings = calendar.settings
    kinds, by_unit = settings.units, {str(u): own for u, own in stops.groupby("unit", sort=False)}
    height = 0.6 + 0.22 * len(by_unit)
    figure = Figure(figsize=(9, height + 2))
    traffic, axes = figure.subplots(2, sharex=True, height_ratios=(1, height))
    traffic.stairs(24 / np.array(settings.gap_hours), MONTH_EDGES, fill=True, color=GREY, alpha=0.6)
    traffic.set(title=title, ylabel="Vessels a day")
    traffic.tick_params(axis="x", which="both", length=0)

    is_open = dict(zip(kinds, calendar.open, strict=True))
    legend = {kinds[unit]: _COLOURS[kinds[unit]] for unit in stops["unit"]}
    for row, (unit, own) in enumerate(by_unit.items()):
        start, end = own["start_hour"], own["end_hour"]
        closed = np.flatnonzero(np.diff(is_open[unit], prepend=1, append=1)).reshape(-1, 2)
        if len(closed):
            axes.barh(row, closed[:, 1] - closed[:, 0], 1, closed[:, 0], color=PALE, zorder=0)
            legend["not allowed"] = PALE
        axes.barh(row, end - start, 0.7, start, color=_COLOURS[kinds[unit]])
    axes.set(xlim=(0, HOURS), ylim=(len(by_unit) - 0.5, -0.5))
    axes.set_yticks(range(len(by_unit)), list(by_unit))
    axes.set_xticks(MONTH_EDGES, [])
    middles = (MONTH_EDGES[:-1] + MONTH_EDGES[1:]) / 2
    axes.set_xticks(middles, [month[:3] for month in MONTHS], minor=True)
    axes.tick_params(axis="x", which="minor", length=0)
    axes.grid(axis="x", color=GREY, alpha=0.3)
    handles = [Patch(fc=colour, label=label) for label, colour in legend.items()]
    figure.legend(handles=handles, loc="outside lower center", ncols=len(handles))
    return figure
