"""These figures show the audit: each CPT, the verdicts on the graph, and the thresholds."""

import textwrap
from collections.abc import Mapping, Sequence

import networkx as nx
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, to_hex
from matplotlib.patches import Patch, Rectangle

from quaysim.calibration.terms import BY_DEFINITION, VERDICTS
from quaysim.results import style
from quaysim.results.graphs import NODE_WIDTH, draw_graph
from quaysim.results.meanings import condition, stated
from quaysim.results.style import GREY, INK, SHADES, Figure, legend_label, short, styled, titled
from quaysim.terminal.windows import value_column

#: No model has a verdict's colour. The template `page.html` repeats them.
VERDICT_COLOURS = dict(
    zip(VERDICTS, ("#7A1230", style.YELLOW, "#BFE3A0", "#C3CAD3", GREY), strict=True)
)


@styled
def cpt(rows: pd.DataFrame, tolerance: float, source: str) -> Figure:
    """Draw one node's rows as assumed and as observed, and the distance between the two."""
    node, parents = short(rows["node"].iloc[0]), stated(max(rows["parents"], key=len))
    heading = textwrap.fill(short(" · ".join(parents), 90), 30) if len(parents) > 1 else ""
    height_inches = 0.23 * len(rows) + 1.3 + 0.13 * heading.count("\n")
    figure = titled(f"The table of {node}, as assumed and as {source}", 9.5, height_inches)
    assumed, observed, distance = figure.subplots(1, 3)
    colours = _state_colours(list(rows["assumed"].iloc[0]))
    for axes, column, title in ((assumed, "assumed", "Expert"), (observed, "observed", source)):
        left = np.zeros(len(rows))
        for state, colour in colours.items():
            share = np.array([row[state] if row else 0.0 for row in rows[column]])
            axes.barh(range(len(rows)), share, 0.78, left, color=colour)
            left += share
        axes.set(xlim=(0, 1), title=title.capitalize(), xticks=[0, 0.5, 1], xlabel="chance")
    for y in np.flatnonzero(rows["verdict"] == "no_data"):
        observed.text(0.02, y, "no windows", va="center", color=GREY, size=8)
    _draw_distances(distance, rows, tolerance)
    style.label_rows(assumed, [condition(given, names=False) for given in rows["parents"]], 44)
    corner = assumed.annotate(heading, (0, 1), (-4, 3), "axes fraction", "offset points")
    corner.set(ha="right", size=8, weight="bold")
    for axes in (observed, distance):
        axes.set(yticks=[], ylim=assumed.get_ylim())
    handles = [Patch(fc=colour, label=legend_label(state, 14)) for state, colour in colours.items()]
    marks, _ = distance.get_legend_handles_labels()
    figure.legend(handles=[*handles[:8], *marks], loc="outside lower right", ncols=8)
    return figure


def _draw_distances(axes: Axes, rows: pd.DataFrame, tolerance: float) -> None:
    """Mark each row's distance by its verdict, with its confidence interval."""
    for y in np.flatnonzero(rows["verdict"] == BY_DEFINITION).tolist():
        axes.text(tolerance + 0.04, y, "differs by definition", va="center", color=GREY, size=8)
    for verdict, marker in zip(VERDICTS[:3], "Xos", strict=True):
        chosen, colour = np.flatnonzero(rows["verdict"] == verdict), VERDICT_COLOURS[verdict]
        shown = rows.iloc[chosen]
        axes.hlines(chosen, shown["tv_low"], shown["tv_high"], color=GREY)
        axes.plot(shown["tv"], chosen, marker, mfc=colour, mec=INK, mew=0.4, label=verdict)
    axes.axvline(tolerance, color=INK, linestyle=":", linewidth=1, label="tolerance")
    axes.set(xlim=(-0.02, 1.02), title="Distance", xticks=[0, 0.5, 1])
    axes.set_xlabel("total variation, with interval")


def _state_colours(states: Sequence[str]) -> dict[str, str]:
    if len(states) <= len(SHADES):
        return dict(zip(states, SHADES[-len(states) :], strict=True))
    ramp = LinearSegmentedColormap.from_list("states", SHADES)
    return dict(zip(states, map(to_hex, ramp(np.linspace(0, 1, len(states)))), strict=True))


@styled
def verdict_graph(graph: nx.DiGraph, audit: pd.DataFrame) -> Figure:
    """Draw the graph, with a bar under each audited node that shows its rows by verdict."""
    title = "The expert network, with the verdicts on each judged node's rows"
    figure, axes, centres = draw_graph(graph, title, judged=set(audit["node"]))
    for node, rows in audit.groupby("node"):
        x, y = centres[str(node)]
        left = x - NODE_WIDTH / 2
        for verdict, colour in VERDICT_COLOURS.items():
            width = NODE_WIDTH * (rows["verdict"] == verdict).mean()
            axes.add_artist(Rectangle((left, y + 0.12), width, 0.24, fc=colour, zorder=3))
            left += width
    handles = [
        Patch(fc=colour, label=name.replace("_", " "))
        for name, colour in VERDICT_COLOURS.items()
        if name != BY_DEFINITION or (audit["verdict"] == name).any()
    ]
    figure.legend(handles=handles, loc="outside lower center", ncols=5)
    return figure


@styled
def histograms(
    windows: pd.DataFrame,
    cuts: Mapping[str, Sequence[float]],
    favourable: Mapping[str, Sequence[float]],
) -> Figure:
    """Draw the values behind each delay's states, with the study's and the favourable thresholds."""
    panel_rows = len(favourable) // 3 + 1  # This leaves a panel for the legend.
    figure = titled(
        "Each delay's values, and the thresholds between its states", 9.5, 2.3 * panel_rows
    )
    panels = figure.subplots(panel_rows, 3, squeeze=False).ravel()
    for axes, node in zip(panels, favourable, strict=False):
        known = windows.dropna(subset=value_column(node))
        values, shares = known[value_column(node)].round(9), known["weight"] / known["weight"].sum()
        axes.hist(
            values, np.arange(81) / 80, weights=shares, color="#B4BDC7", histtype="stepfilled"
        )
        line = {"ymin": 0, "ymax": 1, "transform": axes.get_xaxis_transform(), "lw": 1}
        axes.vlines(cuts[node], **line, color=INK, label="the study's thresholds")
        label = "thresholds most favourable\nto the expert"
        axes.vlines(favourable[node], **line, color=style.MODELS["expert"][0], ls="--", label=label)
        axes.set(title=node, xlim=(0, 1), xlabel="share lost")
    for axes in panels[::3]:
        axes.set_ylabel("share of windows")
    for axes in panels[len(favourable) :]:
        axes.axis("off")
    panels[len(favourable)].legend(*panels[0].get_legend_handles_labels(), loc="center")
    return figure
