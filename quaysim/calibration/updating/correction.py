"""Counts correct a CPT in steps, from broad groups of rows down to single rows.

A few hundred shifts leave most rows empty, but they do show whether a whole CPT is too hopeful, or
wrong about one parent. In each step, a group's distribution has a Dirichlet prior whose mean is
what the CPT says so far. Its strength, the number of shifts that the CPT is worth, is unknown and
shared by the step's groups. Each strength is weighed by how well it explains the counts.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse, special

from quaysim.base.arrays import Floats, Ints, Mask
from quaysim.calibration.tally import ratio

#: A CPT may be worth so many shifts, or else be exactly right, which has this prior probability.
_STRENGTHS = 2.0 ** np.arange(-1, 11)
_CHANCE_RIGHT = 0.5
#: This share of a row is spread over all states, so that shifts can raise one that it rules out.
_SPREAD = 1e-3
_LEVELS, _SCALINGS = 6, 8


class Corrected(NamedTuple):
    """These are a CPT's new rows, and the posterior probability that no step was needed."""

    rows: Floats
    chance_right: float


def opened(values: Floats, fixed: Mask | None = None) -> Floats:
    """Return a CPT's rows with every state possible, except in the `fixed` rows."""
    rows = values.reshape(-1, values.shape[-1])
    spread = (1 - _SPREAD) * rows + _SPREAD / rows.shape[1]
    return spread if fixed is None else np.where(fixed[:, None], rows, spread)


def corrected(values: Floats, counts: Floats) -> Corrected:
    """Return the posterior mean of a CPT, given a count for each row and state."""
    prior = values.reshape(counts.shape)
    free = ~_standing_rules(values, counts)
    counts = counts * free[:, None]
    if not counts.any():
        return Corrected(prior, 1.0)
    rows, chance_right = opened(values, fixed=~free), 1.0
    for group in _groupings(values):
        rows, chance = _group_step(rows, counts, group)
        chance_right *= chance
    seen = counts.any(axis=1)
    rows[seen], chance = _posterior_means(rows[seen], counts[seen])
    return Corrected(rows, chance_right * chance)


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
    """Yield each row's group: all rows, those that expect about the same, and each parent's states."""
    shape, states = values.shape[:-1], values.shape[-1]
    if not shape:
        return
    expected = values.reshape(-1, states) @ np.linspace(0, 1, states)
    yield np.zeros(len(expected), dtype=np.int64)
    if len(shape) > 1:
        yield np.rint(expected * (max(_LEVELS, states) - 1)).astype(np.int64)
        yield from np.indices(shape).reshape(len(shape), -1)


def _group_step(rows: Floats, counts: Floats, group: Ints) -> tuple[Floats, float]:
    """Scale the odds in each group until its shifts have the group's posterior mean.

    Rows without shifts are scaled with their group.
    """
    seen = np.flatnonzero(counts.any(axis=1))
    used, member = np.unique(group[seen], return_inverse=True)
    sums = sparse.csr_array((np.ones(len(seen)), (member, np.arange(len(seen)))))
    found, in_row = sums @ counts[seen], counts[seen].sum(axis=1, keepdims=True)
    share = in_row / found.sum(axis=1, keepdims=True)[member]
    target, chance_right = _posterior_means(sums @ (share * rows[seen]), found)
    odds = np.ones((group.max() + 1, rows.shape[1]))
    for _ in range(_SCALINGS):
        odds[used] *= target / (sums @ (share * _scaled(rows[seen], odds[used][member])))
    return _scaled(rows, odds[group]), chance_right


def _scaled(rows: Floats, odds: Floats) -> Floats:
    scaled = rows * odds
    return ratio(scaled, scaled.sum(axis=1, keepdims=True))


def _posterior_means(expected: Floats, found: Floats) -> tuple[Floats, float]:
    """Return each group's posterior mean, and the probability that `expected` is exactly right."""
    strength, n = _STRENGTHS[:, None, None], found.sum(axis=1, keepdims=True)
    prior = strength * expected
    by_state = special.gammaln(prior + found) - special.gammaln(prior)
    by_group = special.gammaln(strength + n) - special.gammaln(strength)
    log_likelihood = by_state.sum(axis=(1, 2)) - by_group.sum(axis=(1, 2))
    log_prior = np.log((1 - _CHANCE_RIGHT) / len(_STRENGTHS))
    if_right = special.xlogy(found, expected).sum() + np.log(_CHANCE_RIGHT)
    posterior = special.softmax(np.append(log_likelihood + log_prior, if_right))
    moved = np.tensordot(posterior[:-1], n / (n + strength), 1)
    return (1 - moved) * expected + moved * found / n, float(posterior[-1])
