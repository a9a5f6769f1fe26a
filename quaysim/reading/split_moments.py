"""A date and a time of day in two columns are one moment, and this module pairs such columns."""

import re
from typing import NamedTuple

import pandas as pd

from quaysim.reading.names import fold

_DATE_WORDS = "date|datum|day|fecha|일자|날짜"
_TIME_WORDS = "time|hour|hhmm|uhrzeit|zeit|tijd|heure|hora|시각|시간"
_NO_PART_OF_STEM = re.compile(
    rf"[(\[].*|{_DATE_WORDS}|{_TIME_WORDS}|(?<![^_])(?:of|dt|tm|hh?|hr|utc|gmt|local)(?![^_])|\W|_"
)
_DATE_ALONE = re.compile(
    r"(?:\d{1,4}[./-]\w{1,9}[./-]\d{1,4}|\d{8}|\d{5}|(?=.*[a-z]{3}).{4,25}\d{4})(?:\.0?)?"
    r"(?:[T ](?:0?0:00(?::00)?|12:00(?::00)? AM))?",
    re.I,
)
# A spreadsheet may write its day zero before a time of day.
_CLOCK = re.compile(
    r"^(?:(?:1899-12-3[01]|190[04]-01-01)[T ])?([0-2]?\d):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?"
    r" ?([AP]M)? ?(?:Z|UTC|GMT|[+-]\d\d(?::?\d\d)?)?$",
    re.I,
)
_DIGITS = r"(?:(?:[01]?\d|2[0-4])?[0-5])?\d"
_DAY_FRACTION = r"0(?:[.,]\d+)?"
_SAMPLE_ROWS = 200


class SplitMoment(NamedTuple):
    """A moment is split over the columns with these two headers."""

    date: str
    clock: str

    @property
    def borrows_date(self) -> bool:
        """Say whether the date is not the clock's own, as with Date, Start Time and End Time."""
        return stem(self.date) != stem(self.clock)


def stem(header: str) -> str:
    """Return what ``Start Date`` and ``StartTime`` have in common."""
    return _NO_PART_OF_STEM.sub("", fold(header[:200]))


def find_split_moments(cells: pd.DataFrame) -> dict[str, SplitMoment]:
    """Return the pair of columns that each header belongs to, judging by the first rows.

    A time of day goes with the date whose header has the same stem. Failing that, it borrows the
    column that is simply called Date, or else the table's only date.
    """
    top = cells.head(_SAMPLE_ROWS).loc[:, ~cells.columns.duplicated(keep=False)]
    samples = {
        str(header): [text for cell in column[~pd.isna(column)] if (text := str(cell).strip())]
        for header, column in zip(top.columns, top.to_numpy(object).T, strict=True)
    }
    dates = {stem(header): header for header in samples if _holds_dates(header, samples[header])}
    shared = next(iter(dates.values())) if len(dates) == 1 else dates.get("")
    pairs = {}
    for header, sample in samples.items():
        partner = dates.get(stem(header))
        if fold(header).startswith("downtime") and not fold(partner).startswith("downdate"):
            continue  # it is a duration, though it may be written as 1:30
        if (date := partner or shared) and _mostly(_CLOCK, sample):
            pairs[header] = SplitMoment(date, header)
        elif partner and _holds_numeric_times(header, sample):
            pairs[header] = SplitMoment(partner, header)
    return pairs | {pair.date: pair for pair in pairs.values() if not pair.borrows_date}


def _mostly(pattern: re.Pattern[str], sample: list[str]) -> bool:
    return 2 * sum(bool(pattern.fullmatch(cell[:60])) for cell in sample) > len(sample)


def _holds_dates(header: str, sample: list[str]) -> bool:
    """Say whether cells are dates without a time of day. Bare numbers need a header that says so."""
    only_numbers = all(cell.removesuffix(".0").isdigit() for cell in sample)
    if only_numbers and not re.search(_DATE_WORDS, fold(header)):
        return False
    with_time = any(":" in cell and not _DATE_ALONE.fullmatch(cell[:60]) for cell in sample)
    return _mostly(_DATE_ALONE, sample) and not with_time


def _holds_numeric_times(header: str, sample: list[str]) -> bool:
    """Say whether cells are times such as 0930, or fractions of a day, and not ages or hours."""
    if not re.search(f"{_TIME_WORDS}|^hr$", fold(header)):
        return False
    if all(re.fullmatch(_DAY_FRACTION, cell) for cell in sample):
        return any(len(cell) > 6 for cell in sample)
    digits = [cell.removesuffix(".0") for cell in sample]
    if not all(re.fullmatch(_DIGITS, cell) for cell in digits):
        return False
    padded = any(re.fullmatch(r"0\d{3}", cell) for cell in digits)
    names_a_moment = stem(header) not in ("", "failure", "event", "down", "repair")
    return padded or (names_a_moment and any(len(cell) > 2 for cell in digits))


def holds_clock_times(cells: pd.Series) -> bool:
    """Say whether most of a column's first cells are times of day, such as 14:30."""
    sample = [str(cell).strip() for cell in cells.head(_SAMPLE_ROWS).dropna()]
    return _mostly(_CLOCK, [cell for cell in sample if cell])


def parse_clock_times(cells: pd.Series) -> pd.Series:
    """Parse times of day such as 14:30, 2:30 PM, 1430 or 0.604167 as the time since midnight."""
    text = cells.str.normalize("NFKC").str.upper().str.replace(r"^(\d+)\.0$", r"\1", regex=True)
    digits = text[text.str.fullmatch(_DIGITS)].str.zfill(4)
    text[digits.index] = digits.str[:2] + ":" + digits.str[2:]
    parts = text.str.extract(_CLOCK)
    hours, minutes, seconds = (parts[at].astype(float) for at in range(3))
    hours = hours.mask(parts[3].notna(), hours % 12 + 12 * (parts[3] == "PM"))
    fraction = text.where(text.str.fullmatch(_DAY_FRACTION)).str.replace(",", ".").astype(float)
    seconds = (3600 * hours + 60 * minutes + seconds.fillna(0)).fillna((86_400 * fraction).round())
    return pd.to_timedelta(seconds.where(seconds <= 86_400), unit="s").dt.as_unit("us")
