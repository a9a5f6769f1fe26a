"""Search for the cuts that suit the expert's tables best, to see which rejections rest on ours."""

from collections.abc import Mapping, Sequence

import numpy as np

from quaysim.calibration.cuts import Pair, cut_grid, cuts_at, grid_pairs, running_totals
from quaysim.calibration.observations import MISSING, Observations
from quaysim.calibration.rows import Rows
from quaysim.terminal import nodes
from quaysim.terminal.nodes import Floats, Ints

#: In the search for favourable cuts each state keeps this share of the windows, or a row could be
#: saved just by emptying it.
SMALLEST_STATE = 0.05


def favourable_cuts(
    tables: Sequence[Rows], observations: Observations, start: Mapping[str, Pair]
) -> dict[str, Pair]:
    """The cuts under which the assumed tables are closest to the windows, one node at a time.

    The distance is each table's total variation, averaged over the windows, and summed. The search
    starts from the study's cuts and from thirds, and keeps the better of the two local optima.
    """
    values, weight = observations.values, observations.weight
    grids = {node: cut_grid(values[node], weight, 40) for node in values}
    grids = {node: np.union1d(grid, start[node]) for node, grid in grids.items() if len(grid) > 1}
    thirds = {
        node: (grid[len(grid) // 3], grid[2 * len(grid) // 3]) for node, grid in grids.items()
    }
    found = [
        _descend(tables, observations, grids, dict(cuts)) for cuts in (start, {**start, **thirds})
    ]
    return min(found, key=lambda result: result[0])[1]


def _descend(
    tables: Sequence[Rows],
    observations: Observations,
    grids: dict[str, Floats],
    cuts: dict[str, Pair],
) -> tuple[float, dict[str, Pair]]:
    for _ in range(20):
        before = dict(cuts)
        for node, grid in grids.items():
            current = observations.recut({other: cuts[other] for other in grids})
            values = observations.values[node]
            cell = np.where(np.isnan(values), MISSING, nodes.cut(values, grid.tolist()))
            mass = running_totals(np.bincount(cell + 1, observations.weight, len(grid) + 2)[1:])
            pairs = grid_pairs(len(grid))
            pairs = pairs[(np.diff(mass[pairs]) >= SMALLEST_STATE * mass[-1]).all(axis=1)]
            touched = [rows for rows in tables if node in (rows.node, *rows.parents)]
            if len(pairs) and touched:
                loss = np.sum([_distances(rows, current, node, cell, pairs) for rows in touched], 0)
                cuts[node] = cuts_at(grid, pairs[np.argmin(loss)])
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


def _distances(
    rows: Rows, observations: Observations, node: str, cell: Ints, pairs: Ints
) -> Floats:
    """A table's mean distance for each way of grouping one node's cells into three states."""
    family = [*rows.parents, rows.node]
    others = [member for member in family if member != node]
    shape, cells = [len(observations.states[member]) for member in others], int(pairs[0, -1])
    index = observations.index(others)
    used = (index != MISSING) & (cell != MISSING)
    size = int(np.prod(shape)) * cells
    sums = np.bincount(index[used] * cells + cell[used], observations.weight[used], size)
    counts = np.diff(
        running_totals(sums.reshape(*shape, cells))[..., pairs]
    )  # others, pairs, states
    counts = np.moveaxis(counts, -1, family.index(node)).reshape(len(rows.owner), -1, len(pairs))
    pooled = rows.pool(counts)
    expected = rows.assumed[:, :, None] * pooled.sum(axis=1, keepdims=True)
    return np.asarray(np.abs(pooled - expected).sum(axis=(0, 1)) / 2 / max(sums.sum(), 1e-300))
