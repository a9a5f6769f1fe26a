"""The middle of a long text is split all at once, if it holds nothing but records of one width."""

import csv

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv as arrow_csv

from quaysim.reading.layout import HEADER_WITHIN, MAX_CELLS, MAX_COLUMNS

FEWEST_LINES = 5000
#: So many lines at each end are left to be read one by one, for headers and totals.
_HEAD_LINES, _FOOT_LINES = 2 * HEADER_WITHIN, 20


def split_off_records(text: str, separator: str) -> tuple[str, pd.DataFrame | None]:
    """Return the text without its middle, and that as a table by line, or else the text and None.

    The table's first line stays in the text as well, so that its place can be found.
    """
    lines = text.count("\n") + 1
    if lines < FEWEST_LINES:
        return text, None
    start, end = 0, len(text)
    for _ in range(_HEAD_LINES):
        start = text.index("\n", start) + 1
    for _ in range(_FOOT_LINES):
        end = text.rindex("\n", 0, end)
    first_end, count = text.index("\n", start), lines - _HEAD_LINES - _FOOT_LINES
    if text.count('"', 0, start) % 2 or text.count('"', start, end) % 2:
        return text, None
    records = _records(text[start:end], separator, count)
    if records is None:
        return text, None
    lines_of_records = pd.Index(np.arange(count) + _HEAD_LINES + 1)
    return text[:first_end] + text[end:], records.set_axis(lines_of_records)


def _records(text: str, separator: str, count: int) -> pd.DataFrame | None:
    """Split lines into cells, unless one may be a header, a comment or anything but a record."""
    width = text.count(separator, 0, text.index("\n")) + 1
    if width > MAX_COLUMNS or width * count > MAX_CELLS:
        return None
    if '"' in text and (f'{separator} "' in text or '\n "' in text):
        return None
    try:
        table = arrow_csv.read_csv(
            pa.BufferReader(text.encode()),
            arrow_csv.ReadOptions(use_threads=False, autogenerate_column_names=True),
            arrow_csv.ParseOptions(delimiter=separator),
            arrow_csv.ConvertOptions(
                column_types={f"f{at}": pa.large_string() for at in range(width)}
            ),
        )
    except (pa.ArrowInvalid, UnicodeError):
        return None
    has_number = np.zeros(table.num_rows, bool)
    for column in table.columns:
        if pc.max(pc.binary_length(column)).as_py() > csv.field_size_limit():
            return None
        if not has_number.all():
            has_number |= np.asarray(pc.match_substring_regex(column, r"^\d"))
    is_marked = pc.any(pc.match_substring_regex(table[0], "^ *(?:#|```)")).as_py()
    if table.num_rows != count or is_marked or not has_number.all():
        return None
    frame: pd.DataFrame = table.to_pandas(use_threads=False)
    return frame.set_axis(range(table.num_columns), axis="columns").astype("str")
