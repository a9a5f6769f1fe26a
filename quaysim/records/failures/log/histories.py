"""Rows with times become histories: whose each row is, how many it stands for, and when it happened.

Rows have `unit`, `kind`, `time`, `count` and `entry`. They are indexed by line, which may repeat.
"""

import numpy as np
import pandas as pd

from quaysim.base.errors import notify
from quaysim.reading.sheet import Sheet
from quaysim.reading.unused import on_lines
from quaysim.records.failures.log.clocks import TIMESTAMPS
from quaysim.records.failures.log.columns import COLUMNS, HEADERS, bare_header, option_for
from quaysim.records.failures.log.events import END, FAILURE, START
from quaysim.records.failures.log.layouts import time_name

MAX_COUNTED_EVENTS = 2_000_000
AS_GAPS = "if they are times between failures, give --set input.times=gaps"


def histories(sheet: Sheet, rows: pd.DataFrame) -> pd.DataFrame:
    """Return a row for each event, at its unit's age. `weight` is the number of units with that history."""
    times = sheet.options.times
    gaps = times == "gaps" or (times == "auto" and bare_header(sheet, "time") in HEADERS["gaps"])
    lists_lives = _lists_lives(sheet, rows, gaps)
    if lists_lives:
        rows = rows.assign(unit=np.arange(len(rows)).astype(str))
        sheet.note("each row was taken as a life of its own")
    elif "unit" not in sheet:
        sheet.note(
            f"all rows were taken as one unit's; if a column names the units, "
            f"give {option_for(sheet, 'unit')}; if each row is a life of its own, give "
            f"--column 'life={sheet.header(time_name(sheet))}'"
        )
    rows = _counted(sheet, rows)
    if gaps and not lists_lives:
        if "entry" in sheet:
            raise sheet.refusal(
                "has both entry ages and times between failures; give each "
                "unit's entry age as the time of a `start` row"
            )
        rows["time"] = rows.groupby("unit")["time"].cumsum()
        if times == "auto":
            sheet.note(f"{sheet.header('time')}: read as times between failures")
    elif not lists_lives:
        if times == "auto":
            _question_ages(sheet, rows)
        if not any(name in sheet for name in ("unit", "event", "censored", "entry")):
            rows["time"] -= rows["time"].min()  # a bare list does not say when the unit was new
    return _with_entries(sheet, rows.dropna(subset="kind"))


def _lists_lives(sheet: Sheet, rows: pd.DataFrame, gaps: bool) -> bool:
    """Say whether each row is a unit. Without a `unit` column, the rows may also be one unit's."""
    name = time_name(sheet)
    if name == "list_failed" or (name == "life" and not (gaps and "unit" in sheet)):
        return True
    kinds = rows["kind"].dropna()
    if "unit" in sheet or not kinds.isin([FAILURE, END]).all():
        return False
    ends = rows[rows["kind"] == END]
    last = ends.index == rows.index[-1] if gaps else ends["time"] == rows["time"].max()
    if len(ends) > 1 or not last.all() or (ends["count"] > 1).any():
        return True
    if gaps or sheet.options.times == "ages":
        return False
    # The rows could be one unit's, but these columns are those of a list of lives.
    outcome = bare_header(sheet, "event") not in ("", "event", *COLUMNS["event"])
    return outcome or any(name in sheet for name in ("censored", "count", "entry", "bound_high"))


def _counted(sheet: Sheet, rows: pd.DataFrame) -> pd.DataFrame:
    """Apply the counts. On a unit's only row a count is of such units, and otherwise of events."""
    if rows["count"].isna().all():
        return rows.assign(weight=1)
    count, opens = rows["count"].fillna(1), rows["kind"] == START
    alone = (~opens).groupby(rows["unit"]).transform("sum") <= 1
    if alone.all():
        weight = count.mask(opens, 0).groupby(rows["unit"]).transform("max")
        repeats, meaning = (weight > 0).astype(int), "units"
    else:
        bounds = opens | (rows["kind"] == END)
        if len(several := rows.index[bounds & ~alone & (count > 1)]):
            raise sheet.error(
                several[0],
                "found a count above 1 on the start or end of one unit's record; if each row "
                "stands for that many units, give --column unit=",
            )
        weight = count.where(bounds & alone, 1).groupby(rows["unit"]).transform("max").clip(lower=1)
        repeats, meaning = count.mask(bounds, 1).astype(int), "events of its unit at that time"
    if repeats.sum() > max(MAX_COUNTED_EVENTS, len(rows)):
        raise sheet.refusal(f"counts more than the limit of {MAX_COUNTED_EVENTS:,} events")
    if (count > 1).any():
        sheet.note(f"a row's count was read as a number of {meaning}")
    sheet.leave_out(rows.index[repeats == 0].unique(), "counts of 0")
    return rows.assign(weight=weight).iloc[np.repeat(np.arange(len(rows)), repeats)]


def _question_ages(sheet: Sheet, rows: pd.DataFrame) -> None:
    """Warn that the ages may be times between failures, which look like ages out of order."""
    header = sheet.header(time_name(sheet))
    failures = rows[rows["kind"] == FAILURE]
    falls = failures.index[failures.groupby("unit")["time"].diff() < 0]
    read = f"{sheet.source}: {header}: read as each unit's age"
    if len(falls):
        dated = "; to take up time from the dates, give --column time=" if "start" in sheet else ""
        notify(f"{read}, and sorted, as it falls on {on_lines(falls.unique())}; {AS_GAPS}{dated}")
    elif "event" not in sheet and "censored" not in sheet and rows["unit"].duplicated().any():
        notify(f"{read}; {AS_GAPS}")


def _with_entries(sheet: Sheet, rows: pd.DataFrame) -> pd.DataFrame:
    """Turn entry ages into `start` rows. A unit's later rows may each begin where the last ended."""
    if rows["entry"].isna().all():
        return rows
    rows = rows.sort_values(["unit", "time", "kind"])
    units = rows.groupby("unit")
    first = units["entry"].transform("min")
    continues = rows["entry"] == units["time"].shift()
    if len(breaks := rows.index[(rows["entry"] > first) & ~continues]):
        raise sheet.error(
            breaks[0],
            f"{sheet.header('entry')}: found a break in a unit's record, expected its first entry "
            "age or the time of its row before; if each row is a life, give --column unit=",
        )
    starts = rows.assign(kind=START, time=first, level="", **dict.fromkeys(TIMESTAMPS, np.nan))
    passed = (rows["kind"] == END) & continues.shift(-1, fill_value=False)
    return pd.concat([starts[first > 0].drop_duplicates("unit"), rows[~passed]])
