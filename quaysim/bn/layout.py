"""A directed acyclic graph is laid out in layers, with causes first (Sugiyama et al. 1981)."""

from collections.abc import Hashable
from statistics import fmean
from typing import NamedTuple

import networkx as nx
import numpy as np

#: A point is a layer, counted from 0, and an offset from its middle. A node is 1 wide.
Point = tuple[int, float]

_EDGE_WIDTH = 0.14
_MOST_WAYPOINTS = 20_000


class Layout(NamedTuple):
    nodes: dict[str, Point]
    #: An edge's route has a point in every layer that it crosses, clear of the nodes there.
    edges: dict[tuple[str, str], list[Point]]


def layered(graph: nx.DiGraph) -> Layout:
    """Return a point for each node, and a route for each edge."""
    generations = enumerate(nx.topological_generations(graph))
    layer: dict[Hashable, int] = {node: index for index, nodes in generations for node in nodes}
    # This keeps its edges short.
    for root in (node for node in graph if not graph.in_degree(node)):
        layer[root] = min((layer[child] - 1 for child in graph[root]), default=0)

    routed = nx.Graph()
    routed.add_nodes_from(graph)
    has_waypoints = sum(layer[b] - layer[a] - 1 for a, b in graph.edges) <= _MOST_WAYPOINTS
    routes: dict[tuple[str, str], list[Hashable]] = {}
    for a, b in graph.edges:
        # Edges from one node travel together, and so share their waypoints.
        between = {(a, index): index for index in range(layer[a] + 1, layer[b]) if has_waypoints}
        layer.update(between.items())
        routes[a, b] = [a, *between, b]
        nx.add_path(routed, routes[a, b])

    layers: list[list[Hashable]] = [[] for _ in range(max(layer.values()) + 1)]
    for node in routed:
        layers[layer[node]].append(node)
    offset = {node: index - len(nodes) / 2 for nodes in layers for index, node in enumerate(nodes)}
    for sweep in range(24):  # The sweeps go to and fro, and move each node towards its neighbours.
        for nodes in layers if sweep % 2 else layers[::-1]:
            # Early sweeps look only back, which untangles; later ones look both ways, which evens out.
            ahead = layer[nodes[0]] + (1 if sweep % 2 else -1) if sweep < 16 else None
            wanted = {
                node: fmean(
                    [offset[n] for n in routed[node] if layer[n] != ahead] or [offset[node]]
                )
                for node in nodes
            }
            nodes.sort(key=wanted.__getitem__)
            widths = np.array([1.0 if node in graph else _EDGE_WIDTH for node in nodes])
            packed = np.cumsum(widths) - widths / 2
            # Crowded nodes are pushed apart: midway between all going down, and all going up.
            slack = [wanted[node] for node in nodes] - packed
            shifts = (np.maximum.accumulate(slack) + np.minimum.accumulate(slack[::-1])[::-1]) / 2
            offset.update(zip(nodes, (packed + shifts).tolist(), strict=True))

    middle = (min(offset.values()) + max(offset.values())) / 2
    points = {node: (layer[node], offset[node] - middle) for node in routed}
    return Layout(
        {node: points[node] for node in graph},
        {edge: [points[node] for node in route] for edge, route in routes.items()},
    )
