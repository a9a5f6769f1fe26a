"""The shifts decide how far the prior is trusted.

A group of rows has a Dirichlet prior, whose mean is what the CPT says and whose strength is the
number of shifts that the CPT is worth there. That strength is unknown. The groups of one step mostly
share it, and the strengths of all steps come from one distribution, which is learned by empirical
Bayes. So a network that is right in most places gets the benefit of the doubt in the others.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from quaysim.base.arrays import Floats

#: A CPT may be worth so many shifts, or else be exactly right.
_STRENGTHS = 2.0 ** np.arange(-1, 11)
_FIRST_CHANCE_RIGHT = 0.85
#: Trust is a distribution over those strengths, with "exactly right" last. This is where it starts.
FIRST_TRUST = np.append(
    np.full(len(_STRENGTHS), (1 - _FIRST_CHANCE_RIGHT) / len(_STRENGTHS)), _FIRST_CHANCE_RIGHT
)
#: The first trust counts as this many steps.
_FIRST_STEPS, _ITERATIONS = 2.0, 50
#: This is the chance that a group has a strength of its own.
_EXCEPTION = 0.2


class Weighing(NamedTuple):
    """This is the outcome of weighing the expected distributions of some groups against counts.

    Attributes:
        means: Each group's posterior mean.
        kept: The weight of the expected distributions in those, on average over the counts.
        likelihood: That of each strength for the step, up to a factor.
    """

    means: Floats
    kept: float
    likelihood: Floats


def weighed(expected: Floats, found: Floats, trust: Floats) -> Weighing:
    """Weigh each group's expected distribution against the counts that were found in it."""
    strength, n = _STRENGTHS[:, None], found.sum(axis=1)
    prior = strength[:, :, None] * expected
    by_state = special.gammaln(prior + found) - special.gammaln(prior)
    by_group = special.gammaln(strength + n) - special.gammaln(strength)
    if_right = special.xlogy(found, expected).sum(axis=1)

    # These arrays have a row for each strength, and a column for each group.
    likelihood = special.softmax(np.vstack([by_state.sum(axis=2) - by_group, if_right]), axis=0)
    moved = np.vstack([n / (n + strength), np.zeros_like(n)])
    mixed = (1 - _EXCEPTION) * likelihood + _EXCEPTION * trust @ likelihood
    moved = (1 - _EXCEPTION) * likelihood * moved + _EXCEPTION * trust @ (likelihood * moved)

    of_step = special.softmax(np.log(mixed).sum(axis=1))
    share = np.average(moved / mixed, axis=0, weights=trust * of_step)[:, None]
    means = (1 - share) * expected + share * found / n[:, None]
    return Weighing(means, 1 - float(np.average(share[:, 0], weights=n)), of_step)


def learned_trust(steps: Sequence[Weighing]) -> Floats:
    """Return the distribution of strengths that best explains all these steps."""
    trust = FIRST_TRUST
    likelihood = np.array([step.likelihood for step in steps]).reshape(-1, len(trust))
    for _ in range(_ITERATIONS):
        posterior = likelihood * trust / (likelihood @ trust)[:, None]
        trust = (posterior.sum(axis=0) + _FIRST_STEPS * FIRST_TRUST) / (len(steps) + _FIRST_STEPS)
    return trust
