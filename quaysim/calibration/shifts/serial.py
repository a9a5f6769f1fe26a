"""Successive shifts are alike, so the error of their mean comes from its slow fluctuations.

The variance is the equal-weighted cosine estimate of Lazarus, Lewis, Stock and Watson (2018): the
mean square of the series' slowest cosine components, which gives Student's intervals.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from quaysim.base.arrays import Floats
from quaysim.base.statistics import MeanEstimate
from quaysim.calibration.tally import StateTally, ratio


@dataclass(frozen=True, eq=False)
class Series:
    """These are shifts in the order of time. Each counts as `weight` of a whole shift."""

    weight: Floats
    correlated: bool

    @property
    def degrees_of_freedom(self) -> int:
        """This is the number of components. With all of them, the variance is that of independent shifts."""
        count = len(self.weight)
        return min(max(int(0.4 * count ** (2 / 3)), 1) if self.correlated else count, count - 1)

    def variance_of_sum(self, terms: Floats) -> Floats:
        """Return the variance of the sum along the first axis, which is NaN for a single shift."""
        if self.degrees_of_freedom < 1:
            return np.full(terms.shape[1:], np.nan)
        slowest = fft.dct(terms, axis=0, norm="ortho")[1 : self.degrees_of_freedom + 1]
        return np.asarray(len(terms) * (slowest**2).mean(axis=0))

    def mean(self, values: Floats) -> MeanEstimate:
        """Estimate the weighted mean along the first axis."""
        share = (self.weight / self.weight.sum()).reshape(-1, *[1] * (values.ndim - 1))
        mean = (share * values).sum(axis=0)
        error = np.sqrt(self.variance_of_sum(share * (values - mean)))
        return MeanEstimate(mean, error, max(self.degrees_of_freedom, 1))

    def share(self, happened: Floats, confidence: float) -> tuple[float, float, float]:
        """Return the share of the shifts in which something happened, and its confidence interval.

        The interval is that of as many independent shifts as would give the same variance.
        """
        estimate = self.mean(happened)
        p, variance = float(estimate.mean.clip(0, 1)), float(estimate.standard_error**2)
        total, batches = self.weight.sum(), self.degrees_of_freedom + 1
        n = total**2 / (self.weight**2).sum()
        # What always or never happened shows no variance. Then only the batches can be counted.
        n = min(n, p * (1 - p) / variance if variance > 1e-20 else batches)
        tallied = StateTally(
            p=np.array([[p]]),
            weight=np.array([total]),
            windows=np.array([len(happened)]),
            n=np.array([n]),
            blocks=np.array([float(batches)]) if self.correlated else None,
        )
        low, high = tallied.interval(1 - confidence)
        return p, low.item(), high.item()

    def design_effect(self, residuals: Floats) -> float:
        """Return how many whole shifts say as much as one independent one, which is at least 1.

        `residuals` has a row for each shift. If none differs from the others, the shifts are taken
        to be one long spell, of which only the batches count.
        """
        if not self.correlated or self.degrees_of_freedom < 1:
            return 1.0
        weight = self.weight[:, None]
        centred = residuals - np.average(residuals, axis=0, weights=self.weight)
        if (independent := (weight * centred**2).sum()) < 1e-9:
            return max(float(self.weight.sum()) / (self.degrees_of_freedom + 1), 1.0)
        return max(float(ratio(self.variance_of_sum(weight * centred).sum(), independent)), 1.0)
