"""Shifts follow each other from the study's `timeline.start`, or else from midnight."""

import pandas as pd

from quaysim.reading.cells import parse_date
from quaysim.terminal.study.schema import Study

#: This is the first day of a run to which neither the study nor a file gives one.
DEFAULT_START = pd.Timestamp("2025-01-01")


def calendar_start(study: Study) -> pd.Timestamp | None:
    """Return the moment from which the study's shifts and PM count, if it names one."""
    start = study.timeline.start
    return parse_date(start, "the first day", study.input.date_order) if start else None


def shift_edges(study: Study, now: pd.Timestamp, count: int) -> pd.DatetimeIndex:
    """Return `now`, and then the ends of the next so many shifts.

    The shift under way is the first of them if at least half of it is left. Otherwise its end
    comes in addition.
    """
    length = pd.Timedelta(hours=study.run.window_hours).round("us")
    left = length - (now - (calendar_start(study) or now.normalize())) % length
    ends = pd.date_range(now + left, periods=count + (2 * left < length), freq=length)
    return ends.insert(0, now).as_unit("us")
