"""A file of a weather service, or a plain table, is classed into states of weather."""

from dataclasses import replace

import numpy as np
import pandas as pd

from quaysim.base.errors import listing, quoted
from quaysim.reading.clocks import DAY, HOUR, Clock
from quaysim.reading.headers import bare
from quaysim.reading.options import Input
from quaysim.reading.sheet import Sheet
from quaysim.reading.tables import TableLike, open_tables
from quaysim.terminal import nodes
from quaysim.terminal.measurements import weather_codes
from quaysim.terminal.weather.airports import hourly_totals, routine_reports
from quaysim.terminal.weather.plausibility import check_plausible, question_blank_rain
from quaysim.terminal.weather.readings import Reading, reading_of
from quaysim.terminal.weather.record import Weather
from quaysim.terminal.weather.services import (
    COLUMNS,
    DAILY_MEAN_WINDS,
    OTHER_HEADERS,
    SERVICES,
    Column,
    Service,
    find_column,
    service_of,
)
from quaysim.terminal.weather.stamps import Stamps, one_station, stamps_of


def read_weather(
    table: TableLike, options: Input, clock: Clock | None = None, *, shares_place: bool = False
) -> Weather:
    """Read the weather on the clock of `input.timezone`, or else on `clock`, or else on the file's own.

    Where a file has several tables, each variable comes from the longest that has it. With
    `shares_place`, `input.place` may be meant for another file.
    """
    clock = Clock.named(options.timezone) or clock
    with open_tables(table, COLUMNS, options, OTHER_HEADERS) as sheets:
        parts: list[Weather] = []
        lacking, faults = list(nodes.WEATHER), list[str]()
        for sheet in sorted(sheets, key=len, reverse=True):
            if parts and _is_one_moment(sheet) and np.ptp(parts[0].codes.index.to_numpy()) >= DAY:
                continue  # Open-Meteo's current weather is one moment
            if part := weather_of(sheet, lacking, clock, faults, shares_place):
                parts.append(part)
                lacking = [node for node in lacking if node not in part.codes]
        best = sheets[0]
        for node in lacking:
            if best.named_by_user(node):
                best.header(node)  # refuses a header that was named and is not there
        hints = [f"{node}: {best.hint(node)}" for node in lacking if best.nearest(node)]
        if not parts:
            raise best.refusal(faults[0] if faults else _no_weather_message(best, hints))
    for problem in (*faults, *(f"found no {hint}" for hint in hints)):
        best.note(f"{problem}")
    understood = tuple(phrase for sheet in sheets for phrase in sheet.usage.understood)
    return replace(_joined(parts), understood=understood)


def _is_one_moment(sheet: Sheet) -> bool:
    """Say whether a table has only one record for each place."""
    place = sheet.header("station")
    return len(sheet) == (sheet.cells[place].nunique() if place else 1)


def _no_weather_message(sheet: Sheet, hints: list[str]) -> str:
    return (
        f"has no wind, rain or visibility; found the columns "
        f"{listing(sheet.headers, 30)}, expected measurements under the headers of "
        f"{listing(service.name for service in SERVICES)}, or under ones such as 'wind (m/s)'; "
        + (f"for {hints[0]}" if hints else "name others with --column wind=HEADER")
    )


def weather_of(
    sheet: Sheet, wanted: list[str], clock: Clock | None, faults: list[str], shares_place: bool
) -> Weather | None:
    """Read the `wanted` variables that one table has. Why it gives no rain is added to `faults`."""
    service = service_of(sheet)
    sheet, is_airport = routine_reports(sheet)
    columns = {node: column for node in wanted if (column := find_column(sheet, service, node))}
    if not columns:
        return None
    sheet.pass_over(service.ignored)
    sheet = one_station(sheet, service, shares_place)
    readings = {node: reading_of(sheet, service, node, column) for node, column in columns.items()}
    if "rain" in readings and sheet.options.blank_rain == "dry":
        readings["rain"] = _with_blanks_dry(sheet, readings["rain"])
    readings = {node: reading for node, reading in readings.items() if reading.values.count()}
    if not readings:
        return None
    stamps = stamps_of(sheet, service, clock)
    step = min(stamps.step, DAY)
    starts = stamps.times - step if stamps.closing else stamps.times
    sheet.describe_period(stamps.times.min(), stamps.times.max())
    measured = pd.DataFrame({node: reading.values for node, reading in readings.items()})
    measured = (
        measured.loc[starts.index].set_axis(pd.DatetimeIndex(starts)).sort_index(kind="stable")
    )
    if "rain" in measured:
        amounts = hourly_totals(measured["rain"]) if is_airport else measured["rain"]
        column = columns["rain"].model_copy(update={"unit": readings["rain"].unit})
        measured["rain"], fault = _rain(sheet, service, stamps, column, amounts)
        advice = question_blank_rain(sheet, readings["rain"], has_totals=not fault)
        if fault:
            fault += ", and so no rain prior: its states are daily totals"
        faults += ["; ".join(filter(None, (fault, advice)))] if fault or advice else []
    for node, reading in readings.items():
        days = pd.DatetimeIndex(measured.index).normalize()
        values = measured[node].groupby(days).first() if node == "rain" else measured[node]
        check_plausible(sheet, node, reading, values)
    columns = {node: columns[node] for node in readings if measured[node].count()}
    _note_limitations(sheet, stamps, columns)
    codes = pd.DataFrame(
        {node: _states(str(node), measured[node], sheet.options) for node in measured}
    )
    codes = codes[~codes.index.duplicated()]  # the hour that comes twice when the clocks go back
    codes = codes.dropna(axis="columns", how="all")
    measured = measured.loc[~measured.index.duplicated(), codes.columns].astype(float).round(6)
    return None if codes.empty else Weather(sheet.source, codes, measured, step, stamps.clock)


def _with_blanks_dry(sheet: Sheet, rain: Reading) -> Reading:
    """Take empty cells as no rain. A mark or a code for a missing value stays a gap."""
    empty = sheet.naming("rain", rain.header).raw("rain") == ""
    return rain._replace(values=rain.values.mask(empty, 0))


def _rain(
    sheet: Sheet, service: Service, stamps: Stamps, column: Column, amounts: pd.Series
) -> tuple[pd.Series, str]:
    """Return the rain of each record's day, or else gaps and the reason for them."""
    step, fault = min(stamps.step, DAY), _no_daily_totals(stamps, column, service)
    if column.unit == "mm/h":
        amounts = amounts * (step / HOUR)
        fault = fault or ("has a rate of rain less often than hourly" if step > HOUR else "")
    if fault:
        return amounts * np.nan, fault
    precedes = service.rain_precedes and sheet.options.stamps == "auto" and not stamps.closing
    totals = _daily_totals(amounts, step, precedes and step < DAY)
    return totals, "" if totals.count() else "has no whole day of rain"


def _no_daily_totals(stamps: Stamps, column: Column, service: Service) -> str:
    """Say why these records cannot be added up to days, or return empty text if they can."""
    if column.minutes and pd.Timedelta(minutes=column.minutes) < min(stamps.step, DAY):
        return f"has only some of each day's records of {column.header}"
    if stamps.hourly and stamps.step == HOUR and not stamps.times.dt.date.duplicated().any():
        return "has only one hour of each day"
    closest = stamps.times.sort_values().diff().min()
    if not service.name and stamps.step > DAY and closest > DAY + HOUR:
        return f"has records {stamps.step / DAY:.0f} days apart"
    return ""


def _note_limitations(sheet: Sheet, stamps: Stamps, columns: dict[str, Column]) -> None:
    if (
        "wind" in columns
        and bare(columns["wind"].header) in DAILY_MEAN_WINDS
        and stamps.step >= DAY
    ):
        sheet.note(
            f"{quoted(columns['wind'].header)} is a whole day's mean wind, which "
            "hides windy hours; hourly records give a truer prior"
        )
    if stamps.step >= 7 * DAY and columns.keys() - {"rain"}:
        sheet.note(
            f"has records {stamps.step.days} days apart; means over so long hide storms and fog"
        )
    snowy = any(bare(header).startswith("snowfall") for header in sheet.headers)
    if snowy and "rain" in columns and bare(columns["rain"].header).startswith("precip"):
        sheet.note("rain is all precipitation, so snow counts by the water in it")
    first = stamps.times.iloc[0]
    unsure = "rain" in columns and not columns["rain"].minutes
    if unsure and stamps.step == DAY and first != first.normalize():
        sheet.note(
            f"has one record a day, at {first:%H:%M}, whose rain was taken as the "
            "day's total; if it is not, leave it out with --column rain="
        )


def _daily_totals(rain: pd.Series, step: pd.Timedelta, precedes: bool) -> pd.Series:
    """Return the rain of each record's day. With `precedes`, an amount fell in the step before its time."""
    times = pd.DatetimeIndex(rain.index)
    # An amount belongs to the day that has most of its period, as at 00:52 it is the new day.
    middles = times - step / 2 - pd.Timedelta(microseconds=1) if precedes else times
    by_day = rain.groupby(middles.normalize())
    # A gap could hide rain, so only a whole day has a total. One hour in 24 may be absent,
    # because a day on which the clocks go forward has only 23.
    whole = by_day.count() >= np.ceil(DAY / step * 23 / 24 - 1e-9)
    totals = by_day.sum().where(whole & (by_day.count() == by_day.size()))
    totals = totals.where(totals < 0.01, totals.round(3))
    return totals.reindex(times.normalize()).set_axis(times)


def _states(node: str, reading: pd.Series, options: Input) -> pd.Series:
    return pd.Series(weather_codes(node, reading, options), reading.index).where(reading.notna())


def _joined(parts: list[Weather]) -> Weather:
    """Join the variables of several tables on the shortest step, over which longer records are repeated."""
    if len(parts) == 1:
        return parts[0]
    finest = min(parts, key=lambda part: part.step)
    first = min(part.codes.index[0] for part in parts)
    end = max(part.codes.index[-1] + part.step for part in parts)
    times = finest.codes.index
    if (end - first) / finest.step < 1e7:
        times = times.union(pd.date_range(first, end, freq=finest.step, inclusive="left"))
    by_part = [part.at(pd.DatetimeIndex(times)) for part in parts]
    codes, measured = (
        pd.concat(tables, axis="columns", sort=True) for tables in zip(*by_part, strict=True)
    )
    codes = codes[[node for node in nodes.WEATHER if node in codes]].dropna(how="all")
    return replace(finest, codes=codes, measurements=measured.reindex_like(codes))
