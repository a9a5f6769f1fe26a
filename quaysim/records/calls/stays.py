"""Stays are regressed on moves, by the formula of a quay at which nothing goes wrong.

    stay = fixed hours + moves / (cranes x rate),  cranes = c x (moves / 1000) ^ exponent

The regression is of logarithms, with Huber's loss, so that a mistyped date has little weight.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import optimize, stats

from quaysim.base.arrays import Floats, Mask
from quaysim.base.statistics import estimate_mean

#: These are the bounds of a curve's fixed hours, the logarithm of its c, and its exponent.
CURVE_BOUNDS = np.array([[0, np.log(0.05), 0], [200, np.log(100), 1]])
#: A residual of more standard deviations than this is an outlier.
OUTLIER_Z = 3.0
#: A residual counts as at most so many in the variance of stays, whose real tails are long.
_WIDEST_Z = 4.0
#: One of more than so many is taken as mistyped, and is left out of that variance.
_MISTYPED_Z = 12.0

_HUBER_Z = 1.345
_LEAST_SD = 0.005
_BLOCKS = 20  # Errors allow for correlation within each of so many runs of consecutive calls.
DEGREES_OF_FREEDOM = _BLOCKS - 1


class Estimate(NamedTuple):
    value: float
    standard_error: float


@dataclass(frozen=True)
class StayFormula:
    """This gives stays from a curve, which is an array laid out as `CURVE_BOUNDS` is."""

    crane_rate: float
    least_cranes: float = 1.0
    most_cranes: float = np.inf

    def cranes(self, curve: Floats, moves: Floats) -> Floats:
        asked = np.exp(curve[1]) * (moves / 1000) ** curve[2]
        return np.asarray(np.clip(asked, self.least_cranes, self.most_cranes))

    def working_hours(self, curve: Floats, moves: Floats) -> Floats:
        return moves / (self.cranes(curve, moves) * self.crane_rate)

    def hours(self, curve: Floats, moves: Floats) -> Floats:
        return np.asarray(curve[0] + self.working_hours(curve, moves))

    def nearest(self, start: Floats, moves: Floats, hours: Floats) -> Floats:
        """Return the curve that comes nearest to these stays, searching from `start`."""

        def residuals(curve: Floats) -> Floats:
            return np.asarray(np.log(hours / self.hours(curve, moves)))

        start = np.clip(start, *CURVE_BOUNDS)
        return np.asarray(optimize.least_squares(residuals, start, bounds=tuple(CURVE_BOUNDS)).x)


class Regression(NamedTuple):
    point: Floats
    standard_errors: Floats
    residuals: Floats


class StayStatistics(NamedTuple):
    """Real and simulated calls are both reduced to these, and a fit makes the two agree."""

    curve: Floats
    curve_errors: Floats
    #: This is the variance of the logarithm of a stay about the curve.
    variance: Estimate
    #: These are the same for the calls up to the median size, and for the larger ones.
    variance_by_size: tuple[Estimate, Estimate]
    #: This is the part of it that a call shares with the next, as it would share the weather.
    shared_variance: Estimate
    #: This grows with a long upper tail.
    third_moment: Estimate


def stay_statistics(calls: pd.DataFrame, formula: StayFormula) -> StayStatistics:
    """Regress the known stays of these calls on their moves."""
    known = calls.dropna(subset="stay_hours")
    moves, stays = known["moves"].to_numpy(float), known["stay_hours"].to_numpy()
    cranes = np.median(moves / stays) / formula.crane_rate / 0.8
    exponent = 0.3 if np.ptp(np.log(moves)) > 0.1 else 0.0
    log_c = np.log(max(cranes, 1.1 * formula.least_cranes) / (np.median(moves) / 1000) ** exponent)
    fit = robust_regression(
        lambda curve: np.log(stays / formula.hours(curve, moves)),
        np.array([0.2 * np.median(stays), log_c, exponent]),
        CURVE_BOUNDS,
    )
    residuals = winsorised(fit.residuals)
    residuals -= residuals.mean()
    is_credible = np.abs(fit.residuals) < _MISTYPED_Z * robust_sd(fit.residuals)
    wide = winsorised(fit.residuals[is_credible], _WIDEST_Z)
    squares, is_small = (wide - wide.mean()) ** 2, smaller_half(moves[is_credible])
    return StayStatistics(
        curve=fit.point,
        curve_errors=fit.standard_errors,
        variance=_mean(squares),
        variance_by_size=(_mean(squares[is_small]), _mean(squares[~is_small])),
        shared_variance=_mean(residuals[1:] * residuals[:-1]),
        third_moment=_mean(residuals**3),
    )


def smaller_half(moves: Floats) -> Mask:
    """Say which calls are in the smaller half. Calls of one size are split by their order."""
    return np.asarray(stats.rankdata(moves, "ordinal") <= len(moves) / 2)


def robust_regression(
    residuals: Callable[[Floats], Floats], start: Floats, bounds: Floats
) -> Regression:
    """Minimise Huber's loss of residuals that are in order of time.

    A standard error is the larger of the plain one and the sandwich estimate over blocks of calls.
    The sandwich allows for good and bad weeks, but is too small for what only one block shows.
    """
    point = np.clip(start, *bounds)
    for _ in range(2):
        limit = _HUBER_Z * robust_sd(residuals(point))
        point = optimize.least_squares(
            residuals, point, bounds=tuple(bounds), loss="huber", f_scale=limit, x_scale=1.0
        ).x
    final, slopes = residuals(point), optimize.approx_fprime(point, residuals, 1e-6)
    scores = np.clip(final, -limit, limit) / max(float(np.mean(np.abs(final) <= limit)), 0.1)
    # The ridge gives a parameter that no call bears on a huge error, and not none.
    inverse = np.linalg.inv(slopes.T @ slopes + 1e-8 * np.eye(len(point)))
    blocks = np.array_split(slopes * scores[:, None], _BLOCKS)
    influences = np.array([block.sum(axis=0) for block in blocks]) @ inverse
    sandwich = (influences**2).sum(axis=0) * _BLOCKS / DEGREES_OF_FREEDOM
    plain = np.diag(inverse) * max(float(np.mean(scores**2)), _LEAST_SD**2)
    return Regression(point, np.sqrt(np.maximum(sandwich, plain)), final)


def robust_sd(residuals: Floats) -> float:
    return max(float(stats.median_abs_deviation(residuals, scale="normal")), _LEAST_SD)


def winsorised(residuals: Floats, z: float = OUTLIER_Z) -> Floats:
    limit = z * robust_sd(residuals)
    return np.clip(residuals, -limit, limit)


def block_means(values: Floats) -> Floats:
    """Return the means of runs of consecutive values, which are nearly independent."""
    return np.array([block.mean() for block in np.array_split(values, min(_BLOCKS, len(values)))])


def _mean(values: Floats) -> Estimate:
    return Estimate(float(values.mean()), float(estimate_mean(block_means(values)).standard_error))
