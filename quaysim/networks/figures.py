"""This figure shows a network's graph with the posterior of each node."""

from collections.abc import Mapping

import networkx as nx
from matplotlib.patches import Patch, Rectangle

from quaysim.results.graphs import NODE_WIDTH, draw_graph
from quaysim.results.meanings import decoded
from quaysim.results.style import GREEN, ORANGE, SKY, Figure, short, styled
from quaysim.terminal.interventions import describe
from quaysim.terminal.nodes import fine_node

_MOST_BARS = 4


@styled
def posteriors(
    graph: nx.DiGraph,
    marginals: Mapping[str, Mapping[str, float]],
    given: Mapping[str, str],
    do: Mapping[str, str],
) -> Figure:
    """Draw the graph with a bar for each state of a node, or for its likeliest if it has many."""
    graph = graph.copy()
    graph.remove_edges_from(list(graph.in_edges([*do, *map(fine_node, do)])))
    question = describe(given, do)
    title = short(f"Chances given {question}" if question else "Chances without evidence", 100)
    figure, axes, centres = draw_graph(graph, title, judged={**given, **do}, roomy=True)
    for node, (x, y) in centres.items():
        posterior, left = marginals[node], x - NODE_WIDTH / 2 + 0.03
        likeliest = sorted(posterior, key=lambda state: -posterior[state])[:_MOST_BARS]
        for row, state in enumerate(state for state in posterior if state in likeliest):
            bar_y, p = y - 0.13 + 0.135 * row, posterior[state]
            colour = GREEN if node in do else ORANGE if node in given else SKY
            width = p * (NODE_WIDTH - 0.06)
            axes.add_artist(Rectangle((left, bar_y - 0.057), width, 0.114, fc=colour, zorder=2.5))
            axes.text(left + 0.01, bar_y, short(decoded(node, state), 18), va="center", size=7)
            axes.text(left + NODE_WIDTH - 0.07, bar_y, f"{p:.1%}", ha="right", va="center", size=7)
    handles = [Patch(fc=SKY, label=f"a state's chance, for the {_MOST_BARS} likeliest at most")]
    if given:
        handles.append(Patch(fc=ORANGE, label="evidence"))
    if do:
        handles.append(Patch(fc=GREEN, label="set by intervention"))
    figure.legend(handles=handles, loc="outside lower center", ncols=3)
    return figure
