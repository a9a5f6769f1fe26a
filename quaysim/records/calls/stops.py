"""A list shows when the whole quay stood still, and where calls are missing from it."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from quaysim.base.arrays import Floats
from quaysim.base.statistics import CONFIDENCE, estimate_mean
from quaysim.records.calls.berthings import hours_of, moment_of, overlaps
from quaysim.records.calls.stays import OUTLIER_Z, robust_sd
from quaysim.records.values import ASSUMED, FITTED, MEASURED, StudyValue
from quaysim.terminal.maintenance import YEAR_HOURS
from quaysim.terminal.study.changes import is_changed
from quaysim.terminal.study.schema import Study

#: A longer time without arrivals is taken as a gap in the list, and not as a closure.
LONGEST_CLOSURE_HOURS = 72
SHORTEST_STANDSTILL_HOURS = 12

_FALSE_LULL_CHANCE = 0.02  # A list without closures or gaps shows one with this probability.


class Stops(NamedTuple):
    """Each array has a row for each span, with its start and its end in hours."""

    #: Nothing arrived for so long that calls must be missing.
    gaps: Floats
    #: The user has listed these closures.
    listed: Floats
    #: Nothing arrived for longer than chance explains.
    lulls: Floats
    #: Nothing left, and the vessels alongside stayed far longer than their moves explain.
    standstills: Floats
    #: The list covers so many hours, without its gaps.
    covered_hours: float

    def table(self) -> pd.DataFrame:
        """Return the table `CallFit.stops`."""
        kinds = ("gap", "listed closure", "lull", "standstill")
        rows = [
            (kind, moment_of(start), moment_of(end), end - start)
            for kind, spans in zip(kinds, self[:4], strict=True)
            for start, end in spans
        ]
        table = pd.DataFrame(rows, columns=["kind", "start", "end", "hours"])
        return table.sort_values("start", ignore_index=True)


def no_spans() -> Floats:
    return np.empty((0, 2))


def find_stops(calls: pd.DataFrame, usual_hours: Floats, listed: Floats, storms: Floats) -> Stops:
    """Find the stops that neither the `listed` closures nor the `storms` of a record explain.

    `usual_hours` is each call's stay by the regression on moves.
    """
    arrivals = hours_of(calls["arrival"])
    listed = listed[(listed[:, 1] > arrivals[0]) & (listed[:, 0] < arrivals[-1])]
    quiet = _unexplained(quiet_spans(arrivals), listed, share=0.5)
    is_gap = _lengths(quiet) > LONGEST_CLOSURE_HOURS
    explained = np.vstack([listed, storms])
    standstills = _unexplained(_standstills(calls, usual_hours), explained)
    lulls = _unexplained(quiet[~is_gap], np.vstack([explained, standstills]))
    span_hours = np.ptp(arrivals) * len(arrivals) / (len(arrivals) - 1)
    covered_hours = float(span_hours - _lengths(quiet[is_gap]).sum())
    return Stops(quiet[is_gap], listed, lulls, standstills, covered_hours)


def quiet_spans(arrivals: Floats) -> Floats:
    """Return the times between arrivals that are too long for chance, less one ordinary such time."""
    waits = np.diff(arrivals)
    ordinary = waits[waits <= 10 * np.quantile(waits, 0.9)]
    mean = ordinary.mean()
    if mean == 0:
        return no_spans()
    # Liner services are more regular than Poisson, but a missed call must not count as a closure.
    shape = min(mean**2 / max(ordinary.var(), 1e-9), 1)
    longest = stats.gamma.isf(_FALSE_LULL_CHANCE / len(waits), shape, scale=mean / shape)
    at = np.flatnonzero(waits > max(longest, SHORTEST_STANDSTILL_HOURS + mean))
    return np.column_stack([arrivals[at] + mean / 2, arrivals[at + 1] - mean / 2])


def _standstills(calls: pd.DataFrame, usual_hours: Floats) -> Floats:
    """Return the spans without a departure in which most of two or more vessels overran."""
    known = calls["stay_hours"].notna().to_numpy()
    starts, stays = hours_of(calls["berthed"])[known], calls["stay_hours"].to_numpy()[known]
    ends, overruns = starts + stays, stays - usual_hours[known]
    residuals = np.log(stays / usual_hours[known])
    is_late = (residuals > OUTLIER_Z * robust_sd(residuals)) & (
        overruns >= SHORTEST_STANDSTILL_HOURS
    )
    departures, spans = np.sort(ends), []
    for at in np.flatnonzero(np.diff(departures) >= SHORTEST_STANDSTILL_HOURS):
        first, last = departures[at : at + 2]
        present = (starts < (first + last) / 2) & (ends >= last)
        if is_late[present].sum() >= max(2, present.sum() / 2 + 0.5):
            length = min(last - first, np.median(overruns[present & is_late]))
            spans.append((first + last) / 2 + np.array([-length, length]) / 2)
    return np.array(spans).reshape(-1, 2)


def _unexplained(spans: Floats, causes: Floats, share: float = 0.0) -> Floats:
    """Keep the spans of which the causes cover at most this share."""
    covered = [np.diff(np.clip(causes, *span)).sum() for span in spans]
    return spans[np.array(covered) <= share * _lengths(spans)]


def _lengths(spans: Floats) -> Floats:
    return spans[:, 1] - spans[:, 0]


def closures_of(study: Study, stops: Stops) -> Floats:
    """Return the spans that count as closures. Standstills do unless the user's own strikes explain them."""
    are_strikes = is_changed(study, "priors.strike") and study.priors["strike"]["yes"] > 0
    return np.vstack([stops.listed, stops.lulls, no_spans() if are_strikes else stops.standstills])


def outside(calls: pd.DataFrame, spans: Floats) -> pd.DataFrame:
    """Forget the stays that overlap these spans, so that their loss is not counted twice."""
    starts = hours_of(calls["berthed"])
    touched = overlaps(starts, starts + calls["stay_hours"].fillna(0).to_numpy(), spans)
    return calls.assign(stay_hours=calls["stay_hours"].mask(touched))


def strike_values(study: Study, stops: Stops) -> Iterator[StudyValue]:
    """Yield the chance of a strike: the user's own, or else 0, since `closures_of` has the stops."""
    count, hours = len(stops.standstills), _lengths(stops.standstills).sum()
    seen = f"standstills: {count}, for {hours / stops.covered_hours:.2%} of the time"
    if is_changed(study, "priors.strike"):
        for state, share in study.priors["strike"].items():
            note = f"as in your study; {seen}" if state == "yes" else ""
            yield StudyValue(f"priors.strike.{state}", share, ASSUMED, note=note)
        return
    _, most = _poisson_interval(count)
    longest = max(study.timeline.persistence_hours.strike, hours / max(count, 1))
    high = min(most * longest / stops.covered_hours, 1.0)
    yield StudyValue("priors.strike.no", 1.0, FITTED)
    yield StudyValue("priors.strike.yes", 0.0, FITTED, 0.0, high, seen)


def closure_values(
    study: Study, stops: Stops, has_file: bool, has_wind: bool
) -> Iterator[StudyValue]:
    """Yield the rate and the length of random closures.

    Without a record of the wind, the study's own storms account for some of the standstills.
    """
    key, lengths = "timeline.closures", _lengths(closures_of(study, stops))
    count, found = len(lengths), len(lengths) - len(stops.listed)
    if not has_file and (is_changed(study, key) or not count):
        note = f"the list shows {count}, but hides most closures"
        yield StudyValue(f"{key}.per_year", study.timeline.closures.per_year, ASSUMED, note=note)
        return
    source, years = FITTED if found else MEASURED, stops.covered_hours / YEAR_HOURS
    storms = 0.0 if has_wind else _storms_per_year(study) * years
    explained = min(storms, found - len(stops.lulls))
    rate, low, high = (max(n - explained, 0) / years for n in (count, *_poisson_interval(count)))
    note = f"{len(stops.listed)} listed, and {found} found in the calls"
    yield StudyValue(f"{key}.per_year", rate, source, low, high, note)
    if count:
        cv = study.timeline.closures.cv
        mean = estimate_mean(lengths)
        relative_error = np.fmax(mean.standard_error / mean.mean, cv / math.sqrt(count))
        factor = math.exp(stats.norm.ppf((1 + CONFIDENCE) / 2) * relative_error)
        hours = float(mean.mean)
        yield StudyValue(f"{key}.mean_hours", hours, source, hours / factor, hours * factor)


def _storms_per_year(study: Study) -> float:
    speeds = study.qc.weather.wind
    share = sum(share for state, share in study.priors["wind"].items() if speeds[state] == 0)
    return share * YEAR_HOURS / study.timeline.persistence_hours.weather


def _poisson_interval(count: int) -> tuple[float, float]:
    """Return Garwood's confidence interval for the mean of a Poisson count."""
    tail = (1 - CONFIDENCE) / 2
    low = stats.gamma.ppf(tail, count) if count else 0.0
    return float(low), float(stats.gamma.isf(tail, count + 1))
