"""A column of wind, rain or visibility is read in m/s, mm or m, with gaps where nothing was measured."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from quaysim.base.errors import listing, quoted
from quaysim.reading.cells import split_units
from quaysim.reading.headers import bare
from quaysim.reading.sheet import Sheet
from quaysim.reading.units import split_multiple, unit_size
from quaysim.reading.unused import on_lines
from quaysim.terminal.weather import services
from quaysim.terminal.weather.services import VARIABLES, Column, Service, stated_unit

_NINES = np.round([10.0**whole - 10.0**-places for whole in range(2, 8) for places in range(4)], 3)


class Reading(NamedTuple):
    """A variable's measurements are indexed by line, and come with the way they were read."""

    values: pd.Series
    header: str
    unit: str
    #: If true, neither the file, its service nor the user said what the unit is.
    guessed: bool = False


def reading_of(sheet: Sheet, service: Service, node: str, column: Column) -> Reading:
    """Read the column of a variable in the unit that it states, or else in its service's."""
    named = sheet.named_by_user(node)
    sheet = sheet.naming(node, column.header)
    if column.code and not stated_unit(sheet, node, column.header):
        numbers = sheet.numbers(node, lenient=True)
        codes, measurements = np.array(services.CODES[column.code]).T
        decoded = np.interp(numbers.to_numpy(), codes, measurements, left=np.nan, right=np.nan)
        values = _without_nines(node, numbers, pd.Series(decoded, numbers.index))
        return Reading(
            _without_impossible(sheet, node, values), column.header, f"{service.name}'s code"
        )
    reading = _reading(sheet, service, node, column)
    if not named and bare(column.header).startswith("rain"):
        return reading._replace(values=_with_showers_and_snow(sheet, service, reading.values))
    return reading


def _without_nines(node: str, numbers: pd.Series, reading: pd.Series) -> pd.Series:
    return reading.mask(numbers.round(3).isin(_NINES) & (reading >= VARIABLES[node].nines_from))


def _reading(sheet: Sheet, service: Service, node: str, column: Column) -> Reading:
    header, sizes = sheet.require(node), VARIABLES[node].unit_sizes
    if sheet.blanks(node).all():  # whatever its unit, which Open-Meteo then calls undefined
        return Reading(pd.Series(np.nan, sheet.cells.index), header, "any unit")
    unit, guessed = _unit(sheet, service, node, column)
    factor = unit_size(unit, sizes)
    if factor is None:
        raise sheet.refusal(
            f"{header}: found the unit {quoted(unit)}, expected {listing(sizes, 20)}, or a multiple "
            f"such as 0.1{next(iter(sizes))}; name it with --set input.units.{node}=UNIT"
        )
    multiple, plain_unit = split_multiple(unit)
    if multiple != 1:
        agrees = split_units(sheet.raw(node))[1].str.lower() != plain_unit
        sheet.check(
            node, agrees, f"a plain number of {unit}; settle it with --set input.units.{node}=UNIT"
        )
    units = {word: size / factor for word, size in sizes.items()} | dict.fromkeys(
        service.suffixes, 1.0
    )
    numbers = sheet.numbers(node, lenient=True, units=units)
    if guessed and numbers.sum() > 1 and numbers.min() == 0 and services.is_flag(sheet.raw(node)):
        raise sheet.refusal(
            f"{quoted(header)} has only 0 and 1, like a flag and unlike a measurement; name the "
            f"measured {node} with --column {node}=HEADER, or none with --column {node}=; if it is "
            f"measured, confirm it with --set input.units.{node}={unit}"
        )
    if guessed:
        sheet.note(
            f"{quoted(header)} states no unit and was read as {unit}; name another "
            f"with --set input.units.{node}=UNIT"
        )
    values = _without_nines(node, numbers, numbers * factor)
    if node != "visibility":
        _question_nines(sheet, node, numbers[values.notna()])
    words = sheet.raw(node).str.lower().mask(sheet.blanks(node))
    values = values.fillna(words.map(VARIABLES[node].values).astype(float))
    return Reading(_without_impossible(sheet, node, values), header, unit, guessed)


def _unit(sheet: Sheet, service: Service, node: str, column: Column) -> tuple[str, bool]:
    """Return a column's unit, and whether it had to be guessed."""
    units = VARIABLES[node].unit_sizes
    if stated := stated_unit(sheet, node, sheet.require(node)):
        return stated, False
    if column.metric_unit:
        metric = services.is_metric(sheet, service)
        return (column.metric_unit if metric else column.unit), metric is None
    if column.unit:
        return column.unit, False
    in_cells = split_units(sheet.raw(node))[1].str.lower()
    if commonest := next(iter(in_cells[in_cells.isin(units)].mode()), ""):
        return commonest, False
    return (service.default_wind_unit if node == "wind" else next(iter(units))), True


def _question_nines(sheet: Sheet, node: str, numbers: pd.Series) -> None:
    """Question a value such as 99.9 mm, which can be measured, but hardly twice and far above all others."""
    highest = numbers.index[numbers == numbers.max()]
    if (
        len(highest) > 1
        and round(numbers.max(), 3) in _NINES
        and not (numbers.drop(highest) > 70).any()
    ):
        sheet.note(
            f"{sheet.require(node)}: {numbers.max():g} on {on_lines(highest)} was "
            f"taken as measured; if it marks a gap, say so with --set input.missing={numbers.max():g}"
        )


def _without_impossible(sheet: Sheet, node: str, reading: pd.Series) -> pd.Series:
    """Turn what cannot be weather into gaps, with a note. A column that is mostly words is refused."""
    reading = reading.where(reading.between(0, VARIABLES[node].highest))
    text = sheet.raw(node)
    filled = ~sheet.blanks(node) & ~text.str.lower().isin(services.GAP_WORDS)
    if len(bad := text[filled & reading.isna()]):
        words = bad.index[~bad.str.fullmatch(r"[-+\d.,eE ]+")]
        if 2 * len(words) > filled.sum():
            sheet.check(node, ~text.index.to_series().isin(words), "a number")
        sheet.note(
            f"{sheet.require(node)}: {listing(map(quoted, bad.unique()), 5)} cannot "
            f"be a measurement of {node}, and was taken as a gap on {on_lines(bad.index)}"
        )
    return reading


def _with_showers_and_snow(sheet: Sheet, service: Service, rain: pd.Series) -> pd.Series:
    """Add showers and snow to rain, since all precipitation counts, as it does in a rain gauge."""
    ending = bare(sheet.require("rain")).removeprefix("rain")
    lacking = [
        part.header for part in service.rain_parts if not sheet.has_header(part.header + ending)
    ]
    for part in service.rain_parts:
        if part.header not in lacking:
            table = sheet.naming("rain", part.header + ending)
            if part.unit:  # it has a unit of its own, whatever the user says of the rain
                table = replace(table, options=table.options.model_copy(update={"units": {}}))
            if (amount := _reading(table, service, "rain", part).values).notna().any():
                rain = rain + part.water_share * amount
    if lacking and "rain_parts" in service.model_fields_set:
        sheet.note(
            f"{service.name}'s rain leaves out {' and '.join(lacking)}; export "
            "precipitation to count everything"
        )
    return rain
