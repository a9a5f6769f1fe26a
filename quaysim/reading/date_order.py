"""These functions decide which parts of 03/02/24 or 26-May-26 are the day, the month and the year."""

import calendar

import pandas as pd

from quaysim.base.errors import Ambiguous, quoted

_PARTS = (
    r"^(?P<first>\d{1,2})(?P<mark>[./-])(?P<second>\d{1,2}|[A-Za-z]{3})[./-]"
    r"(?P<third>\d{4}|\d{2})(?!\d),?(?P<clock>.*)$"
)
_MONTHS = {name.lower(): str(number) for number, name in enumerate(calendar.month_abbr) if name}


def full_years(short: pd.Series, planned: bool = False) -> pd.Series:
    """Give two-digit years the centuries that make one unbroken record, which has already happened.

    Rows that follow each other by at most a year form a stretch, which may outlast a century. Each
    stretch ends as late as it can. `planned` dates may lie up to 40 years ahead.
    """
    latest = (pd.Timestamp.now() + pd.Timedelta(days=31)).year + (40 if planned else 0)
    steps = (short.diff().fillna(0) + 50) % 100 - 50
    years = short.iloc[0] + steps.cumsum()
    ends = years.groupby((steps.abs() > 1).cumsum()).transform("max")
    years += (latest - ends) // 100 * 100
    # An unsorted record of 1915 to 1950 would now be torn in two, nearly a century apart.
    recent = years > latest - 50
    mended = years - 100 * recent
    torn = 2 * (mended.max() - mended.min()) < years.max() - years.min()
    full: pd.Series = mended if torn else years
    return full.astype(int)


def in_iso_order(text: pd.Series, order: str, planned: bool = False) -> tuple[pd.Series, str]:
    """Rewrite the dates as in 2024-01-31, and say what was assumed about their order, if anything."""
    if not (in_parts := text.str.match(r"\d{1,2}[./-]\w")).any():
        return text, ""
    parts = text[in_parts].str.extract(_PARTS).dropna()
    parts["named"] = parts["second"].str.isalpha()
    parts["second"] = parts["second"].str.lower().replace(_MONTHS)
    parts = parts[parts["second"].str.isdigit()]
    if parts.empty:
        return text, ""
    short = parts["third"].str.len() == 2
    # Navis N4 writes the year first, and the time without a colon.
    like_navis = order == "auto" and parts["clock"].str.fullmatch(r" \d{4}").all()
    iso, assumed = text.copy(), ""
    if short.any() and (order == "year-first" or (like_navis and _may_be_year_first(parts[short]))):
        days = _iso_days(parts[short], "year-first", planned)
        iso[days.index] = days + parts["clock"][short]
        if like_navis:
            assumed = (
                f"dates were read year first, so {quoted(text[days.index[0]])} is on "
                f"{days.iloc[0]}; name the order with --set input.date_order=..."
            )
        parts = parts[~short]
    if order not in ("day-first", "month-first"):
        order, ambiguous = _day_or_month(parts[~parts["named"]])
        if len(ambiguous):
            raise Ambiguous(
                ambiguous[0],
                f"{quoted(text[ambiguous[0]])} may be day first or month first; settle it with "
                "--set input.date_order=day-first or --set input.date_order=month-first",
            )
    if len(parts):
        iso[parts.index] = _iso_days(parts, order, planned) + parts["clock"]
    return iso, assumed


def _iso_days(parts: pd.DataFrame, order: str, planned: bool = True) -> pd.Series:
    day, month, year = parts["first"], parts["second"], parts["third"]
    if order == "year-first":
        day, year = year, day.str.zfill(2)
    elif order == "month-first":
        day, month = month.mask(parts["named"], day), day.mask(parts["named"], month)
    if (short := year.str.len() < 4).any():
        year = year.mask(short, full_years(year[short].astype(int), planned).astype("str"))
    days: pd.Series = year + "-" + month.str.zfill(2) + "-" + day.str.zfill(2)
    return days


def _day_or_month(parts: pd.DataFrame) -> tuple[str, pd.Index]:
    """Return the order that the column shows, and the ambiguous lines if it shows none."""
    first, second = parts["first"].astype(int), parts["second"].astype(int)
    day_first, month_first = (first > 12).sum(), (second > 12).sum()
    settled = bool(day_first or month_first or (parts["mark"] == ".").all())
    order = "month-first" if month_first > day_first else "day-first"
    return order, parts.index[(first != second) & (not settled)]


def _may_be_year_first(parts: pd.DataFrame) -> bool:
    """Say whether year-first dates all exist, and do not scatter a few weeks' records over years."""
    if (parts["mark"] == ".").all() or (parts["first"].str.len() == 1).any():
        return False
    parts = parts.drop_duplicates(["first", "second", "third"])
    year_first, *others = (
        pd.to_datetime(_iso_days(parts, order), format="%Y-%m-%d", errors="coerce")
        for order in ("year-first", "day-first", "month-first")
    )
    return not any(
        other.count() > year_first.count()
        or (
            other.count() == year_first.count()
            and _span_days(year_first) > 300 + 2 * _span_days(other)
        )
        for other in others
    )


def _span_days(dates: pd.Series) -> int:
    return int((dates.max() - dates.min()).days) if dates.count() else 0
