"""Estimate a node's distribution in each group of windows, and say how well it is known."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

from quaysim.base.arrays import Floats, Ints
from quaysim.calibration.observations import MISSING, Observations


@dataclass(frozen=True)
class Tally:
    """One entry for each group. A group without windows has a `p` of zeros."""

    p: Floats
    weight: Floats
    windows: Ints
    #: The effective sample size: as many independent, equally weighted windows would say as much.
    n: Floats
    #: For correlated windows, the effective number of blocks behind `n`.
    blocks: Floats | None = None

    def cautious_n(self, alpha: float) -> Floats:
        """`n`, less an allowance for a variance judged from few blocks (Korn and Graubard 1998)."""
        if self.blocks is None:
            return self.n
        t = special.stdtrit(np.maximum(self.blocks - 1, 0.5), alpha / 2)
        return np.maximum(
            self.n * (special.ndtri(alpha / 2) / t) ** 2, np.minimum(self.blocks, self.n)
        )

    def interval(self, alpha: float) -> tuple[Floats, Floats]:
        """Clopper-Pearson bounds on each probability, each wrong with a chance of at most alpha."""
        n = self.cautious_n(alpha)[:, None]
        hits, misses = self.p * n, (1 - self.p) * n
        low = special.betaincinv(np.maximum(hits, 1e-9), misses + 1, alpha / 2)
        high = special.betaincinv(hits + 1, np.maximum(misses, 1e-9), 1 - alpha / 2)
        return np.where(hits > 1e-9, low, 0.0), np.where(misses > 1e-9, high, 1.0)


def tally(observations: Observations, node: str, group: Ints, groups: int) -> Tally:
    """`group` has each window's group, or `MISSING` for a window that is left out."""
    state, size = observations.index([node]), len(observations.states[node])
    used = (group != MISSING) & (state != MISSING) & (observations.weight > 0)
    weight = observations.weight
    if not used.all():
        group, state, weight = group[used], state[used], weight[used]

    sums = _sums(group, groups, state, size, weight)
    squares = _sums(group, groups, state, size, weight**2)
    total, total_squares = sums.sum(axis=1), squares.sum(axis=1)
    p = ratio(sums, total[:, None])
    n = ratio(total**2, total_squares)  # Kish (1965)

    # Weights that go with the outcome, or correlation, can leave less than Kish's size. So take
    # the size at which a binomial has the sandwich variance of the worst state.
    if observations.block is None:
        blocks, spread = None, squares * (1 - 2 * p) + p**2 * total_squares[:, None]
    else:
        cells, cell = np.unique(observations.block[used] * groups + group, return_inverse=True)
        in_cell, owner = _sums(cell, len(cells), state, size, weight), cells % groups
        cell_total = in_cell.sum(axis=1)
        spread = np.zeros_like(p)
        np.add.at(spread, owner, (in_cell - p[owner] * cell_total[:, None]) ** 2)
        blocks = ratio(total**2, np.bincount(owner, cell_total**2, groups))
        # A single block, or a single state, shows no variance. Then only the blocks can be counted.
        n = np.where((blocks < 2) | (p.max(axis=1) > 1 - 1e-12), np.minimum(blocks, n), n)
    varies = (p > 1e-12) & (p < 1 - 1e-12) & (spread > 0)
    by_state = np.where(varies, ratio(p * (1 - p) * total[:, None] ** 2, spread), np.inf)
    n = np.minimum(n, by_state.min(axis=1))
    return Tally(p, total, np.bincount(group, minlength=groups), n, blocks)


def tally_table(observations: Observations, node: str, parents: tuple[str, ...]) -> Tally:
    """A group for each combination of the parents' states, in the order of `Table.rows`."""
    rows = int(np.prod([len(observations.states[parent]) for parent in parents]))
    return tally(observations, node, observations.index(parents), rows)


def total_variation(p: Floats, q: Floats) -> Floats:
    """The largest difference that two distributions give any event, along the last axis."""
    return np.asarray(np.abs(p - q).sum(axis=-1) / 2)


def total_variation_bounds(low: Floats, high: Floats, q: Floats) -> tuple[Floats, Floats]:
    """Bounds on the distance from `q` to any distribution between `low` and `high`."""
    least = np.maximum(np.maximum(low - q, 0).sum(axis=-1), np.maximum(q - high, 0).sum(axis=-1))
    # The states that gain, or those that lose, are at most half of all states.
    gaps = np.sort(np.maximum(high - q, q - low), axis=-1)[..., (q.shape[-1] + 1) // 2 :]
    one_side = np.minimum(np.maximum(high - q, 0).sum(axis=-1), np.maximum(q - low, 0).sum(axis=-1))
    return least, np.minimum(gaps.sum(axis=-1), one_side)


def ratio(above: NDArray[Any], below: NDArray[Any]) -> Floats:
    """A quotient that is 0 where the divisor is."""
    return np.where(below > 0, above / np.where(below > 0, below, 1.0), 0.0)


def _sums(group: Ints, groups: int, state: Ints, size: int, weight: Floats) -> Floats:
    return (
        np.bincount(group * size + state, weight, groups * size).reshape(groups, size).astype(float)
    )
