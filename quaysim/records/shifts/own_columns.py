"""A user's own columns, such as yard occupancy or a strike, are joined to the shifts by time."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from quaysim.base.arrays import Ints
from quaysim.base.errors import quoted
from quaysim.reading.moments import read_moments, with_split_headers
from quaysim.reading.names import find
from quaysim.reading.places import TERMINAL_HEADERS, one_place
from quaysim.reading.sheet import Sheet
from quaysim.reading.tables import TableLike, open_table
from quaysim.records.timebase import Timebase
from quaysim.sim.script import NONE
from quaysim.terminal.study.schema import Study

MAX_COLUMNS = 200
_COLUMNS = {
    "since": ("start", "from", "time", "timestamp", "date", "day", "datetime", "start_time"),
    "until": ("end", "to", "end_time"),
    "terminal": TERMINAL_HEADERS,
}
_MOMENTS = ("since", "until")
#: A shift is sampled at so many evenly spaced moments.
_SAMPLES = 48
_DAY_TICKS = 24 * 3_600_000_000


def own_columns(
    table: TableLike, study: Study, timebase: Timebase, edges: Ints, taken: Sequence[str]
) -> pd.DataFrame:
    """Return a table's columns with a row for each shift between the `edges`.

    A number is the shift's mean, and a word is the one that held longest. Either is empty unless it
    is known for half of the shift. No column may have one of the names that are `taken`.
    """
    with open_table(table, _COLUMNS, study.input) as whole:
        sheet = one_place(with_split_headers(whole, _MOMENTS), "terminal")
        periods = _periods(sheet, timebase)
        headers = sheet.usage.unused(sheet.headers)
        if not 0 < len(headers) <= MAX_COLUMNS:
            raise sheet.refusal(
                f"has {len(headers):,} columns beside its times, expected from 1 to {MAX_COLUMNS}"
            )
        steps = (np.arange(_SAMPLES) + 0.5) / _SAMPLES
        samples = (edges[:-1, None] + np.diff(edges)[:, None] * steps).ravel()
        columns = {}
        for header in headers:
            if name := find(header, taken):
                raise sheet.refusal(
                    f"has the column {quoted(header)}, but the shifts have their {name} already; "
                    "rename or remove it"
                )
            name = find(header, study.states) or header
            values = _values(sheet.naming("value", header), name, study.states).dropna()
            rows = _rows_at(periods.loc[values.index], samples)
            columns[name] = _by_shift(values, rows.reshape(-1, _SAMPLES))
    joined = pd.DataFrame(columns)
    if joined.isna().all(axis=None):
        first, last = timebase.times(edges[[0, -1]])
        raise sheet.refusal(
            f"covers no half of a shift, expected times from {first:%Y-%m-%d} to {last:%Y-%m-%d}"
        )
    return joined


def _periods(sheet: Sheet, timebase: Timebase) -> pd.DataFrame:
    """Return the ticks `since` and `until` which each row holds.

    Without ends, a row holds until the next. If the rows come at a regular step, it holds no longer
    than that, so that a gap stays a gap.
    """
    sheet.require("since")
    moments = read_moments(sheet, _MOMENTS)
    periods = timebase.ticks_of(moments)
    sheet.check("since", periods["since"].notna(), "a date such as 2024-01-31 14:00")
    days = moments.local.stack().dropna()
    whole_days = (days == days.dt.normalize()).all()
    if "until" in sheet:
        sheet.check("until", ~(periods["until"] < periods["since"]), "no time before the start")
        if whole_days:
            sheet.note("has dates without times, so each row holds to the end of its last day")
            periods["until"] += _DAY_TICKS
        return periods.fillna({"until": np.inf})
    times = np.unique(periods["since"])
    steps = np.diff(times)
    step = np.median(steps) if len(steps) else _DAY_TICKS if whole_days else np.inf
    is_regular = len(steps) != 1 and (steps == step).sum() >= 0.6 * len(steps)
    following = np.append(times, np.inf)[np.searchsorted(times, periods["since"], side="right")]
    # On the day that the clocks go back, the next row comes an hour late.
    is_gap = is_regular & (following - periods["since"] > 1.1 * step)
    return periods.assign(until=np.where(is_gap, periods["since"] + step, following))


def _values(sheet: Sheet, name: str, states: Mapping[str, Sequence[str]]) -> pd.Series:
    """Read the column `value` as a node's states, as numbers, or else as words."""
    if name in states:
        return sheet.choices("value", states[name], blank=True)
    numbers = sheet.numbers("value", lenient=True, percent=True)
    if 2 * numbers.count() > (~sheet.blanks("value")).sum():
        return sheet.numbers("value", blank=True, percent=True)
    return sheet.text("value", blank=True).mask(sheet.blanks("value"))


def _rows_at(periods: pd.DataFrame, samples: np.ndarray) -> Ints:
    """Return the position of the row that holds at each moment. Of several, the latest to begin does."""
    firsts, lasts = (np.searchsorted(samples, periods[name]) for name in _MOMENTS)
    rows = np.full(len(samples), NONE)
    order = np.lexsort((-periods["until"], periods["since"]))
    for row in order[(lasts > firsts)[order]]:
        rows[firsts[row] : lasts[row]] = row
    return rows


def _by_shift(values: pd.Series, rows: Ints) -> pd.Series:
    shifts, known = np.nonzero(rows != NONE)
    held = pd.DataFrame({"shift": shifts, "value": values.to_numpy()[rows[shifts, known]]})
    if values.dtype.kind == "f":
        found = held.groupby("shift")["value"].mean()
    else:
        longest = held.value_counts().reset_index().drop_duplicates("shift")
        found = longest.set_index("shift")["value"]
    return found.reindex(range(len(rows))).where((rows != NONE).mean(axis=1) >= 0.5)
