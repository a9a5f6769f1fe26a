"""These functions work out when and where each weather record was made."""

from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from quaysim.reading.clocks import DAY, HOUR, Clock
from quaysim.reading.date_order import full_years
from quaysim.reading.headers import bare
from quaysim.reading.names import fold
from quaysim.reading.places import one_place
from quaysim.reading.sheet import Sheet
from quaysim.reading.split_moments import holds_clock_times, parse_clock_times
from quaysim.reading.unused import on_lines
from quaysim.terminal.weather.airports import without_extra_reports
from quaysim.terminal.weather.services import Service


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


def one_station(sheet: Sheet, service: Service, shares_place: bool) -> Sheet:
    """Keep the records of one station. With `shares_place`, `input.place` may be for another file."""

    def is_one_record(_: pd.Series) -> bool:
        """Say whether the places follow each other in time, as they do when a station is moved."""
        numbered = bare(sheet.require("station")) in ("station", "stn") or service.name
        return not (numbered or _times(sheet, service)[0].dropna().duplicated().any())

    return one_place(sheet, "station", may_pool=is_one_record, must_match=not shares_place)


def stamps_of(sheet: Sheet, service: Service, wanted: Clock | None) -> Stamps:
    """Read the times on the `wanted` clock, or else on the file's own. Whole days stay as they are."""
    times, offsets, closing, hourly = _times(sheet, service)
    file_clock = Clock.stated(times, offsets)
    if (offset := _offset_above(sheet)) is not None:  # Open-Meteo's seconds since 1970 are in UTC
        times, file_clock = times.mask(offsets.isna(), times - offset), Clock.ahead(offset)
    elif file_clock is None and service.timezone:
        if file_clock := Clock.named(service.timezone):
            times = file_clock.instants(times)[0]
    elif file_clock is not None:
        times = times.mask(offsets.isna(), times - offsets.ffill().bfill())
    times = without_extra_reports(sheet, _without_repeats(sheet, times))
    gaps = times.sort_values().diff().dropna()
    step = pd.Timedelta(gaps.mode().iloc[0]) if len(gaps) else DAY
    if hourly and (service.hours == "from one" or step >= DAY):
        step = HOUR
    if step >= DAY and (times.dt.strftime("%H:%M") == "23:59").all():  # these sum up their days
        times = times.dt.normalize()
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
    pair = sheet.split_moment("time") if whole else None
    if pair and "date" not in map(fold, sheet.options.columns):
        clock = parse_clock_times(sheet.naming("time", pair.clock).raw("time"))
        return (
            _dates(sheet, "time"),
            sheet.offsets("time"),
            bool((clock == DAY).any()),
            "hour" in sheet,
        )
    if whole and holds_clock_times(sheet.raw("time")):
        clock, offsets = parse_clock_times(sheet.raw("time")), sheet.offsets("time")
        if "date" not in sheet and "year" in sheet:
            days = _days(sheet)
        else:
            days = _dates(replace(sheet, split_moments={}), "date").dt.normalize()
        return (
            days + clock - offsets.fillna(pd.Timedelta(0)),
            offsets,
            bool((clock == DAY).any()),
            False,
        )
    if "year" in sheet and "month" in sheet and whole in (None, sheet.header("day")):
        times = _days(sheet)
    else:
        times, offsets = _dates(sheet, "time"), sheet.offsets("time")
    written = (times + offsets.fillna(pd.Timedelta(0))).dropna()
    if "hour" not in sheet or (written != written.dt.normalize()).any():
        midnight = whole and sheet.raw("time").str.contains(r"[T ]24:?00(?::00)?$|^\d{8}24$").any()
        return times, offsets, bool(midnight), False

    if holds_clock_times(sheet.raw("hour")):
        clock = parse_clock_times(sheet.raw("hour"))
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
    if (short := year < 100).any():
        year = year.mask(short, full_years(year[short]))
    month, day = sheet.numbers("month", low=1, high=12), sheet.numbers("day", low=1, high=31)
    number = (year * 10_000 + month * 100 + day).astype(int).astype("str")
    days = pd.to_datetime(number, format="%Y%m%d", errors="coerce").dt.as_unit("us")
    return days.where(year >= 1800)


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
