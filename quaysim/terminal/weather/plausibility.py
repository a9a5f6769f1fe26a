"""Measurements are held against what weather can be, so that a wrong guess gives no priors."""

import pandas as pd

from quaysim.base.errors import quoted
from quaysim.reading.sheet import Sheet
from quaysim.terminal.published import WEATHER_LIMITS
from quaysim.terminal.weather.readings import Reading

_LONG_RECORD = 48  # values, from which a climate shows and not just one spell of weather
_LIKELY_UNITS = {"wind": "km/h", "rain": "0.1mm", "visibility": "km"}


def check_plausible(sheet: Sheet, node: str, reading: Reading, values: pd.Series) -> None:
    """Describe a variable's `values`, and refuse them if they are nonsense in a unit that was guessed.

    Nonsense in a unit that the file states gets a note. The values of rain are daily totals.
    """
    values = values.dropna()
    unit = {"wind": "m/s", "rain": "mm a day", "visibility": "m"}[node]
    read_as = reading.unit.replace("_", " ")
    sheet.describe(f"{node} ({quoted(reading.header)} in {read_as})", values, unit)
    if values.empty or not (nonsense := _nonsense(node, values)):
        return
    symptom, likely_unit = nonsense
    problem = (
        f"{quoted(reading.header)} read as {read_as} gives {symptom}; if it is in another unit, "
        f"say so, as with --set input.units.{node}={likely_unit}; if it is not the {node}, name "
        f"another column with --column {node}=HEADER, or none with --column {node}="
    )
    if reading.guessed:
        raise sheet.refusal(
            f"{problem}; if it is right, confirm it with --set input.units.{node}={reading.unit}"
        )
    if len(values) >= _LONG_RECORD:
        sheet.note(problem)


def _nonsense(node: str, values: pd.Series) -> tuple[str, str] | None:
    """Return what cannot be true of a port's weather, and the unit that would explain it."""
    worst, is_long = WEATHER_LIMITS[node][-1], len(values) >= _LONG_RECORD
    share = float((values < worst if node == "visibility" else values >= worst).mean())
    most = {"wind": 0.2, "rain": 0.5, "visibility": 0.5}[node] if is_long else 0.7
    if share > most and len(values) >= (10 if node == "rain" else 3):
        state = {"wind": "storms", "rain": "heavy rain", "visibility": "dense fog"}[node]
        return f"{state} {share:.0%} of the time", _LIKELY_UNITS[node]
    if node == "visibility" and is_long and values.max() <= 5000 and values.median() <= 2500:
        return f"no visibility beyond {values.max():,.0f} m", "10m"
    if node == "rain" and (values > 0.001).sum() >= _LONG_RECORD and values.max() < 5:
        return f"no day with more than {values.max():.2g} mm", "in"
    return None


def question_blank_rain(sheet: Sheet, reading: Reading, has_totals: bool) -> str:
    """Return advice if empty cells of rain are so common among the amounts that they may mean dry."""
    measured = reading.values.notna()
    empty = sheet.naming("rain", reading.header).raw("rain")[measured.index] == ""
    stretches = (empty & ~empty.shift(fill_value=False)).sum()
    if sheet.options.blank_rain == "dry" or empty.mean() < 0.2 or (has_totals and stretches < 2):
        return ""
    return (
        f"{quoted(reading.header)} is empty in {empty.mean():.0%} of the records, which were taken as "
        "gaps; if an empty cell means that no rain fell, say so with --set input.blank_rain=dry"
    )
