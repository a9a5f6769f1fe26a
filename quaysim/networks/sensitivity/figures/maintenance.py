"""The thesis's maintenance figures, with a panel for each fleet."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from quaysim.results.style import BLUE, ORANGE, SHADES, Figure, label_rows, styled, titled
from quaysim.terminal.laws import Weibull
from quaysim.terminal.nodes import FALLING, FLEET_NAMES


def _panels(figure: Figure, table: pd.DataFrame) -> Iterator[tuple[Axes, pd.DataFrame]]:
    """Each fleet's axes and rows. When all are drawn, the figure gets its legend."""
    panels = figure.subplots(1, 3, sharex=True, sharey=True)
    for axes, (fleet, name) in zip(panels, FLEET_NAMES.items(), strict=True):
        axes.set_title(f"{name.capitalize()}s")
        yield axes, table[table["fleet"] == fleet]
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper right", ncols=3)


@styled
def downtime(portfolios: pd.DataFrame) -> Figure:
    figure = titled("Downtime under each published maintenance plan", 10.5, 4.6)
    for axes, rows in _panels(figure, portfolios):
        y, planned = range(len(rows)), rows["planned_hours"]
        axes.barh(y, planned, 0.75, color=BLUE, label="planned")
        bars = axes.barh(y, rows["unplanned_hours"], 0.75, planned, color=ORANGE, label="unplanned")
        axes.bar_label(
            bars, [f"{share:.1%}" for share in rows["availability"]], padding=2, size=7.5
        )
        axes.margins(x=0.2)
        label_rows(axes, rows["plan"], limit=50)
    figure.supxlabel("hours out of service in an average unit's year, and its availability", size=9)
    return figure


@styled
def lives(ages: pd.DataFrame) -> Figure:
    figure = titled("Time to failure, by age", 9.5, 3)
    hours = np.linspace(0, 2.5 * ages["mtbf_hours"].max(), 300)
    for axes, rows in _panels(figure, ages):
        for row, line in zip(rows.to_dict("records"), ("-", "--", ":"), strict=True):
            life = Weibull(row["shape"], row["scale_hours"])
            axes.plot(hours, 1 - life.survival(hours), line, label=row["age"])
        axes.set(xlabel="up hours since new", xlim=(0, hours[-1]), ylim=(0, 1.02))
    figure.axes[0].set_ylabel("chance of having failed")
    return figure


@styled
def availability_by_age(ages: pd.DataFrame) -> Figure:
    figure = titled("Availability, by age", 9.5, 3.2)
    for axes, rows in _panels(figure, ages):
        below = np.zeros(len(rows))
        for state, colour in zip(FALLING, SHADES, strict=True):
            bars = axes.bar(rows["age"], rows[state], 0.7, below, color=colour, label=state)
            below = below + rows[state].to_numpy()
        axes.bar_label(
            bars, [f"mean {share:.1%}" for share in rows["availability"]], padding=2, size=8
        )
        axes.set_ylim(0, 1.1)
    figure.axes[0].set_ylabel("chance of each availability state")
    return figure
