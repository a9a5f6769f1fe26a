"""The peaks of a log-likelihood, and intervals from its profile."""

import functools
import math
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from quaysim.base.arrays import Floats

CONFIDENCE = 0.95
_Z = float(special.ndtri((1 + CONFIDENCE) / 2))

#: The log-likelihood at a point, with its gradient.
Surface = Callable[[Floats], tuple[float, Floats]]
Bounds = Sequence[tuple[float, float]]


class Estimate(NamedTuple):
    value: float
    low: float
    high: float


class Peak(NamedTuple):
    loglik: float
    point: Floats


def climb(
    surface: Surface, start: Floats, bounds: Bounds, observations: int, tolerance: float = 1e-7
) -> Peak:
    """The maximum that is reached uphill from `start`."""
    start = np.clip(start, *np.transpose(bounds))
    level = surface(start)[0]

    def loss(point: Floats) -> tuple[float, Floats]:
        # asinh moves no maximum, and tames the cliffs on which a line search would give up.
        loglik, gradient = surface(point)
        drop = (level - loglik) / observations
        return observations * math.asinh(drop), -gradient / math.hypot(1, drop)

    found = optimize.minimize(
        loss,
        start,
        jac=True,
        method="SLSQP",
        bounds=bounds,
        options={"ftol": tolerance, "maxiter": 200},
    )
    loglik = level - math.sinh(found.fun / observations) * observations
    return Peak(loglik, found.x) if loglik > level else Peak(level, start)


def holding(bounds: Bounds, index: int, value: float) -> Bounds:
    return [(value, value) if at == index else pair for at, pair in enumerate(bounds)]


def sweep(
    surface: Surface, start: Floats, bounds: Bounds, index: int, grid: Floats, observations: int
) -> list[Peak]:
    """The profile of one coordinate along a grid, each climb starting where the last one ended."""
    profile = []
    for value in grid:
        profile.append(climb(surface, start, holding(bounds, index, value), observations))
        start = profile[-1].point
    return profile


def accepted(points: Iterable[Peak]) -> list[Peak]:
    """The distinct points that a likelihood-ratio test accepts beside the highest, which leads."""
    best, *rest = sorted(points, key=lambda peak: -peak.loglik)
    kept = [best]
    for peak in rest:
        new = not any(np.allclose(peak.point, other.point, atol=0.02) for other in kept)
        if new and _root(best, peak) < _Z:
            kept.append(peak)
    return kept


def _root(best: Peak, other: Peak) -> float:
    """The root of the deviance. It is nearly linear, so few steps find where it is `_Z`."""
    return math.sqrt(2 * max(best.loglik - other.loglik, 0))


def interval(
    profile: Callable[[float, Floats], Peak],
    peaks: Sequence[Peak],
    values: Sequence[float],
    limits: tuple[float, float],
    observations: int,
) -> Estimate:
    """From the least to the greatest value that a likelihood-ratio test accepts, within `limits`.

    `peaks` are `accepted` points, at which the parameter has the `values`. There must be one on
    each hill of the likelihood, since a walk from the best peak ends in the first deep valley.
    `profile` climbs from a point, with the parameter held at a value.
    """

    def walk(start: Peak, value: float, limit: float) -> float:
        inside = start.point

        @functools.cache
        def excess(distance: float) -> float:
            nonlocal inside
            at = value + math.copysign(distance, limit - value)
            found = profile(at, inside) if distance else start
            root = _root(peaks[0], found)
            inside = found.point if root < _Z else inside
            return root - _Z

        room = abs(limit - value)
        near, far = 0.0, min(1 / math.sqrt(observations), room)
        while excess(far) < 0:
            if far == room:
                return limit
            near, far = far, min(far * min(1.2 * _Z / (excess(far) + _Z + 1e-9), 5), room)
        distance = optimize.brentq(excess, near, far, xtol=1e-9, rtol=1e-3)
        return value + math.copysign(distance, limit - value)

    def end(limit: float) -> float:
        reach = walk(peaks[0], values[0], limit)
        for peak, value in zip(peaks[1:], values[1:], strict=True):
            if abs(limit - value) < abs(limit - reach):
                reach = walk(peak, value, limit)
            elif reach != limit:  # another hill may reach further, although its peak does not
                found = profile(reach, peak.point)
                reach = walk(found, reach, limit) if _root(peaks[0], found) < 0.99 * _Z else reach
        return reach

    return Estimate(values[0], end(limits[0]), end(limits[1]))


def intervals(
    surface: Surface, peaks: Sequence[Peak], bounds: Bounds, observations: int
) -> list[Estimate]:
    """An `interval` for each coordinate."""

    def profile(index: int, value: float, start: Floats) -> Peak:
        return climb(surface, start, holding(bounds, index, value), observations)

    coordinates = np.transpose([peak.point for peak in peaks]).tolist()
    return [
        interval(functools.partial(profile, index), peaks, values, bounds[index], observations)
        for index, values in enumerate(coordinates)
    ]
