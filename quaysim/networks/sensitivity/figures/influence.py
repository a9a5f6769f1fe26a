"""Figures of what drives a target. Each sets the networks of its table side by side."""

import textwrap
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from quaysim.results.meanings import condition
from quaysim.results.style import GREY, INK, MODELS, Figure, label_rows, short, styled, titled

Target = Mapping[str, str | float]

_MOST_ROWS = 18


def _event(target: Target) -> str:
    return f"P({short(target['node'], 24)} = {short(target['state'], 16)})"


@styled
def tornado(nodes: pd.DataFrame, target: Target) -> Figure:
    """How far each input, known alone, can move the target. Each panel has its own ranking."""
    inputs = nodes[nodes["input"]] if nodes["input"].any() else nodes
    by_network = {
        str(name): rows.head(_MOST_ROWS) for name, rows in inputs.groupby("network", sort=False)
    }
    size = 1.5 + 4.5 * len(by_network), 0.25 * len(by_network["expert"]) + 1.1
    figure = titled("How far each input alone can move the target", *size)
    panels = figure.subplots(1, len(by_network), sharex=True, squeeze=False)[0]
    for axes, (name, rows) in zip(panels, by_network.items(), strict=True):
        axes.barh(range(len(rows)), rows["swing"], 0.7, rows["lowest"], color=MODELS[name][0])
        axes.axvline(float(target[name]), color=INK, linewidth=0.8)
        for y, row in enumerate(rows[rows["swing"] >= 0.005].to_dict("records")):
            for end, side, gap in (("lowest", "right", -3), ("highest", "left", 3)):
                label = short(row[f"{end}_state"], 12)
                place = {"xytext": (gap, 0), "ha": side, "va": "center"}
                axes.annotate(label, (row[end], y), textcoords="offset points", size=7.5, **place)
        label_rows(axes, rows["node"])
        axes.set(title=name.capitalize(), xlabel=_event(target))
    low, high = inputs["lowest"].min(), inputs["highest"].max()
    margin = 0.22 * max(high - low, 0.01)
    panels[0].set_xlim(low - margin, high + margin)
    panels[0].set_xticks(
        [
            tick
            for tick in panels[0].get_xticks()
            if max(0, low - margin) <= tick <= min(1.001, high + margin)
        ]
    )
    return figure


@styled
def information(nodes: pd.DataFrame, target: Target) -> Figure:
    names = nodes.groupby("node")["information_bits"].max().nlargest(_MOST_ROWS).index.tolist()
    figure = titled("How much each node tells of the target", 7, 0.3 * len(names) + 1.1)
    axes = figure.add_subplot(xlabel=f"mutual information with {short(target['node'])}, bits")
    _paired_bars(axes, nodes, "node", names, "information_bits")
    axes.legend(loc="lower right")
    return figure


@styled
def entries(table: pd.DataFrame, target: Target) -> Figure:
    by_network = {str(name): rows.head(12) for name, rows in table.groupby("network", sort=False)}
    figure = titled("The table entries that matter most", 9, 3.1 * len(by_network) + 0.3)
    panels = figure.subplots(len(by_network), sharex=True, squeeze=False)[:, 0]
    for axes, (name, rows) in zip(panels, by_network.items(), strict=True):
        labels = [
            f"P({row['node']}={row['state']}{' | ' + condition(row['parents']) if row['parents'] else ''})"
            for row in rows.to_dict("records")
        ]
        axes.barh(range(len(rows)), rows["slope"], 0.7, color=MODELS[name][0])
        axes.axvline(0, color=GREY, linewidth=0.8)
        label_rows(axes, labels, limit=80)
        axes.set_title(name.capitalize())
    panels[-1].set_xlabel(f"change in {_event(target)}\nfor each unit of change in the entry")
    return figure


@styled
def analysis(table: pd.DataFrame) -> Figure:
    """One analysis: the change in each node's expected level, by scenario."""
    baseline, rows = table[table["scenario"] == "baseline"], table[table["scenario"] != "baseline"]
    scenarios, outcomes = list(rows["scenario"].unique()[:40]), list(rows["node"].unique())
    title = (
        f"{table['analysis'].iloc[0].replace('_', ' ').capitalize()}: the effect of each scenario"
    )
    figure = titled(title, max(2.6 + 1.5 * len(outcomes), 7), 0.32 * len(scenarios) + 1.3)
    panels = figure.subplots(1, len(outcomes), sharex=True, sharey=True, squeeze=False)[0]
    for axes, node in zip(panels, outcomes, strict=True):
        _paired_bars(axes, rows[rows["node"] == node], "scenario", scenarios, "change_percent")
        axes.set_title(short(node, 18), size=8.5)
    against = textwrap.fill(baseline["given"].iloc[0] or "no evidence", 110)
    figure.supxlabel(f"change in the expected level, %, against\n{against}", size=8.5)
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper right", ncols=2)
    return figure


def _paired_bars(
    axes: Axes, table: pd.DataFrame, key: str, names: Sequence[str], value: str
) -> None:
    networks = list(table["network"].unique())
    height = 0.8 / len(networks)
    for at, network in enumerate(networks):
        values = table[table["network"] == network].set_index(key)[value].reindex(names)
        y = np.arange(len(names)) - 0.4 + (at + 0.5) * height
        axes.barh(y, values, height, color=MODELS[network][0], label=network)
    axes.axvline(0, color=GREY, linewidth=0.8)
    axes.grid(True, axis="x")
    label_rows(axes, names, limit=50)
