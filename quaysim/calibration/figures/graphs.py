"""These figures show the network's graph with the verdicts, or with the edges that a fit added."""

from collections.abc import Collection

import networkx as nx
import pandas as pd
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle

from quaysim.calibration.figures.audit import VERDICT_COLOURS
from quaysim.calibration.terms import BY_DEFINITION
from quaysim.results.graphs import EDGE_COLOUR, NODE_WIDTH, draw_graph
from quaysim.results.style import MODELS, Figure, styled


@styled
def verdicts(graph: nx.DiGraph, audit: pd.DataFrame) -> Figure:
    """Under each audited node, a bar shows its rows by verdict."""
    title = "The expert network, with the verdicts on each judged node's rows"
    figure, axes, places = draw_graph(graph, title, judged=set(audit["node"]))
    for node, rows in audit.groupby("node"):
        x, y = places[str(node)]
        left = x - NODE_WIDTH / 2
        for verdict, colour in VERDICT_COLOURS.items():
            part = NODE_WIDTH * (rows["verdict"] == verdict).mean()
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
    figure, _, _ = draw_graph(part, "The edges that the extended network adds", new=edges)
    handles = [
        Line2D([], [], color=MODELS["extended"][0], lw=1.4, label="added"),
        Line2D([], [], color=EDGE_COLOUR, lw=0.8, label="the expert's, among these nodes"),
    ]
    figure.legend(handles=handles, loc="outside lower center", ncols=2)
    return figure
