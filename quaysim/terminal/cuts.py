"""Discretisation thresholds can be found in the windows, at quantiles or by clustering."""

import numpy as np

from quaysim.base.arrays import Floats, Ints
from quaysim.base.errors import InputError
from quaysim.terminal import nodes
from quaysim.terminal.study.schema import Cuts

Limits = tuple[float, ...]


def find_cuts(settings: Cuts, node: str, values: Floats, weight: Floats) -> Limits:
    """Return as many thresholds as the study gives the node, at quantiles or between clusters."""
    known = ~np.isnan(values) & (weight > 0)
    values, weight = values[known], weight[known]
    grid, count = cut_grid(values, weight, 200), len(getattr(settings, node, settings.quantiles))
    if len(grid) < count:
        raise InputError(
            f"cuts.method: found {settings.method!r}, but {node} takes too few values for "
            f'{count + 1} states; expected "fixed"'
        )
    cell = nodes.cut(values, grid.tolist())
    mass = running_totals(np.bincount(cell, weight, len(grid) + 1))
    if settings.method == "quantile":
        shares = settings.quantiles if count == 2 else np.arange(1, count + 1) / (count + 1)
        losses = [np.abs(mass / mass[-1] - share) for share in (*shares, 1)]
    else:  # This is k-means in one dimension.
        moment = running_totals(np.bincount(cell, weight * values, len(grid) + 1))
        sums, sizes = (totals - totals[:, None] for totals in (moment, mass))
        losses = [-(sums**2) / np.where(sizes > 0, sizes, np.inf)] * (count + 1)
    return cuts_at(grid, _best_edges(losses, len(mass)))


def _best_edges(losses: list[Floats], edge_count: int) -> Ints:
    """Return the edges of the runs of cells with the least loss, given each by start and end."""
    edge, next_edges = np.arange(edge_count), []
    rest = np.where(edge == edge_count - 1, 0, np.inf)
    for loss in reversed(losses):
        totals = np.where(edge[:, None] < edge, loss + rest, np.inf)
        rest = totals.min(axis=1)
        next_edges.append(totals.argmin(axis=1))
    edges = [0]
    for ends in reversed(next_edges):
        edges.append(ends[edges[-1]])
    return np.array(edges)


def cut_grid(values: Floats, weight: Floats, count: int) -> Floats:
    """Return candidate thresholds: quantiles above the least value, rounded down to 4 decimals."""
    known = ~np.isnan(values) & (weight > 0)
    if not known.any():
        return np.empty(0)
    levels = np.arange(1, count + 1) / count
    grid = np.quantile(values[known], levels, weights=weight[known], method="inverted_cdf")
    grid = np.unique(np.floor(np.round(grid * 1e4, 5)) / 1e4)
    return np.asarray(grid[grid > values[known].min()])


def cuts_at(grid: Floats, edges: Ints) -> Limits:
    """Return the thresholds between runs of cells, whose edges go from 0 to the number of cells."""
    return tuple(grid[edges[1:-1] - 1].tolist())


def running_totals(sums: Floats | Ints) -> Floats:
    """Return running totals along the last axis, starting from 0."""
    return np.cumulative_sum(sums, axis=-1, dtype=float, include_initial=True)
