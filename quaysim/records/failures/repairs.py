"""A study's repair times are normal, truncated at zero. That distribution is fitted to a log here."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import optimize, special

from quaysim.base.arrays import Floats
from quaysim.records.failures.likelihood import CONFIDENCE, Estimate, Likelihood
from quaysim.terminal.laws import TruncatedNormal

MIN_REPAIRS = 3
_LEAST_MEAN_HOURS = 0.01  # A study accepts no smaller mean.


@dataclass(frozen=True)
class RepairFit:
    """This is a fitted distribution of repair times.

    `mean_hours` and `sd_hours` are those before the truncation, as a study takes them. `average_hours`
    is the mean after it, which is how long a repair takes on average.
    """

    mean_hours: Estimate
    sd_hours: Estimate
    average_hours: Estimate
    note: str = ""

    @property
    def law(self) -> TruncatedNormal:
        return TruncatedNormal(self.mean_hours.value, self.sd_hours.value)


def fit_repairs(repairs: pd.DataFrame) -> RepairFit | None:
    """Fit by maximum likelihood, with unfinished repairs censored. Return None if too few are timed."""
    finished = repairs["hours"][repairs["finished"]].to_numpy()
    censored = repairs["hours"][~repairs["finished"]].to_numpy()
    if len(finished) < MIN_REPAIRS or finished.max() == 0:
        return None
    mean = float(finished.mean())
    if finished.std() < 1e-6 * mean:
        return RepairFit(Estimate(mean), Estimate(0), Estimate(mean), "all took the same time")

    likelihood = _likelihood(finished / mean, censored / mean)
    peak = likelihood.climb(np.array([1, math.log(finished.std() / mean)]))
    if peak.point[0] < 1e-3:
        return _most_skewed_fit(float(repairs["hours"].sum()) / len(finished), finished)
    location, log_sd = likelihood.intervals([peak])
    average = mean * TruncatedNormal(location.value, math.exp(log_sd.value)).mean
    return RepairFit(
        mean_hours=Estimate(*(mean * value for value in location)),
        sd_hours=Estimate(*(mean * math.exp(value) for value in log_sd)),
        average_hours=_with_students_interval(average, finished),
    )


def _likelihood(finished: Floats, censored: Floats) -> Likelihood:
    """Return the likelihood of the mean and of the log of the standard deviation, up to a constant."""
    count, mean, variance = len(finished), finished.mean(), finished.var()
    # Each censored time multiplies by the share above it. Each repair divides by the share above 0.
    times = np.append(censored, 0)
    weights = np.append(np.ones(len(censored)), -count - len(censored))

    def evaluate(point: Floats) -> tuple[float, Floats]:
        location, sd = point[0], math.exp(point[1])
        squares = count * (variance + (mean - location) ** 2) / sd**2
        z = (location - times) / sd
        by_z = weights * math.sqrt(2 / math.pi) / special.erfcx(-z / math.sqrt(2))
        loglik = -count * point[1] - squares / 2 + weights @ special.log_ndtr(z)
        by_location = count * (mean - location) / sd**2 + by_z.sum() / sd
        return float(loglik), np.array([by_location, squares - count - by_z @ z])

    return Likelihood(evaluate, bounds=[(0.0, 1e3), (-15.0, 15.0)], observations=count)


def _most_skewed_fit(hours: float, finished: Floats) -> RepairFit:
    """Return the most skewed fit that a study takes. It keeps the mean `hours`, for availability."""
    location = min(_LEAST_MEAN_HOURS, hours / 2)
    sd = optimize.brentq(lambda sd: TruncatedNormal(location, sd).mean - hours, 0, 2 * hours)
    note = "the repairs are more skewed than this law can be, so it keeps only their mean"
    average = _with_students_interval(hours, finished)
    return RepairFit(Estimate(location), Estimate(sd), average, note)


def _with_students_interval(mean_hours: float, finished: Floats) -> Estimate:
    """Give a mean Student's interval on a log scale. It needs no distribution, so it suits any skew."""
    relative_error = finished.std(ddof=1) / finished.mean() / math.sqrt(len(finished))
    factor = math.exp(special.stdtrit(len(finished) - 1, (1 + CONFIDENCE) / 2) * relative_error)
    return Estimate(mean_hours, mean_hours / factor, mean_hours * factor)
