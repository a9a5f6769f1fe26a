"""These figures compare the four networks with held-out windows, and show the added edges."""

from collections.abc import Collection, Mapping
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from numpy.typing import ArrayLike

from quaysim.calibration.terms import NETWORKS
from quaysim.results.graphs import EDGE_COLOUR, draw_graph
from quaysim.results.style import GREY, INK, MODELS, PALE, Figure, label_rows, short, styled, titled

_MOST_EFFECTS = 20
_SMALLEST_DISTANCE = 0.001


@styled
def distances(scenarios: pd.DataFrame, source: str) -> Figure:
    """Draw each network's distance from the windows in each scenario, averaged over the nodes."""
    cells = scenarios[scenarios["enough"]].drop_duplicates(["scenario", "node"])
    means = cells.groupby("scenario", sort=False)[[f"tv_{name}" for name in NETWORKS]].mean()
    title = f"How far each network is from the {source} windows"
    figure = titled(title, 9.5, 0.28 * len(means) + 1.2)
    axes = figure.add_subplot()
    label_rows(axes, means.index)
    axes.grid(axis="y")
    _mark_networks(axes, range(len(means)), means.set_axis(NETWORKS, axis="columns"), size=5)
    axes.set_xlim(left=0)
    axes.set_xlabel(f"mean total variation distance from the {source} windows (smaller is better)")
    figure.legend(loc="outside lower center", ncols=4)
    return figure


@styled
def chances(scenarios: pd.DataFrame, last_states: Mapping[str, str], source: str) -> Figure:
    """Draw the probability of each node's last state by scenario, in the windows and the networks."""
    scenarios = scenarios[scenarios["enough"]]
    names = list(scenarios["scenario"].unique())
    title = "The chance of each node's last state, by scenario"
    figure = titled(title, 9.5, 0.28 * len(names) + 1.4)
    panels = figure.subplots(1, len(last_states), squeeze=False)[0]
    label_rows(panels[0], names)
    for axes in panels[1:]:
        axes.set(yticks=[], ylim=panels[0].get_ylim())
    for axes, (node, state) in zip(panels, last_states.items(), strict=True):
        rows = scenarios[(scenarios["node"] == node) & (scenarios["state"] == state)]
        y = [names.index(name) for name in rows["scenario"]]
        axes.barh(y, rows["simulated"], 0.86, color=PALE, label=f"{source}, with interval")
        axes.hlines(y, rows["simulated_low"], rows["simulated_high"], color=INK, lw=16, alpha=0.3)
        _mark_networks(axes, y, rows, size=4.2)
        axes.set(xlim=(-0.04, 1.04), xticks=[0, 0.5, 1], xlabel=f"P({short(state, 14)})")
        axes.set_title(short(node, 18), size=8.5)
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=5)
    return figure


@styled
def questions(table: pd.DataFrame) -> Figure:
    """Draw the share of the questions that each network answers within a given distance."""
    figure = titled(f"How well each network answers {len(table)} random questions", 9.5, 3.2)
    axes = figure.add_subplot(xscale="log", xlim=(_SMALLEST_DISTANCE, 1), ylim=(0, 1.02))
    for name in NETWORKS:
        tv = table[f"tv_{name}"].clip(lower=_SMALLEST_DISTANCE / 2)
        axes.ecdf(tv, color=MODELS[name][0], label=name)
    noise = max(table["noise"].mean(), _SMALLEST_DISTANCE)
    axes.axvline(noise, color=INK, linestyle=":", linewidth=1, label="mean noise")
    ticks = [0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1]
    axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
    axes.set(xlabel="distance from the held-out windows", ylabel="share of questions within it")
    axes.grid(True)
    figure.legend(loc="outside lower center", ncols=5)
    return figure


@styled
def effects(table: pd.DataFrame, target: Mapping[str, Any], source: str) -> Figure:
    """Draw the effects that are largest in the windows or in any network."""
    size = table[["simulated", *NETWORKS]].abs().max(axis="columns")
    rows = table.loc[size.nlargest(_MOST_EFFECTS).index].sort_values("simulated")
    title = "The largest effects, in the windows and in each network"
    figure = titled(title, 9.5, 0.3 * len(rows) + 1.3)
    axes, y = figure.add_subplot(), np.arange(len(rows))
    labels = [
        f"{short(row['root'], 22)}: {short(row['before'], 12)} → {short(row['after'], 12)}"
        + (", others held" if row["held"] else "")
        for row in rows.to_dict("records")
    ]
    axes.use_sticky_edges = False
    label_rows(axes, labels, limit=64)
    points = 100 * rows.select_dtypes(float)
    axes.barh(y, points["simulated"], 0.8, color=PALE, label=f"{source}, with interval")
    low, high = points["simulated_low"], points["simulated_high"]
    axes.barh(y, high - low, 0.8, low, color=INK, alpha=0.25)
    _mark_networks(axes, y, points, size=4.6)
    axes.axvline(0, color=GREY, linewidth=0.8)
    event = f"{short(target['node'], 24)} = {short(target['state'], 16)}"
    axes.set_xlabel(f"change in P({event}), in points")
    figure.legend(loc="outside lower center", ncols=5)
    return figure


@styled
def added_edges(graph: nx.DiGraph, edges: Collection[tuple[str, str]]) -> Figure:
    """Draw the nodes that the new edges join, with the expert's edges among them."""
    joined = {node for edge in edges for node in edge}
    part = nx.DiGraph([*edges, *(edge for edge in graph.edges if joined.issuperset(edge))])
    figure, _, _ = draw_graph(part, "The edges that the extended network adds", added_edges=edges)
    handles = [
        Line2D([], [], color=MODELS["extended"][0], lw=1.4, label="added"),
        Line2D([], [], color=EDGE_COLOUR, lw=0.8, label="the expert's, among these nodes"),
    ]
    figure.legend(handles=handles, loc="outside lower center", ncols=2)
    return figure


def _mark_networks(axes: Axes, y: ArrayLike, values: pd.DataFrame, size: float) -> None:
    """Mark each network's column at a height of its own within the row, so that no mark is hidden."""
    for index, name in enumerate(NETWORKS):
        colour, marker = MODELS[name]
        heights = np.add(y, 0.21 * (index - (len(NETWORKS) - 1) / 2))
        axes.plot(
            values[name], heights, marker, c=colour, ms=size, mew=0, label=name, clip_on=False
        )
