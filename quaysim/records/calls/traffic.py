"""The traffic is counted: how many calls come, when, how regularly and with how many containers."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import stats

from quaysim.base.arrays import Floats
from quaysim.base.statistics import CONFIDENCE, critical_t
from quaysim.records.calls.berthings import hours_of, overlaps
from quaysim.records.calls.stops import Stops
from quaysim.records.values import ASSUMED, MEASURED, StudyValue
from quaysim.terminal.maintenance import YEAR_HOURS
from quaysim.terminal.study.loading import load_study
from quaysim.terminal.study.schema import Study

_WEEK_HOURS = 168
_FEWEST_WEEKS = 6
_FEWEST_DAYS_A_MONTH = 20
_MOST_ARRIVAL_CV, _MOST_SIZE_CV = 3.0, 5.0


def traffic_values(study: Study, calls: pd.DataFrame, stops: Stops) -> Iterator[StudyValue]:
    arrivals = hours_of(calls["arrival"])
    regularity = _arrival_cv(study, arrivals, stops.gaps)
    # Counts vary as much as the upper end allows, since the rate's range must hold either way.
    arrival_cv = study.timeline.arrival_cv if regularity.source == ASSUMED else regularity.high
    days = _days_by_month(calls, stops)
    season = _season(study, calls, days, arrival_cv)
    seasonal = load_study(study, {"timeline.season": season.value, "timeline.calls_per_year": 1})
    years = float(days @ seasonal.timeline.monthly_calls_per_year) * 24 / YEAR_HOURS
    rate = len(calls) / years
    error = float(critical_t(len(calls))) * math.sqrt(arrival_cv**2 * len(calls) + 1) / years
    note = f"{len(calls):,} calls in {days.sum():,.0f} days"
    yield StudyValue(
        "timeline.calls_per_year", rate, MEASURED, max(rate - error, 0), rate + error, note
    )
    yield season
    yield regularity
    for name in ("containers", "loads"):
        yield from _size_values(f"timeline.{name}", calls[name].to_numpy(float))


def _days_by_month(calls: pd.DataFrame, stops: Stops) -> Floats:
    """Return how many days of each calendar month the list covers."""
    moments = pd.date_range(calls["arrival"].iloc[0], calls["arrival"].iloc[-1], freq="h")
    hours = hours_of(moments)
    months = moments.month[~overlaps(hours, hours, stops.gaps)]
    shares = np.bincount(months - 1, minlength=12) / len(months)
    return shares * stops.covered_hours / 24


def _arrival_cv(study: Study, arrivals: Floats, gaps: Floats) -> StudyValue:
    """Return the cv of the times between arrivals that would make weekly counts vary as these do.

    The variance is taken from the differences between successive weeks, which a season or a trend
    hardly changes.
    """
    key, edges = "timeline.arrival_cv", np.arange(arrivals[0], arrivals[-1], _WEEK_HOURS)
    counts = np.diff(np.searchsorted(arrivals, edges)).astype(float)
    counts[overlaps(edges[:-1], edges[1:], gaps)] = np.nan
    steps = np.diff(counts)[~np.isnan(np.diff(counts))]
    if len(steps) + 1 < _FEWEST_WEEKS:
        note = f"the list has fewer than {_FEWEST_WEEKS} whole weeks"
        return StudyValue(key, study.timeline.arrival_cv, ASSUMED, note=note)
    mean, variance = np.nanmean(counts), np.mean(steps**2) / 2
    freedom = 2 * len(steps) ** 2 / (3 * len(steps) - 1)  # von Neumann et al. (1941)
    tails = (1 + CONFIDENCE) / 2, (1 - CONFIDENCE) / 2
    variances = variance * np.append(1, freedom / stats.chi2.ppf(tails, freedom))
    # In a renewal process with gamma times, that variance is mean cv^2 + (1 - cv^4) / 4.
    edge_variance = (1 - min(variance / mean, 1) ** 2) / 4
    cv, low, high = np.sqrt(np.clip((variances - edge_variance) / mean, 0, _MOST_ARRIVAL_CV**2))
    note = f"weekly counts have a variance of {variance / mean:.2f} times their mean"
    return StudyValue(key, float(cv), MEASURED, low, high, note)


def _season(study: Study, calls: pd.DataFrame, days: Floats, arrival_cv: float) -> StudyValue:
    """Return each month's relative rate, shrunk towards 1 by as much as chance explains."""
    key = "timeline.season"
    if days.min() < _FEWEST_DAYS_A_MONTH:
        note = "the list does not cover every month"
        return StudyValue(key, list(study.timeline.season), ASSUMED, note=note)
    expected = len(calls) * days / days.sum()
    excess = np.bincount(calls["arrival"].dt.month - 1, minlength=12) / expected - 1
    chance = np.mean(arrival_cv**2 / expected)
    kept = max(1 - chance / max(excess.var(ddof=1), 1e-12), 0)
    note = f"{kept:.0%} of the differences between months is kept, and the rest may be chance"
    return StudyValue(key, (1 + kept * excess).round(2).tolist(), MEASURED, note=note)


def _size_values(key: str, sizes: Floats) -> Iterator[StudyValue]:
    """Yield the mean and the cv of a call's containers, with the delta method's intervals."""
    if not (mean := float(sizes.mean())):
        yield StudyValue(f"{key}.mean", 0.0, MEASURED, note="the list has none")
        return
    reach = float(critical_t(len(sizes) - 1)) / math.sqrt(len(sizes))
    relative, cv = sizes / mean - 1, float(sizes.std(ddof=1) / mean)
    low, high = mean * np.exp([-reach * cv, reach * cv])
    yield StudyValue(f"{key}.mean", mean, MEASURED, low, high)
    log_cv_sd = np.std(relative**2 / (2 * cv**2) - relative) if cv else 0.0
    cv, low, high = np.minimum(cv * np.exp(reach * log_cv_sd * np.array([0, -1, 1])), _MOST_SIZE_CV)
    yield StudyValue(f"{key}.cv", float(cv), MEASURED, low, high)
