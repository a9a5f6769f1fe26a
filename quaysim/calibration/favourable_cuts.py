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
#: Besides the study's cuts, the search starts from these places among each node's candidates.
_STARTS = ((1 / 3, 2 / 3), (0.15, 0.35), (0.2, 0.8), (0.45, 0.6), (0.6, 0.85))
#: Cuts whose distance is within this factor of the best count as favourable too.
_NEARLY = 1.05


def favourable_cuts(
    tables: Sequence[Rows], observations: Observations, start: Mapping[str, Pair]
) -> list[dict[str, Pair]]:
    """Sets of cuts under which the assumed tables are closest to the windows, the best first.

    The distance is each table's total variation, averaged over the windows, and summed. Moving one
    node at a time finds several local optima that are about as good, and that save different rows.
    Keeping only the best would let chance decide which rejections survive.
    """
    values, weight = observations.values, observations.weight
    grids = {node: cut_grid(values[node], weight, 40) for node in values}
    grids = {node: np.union1d(grid, start[node]) for node, grid in grids.items() if len(grid) > 1}
    starts = [
        {
            node: (grid[int(low * len(grid))], grid[int(high * len(grid))])
            for node, grid in grids.items()
        }
        for low, high in _STARTS
    ]
    found = [_descend(tables, observations, grids, {**start, **cuts}) for cuts in ({}, *starts)]
    found.sort(key=lambda result: result[0])
    return [cuts for distance, cuts in found if distance <= _NEARLY * found[0][0]]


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
