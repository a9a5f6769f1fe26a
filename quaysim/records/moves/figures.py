"""These figures show a log beside its replays."""

import math
import textwrap

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from quaysim.records.moves.roster import Roster
from quaysim.records.moves.validation import MEANINGS
from quaysim.results.style import GREY, MODELS, ORANGE, PALE, Figure, styled, titled
from quaysim.terminal.nodes import FLEET_NAMES

_SIMULATED, _ = MODELS["simulated"]


def _log_and_replays(axes: Axes, x: pd.Series, rows: pd.DataFrame) -> None:
    """Draw the log as dots, and the replays as a line within their band."""
    axes.fill_between(
        x, rows["low"], rows["high"], color=GREY, alpha=0.3, lw=0, label="95% of replays"
    )
    axes.plot(x, rows["simulated"], color=_SIMULATED, lw=1.2, label="simulated")
    axes.scatter(x, rows["real"], 16, ORANGE, lw=0, clip_on=False, zorder=3, label="the log")
    axes.locator_params(axis="x", integer=True)


@styled
def distributions(measures: pd.DataFrame, shares: pd.DataFrame) -> Figure:
    """Draw the distribution of each measure in a panel, without its far tails."""
    columns = min(len(measures), 2 if len(measures) == 4 else 3)
    rows = math.ceil(len(measures) / columns)
    article = "a" if measures["fitted"].any() else "no"
    figure = titled(f"The log beside its replays: what {article} fit uses", 9.5, 2.6 * rows + 0.4)
    for panel, row in enumerate(measures.to_dict("records"), 1):
        shown = shares[shares["measure"] == row["measure"]]
        axes = figure.add_subplot(rows, columns, panel)
        cumulative = shown[["real", "simulated"]].cumsum()
        share_below = cumulative.shift(fill_value=0).min(axis=1)
        shown = shown[(cumulative.max(axis=1) > 0.002) & (share_below < 0.99)]
        _log_and_replays(axes, shown["value"], 100 * shown[["real", "simulated", "low", "high"]])
        axes.set_title(f"{row['measure']}: distance {row['ks']:.2f}")
        axes.set(xlabel=textwrap.fill(MEANINGS[row["measure"]], 130 // columns), ylabel="%", ylim=0)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure


@styled
def legs_by_queue(queues: pd.DataFrame) -> Figure:
    """Draw the mean time from quay to stack against the queue ahead."""
    figure = Figure(figsize=(9.5, 3))
    axes = figure.add_subplot()
    _log_and_replays(axes, queues["ahead"], queues)
    axes.set(
        title="From quay to stack, against the queue ahead",
        xlabel="containers already bound for the same yard crane (5 stands for 5 or more)",
        ylabel="mean minutes",
        ylim=0,
    )
    axes.legend()
    return figure


@styled
def units_on_duty(roster: Roster) -> Figure:
    """Draw how many units of each fleet were on duty through the period."""
    figure = Figure(figsize=(9.5, 3.8))
    panels = figure.subplots(len(FLEET_NAMES), sharex=True)
    for fleet, (axes, name) in enumerate(zip(panels, FLEET_NAMES.values(), strict=True)):
        counts = roster.on_duty(fleet)
        changes = np.flatnonzero(np.diff(counts, prepend=-1))
        hours = np.append(changes, len(counts)) / 60
        axes.stairs(counts[changes], hours, fill=True, fc=PALE, ec=GREY, lw=1)
        axes.set_title(f"{name.capitalize()}s on duty" + ("" if counts.any() else ": not named"))
        axes.locator_params(axis="y", integer=True, nbins=3)
    panels[-1].set(xlabel="hours of the replay, in which a lull lasts three at most", xlim=0)
    return figure
