"""These figures show what drives a target in each network, and the thesis's maintenance tables."""

import textwrap
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from quaysim.results import style
from quaysim.results.meanings import condition
from quaysim.results.style import Figure, label_rows, short, styled, titled
from quaysim.terminal.laws import Weibull
from quaysim.terminal.nodes import FALLING, FLEET_NAMES

Target = Mapping[str, str | float]

_MOST_ROWS = 18


def _event(target: Target) -> str:
    return f"P({short(target['node'], 24)} = {short(target['state'], 16)})"


def _first_rows(table: pd.DataFrame, count: int) -> dict[str, pd.DataFrame]:
    return {str(name): rows.head(count) for name, rows in table.groupby("network", sort=False)}


@styled
def tornado(nodes: pd.DataFrame, target: Target) -> Figure:
    """Draw how far setting each input can move the target, and under that how far seeing it can.

    Each panel has its own ranking.
    """
    inputs = nodes[nodes["input"]] if nodes["input"].any() else nodes
    by_network = _first_rows(inputs, _MOST_ROWS)
    size = 1.5 + 4.5 * len(by_network), 0.3 * max(map(len, by_network.values())) + 1.4
    figure = titled("How far setting each input alone can move the target", *size)
    panels = figure.subplots(1, len(by_network), sharex=True, squeeze=False)[0]
    for axes, (name, rows) in zip(panels, by_network.items(), strict=True):
        y = np.arange(len(rows))
        axes.barh(y - 0.1, rows["do_swing"], 0.5, rows["do_lowest"], color=style.MODELS[name][0])
        axes.barh(y + 0.3, rows["swing"], 0.12, rows["lowest"], color=style.INK)
        axes.axvline(float(target[name]), color=style.INK, linewidth=0.8)
        for place, row in enumerate(rows[rows["do_swing"] >= 0.005].to_dict("records")):
            for end, side, gap in (("do_lowest", "right", -3), ("do_highest", "left", 3)):
                label = short(row[f"{end}_state"], 12)
                placement = {"xytext": (gap, 0), "textcoords": "offset points", "ha": side}
                axes.annotate(label, (row[end], place - 0.1), va="center", size=7.5, **placement)
        label_rows(axes, rows["node"])
        axes.set(title=name.capitalize(), xlabel=_event(target))
    handles = [
        Line2D([], [], color=style.GREY, linewidth=8, label="wide bars: set by intervention"),
        Line2D([], [], color=style.INK, linewidth=2, label="thin bars: seen as evidence"),
    ]
    figure.legend(handles=handles, loc="outside lower center", ncols=2)
    low = inputs[["lowest", "do_lowest"]].min().min()
    high = inputs[["highest", "do_highest"]].max().max()
    margin = 0.22 * max(high - low, 0.01)
    left, right = panels[0].set_xlim(low - margin, high + margin)
    ticks = panels[0].get_xticks()
    panels[0].set_xticks(ticks[(ticks >= max(0, left)) & (ticks <= min(1.001, right))])
    return figure


@styled
def information(nodes: pd.DataFrame, target: Target) -> Figure:
    """Draw the mutual information between the target and the nodes that have most of it."""
    names = nodes.groupby("node")["information_bits"].max().nlargest(_MOST_ROWS).index.tolist()
    figure = titled(
        "How much each node tells of the target, as evidence", 7, 0.3 * len(names) + 1.1
    )
    axes = figure.add_subplot(xlabel=f"mutual information with {short(target['node'])}, bits")
    _paired_bars(axes, nodes, "node", names, "information_bits")
    axes.legend(loc="lower right")
    return figure


@styled
def entries(table: pd.DataFrame, target: Target) -> Figure:
    """Draw the slopes of the CPT entries that matter most, with a panel for each network."""
    by_network = _first_rows(table, 12)
    figure = titled("The table entries that matter most", 9, 3.1 * len(by_network) + 0.3)
    panels = figure.subplots(len(by_network), sharex=True, squeeze=False)[:, 0]
    for axes, (name, rows) in zip(panels, by_network.items(), strict=True):
        given = rows["parents"].map(lambda parents: f" | {condition(parents)}" if parents else "")
        labels = "P(" + rows["node"] + "=" + rows["state"] + given + ")"
        axes.barh(range(len(rows)), rows["slope"], 0.7, color=style.MODELS[name][0])
        axes.axvline(0, color=style.GREY, linewidth=0.8)
        label_rows(axes, labels, limit=80)
        axes.set_title(name.capitalize())
    panels[-1].set_xlabel(f"change in {_event(target)}\nfor each unit of change in the entry")
    return figure


@styled
def analysis(table: pd.DataFrame) -> Figure:
    """Draw the change in each node's expected level in each scenario of one analysis."""
    baseline, rows = table[table["scenario"] == "baseline"], table[table["scenario"] != "baseline"]
    scenarios, outcomes = list(rows["scenario"].unique()[:40]), list(rows["node"].unique())
    name = table["analysis"].iloc[0].replace("_", " ").capitalize()
    title = f"{name}: each scenario as evidence"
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
    """Draw a bar of `value` for each network beside each of the `names` in the column `key`."""
    networks = list(table["network"].unique())
    height = 0.8 / len(networks)
    for index, network in enumerate(networks):
        values = table[table["network"] == network].set_index(key)[value].reindex(names)
        y = np.arange(len(names)) - 0.4 + (index + 0.5) * height
        axes.barh(y, values, height, color=style.MODELS[network][0], label=network)
    axes.axvline(0, color=style.GREY, linewidth=0.8)
    axes.grid(True, axis="x")
    label_rows(axes, names, limit=50)


def _fleet_panels(figure: Figure, table: pd.DataFrame) -> Iterator[tuple[Axes, pd.DataFrame]]:
    """Yield each fleet's axes and rows. When all are drawn, the figure gets its legend."""
    panels = figure.subplots(1, 3, sharex=True, sharey=True)
    for axes, (fleet, name) in zip(panels, FLEET_NAMES.items(), strict=True):
        axes.set_title(f"{name.capitalize()}s")
        yield axes, table[table["fleet"] == fleet]
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper right", ncols=3)


@styled
def downtime(portfolios: pd.DataFrame) -> Figure:
    """Draw the planned and unplanned hours out of service under each plan."""
    figure = titled("Downtime under each published maintenance plan", 10.5, 4.6)
    for axes, rows in _fleet_panels(figure, portfolios):
        y, planned = range(len(rows)), rows["planned_hours"]
        axes.barh(y, planned, 0.75, color=style.BLUE, label="planned")
        bars = axes.barh(
            y, rows["unplanned_hours"], 0.75, planned, color=style.ORANGE, label="unplanned"
        )
        axes.bar_label(bars, rows["availability"].map("{:.1%}".format), padding=2, size=7.5)
        axes.margins(x=0.2)
        label_rows(axes, rows["plan"], limit=50)
    figure.supxlabel("hours out of service in an average unit's year, and its availability", size=9)
    return figure


@styled
def lives(ages: pd.DataFrame) -> Figure:
    """Draw the distribution function of the time to failure at each age."""
    figure = titled("Time to failure, by age", 9.5, 3)
    hours = np.linspace(0, 2.5 * ages["mtbf_hours"].max(), 300)
    for axes, rows in _fleet_panels(figure, ages):
        for row, line in zip(rows.to_dict("records"), ("-", "--", ":"), strict=True):
            life = Weibull(row["shape"], row["scale_hours"])
            axes.plot(hours, 1 - life.survival(hours), line, label=row["age"])
        axes.set(xlabel="up hours since new", xlim=(0, hours[-1]), ylim=(0, 1.02))
    figure.axes[0].set_ylabel("chance of having failed")
    return figure


@styled
def availability_by_age(ages: pd.DataFrame) -> Figure:
    """Draw the probability of each state of availability at each age."""
    figure = titled("Availability, by age", 9.5, 3.2)
    for axes, rows in _fleet_panels(figure, ages):
        below = np.zeros(len(rows))
        for state, colour in zip(FALLING, style.SHADES, strict=True):
            bars = axes.bar(rows["age"], rows[state], 0.7, below, color=colour, label=state)
            below = below + rows[state].to_numpy()
        axes.bar_label(bars, rows["availability"].map("mean {:.1%}".format), padding=2, size=8)
        axes.set_ylim(0, 1.1)
    figure.axes[0].set_ylabel("chance of each availability state")
    return figure
