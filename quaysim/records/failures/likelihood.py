"""This module finds the peaks of a log-likelihood, and confidence intervals from its profile."""

import functools
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from scipy import optimize, special

from quaysim.base.arrays import Floats

CONFIDENCE = 0.95
_Z = float(special.ndtri((1 + CONFIDENCE) / 2))


class Estimate(NamedTuple):
    """An estimate has a value, and a confidence interval from `low` to `high` if one is known."""

    value: float
    low: float = math.nan
    high: float = math.nan


class Peak(NamedTuple):
    """A peak is the highest point that a climb has reached."""

    loglik: float
    point: Floats


@dataclass(frozen=True)
class Likelihood:
    """This is a log-likelihood to be maximised within bounds.

    Attributes:
        evaluate: A function that returns the log-likelihood at a point, with its gradient.
        bounds: The least and the greatest value of each coordinate.
        observations: The number of observations, which sets the size of the steps.
    """

    evaluate: Callable[[Floats], tuple[float, Floats]]
    bounds: Sequence[tuple[float, float]]
    observations: int

    def within(self, index: int, low: float, high: float) -> Self:
        """Return this likelihood with other bounds on one coordinate."""
        return replace(self, bounds=[*self.bounds[:index], (low, high), *self.bounds[index + 1 :]])

    def climb(self, start: Floats, tolerance: float = 1e-7) -> Peak:
        """Return the maximum that is reached uphill from `start`."""
        start = np.clip(start, *np.transpose(self.bounds))
        start_loglik, _ = self.evaluate(start)

        def loss(point: Floats) -> tuple[float, Floats]:
            # The asinh moves no maximum, and tames the cliffs on which a line search would give up.
            loglik, gradient = self.evaluate(point)
            drop = (start_loglik - loglik) / self.observations
            return self.observations * math.asinh(drop), -gradient / math.hypot(1, drop)

        solution = optimize.minimize(
            loss,
            start,
            jac=True,
            method="SLSQP",
            bounds=self.bounds,
            options={"ftol": tolerance, "maxiter": 200},
        )
        loglik = start_loglik - math.sinh(solution.fun / self.observations) * self.observations
        return Peak(loglik, solution.x) if loglik > start_loglik else Peak(start_loglik, start)

    def climb_holding(self, index: int, value: float, start: Floats) -> Peak:
        """Return a point of one coordinate's profile, which is the maximum at one value of it."""
        return self.within(index, value, value).climb(start)

    def profile(self, index: int, grid: Floats, start: Floats) -> list[Peak]:
        """Return one coordinate's profile along a grid. Each climb starts where the last one ended."""
        profile = []
        for value in grid:
            profile.append(self.climb_holding(index, value, start))
            start = profile[-1].point
        return profile

    def intervals(self, peaks: Sequence[Peak]) -> list[Estimate]:
        """Return the `interval` of each coordinate."""
        coordinates = np.transpose([peak.point for peak in peaks]).tolist()
        return [
            self.interval(functools.partial(self.climb_holding, i), peaks, values, self.bounds[i])
            for i, values in enumerate(coordinates)
        ]

    def interval(
        self,
        climb_holding: Callable[[float, Floats], Peak],
        peaks: Sequence[Peak],
        values: Sequence[float],
        limits: tuple[float, float],
    ) -> Estimate:
        """Return the least and the greatest value of a parameter that a likelihood-ratio test accepts.

        Args:
            climb_holding: A function that holds the parameter at a value, and climbs from a point.
            peaks: Points that are `accepted`. There must be one on each hill of the likelihood,
                since a walk from the best peak ends in the first deep valley.
            values: The parameter's value at each of the peaks.
            limits: The values beyond which the interval does not reach.
        """

        def walk(start: Peak, value: float, limit: float) -> float:
            """Return the value at which the test first rejects, on the way from `value` to `limit`."""
            last_accepted = start.point

            @functools.cache
            def excess(distance: float) -> float:
                nonlocal last_accepted
                trial = value + math.copysign(distance, limit - value)
                peak = climb_holding(trial, last_accepted) if distance else start
                z = _root_deviance(peaks[0], peak)
                last_accepted = peak.point if z < _Z else last_accepted
                return z - _Z

            room = abs(limit - value)
            near, far = 0.0, min(1 / math.sqrt(self.observations), room)
            while excess(far) < 0:
                if far == room:
                    return limit
                near, far = far, min(far * min(1.2 * _Z / (excess(far) + _Z + 1e-9), 5), room)
            distance = optimize.brentq(excess, near, far, xtol=1e-9, rtol=1e-3)
            return value + math.copysign(distance, limit - value)

        def end_towards(limit: float) -> float:
            end = walk(peaks[0], values[0], limit)
            for peak, value in zip(peaks[1:], values[1:], strict=True):
                if abs(limit - value) < abs(limit - end):
                    end = walk(peak, value, limit)
                elif end != limit:  # Another hill may reach further, although its peak does not.
                    flank = climb_holding(end, peak.point)
                    if _root_deviance(peaks[0], flank) < 0.99 * _Z:
                        end = walk(flank, end, limit)
            return end

        return Estimate(values[0], *map(end_towards, limits))


def accepted(points: Iterable[Peak]) -> list[Peak]:
    """Return the highest point, and then the distinct ones that a likelihood-ratio test accepts."""
    best, *rest = sorted(points, key=lambda peak: -peak.loglik)
    kept = [best]
    for peak in rest:
        is_new = not any(np.allclose(peak.point, other.point, atol=0.02) for other in kept)
        if is_new and _root_deviance(best, peak) < _Z:
            kept.append(peak)
    return kept


def _root_deviance(best: Peak, other: Peak) -> float:
    """Return the root of the deviance. It is nearly linear, so few steps find where it is `_Z`."""
    return math.sqrt(2 * max(best.loglik - other.loglik, 0))
