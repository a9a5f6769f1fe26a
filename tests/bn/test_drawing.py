"""Where a network's nodes are drawn."""

import itertools

import pytest

from quaysim.bn.build import study_network
from quaysim.bn.layout import layered
from tests.terminals import study


@pytest.mark.parametrize("model", ["base", "complete"])
def test_causes_come_first_and_no_two_nodes_overlap(model):
    graph = study_network(study({"network.model": model})).graph
    points = layered(graph).nodes
    assert all(points[parent][0] < points[child][0] for parent, child in graph.edges)
    for (layer, place), (next_layer, next_place) in itertools.pairwise(sorted(points.values())):
        assert layer < next_layer or next_place - place > 1 - 1e-9
