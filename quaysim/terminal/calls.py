"""These functions read a user's list of vessel calls, and a list of planned stops."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from quaysim.base.errors import listing
from quaysim.reading.clocks import Clock
from quaysim.reading.durations import duration_headers
from quaysim.reading.moments import read_moments, with_split_headers
from quaysim.reading.names import fold
from quaysim.reading.options import Input
from quaysim.reading.places import TERMINAL_HEADERS, one_place
from quaysim.reading.sheet import Sheet
from quaysim.reading.tables import TableLike, open_table
from quaysim.terminal.maintenance import YEAR_HOURS
from quaysim.terminal.study.planning import POWER_UNITS
from quaysim.terminal.study.schema import Study
from quaysim.terminal.study.timeline import MAX_CONTAINERS

_CALL_COLUMNS = {
    "arrival": ("arrived", "arrival_time", "ata", "eta"),
    "containers": ("discharge", "discharged", "moves"),
    "loads": ("load", "loaded", "loading"),
    "departure": ("departed", "departure_time", "atd", "etd"),
    "duration": duration_headers(["duration", "stay", "port_stay", "berth_stay", "time_at_berth"]),
    "terminal": TERMINAL_HEADERS,
    "vessel": ("ship", "name", "vessel_name", "call_sign", "imo"),
}
_BERTH_COLUMNS = {
    "berth": ("berth_name", "berth_no", "berth_number", "berth_id"),
    "berthed": ("berthing_time", "atb"),
}
_MOMENTS = ("arrival", "departure")
_SIZES = ("containers", "loads")
# A timeline adds these columns to its table of calls, which may be read again as a list of calls.
_TIMELINE_RESULTS = re.compile(
    r"replication|call|line|berth|berthed|cranes_asked|slowness|\w+_(hours|waiting|occupied|down)"
    r"|wind|rain|visibility|busyness|storage|shift|strike|wind_m_per_s|rain_mm_per_day|visibility_m"
)


class Calls(NamedTuple):
    """A list of calls is split into those that can be replayed and those that were skipped."""

    source: str
    #: The calls are in order of `arrival`, with `containers`, `loads` and `line`. They may also have
    #: `vessel` and `recorded_stay_hours`, and on request `berth`, `berthed` and `recorded_wait_hours`.
    usable: pd.DataFrame
    #: Every other row is listed with its `line` and the `reason`.
    skipped: pd.DataFrame
    #: The arrivals are on this clock, if the file states a time zone.
    clock: Clock | None = None


def read_calls(table: TableLike, options: Input, *, with_berths: bool = False) -> Calls:
    """Read a list of calls. Long lists always have a few bad rows, which are reported and skipped.

    Where and when a vessel berthed is read only `with_berths`, since a timeline decides both itself.
    """
    columns = _CALL_COLUMNS | (_BERTH_COLUMNS if with_berths else {})
    with open_table(table, columns, options) as sheet:
        if sheet.has_header("delay_berth_hours"):
            sheet.pass_over(filter(_TIMELINE_RESULTS.fullmatch, sheet.headers))
        return _calls(one_place(with_split_headers(sheet, _MOMENTS), "terminal"))


def _calls(sheet: Sheet) -> Calls:
    sheet.require("arrival")
    has_berth, has_berthing = (name in sheet.columns and name in sheet for name in _BERTH_COLUMNS)
    names = ("arrival", "berthed", "departure") if has_berthing else _MOMENTS
    moments = read_moments(
        sheet, names, durations={"duration": "arrival"}, lenient=True, planned=True
    )
    arrival = moments.local["arrival"]
    calls = pd.DataFrame({"arrival": arrival, **_sizes(sheet), "line": arrival.index})
    faults = {
        "the arrival is not a date": arrival.isna(),
        **{
            f"the {name} are not a whole number from 0 to {MAX_CONTAINERS:,}": calls[name] % 1 != 0
            for name in _SIZES
        },
    }
    stay_hours = moments.hours("arrival", "departure")
    if "departure" in sheet or stay_hours.count():
        calls["recorded_stay_hours"] = stay_hours
        unreadable = "departure is not a date" if "departure" in sheet else "stay is not a duration"
        faults[f"the {unreadable}"] = moments.unreadable["departure"]
        faults["the departure is not after the arrival"] = stay_hours <= 0
    if has_berth:
        calls["berth"] = sheet.text("berth", blank=True)
    if has_berthing:
        calls["berthed"] = moments.local["berthed"]
        calls["recorded_wait_hours"] = moments.hours("arrival", "berthed")
        faults["the berthing is before the arrival"] = calls["recorded_wait_hours"] < 0
    valid = calls[~np.any(list(faults.values()), axis=0)]
    if "vessel" in sheet:
        calls["vessel"] = sheet.text("vessel", blank=True)
        named = calls.loc[valid.index].query("vessel != ''")
        repeats = named.duplicated(["vessel", "arrival"]).reindex(calls.index, fill_value=False)
        faults["the same vessel and arrival are on an earlier line"] = repeats
    elif len(alike := valid.index[valid.duplicated(["arrival", *_SIZES])]):
        sheet.note(
            f"lines {listing(alike)} repeat an earlier arrival and size, and were kept; "
            "to drop repeated calls, name the vessels with --column vessel=HEADER"
        )
    nothing = "there is nothing to discharge" + (" or load" if "loads" in sheet else "")
    faults[nothing] = calls["containers"] + calls["loads"] == 0

    reason = pd.Series(np.select(list(faults.values()), list(faults), ""), calls.index)
    if (reason != "").all():
        first = calls.index[0]
        raise sheet.refusal(f"has no usable call; on line {first}, {reason[first]}")
    for fault in faults:
        if len(lines := reason.index[reason == fault]):
            sheet.note(f"skipped {len(lines):,} because {fault}: line {listing(lines, 20)}")
    usable = (
        calls[reason == ""].astype(dict.fromkeys(_SIZES, int)).sort_values("arrival", kind="stable")
    )
    skipped = reason[reason != ""].rename("reason").rename_axis("line").reset_index()
    sheet.describe("moves of a call", usable["containers"] + usable["loads"])
    clock = moments.clock if moments.states_zone else None
    return Calls(sheet.source, usable.reset_index(drop=True), skipped, clock)


def _sizes(sheet: Sheet) -> dict[str, "pd.Series | int"]:
    """Read the containers to discharge and to load. One of the two columns is enough.

    Where there are both, an empty cell in one of them is 0.
    """
    given = [name for name in _SIZES if name in sheet] or ["containers"]
    sizes = {name: sheet.numbers(name, low=0, high=MAX_CONTAINERS, lenient=True) for name in given}
    if len(given) > 1:
        empty = [sheet.raw(name) == "" for name in given]
        for name, is_empty in zip(given, empty, strict=True):
            sizes[name] = sizes[name].mask(is_empty & (empty[0] != empty[1]), 0)
    return {name: sizes.get(name, 0) for name in _SIZES}


def unit_names(study: Study) -> list[str]:
    """Name the units in the order of their numbers: qc1, qc2 and so on, then vehicles and yard cranes."""
    return [f"{name}{n + 1}" for name, fleet in study.fleets.items() for n in range(fleet.count)]


def read_stops(table: TableLike, study: Study) -> dict[str, list[tuple[float, float]]]:
    """Read each unit's planned stops, in hours from the start of a year, as `plan schedule` writes them."""
    with open_table(table, {"unit": (), "start_hour": (), "end_hour": ()}, study.input) as sheet:
        start, end = (
            sheet.numbers(name, low=0, high=YEAR_HOURS) for name in ("start_hour", "end_hour")
        )
        sheet.check("end_hour", end > start, "an hour after the start")
        units = sheet.text("unit")
    names = [*unit_names(study), *(POWER_UNITS if study.timeline.power_supply else ())]
    stops: dict[str, list[tuple[float, float]]] = {name: [] for name in names}
    unknown = []
    for unit, start_hour, end_hour in sorted(zip(units, start, end, strict=True)):
        if fold(unit) in stops:
            stops[fold(unit)].append((start_hour, end_hour))
        else:
            unknown.append(unit)
    if not any(stops.values()):
        raise sheet.refusal(
            f"found the units {listing(unknown)}, expected some of {listing(stops)}"
        )
    if unknown:
        sheet.note(
            f"the terminal has no {listing(dict.fromkeys(unknown))}, whose stops are left out"
        )
    return {unit: sorted(hours) for unit, hours in stops.items()}
