"""Divide a quantity into a few states, so that they say as much as possible about some outcomes."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from quaysim.base.arrays import Floats, Ints
from quaysim.bn.amounts import named_amounts
from quaysim.calibration.observations import MISSING
from quaysim.terminal import nodes
from quaysim.terminal.cuts import cut_grid, running_totals

#: As an edge, this sets a full stop apart from all else.
JUST_ABOVE_ZERO = 1e-8
_CANDIDATES, _SAMPLE = 120, 20_000


class Scale(NamedTuple):
    edges: Floats  # at which the next state begins
    means: Floats
    entropy: float = 0.0  # that is left in the outcomes

    @property
    def states(self) -> tuple[str, ...]:
        return named_amounts(self.means)

    def codes(self, values: Floats) -> Ints:
        return np.where(np.isnan(values), MISSING, nodes.cut(values, self.edges.tolist()))


def scale_of(
    values: Floats,
    weight: Floats,
    outcomes: Sequence[Ints],
    count: int,
    kept: Sequence[float],
    evenly: bool = False,
) -> Scale:
    """At most `count` states, or as many as the `kept` edges make.

    Each further edge is the one that best separates the outcomes. If `evenly`, one more outcome is
    the quantity's own eighth of its range, so that no state is too wide for its mean.
    """
    known = ~np.isnan(values) & (weight > 0)
    values, weight = values[known], weight[known]
    even = np.linspace(values.min(), values.max(), 17)[1:-1].round(4)
    # An edge just below a common value sets it apart from what is a little less, and one just above
    # from what is a little more.
    common = cut_grid(values[:_SAMPLE], weight[:_SAMPLE], _CANDIDATES)
    grid = np.unique(np.round([*common, *(common + 1e-4), *even, *kept], 9))
    cell, sums = nodes.cut(values, grid.tolist()), []
    eighths = [nodes.cut(values, even[1::2].tolist())] if evenly else []
    for outcome in [*(outcome[known] for outcome in outcomes), *eighths]:
        used, shape = outcome != MISSING, (int(outcome.max()) + 1, len(grid) + 1)
        index = outcome[used] * shape[1] + cell[used]
        sums.append(running_totals(np.bincount(index, weight[used], np.prod(shape)).reshape(shape)))

    def entropy(start: Ints, stop: Ints) -> Floats:
        parts = [(own[:, stop] - own[:, start]).clip(0) for own in sums]
        each = [special.entr(p).sum(axis=0) - special.entr(p.sum(axis=0)) for p in parts]
        return np.asarray(np.sum(each, axis=0))

    places = np.arange(1, len(grid) + 1)
    chosen = np.array([0, *places[np.isin(grid, np.round(kept, 9))], len(grid) + 1])
    while len(chosen) <= count:
        after = np.searchsorted(chosen, places, side="right")
        start, stop = chosen[after - 1], chosen[after]
        gain = entropy(start, stop) - entropy(start, places) - entropy(places, stop)
        if gain.max() <= 1e-9 * weight.sum():
            break
        chosen = np.union1d(chosen, places[gain.argmax()])
    edges, left = grid[chosen[1:-1] - 1], float(entropy(chosen[:-1], chosen[1:]).sum())
    return Scale(edges, _means(edges, values, weight), left)


def _means(edges: Floats, values: Floats, weight: Floats) -> Floats:
    """A state without windows stands for its middle."""
    state, size = nodes.cut(values, edges.tolist()), len(edges) + 1
    bounds = np.array([0, *edges, max(1, 2 * edges[-1] - 1)])
    mass, middles = np.bincount(state, weight, size), (bounds[:-1] + bounds[1:]) / 2
    sums = np.bincount(state, weight * values, size)
    return np.asarray(np.divide(sums, mass, out=middles, where=mass > 0))
