"""These functions work out when and where each weather record was made."""

from typing import NamedTuple

import pandas as pd

from quaysim.base.errors import listing, quoted
from quaysim.reading.clocks import UTC, Clock
from quaysim.reading.headers import bare
from quaysim.reading.names import fold, match
from quaysim.reading.sheet import Sheet
from quaysim.reading.unused import on_lines
from quaysim.terminal.weather.services import DAY, HOUR, Service

_TIME_OF_DAY = r"(?i)\d\d?:\d\d(?::\d\d)?(?: ?[AP]M)?"


class Stamps(NamedTuple):
    """The timestamps of a table come with what they say about the period of each record."""

    #: The times are indexed by line, and none is repeated.
    times: pd.Series
    #: This is the commonest time between records.
    step: pd.Timedelta
    #: If true, each time ends its record, as 24:00 does.
    closing: bool
    #: If true, the file numbers its hours, so that a record is an hour's even if it is alone.
    hourly: bool
    clock: Clock | None


def one_place(sheet: Sheet, service: Service) -> Sheet:
    """Keep the records of the place in `input.place`, or of the file's only one."""
    if "station" not in sheet:
        if sheet.options.place:
            sheet.note("names no places, so input.place is not used")
        return sheet
    names = sheet.text("station", blank=True)
    names = names.where(names != "").ffill().bfill().fillna("")  # as merged cells leave them
    places = list(names.unique())
    if wanted := sheet.options.place:
        alike = (place for place in places if place.lstrip("0") == wanted.lstrip("0"))
        chosen = next(alike, None) or match(wanted, places, f"place of {sheet.source}")
        if others := [quoted(place) for place in places if place != chosen]:
            sheet.usage.left_out.append(f"the records of {listing(others, 5)}")
        return sheet.only(names == chosen)
    if len(places) > 1:
        numbered = bare(sheet.require("station")) in ("station", "stn") or service.name
        if numbered or _times(sheet, service)[0].dropna().duplicated().any():
            raise sheet.error(
                names.index[names == places[1]][0],
                f"found {len(places)} places ({listing(map(quoted, places))}), expected only station "
                f"{places[0]}; choose one with --set input.place=NAME",
            )
        sheet.note(f"the records of {listing(map(quoted, places))} were read as one")
    return sheet


def stamps_of(sheet: Sheet, service: Service, wanted: Clock | None) -> Stamps:
    """Read the times on the `wanted` clock, or else on the file's own. Whole days stay as they are."""
    times, offsets, closing, hourly = _times(sheet, service)
    file_clock = Clock.stated(times, offsets)
    if (offset := _offset_above(sheet)) is not None:  # Open-Meteo's seconds since 1970 are in UTC
        times, file_clock = times.mask(offsets.isna(), times - offset), Clock.ahead(offset)
    elif file_clock is None and service.in_utc:
        file_clock = UTC
    elif file_clock is not None:
        times = times.mask(offsets.isna(), times - offsets.ffill().bfill())
    times = _without_repeats(sheet, times)
    gaps = times.sort_values().diff().dropna()
    step = pd.Timedelta(gaps.mode().iloc[0]) if len(gaps) else DAY
    if hourly and (service.hours == "from one" or step >= DAY):
        step = HOUR
    local = file_clock.shows(times) if file_clock else times
    if sheet.options.stamps != "auto":
        closing = sheet.options.stamps == "end"
    elif not closing and not service.name and step < DAY:
        closing = _from_one_to_midnight(sheet, local, step)
    if file_clock is None or (step >= DAY and (local == local.dt.normalize()).all()):
        return Stamps(local, step, closing=closing, hourly=hourly, clock=None)
    clock = wanted or file_clock
    return Stamps(clock.shows(times), step, closing=closing, hourly=hourly, clock=clock)


def _times(sheet: Sheet, service: Service) -> tuple[pd.Series, pd.Series, bool, bool]:
    """Return the times (in UTC where they state an offset), the offsets, `closing` and `hourly`."""
    offsets = pd.Series(pd.NaT, sheet.cells.index, dtype="timedelta64[us]")
    whole = sheet.header("time")
    if whole and sheet.raw("time").str.fullmatch(_TIME_OF_DAY).mean() > 0.5:
        clock = _time_of_day(sheet.raw("time"))
        days = _days(sheet) if "date" not in sheet and "year" in sheet else _dates(sheet, "date")
        times = days.dt.normalize() + clock
        return times, sheet.offsets("time"), bool((clock == DAY).any()), False
    if "year" in sheet and "month" in sheet and whole in (None, sheet.header("day")):
        times = _days(sheet)
    else:
        times, offsets = _dates(sheet, "time"), sheet.offsets("time")
    written = (times + offsets.fillna(pd.Timedelta(0))).dropna()
    if "hour" not in sheet or (written != written.dt.normalize()).any():
        midnight = whole and sheet.raw("time").str.contains(r"[T ]24:?00(?::00)?$|^\d{8}24$").any()
        return times, offsets, bool(midnight), False

    if sheet.raw("hour").str.fullmatch(_TIME_OF_DAY).mean() > 0.5:
        clock = _time_of_day(sheet.raw("hour"))
    else:
        hours = sheet.numbers("hour", low=int(service.hours == "from one"), high=24)
        clock = pd.to_timedelta(hours, unit="h")
    if "minute" in sheet and sheet.header("minute") != sheet.header("month"):
        clock += pd.to_timedelta(sheet.numbers("minute", low=0, high=59), unit="min")
    closing = service.hours == "from one" or bool((clock == DAY).any())
    return times + clock, offsets, closing, service.hours != "times"


def _dates(sheet: Sheet, name: str) -> pd.Series:
    """Read dates. A few unreadable ones cost their rows, but many show that the column is not understood."""
    dates = sheet.dates(name, lenient=True)
    return sheet.dates(name) if dates.isna().mean() > 0.2 else dates


def _days(sheet: Sheet) -> pd.Series:
    if "day" not in sheet:
        raise sheet.refusal("has a year and a month but no day, expected daily or hourly records")
    year = sheet.numbers("year", low=0, high=2200)
    year += (year < 100) * 1900 + (year < 69) * 100
    month, day = sheet.numbers("month", low=1, high=12), sheet.numbers("day", low=1, high=31)
    number = (year * 10_000 + month * 100 + day).astype(int).astype("str")
    days = pd.to_datetime(number, format="%Y%m%d", errors="coerce").dt.as_unit("us")
    return days.where(year >= 1800)


def _time_of_day(text: pd.Series) -> pd.Series:
    parts = text.str.upper().str.extract(
        r"^([0-2]?[0-9]):([0-5][0-9])(?::([0-5][0-9]))? ?([AP]M)?$"
    )
    hours, minutes, seconds = (parts[at].astype(float) for at in range(3))
    hours = hours.mask(parts[3].notna(), hours % 12 + 12 * (parts[3] == "PM"))
    clock = pd.to_timedelta(3600 * hours + 60 * minutes + seconds.fillna(0), unit="s")
    return clock.where(clock <= DAY)


def _offset_above(sheet: Sheet) -> pd.Timedelta | None:
    """Return the offset from UTC that Open-Meteo states above the header, for this sheet's place."""
    for at, row in enumerate(sheet.preamble):
        if "utc_offset_seconds" in (names := [fold(cell) for cell in row]):
            places = [dict(zip(names, cells, strict=False)) for cells in sheet.preamble[at + 1 :]]
            if "station" in sheet:
                place = sheet.text("station", blank=True).iloc[0]
                places = [p for p in places if p.get("location_id", place).strip() == place]
            stated = pd.Series([p.get("utc_offset_seconds", "") for p in places[:1]], dtype="str")
            seconds = pd.to_numeric(stated.str.replace(",", "."), errors="coerce")
            if seconds.abs().lt(86_400).any():
                return pd.Timedelta(seconds=float(seconds.iloc[0]))
    return None


def _without_repeats(sheet: Sheet, times: pd.Series) -> pd.Series:
    if times.isna().all():
        raise sheet.error(times.index[0], "found no valid date and time, here or below")
    sheet.leave_out(times.index[times.isna()], "records without a valid time")
    times = times.dropna()
    if (repeated := times.duplicated()).mean() > 0.25:  # hours that were taken for whole days
        raise sheet.error(
            times.index[repeated][0],
            "found a time that is on an earlier line, as many are; expected one record for each "
            "time. If the hour or the place has a column of its own, name it with "
            "--column hour=HEADER or --column station=HEADER",
        )
    if repeated.any():
        sheet.note(
            f"{repeated.sum():,} records repeat an earlier time and were left out, "
            f"on {on_lines(times.index[repeated])}"
        )
    return times[~repeated]


def _from_one_to_midnight(sheet: Sheet, times: pd.Series, step: pd.Timedelta) -> bool:
    """Say whether the times run from 01:00 to midnight, which shows that each ends its record."""
    first, last = times.min(), times.max()
    if first - first.normalize() != step or last != last.normalize():
        return False
    sheet.note(
        f"runs from {first:%H:%M} to midnight, so each time was taken as the end of "
        "its record; if it is the start, say so with --set input.stamps=start"
    )
    return True
