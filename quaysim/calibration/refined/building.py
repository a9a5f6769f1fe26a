"""The refined network is fitted as finely as the windows and the limits on its size allow."""

import math
from dataclasses import replace
from functools import partial

import networkx as nx
import numpy as np
from scipy import special

from quaysim.base.errors import listing
from quaysim.bn.network import Network
from quaysim.bn.ordering import MAX_ENTRIES, inference_entries
from quaysim.calibration.observations import MISSING, Observations
from quaysim.calibration.refined.capacity import staffing_and_speed
from quaysim.calibration.refined.graph import GraphOptions, RefinedGraph
from quaysim.calibration.refined.smoothing import smoothed_cpt
from quaysim.calibration.refined.stoppages import joined
from quaysim.calibration.tally import ratio
from quaysim.terminal import nodes
from quaysim.terminal.nodes import ADDED_NODES
from quaysim.terminal.study.schema import Study

MOST_ENTRIES = 250_000
#: One exact inference with this many entries takes about half a second.
MOST_INFERENCE_ENTRIES = 30_000_000
FEWEST_WINDOWS = 300
_AVAILABILITY_ENTRIES = 120_000
_FULL_RESOLUTION_WINDOWS, _SEASON_WINDOWS, _LEAST_RESOLUTION = 50_000, 10_000, 0.4
#: Below this resolution, finer states are worth more than the operators as parents of the total.
_LEAST_RESOLUTION_WITH_CREWS = 0.65
#: A further parent must have at most this p-value, and shift a node by this much of a state.
_LARGEST_P_VALUE, _SMALLEST_SHIFT = 1e-6, 0.02
_STRATA = 4


class Unrefinable(Exception):
    """These windows cannot give a refined network. The argument says why."""


def refine(
    base: Network, observed: Observations, study: Study, stoppages: Observations | None = None
) -> Network:
    """Return the base network with new CPTs and further nodes for all that is measured.

    The `stoppages` are further windows, which fill the rows that only an intervention reaches.
    """
    count = _count_complete_windows(base, observed, study)
    if stoppages is not None:
        observed = joined(observed, stoppages)
    build = partial(RefinedGraph, base, observed, study, staffing_and_speed(study))
    resolution = max(min(count / _FULL_RESOLUTION_WINDOWS, 1) ** 0.2, _LEAST_RESOLUTION)
    plenty = count >= _SEASON_WINDOWS
    graph = build(GraphOptions(resolution, seasons=plenty, linked=plenty, crews=resolution == 1))
    if extra_parents := _extra_parents(base, graph):
        graph = build(replace(graph.options, extra_parents=extra_parents))
    while smaller := _smaller_options(graph):
        graph = build(smaller)
    if inference_entries(_unfitted(graph)) > MAX_ENTRIES:
        raise Unrefinable("it would be too large for exact inference")
    fit = partial(smoothed_cpt, graph.observed, ordered=graph.ordered)
    return graph.network({node: fit(node, parents) for node, parents in graph.parents.items()})


def _count_complete_windows(base: Network, observed: Observations, study: Study) -> int:
    """Return the number of complete windows, or raise `Unrefinable` if they will not do."""
    if not all(base.states.get(node) == states for node, states in study.states.items()):
        raise Unrefinable("refining needs all the terminal's nodes, with the study's states")
    if taken := ADDED_NODES & base.states.keys():
        raise Unrefinable(f"the network already has {listing(sorted(taken))}")
    crews = [node for node in study.states if node.endswith("_operators")]
    needed = [*study.roots, *crews, *nodes.MEASURED]
    if lacking := [node for node in needed if node not in observed.codes]:
        raise Unrefinable(f"the windows lack {listing(lacking)}")
    if _descendants_of_measured(base).intersection([*study.roots, *crews]):
        raise Unrefinable("the network makes a condition depend on a delay or an availability")
    complete = np.all(
        [observed.weight > 0, *(observed.codes[node] != MISSING for node in needed)], axis=0
    )
    if (count := int(complete.sum())) < FEWEST_WINDOWS:
        raise Unrefinable(
            f"refining needs {FEWEST_WINDOWS} complete windows, and there are {count}"
        )
    return count


def _descendants_of_measured(network: Network) -> set[str]:
    measured = (node for node in nodes.MEASURED if node in network.graph)
    return {after for node in measured for after in nx.descendants(network.graph, node)}


def _unfitted(graph: RefinedGraph) -> Network:
    """Return a network with the right shapes, whose CPTs take no memory."""
    return graph.network({node: np.broadcast_to(0.0, graph.shape(node)) for node in graph.parents})


def _smaller_options(graph: RefinedGraph) -> GraphOptions | None:
    """Return the options to try next, or None if the graph is within limits or cannot shrink."""
    options = graph.options
    availabilities = [graph.finest[node] for node in nodes.AVAILABILITIES]
    if graph.entries(availabilities) > _AVAILABILITY_ENTRIES and (
        options.linked or options.seasons
    ):
        return replace(options, linked=False, seasons=options.linked)
    excess = graph.entries() / MOST_ENTRIES
    if excess <= 1:
        excess = math.sqrt(inference_entries(_unfitted(graph)) / MOST_INFERENCE_ENTRIES)
    if excess <= 1:
        return None
    resolution = options.resolution * min(excess**-0.3, 0.96)
    if options.crews and resolution < _LEAST_RESOLUTION_WITH_CREWS:
        return replace(options, resolution=1.0, crews=False)
    if options.resolution > _LEAST_RESOLUTION:
        return replace(options, resolution=max(resolution, _LEAST_RESOLUTION))
    if options.extra_parents:
        return replace(options, extra_parents=options.extra_parents[:-1])
    return None


def _extra_parents(base: Network, graph: RefinedGraph) -> list[tuple[str, str]]:
    """Return edges from the user's nodes that matter beyond the capacities, strongest first."""
    observed, excluded = graph.observed, _descendants_of_measured(base) | nodes.STATES.keys()
    shifts = {
        (parent, node): _shift(observed, parent, node, graph.parents[finest])
        for parent in base.states
        if parent in observed.codes and parent not in excluded
        for node, finest in graph.finest.items()
    }
    found = [edge for edge, shift in shifts.items() if shift >= _SMALLEST_SHIFT]
    return sorted(found, key=lambda edge: -shifts[edge])


def _shift(observed: Observations, parent: str, node: str, parents: list[str]) -> float:
    """Return how far `parent` moves a node from what its parents predict, or 0 if not significantly.

    The CPTs are too sparse for a test in each row. So this is an analysis of variance of the
    residuals, among windows with similar predictions.
    """
    known = observed.index([*parents, parent, node]) != MISSING
    row, level, state = (observed.index(members)[known] for members in (parents, [parent], [node]))
    predicted = ratio(np.bincount(row, state), np.bincount(row))[row]
    residual, levels = state - predicted, len(observed.states[parent])
    varying = np.bincount(row, residual**2)[row] > 0
    if not varying.any():
        return 0.0
    edges = np.quantile(predicted[varying], np.arange(1, _STRATA) / _STRATA)
    cell = (np.searchsorted(edges, predicted) * levels + level)[varying]
    n, sums, squares = (
        np.bincount(cell, residual[varying] ** power, _STRATA * levels).reshape(_STRATA, levels)
        for power in range(3)
    )
    pooled = ratio(squares.sum(axis=1), n.sum(axis=1))[:, None]
    # A small cell with one rare outcome looks extreme by the pooled variance, but not by its own.
    statistic = ratio(sums**2, np.maximum(n * pooled, squares)).sum()
    if special.chdtrc((n > 0).sum(), statistic) > _LARGEST_P_VALUE:
        return 0.0
    return float(ratio(np.abs(sums).sum(axis=0), np.bincount(level, minlength=levels)).max())
