"""A search for the thresholds that suit the expert best shows which rejections rest on ours."""

import itertools
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from quaysim.base.arrays import Floats, Ints
from quaysim.calibration.observations import MISSING, Observations, states_of
from quaysim.calibration.rows import AuditedRows
from quaysim.terminal.cuts import Limits, cut_grid, cuts_at, running_totals

#: These are the discretisation thresholds of some nodes, by node.
Thresholds = dict[str, Limits]

#: In the search each state keeps this share of the windows, or a row could be
#: saved just by emptying it.
SMALLEST_STATE = 0.05
#: Besides the study's thresholds, the search starts from these quantiles of each node's candidates.
_STARTS = ((1 / 3, 2 / 3), (0.15, 0.35), (0.2, 0.8), (0.45, 0.6), (0.6, 0.85))
#: Thresholds whose distance is within this factor of the best count as favourable too.
_NEARLY_BEST = 1.05


def favourable_cuts(
    tables: Sequence[AuditedRows], observed: Observations, start: Mapping[str, Limits]
) -> list[Thresholds]:
    """Return the sets of thresholds under which the assumed CPTs fit the windows best, best first.

    The distance is each CPT's total variation, averaged over the windows, and summed. Moving one
    node at a time finds several local optima that are about as good, and that save different rows.
    Keeping only the best would let chance decide which rejections survive.
    """
    grids = {
        node: cut_grid(values, observed.weight, 40) for node, values in observed.values.items()
    }
    grids = {node: np.union1d(grid, start[node]) for node, grid in grids.items() if len(grid) > 1}
    other_starts = [
        {node: _evenly_between(grid, low, high, start[node]) for node, grid in grids.items()}
        for low, high in _STARTS
    ]
    search = _CoordinateDescent(tables, observed, grids)
    found = [search.descend({**start, **cuts}) for cuts in ({}, *other_starts)]
    found.sort(key=lambda optimum: optimum[0])
    return [cuts for distance, cuts in found if distance <= _NEARLY_BEST * found[0][0]]


def _evenly_between(grid: Floats, low: float, high: float, fallback: Limits) -> Limits:
    """Return as many thresholds as `fallback` has, between two quantiles of the grid if they fit."""
    indexes = (np.linspace(low, high, len(fallback)) * len(grid)).astype(int)
    return tuple(grid[indexes].tolist()) if len(set(indexes)) == len(fallback) else fallback


class _CoordinateDescent:
    """This moves one node's thresholds at a time along its grid, which divides values into cells."""

    def __init__(
        self, tables: Sequence[AuditedRows], observed: Observations, grids: Mapping[str, Floats]
    ) -> None:
        self._tables, self._observed, self._grids = tables, observed, grids
        self._cells = observed.recut({node: grid.tolist() for node, grid in grids.items()}).codes
        self._cache: dict[Hashable, Floats] = {}

    def descend(self, cuts: Thresholds) -> tuple[float, Thresholds]:
        """Return the distance at the local optimum that these thresholds lead to, and that optimum."""
        current = self._recut(self._observed, {node: cuts[node] for node in self._grids})
        for _ in range(20):
            before = dict(cuts)
            for node in self._grids:
                self._improve(node, cuts, current)
                if cuts[node] != before[node]:
                    current = self._recut(current, {node: cuts[node]})
            if cuts == before:
                break
        total = 0.0
        for rows in (rows for rows in self._tables if rows.node in self._grids):
            as_cut = np.arange(len(cuts[rows.node]) + 2)[None]
            total += _distances(rows, current, rows.node, current.index([rows.node]), as_cut)[0]
        return float(total), {node: cuts[node] for node in self._observed.values}

    def _recut(self, observed: Observations, cuts: Thresholds) -> Observations:
        """Discretise at thresholds on the grids. Looking up each cell's state is quicker than cutting."""
        codes = dict(observed.codes)
        for node, thresholds in cuts.items():
            lower_edges = np.array(
                [-np.inf, *self._grids[node], np.nan]
            )  # The last is for `MISSING`.
            codes[node] = states_of(lower_edges, thresholds)[self._cells[node]]
        return replace(observed, codes=codes)

    def _improve(self, node: str, cuts: Thresholds, current: Observations) -> None:
        """Move each pair of the node's neighbouring thresholds in `cuts` to where they are best."""
        grid, cell = self._grids[node], self._cells[node]
        mass = running_totals(np.bincount(cell + 1, current.weight, len(grid) + 2)[1:])
        affected = [rows for rows in self._tables if node in (rows.node, *rows.parents)]
        for first in range(max(len(cuts[node]) - 1, 1)):
            groupings = _groupings(np.searchsorted(grid, cuts[node]) + 1, first, mass)
            if not affected or not len(groupings):
                continue
            loss = np.zeros(len(groupings))
            for rows in affected:
                others = [cuts.get(n) for n in (*rows.parents, rows.node) if n != node]
                if (key := (rows.node, node, groupings.tobytes(), *others)) not in self._cache:
                    self._cache[key] = _distances(rows, current, node, cell, groupings)
                loss += self._cache[key]
            cuts[node] = cuts_at(grid, groupings[np.argmin(loss)])


def _groupings(positions: Ints, first: int, mass: Floats) -> Ints:
    """Return the states' edges among the cells, for every way to move one threshold and the next."""
    edges, count = np.array([0, *positions, len(mass) - 1]), min(len(positions), 2)
    between = range(edges[first] + 1, edges[first + count + 1])
    moved = np.array(list(itertools.combinations(between, count))).reshape(-1, count)
    groupings = np.tile(edges, (len(moved), 1))
    groupings[:, first + 1 : first + count + 1] = moved
    state_mass = np.diff(mass[groupings[:, first : first + count + 2]])
    return np.asarray(groupings[(state_mass >= SMALLEST_STATE * mass[-1]).all(axis=1)])


def _distances(
    rows: AuditedRows, observed: Observations, node: str, cell: Ints, groupings: Ints
) -> Floats:
    """Return a CPT's mean distance for each way of grouping one node's cells into states."""
    family = [*rows.parents, rows.node]
    others = [member for member in family if member != node]
    shape = [*(len(observed.states[member]) for member in others), int(groupings[0, -1])]
    index = observed.index(others)
    used = (index != MISSING) & (cell != MISSING)
    sums = np.bincount(index[used] * shape[-1] + cell[used], observed.weight[used], np.prod(shape))
    # The axes of the counts are the other nodes, then the groupings, and then this node's states.
    counts = np.diff(running_totals(sums.reshape(shape))[..., groupings])
    counts = np.moveaxis(counts, -1, family.index(node))
    pooled = rows.pool(counts.reshape(len(rows.audited_row), -1, len(groupings)))
    expected = rows.assumed[:, :, None] * pooled.sum(axis=1, keepdims=True)
    return np.asarray(np.abs(pooled - expected).sum(axis=(0, 1)) / 2 / max(sums.sum(), 1e-300))
