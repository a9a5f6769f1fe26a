"""A tally estimates a node's distribution in each group of windows, with its precision."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

from quaysim.base.arrays import Floats, Ints
from quaysim.calibration.observations import MISSING, Observations


@dataclass(frozen=True)
class StateTally:
    """Each array has one entry for each group. A group without windows has a `p` of zeros."""

    p: Floats
    weight: Floats
    windows: Ints
    #: This is the effective sample size: as many independent, equally weighted windows would say as much.
    n: Floats
    #: For correlated windows, this is the effective number of blocks behind `n`.
    blocks: Floats | None = None

    def cautious_n(self, alpha: float) -> Floats:
        """Return `n`, reduced if the variance rests on few blocks (Korn and Graubard 1998)."""
        if self.blocks is None:
            return self.n
        t = special.stdtrit(np.maximum(self.blocks - 1, 0.5), alpha / 2)
        return np.maximum(
            self.n * (special.ndtri(alpha / 2) / t) ** 2, np.minimum(self.blocks, self.n)
        )

    def interval(self, alpha: float) -> tuple[Floats, Floats]:
        """Return the Clopper-Pearson interval of each probability, at confidence 1 - alpha."""
        n = self.cautious_n(alpha)[:, None]
        hits, misses = self.p * n, (1 - self.p) * n
        low = special.betaincinv(np.maximum(hits, 1e-9), misses + 1, alpha / 2)
        high = special.betaincinv(hits + 1, np.maximum(misses, 1e-9), 1 - alpha / 2)
        return np.where(hits > 1e-9, low, 0.0), np.where(misses > 1e-9, high, 1.0)


def tally(observed: Observations, node: str, group: Ints, groups: int) -> StateTally:
    """Tally a node's states. `group` has each window's group, or `MISSING` to leave it out."""
    state, states = observed.index([node]), len(observed.states[node])
    used = (group != MISSING) & (state != MISSING) & (observed.weight > 0)
    weight = observed.weight
    if not used.all():
        group, state, weight = group[used], state[used], weight[used]

    sums = _weight_by_state(group, groups, state, states, weight)
    squares = _weight_by_state(group, groups, state, states, weight**2)
    total, total_squares = sums.sum(axis=1), squares.sum(axis=1)
    p = ratio(sums, total[:, None])
    n = ratio(total**2, total_squares)  # This is the effective size of Kish (1965).

    # Weights that go with the outcome, or correlation, can leave less than Kish's size. So take
    # the size at which a binomial has the sandwich variance of the worst state.
    if observed.block is None:
        blocks = None
        residual_squares = squares * (1 - 2 * p) + p**2 * total_squares[:, None]
    else:
        cells, cell = np.unique(observed.block[used] * groups + group, return_inverse=True)
        in_cell = _weight_by_state(cell, len(cells), state, states, weight)
        cell_group, cell_total = cells % groups, in_cell.sum(axis=1)
        residual_squares = np.zeros_like(p)
        np.add.at(
            residual_squares, cell_group, (in_cell - p[cell_group] * cell_total[:, None]) ** 2
        )
        blocks = ratio(total**2, np.bincount(cell_group, cell_total**2, groups))
        # A single block, or a single state, shows no variance. Then only the blocks can be counted.
        n = np.where((blocks < 2) | (p.max(axis=1) > 1 - 1e-12), np.minimum(blocks, n), n)
    varies = (p > 1e-12) & (p < 1 - 1e-12) & (residual_squares > 0)
    by_state = np.where(varies, ratio(p * (1 - p) * total[:, None] ** 2, residual_squares), np.inf)
    n = np.minimum(n, by_state.min(axis=1))
    windows = np.bincount(group, minlength=groups)
    return StateTally(p=p, weight=total, windows=windows, n=n, blocks=blocks)


def tally_table(observed: Observations, node: str, parents: tuple[str, ...]) -> StateTally:
    """Tally a node for each combination of its parents' states, in the order of `Table.rows`."""
    rows = int(np.prod([len(observed.states[parent]) for parent in parents]))
    return tally(observed, node, observed.index(parents), rows)


def total_variation(p: Floats, q: Floats) -> Floats:
    """Return the total variation distance between distributions, along the last axis."""
    return np.asarray(np.abs(p - q).sum(axis=-1) / 2)


def total_variation_bounds(low: Floats, high: Floats, q: Floats) -> tuple[Floats, Floats]:
    """Return bounds on the distance from `q` to any distribution between `low` and `high`."""
    least = np.maximum(np.maximum(low - q, 0).sum(axis=-1), np.maximum(q - high, 0).sum(axis=-1))
    # The states that gain, or those that lose, are at most half of all states.
    gaps = np.sort(np.maximum(high - q, q - low), axis=-1)[..., (q.shape[-1] + 1) // 2 :]
    one_side = np.minimum(np.maximum(high - q, 0).sum(axis=-1), np.maximum(q - low, 0).sum(axis=-1))
    return least, np.minimum(gaps.sum(axis=-1), one_side)


def ratio(numerator: NDArray[Any], denominator: NDArray[Any]) -> Floats:
    """Return the quotient, or 0 where the denominator is 0."""
    return np.where(denominator > 0, numerator / np.where(denominator > 0, denominator, 1.0), 0.0)


def _weight_by_state(group: Ints, groups: int, state: Ints, states: int, weight: Floats) -> Floats:
    """Return the total weight of each state in each group."""
    sums = np.bincount(group * states + state, weight, groups * states)
    return sums.reshape(groups, states).astype(float)
