"""Local times become instants here, so that a change of the clocks adds nothing to a duration.

When the clocks go back an hour comes twice, and only the order of the records can tell the two apart.
"""

import numpy as np
import pandas as pd

from quaysim.reading.clocks import HOUR, Clock
from quaysim.reading.sheet import Sheet
from quaysim.reading.unused import on_lines

_NO_TIME = pd.Timedelta(0)
_IN_ORDER = 0.8  # of the steps from row to row, if a column is to count as sorted
_BUSY_NIGHT = 20  # records before 04:00


def instants_of(
    sheet: Sheet, written: pd.DataFrame, in_utc: pd.DataFrame, clock: Clock | None
) -> pd.DataFrame:
    """Return the instants of `written` times, whose columns follow each other within a row."""
    names = [str(name) for name in written]
    sorted_by = names[np.argmax([abs(_direction(written[name])) for name in names])]
    clock = clock or _clock_from_order(sheet, written[sorted_by])
    if clock is None:
        return written.copy()
    passes = {name: clock.instants(written[name]) for name in names}
    first = pd.DataFrame({name: passes[name][0] for name in names}).mask(in_utc, written)
    second = pd.DataFrame({name: passes[name][1] for name in names}).mask(in_utc, written)
    repeated = first < second
    if not repeated.any(axis=None):
        return first

    key = names.index(sorted_by)
    in_second = _in_second_pass(written[sorted_by], repeated[sorted_by])
    if key > 0:  # a row that seems to go backwards spans the change
        in_second = in_second.mask(written[sorted_by] < written[names[key - 1]], 1.0)
    instants, unsettled = first.copy(), repeated.copy()
    instants[sorted_by] = first[sorted_by].mask(in_second == 1, second[sorted_by])
    unsettled[sorted_by] &= in_second.isna()
    for at in (*range(key - 1, -1, -1), *range(key + 1, len(names))):
        # Of the two passes, take the one nearest to the row's next moment, and on its right side.
        side = 1 if at > key else -1
        name, neighbour = names[at], names[at - side]
        spans = pd.concat([side * (t[name] - instants[neighbour]) for t in (first, second)], axis=1)
        short, long = spans.min(axis="columns"), spans.max(axis="columns")
        chosen = instants[neighbour] + side * short.where(short >= _NO_TIME, long)
        instants[name] = first[name].mask(repeated[name] & chosen.notna(), chosen)
        longest = short[~repeated[name] & ~repeated[neighbour]].max()
        unsettled[name] &= unsettled[neighbour] | ~((short < _NO_TIME) | (long > longest))
    if len(lines := written.index[unsettled.any(axis="columns")]):
        sheet.note(
            "the clocks went back, and the order of the rows does not tell in which pass of the "
            f"repeated hour a time lies, on {on_lines(lines)}; durations and rates may be off by "
            "that hour, unless the times are exported with their offsets or in UTC"
        )
    return instants


def _direction(times: pd.Series) -> float:
    """Return 1 for times that only rise down the file, -1 for those that only fall, or between."""
    steps = np.sign(np.diff(times.dropna().to_numpy("int64")))
    return float(steps.sum() / max(np.count_nonzero(steps), 1))


def _in_order(times: pd.Series) -> pd.Series:
    """Return the times from the file's earlier end, or none if they are not sorted."""
    direction = _direction(times)
    if abs(direction) < 2 * _IN_ORDER - 1:
        return times.iloc[:0]
    return times.dropna().iloc[:: 1 if direction > 0 else -1]


def _in_second_pass(times: pd.Series, repeated: pd.Series) -> pd.Series:
    """Return 1 for rows after a single step back within the repeated hour, and 0 for those before."""
    in_second = pd.Series(np.nan, times.index)
    ordered = _in_order(times)
    within = repeated[ordered.index]
    for _, run in ordered[within].groupby((~within).cumsum()[within]):
        back = run.diff() < _NO_TIME
        if back.sum() > 1:  # small steps back are only rows slightly out of order
            back = run.diff() < -HOUR / 2
        if back.sum() == 1:
            in_second.loc[run.index] = back.to_numpy().cumsum()
    return in_second


def _clock_from_order(sheet: Sheet, times: pd.Series) -> Clock | None:
    """Infer that the clocks went back, if a busy record steps back on a night when many do."""
    month, week = times.dt.month, (times.dt.day - 1) // 7
    last_week = times.dt.day >= 25
    # These are the Sundays of Europe, North America and Australia.
    back = ((month == 10) & last_week) | (month.isin([4, 11]) & (week == 0))
    forward = ((month == 3) & (last_week | (week == 1))) | ((month == 10) & (week == 0))
    at_night = (times.dt.day_of_week == 6) & (times.dt.hour < 4)
    nights = times[at_night & (back | forward)].dt.normalize().value_counts()
    if nights.empty or nights.iloc[0] < _BUSY_NIGHT:
        return None
    ordered = _in_order(times)
    hours = ordered.dt.floor("h")
    steps_back = (ordered.diff() < -HOUR / 2) & (hours == hours.shift())
    repeated = hours[steps_back & (at_night & back)[ordered.index]].unique()
    advice = "name the terminal's time zone with --set input.timezone=ZONE"
    if len(repeated) != 1:
        sheet.note(
            f"runs through the night of {nights.index[0]:%Y-%m-%d}, when many countries change "
            f"their clocks, and its times were taken as they stand; {advice}"
        )
        return None
    change = repeated[0] + HOUR
    sheet.note(
        f"has the hour from {repeated[0]:%Y-%m-%d %H:%M} twice, so the clocks were taken to go "
        f"back then; to be sure, {advice}"
    )
    return Clock("local time", lambda instants: instants.mask(instants >= change, instants - HOUR))
