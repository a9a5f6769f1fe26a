"""Fit the refined network, as finely as the windows and the limits on its size allow."""

import math
from dataclasses import replace

import networkx as nx
import numpy as np
from scipy import special

from quaysim.base.errors import listing
from quaysim.bn.network import Network
from quaysim.bn.ordering import MAX_ENTRIES, inference_entries
from quaysim.calibration.observations import MISSING, Observations
from quaysim.calibration.refined.capacity import staffing_and_speed
from quaysim.calibration.refined.draft import Design, Draft
from quaysim.calibration.refined.smoothing import smoothed
from quaysim.calibration.tally import ratio
from quaysim.terminal import nodes
from quaysim.terminal.nodes import ADDED_NODES
from quaysim.terminal.study.schema import Study

MOST_ENTRIES = 250_000
#: Of one exact inference, which then takes about half a second.
MOST_INFERENCE_ENTRIES = 30_000_000
FEWEST_WINDOWS = 300
_AVAILABILITY_ENTRIES = 120_000
_FULL_RESOLUTION_WINDOWS, _SEASON_WINDOWS, _LEAST_RESOLUTION = 50_000, 10_000, 0.4
#: A further parent must be this surely real, and shift a node by this much of a state.
_SURELY, _SMALLEST_SHIFT = 1e-6, 0.02
_STRATA = 4


class Unrefinable(Exception):
    """These windows cannot give a refined network. The argument says why."""


def refine(base: Network, seen: Observations, study: Study) -> Network:
    """The base network, with new tables and further nodes for all that is measured."""
    count = _complete_windows(base, seen, study)
    fleets = staffing_and_speed(study)
    resolution = max(min(count / _FULL_RESOLUTION_WINDOWS, 1) ** 0.2, _LEAST_RESOLUTION)
    design = Design(resolution, count >= _SEASON_WINDOWS, count >= _SEASON_WINDOWS)
    draft = Draft(base, seen, study, fleets, design)
    if extra := _extra_parents(base, draft):
        design = replace(design, extra_parents=extra)
        draft = Draft(base, seen, study, fleets, design)
    while (smaller := _smaller(draft, design)) is not None:
        draft, design = Draft(base, seen, study, fleets, smaller), smaller
    if inference_entries(_unfitted(draft)) > MAX_ENTRIES:
        raise Unrefinable("it would be too large for exact inference")
    seen = draft.seen
    return draft.network({n: smoothed(seen, n, p, draft.ordered) for n, p in draft.parents.items()})


def _complete_windows(base: Network, seen: Observations, study: Study) -> int:
    if not all(base.states.get(node) == states for node, states in study.states.items()):
        raise Unrefinable("refining needs all the terminal's nodes, with the study's states")
    if taken := ADDED_NODES & base.states.keys():
        raise Unrefinable(f"the network already has {listing(sorted(taken))}")
    crews = [node for node in study.states if node.endswith("_operators")]
    needed = [*study.roots, *crews, *nodes.MEASURED]
    if lacking := [node for node in needed if node not in seen.codes]:
        raise Unrefinable(f"the windows lack {listing(lacking)}")
    if _follow_measures(base).intersection([*study.roots, *crews]):
        raise Unrefinable("the network makes a condition depend on a delay or an availability")
    complete = np.all([seen.weight > 0, *(seen.codes[node] != MISSING for node in needed)], axis=0)
    if (count := int(complete.sum())) < FEWEST_WINDOWS:
        raise Unrefinable(
            f"refining needs {FEWEST_WINDOWS} complete windows, and there are {count}"
        )
    return count


def _follow_measures(network: Network) -> set[str]:
    measured = (node for node in nodes.MEASURED if node in network.graph)
    return {after for node in measured for after in nx.descendants(network.graph, node)}


def _unfitted(draft: Draft) -> Network:
    return draft.network({node: np.broadcast_to(0.0, draft.shape(node)) for node in draft.parents})


def _smaller(draft: Draft, design: Design) -> Design | None:
    """The next design to try, or None if this one is within the limits or can give up no more."""
    availabilities = [draft.finest[node] for node in nodes.AVAILABILITIES]
    if draft.entries(availabilities) > _AVAILABILITY_ENTRIES and (design.linked or design.seasons):
        return replace(design, linked=False, seasons=design.linked)
    excess = draft.entries() / MOST_ENTRIES
    if excess <= 1:
        excess = math.sqrt(inference_entries(_unfitted(draft)) / MOST_INFERENCE_ENTRIES)
    if excess <= 1:
        return None
    if design.resolution > _LEAST_RESOLUTION:
        resolution = design.resolution * min(excess**-0.3, 0.96)
        return replace(design, resolution=max(resolution, _LEAST_RESOLUTION))
    return (
        replace(design, extra_parents=design.extra_parents[:-1]) if design.extra_parents else None
    )


def _extra_parents(base: Network, draft: Draft) -> list[tuple[str, str]]:
    """The user's own nodes that matter beyond what the capacities say, the strongest first."""
    seen, barred = draft.seen, _follow_measures(base) | nodes.STATES.keys()
    shifts = {
        (parent, node): _shift(seen, parent, node, draft.parents[finest])
        for parent in base.states
        if parent in seen.codes and parent not in barred
        for node, finest in draft.finest.items()
    }
    found = [edge for edge, shift in shifts.items() if shift >= _SMALLEST_SHIFT]
    return sorted(found, key=lambda edge: -shifts[edge])


def _shift(seen: Observations, parent: str, node: str, parents: list[str]) -> float:
    """How far a state of `parent` moves a node from what its parents predict; 0 if maybe by chance.

    The tables are too sparse for a test in each row. So this is an analysis of variance of the
    residuals, among windows with similar predictions.
    """
    known = seen.index([*parents, parent, node]) != MISSING
    row, level, state = (seen.index(members)[known] for members in (parents, [parent], [node]))
    predicted = ratio(np.bincount(row, state), np.bincount(row))[row]
    residual, levels = state - predicted, len(seen.states[parent])
    unsure = np.bincount(row, residual**2)[row] > 0
    if not unsure.any():
        return 0.0
    edges = np.quantile(predicted[unsure], np.arange(1, _STRATA) / _STRATA)
    cell = (np.searchsorted(edges, predicted) * levels + level)[unsure]
    n, sums, squares = (
        np.bincount(cell, residual[unsure] ** power, _STRATA * levels).reshape(_STRATA, levels)
        for power in range(3)
    )
    pooled = ratio(squares.sum(axis=1), n.sum(axis=1))[:, None]
    # A small cell with one rare outcome looks extreme by the pooled variance, but not by its own.
    statistic = ratio(sums**2, np.maximum(n * pooled, squares)).sum()
    if special.chdtrc((n > 0).sum(), statistic) > _SURELY:
        return 0.0
    return float(ratio(np.abs(sums).sum(axis=0), np.bincount(level, minlength=levels)).max())
