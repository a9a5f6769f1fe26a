"""A study's repair times are truncated normal or lognormal. Both are fitted to a log here."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
from scipy import optimize, special, stats

from quaysim.base.arrays import Floats
from quaysim.records.failures.likelihood import CONFIDENCE, Estimate, Likelihood, Peak
from quaysim.terminal.laws import Lognormal, TruncatedNormal

MIN_REPAIRS = 3
_LEAST_MEAN_HOURS = 0.01  # A study accepts no smaller mean.
#: The lognormal distribution is offered if its AIC is lower by more than this.
CLEAR_AIC = 2.0


@dataclass(frozen=True)
class LognormalFit:
    """This is a lognormal distribution of repair times, whose AIC is `aic_gain` below the normal's."""

    mean_hours: Estimate
    sd_hours: Estimate
    median_hours: Estimate
    aic_gain: float
    zeros: int  # So many repairs took no time by the log's clock.

    @property
    def law(self) -> Lognormal:
        return Lognormal(self.mean_hours.value, self.sd_hours.value)


@dataclass(frozen=True)
class RepairFit:
    """This is a fitted distribution of repair times.

    `mean_hours` and `sd_hours` are those before the truncation, as a study takes them. `average_hours`
    is the mean after it, which is how long a repair takes on average. There is a `lognormal` only if
    that fits clearly better.
    """

    mean_hours: Estimate
    sd_hours: Estimate
    average_hours: Estimate
    note: str = ""
    lognormal: LognormalFit | None = None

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
    normal = _normal_fit(finished, censored)
    return replace(normal, lognormal=_better_lognormal(finished, censored, normal.law))


def _normal_fit(finished: Floats, censored: Floats) -> RepairFit:
    mean = float(finished.mean())
    likelihood = _likelihood(finished / mean, censored / mean)
    peak = likelihood.climb(np.array([1, math.log(finished.std() / mean)]))
    if peak.point[0] < 1e-3:
        return _most_skewed_fit(float(finished.sum() + censored.sum()) / len(finished), finished)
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


def _better_lognormal(
    finished: Floats, censored: Floats, normal: TruncatedNormal
) -> LognormalFit | None:
    """Return the lognormal fit if it is clearly the better. Both have two parameters.

    A repair of no length was too short for the log's clock, and counts as half the shortest other one.
    """
    zeros, censored = int((finished == 0).sum()), censored[censored > 0]
    finished = np.where(finished > 0, finished, finished[finished > 0].min() / 2)
    logs = np.log(finished)
    likelihood = _log_likelihood(logs, np.log(censored))
    peak = likelihood.climb(np.array([logs.mean(), math.log(logs.std())]))
    rival = stats.truncnorm(-normal.location / normal.sd, np.inf, normal.location, normal.sd)
    loglik = peak.loglik - logs.sum() - len(logs) * math.log(2 * math.pi) / 2
    gain = 2 * float(loglik - rival.logpdf(finished).sum() - rival.logsf(censored).sum())
    if not gain > CLEAR_AIC:
        return None
    return LognormalFit(
        mean_hours=_profile(likelihood, peak, _log_mean_over_median),
        sd_hours=_profile(likelihood, peak, _log_sd_over_median),
        median_hours=_profile(likelihood, peak, lambda variance: (0.0, 0.0)),
        aic_gain=gain,
        zeros=zeros,
    )


def _log_likelihood(finished: Floats, censored: Floats) -> Likelihood:
    """Return the likelihood of the mean of these logarithms, and of the log of their deviation."""
    count, mean, variance = len(finished), finished.mean(), finished.var()

    def evaluate(point: Floats) -> tuple[float, Floats]:
        location, sd = point[0], math.exp(point[1])
        squares = count * (variance + (mean - location) ** 2) / sd**2
        z = (location - censored) / sd
        by_z = math.sqrt(2 / math.pi) / special.erfcx(-z / math.sqrt(2))
        loglik = -count * point[1] - squares / 2 + special.log_ndtr(z).sum()
        by_location = count * (mean - location) / sd**2 + by_z.sum() / sd
        return float(loglik), np.array([by_location, squares - count - by_z @ z])

    return Likelihood(evaluate, bounds=[(-200.0, 200.0), (-15.0, 2.5)], observations=count)


def _log_mean_over_median(variance: float) -> tuple[float, float]:
    return variance / 2, 1 / 2


def _log_sd_over_median(variance: float) -> tuple[float, float]:
    return (variance + math.log(math.expm1(variance))) / 2, (1 - 1 / math.expm1(-variance)) / 2


def _profile(
    likelihood: Likelihood, peak: Peak, offset: Callable[[float], tuple[float, float]]
) -> Estimate:
    """Estimate some hours whose logarithm lies an `offset` above that of the median.

    The offset is a function of the variance of the logarithms, and comes with its derivative.
    """

    def evaluate(point: Floats) -> tuple[float, Floats]:
        variance = math.exp(2 * point[1])
        above, slope = offset(variance)
        loglik, (by_location, by_log_sd) = likelihood.evaluate(point - [above, 0])
        return loglik, np.array([by_location, by_log_sd - by_location * slope * 2 * variance])

    shifted = replace(likelihood, evaluate=evaluate)
    above_median, _ = offset(math.exp(2 * peak.point[1]))
    top = Peak(peak.loglik, peak.point + np.array([above_median, 0]))
    logs = shifted.interval(
        partial(shifted.climb_holding, 0), [top], [top.point[0]], shifted.bounds[0]
    )
    return Estimate(*map(math.exp, logs))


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
