"""A list of closures gives the spans in which the whole port stands still."""

from typing import NamedTuple

import pandas as pd

from quaysim.reading.clocks import Clock
from quaysim.reading.moments import read_moments, with_split_headers
from quaysim.reading.names import fold
from quaysim.reading.options import Input
from quaysim.reading.tables import TableLike, open_table

_COLUMNS = {
    "start": ("from", "begin", "start_time", "closed"),
    "end": ("to", "until", "end_time", "reopened"),
}


class Closures(NamedTuple):
    source: str
    #: Each closure has a `start` and an `end`. They are in order, and none touches another.
    spans: pd.DataFrame


def read_closures(table: TableLike, options: Input, clock: Clock | None = None) -> Closures:
    """Read closures on the clock of `input.timezone`, or else on `clock`, or else on the file's own."""
    with open_table(table, _COLUMNS, options) as sheet:
        sheet.pass_over(header for header in sheet.headers if fold(header) == "reason")
        sheet = with_split_headers(sheet, list(_COLUMNS))
        moments = read_moments(sheet, list(_COLUMNS), planned=True)
        for name in _COLUMNS:
            sheet.check(name, moments.local[name].notna(), "a date such as 2024-01-31 14:00")
        spans = moments.local
        if clock and moments.states_zone and not options.timezone:
            spans = moments.instants.apply(clock.shows)
        sheet.check("end", spans["end"] > spans["start"], "a time after the start")
        return Closures(sheet.source, merged(spans))


def merged(spans: pd.DataFrame) -> pd.DataFrame:
    """Return spans with a `start` and an `end` in order, with those that touch or overlap joined."""
    spans = spans.sort_values("start")
    apart = spans["start"] > spans["end"].cummax().shift()
    return spans.groupby(apart.cumsum()).agg({"start": "min", "end": "max"}).reset_index(drop=True)
