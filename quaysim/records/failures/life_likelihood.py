"""The likelihood of a log's spells under a Weibull law of virtual age."""

import math

import numpy as np
from scipy import special

from quaysim.base.arrays import Floats
from quaysim.records.failures.virtual_age import Spells

LOG_SHAPES = (math.log(0.02), math.log(50.0))
_LEAST_SHARE = 1e-10  # at 0 itself the gradient can be infinite


class LifeLikelihood:
    """A function of the log of the shape and, unless they are `known`, the stretched shares.

    A share is the logistic of its coordinate, less a margin so that 0 and 1 can be reached. The
    margin of q is narrow, since in a history of n events a change of 1/n matters at either end.
    """

    def __init__(self, spells: Spells, model: str, known: Floats | None = None) -> None:
        self.spells, self.model, self.known = spells, model, known
        self.failures = spells.failures
        longest = np.diff(np.flatnonzero(spells.last), prepend=-1).max()
        self._margin = np.array([1 / (2 + longest), *np.full(len(spells.levels), 0.25)])
        least, most = special.logit([self._margin + _LEAST_SHARE, 1 - self._margin])
        self.bounds: list[tuple[float, float]] = [
            LOG_SHAPES,
            *(zip(least, most, strict=True) if known is None else ()),
        ]

    def shares(self, stretched: Floats) -> Floats:
        return np.asarray((special.expit(stretched) - self._margin) / (1 - 2 * self._margin))

    def ages(self, point: Floats) -> tuple[Floats, Floats]:
        shares = self.shares(point[1:]) if self.known is None else self.known
        return self.spells.ages(shares, type_one=self.model == "kijima1")

    def __call__(self, point: Floats, log_scale: float | None = None) -> tuple[float, Floats]:
        return self.evaluate(point, log_scale)[:2]

    def evaluate(self, point: Floats, log_scale: float | None) -> tuple[float, Floats, float]:
        """The log-likelihood, its gradient, and the log scale, which by default is the best."""
        shape, failed, count = math.exp(point[0]), self.spells.failed, self.failures
        weight = self.spells.weight
        begin, slopes = self.ages(point)
        ages = np.stack([begin, begin + self.spells.length])
        counted = (ages > 0) & self.spells.watched
        ages = np.where(counted, ages, ages[counted].max())
        # Relative to the greatest age, no power overflows.
        top = math.log(ages.max())
        logs = np.log(ages) - top
        powers = np.exp(shape * logs) * (counted * weight)
        exposure = max(float((powers[1] - powers[0]).sum()), 1e-300)
        if log_scale is None:
            log_scale = top + math.log(exposure / count) / shape
        offset = top - log_scale
        factor = math.exp(min(shape * offset, 300))
        at_failures = float((logs[1] * weight)[failed].sum()) + count * offset

        loglik = count * (point[0] - log_scale) + (shape - 1) * at_failures - factor * exposure
        weighted = (powers * logs).sum(axis=1)
        growth = factor * (weighted[1] - weighted[0] + offset * exposure)
        gradient = [count + shape * (at_failures - growth)]
        if self.known is None:
            hazards = shape * factor * powers / ages
            by_age = (shape - 1) * failed * weight / ages[1] - hazards[1] + hazards[0]
            logistic = special.expit(point[1:])
            stretch = logistic * (1 - logistic) / (1 - 2 * self._margin)
            gradient.extend(np.einsum("ij,j->i", slopes, by_age) * stretch)
        return float(loglik), np.array(gradient), log_scale
