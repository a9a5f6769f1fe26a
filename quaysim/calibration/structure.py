"""A graph claims that a node is independent of its non-descendants, given its parents. This tests it."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import networkx as nx
import numpy as np
import pandas as pd
from scipy import special

from quaysim.bn.network import Network, Table
from quaysim.calibration.observations import Observations
from quaysim.calibration.tally import ratio, tally_table, total_variation
from quaysim.terminal.study.schema import Audit

#: An edge is not considered if the CPT would have more entries than this.
MAX_ENTRIES = 200_000
#: An added edge must improve the log score by this many nats a window, whatever the sample size.
SMALLEST_GAIN = 0.005
#: A factor's edge need only have this p-value, since a rare state may be what the user asks about.
FACTOR_P_VALUE = 1e-6


class EdgeTest(NamedTuple):
    """This is what the windows say of an edge that the graph lacks.

    Attributes:
        strength: The mean total variation by which the parent moves the node's distribution.
        information: The conditional mutual information, in nats.
        bic_gain: The gain in log-likelihood, less the BIC's penalty for the new entries.
    """

    parent: str
    node: str
    strength: float = 0.0
    information: float = 0.0
    p_value: float = 1.0
    bic_gain: float = 0.0


def missing_edges(
    network: Network, observed: Observations, nodes: Sequence[str], settings: Audit
) -> pd.DataFrame:
    """Return the independences that fail after Bonferroni's correction, strongest first."""
    pairs = [pair for node in nodes for pair in _candidates(network, observed, node)]
    alpha = (1 - settings.confidence) / max(len(pairs), 1)
    edges = [examine(network, observed, *pair, alpha) for pair in pairs]
    found: dict[frozenset[str], EdgeTest] = {}
    for edge in sorted(edges, key=lambda edge: -edge.information):
        if edge.p_value < alpha:  # A test cannot tell the direction, so each pair is named once.
            found.setdefault(frozenset((edge.parent, edge.node)), edge)
    frame = pd.DataFrame(list(found.values()), columns=EdgeTest._fields).drop(columns="bic_gain")
    return frame.sort_values("strength", ascending=False, ignore_index=True)


def extend(
    network: Network, observed: Observations, nodes: Sequence[str], settings: Audit
) -> Network:
    """Greedily add the edges that improve the BIC most. The new CPTs have yet to be fitted."""
    parents_allowed = dict.fromkeys(nodes, settings.extra_parents)
    tested: dict[tuple[str, str, int], EdgeTest] = {}
    while True:
        # A test stays valid until its node gains a parent, and so the count is part of its key.
        open_nodes = [node for node in nodes if parents_allowed[node]]
        pairs = [pair for node in open_nodes for pair in _candidates(network, observed, node)]
        keys = [(parent, node, parents_allowed[node]) for parent, node in pairs]
        tested |= {key: examine(network, observed, *key[:2]) for key in keys if key not in tested}
        edges = [tested[key] for key in keys]
        worthwhile = [e for e in edges if e.bic_gain > 0 and e.information >= SMALLEST_GAIN]
        if not worthwhile:
            return network
        best = max(worthwhile, key=lambda edge: edge.bic_gain)
        network = _with_edge(network, best.parent, best.node)
        parents_allowed[best.node] -= 1


def with_factor_edges(
    network: Network, observed: Observations, nodes: Sequence[str], factors: Sequence[str]
) -> Network:
    """Add an edge from each factor to each node that it moves. The CPTs have yet to be fitted."""
    for factor, node in itertools.product(factors, nodes):
        allowed = node not in factors and (factor, node) in _candidates(network, observed, node)
        if allowed and examine(network, observed, factor, node).p_value < FACTOR_P_VALUE:
            network = _with_edge(network, factor, node)
    return network


def examine(
    network: Network, observed: Observations, parent: str, node: str, alpha: float = 0.05
) -> EdgeTest:
    """Test whether a node is independent of `parent` within each row of its CPT."""
    tallied = tally_table(observed, node, (*network.tables[node].parents, parent))
    shape = (-1, len(network.states[parent]), len(network.states[node]))
    p, n = tallied.p.reshape(shape), tallied.cautious_n(alpha).reshape(shape[:2])

    counts = p * n[..., None]
    expected = n[..., None] * ratio(counts.sum(axis=1), n.sum(axis=1)[:, None])[:, None]
    g_statistic = 2 * special.rel_entr(counts, expected).sum()
    pearson = ratio((counts - expected) ** 2, expected).sum()
    levels, states = (n > 0).sum(axis=1), (counts.sum(axis=1) > 0).sum(axis=1)
    degrees = np.maximum(levels - 1, 0) * np.maximum(states - 1, 0)
    if not degrees.any():
        return EdgeTest(parent, node)
    # Tables are sparse, which misleads the plain test in three ways. G is too eager at small counts
    # and Pearson's statistic at tiny ones, so both must object. And in a row of few windows their
    # mean exceeds the degrees of freedom, so the exact mean takes its place (Haldane 1940).
    size = np.maximum(n.sum(axis=1), 2)
    p_value = special.chdtrc((degrees * size / (size - 1)).sum(), max(min(g_statistic, pearson), 0))

    share = tallied.weight.reshape(shape[:2]) / tallied.weight.sum()
    pooled = ratio((share[..., None] * p).sum(axis=1), share.sum(axis=1)[:, None])[:, None]
    return EdgeTest(
        parent,
        node,
        strength=float((share * total_variation(p, pooled)).sum()),
        information=float((share * special.rel_entr(p, pooled).sum(axis=-1)).sum()),
        p_value=float(p_value),
        bic_gain=float(g_statistic / 2 - degrees.sum() * np.log(max(n.sum(), 8)) / 2),
    )


def _candidates(network: Network, observed: Observations, node: str) -> list[tuple[str, str]]:
    """Return the edges into a node that would make neither a cycle nor too large a CPT."""
    table = network.tables[node]
    family = {node, *table.parents}
    if not family <= observed.codes.keys():
        return []
    excluded = family | nx.descendants(network.graph, node)
    most_states = MAX_ENTRIES // table.values.size
    parents = [parent for parent in observed.codes if parent not in excluded]
    return [(parent, node) for parent in parents if len(network.states[parent]) <= most_states]


def _with_edge(network: Network, parent: str, node: str) -> Network:
    """Give a node one more parent, which as yet makes no difference to it."""
    table = network.tables[node]
    values = np.repeat(table.values[..., None, :], len(network.states[parent]), axis=-2)
    return network.replace(Table(node, (*table.parents, parent), values))
