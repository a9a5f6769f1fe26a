"""A column of wind, rain or visibility in m/s, mm or m, with gaps where it has no measurement."""

from dataclasses import replace

import numpy as np
import pandas as pd

from quaysim.base.errors import InputError, listing, notify, quoted
from quaysim.reading.cells import split_units
from quaysim.reading.names import find
from quaysim.reading.sheet import Sheet
from quaysim.reading.unused import on_lines
from quaysim.terminal.weather.services import (
    KNMI,
    OPEN_METEO,
    UNITS,
    Code,
    Service,
    bare,
    stated_unit,
)

_HIGHEST = {"wind": 120.0, "rain": 2000.0, "visibility": 1e6}
# From here on, a number that is all nines is a code for a gap. 99 km/h is a storm, and a
# visibility of 9999 m is how airports say "10 km or more".
_NINES_FROM = {"wind": 75.0, "rain": 900.0, "visibility": 99_000.0}
_NINES = [10.0**whole - 10.0**-decimals for whole in range(2, 8) for decimals in range(4)]
_TRACE_MM = 1e-6  # enough to make a day wet, and never to lift it over a limit
_WORDS = {
    "wind": {"calm": 0.0},
    "rain": dict.fromkeys(["t", "tr", "trace", "<0.1", "<0.05", "<0.01"], _TRACE_MM),
    "visibility": {"cavok": 10_000.0},
}
_GAP_WORDS = ["m", "mm", "--", "---", "/", "//", "///", "*", "***", "x", "none", "missing"]
_WATER_IN_SNOW = 1 / 7  # Open-Meteo's snowfall is a depth: 7 cm for 10 mm of water


def reading_of(sheet: Sheet, service: Service, node: str, code: Code) -> pd.Series:
    named = find(node, sheet.options.columns)
    sheet = sheet.naming(node, code.header)
    if service is KNMI and code.unit and not stated_unit(sheet, node):
        return _knmi_reading(sheet, node)
    reading = _reading(sheet, service, node, code.unit)
    if not named and bare(code.header).startswith("rain"):
        return _with_showers_and_snow(sheet, service, reading)
    return reading


def _knmi_reading(sheet: Sheet, node: str) -> pd.Series:
    numbers = sheet.numbers(node, lenient=True)
    if node == "visibility":  # steps of 100 m up to code 49; higher codes are 5 km and more
        return _possible(sheet, node, numbers.where(numbers <= 99).clip(upper=50) * 100)
    tenths = numbers.mask(numbers.isin(_NINES) & (numbers >= 999 + 1000 * (node == "rain")))
    return _possible(sheet, node, (tenths / 10).mask((tenths == -1) & (node == "rain"), _TRACE_MM))


def _reading(sheet: Sheet, service: Service, node: str, known_unit: str = "") -> pd.Series:
    if sheet.blanks(node).all():  # whatever its unit, which Open-Meteo then calls undefined
        return pd.Series(np.nan, sheet.cells.index)
    factor = UNITS[node][_unit(sheet, service, node, known_unit)]
    units = {unit: other / factor for unit, other in UNITS[node].items()}
    numbers = sheet.numbers(node, lenient=True, units=units)
    reading = numbers * factor
    nines = numbers.round(3).isin(np.round(_NINES, 3))
    reading = reading.mask(nines & (reading >= _NINES_FROM[node]))
    if node != "visibility":
        _doubt_nines(sheet, node, numbers[reading.notna()], nines)
    worded = sheet.raw(node).str.lower().mask(sheet.blanks(node)).map(_WORDS[node]).astype(float)
    return _possible(sheet, node, reading.fillna(worded))


def _unit(sheet: Sheet, service: Service, node: str, known: str) -> str:
    units, header = UNITS[node], sheet.require(node)
    unit = stated_unit(sheet, node) or known
    if not unit:
        in_cells = split_units(sheet.raw(node))[1].str.lower()
        unit = next(iter(in_cells[in_cells.isin(units)].mode()), "")
    if not unit:
        unit = service.usual_wind if node == "wind" else next(iter(units))
        notify(
            f"{sheet.source}: {quoted(header)} states no unit and was read as {unit}; name another "
            f"with --set input.units.{node}=UNIT"
        )
    if unit not in units:
        raise InputError(
            f"{sheet.source}: {header}: found the unit {quoted(unit)}, expected {listing(units, 20)}"
        )
    return unit


def _doubt_nines(sheet: Sheet, node: str, numbers: pd.Series, nines: pd.Series) -> None:
    """A value such as 99.9 mm can be measured, but hardly twice and far above all others."""
    highest = numbers.index[numbers == numbers.max()]
    if len(highest) > 1 and nines[highest[0]] and not (numbers.drop(highest) > 70).any():
        notify(
            f"{sheet.source}: {sheet.require(node)}: {numbers.max():g} on {on_lines(highest)} was "
            f"taken as measured; if it marks a gap, say so with --set input.missing={numbers.max():g}"
        )


def _possible(sheet: Sheet, node: str, reading: pd.Series) -> pd.Series:
    """What cannot be weather is a gap, and is reported. A column that is mostly words is refused."""
    reading = reading.where(reading.between(0, _HIGHEST[node]))
    text = sheet.raw(node)
    filled = ~sheet.blanks(node) & ~text.str.lower().isin(_GAP_WORDS)
    if len(bad := text[filled & reading.isna()]):
        words = bad.index[~bad.str.fullmatch(r"[-+\d.,eE ]+")]
        if 2 * len(words) > filled.sum():
            sheet.check(node, ~text.index.to_series().isin(words), "a number")
        notify(
            f"{sheet.source}: {sheet.require(node)}: {listing(map(quoted, bad.unique()), 5)} cannot "
            f"be a measurement of {node}, and was taken as a gap on {on_lines(bad.index)}"
        )
    return reading


def _with_showers_and_snow(sheet: Sheet, service: Service, rain: pd.Series) -> pd.Series:
    """All precipitation counts, as a rain gauge has it. Open-Meteo splits it in three."""
    ending = bare(sheet.require("rain")).removeprefix("rain")
    shares = (
        {"showers": 1.0, "snowfall": _WATER_IN_SNOW} if service is OPEN_METEO else {"showers": 1.0}
    )
    lacking = []
    for name, share in shares.items():
        if not sheet.has_header(name + ending):
            lacking.append(name)
            continue
        part = sheet.naming("rain", name + ending)
        if snow := name == "snowfall":  # in cm or its own unit, whatever is said of the rain
            part = replace(part, options=part.options.model_copy(update={"units": {}}))
        if (amount := _reading(part, service, "rain", "cm" * snow)).notna().any():
            rain = rain + share * amount
    if lacking and service is OPEN_METEO:
        notify(
            f"{sheet.source}: Open-Meteo's rain leaves out {' and '.join(lacking)}; export "
            "precipitation to count everything"
        )
    return rain
