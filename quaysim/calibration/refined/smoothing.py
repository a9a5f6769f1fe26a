"""A large CPT has few windows a row, so each row is shrunk towards what the others suggest."""

import itertools
from collections.abc import Mapping, Sequence

import numpy as np

from quaysim.base.arrays import Floats
from quaysim.calibration.observations import MISSING, Observations
from quaysim.calibration.tally import ratio

#: A row's prior may count as this many windows. The one that predicts left-out windows best is used.
_STRENGTHS = np.array([0.25, 1, 4, 16, 64, 256, 1024])
_SWEEPS, _FINAL_SWEEPS = 8, 2
#: Entries are whole multiples of this, so that what no window contradicts is exactly certain.
_GRAIN = 1e-4
#: The wider and the nearer neighbourhood of a row reach this many states.
_WIDTHS = (1.5, 0.6)
#: Beside a nearer neighbourhood, a wider one counts as this many windows.
_WIDER_STRENGTH = 2.0
#: Effects of pairs of parents are fitted from this many windows.
_PAIRS_FROM = 10_000


def smoothed_cpt(
    observed: Observations, node: str, parents: Sequence[str], ordered: Mapping[str, int]
) -> Floats:
    """Return the values of P(node | parents).

    `ordered` has the parents whose neighbouring states are alike, and from which state on.
    """
    shape = [len(observed.states[member]) for member in (*parents, node)]
    index = observed.index([*parents, node])
    index, weight = index[index != MISSING], observed.weight[index != MISSING]
    sums = np.bincount(index, weight, np.prod(shape)).reshape(shape).astype(float)
    uniform = np.full(shape, 1 / shape[-1])
    if not sums.any():
        return uniform
    squares = np.bincount(index // shape[-1], weight**2, np.prod(shape[:-1]))
    total = sums.sum(axis=-1, keepdims=True)
    counts = sums * ratio(total, squares.reshape(total.shape))  # This is Kish's effective size.

    axes = {axis: ordered[parent] for axis, parent in enumerate(parents) if parent in ordered}
    use_neighbours = len(axes) > 1  # Neighbours then say more than pairs of parents would.
    with_pairs = len(index) >= _PAIRS_FROM and not use_neighbours
    prior = _raked(uniform, sums, order=2 if with_pairs else 1, sweeps=_SWEEPS)
    if use_neighbours:
        for width in _WIDTHS:
            prior = _shrunk(_blurred(counts, axes, width) - counts, prior, _WIDER_STRENGTH)
        prior = _raked(prior, sums, order=1, sweeps=_FINAL_SWEEPS)
    rows = _shrunk(counts, prior, _best_strength(counts, prior))
    return rounded(_raked(rows, sums, order=1, sweeps=_FINAL_SWEEPS), _GRAIN)


def _shrunk(counts: Floats, prior: Floats, strength: float) -> Floats:
    """Return the posterior mean of each row, for a prior that counts as `strength` windows."""
    counts = counts.clip(0)
    return np.asarray((counts + strength * prior) / (counts.sum(-1, keepdims=True) + strength))


def _best_strength(counts: Floats, prior: Floats) -> float:
    """Return the prior's strength that has the best leave-one-out log score."""
    occupied = counts > 0
    cell_counts, cell_prior = counts[occupied], prior[occupied]
    row_counts = np.broadcast_to(counts.sum(axis=-1, keepdims=True), counts.shape)[occupied]
    left_out, strengths = np.minimum(cell_counts, 1), _STRENGTHS[:, None]
    chances = (cell_counts - left_out + strengths * cell_prior) / (
        row_counts - left_out + strengths
    )
    return float(_STRENGTHS[(np.log(chances + _GRAIN) @ cell_counts).argmax()])


def _blurred(counts: Floats, axes: Mapping[int, int], width: float) -> Floats:
    """Add to each row's counts those of its neighbours, which count less the further they are."""
    for axis, first in axes.items():
        state = np.arange(counts.shape[axis])
        kernel = np.exp(-0.5 * ((state[:, None] - state) / width) ** 2)
        kernel *= (state[:, None] < first) == (state < first)
        counts = np.moveaxis(np.tensordot(kernel, counts, (1, axis)), 0, axis)
    return counts


def _raked(rows: Floats, sums: Floats, order: int, sweeps: int) -> Floats:
    """Scale the rows until they agree with the windows for every set of `order` parents.

    From uniform rows this is the fit of a multinomial logit model (Deming and Stephan 1940).
    """
    parents, total = range(sums.ndim - 1), sums.sum(axis=-1, keepdims=True)
    summed = list(itertools.combinations(parents, max(len(parents) - order, 0)))
    margins = [sums.sum(axis=axes, keepdims=True) for axes in summed]
    pseudo_weight = 1e-6 * sums.sum() / sums.size  # A state without windows then stays as it is.
    for _ in range(sweeps):
        for axes, margin in zip(summed, margins, strict=True):
            rows = (
                rows
                * (margin + pseudo_weight)
                / ((rows * total).sum(axes, keepdims=True) + pseudo_weight)
            )
            rows = np.maximum(rows, 1e-100)
            rows /= rows.sum(axis=-1, keepdims=True)
    return rows


def rounded(rows: Floats, grain: float) -> Floats:
    """Round the entries to a `grain`, and let the largest of each row make up the sum."""
    grains = np.rint(rows / grain)
    largest = rows.argmax(axis=-1)[..., None] == np.arange(rows.shape[-1])
    grains += largest * (round(1 / grain) - grains.sum(axis=-1, keepdims=True))
    return np.asarray(grains / round(1 / grain))
