"""This figure shows a maintenance schedule as a calendar."""

import numpy as np
import pandas as pd
from matplotlib.patches import Patch

from quaysim.planning.schedule.search import AllowedStarts
from quaysim.planning.schedule.years import HOURS, MONTH_EDGES
from quaysim.results.style import BLUE, GREEN, GREY, ORANGE, PALE, PURPLE, Figure, styled
from quaysim.terminal.study.planning import MONTHS

_COLOURS = {"crane": BLUE, "transformer": ORANGE, "line": GREEN, "generator": PURPLE}


@styled
def calendar(allowed: AllowedStarts, stops: pd.DataFrame, name: str) -> Figure:
    """Draw each unit's stops and the periods closed to it, under the season's traffic."""
    settings = allowed.settings
    kinds, by_unit = settings.units, stops.groupby("unit", sort=False)
    height = 0.6 + 0.22 * len(by_unit)
    figure = Figure(figsize=(9, height + 2))
    traffic, axes = figure.subplots(2, sharex=True, height_ratios=(1, height))
    traffic.stairs(24 / np.array(settings.gap_hours), MONTH_EDGES, fill=True, color=GREY, alpha=0.6)
    traffic.set(title=f"The {name.replace('_', ' ')} schedule", ylabel="Vessels a day")
    traffic.tick_params(axis="x", which="both", length=0)

    legend = {kinds[unit]: _COLOURS[kinds[unit]] for unit in stops["unit"]}
    for row, (unit, unit_stops) in enumerate(by_unit):
        start, end = unit_stops["start_hour"], unit_stops["end_hour"]
        closed = np.flatnonzero(np.diff(allowed.is_open[str(unit)], prepend=1, append=1))
        if len(closed):
            axes.barh(row, np.diff(closed)[::2], height=1, left=closed[::2], color=PALE, zorder=0)
            legend["not allowed"] = PALE
        axes.barh(row, end - start, height=0.7, left=start, color=_COLOURS[kinds[str(unit)]])
    axes.set(xlim=(0, HOURS), ylim=(len(by_unit) - 0.5, -0.5))
    axes.set_yticks(range(len(by_unit)), stops["unit"].unique())
    axes.set_xticks(MONTH_EDGES, [])
    middles = (MONTH_EDGES[:-1] + MONTH_EDGES[1:]) / 2
    axes.set_xticks(middles, [month[:3] for month in MONTHS], minor=True)
    axes.tick_params(axis="x", which="minor", length=0)
    axes.grid(axis="x", color=GREY, alpha=0.3)
    handles = [Patch(fc=colour, label=label) for label, colour in legend.items()]
    figure.legend(handles=handles, loc="outside lower center", ncols=len(handles))
    return figure
