"""A quantity is divided into a few states that say as much as possible about some outcomes."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from quaysim.base.arrays import Floats, Ints
from quaysim.bn.amounts import named_amounts
from quaysim.calibration.observations import MISSING, states_of
from quaysim.terminal import nodes
from quaysim.terminal.cuts import cut_grid, running_totals

#: As an edge, this sets a full stop apart from all else.
JUST_ABOVE_ZERO = 1e-8
_CANDIDATES, _SAMPLE_WINDOWS = 120, 20_000


class Discretisation(NamedTuple):
    """This divides a quantity into states.

    Attributes:
        edges: The values at which each next state begins.
        means: The mean value in each state.
        entropy: The entropy that is left in the outcomes once the state is known.
    """

    edges: Floats
    means: Floats
    entropy: float = 0.0

    @property
    def states(self) -> tuple[str, ...]:
        return named_amounts(self.means)

    def codes(self, values: Floats) -> Ints:
        """Return the state of each value, or `MISSING`."""
        return states_of(values, self.edges.tolist())


def discretise(
    values: Floats,
    weight: Floats,
    outcomes: Sequence[Ints],
    count: int,
    fixed_edges: Sequence[float],
    evenly: bool = False,
) -> Discretisation:
    """Divide the values into at most `count` states, or as many as the `fixed_edges` make.

    Each further edge is the one that best separates the outcomes. If `evenly`, one more outcome is
    the quantity's own eighth of its range, so that no state is too wide for its mean.
    """
    known = ~np.isnan(values) & (weight > 0)
    values, weight = values[known], weight[known]
    even = np.linspace(values.min(), values.max(), 17)[1:-1].round(4)
    # An edge just below a common value sets it apart from what is a little less, and one just above
    # from what is a little more.
    common = cut_grid(values[:_SAMPLE_WINDOWS], weight[:_SAMPLE_WINDOWS], _CANDIDATES)
    grid = np.unique(np.round([*common, *(common + 1e-4), *even, *fixed_edges], 9))
    cell, sums = nodes.cut(values, grid.tolist()), []
    eighths = [nodes.cut(values, even[1::2].tolist())] if evenly else []
    for outcome in [*(outcome[known] for outcome in outcomes), *eighths]:
        used, shape = outcome != MISSING, (int(outcome.max()) + 1, len(grid) + 1)
        index = outcome[used] * shape[1] + cell[used]
        sums.append(running_totals(np.bincount(index, weight[used], np.prod(shape)).reshape(shape)))

    def entropy(start: Ints, stop: Ints) -> Floats:
        parts = [(totals[:, stop] - totals[:, start]).clip(0) for totals in sums]
        by_outcome = [special.entr(p).sum(axis=0) - special.entr(p.sum(axis=0)) for p in parts]
        return np.asarray(np.sum(by_outcome, axis=0))

    candidates = np.arange(1, len(grid) + 1)
    chosen = np.array([0, *candidates[np.isin(grid, np.round(fixed_edges, 9))], len(grid) + 1])
    while len(chosen) <= count:
        after = np.searchsorted(chosen, candidates, side="right")
        start, stop = chosen[after - 1], chosen[after]
        gain = entropy(start, stop) - entropy(start, candidates) - entropy(candidates, stop)
        if gain.max() <= 1e-9 * weight.sum():
            break
        chosen = np.union1d(chosen, candidates[gain.argmax()])
    edges, remaining = grid[chosen[1:-1] - 1], entropy(chosen[:-1], chosen[1:]).sum()
    return Discretisation(edges, _means(edges, values, weight), entropy=float(remaining))


def _means(edges: Floats, values: Floats, weight: Floats) -> Floats:
    """Return the mean value in each state. A state without windows stands for its middle."""
    state, size = nodes.cut(values, edges.tolist()), len(edges) + 1
    bounds = np.array([0, *edges, max(1, 2 * edges[-1] - 1)])
    mass, middles = np.bincount(state, weight, size), (bounds[:-1] + bounds[1:]) / 2
    sums = np.bincount(state, weight * values, size)
    return np.asarray(np.divide(sums, mass, out=middles, where=mass > 0))
