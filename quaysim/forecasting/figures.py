"""This figure sets the risk by shift above the vessels, on one time axis."""

import matplotlib.dates as mdates
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from quaysim.results.style import BLUE, INK, ORANGE, SKY, Figure, label_rows, styled, titled

_MOST_VESSELS = 40


@styled
def outlook_figure(shifts: pd.DataFrame, vessels: pd.DataFrame, worst: str) -> Figure:
    """Draw each model's chance of the worst delay, and each vessel's stay with its 80% intervals."""
    vessels = vessels.head(_MOST_VESSELS)
    height = 0.6 + 0.3 * max(len(vessels), 1)
    figure = titled("The next shifts", 8, 2 + height)
    above, below = figure.subplots(2, sharex=True, height_ratios=[1.7, height])
    _risk(above, shifts, worst)
    if len(vessels):
        _vessels(below, vessels)
    else:
        below.set(title="No vessel is in port or expected", yticks=[])
    locator = mdates.AutoDateLocator()  # type: ignore[no-untyped-call]
    below.xaxis.set_major_locator(locator)
    below.xaxis.set_major_formatter(mdates.ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
    below.set_xlim(left=shifts["start"].min())
    return figure


def _risk(axes: Axes, shifts: pd.DataFrame, worst: str) -> None:
    for model, colour, line in (("simulation", INK, "-"), ("network", BLUE, "--")):
        if len(rows := shifts[shifts["model"] == model]):
            edges = np.column_stack([rows["start"], rows["end"]]).ravel()
            chances, margins = (np.repeat(rows[name].to_numpy(), 2) for name in (worst, "margin"))
            axes.plot(edges, chances, line, color=colour, label=model)
            axes.fill_between(edges, chances - margins, chances + margins, color=colour, alpha=0.15)
    axes.set(title=f"Chance of {worst} delay, if a vessel is worked", ylim=(0, 1.02))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.legend()


def _vessels(axes: Axes, vessels: pd.DataFrame) -> None:
    rows = np.arange(len(vessels))
    stay = vessels["berthed_50"], vessels["departed_50"]
    axes.hlines(rows, *stay, color=SKY, linewidth=10, label="median stay")
    for event, label, colour, offset in (
        ("berthed", "berthing, 80%", ORANGE, -0.1),
        ("departed", "departure, 80%", INK, 0.1),
    ):
        ends = vessels[f"{event}_10"], vessels[f"{event}_90"]
        axes.hlines(rows + offset, *ends, color=colour, linewidth=2, label=label)
    label_rows(axes, vessels["vessel"], 24)
    axes.grid(axis="x")
    axes.legend(ncols=3, loc="lower left", bbox_to_anchor=(0, 1))
