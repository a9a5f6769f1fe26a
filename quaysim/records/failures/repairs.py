"""The study's repair law, a normal law cut off at zero, fitted to the lengths of repairs."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import optimize, special

from quaysim.base.arrays import Floats
from quaysim.records.failures.likelihood import CONFIDENCE, Estimate, Surface, climb, intervals
from quaysim.terminal.laws import TruncatedNormal

MIN_REPAIRS = 3
_LEAST_MEAN_HOURS = 0.01  # that a study accepts


@dataclass(frozen=True)
class RepairFit:
    """`mean_hours` and `sd_hours` are those before the cut, as a study takes them."""

    mean_hours: Estimate
    sd_hours: Estimate
    #: The mean after the cut, which is how long a repair takes on average.
    average_hours: Estimate
    note: str = ""

    @property
    def law(self) -> TruncatedNormal:
        return TruncatedNormal(self.mean_hours.value, self.sd_hours.value)


def fit_repairs(repairs: pd.DataFrame) -> RepairFit | None:
    """Maximum likelihood, in which unfinished repairs are censored. None if too few were timed."""
    done = repairs["hours"][repairs["finished"]].to_numpy()
    going = repairs["hours"][~repairs["finished"]].to_numpy()
    if len(done) < MIN_REPAIRS or done.max() == 0:
        return None
    mean = float(done.mean())
    if done.std() < 1e-6 * mean:
        same = _without_interval(mean)
        return RepairFit(same, _without_interval(0), same, "all took the same time")

    surface = _surface(done / mean, going / mean)
    bounds = [(0.0, 1e3), (-15.0, 15.0)]
    peak = climb(surface, np.array([1, math.log(done.std() / mean)]), bounds, len(done))
    if peak.point[0] < 1e-3:
        return _keeping_the_mean(float(repairs["hours"].sum()) / len(done), done)
    location, log_sd = intervals(surface, [peak], bounds, len(done))
    average = mean * TruncatedNormal(location.value, math.exp(log_sd.value)).mean
    return RepairFit(
        Estimate(*(mean * value for value in location)),
        Estimate(*(mean * math.exp(value) for value in log_sd)),
        _average(average, done),
    )


def _surface(done: Floats, going: Floats) -> Surface:
    """The log-likelihood, but for a constant, by the mean and the log of the standard deviation."""
    count, mean, variance = len(done), done.mean(), done.var()
    # The share above each censored time counts for the law, and that above zero against it.
    times, weights = np.append(going, 0), np.append(np.ones(len(going)), -count - len(going))

    def surface(point: Floats) -> tuple[float, Floats]:
        location, sd = point[0], math.exp(point[1])
        squares = count * (variance + (mean - location) ** 2) / sd**2
        z = (location - times) / sd
        slopes = weights * math.sqrt(2 / math.pi) / special.erfcx(-z / math.sqrt(2))
        loglik = -count * point[1] - squares / 2 + weights @ special.log_ndtr(z)
        by_location = count * (mean - location) / sd**2 + slopes.sum() / sd
        return float(loglik), np.array([by_location, squares - count - slopes @ z])

    return surface


def _keeping_the_mean(mean: float, done: Floats) -> RepairFit:
    """The most skewed law that a study takes. Availability depends on the mean, so that is kept."""
    location = min(_LEAST_MEAN_HOURS, mean / 2)
    sd = optimize.brentq(lambda sd: TruncatedNormal(location, sd).mean - mean, 0, 2 * mean)
    note = "the repairs are more skewed than this law can be, so it keeps only their mean"
    return RepairFit(_without_interval(location), _without_interval(sd), _average(mean, done), note)


def _average(hours: float, done: Floats) -> Estimate:
    """Student's interval for the log of a mean. It needs no law, so skewed repairs have one too."""
    error = done.std(ddof=1) / done.mean() / math.sqrt(len(done))
    factor = math.exp(special.stdtrit(len(done) - 1, (1 + CONFIDENCE) / 2) * error)
    return Estimate(hours, hours / factor, hours * factor)


def _without_interval(value: float) -> Estimate:
    return Estimate(value, math.nan, math.nan)
