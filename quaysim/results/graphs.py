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
NODE_WIDTH, _NODE_HEIGHT = 0.64, 0.76
EDGE_COLOUR = "#9AA5B1"


def draw_graph(
    graph: nx.DiGraph,
    title: str,
    judged: Collection[str] = (),
    added_edges: Collection[tuple[str, str]] = (),
    roomy: bool = False,
) -> tuple[Figure, Axes, dict[str, Point]]:
    """Return the figure, its axes and the centre of each node. The `judged` nodes are bold.

    A `roomy` node has its name at the top, and space for rows of text below.
    """
    layout = layered(graph)
    layers = max(layer for layer, _ in layout.nodes.values()) + 1
    points = itertools.chain(layout.nodes.values(), *layout.edges.values())
    half_height = max(abs(y) for _, y in points) + 0.6
    layer_inches, row_inches = (2.3, 2.0) if roomy else (1.75, 0.85)
    figure = titled(title, max(layer_inches * layers, 6), max(row_inches * half_height + 0.5, 2.5))
    axes = figure.add_subplot(xlim=(-0.4, layers - 0.6), ylim=(half_height, -half_height))
    axes.axis("off")
    for edge, route in layout.edges.items():
        axes.add_artist(_arrow(route, edge in added_edges)).set_in_layout(False)
    for node, (x, y) in layout.nodes.items():
        bold, corner = node in judged, (x - NODE_WIDTH / 2, y - _NODE_HEIGHT / 2)
        box = Rectangle(
            corner, NODE_WIDTH, _NODE_HEIGHT, fc="w", ec=INK if bold else GREY, zorder=2
        )
        axes.add_artist(box)
        label = short(node, 36) if roomy else short(node, 36).replace("_effective_", "_effective\n")
        size = min(8.0, 71.4 * layer_inches / max(map(len, label.split("\n"))))
        weight = "bold" if bold else "normal"
        rise = 0.28 if roomy else (0.11 if bold else 0)
        axes.text(x, y - rise, label, ha="center", va="center", size=size, weight=weight)
    return figure, axes, layout.nodes


def _arrow(route: list[Point], added: bool) -> FancyArrowPatch:
    """Return an arrow that runs level through each layer, and curves between the layers."""
    points, codes = [(route[0][0] + NODE_WIDTH / 2, route[0][1])], [Path.MOVETO]
    for (x0, y0), (x1, y1) in itertools.pairwise(route):
        middle, last = (x0 + x1) / 2, (x1, y1) == route[-1]
        points += [(middle, y0), (middle - 0.05, y1), (x1 - NODE_WIDTH / 2 - 0.06, y1)]
        points.append((x1 - NODE_WIDTH / 2 if last else x1 + NODE_WIDTH / 2, y1))
        codes += [Path.CURVE4] * 3 + [Path.LINETO]
    style = {"arrowstyle": "-|>", "mutation_scale": 8, "color": EDGE_COLOUR, "linewidth": 0.8}
    if added:
        style |= {"color": MODELS["extended"][0], "linewidth": 1.4, "zorder": 1.5}
    return FancyArrowPatch(path=Path(points, codes), **style)  # type: ignore[arg-type]
