"""Time without a move may be a lull, a standstill or a hole in the log. This module tells which."""

import numpy as np
import pandas as pd

from quaysim.base.arrays import Floats
from quaysim.base.errors import listing, notify
from quaysim.records.shifts.joining import Records
from quaysim.records.shifts.spans import count_at, spans, ticks_between, within
from quaysim.records.shifts.visits import listed_sizes
from quaysim.sim.clock import HOUR
from quaysim.sim.script import NONE
from quaysim.terminal.study.schema import Study

_DAY = 24 * HOUR
#: A list of calls can show that so short a gap is a hole.
_SHORTEST_HOLE = 4 * HOUR
#: An export that lacks whole days leaves a gap of their length, give or take this.
_CUT_TICKS = HOUR
#: Vessels lack moves if they are short by this many for each hour that they spent in the gap.
_LACKING_PER_HOUR = 5
_FEWEST_CALLS = 5


def unlogged_spans(records: Records, visits: pd.DataFrame, study: Study) -> pd.DataFrame:
    """Return the spans that the move log does not cover, the time before and after it included."""
    times = np.concatenate([records.log.boxes.at_quay, records.log.boxes.at_stack])
    times = np.sort(times[times != NONE])
    is_long = np.diff(times) >= _SHORTEST_HOLE
    gaps = spans(times[:-1][is_long], times[1:][is_long])
    verdicts = _by_the_calls(gaps, records, visits)
    proven = gaps[verdicts == 1]
    suspected = gaps[verdicts.isna() & _looks_missing(gaps, records, visits, study)]
    reasons = (
        (proven, "when listed calls were worked"),
        (suspected, "and no list of calls tells whether the quay stood still"),
    )
    for holes, reason in reasons:
        if len(holes):
            starts, ends = (records.timebase.times(holes[edge]) for edge in ("start", "end"))
            texts = (
                f"from {a:%Y-%m-%d %H:%M} to {b:%Y-%m-%d %H:%M}"
                for a, b in zip(starts, ends, strict=True)
            )
            notify(
                f"{records.log.source}: has no moves {listing(texts, 3)}, {reason}, so that time was "
                "taken as missing from it, and not as time without work"
            )
    before = spans([records.edges[0] - _DAY], [records.period[0] - HOUR // 12])
    after = spans([times[-1] + 1], [records.edges[-1] + _DAY])
    return pd.concat([before, proven, suspected, after]).sort_values("start", ignore_index=True)


def _by_the_calls(gaps: pd.DataFrame, records: Records, visits: pd.DataFrame) -> pd.Series:
    """Return 1 for a gap in which the listed calls lost moves, 0 for one without, and NaN if unknown."""
    verdicts = pd.Series(np.nan, gaps.index)
    if not records.berthings:
        return verdicts
    calls, (opens, closes) = records.berthings.calls, records.period
    lacking = _moves_lacking(visits, calls)
    berthed, departed = calls["berthed"].to_numpy(), calls["departed"].fillna(np.inf).to_numpy()
    # A call that outlasts the log lacks moves anyway.
    countable = ((berthed >= opens - HOUR) & (departed <= closes + HOUR)) | (lacking == 0)
    countable &= (visits["listed"] != NONE).any()
    usual_stay = (calls["departed"] - calls["berthed"]).median()
    covered = ~within(records.berthings.unrecorded, gaps.mean(axis=1).to_numpy(np.int64))
    for gap, start, end in gaps.itertuples(name=None):
        hours = (np.minimum(departed, end) - np.maximum(berthed, start)).clip(0) / HOUR
        # Had it been worked for longer than a usual stay, a vessel would have left.
        stayed = (departed >= end) & (end - start > usual_stay)
        there = hours * HOUR >= _CUT_TICKS
        if lacking[there & countable].sum() > _LACKING_PER_HOUR * hours[there & countable].sum():
            verdicts[gap] = 1
        elif (countable | stayed)[there].all() and (there.any() or covered[gap]):
            verdicts[gap] = 0
    return verdicts


def _moves_lacking(visits: pd.DataFrame, calls: pd.DataFrame) -> Floats:
    """Return how many moves each listed call has fewer in the log than its size leads one to expect.

    A list may count otherwise than the log, so the usual ratio of the two is allowed for.
    """
    sizes = listed_sizes(visits, calls)
    logged = visits.groupby("listed")["moves"].sum().reindex(calls.index, fill_value=0).to_numpy()
    seen = (logged > 0) & (sizes > 0)
    usual = np.median(logged[seen] / sizes[seen]) if seen.sum() >= _FEWEST_CALLS else 1.0
    return np.asarray((usual * sizes - logged).clip(0))


def _looks_missing(
    gaps: pd.DataFrame, records: Records, visits: pd.DataFrame, study: Study
) -> pd.Series:
    """Say which gaps may be missing days. A vessel that is worked on both sides of one stood through it,
    unless the gap has the length of whole days and no storm explains it.
    """
    lengths, middles = gaps["end"] - gaps["start"], gaps.mean(axis=1).to_numpy(np.int64)
    stood_through = count_at(spans(visits["first"], visits["last"]), middles) > 0
    is_whole_days = ((lengths + _CUT_TICKS) % _DAY) <= 2 * _CUT_TICKS
    spells = records.skies.spells
    storms = spells[records.skies.crane_speed(study, spells["start"].to_numpy()) == 0]
    cuts = np.append(gaps.to_numpy().ravel(), records.edges[-1])
    stormy = ticks_between(storms, cuts)[::2] > lengths / 2
    return (lengths >= _DAY - _CUT_TICKS) & (~stood_through | is_whole_days) & ~stormy
