"""These figures show where the crane hours went, and the period crane by crane."""

import matplotlib.dates as mdates
import numpy as np
import pandas as pd
from matplotlib.colors import LinearSegmentedColormap, to_rgba_array
from matplotlib.patches import Patch

from quaysim.records.shifts.chart import Chart
from quaysim.records.shifts.hours import CAUSES, STATES, UNEXPLAINED
from quaysim.results import style
from quaysim.results.style import Figure, label_rows, styled, titled

_COLOURS = {
    "repair": style.RED,
    "pm": style.ORANGE,
    "weather": style.BLUE,
    "staffing": style.YELLOW,
    "vehicles": style.SKY,
    "yard": style.PURPLE,
    "standstill": style.INK,
    "idle": style.GREY,
    "slow": "#C3CAD1",
}
_IN_CHART = {"storm": ("weather stop", style.BLUE), "running": ("at work", "#A8DCC5")}
_WITHOUT_VESSEL = [
    ("no vessel", "white"),
    ("stopped, no vessel", "#FBE3C4"),
    ("not in the log", "#F0F2F4"),
]
_MOST_WEEK_LABELS = 9


def _label(cause: str) -> str:
    return f"{cause} (unexplained)" if cause in UNEXPLAINED else "PM" if cause == "pm" else cause


@styled
def causes(table: pd.DataFrame) -> Figure:
    """Draw the hours of each cause that the records can show."""
    table = table.dropna(subset="hours")
    figure = titled("Lost crane hours, by cause", 9.5, 0.6 + 0.24 * len(table))
    axes = figure.add_subplot()
    bars = axes.barh(range(len(table)), table["hours"], color=table["cause"].map(_COLOURS))
    axes.bar_label(bars, [f"{hours:z,.1f}" for hours in table["hours"]], padding=3, size=8)
    label_rows(axes, map(_label, table["cause"]))
    axes.set(xlabel="crane hours")
    axes.margins(x=0.08)
    return figure


@styled
def weeks(table: pd.DataFrame) -> Figure:
    """Stack each week's lost hours by cause. Hours that were made up stand below the axis."""
    figure = titled("Lost crane hours, week by week", 9.5, 3.2)
    axes, top = figure.add_subplot(), np.zeros(len(table))
    for cause in CAUSES:
        hours = table[f"{cause}_hours"].fillna(0).to_numpy()
        if hours.any():
            bottom = np.where(hours < 0, 0, top)
            axes.bar(table["week"], hours, 5.5, bottom, color=_COLOURS[cause], label=_label(cause))
            top += hours.clip(0)
    labelled = table["week"].iloc[:: -(-len(table) // _MOST_WEEK_LABELS)]
    axes.set_xticks(labelled, labelled.dt.strftime("%Y-%m-%d"))
    axes.set(xlabel="week from Monday", ylabel="crane hours")
    figure.legend(loc="outside right center", reverse=True)
    return figure


@styled
def period(chart: Chart) -> Figure:
    """Draw each crane's state through time, with strips for the weather and the other fleets."""
    looks = [_IN_CHART.get(state) or (_label(state), _COLOURS[state]) for state in STATES]
    looks += _WITHOUT_VESSEL
    layers = [to_rgba_array([colour for _, colour in looks])[chart.cranes]]
    for name, shares in chart.strips.items():
        darkest, reach = (style.BLUE, 1.0) if name == "weather" else (style.RED, 0.5)
        shades = LinearSegmentedColormap.from_list(name, ["white", darkest])
        layers.append(shades.with_extremes(bad=looks[-1][1])(shares[None] / reach))
    labels, panels = [*chart.names, *chart.strips], len(chart.bounds) - 1

    figure = titled("The period, crane by crane", 9.5, 0.6 + panels * (0.45 + 0.19 * len(labels)))
    images = np.split(np.concatenate(layers), panels, axis=1)
    for panel, image in enumerate(images):
        axes = figure.add_subplot(panels, 1, panel + 1)
        left, right = mdates.date2num(chart.bounds[panel : panel + 2])  # type: ignore[no-untyped-call]
        axes.imshow(
            image,
            extent=(left, right, len(labels) - 0.5, -0.5),
            aspect="auto",
            interpolation="none",
        )
        axes.hlines(np.arange(len(labels)) + 0.5, left, right, "white", lw=2)
        label_rows(axes, labels, 20)
        locator = mdates.AutoDateLocator(
            minticks=4, maxticks=14, interval_multiples=right - left < 5
        )  # type: ignore[no-untyped-call]
        axes.xaxis.set_major_locator(locator)
        form = "%d %b" if right - left >= 5 else "%d %b\n%H:%M"
        axes.xaxis.set_major_formatter(mdates.DateFormatter(form))  # type: ignore[no-untyped-call]
        axes.spines["left"].set_visible(False)
    shown = [looks[state] for state in np.unique(chart.cranes)]
    patches = [
        Patch(facecolor=colour, edgecolor=style.GREY, lw=0.4, label=label)
        for label, colour in shown
    ]
    figure.legend(handles=patches, loc="outside lower center", ncols=5, fontsize=8)
    return figure
