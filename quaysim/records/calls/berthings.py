"""A list of calls is put in the form that a fit works on, which simulated calls have too.

That is a table in order of `arrival`, with `containers`, `loads`, their sum `moves`, the moment
`berthed`, and `stay_hours` at the berth, which is NaN where the departure is not known.
"""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from quaysim.base.arrays import Floats, Ints, Mask
from quaysim.base.errors import InputError, listing, notify
from quaysim.terminal.calls import Calls

FEWEST_STAYS = 60

#: A date is taken as mistyped if it leaves so few calls this far from all the others.
_MOST_STRAY_CALLS, _STRAY_TIME = 3, pd.Timedelta(days=60)
#: So is one that makes a stay longer than both two weeks and this multiple of the median stay.
_LONGEST_STAY_HOURS, _LONGEST_STAY_RATIO = 336, 10
_EPOCH = pd.Timestamp("2000-01-01")
_HOUR = pd.Timedelta(hours=1)


def berthings_of(
    call_list: Calls, first_day: pd.Timestamp | None, last_day: pd.Timestamp | None
) -> pd.DataFrame:
    """Return the calls that arrived on these days. Without a `berthed`, the arrival is the berthing."""
    calls, source = call_list.usable, call_list.source
    if "recorded_stay_hours" not in calls:
        raise InputError(
            f"{source}: has no departures, which a fit needs; name their column with "
            "--column departure=HEADER"
        )
    days = calls["arrival"].dt.normalize()
    calls = calls[days.between(first_day or days.min(), last_day or days.max())]
    berthed = calls.get("berthed", calls["arrival"]).fillna(calls["arrival"])
    stay_hours = calls["recorded_stay_hours"] - calls.get("recorded_wait_hours", 0)
    calls = calls.assign(
        moves=calls["containers"] + calls["loads"],
        berthed=berthed,
        stay_hours=stay_hours.where(stay_hours > 0),
    )
    calls = _without_mistyped_dates(calls, source)
    if (known := calls["stay_hours"].count()) < FEWEST_STAYS:
        period = " in that period" if first_day or last_day else ""
        raise InputError(
            f"{source}: found {known} calls with a departure{period}, expected at least "
            f"{FEWEST_STAYS}"
        )
    if known < len(calls):
        notify(
            f"{source}: {len(calls) - known:,} of {len(calls):,} calls have no known time at the "
            "berth, and count only as traffic"
        )
    return pd.DataFrame(calls.reset_index(drop=True))


def _without_mistyped_dates(calls: pd.DataFrame, source: str) -> pd.DataFrame:
    spell = (calls["arrival"].diff() > _STRAY_TIME).cumsum()
    is_stray = spell.map(spell.value_counts()) <= _MOST_STRAY_CALLS
    if is_stray.any() and not is_stray.all():
        lines = listing(calls["line"][is_stray])
        notify(f"{source}: left out calls that arrive months from the rest: line {lines}")
        calls = calls[~is_stray]
    longest = max(_LONGEST_STAY_HOURS, _LONGEST_STAY_RATIO * calls["stay_hours"].median())
    if (is_endless := calls["stay_hours"] > longest).any():
        lines = listing(calls["line"][is_endless])
        notify(f"{source}: took stays of over {longest:,.0f} hours as unknown: line {lines}")
    return calls.assign(stay_hours=calls["stay_hours"].mask(is_endless))


def hours_of(moments: "pd.Series | pd.Index") -> Floats:
    """Return moments as hours since a fixed day."""
    return np.asarray((pd.DatetimeIndex(moments) - _EPOCH) / _HOUR, dtype=float)


def moment_of(hours: float) -> pd.Timestamp:
    return _EPOCH + pd.Timedelta(minutes=round(60 * hours))


def alongside(
    starts: Floats, ends: Floats, moments: ArrayLike, weights: Floats | None = None
) -> Floats:
    """Return how many stays are under way at each moment, or the sum of their weights."""
    weights = np.ones(len(starts)) if weights is None else weights

    def passed(times: Floats) -> Floats:
        order = np.argsort(times)
        totals = np.append(0, np.cumsum(weights[order]))
        return np.asarray(totals[np.searchsorted(times[order], np.asarray(moments), "right")])

    return passed(starts) - passed(ends)


def overlaps(starts: Floats, ends: Floats, spans: Floats) -> Mask:
    """Say which periods overlap any of the `spans`, which are rows of a start and an end."""
    begun = np.searchsorted(np.sort(spans[:, 0]), ends, "left")
    over: Ints = np.searchsorted(np.sort(spans[:, 1]), starts, "right")
    return np.asarray(begun > over)
