"""These functions parse columns of text as numbers and dates, however people spell them.

Each parser reads a whole column, since one cell such as 13/01/2024 settles how to read the rest.
Cells that cannot be read come back missing, for the caller to report.
"""

import datetime
from collections.abc import Callable

import numpy as np
import pandas as pd

from quaysim.base.errors import Ambiguous, InputError, quoted
from quaysim.reading.date_order import in_iso_order
from quaysim.reading.long_columns import WITHOUT_ZONE, models_of

#: This text stands in a cell whose formula has no saved value.
UNSAVED = "#UNSAVED!"
DAY_ZERO = pd.Timestamp("1899-12-30")

_PLAIN = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
_POINT = rf"{_PLAIN}|[+-]?[1-9]\d{{0,2}}(?:,\d{{3}})+(?:\.\d*)?"
_COMMA = r"[+-]?(?:\d+,?\d*|,\d+)(?:[eE][+-]?\d+)?|[+-]?[1-9]\d{0,2}(?:\.\d{3})+(?:,\d*)?"
_SPACED = "[+-]?[0-9]{1,3}(?:[ '\u2019][0-9]{3})+(?:[.,][0-9]*)?"
_WITH_UNIT = (
    r"^(?P<sign>[+-]?)(?P<before>[A-Z]{0,2}[$€£¥₩₹]|[A-Z]{3})?\s?"
    "(?P<number>[+-]?[0-9.,' \u2019]*[0-9][.]?)"
    r"\s?(?P<after>[^\d\s.,][^\d]{0,19})?$"
)
_COMPACT = r"^((?:1[89]|2[01])\d\d(?:0[1-9]|1[0-2])[0-3]\d)([0-2]\d):?([0-5]\d)?([0-5]\d)?$"
_OFFSET = r"\d:\d\d(?:\.\d+)?\s*(?:[AP]M\s*)?(Z|UTC|[+-]\d\d(?::?\d\d)?)$"
_BARE_CLOCK = r"^(\d{4}[./-]\d\d?[./-]\d\d?|\d{8}) +(\d\d)(\d\d)$"
_ZONE = r"\d:\d\d(?:\.\d+)?\s*(?:Z|UTC|[+-]\d\d:?\d\d)$"


def parse_numbers(cells: pd.Series, decimal: str = "auto", separator: str = ",") -> pd.Series:
    """Parse finite numbers with a decimal point or comma, and perhaps digits in groups of three."""
    text = cells.str.normalize("NFKC").str.replace("\u2212", "-")
    spaced = text.str.fullmatch(_SPACED)
    text = text.mask(spaced, text[spaced].str.replace("[ '\u2019]", "", regex=True))
    point, comma = text.str.fullmatch(_POINT), text.str.fullmatch(_COMMA)
    if decimal == "auto":
        decimal = _decimal_mark(text, point, comma, separator)
    if decimal == "comma":
        plain = text[comma].str.replace(".", "").str.replace(",", ".")
    else:
        plain = text[point].str.replace(",", "")
    numbers = plain.astype(float).reindex(cells.index)
    return numbers.where(np.isfinite(numbers))


def split_units(cells: pd.Series) -> tuple[pd.Series, pd.Series]:
    """Split cells such as ``$45000`` and ``0.0 mm`` into their numbers and their units, if any."""
    worded = cells[cells.str.contains(r"[^0-9.,+\-eE ]") & (cells.str.len() < 60)]
    if worded.empty:
        return cells, pd.Series("", cells.index, dtype="str")
    parts = worded.str.normalize("NFKC").str.extract(_WITH_UNIT).dropna(subset="number").fillna("")
    units = (parts["before"] + parts["after"]).reindex(cells.index, fill_value="")
    return (parts["sign"] + parts["number"]).reindex(cells.index).fillna(cells), units


def _decimal_mark(text: pd.Series, point: pd.Series, comma: pd.Series, separator: str) -> str:
    only_point, only_comma = (point & ~comma).sum(), (comma & ~point).sum()
    if only_point or only_comma:
        return "point" if only_point >= only_comma else "comma"
    # 1,234 is ambiguous anywhere, but 1.234 only where semicolons hint at a decimal comma.
    ambiguous = text[point & text.str.contains("[.,]" if separator == ";" else ",")]
    if len(ambiguous):
        raise Ambiguous(
            ambiguous.index[0],
            f"{quoted(ambiguous.iloc[0])} may have decimals or thousands; "
            "settle it with --set input.decimal=point or --set input.decimal=comma",
        )
    return "point"


def parse_dates(
    cells: pd.Series,
    order: str = "auto",
    note: Callable[[str], None] | None = None,
    day_zero: pd.Timestamp = DAY_ZERO,
    planned: bool = False,
) -> pd.Series:
    """Parse dates and times, and convert those that state an offset to UTC.

    If the order of day, month and year is ambiguous and had to be assumed, `note` is told. Two-digit
    years lie in the past, unless the dates are `planned`.
    """
    if models := models_of(cells):
        dates = _each_date(models.cells, order, note, day_zero, planned)
        return pd.Series(
            dates.to_numpy()[models.places] + models.later, cells.index, name=cells.name
        )
    return _each_date(cells, order, note, day_zero, planned)


def _each_date(
    cells: pd.Series,
    order: str,
    note: Callable[[str], None] | None,
    day_zero: pd.Timestamp,
    planned: bool,
) -> pd.Series:
    text = _normalise_dates(cells)
    if _in_unix_time(text):
        seconds = text.where(text.str.fullmatch(r"-?[0-9]{1,10}")).astype(float)
        return pd.to_datetime(seconds.where(seconds.abs() < 5e9), unit="s").dt.as_unit("us")
    compact = text[text.str.fullmatch(r"\d{10}[\d:]*")].str.extract(_COMPACT).dropna(subset=[0])
    if len(compact):
        day, hour, minute, second = (compact[part].fillna("00") for part in range(4))
        text[compact.index] = day + "T" + hour + ":" + minute + ":" + second
    text, assumed = in_iso_order(text, order, planned)
    if assumed and note:
        note(assumed)
    text = text.str.replace(_BARE_CLOCK, r"\1 \2:\3", regex=True)
    serial = text.str.fullmatch(r"\d{5}(?:[.,]\d+)?")
    numeric = text.str.match(r"\d{4}[./-]\d{1,2}[./-]\d{1,2}(?:$|[T ])|\d{8}(?:$|[T ])")
    month_in_words = text.str.contains(r"[A-Za-z]{3}") & text.str.contains(
        r"\d{4}|^\d+-[A-Za-z]+-\d\d"
    )
    month_in_words &= text.str.contains(
        r"(?:^|[^\d:])\d{1,2}(?:[^\d:]|$)"
    )  # a day, not a month alone

    # 24:00 is the end of the day, which pandas refuses.
    midnight = text.str.contains(r"[T ]24:00(?::00)?$")
    text = text.str.replace(r"[T ]24:00(?::00)?$", "", regex=True)
    dates = pd.to_datetime(text.where(numeric), format="ISO8601", errors="coerce", utc=True)
    dates = dates.dt.as_unit("us")
    # Without the check on the month, the lenient parser would read 2024-13-01 as 13 January.
    no_month = text.str.match(r"\d{4}[./-](?:1[3-9]|[2-9]\d)|\d{8}$")
    unparsed = dates.isna() & (numeric | month_in_words) & ~no_month & (text.str.len() < 50)
    unparsed &= ~text.str.contains(r"\d\s+[A-Z]{3,5}$") | text.str.contains(
        _ZONE
    )  # CET and the like
    if unparsed.any():
        lenient = pd.to_datetime(text[unparsed], format="mixed", errors="coerce", utc=True)
        dates[unparsed] = lenient.dt.as_unit("us")
    dates = dates.dt.tz_localize(None) + pd.to_timedelta(midnight.astype(int), unit="D")
    if serial.any():
        days = pd.to_timedelta(text[serial].str.replace(",", ".").astype(float), unit="D")
        dates[serial] = (day_zero + days.dt.round("s")).dt.as_unit("us")
    return dates.where(dates.dt.year.between(1800, 2200))


def _normalise_dates(cells: pd.Series) -> pd.Series:
    text = cells.str.normalize("NFKC").str.replace(r"^(-?\d{5,14})\.0+$", r"\1", regex=True)
    text = text.str.replace(r"^(\d\d?) ([A-Za-z]{3})[a-z]* (\d\d)( |$)", r"\1-\2-\3\4", regex=True)
    # The lenient parser would take UTC+9 for nine hours behind, as POSIX does.
    text = text.str.replace(r" ?(?:UTC|GMT) ?([+-])(\d)(:\d\d)?$", r"\g<1>0\2\3", regex=True)
    text = text.str.replace(r" ?(?:UTC|GMT) ?([+-]\d)", r"\1", regex=True)
    return text.str.replace(r" ?GMT$", " UTC", regex=True)


def _in_unix_time(text: pd.Series) -> bool:
    """Say whether most cells are seconds since 1970, and not hours such as 2024013114."""
    long = text[text.str.fullmatch(r"-?[0-9]{9,10}")]
    return bool(2 * len(long) > (text != "").sum() and long.str.match(_COMPACT).mean() < 0.5)


def parse_offsets(cells: pd.Series) -> pd.Series:
    """Return the offset from UTC that each time states, which is missing where it states none."""
    if cells.str.fullmatch(WITHOUT_ZONE).all():
        return pd.Series(pd.NaT, cells.index, "m8[us]")
    if models := models_of(cells):
        return _each_offset(models.cells).iloc[models.places].set_axis(cells.index)
    return _each_offset(cells)


def _each_offset(cells: pd.Series) -> pd.Series:
    text = _normalise_dates(cells)
    if _in_unix_time(text):
        return pd.Series(pd.Timedelta(0), cells.index)
    zones = text[text.str.contains(r":.*[Z+C-]")].str.extract(_OFFSET)[0].dropna()
    minutes = {
        zone: int(zone[0] + "1") * (60 * int(zone[1:3]) + int(zone[3:].lstrip(":") or 0))
        for zone in zones.unique()
        if zone[0] in "+-"
    }
    ahead = zones.map(lambda zone: minutes.get(zone, 0)).astype(float).reindex(cells.index)
    return pd.to_timedelta(ahead, unit="min")


def parse_date(value: str | datetime.date, what: str, order: str = "auto") -> pd.Timestamp:
    """Parse one date from an option or a study, or raise an `InputError` that starts with `what`."""
    cells = pd.Series([str(value).strip()], dtype="str")
    try:
        date: pd.Timestamp = parse_dates(cells, order, planned=True)[0]
    except Ambiguous as ambiguity:
        raise InputError(f"{what}: {ambiguity.args[1]}") from None
    if pd.isna(date):
        raise InputError(f"{what}: found {quoted(value)}, expected a date such as 2024-01-31")
    return date
