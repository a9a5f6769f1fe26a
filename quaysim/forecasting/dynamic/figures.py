"""This figure shows how the dynamic network would have done on a history."""

import numpy as np
import pandas as pd
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from quaysim.forecasting.dynamic.backtest import Backtest
from quaysim.results.style import BLUE, GREY, INK, ORANGE, RED, Figure, short, styled, titled

#: The upper panel shows so many of the history's last shifts.
_SHIFTS_SHOWN = 90


@styled
def backtest_figure(backtest: Backtest) -> Figure:
    """Draw the latest forecasts beside what happened, the skill by lead time, and the reliability."""
    worst = short(backtest.worst, 20)
    figure = titled(f"How the network would have foretold {worst} delay", 8, 5.6)
    axes = figure.subplot_mosaic([["shifts", "shifts"], ["skill", "reliability"]])
    _shifts(axes["shifts"], backtest, worst)
    _skill(axes["skill"], backtest.scores)
    _reliability(axes["reliability"], backtest.reliability[backtest.reliability["ahead"] == 1])
    return figure


def _shifts(axes: Axes, backtest: Backtest, worst: str) -> None:
    rows = backtest.forecasts[backtest.forecasts["ahead"] == 1].tail(_SHIFTS_SHOWN)
    observed = backtest.observed[rows.index]
    kinds = (
        (observed == backtest.worst, f"delay was {worst}", RED, RED, "o"),
        (observed.notna() & (observed != backtest.worst), "it was less", BLUE, "white", "o"),
        (observed.isna(), "idle, or not recorded", GREY, GREY, "."),
    )
    for chosen, label, edge, face, marker in kinds:
        if chosen.any():
            start, chance = rows["start"][chosen], rows[backtest.worst][chosen]
            axes.vlines(start, 0, chance, color=edge, linewidth=0.6, alpha=0.5)
            axes.plot(start, chance, marker, color=edge, mfc=face, markersize=4, label=label)
    axes.set(
        title="The last shifts, one shift ahead", ylabel="Chance that was given", ylim=(0, 1.04)
    )
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    if len(rows):
        locator = dates.AutoDateLocator()  # type: ignore[no-untyped-call]
        axes.xaxis.set_major_locator(locator)
        formatter = dates.ConciseDateFormatter(locator)  # type: ignore[no-untyped-call]
        axes.xaxis.set_major_formatter(formatter)
        axes.legend(loc="lower right", bbox_to_anchor=(1, 0.98), ncols=3, borderaxespad=0)


def _with_bars(
    axes: Axes, x: pd.Series, rows: pd.DataFrame, column: str, colour: str, label: str = ""
) -> None:
    axes.vlines(x, rows[f"{column}_low"], rows[f"{column}_high"], color=colour)
    axes.plot(x, rows[column], "o-", color=colour, markersize=4, label=label)


def _skill(axes: Axes, scores: pd.DataFrame) -> None:
    axes.axhline(0, color=INK, linewidth=0.8, label="base rate")
    for name, label, colour, offset in (
        ("network", "network", BLUE, -0.03),
        ("last_shift", "last shift repeated", ORANGE, 0.03),
    ):
        rows = scores[scores["forecaster"] == name]
        _with_bars(axes, rows["ahead"] + offset, rows, "skill", colour, label)
    axes.set(title="Skill, with 95% intervals", xlabel="Shifts ahead", ylabel="Brier skill")
    axes.set_xticks(np.unique(scores["ahead"]).tolist())
    axes.legend(loc="best")


def _reliability(axes: Axes, bands: pd.DataFrame) -> None:
    axes.plot([0, 1], [0, 1], color=GREY, linewidth=0.8, linestyle="--")
    _with_bars(axes, bands["forecast"], bands, "observed", BLUE)
    axes.set(title="Reliability, one shift ahead", xlim=(0, 1), ylim=(0, 1.02))
    axes.set(xlabel="Chance that was given", ylabel="Share that came true")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(PercentFormatter(1))
