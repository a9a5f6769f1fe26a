"""A log with ages has its times in one column, as a pair of bounds, or as two lists."""

import numpy as np
import pandas as pd

from quaysim.reading.sheet import Sheet
from quaysim.reading.units import HOURS_IN, time_factors
from quaysim.records.failures.log.columns import unit_of
from quaysim.records.failures.log.events import END, FAILURE, INEXACT

MAX_AGE = 1e15
MAX_COUNT = 1_000_000_000
_UNBOUNDED = ("*", "inf", "+inf", "-inf", "infinity")


def time_name(sheet: Sheet) -> str:
    """Return the standard name of the column that has the times."""
    return next(name for name in ("life", "time", "bound_high", "list_failed") if name in sheet)


def with_times(sheet: Sheet, rows: pd.DataFrame, unit: str) -> pd.DataFrame:
    """Return the rows with their `time`, `count` and `entry`. The last two may be missing."""
    if "truncated" in sheet:
        expected = "nothing, since lives that were listed only if they ended by then are "
        sheet.check("truncated", _is_unbounded(sheet, "truncated"), expected + "not fitted")
    name = time_name(sheet)
    if "bound_high" in sheet or "bound_low" in sheet:
        rows = _from_bounds(sheet, rows, name)
    else:
        rows = rows.assign(time=_ages(sheet, name, unit))
    rows = rows.assign(count=np.nan, entry=np.nan)
    if "count" in sheet:
        rows["count"] = _counts(sheet, "count", needed=rows["kind"] == FAILURE)
    if "entry" in sheet:
        entry_unit = unit_of(sheet, "entry") or unit
        rows["entry"] = _ages(sheet, "entry", entry_unit, blank=True)
        if unit in HOURS_IN and entry_unit in HOURS_IN:
            rows["entry"] *= HOURS_IN[entry_unit] / HOURS_IN[unit]
        expected = f"the age at which its record opens, which is at most its {sheet.header(name)}"
        sheet.check("entry", ~(rows["entry"] > rows["time"]), expected)
    return rows


def from_two_lists(sheet: Sheet) -> pd.DataFrame:
    """Read failures from one column and censored lives from another, as `reliability` saves them."""
    lists = []
    for name, kind in (("list_failed", FAILURE), ("list_censored", END)):
        if name in sheet:
            time = sheet.numbers(name, low=0, high=MAX_AGE, blank=True)
            counted = f"{name}_count" in sheet
            count = _counts(sheet, f"{name}_count", needed=time.notna()) if counted else np.nan
            lists.append(pd.DataFrame({"time": time, "kind": kind, "count": count})[time.notna()])
    blank = dict.fromkeys(["entry", "down", "start", "end"], np.nan)
    return pd.concat(lists).assign(unit="", level="", **blank)


def _ages(sheet: Sheet, name: str, unit: str, blank: bool = False) -> pd.Series:
    """Read ages in the column's `unit`. If that is a unit of time, a cell may state another."""
    factors = time_factors(unit) if unit in HOURS_IN else {}
    return sheet.numbers(name, low=0, high=MAX_AGE, blank=blank, units=factors)


def _from_bounds(sheet: Sheet, rows: pd.DataFrame, name: str) -> pd.DataFrame:
    """Read a pair of bounds. Equal bounds are a failure, and a life with no upper bound is censored."""
    lower = "bound_low" if "bound_low" in sheet else name
    upper = "bound_high" if "bound_high" in sheet else name
    low, high = _bound(sheet, lower), _bound(sheet, upper)
    has_outcome = "event" in sheet or "censored" in sheet
    kind = rows["kind"] if has_outcome else rows["kind"].mask(high.isna(), END)
    exact = (low == high) | high.isna() | (low.isna() & (has_outcome and upper != "bound_high"))
    sheet.check(
        upper,
        exact | (kind != FAILURE),
        f"the same as {sheet.header(lower)}; {INEXACT}; if these are the ages at which a unit "
        f"entered and left the record, give --column 'entry={sheet.header(lower)}' "
        f"--column 'time={sheet.header(upper)}'",
    )
    time = pd.concat([low, high], axis="columns").max(axis="columns")
    sheet.check(lower, time.notna(), "a number")
    return rows.assign(kind=kind, time=time)


def _is_unbounded(sheet: Sheet, name: str) -> pd.Series:
    return sheet.blanks(name) | sheet.raw(name).str.lower().isin(_UNBOUNDED)


def _bound(sheet: Sheet, name: str) -> pd.Series:
    ages = sheet.numbers(name, low=0, high=MAX_AGE, lenient=True)
    sheet.check(
        name, ages.notna() | _is_unbounded(sheet, name), "a number from 0, or * for no bound"
    )
    return ages


def _counts(sheet: Sheet, name: str, needed: pd.Series) -> pd.Series:
    counts = sheet.numbers(name, low=0, high=MAX_COUNT, blank=True)
    whole = (counts % 1 == 0) | (counts.isna() & ~needed)
    sheet.check(name, whole, "a whole number of units or events")
    return counts
