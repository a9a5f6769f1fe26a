"""These figures set a network's predictions beside real shifts."""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd

from quaysim.results.meanings import plain
from quaysim.results.style import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    PALE,
    Figure,
    label_rows,
    legend_label,
    short,
    styled,
    titled,
)

_PANELS_IN_A_ROW = 3


@styled
def chances(table: pd.DataFrame, columns: Mapping[str, str], title: str) -> Figure:
    """Draw each state's observed share beside the networks' `columns`, which map to their labels."""
    figure = titled(title, 9.5, 0.9 + 0.23 * len(table))
    axes, rows = figure.add_subplot(), np.arange(len(table))
    low, observed, high = (100 * table[f"observed{end}"] for end in ("_low", "", "_high"))
    axes.hlines(rows, low, high, INK, lw=1, label="its confidence interval")
    axes.scatter(observed, rows, 24, INK, zorder=3, label="observed")
    for (column, label), color, marker in zip(
        list(columns.items())[::-1], (BLUE, ORANGE), "Ds", strict=False
    ):
        style = {"facecolors": "none", "edgecolors": color, "linewidths": 1.4, "zorder": 4}
        axes.scatter(100 * table[column], rows, 44, marker=marker, label=label, **style)  # type: ignore[arg-type]
    for row in np.flatnonzero(table["node"] != table["node"].shift())[1:]:
        axes.axhline(row - 0.5, color=PALE)
    label_rows(axes, table["node"].map(plain) + ": " + table["state"], 48)
    axes.set(xlabel="% of the shifts", xlim=(-2, 102))
    handles, labels = axes.get_legend_handles_labels()
    figure.legend(handles[::-1], labels[::-1], loc="outside right upper")
    return figure


@styled
def reliability(table: pd.DataFrame) -> Figure:
    """Draw how often each node's first and last state came, against the probability it was given."""
    by_node = table.groupby("node", sort=False)
    across = min(by_node.ngroups, _PANELS_IN_A_ROW)
    down = math.ceil(by_node.ngroups / across)
    figure = titled("Reliability: on the diagonal, a probability means what it says", 9.5, 3 * down)
    for number, (node, rows) in enumerate(by_node, 1):
        axes = figure.add_subplot(down, across, number, aspect="equal")
        axes.plot([0, 100], [0, 100], color=GREY, lw=0.8)
        ends = rows["state"].iloc[[0, -1]].unique()
        for state, color, marker in zip(ends, (BLUE, ORANGE), "os", strict=False):
            bins = rows[rows["state"] == state]
            x, y = 100 * bins["predicted"], 100 * bins["observed"]
            sizes = 10 + 70 * bins["shifts"] / bins["shifts"].sum()
            axes.vlines(x, 100 * bins["observed_low"], 100 * bins["observed_high"], color, lw=0.8)
            axes.scatter(x, y, sizes, color, marker=marker, label=legend_label(state, 14), zorder=3)
        axes.set(title=short(plain(str(node)), 30), xlim=(-4, 104), ylim=(-4, 104))
        axes.set(xlabel="predicted, %", ylabel="observed, %")
        axes.legend(loc="upper left", bbox_to_anchor=(0.97, 1), handletextpad=0, borderaxespad=0)
    return figure
