"""A column of wind, rain or visibility is read in m/s, mm or m, with gaps where nothing was measured."""

from dataclasses import replace

import numpy as np
import pandas as pd

from quaysim.base.errors import listing, quoted
from quaysim.reading.cells import split_units
from quaysim.reading.headers import bare
from quaysim.reading.sheet import Sheet
from quaysim.reading.unused import on_lines
from quaysim.terminal.weather.services import (
    CODES,
    GAP_WORDS,
    VARIABLES,
    Column,
    Service,
    stated_unit,
)

_NINES = np.round([10.0**whole - 10.0**-places for whole in range(2, 8) for places in range(4)], 3)


def reading_of(sheet: Sheet, service: Service, node: str, column: Column) -> pd.Series:
    """Return the measurements of a variable, by line."""
    named = sheet.named_by_user(node)
    sheet = sheet.naming(node, column.header)
    if column.code and not stated_unit(sheet, node):
        numbers = sheet.numbers(node, lenient=True)
        codes, measurements = np.array(CODES[column.code]).T
        decoded = np.interp(numbers.to_numpy(), codes, measurements, left=np.nan, right=np.nan)
        reading = _without_nines(node, numbers, pd.Series(decoded, numbers.index))
        return _without_impossible(sheet, node, reading)
    reading = _reading(sheet, service, node, column.unit)
    if not named and bare(column.header).startswith("rain"):
        return _with_showers_and_snow(sheet, service, reading)
    return reading


def _without_nines(node: str, numbers: pd.Series, reading: pd.Series) -> pd.Series:
    return reading.mask(numbers.round(3).isin(_NINES) & (reading >= VARIABLES[node].nines_from))


def _reading(sheet: Sheet, service: Service, node: str, known_unit: str = "") -> pd.Series:
    if sheet.blanks(node).all():  # whatever its unit, which Open-Meteo then calls undefined
        return pd.Series(np.nan, sheet.cells.index)
    factor = VARIABLES[node].unit_sizes[_unit(sheet, service, node, known_unit)]
    units = {unit: other / factor for unit, other in VARIABLES[node].unit_sizes.items()}
    numbers = sheet.numbers(node, lenient=True, units=units)
    reading = _without_nines(node, numbers, numbers * factor)
    if node != "visibility":
        _question_nines(sheet, node, numbers[reading.notna()])
    words = sheet.raw(node).str.lower().mask(sheet.blanks(node))
    return _without_impossible(
        sheet, node, reading.fillna(words.map(VARIABLES[node].values).astype(float))
    )


def _unit(sheet: Sheet, service: Service, node: str, known: str) -> str:
    units, header = VARIABLES[node].unit_sizes, sheet.require(node)
    unit = stated_unit(sheet, node) or known
    if not unit:
        in_cells = split_units(sheet.raw(node))[1].str.lower()
        unit = next(iter(in_cells[in_cells.isin(units)].mode()), "")
    if not unit:
        unit = service.default_wind_unit if node == "wind" else next(iter(units))
        sheet.note(
            f"{quoted(header)} states no unit and was read as {unit}; name another "
            f"with --set input.units.{node}=UNIT"
        )
    if unit not in units:
        raise sheet.refusal(
            f"{header}: found the unit {quoted(unit)}, expected {listing(units, 20)}"
        )
    return unit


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
    filled = ~sheet.blanks(node) & ~text.str.lower().isin(GAP_WORDS)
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
            if (amount := _reading(table, service, "rain", part.unit)).notna().any():
                rain = rain + part.water_share * amount
    if lacking and "rain_parts" in service.model_fields_set:
        sheet.note(
            f"{service.name}'s rain leaves out {' and '.join(lacking)}; export "
            "precipitation to count everything"
        )
    return rain
