"""These functions recognise a weather service and its columns, by the vocabulary in services.toml."""

import itertools
import re
from functools import cached_property
from typing import Literal

import pandas as pd
from pydantic import BaseModel, ConfigDict

from quaysim.reading.headers import bare, split_unit
from quaysim.reading.names import find, fold
from quaysim.reading.sheet import Sheet
from quaysim.reading.toml import package_data
from quaysim.reading.units import header_words, unit_size


class _Entry(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")


class Variable(_Entry):
    """Wind, rain and visibility are measured in m/s, mm and m, whichever service gives them."""

    #: These are its standard headers, in order of preference.
    headers: list[str]
    #: Other headers have one of these words. Earlier groups are preferred.
    words: list[set[str]]
    #: These words may stand in a header too, since the worst of a period is what stops work.
    worst: tuple[str, ...] = ()
    #: A higher value cannot be a measurement.
    highest: float
    #: From this measurement on, a number that is all nines is a code for a gap.
    nines_from: float
    #: These words stand for a measurement.
    values: dict[str, float]
    #: Each unit has its size and its spellings.
    units: list[tuple[float, list[str]]]

    @cached_property
    def unit_sizes(self) -> dict[str, float]:
        return {spelling: size for size, spellings in self.units for spelling in spellings}


class Column(_Entry):
    """A service's header may mean something else elsewhere, as RH does relative humidity."""

    header: str
    unit: str = ""
    #: The service gives this unit instead when the file is metric.
    metric_unit: str = ""
    #: The numbers are in this code, unless the file or the user states a unit.
    code: str = ""
    #: An amount of rain was gathered in this time, whatever the time between records.
    minutes: float | None = None
    #: This share of an amount of precipitation is water.
    water_share: float = 1.0


class Service(_Entry):
    """A weather service has its own headers, units and conventions of time."""

    name: str = ""
    #: Each pattern scores a point for each header that matches it, up to the number given.
    signs: dict[str, int] = {}
    signs_needed: int = 1
    #: This cell above the header is enough to recognise the service.
    sign_above: str | None = None
    #: Times that state no offset are in this zone.
    timezone: str = ""
    #: A column of hours numbers periods, numbers them from one by their ends, or gives times.
    hours: Literal["periods", "from one", "times"] = "periods"
    #: If true, a record's rain fell before its time, while its wind is of that moment.
    rain_precedes: bool = False
    default_wind_unit: str = "m/s"
    #: If true, a header may end in the name of a weather model.
    names_models: bool = False
    #: If true, an empty column gives way to the next of its variable.
    prefers_filled: bool = False
    #: The file is metric if the columns that match this pattern are in hPa, and not in inches.
    pressures: str = ""
    #: A number may be followed by one of these flags.
    suffixes: list[str] = []
    #: These headers need no mention when they are not used.
    ignored: list[str] = []
    #: These columns are added to one that is called rain.
    rain_parts: list[Column] = [Column(header="showers")]
    wind: list[Column] = []
    rain: list[Column] = []
    visibility: list[Column] = []


_DATA = package_data(__package__, "services.toml")
VARIABLES = {node: Variable(**entry) for node, entry in _DATA["variables"].items()}
SERVICES = [Service(**entry) for entry in _DATA["services"]]
CODES, GAP_WORDS, DAILY_MEAN_WINDS = _DATA["codes"], _DATA["gap_words"], _DATA["daily_mean_winds"]
REPORT_TYPES: dict[str, list[str]] = _DATA["report_types"]
COLUMNS: dict[str, list[str]] = _DATA["columns"] | {
    node: [*v.headers, *(f"{header}_{unit}" for header in v.headers for unit in v.unit_sizes)]
    for node, v in VARIABLES.items()
}
#: These further headers help to recognise the header row.
OTHER_HEADERS = [
    *(column.header for s in SERVICES for column in (*s.wind, *s.rain, *s.visibility)),
    *(word for variable in VARIABLES.values() for words in variable.words for word in words),
]


def service_of(sheet: Sheet) -> Service:
    """Return the first service whose signs the table shows, or else one without a name."""
    headers = {bare(header) for header in sheet.headers}
    above = {fold(cell) for row in sheet.preamble for cell in row}
    for service in SERVICES:
        points = sum(
            min(most, sum(bool(re.fullmatch(sign, header)) for header in headers))
            for sign, most in service.signs.items()
        )
        if points >= service.signs_needed or service.sign_above in above:
            return service
    return Service()


def find_column(sheet: Sheet, service: Service, node: str) -> Column | None:
    """Return the column of a variable, with what the service says about it, or None."""
    known: dict[str, Column] = {fold(column.header): column for column in getattr(service, node)}
    if (named := sheet.named_by_user(node)) is not None:
        header = sheet.header(node) if not named or sheet.has_header(named) else None
    else:
        taken = {fold(header) for header in sheet.options.columns.values()}
        free = [h for h in sheet.headers if not taken & {fold(h), bare(h)}]
        standard = (h for name in (*COLUMNS[node], *known) for h in free if bare(h) == fold(name))
        candidates = [*dict.fromkeys(standard)] or _find_by_words(sheet, free, service, node)
        header = _first_measured(sheet, service, node, candidates, free)
    if header is None:
        return None
    return known.get(bare(header), Column(header="")).model_copy(update={"header": header})


def _first_measured(
    sheet: Sheet, service: Service, node: str, candidates: list[str], free: list[str]
) -> str | None:
    """Take the first of the headers, unless it is only a flag and another has the measurements."""
    if service.prefers_filled:
        candidates = [h for h in candidates if not sheet.naming(node, h).blanks(node).all()]
    if not candidates or service.name or stated_unit(sheet, node, candidates[0]):
        return next(iter(candidates), None)
    others = [*candidates, *_find_by_words(sheet, free, service, node, needs_unit=False)]
    return next((h for h in others if not is_flag(sheet.cells[h])), candidates[0])


def is_flag(cells: pd.Series | pd.DataFrame) -> bool:
    """Say whether a column has nothing but 0 and 1, or yes and no."""
    values = {str(cell).strip().lower() for cell in pd.unique(cells.dropna().to_numpy().ravel())}
    return all(re.fullmatch(r"[01]([.,]0)?|true|false|yes|no|", value) for value in values)


def _find_by_words(
    sheet: Sheet, headers: list[str], service: Service, node: str, needs_unit: bool = True
) -> list[str]:
    variable = VARIABLES[node]
    units = {header: stated_unit(sheet, node, header) for header in headers}
    measured = [
        h
        for h in headers
        if unit_size(units[h], variable.unit_sizes) or not (needs_unit or units[h])
    ]
    if service.names_models:
        starts = [f"{name}_" for name in variable.headers if node != "wind" or "10m" in name]
        return [h for start in starts for h in measured if bare(h).startswith(start)]
    found = []
    for names, header in itertools.product(variable.words, measured):
        name, in_brackets = split_unit(header)
        if units[header] and not in_brackets and fold(name).endswith(units[header]):
            name = name[: -len(units[header])]
        words = set(re.findall(r"[^\W_]+", header_words(name))) - {
            *variable.unit_sizes,
            *variable.worst,
        }
        if words & names and all(re.fullmatch(_DATA["filler"], word) for word in words - names):
            found.append(header)
    return found


def stated_unit(sheet: Sheet, node: str, header: str) -> str:
    """Return the folded unit that the user or the file states for a header, or empty text."""
    if named := find(node, sheet.options.units):
        return fold(sheet.options.units[named])
    return fold(sheet.header_unit(header, node, VARIABLES[node].unit_sizes))


def is_metric(sheet: Sheet, service: Service) -> bool | None:
    """Say whether the file's pressures are in hPa, or return None if it has none to tell by."""
    for header, cells in sheet.cells.items():
        if service.pressures and re.fullmatch(service.pressures, bare(str(header))):
            pressures = pd.to_numeric(cells.astype("str").str.replace(",", "."), errors="coerce")
            if pressures.count():
                return bool(pressures.median() > 100)
    return None
