"""A long column of times has few days. Only one time of each is parsed, and the others follow from it."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from quaysim.base.arrays import Ints

FEWEST_CELLS = 5000
_DAY = r"\d{1,4}[./-]\w{1,3}[./-]\d{1,4}[ T]"
_CLOCK = r"(?:(?:[01]?\d|2[0-3]):[0-5]\d(?::[0-5]\d(?:\.\d{1,6})?)?|(?:[01]\d|2[0-3])[0-5]\d)"
_HALF_DAY = r"(?: ?[AP]M)?"
_ZONE = r"(?: ?(?:Z|UTC|[+-]\d\d:?\d\d))?"
#: Such a cell states no offset from UTC.
WITHOUT_ZONE = f"(?:{_DAY}{_CLOCK}{_HALF_DAY})?"


class Models(NamedTuple):
    """A cell's model is the first cell that differs from it only in the time of day."""

    cells: pd.Series  # These are the models, under their own lines.
    places: Ints  # Each cell's model is at this position among them,
    later: np.ndarray  # and the cell is so much later than its model.


def models_of(cells: pd.Series) -> Models | None:
    """Return the models of a long column of dates with times, or None for any other column."""
    if len(cells) < FEWEST_CELLS:
        return None
    text = pa.array(cells.fillna(""), pa.large_string())
    parts = pc.extract_regex(
        text, f"^(?P<day>{_DAY})(?P<clock>{_CLOCK})(?P<ending>{_HALF_DAY}{_ZONE})$"
    )
    timed = np.asarray(parts.is_valid())
    if timed.sum() <= 0.9 * (cells != "").sum():
        return None
    day, clock, ending = (pc.struct_field(parts, at) for at in range(3))
    nothing = pa.scalar("", pa.large_string())
    keys = pc.coalesce(pc.binary_join_element_wise(day, ending, nothing), text).to_pandas()
    places, _ = keys.factorize()
    firsts = np.flatnonzero(~keys.duplicated())
    microseconds = _since_midnight(clock.fill_null("0000").to_pandas())
    # The ending tells the half of the day, and 12 comes before 1 in it.
    microseconds[np.asarray(pc.match_substring(ending, "M").fill_null(False))] %= 12 * 3600 * 10**6
    later = microseconds - microseconds[firsts][places]
    return Models(cells.iloc[firsts], places, later.astype("m8[us]"))


def _since_midnight(clocks: pd.Series) -> Ints:
    """Return the microseconds of times such as 9:30, 0930 or 09:30:15.5."""
    places, distinct = clocks.factorize()
    digits = (
        pd.Series(distinct)
        .str.replace(r"^(\d):", r"0\1", regex=True)
        .str.replace(r"\D", "", regex=True)
    )
    padded = pc.utf8_rpad(pa.array(digits), 12, "0")
    hours_and_minutes, microseconds = np.divmod(np.asarray(padded.cast(pa.int64())), 10**8)
    hours, minutes = np.divmod(hours_and_minutes, 100)
    return np.asarray(((60 * hours + minutes) * 60 * 10**6 + microseconds)[places])
