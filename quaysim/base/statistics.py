"""These are the mean of independent replications, and the one rule for which option is best.

One option beats another if the confidence interval of their paired difference excludes zero. The
interval is Student's and two-sided, with a Bonferroni correction for an option's comparisons with
all the others. An option that no other beats may be the best.

All of one option's comparisons therefore hold at once with the stated confidence. So does its range
of ranks, and the truly best option is kept with at least that probability. With two options, the
rule agrees with the plain confidence interval of their difference.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from quaysim.base.arrays import Floats, Ints, Mask

CONFIDENCE = 0.95


def critical_t(degrees_of_freedom: ArrayLike, confidence: float = CONFIDENCE) -> Floats:
    """Return the half-width of Student's two-sided confidence interval, in standard errors."""
    return np.asarray(special.stdtrit(np.asarray(degrees_of_freedom), (1 + confidence) / 2))


@dataclass(frozen=True, eq=False)
class MeanEstimate:
    """This holds an array of estimated means. The standard error of a single value is NaN."""

    mean: Floats
    standard_error: Floats
    degrees_of_freedom: Ints | int

    def interval(self, confidence: float = CONFIDENCE) -> tuple[Floats, Floats]:
        """Return the lower and the upper ends of Student's confidence intervals."""
        half_width = critical_t(self.degrees_of_freedom, confidence) * self.standard_error
        return self.mean - half_width, self.mean + half_width


def estimate_mean(values: Floats, axis: int = -1) -> MeanEstimate:
    """Estimate the mean of the independent replications along an axis. NaN is a missing value."""
    count = np.isfinite(values).sum(axis)
    with np.errstate(invalid="ignore", divide="ignore"):
        mean = np.nansum(values, axis) / count
        variance = np.nansum((values - np.expand_dims(mean, axis)) ** 2, axis) / (count - 1)
        return MeanEstimate(mean, np.sqrt(variance / count), count - 1)


def paired_differences(values: Floats) -> MeanEstimate:
    """Estimate by how much each option exceeds each other one: entry [i, j] is option i less j.

    `values` has a row for each option, and a column for each replication. The values of a column
    share common random numbers. A pair is compared on the replications that both options have.
    """
    rows = [estimate_mean(option - values) for option in values]
    return MeanEstimate(
        mean=np.array([row.mean for row in rows]),
        standard_error=np.array([row.standard_error for row in rows]),
        degrees_of_freedom=np.array([row.degrees_of_freedom for row in rows]),
    )


def is_beaten(excess: MeanEstimate, option_count: int, confidence: float = CONFIDENCE) -> Mask:
    """Say whether an option is beaten by one whose cost it exceeds by so much. This is the rule."""
    low, _ = excess.interval(1 - (1 - confidence) / max(option_count - 1, 1))
    return low > 0


def rank_ranges(differences: MeanEstimate, confidence: float = CONFIDENCE) -> tuple[Ints, Ints]:
    """Return the best and the worst rank that each option may have. The least cost has rank 1."""
    option_count = len(differences.mean)
    beaten = is_beaten(differences, option_count, confidence)
    return 1 + beaten.sum(axis=1), option_count - beaten.sum(axis=0)


def may_be_best(costs: Floats, confidence: float = CONFIDENCE) -> Mask:
    """Say which options no other beats. `costs` is laid out as for `paired_differences`."""
    best_rank, _ = rank_ranges(paired_differences(costs), confidence)
    return np.asarray((best_rank == 1) & np.isfinite(costs).any(axis=1))
