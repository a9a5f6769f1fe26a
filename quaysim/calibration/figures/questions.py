"""Figures of how the networks answer random questions, and of the effects that they give."""

import numpy as np
import pandas as pd

from quaysim.calibration.figures.audit import mark_networks
from quaysim.calibration.terms import NETWORKS
from quaysim.results.style import GREY, INK, MODELS, PALE, Figure, label_rows, short, styled, titled

_MOST_EFFECTS = 20
_SMALLEST = 0.001


@styled
def distances(questions: pd.DataFrame) -> Figure:
    """For each network, the share of the questions that it answers within a distance."""
    figure = titled(f"How well each network answers {len(questions)} random questions", 9.5, 3.2)
    axes = figure.add_subplot(xscale="log", xlim=(_SMALLEST, 1), ylim=(0, 1.02))
    for name in NETWORKS:
        own = questions[f"tv_{name}"].clip(lower=_SMALLEST / 2)
        axes.ecdf(own, color=MODELS[name][0], label=name)
    noise = max(questions["noise"].mean(), _SMALLEST)
    axes.axvline(noise, color=INK, linestyle=":", linewidth=1, label="mean noise")
    ticks = [0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1]
    axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
    axes.set(xlabel="distance from the held-out windows", ylabel="share of questions within it")
    axes.grid(True)
    figure.legend(loc="outside lower center", ncols=5)
    return figure


@styled
def effects(table: pd.DataFrame, target: tuple[str, str], source: str) -> Figure:
    """The effects that are largest in the windows or in any network."""
    size = table[["simulated", *NETWORKS]].abs().max(axis="columns")
    rows = table.loc[size.nlargest(_MOST_EFFECTS).index].sort_values("simulated")
    figure = titled(
        "The largest effects, in the windows and in each network", 9.5, 0.3 * len(rows) + 1.3
    )
    axes, y = figure.add_subplot(), np.arange(len(rows))
    labels = [
        f"{short(row['root'], 22)}: {short(row['before'], 12)} → {short(row['after'], 12)}"
        + (", others held" if row["held"] else "")
        for row in rows.to_dict("records")
    ]
    axes.use_sticky_edges = False
    label_rows(axes, labels, limit=64)
    axes.barh(y, 100 * rows["simulated"], 0.8, color=PALE, label=f"{source}, with interval")
    low, high = 100 * rows["simulated_low"], 100 * rows["simulated_high"]
    axes.barh(y, high - low, 0.8, low, color=INK, alpha=0.25)
    mark_networks(axes, y, {name: 100 * rows[name] for name in NETWORKS}, 4.6)
    axes.axvline(0, color=GREY, linewidth=0.8)
    axes.set_xlabel(f"change in P({short(target[0], 24)} = {short(target[1], 16)}), in points")
    figure.legend(loc="outside lower center", ncols=5)
    return figure
