"""A network's graph is drawn in layers, and features add their own marks to its nodes."""

import itertools
from collections.abc import Collection

import networkx as nx
from matplotlib.axes import Axes
from matplotlib.patches import FancyArrowPatch, Rectangle
from matplotlib.path import Path

from quaysim.bn.layout import Point, layered
from quaysim.results.style import GREY, INK, MODELS, Figure, short, titled

MOST_NODES = 80
NODE_WIDTH, _HEIGHT = 0.64, 0.76
EDGE_COLOUR = "#9AA5B1"


def draw_graph(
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
        bold, corner = node in judged, (x - NODE_WIDTH / 2, y - _HEIGHT / 2)
        axes.add_artist(
            Rectangle(corner, NODE_WIDTH, _HEIGHT, fc="w", ec=INK if bold else GREY, zorder=2)
        )
        label = short(node, 36) if roomy else short(node, 36).replace("_effective_", "_effective\n")
        size = min(8.0, 71.4 * wide / max(map(len, label.split("\n"))))
        weight = "bold" if bold else "normal"
        rise = 0.28 if roomy else 0.11 * bold
        axes.text(x, y - rise, label, ha="center", va="center", size=size, weight=weight)
    return figure, axes, layout.nodes


def _arrow(way: list[Point], added: bool) -> FancyArrowPatch:
    """An edge that runs level through each layer, and curves between them."""
    points, codes = [(way[0][0] + NODE_WIDTH / 2, way[0][1])], [Path.MOVETO]
    for (x0, y0), (x1, y1) in itertools.pairwise(way):
        middle, last = (x0 + x1) / 2, (x1, y1) == way[-1]
        points += [(middle, y0), (middle - 0.05, y1), (x1 - NODE_WIDTH / 2 - 0.06, y1)]
        points.append((x1 - NODE_WIDTH / 2 if last else x1 + NODE_WIDTH / 2, y1))
        codes += [Path.CURVE4] * 3 + [Path.LINETO]
    style = {"arrowstyle": "-|>", "mutation_scale": 8, "color": EDGE_COLOUR, "linewidth": 0.8}
    if added:
        style |= {"color": MODELS["extended"][0], "linewidth": 1.4, "zorder": 1.5}
    return FancyArrowPatch(path=Path(points, codes), **style)  # type: ignore[arg-type]
