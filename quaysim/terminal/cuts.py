"""Discretisation thresholds can be found in the windows, at quantiles or by clustering."""

import numpy as np

from quaysim.base.arrays import Floats, Ints
from quaysim.base.errors import InputError
from quaysim.terminal import nodes
from quaysim.terminal.study.schema import Cuts

Limits = tuple[float, ...]


def find_cuts(settings: Cuts, node: str, values: Floats, weight: Floats) -> Limits:
    """As many cuts as the study gives the node, by its method, `quantile` or `cluster`."""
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
    else:  # k-means in one dimension
        moment = running_totals(np.bincount(cell, weight * values, len(grid) + 1))
        sums, sizes = (own - own[:, None] for own in (moment, mass))
        losses = [-(sums**2) / np.where(sizes > 0, sizes, np.inf)] * (count + 1)
    return cuts_at(grid, _best_edges(losses, len(mass)))


def _best_edges(losses: list[Floats], places: int) -> Ints:
    """The runs of cells with the least loss, from each run's loss by its start and its end."""
    place, following = np.arange(places), []
    rest = np.where(place == places - 1, 0, np.inf)
    for loss in reversed(losses):
        totals = np.where(place[:, None] < place, loss + rest, np.inf)
        rest = totals.min(axis=1)
        following.append(totals.argmin(axis=1))
    edges = [0]
    for ends in reversed(following):
        edges.append(ends[edges[-1]])
    return np.array(edges)


def cut_grid(values: Floats, weight: Floats, count: int) -> Floats:
    """Candidate cuts: quantiles, rounded down to what one would type, and above the least value."""
    known = ~np.isnan(values) & (weight > 0)
    if not known.any():
        return np.empty(0)
    levels = np.arange(1, count + 1) / count
    grid = np.quantile(values[known], levels, weights=weight[known], method="inverted_cdf")
    grid = np.unique(np.floor(np.round(grid * 1e4, 5)) / 1e4)
    return np.asarray(grid[grid > values[known].min()])


def cuts_at(grid: Floats, edges: Ints) -> Limits:
    """The cuts between runs of cells, whose edges begin with 0 and end with the number of cells."""
    return tuple(grid[edges[1:-1] - 1].tolist())


def running_totals(sums: Floats | Ints) -> Floats:
    """Running totals along the last axis, starting from 0."""
    return np.cumulative_sum(sums, axis=-1, dtype=float, include_initial=True)
