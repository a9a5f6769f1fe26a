"""Which of a log's headers are ours.

Some headers mean one thing in a list of lives and another in an export of work orders, such as
`status`, `start` and `id`. Those are taken only where their cells and the other columns agree.
"""

import dataclasses
import re

import pandas as pd

from quaysim.base.errors import notify, quoted, suggestion
from quaysim.reading.cells import split_units
from quaysim.reading.headers import split_unit
from quaysim.reading.names import find, fold
from quaysim.reading.sheet import Sheet
from quaysim.reading.units import COUNT_NAMES, HOURS_IN, TIME_UNITS, time_unit
from quaysim.records.failures.log.events import CENSORED_NAMES, DOUBTFUL_NAMES, share_understood

COLUMNS: dict[str, tuple[str, ...]] = {
    "fleet": (),
    "replication": (),
    "unit": (
        *("unit_id", "system", "asset", "asset_id", "equipment", "equipment_id", "machine"),
        *("crane", "vehicle", "engine", "turbine", "turbine_num", "system_id", "assetnum"),
        *("asset_number", "equipment_number", "serial_number"),
    ),
    "time": (
        *("age", "operating_hours", "running_hours", "up_hours", "hour_meter"),
        *(f"{name}_{unit}" for name in ("time", "age") for unit in TIME_UNITS),
        *HOURS_IN,
    ),
    "life": ("lifetime", "lives", "ttf", "time_to_failure", "survival_time"),
    "event": (
        *("event_type", "type", "stop_cat", "worktype", "work_type", "order_type"),
        *("work_order_type", "maintenance_type"),
    ),
    "censored": CENSORED_NAMES,
    "count": (*COUNT_NAMES, "number_in_state", "number_of_events", "number_of_units"),
    "entry": ("entry_age", "entry_time", "age_at_entry", "start_age", "tstart", "tl"),
    "level": (),
    "status": (),
    "down": (),
    "start": (
        *("start_time", "started", "time_on", "timestamp", "date", "actstart", "actual_start"),
        "start_date",
    ),
    "end": (
        *("end_time", "ended", "finished", "time_off", "actfinish", "actual_finish"),
        *("actual_end", "end_date"),
    ),
}
GAP_NAMES = ("tbf", "time_between_failures", "gap", "gaps", "interarrival", "interarrival_time")
_USES = ("cycles", "kilocycles", "megacycles", "miles", "km", "kilometers", "kilometres")
#: Headers that hold the times only in a log that has no dates.
_TIMES = (
    *("state_end_time", "event_time", "failure_time", "failure_times", "time_to_event", "times"),
    *("time_to_f_or_s", "time_failed", "cumulative_time", *GAP_NAMES, *_USES, "distance"),
    *("mileage", "tstop", "stop", "exit", "duration", "x", "t"),
)
_OUTCOMES = (
    *("status", "state", "state_f_or_s", "f/s", "failed", "failure", "failures", "fail", "delta"),
    *("observed", "event_observed", "e", "outcome", "death", "dead", *DOUBTFUL_NAMES),
)
#: Further headers by which to know the header row.
MARKS = (*_TIMES, *_OUTCOMES)
_LOWER = ("lower", "left", "xl", "time1", "last_inspected", "last_inspection")
_UPPER = ("upper", "right", "xr", "time2")
_CENSORED_LISTS = ("right_censored", "suspensions")
_CENSORED_CELL = r"\s*((right.)?censored|suspended|suspension)\s*"
_SERIAL_DATES = (25_569, 73_050)  # 1970 to 2099, as spreadsheets count days
_LEAST_DIGIT_DATE = 18_000_000  # as in 20240131


def settled(sheet: Sheet) -> Sheet:
    """The sheet, with each of our names standing for the header that has that meaning here."""
    stamps = [name for name in ("down", "start", "end") if name in sheet]
    dated = any(not _holds_ages(sheet, name) for name in stamps)
    if stamps and not dated and sheet.has_header("stop") and bare_header(sheet, "time") == "age":
        sheet = _with(sheet, time=("stop",))  # in R's start and stop form, an age is a covariate
    if "time" in sheet or dated:
        sheet = _without(sheet, "life")
    elif "life" not in sheet:
        sheet = _with(sheet, time=_TIMES)
    if "time" in sheet and "start" not in sheet and _holds_dates(sheet):
        return _with_event(_time_as_start(sheet))
    if has_ages(sheet) or not dated:
        sheet = _of_ages(sheet, [] if dated else stamps)
    return _with_event(sheet)


def has_ages(sheet: Sheet) -> bool:
    return any(name in sheet for name in ("life", "time", "bound_high", "list_failed"))


def bare_header(sheet: Sheet, name: str) -> str:
    return fold(split_unit(sheet.header(name) or "")[0])


def option_for(sheet: Sheet, name: str) -> str:
    """The option that names a column that was not found, with the likeliest header."""
    near = sheet.nearest(name)
    return f"--column {quoted(f'{name}={near}', 200)}" if near else f"--column {name}=HEADER"


def _of_ages(sheet: Sheet, numeric: list[str]) -> Sheet:
    """The columns that programs for life data write. `numeric` are the stamps that hold ages."""
    sheet = _with(sheet, bound_low=_LOWER, bound_high=_UPPER, truncated=("tr", "truntime"))
    if "time" in sheet and numeric == ["start"] and "date" not in bare_header(sheet, "start"):
        sheet = _with(sheet, entry=(*COLUMNS["entry"], sheet.require("start")))
    elif "time" not in sheet and numeric == ["start", "end"]:
        sheet = _with(
            sheet, bound_low=(sheet.require("start"),), bound_high=(sheet.require("end"),)
        )
    if sheet.has_header("truntime") and sheet.has_header("truntype"):  # SMRD's
        sides = _with(sheet, side=("truntype",)).text("side", blank=True).str.lower()
        if not sides.str.startswith("r").any():
            sheet = _with(sheet, entry=("truntime",), truncated=())
    two_lists = any(map(sheet.has_header, _CENSORED_LISTS)) or len(sheet.cells.columns) == 1
    if two_lists and not has_ages(sheet):
        sheet = _with(
            sheet,
            list_failed=("failures",),
            list_failed_count=("number_of_failures",),
            list_censored=_CENSORED_LISTS,
            list_censored_count=("number_of_right_censored",),
        )
    if bare_header(sheet, "time") == "x" or bare_header(sheet, "bound_low") == "xl":  # SurPyval's
        sheet = _with(sheet, censored=(*CENSORED_NAMES, "c"), unit=(*COLUMNS["unit"], "i"))
    if "unit" not in sheet:
        with_id = _with(sheet, unit=("id",))
        ids = with_id.cells[header].dropna() if (header := with_id.header("unit")) else pd.Series()
        if ids[ids != ""].duplicated().any():
            sheet = with_id
    for name in ("count", "entry"):
        if bare_header(sheet, name) in ("n", "entry") and not _named(sheet, name):
            cells = sheet.cells[sheet.require(name)]
            if _numbers_rows(sheet, cells) or _as_numbers(cells).isna().all():
                sheet = _without(sheet, name)
    return sheet


def _with_event(sheet: Sheet) -> Sheet:
    """Of the headers that may say what happened, the one whose cells are best understood."""
    if find("event", sheet.options.columns) or bare_header(sheet, "event") == "event":
        return sheet
    shares = {}
    for alias in (*COLUMNS["event"], *_OUTCOMES):
        if header := _with(sheet, event=(alias,)).header("event"):
            cells, usual = sheet.cells[header], alias in COLUMNS["event"]
            share = share_understood(cells, sheet.options.events, codes=usual or has_ages(sheet))
            if (usual and "censored" not in sheet) or (share and not _numbers_rows(sheet, cells)):
                shares[header] = share
    if not shares and has_ages(sheet) and "censored" not in sheet and "list_failed" not in sheet:
        # A column of failure modes may be the only one to say which lives are censored.
        for label, cells in sheet.cells.items():
            if cells.astype("str").str.fullmatch(_CENSORED_CELL, case=False).any():
                shares[str(label)] = 0
    return _with(sheet, event=tuple(sorted(shares, key=lambda header: -shares[header])))


def _with(sheet: Sheet, **headers: tuple[str, ...]) -> Sheet:
    return dataclasses.replace(sheet, columns={**sheet.columns, **headers})


def _without(sheet: Sheet, name: str) -> Sheet:
    """The sheet without the columns that only look like one of ours. They count as unused."""
    while not _named(sheet, name) and (header := sheet.header(name)):
        sheet = dataclasses.replace(sheet, cells=sheet.cells.drop(columns=header))
    return sheet


def _time_as_start(sheet: Sheet) -> Sheet:
    named = {name: own for name, own in sheet.options.columns.items() if fold(name) != "time"}
    named |= {"time": "", "start": sheet.require("time")}
    return dataclasses.replace(sheet, options=sheet.options.model_copy(update={"columns": named}))


def _named(sheet: Sheet, name: str) -> bool:
    return bool(sheet.options.columns.get(find(name, sheet.options.columns) or ""))


def _as_numbers(cells: pd.Series) -> pd.Series:
    return pd.to_numeric(cells.astype("str").str.replace(",", "."), errors="coerce")


def _numbers_rows(sheet: Sheet, cells: pd.Series) -> bool:
    """Whether the cells count 1, 2, 3 down the file, or down each unit's rows."""
    numbers = _as_numbers(cells).dropna()
    steps = numbers.diff().fillna(1).eq(1) | (numbers.eq(1) & ("unit" in sheet))
    return bool(numbers.min() == 1 and numbers.max() >= 3 and steps.all())


def _holds_ages(sheet: Sheet, name: str) -> bool:
    """Whether a column holds numbers, and not all of them can be dates."""
    cells = sheet.cells[sheet.require(name)]
    numbers = _as_numbers(cells)
    if numbers.count() <= cells.astype("str").str.contains(r"\d").sum() / 2:
        return False
    dates = numbers.between(*_SERIAL_DATES) | (numbers > _LEAST_DIGIT_DATE) | numbers.isna()
    return not dates.all() or bool((cells.astype("str") == "*").any())


def _holds_dates(sheet: Sheet) -> bool:
    numbers = sheet.numbers("time", lenient=True)
    return numbers.count() < len(sheet) / 2 < sheet.dates("time", lenient=True).count()


def unit_of(sheet: Sheet, name: str) -> str:
    """A key of `HOURS_IN`, a measure of use such as km, or empty if the log states no unit."""
    asked = "time" if name != "entry" and find("time", sheet.options.units) else name
    stated = fold(sheet.unit(asked))
    header = re.sub(r"thousands?_(of_)?", "thousand_", stated or fold(sheet.require(name)))
    words = header.split("_")
    if stated:
        unit = time_unit(header)
        if not unit and (near := suggestion(stated, HOURS_IN)).startswith("did"):
            notify(f"{sheet.source}: {quoted(stated)} is no unit of time; {near}")
        return unit or stated
    if len(header) == 1 and header != "h":
        return ""
    pairs = ["_".join(words[at : at + 2]) for at in range(len(words) - 1)]
    if unit := next(filter(None, map(time_unit, pairs)), None):
        return unit
    if {"thousand", "1000", "hundreds", "100", "k"} & set(words):
        return header
    known = (time_unit(word) or word * (word in _USES) for word in words)
    return next(filter(None, known), "") or _unit_in_cells(sheet, name)


def _unit_in_cells(sheet: Sheet, name: str) -> str:
    """The commonest unit of time in cells such as ``120 h``, if any."""
    stated = split_units(sheet.raw(name))[1].value_counts().index
    return next(filter(None, map(time_unit, stated)), "")
