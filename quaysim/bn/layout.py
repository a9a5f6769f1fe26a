"""Positions for drawing a directed acyclic graph in layers, causes first (Sugiyama et al. 1981)."""

from collections.abc import Hashable
from statistics import fmean
from typing import NamedTuple

import networkx as nx
import numpy as np

#: A layer, counted from 0, and a place in it. Places are centred on 0, and a node is 1 wide.
Point = tuple[int, float]

_EDGE_WIDTH = 0.14
_MOST_WAYPOINTS = 20_000


class Layout(NamedTuple):
    nodes: dict[str, Point]
    #: Each edge's way, with a point in every layer that it crosses, clear of the nodes there.
    edges: dict[tuple[str, str], list[Point]]


def layered(graph: nx.DiGraph) -> Layout:
    generations = enumerate(nx.topological_generations(graph))
    layer: dict[Hashable, int] = {node: at for at, nodes in generations for node in nodes}
    for root in (node for node in graph if not graph.in_degree(node)):  # keep its edges short
        layer[root] = min((layer[child] - 1 for child in graph[root]), default=0)

    routed = nx.Graph()
    routed.add_nodes_from(graph)
    roomy = sum(layer[b] - layer[a] - 1 for a, b in graph.edges) <= _MOST_WAYPOINTS
    ways: dict[tuple[str, str], list[Hashable]] = {}
    for a, b in graph.edges:
        # Edges from one node travel together, and so share their waypoints.
        between = {(a, at): at for at in range(layer[a] + 1, layer[b]) if roomy}
        layer.update(between.items())
        ways[a, b] = [a, *between, b]
        nx.add_path(routed, ways[a, b])

    layers: list[list[Hashable]] = [[] for _ in range(max(layer.values()) + 1)]
    for node in routed:
        layers[layer[node]].append(node)
    place = {node: at - len(nodes) / 2 for nodes in layers for at, node in enumerate(nodes)}
    for sweep in range(24):  # move each node towards its neighbours, to and fro
        for nodes in layers if sweep % 2 else layers[::-1]:
            # Early sweeps look only back, which untangles; later ones look both ways, which evens out.
            ahead = layer[nodes[0]] + (1 if sweep % 2 else -1) if sweep < 16 else None
            wanted = {
                node: fmean([place[n] for n in routed[node] if layer[n] != ahead] or [place[node]])
                for node in nodes
            }
            nodes.sort(key=wanted.__getitem__)
            widths = np.array([1.0 if node in graph else _EDGE_WIDTH for node in nodes])
            packed = np.cumsum(widths) - widths / 2
            # Crowded nodes are pushed apart: midway between all going down, and all going up.
            asked = [wanted[node] for node in nodes] - packed
            shifts = (np.maximum.accumulate(asked) + np.minimum.accumulate(asked[::-1])[::-1]) / 2
            place.update(zip(nodes, (packed + shifts).tolist(), strict=True))

    middle = (min(place.values()) + max(place.values())) / 2
    points = {node: (layer[node], place[node] - middle) for node in routed}
    return Layout(
        {node: points[node] for node in graph},
        {edge: [points[node] for node in way] for edge, way in ways.items()},
    )
