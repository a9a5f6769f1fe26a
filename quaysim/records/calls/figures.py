"""These figures show the held-back calls beside their replays, and what the weather costs."""

import numpy as np
import pandas as pd

from quaysim.records.calls.findings import weather_name
from quaysim.results.style import BLUE, GREY, INK, ORANGE, RED, Figure, label_rows, styled

_MOST_SIZE_BINS = 15


@styled
def stays_by_size(stays: pd.DataFrame) -> Figure:
    """Draw each real stay against its moves, with the replays' median and interval, and the line."""
    figure = Figure(figsize=(9.5, 4.4))
    axes = figure.add_subplot()
    by_size = stays.sort_values("moves")[["moves", "simulated_hours", "low", "high", "line_hours"]]
    # Neighbouring calls are averaged, since each one's quantiles come from only a few runs.
    bins = pd.cut(np.sqrt(by_size["moves"]), _MOST_SIZE_BINS)
    means = by_size.groupby(bins, observed=True).mean()
    top = 1.15 * np.fmax(stays["real_hours"].quantile(0.99), means["high"].max())
    axes.fill_between(
        means["moves"],
        means["low"],
        means["high"],
        color=GREY,
        alpha=0.3,
        lw=0,
        label="80% of replays",
    )
    shown, beyond = stays[stays["real_hours"] <= top], stays[stays["real_hours"] > top]
    axes.scatter(shown["moves"], shown["real_hours"], 11, ORANGE, lw=0, alpha=0.8, label="the list")
    if len(beyond):
        heights = np.full(len(beyond), top)
        axes.scatter(
            beyond["moves"], heights, 20, ORANGE, marker="^", clip_on=False, label="longer still"
        )
    axes.plot(means["moves"], means["simulated_hours"], color=INK, label="median of replays")
    axes.plot(by_size["moves"], by_size["line_hours"], color=BLUE, ls="--", label="straight line")
    axes.set(title="Stays of the held-back calls", xlabel="moves", ylabel="hours at the berth")
    axes.set(xlim=0, ylim=(0, top))
    axes.legend(loc="lower right")
    return figure


@styled
def vessels_alongside(occupancy: pd.DataFrame) -> Figure:
    """Draw the share of the time with each number of vessels alongside."""
    figure = Figure(figsize=(9.5, 2.8))
    axes = figure.add_subplot()
    vessels, shares = occupancy["vessels"], 100 * occupancy
    axes.bar(vessels - 0.2, shares["real"], 0.38, color=ORANGE, label="the list")
    axes.bar(vessels + 0.2, shares["simulated"], 0.38, color=GREY, label="simulated")
    axes.vlines(vessels + 0.2, shares["low"], shares["high"], INK, lw=1, label="95% of replays")
    axes.set(title="Vessels alongside", xlabel="vessels", ylabel="% of the time")
    axes.locator_params(axis="x", integer=True)
    figure.legend(loc="outside right upper")
    return figure


@styled
def weather_speeds(effects: pd.DataFrame) -> Figure:
    """Draw the estimated speed in each state of the weather beside the one that was assumed."""
    figure = Figure(figsize=(9.5, 1.3 + 0.32 * len(effects)))
    axes, rows = figure.add_subplot(), np.arange(len(effects))
    low, speed, high = (100 * effects[n].clip(0, 1.5) for n in ("speed_low", "speed", "speed_high"))
    axes.axvline(100, color=GREY, lw=0.8)
    axes.hlines(rows, low, high, INK, lw=1.2, label="95% interval")
    axes.scatter(speed, rows, 28, INK, zorder=3, label="estimated")
    axes.scatter(
        100 * effects["assumed_speed"], rows, 34, RED, marker="x", zorder=3, label="assumed"
    )
    label_rows(axes, map(weather_name, effects["node"], effects["state"]))
    axes.set(title="The quay cranes' speed in bad weather", xlabel="% of the speed in fair weather")
    figure.legend(loc="outside right upper")
    return figure
