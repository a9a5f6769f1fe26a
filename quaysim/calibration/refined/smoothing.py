"""Fit a large table from few windows a row, by drawing each row towards what the others suggest."""

import itertools
from collections.abc import Mapping, Sequence

import numpy as np

from quaysim.base.arrays import Floats
from quaysim.calibration.observations import MISSING, Observations
from quaysim.calibration.tally import ratio

#: How many windows a suggestion may count as. The one that predicts left-out windows best is used.
_STRENGTHS = np.array([0.25, 1, 4, 16, 64, 256, 1024])
_SWEEPS, _RAKE = 8, 2
#: Entries are whole multiples of this, so that what no window contradicts is exactly certain.
_GRAIN = 1e-4
#: How far the wider and the nearer neighbourhood of a row reach, in states.
_WIDTHS = (1.5, 0.6)
#: How many windows a wider neighbourhood counts as, beside a nearer one.
_NEAR = 2.0
#: Effects of pairs of parents are fitted from this many windows.
_PAIRS_FROM = 10_000


def smoothed(
    seen: Observations, node: str, parents: Sequence[str], ordered: Mapping[str, int]
) -> Floats:
    """The values of P(node | parents).

    `ordered` has the parents whose neighbouring states are alike, and from which state on.
    """
    shape = [len(seen.states[member]) for member in (*parents, node)]
    index = seen.index([*parents, node])
    index, weight = index[index != MISSING], seen.weight[index != MISSING]
    sums = np.bincount(index, weight, np.prod(shape)).reshape(shape).astype(float)
    if not sums.any():
        return np.full(shape, 1 / shape[-1])
    squares = np.bincount(index // shape[-1], weight**2, np.prod(shape[:-1]))
    total = sums.sum(axis=-1, keepdims=True)
    counts = sums * ratio(total, squares.reshape(total.shape))  # Kish's effective size

    axes = {at: ordered[parent] for at, parent in enumerate(parents) if parent in ordered}
    sparse = len(axes) > 1  # then neighbours say more than pairs of parents would
    flat = np.full(shape, 1 / shape[-1])
    suggested = _raked(flat, sums, 2 if len(index) >= _PAIRS_FROM and not sparse else 1, _SWEEPS)
    for width in _WIDTHS if sparse else ():
        suggested = _drawn(_blurred(counts, axes, width) - counts, suggested, _NEAR)
    if sparse:
        suggested = _raked(suggested, sums, 1, _RAKE)
    rows = _drawn(counts, suggested, _strength(counts, suggested))
    return _rounded(_raked(rows, sums, 1, _RAKE))


def _drawn(counts: Floats, suggested: Floats, strength: float) -> Floats:
    counts = counts.clip(0)
    return np.asarray((counts + strength * suggested) / (counts.sum(-1, keepdims=True) + strength))


def _strength(counts: Floats, suggested: Floats) -> float:
    seen = counts > 0
    own, prior = counts[seen], suggested[seen]
    row = np.broadcast_to(counts.sum(axis=-1, keepdims=True), counts.shape)[seen]
    left, strengths = np.minimum(own, 1), _STRENGTHS[:, None]
    chances = (own - left + strengths * prior) / (row - left + strengths)
    return float(_STRENGTHS[(np.log(chances + _GRAIN) @ own).argmax()])


def _blurred(counts: Floats, axes: Mapping[int, int], width: float) -> Floats:
    """Each row's counts with those of its neighbours, which count for less the further they are."""
    for axis, first in axes.items():
        place = np.arange(counts.shape[axis])
        kernel = np.exp(-0.5 * ((place[:, None] - place) / width) ** 2)
        kernel *= (place[:, None] < first) == (place < first)
        counts = np.moveaxis(np.tensordot(kernel, counts, (1, axis)), 0, axis)
    return counts


def _raked(rows: Floats, sums: Floats, together: int, sweeps: int) -> Floats:
    """Scale the rows until they agree with the windows for every set of so many parents.

    From flat rows this is the fit of a multinomial logit model (Deming and Stephan 1940).
    """
    parents, total = range(sums.ndim - 1), sums.sum(axis=-1, keepdims=True)
    summed = list(itertools.combinations(parents, max(len(parents) - together, 0)))
    wanted = [sums.sum(axis=axes, keepdims=True) for axes in summed]
    little = 1e-6 * sums.sum() / sums.size  # keeps a state without windows as it is
    for _ in range(sweeps):
        for axes, margin in zip(summed, wanted, strict=True):
            rows = rows * (margin + little) / ((rows * total).sum(axes, keepdims=True) + little)
            rows = np.maximum(rows, 1e-100)
            rows /= rows.sum(axis=-1, keepdims=True)
    return rows


def _rounded(rows: Floats) -> Floats:
    grains = np.rint(rows / _GRAIN)
    largest = rows.argmax(axis=-1)[..., None] == np.arange(rows.shape[-1])
    grains += largest * (round(1 / _GRAIN) - grains.sum(axis=-1, keepdims=True))
    return np.asarray(grains / round(1 / _GRAIN))
