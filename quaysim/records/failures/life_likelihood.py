"""This is the likelihood of a log's spells under a Weibull distribution of virtual age."""

import math

import numpy as np
from scipy import special

from quaysim.base.arrays import Floats
from quaysim.records.failures.likelihood import Likelihood
from quaysim.records.failures.virtual_age import Spells, log_ages

LOG_SHAPE_BOUNDS = (math.log(0.02), math.log(50.0))
#: These are the indices of the first coordinates of a point. The shares of PM follow them.
LOG_SHAPE, REPAIR_SHARE = 0, 1

_LEAST_SHARE = 1e-10  # At 0 itself the gradient can be infinite.


class LifeModel:
    """This is a model of a log's lives, with the shares of age that repairs and PM leave.

    A point has the log of the Weibull shape and, unless they are known, the logits of the shares. The
    scale is profiled out. A share is the logistic of its coordinate, less a margin so that 0 and 1 can
    be reached. The margin of q is narrow, since among n events a change of 1/n matters at either end.
    """

    def __init__(self, spells: Spells, name: str, known_shares: Floats | None = None) -> None:
        self.spells, self.name, self.known_shares = spells, name, known_shares
        self._failures = spells.failures
        most_events = np.diff(np.flatnonzero(spells.last), prepend=-1).max()
        self._margin = np.array([1 / (2 + most_events), *np.full(len(spells.levels), 0.25)])
        logit_bounds = special.logit([self._margin + _LEAST_SHARE, 1 - self._margin]).T
        bounds = [LOG_SHAPE_BOUNDS, *(logit_bounds.tolist() if known_shares is None else [])]
        self.likelihood = Likelihood(self.loglik, bounds, self._failures)

    def shares(self, logits: Floats) -> Floats:
        return np.asarray((special.expit(logits) - self._margin) / (1 - 2 * self._margin))

    def log_ages(self, point: Floats) -> tuple[Floats, Floats]:
        """Return the `log_ages` of the spells at a point, with their derivatives."""
        shares = self.shares(point[1:]) if self.known_shares is None else self.known_shares
        return log_ages(self.spells.length, self.spells.action, shares, self.name == "kijima1")

    def loglik(self, point: Floats, log_scale: float | None = None) -> tuple[float, Floats]:
        return self.evaluate(point, log_scale)[:2]

    def evaluate(self, point: Floats, log_scale: float | None) -> tuple[float, Floats, float]:
        """Return the log-likelihood, its gradient, and the log scale, which by default is the best."""
        spells, failures, shape = self.spells, self._failures, math.exp(point[LOG_SHAPE])
        logs, derivatives = self.log_ages(point)
        counted = np.isfinite(logs) & spells.watched
        # Relative to the greatest age, no power overflows.
        log_greatest = logs[counted].max()
        logs = np.where(counted, logs - log_greatest, 0)
        powers = np.exp(shape * logs) * (counted * spells.weight)
        exposure = max(float((powers[1] - powers[0]).sum()), 1e-300)
        if log_scale is None:
            log_scale = log_greatest + math.log(exposure / failures) / shape
        log_ratio = log_greatest - log_scale
        greatest_hazard = math.exp(min(shape * log_ratio, 300))
        failure_logs = float((logs[1] * spells.weight)[spells.failed].sum()) + failures * log_ratio

        log_hazards = failures * (point[LOG_SHAPE] - log_scale) + (shape - 1) * failure_logs
        at_starts, at_ends = (powers * logs).sum(axis=1)
        hazard_by_shape = greatest_hazard * (at_ends - at_starts + log_ratio * exposure)
        gradient = [failures + shape * (failure_logs - hazard_by_shape)]
        if self.known_shares is None:
            by_log_age = shape * greatest_hazard * powers
            by_log_age[1] = (shape - 1) * spells.failed * spells.weight - by_log_age[1]
            logistic = special.expit(point[1:])
            share_by_logit = logistic * (1 - logistic) / (1 - 2 * self._margin)
            gradient.extend(np.einsum("kij,ij->k", derivatives, by_log_age) * share_by_logit)
        return float(log_hazards - greatest_hazard * exposure), np.array(gradient), log_scale
