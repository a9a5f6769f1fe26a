"""Counts correct a CPT in steps, from broad groups of rows down to single rows.

A few hundred shifts leave most rows empty, but they do show whether a whole CPT is too hopeful, or
wrong about one parent. Each step weighs what the CPT says so far against the counts in its groups.
"""

import itertools
from collections.abc import Iterator

import numpy as np
from scipy import sparse, special

from quaysim.base.arrays import Floats, Ints, Mask
from quaysim.calibration.refined.smoothing import rounded
from quaysim.calibration.updating.trust import Weighing, weighed

#: This share of a row is spread over all states, so that shifts can raise one that it rules out.
_SPREAD = 1e-3
#: Probabilities are whole multiples of this, which keeps the file small.
_GRAIN = 1e-6
_FEWEST_LEVELS, _SCALINGS = 6, 8
#: Where the rows of a group explain much of its variety, a shift says up to this many times as much.
_MOST_GAIN = 3.0
#: The two ways of changing a group's rows may be mixed in these proportions.
_MIXTURES = np.linspace([1, 0], [0, 1], 5)


def opened(values: Floats) -> Floats:
    """Return a CPT's rows with every state possible."""
    rows = values.reshape(-1, values.shape[-1])
    return (1 - _SPREAD) * rows + _SPREAD / rows.shape[1]


def corrected(
    values: Floats, counts: Floats, trust: Floats, coarse: Floats | None = None
) -> tuple[Floats, list[Weighing]]:
    """Return a CPT's new rows, given a count for each row and state, and the steps to them.

    For a fine node, `coarse` says to which coarse state each state belongs. Few shifts can show an
    error in those, so each group is corrected in them first.
    """
    result, free = values.reshape(counts.shape).copy(), ~_standing_rules(values, counts)
    rows, counts, steps = opened(values)[free], counts[free], []
    if not (seen := counts.any(axis=1)).any():
        return result, []
    lumpings = [] if coarse is None else [coarse[:, coarse.any(axis=0)]]
    lumpings.append(np.eye(rows.shape[1]))
    for group, lumps in itertools.product(_groupings(values), lumpings):
        rows, step = _group_step(rows, counts, group[free], lumps, trust)
        steps.append(step)
    steps.append(weighed(rows[seen], counts[seen], trust))
    rows[seen] = steps[-1].means
    result[free] = rounded(rows, _GRAIN)
    return result, steps


def _standing_rules(values: Floats, counts: Floats) -> Mask:
    """Say which rows belong to a rule that no shift has broken.

    A rule is a CPT that is certain throughout, or a parent's state that alone settles the node, as
    a strike does.
    """
    certain = values == 1
    broken = (counts.reshape(values.shape) * (values == 0)).sum(axis=-1) > 1e-3
    standing = np.full(broken.shape, certain.any(axis=-1).all() and not broken.any())
    for parent in range(broken.ndim):
        others = tuple(axis for axis in range(broken.ndim) if axis != parent)
        settles = certain.all(axis=others, keepdims=True).any(axis=-1)
        standing |= settles & ~broken.any(axis=others, keepdims=True)
    return standing.ravel()


def _groupings(values: Floats) -> Iterator[Ints]:
    """Yield each row's group: all rows, each parent's states, and rows that expect about the same."""
    shape, states = values.shape[:-1], values.shape[-1]
    expected = values.reshape(-1, states) @ np.linspace(0, 1, states)
    if shape:
        yield np.zeros(len(expected), dtype=np.int64)
    if len(shape) > 1:
        yield from np.indices(shape).reshape(len(shape), -1)
        yield np.rint(expected * (max(_FEWEST_LEVELS, states) - 1)).astype(np.int64)


def _group_step(
    rows: Floats, counts: Floats, group: Ints, lumps: Floats, trust: Floats
) -> tuple[Floats, Weighing]:
    """Change the rows of each group, with shifts or without, so that they give its posterior mean.

    There are two ways to get there, which are mixed by their likelihood. Scaling the odds suits a
    CPT that has the right states in the wrong shares. Mapping quantiles suits one that is off by a
    state or more, and so left the true state no odds to scale.
    """
    seen = np.flatnonzero(counts.any(axis=1))
    used, member = np.unique(group[seen], return_inverse=True)
    sums = sparse.csr_array((np.ones(len(seen)), (member, np.arange(len(seen)))))
    before, counts = rows[seen], counts[seen]
    found = np.asarray(sums @ counts)
    share = (counts.sum(axis=1) / found.sum(axis=1)[member])[:, None]
    expected = sums @ (share * before)
    gain = _squared_error(expected, found) / _squared_error(before, counts)
    step = weighed(expected @ lumps, found @ lumps * np.clip(gain, 1, _MOST_GAIN), trust)
    target = expected * (step.means / (expected @ lumps) @ lumps.T)

    odds = np.ones((group.max() + 1, rows.shape[1]))
    for _ in range(_SCALINGS):
        odds[used] *= target / (sums @ (share * _normalised(before * odds[used][member])))
    mapped = rows.copy()
    for number, mapping in zip(used, _quantile_mappings(expected, target), strict=True):
        members = np.flatnonzero(group == number)
        mapped[members] = rows[members] @ mapping
    ways = np.stack([_normalised(rows * odds[group]), mapped])
    log_likelihood = special.xlogy(counts, np.tensordot(_MIXTURES, ways[:, seen], 1)).sum((1, 2))
    changed = np.tensordot(special.softmax(log_likelihood) @ _MIXTURES, ways, 1)
    return changed.clip(1e-12), step


def _quantile_mappings(before: Floats, after: Floats) -> Floats:
    """Return for each group the chance that each state becomes each other, keeping their order."""
    old, new = before.cumsum(axis=1)[:, :, None], after.cumsum(axis=1)[:, None, :]
    overlap = np.minimum(old, new) - np.maximum(old - before[:, :, None], new - after[:, None, :])
    return _normalised(overlap.clip(1e-15))


def _normalised(rows: Floats) -> Floats:
    return np.asarray(rows / (rows @ np.ones(rows.shape[-1]))[..., None])  # `sum` is far slower.


def _squared_error(predicted: Floats, counts: Floats) -> float:
    """Return the sum of the Brier scores of all that was counted, which is never quite 0."""
    by_state = (predicted**2).sum(axis=1, keepdims=True) - 2 * predicted + 1
    return max(float((counts * by_state).sum()), 1e-12)
