"""These functions decide what each header of a failure log stands for.

Some headers mean one thing in a list of lives and another in an export of work orders, such as
`status`, `start` and `id`. Those are taken only where their cells and the other columns agree.
"""

import dataclasses
import re

import pandas as pd

from quaysim.base.errors import quoted, suggestion
from quaysim.reading.cells import split_units
from quaysim.reading.durations import duration_headers
from quaysim.reading.headers import bare
from quaysim.reading.moments import with_split_headers
from quaysim.reading.names import find, fold
from quaysim.reading.places import TERMINAL_HEADERS
from quaysim.reading.sheet import Sheet
from quaysim.reading.split_moments import holds_clock_times
from quaysim.reading.units import COUNT_NAMES, HOURS_IN, TIME_UNITS, header_words, time_unit
from quaysim.records.failures.log.clocks import TIMESTAMPS
from quaysim.records.failures.log.events import VOCABULARY, share_understood

COLUMNS: dict[str, tuple[str, ...]] = {name: tuple(h) for name, h in VOCABULARY["columns"].items()}
COLUMNS["time"] += (
    *(f"{name}_{unit}" for name in ("time", "age") for unit in TIME_UNITS),
    *HOURS_IN,
)
COLUMNS["count"] = COUNT_NAMES + COLUMNS["count"]
COLUMNS["terminal"] = TERMINAL_HEADERS
COLUMNS |= {name: duration_headers([name, *COLUMNS[name]]) for name in ("downtime", "duration")}
HEADERS = {group: tuple(headers) for group, headers in VOCABULARY["headers"].items()}
_OUTCOMES = HEADERS["outcomes"] + HEADERS["ambiguous"]
#: These further headers help to recognise the header row.
OTHER_HEADERS = HEADERS["times"] + _OUTCOMES
_CENSORED_CELL = r"\s*((right.)?censored|suspended|suspension)\s*"
_SERIAL_DATES = (25_569, 73_050)  # 1970 to 2099, as spreadsheets count days
_LEAST_DIGIT_DATE = 18_000_000  # as in 20240131


def identify_columns(sheet: Sheet) -> Sheet:
    """Return the sheet with each standard name standing for the header that has that meaning here."""
    sheet = with_split_headers(sheet, TIMESTAMPS)
    if sheet.header("time") in sheet.split_moments:  # it is a time of day, and no age
        if "start" not in sheet:
            sheet = sheet.naming("start", sheet.require("time"))
        sheet = sheet.naming("time", "")
    stamps = [name for name in TIMESTAMPS if name in sheet]
    dated = any(not _holds_ages(sheet, name) for name in stamps)
    if stamps and not dated and sheet.has_header("stop") and bare_header(sheet, "time") == "age":
        sheet = _aliased(sheet, time=("stop",))  # in R's start and stop form, an age is a covariate
    if "time" in sheet or dated:
        sheet = _without(sheet, "life")
    elif "life" not in sheet:
        sheet = _aliased(sheet, time=HEADERS["times"])
    if "time" in sheet and "start" not in sheet and _holds_dates(sheet):
        return _with_event(sheet.naming("start", sheet.require("time")).naming("time", ""))
    if has_ages(sheet) or not dated:
        sheet = _with_life_data_columns(sheet, [] if dated else stamps)
    return _with_event(sheet)


def has_ages(sheet: Sheet) -> bool:
    return any(name in sheet for name in ("life", "time", "bound_high", "list_failed"))


def bare_header(sheet: Sheet, name: str) -> str:
    return bare(sheet.header(name) or "")


def option_for(sheet: Sheet, name: str) -> str:
    """Return the option that names a column that was not found, with the likeliest header."""
    near = sheet.nearest(name)
    return f"--column {quoted(f'{name}={near}', 200)}" if near else f"--column {name}=HEADER"


def _with_life_data_columns(sheet: Sheet, numeric: list[str]) -> Sheet:
    """Recognise the columns of programs for life data. The `numeric` timestamps hold ages instead."""
    sheet = _aliased(
        sheet, bound_low=HEADERS["lower"], bound_high=HEADERS["upper"], truncated=("tr", "truntime")
    )
    if "time" in sheet and numeric == ["start"] and "date" not in bare_header(sheet, "start"):
        sheet = _aliased(sheet, entry=(*COLUMNS["entry"], sheet.require("start")))
    elif "time" not in sheet and numeric == ["start", "end"]:
        sheet = _aliased(
            sheet, bound_low=(sheet.require("start"),), bound_high=(sheet.require("end"),)
        )
    if sheet.has_header("truntime") and sheet.has_header("truntype"):  # SMRD's
        sides = _aliased(sheet, side=("truntype",)).text("side", blank=True).str.lower()
        if not sides.str.startswith("r").any():
            sheet = _aliased(sheet, entry=("truntime",), truncated=())
    two_lists = any(map(sheet.has_header, HEADERS["censored_lists"])) or len(sheet.headers) == 1
    if two_lists and not has_ages(sheet):
        sheet = _aliased(
            sheet,
            list_failed=("failures",),
            list_failed_count=("number_of_failures",),
            list_censored=HEADERS["censored_lists"],
            list_censored_count=("number_of_right_censored",),
        )
    if bare_header(sheet, "time") == "x" or bare_header(sheet, "bound_low") == "xl":  # SurPyval's
        sheet = _aliased(sheet, censored=(*COLUMNS["censored"], "c"), unit=(*COLUMNS["unit"], "i"))
    if "unit" not in sheet:
        with_id = _aliased(sheet, unit=("id",))
        ids = with_id.cells[header].dropna() if (header := with_id.header("unit")) else pd.Series()
        if ids[ids != ""].duplicated().any():
            sheet = with_id
    for name in ("count", "entry"):
        if bare_header(sheet, name) in ("n", "entry") and not sheet.named_by_user(name):
            cells = sheet.cells[sheet.require(name)]
            if _is_row_number(sheet, cells) or _as_numbers(cells).isna().all():
                sheet = _without(sheet, name)
    return sheet


def _with_event(sheet: Sheet) -> Sheet:
    """Of the headers that may say what happened, choose the one whose cells are best understood."""
    if sheet.named_by_user("event") is not None or bare_header(sheet, "event") == "event":
        return sheet
    shares, events = {}, sheet.options.events
    for alias in (*COLUMNS["event"], *_OUTCOMES):
        if header := _aliased(sheet, event=(alias,)).header("event"):
            cells, is_standard = sheet.cells[header], alias in COLUMNS["event"]
            share = share_understood(cells, events, codes=is_standard or has_ages(sheet))
            trusted = is_standard and "censored" not in sheet
            if trusted or (share and not _is_row_number(sheet, cells)):
                shares[header] = share
    if not shares and has_ages(sheet) and "censored" not in sheet and "list_failed" not in sheet:
        # A column of failure modes may be the only one to say which lives are censored.
        for label, cells in sheet.cells.items():
            if cells.astype("str").str.fullmatch(_CENSORED_CELL, case=False).any():
                shares[str(label)] = 0
    return _aliased(sheet, event=tuple(sorted(shares, key=lambda header: -shares[header])))


def _aliased(sheet: Sheet, **headers: tuple[str, ...]) -> Sheet:
    return dataclasses.replace(sheet, columns={**sheet.columns, **headers})


def _without(sheet: Sheet, name: str) -> Sheet:
    """Drop the columns that only look like the one with this name. They count as unused."""
    while not sheet.named_by_user(name) and (header := sheet.header(name)):
        sheet = dataclasses.replace(sheet, cells=sheet.cells.drop(columns=header))
    return sheet


def _as_numbers(cells: pd.Series) -> pd.Series:
    return pd.to_numeric(cells.astype("str").str.replace(",", "."), errors="coerce")


def _is_row_number(sheet: Sheet, cells: pd.Series) -> bool:
    """Say whether the cells count 1, 2, 3 down the file, or down each unit's rows."""
    numbers = _as_numbers(cells).dropna()
    steps = numbers.diff().fillna(1).eq(1) | (numbers.eq(1) & ("unit" in sheet))
    return bool(numbers.min() == 1 and numbers.max() >= 3 and steps.all())


def _holds_ages(sheet: Sheet, name: str) -> bool:
    """Say whether a column holds numbers, and not all of them can be dates."""
    cells = sheet.cells[sheet.require(name)]
    numbers = _as_numbers(cells)
    if (
        sheet.split_moment(name)
        or numbers.count() <= cells.astype("str").str.contains(r"\d").sum() / 2
    ):
        return False
    dates = numbers.between(*_SERIAL_DATES) | (numbers > _LEAST_DIGIT_DATE) | numbers.isna()
    return not dates.all() or bool((cells.astype("str") == "*").any())


def _holds_dates(sheet: Sheet) -> bool:
    if sheet.split_moment("time") or holds_clock_times(sheet.raw("time")):
        return bool(sheet.split_moment("time"))
    numbers = sheet.numbers("time", lenient=True)
    return numbers.count() < len(sheet) / 2 < sheet.dates("time", lenient=True).count()


def unit_of(sheet: Sheet, name: str) -> str:
    """Return a key of `HOURS_IN`, a measure of use such as km, or empty text if the log states no unit."""
    asked = "time" if name != "entry" and find("time", sheet.options.units) else name
    stated = fold(sheet.unit(asked))
    header = re.sub(r"thousands?_(of_)?", "thousand_", stated or header_words(sheet.require(name)))
    words = header.split("_")
    if stated:
        unit = time_unit(header)
        if not unit and (near := suggestion(stated, HOURS_IN)).startswith("did"):
            sheet.note(f"{quoted(stated)} is no unit of time; {near}")
        return unit or stated
    if len(header) == 1 and header != "h":
        return ""
    pairs = ["_".join(words[at : at + 2]) for at in range(len(words) - 1)]
    if unit := next(filter(None, map(time_unit, pairs)), None):
        return unit
    if {"thousand", "1000", "hundreds", "100", "k"} & set(words):
        return header
    known = (time_unit(word) or (word if word in HEADERS["usage"] else "") for word in words)
    return next(filter(None, known), "") or _unit_in_cells(sheet, name)


def _unit_in_cells(sheet: Sheet, name: str) -> str:
    """Return the commonest unit of time in cells such as ``120 h``, if any."""
    stated = split_units(sheet.raw(name))[1].value_counts().index
    return next(filter(None, map(time_unit, stated)), "")
