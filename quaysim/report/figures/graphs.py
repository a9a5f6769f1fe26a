"""Drawings of a network's graph: with verdicts, with the edges that a fit added, or with chances."""

import itertools
from collections.abc import Collection, Mapping

import networkx as nx
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch, Patch, Rectangle
from matplotlib.path import Path

from quaysim.bn.layout import Point, layered
from quaysim.calibration.terms import BY_DEFINITION
from quaysim.report.figures.calibration import VERDICT_COLOURS
from quaysim.report.figures.style import (
    GREY,
    INK,
    MODELS,
    ORANGE,
    SKY,
    Figure,
    short,
    styled,
    titled,
)
from quaysim.report.meanings import decoded
from quaysim.terminal.nodes import describe

MOST_NODES = 80
_WIDTH, _HEIGHT = 0.64, 0.76
_MOST_BARS = 4
_EDGE = "#9AA5B1"


@styled
def verdicts(graph: nx.DiGraph, audit: pd.DataFrame) -> Figure:
    """Under each audited node, a bar shows its rows by verdict."""
    title = "The expert network, with the verdicts on each judged node's rows"
    figure, axes, places = _drawn(graph, title, judged=set(audit["node"]))
    for node, rows in audit.groupby("node"):
        x, y = places[str(node)]
        left = x - _WIDTH / 2
        for verdict, colour in VERDICT_COLOURS.items():
            part = _WIDTH * (rows["verdict"] == verdict).mean()
            axes.add_artist(Rectangle((left, y + 0.12), part, 0.24, fc=colour, zorder=3))
            left += part
    handles = [
        Patch(fc=colour, label=name.replace("_", " "))
        for name, colour in VERDICT_COLOURS.items()
        if name != BY_DEFINITION or (audit["verdict"] == name).any()
    ]
    figure.legend(handles=handles, loc="outside lower center", ncols=5)
    return figure


@styled
def added(graph: nx.DiGraph, edges: Collection[tuple[str, str]]) -> Figure:
    """The nodes that the new edges join, with the expert's own edges among them."""
    joined = dict.fromkeys(node for edge in edges for node in edge)
    part = nx.DiGraph([*edges, *(edge for edge in graph.edges if joined.keys() >= {*edge})])
    figure, _, _ = _drawn(part, "The edges that the extended network adds", new=edges)
    handles = [
        Line2D([], [], color=MODELS["extended"][0], lw=1.4, label="added"),
        Line2D([], [], color=_EDGE, lw=0.8, label="the expert's, among these nodes"),
    ]
    figure.legend(handles=handles, loc="outside lower center", ncols=2)
    return figure


@styled
def posteriors(
    graph: nx.DiGraph, chances: Mapping[str, Mapping[str, float]], given: Mapping[str, str]
) -> Figure:
    """Each node has a bar for each state, or for its likeliest ones if it has many."""
    title = short(f"Chances given {describe(given)}" if given else "Chances without evidence", 100)
    figure, axes, places = _drawn(graph, title, judged=given, roomy=True)
    for node, (x, y) in places.items():
        own, left = chances[node], x - _WIDTH / 2 + 0.03
        likeliest = sorted(own, key=lambda state: -own[state])[:_MOST_BARS]
        for row, state in enumerate(state for state in own if state in likeliest):
            level, p = y - 0.13 + 0.135 * row, own[state]
            colour = ORANGE if node in given else SKY
            bar = Rectangle(
                (left, level - 0.057), p * (_WIDTH - 0.06), 0.114, fc=colour, zorder=2.5
            )
            axes.add_artist(bar)
            axes.text(left + 0.01, level, short(decoded(node, state), 18), va="center", size=7)
            axes.text(left + _WIDTH - 0.07, level, f"{p:.1%}", ha="right", va="center", size=7)
    handles = [Patch(fc=SKY, label=f"a state's chance, for the {_MOST_BARS} likeliest at most")]
    handles += [Patch(fc=ORANGE, label="evidence")] * bool(given)
    figure.legend(handles=handles, loc="outside lower center", ncols=2)
    return figure


def _drawn(
    graph: nx.DiGraph,
    title: str,
    judged: Collection[str] = (),
    new: Collection[tuple[str, str]] = (),
    roomy: bool = False,
) -> tuple[Figure, Axes, dict[str, Point]]:
    """A `roomy` node has its name at the top, and space for rows of text below."""
    layout = layered(graph)
    layers = max(layer for layer, _ in layout.nodes.values()) + 1
    points = itertools.chain(layout.nodes.values(), *layout.edges.values())
    reach = max(abs(place) for _, place in points) + 0.6
    wide, high = (2.3, 2.0) if roomy else (1.75, 0.85)
    figure = titled(title, max(wide * layers, 6), max(high * reach + 0.5, 2.5))
    axes = figure.add_subplot(xlim=(-0.4, layers - 0.6), ylim=(reach, -reach))
    axes.axis("off")
    for edge, way in layout.edges.items():
        axes.add_artist(_arrow(way, edge in new)).set_in_layout(False)
    for node, (x, y) in layout.nodes.items():
        bold, corner = node in judged, (x - _WIDTH / 2, y - _HEIGHT / 2)
        axes.add_artist(
            Rectangle(corner, _WIDTH, _HEIGHT, fc="w", ec=INK if bold else GREY, zorder=2)
        )
        label = short(node, 36) if roomy else short(node, 36).replace("_effective_", "_effective\n")
        size = min(8.0, 71.4 * wide / max(map(len, label.split("\n"))))
        weight = "bold" if bold else "normal"
        rise = 0.28 if roomy else 0.11 * bold
        axes.text(x, y - rise, label, ha="center", va="center", size=size, weight=weight)
    return figure, axes, layout.nodes


def _arrow(way: list[Point], added: bool) -> FancyArrowPatch:
    """An edge that runs level through each layer, and curves between them."""
    points, codes = [(way[0][0] + _WIDTH / 2, way[0][1])], [Path.MOVETO]
    for (x0, y0), (x1, y1) in itertools.pairwise(way):
        middle, last = (x0 + x1) / 2, (x1, y1) == way[-1]
        points += [(middle, y0), (middle - 0.05, y1), (x1 - _WIDTH / 2 - 0.06, y1)]
        points.append((x1 - _WIDTH / 2 if last else x1 + _WIDTH / 2, y1))
        codes += [Path.CURVE4] * 3 + [Path.LINETO]
    style = {"arrowstyle": "-|>", "mutation_scale": 8, "color": _EDGE, "linewidth": 0.8}
    if added:
        style |= {"color": MODELS["extended"][0], "linewidth": 1.4, "zorder": 1.5}
    return FancyArrowPatch(path=Path(points, codes), **style)  # type: ignore[arg-type]
