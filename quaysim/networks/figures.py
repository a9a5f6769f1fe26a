"""This figure shows a network's graph with the posterior of each node."""

from collections.abc import Mapping

import networkx as nx
from matplotlib.patches import Patch, Rectangle

from quaysim.results.graphs import NODE_WIDTH, draw_graph
from quaysim.results.meanings import decoded
from quaysim.results.style import ORANGE, SKY, Figure, short, styled
from quaysim.terminal.nodes import describe

_MOST_BARS = 4


@styled
def posteriors(
    graph: nx.DiGraph, chances: Mapping[str, Mapping[str, float]], given: Mapping[str, str]
) -> Figure:
    """Each node has a bar for each state, or for its likeliest ones if it has many."""
    title = short(f"Chances given {describe(given)}" if given else "Chances without evidence", 100)
    figure, axes, places = draw_graph(graph, title, judged=given, roomy=True)
    for node, (x, y) in places.items():
        own, left = chances[node], x - NODE_WIDTH / 2 + 0.03
        likeliest = sorted(own, key=lambda state: -own[state])[:_MOST_BARS]
        for row, state in enumerate(state for state in own if state in likeliest):
            level, p = y - 0.13 + 0.135 * row, own[state]
            colour = ORANGE if node in given else SKY
            bar = Rectangle(
                (left, level - 0.057), p * (NODE_WIDTH - 0.06), 0.114, fc=colour, zorder=2.5
            )
            axes.add_artist(bar)
            axes.text(left + 0.01, level, short(decoded(node, state), 18), va="center", size=7)
            axes.text(left + NODE_WIDTH - 0.07, level, f"{p:.1%}", ha="right", va="center", size=7)
    handles = [Patch(fc=SKY, label=f"a state's chance, for the {_MOST_BARS} likeliest at most")]
    handles += [Patch(fc=ORANGE, label="evidence")] * bool(given)
    figure.legend(handles=handles, loc="outside lower center", ncols=2)
    return figure
