"""Where delays are cut into states: at quantiles, by clustering, or as suits the expert best."""

from collections.abc import Mapping, Sequence

import numpy as np

from quaysim.calibration.observations import MISSING, Observations
from quaysim.calibration.rows import Rows
from quaysim.terminal import nodes
from quaysim.terminal.errors import InputError
from quaysim.terminal.nodes import Floats, Ints
from quaysim.terminal.study.schema import Cuts

Pair = tuple[float, float]

#: In the search for favourable cuts each state keeps this share of the windows, or a row could be
#: saved just by emptying it.
SMALLEST_STATE = 0.05


def find_cuts(settings: Cuts, node: str, values: Floats, weight: Floats) -> Pair:
    """One node's cuts by the study's method, `quantile` or `cluster`."""
    known = ~np.isnan(values) & (weight > 0)
    values, weight = values[known], weight[known]
    grid = _grid(values, weight, 200)
    if len(grid) < 2:
        raise InputError(
            f"cuts.method: found {settings.method!r}, but {node} takes too few values for three "
            'states; expected "fixed"'
        )
    cell = nodes.cut(values, grid.tolist())
    mass = _running(np.bincount(cell, weight, len(grid) + 1))
    pairs = _pairs(len(grid))
    if settings.method == "quantile":
        loss = np.abs(mass[pairs[:, 1:3]] / mass[-1] - settings.quantiles).sum(axis=1)
    else:  # k-means in one dimension, where every partition can be tried
        moment = _running(np.bincount(cell, weight * values, len(grid) + 1))
        loss = -(np.diff(moment[pairs]) ** 2 / np.maximum(np.diff(mass[pairs]), 1e-300)).sum(axis=1)
    return _cuts_at(grid, pairs[np.argmin(loss)])


def favourable_cuts(
    tables: Sequence[Rows], observations: Observations, start: Mapping[str, Pair]
) -> dict[str, Pair]:
    """The cuts under which the assumed tables are closest to the windows, one node at a time.

    The distance is each table's total variation, averaged over the windows, and summed. The search
    starts from the study's cuts and from thirds, and keeps the better of the two local optima.
    """
    values, weight = observations.values, observations.weight
    grids = {node: _grid(values[node], weight, 40) for node in values}
    grids = {node: np.union1d(grid, start[node]) for node, grid in grids.items() if len(grid) > 1}
    thirds = {node: (grid[len(grid) // 3], grid[2 * len(grid) // 3]) for node, grid in grids.items()}
    found = [_descend(tables, observations, grids, dict(cuts)) for cuts in (start, {**start, **thirds})]
    return min(found, key=lambda result: result[0])[1]


def _descend(
    tables: Sequence[Rows], observations: Observations, grids: dict[str, Floats], cuts: dict[str, Pair]
) -> tuple[float, dict[str, Pair]]:
    for _ in range(20):
        before = dict(cuts)
        for node, grid in grids.items():
            current = observations.recut({other: cuts[other] for other in grids})
            values = observations.values[node]
            cell = np.where(np.isnan(values), MISSING, nodes.cut(values, grid.tolist()))
            mass = _running(np.bincount(cell + 1, observations.weight, len(grid) + 2)[1:])
            pairs = _pairs(len(grid))
            pairs = pairs[(np.diff(mass[pairs]) >= SMALLEST_STATE * mass[-1]).all(axis=1)]
            touched = [rows for rows in tables if node in (rows.node, *rows.parents)]
            if len(pairs) and touched:
                loss = np.sum([_distances(rows, current, node, cell, pairs) for rows in touched], 0)
                cuts[node] = _cuts_at(grid, pairs[np.argmin(loss)])
        if cuts == before:
            break
    final = observations.recut({node: cuts[node] for node in grids})
    as_cut = np.array([[0, 1, 2, 3]])
    total = sum(
        _distances(rows, final, rows.node, final.index([rows.node]), as_cut)[0]
        for rows in tables
        if rows.node in grids
    )
    return float(total), {node: cuts[node] for node in observations.values}


def _distances(rows: Rows, observations: Observations, node: str, cell: Ints, pairs: Ints) -> Floats:
    """A table's mean distance for each way of grouping one node's cells into three states."""
    family = [*rows.parents, rows.node]
    others = [member for member in family if member != node]
    shape, cells = [len(observations.states[member]) for member in others], int(pairs[0, -1])
    index = observations.index(others)
    used = (index != MISSING) & (cell != MISSING)
    size = int(np.prod(shape)) * cells
    sums = np.bincount(index[used] * cells + cell[used], observations.weight[used], size)
    counts = np.diff(_running(sums.reshape(*shape, cells))[..., pairs])  # others, pairs, states
    counts = np.moveaxis(counts, -1, family.index(node)).reshape(len(rows.owner), -1, len(pairs))
    pooled = rows.pool(counts)
    expected = rows.assumed[:, :, None] * pooled.sum(axis=1, keepdims=True)
    return np.asarray(np.abs(pooled - expected).sum(axis=(0, 1)) / 2 / max(sums.sum(), 1e-300))


def _grid(values: Floats, weight: Floats, count: int) -> Floats:
    """Candidate cuts: quantiles, rounded down to what one would type, and above the least value."""
    known = ~np.isnan(values) & (weight > 0)
    if not known.any():
        return np.empty(0)
    levels = np.arange(1, count + 1) / count
    grid = np.quantile(values[known], levels, weights=weight[known], method="inverted_cdf")
    grid = np.unique(np.floor(np.round(grid * 1e4, 5)) / 1e4)
    return np.asarray(grid[grid > values[known].min()])


def _pairs(points: int) -> Ints:
    """Every choice of two grid points, as the four edges of three runs of cells."""
    first, second = np.triu_indices(points, k=1)
    return np.column_stack(np.broadcast_arrays(0, first + 1, second + 1, points + 1))


def _cuts_at(grid: Floats, edges: Ints) -> Pair:
    return float(grid[edges[1] - 1]), float(grid[edges[2] - 1])


def _running(sums: Floats | Ints) -> Floats:
    """Running totals along the last axis, starting from 0."""
    return np.cumulative_sum(sums, axis=-1, dtype=float, include_initial=True)
