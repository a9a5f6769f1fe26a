"""Search for the cuts that suit the expert's tables best, to see which rejections rest on ours."""

import itertools
from collections.abc import Hashable, Mapping, Sequence
from functools import partial

import numpy as np

from quaysim.base.arrays import Floats, Ints
from quaysim.calibration.observations import MISSING, Observations
from quaysim.calibration.rows import Rows
from quaysim.terminal.cuts import Limits, cut_grid, cuts_at, running_totals

#: In the search for favourable cuts each state keeps this share of the windows, or a row could be
#: saved just by emptying it.
SMALLEST_STATE = 0.05
#: Besides the study's cuts, the search starts from these places among each node's candidates.
_STARTS = ((1 / 3, 2 / 3), (0.15, 0.35), (0.2, 0.8), (0.45, 0.6), (0.6, 0.85))
#: Cuts whose distance is within this factor of the best count as favourable too.
_NEARLY = 1.05


def favourable_cuts(
    tables: Sequence[Rows], observations: Observations, start: Mapping[str, Limits]
) -> list[dict[str, Limits]]:
    """Sets of cuts under which the assumed tables are closest to the windows, the best first.

    The distance is each table's total variation, averaged over the windows, and summed. Moving one
    node at a time finds several local optima that are about as good, and that save different rows.
    Keeping only the best would let chance decide which rejections survive.
    """
    values, weight = observations.values, observations.weight
    grids = {node: cut_grid(values[node], weight, 40) for node in values}
    grids = {node: np.union1d(grid, start[node]) for node, grid in grids.items() if len(grid) > 1}
    starts = [
        {node: _spread(grid, low, high, start[node]) for node, grid in grids.items()}
        for low, high in _STARTS
    ]
    cells = observations.recut({node: grid.tolist() for node, grid in grids.items()}).codes
    descend = partial(_descend, tables, observations, grids, cells, {})
    found = [descend({**start, **cuts}) for cuts in ({}, *starts)]
    found.sort(key=lambda result: result[0])
    return [cuts for distance, cuts in found if distance <= _NEARLY * found[0][0]]


def _spread(grid: Floats, low: float, high: float, own: Limits) -> Limits:
    places = (np.linspace(low, high, len(own)) * len(grid)).astype(int)
    return tuple(grid[places].tolist()) if len(set(places)) == len(own) else own


def _moves(places: Ints, first: int, mass: Floats) -> Ints:
    """The edges of the runs of cells, for every way to move one cut and the next."""
    edges, count = np.array([0, *places, len(mass) - 1]), min(len(places), 2)
    between = range(edges[first] + 1, edges[first + count + 1])
    moved = np.array(list(itertools.combinations(between, count))).reshape(-1, count)
    ways = np.tile(edges, (len(moved), 1))
    ways[:, first + 1 : first + count + 1] = moved
    bordering = np.diff(mass[ways[:, first : first + count + 2]])
    return np.asarray(ways[(bordering >= SMALLEST_STATE * mass[-1]).all(axis=1)])


def _descend(
    tables: Sequence[Rows],
    observations: Observations,
    grids: dict[str, Floats],
    cells: Mapping[str, Ints],
    known: dict[Hashable, Floats],
    cuts: dict[str, Limits],
) -> tuple[float, dict[str, Limits]]:
    """`cells` has each window's place in each node's grid. Descents share the distances `known`."""

    def distances(rows: Rows, node: str, ways: Ints) -> Floats:
        others = [cuts.get(member) for member in (*rows.parents, rows.node) if member != node]
        if (key := (rows.node, node, ways.tobytes(), *others)) not in known:
            known[key] = _distances(rows, current, node, cells[node], ways)
        return known[key]

    current = observations.recut({node: cuts[node] for node in grids})
    for _ in range(20):
        before = dict(cuts)
        for node, grid in grids.items():
            cell = cells[node]
            mass = running_totals(np.bincount(cell + 1, observations.weight, len(grid) + 2)[1:])
            touched = [rows for rows in tables if node in (rows.node, *rows.parents)]
            for first in range(max(len(cuts[node]) - 1, 1)) if touched else ():
                ways = _moves(np.searchsorted(grid, cuts[node]) + 1, first, mass)
                if len(ways):
                    loss = np.sum([distances(rows, node, ways) for rows in touched], 0)
                    cuts[node] = cuts_at(grid, ways[np.argmin(loss)])
            if cuts[node] != before[node]:
                current = current.recut({node: cuts[node]})
        if cuts == before:
            break
    as_cut = {node: np.arange(len(cuts[node]) + 2)[None] for node in grids}
    total = sum(
        _distances(rows, current, rows.node, current.index([rows.node]), as_cut[rows.node])[0]
        for rows in tables
        if rows.node in grids
    )
    return float(total), {node: cuts[node] for node in observations.values}


def _distances(rows: Rows, observations: Observations, node: str, cell: Ints, ways: Ints) -> Floats:
    """A table's mean distance for each way of grouping one node's cells into states."""
    family = [*rows.parents, rows.node]
    others = [member for member in family if member != node]
    shape, cells = [len(observations.states[member]) for member in others], int(ways[0, -1])
    index = observations.index(others)
    used = (index != MISSING) & (cell != MISSING)
    size = int(np.prod(shape)) * cells
    sums = np.bincount(index[used] * cells + cell[used], observations.weight[used], size)
    counts = np.diff(running_totals(sums.reshape(*shape, cells))[..., ways])  # others, ways, states
    counts = np.moveaxis(counts, -1, family.index(node)).reshape(len(rows.owner), -1, len(ways))
    pooled = rows.pool(counts)
    expected = rows.assumed[:, :, None] * pooled.sum(axis=1, keepdims=True)
    return np.asarray(np.abs(pooled - expected).sum(axis=(0, 1)) / 2 / max(sums.sum(), 1e-300))
