"""A user's table is read into a checked failure log of one fleet."""

from dataclasses import dataclass

import pandas as pd

from quaysim.base.errors import listing, notify, quoted
from quaysim.reading.moments import Moments, read_moments
from quaysim.reading.names import match
from quaysim.reading.options import Input
from quaysim.reading.places import one_place
from quaysim.reading.sheet import Sheet
from quaysim.reading.tables import TableLike, open_table
from quaysim.reading.unused import on_lines
from quaysim.records.failures.log import columns
from quaysim.records.failures.log.clocks import TIMESTAMPS, from_ages, from_timestamps
from quaysim.records.failures.log.events import (
    END,
    FAILURE,
    ORIGIN,
    PM,
    RENEWAL,
    START,
    folded,
    kinds_of,
    levels_of,
)
from quaysim.records.failures.log.histories import AS_GAPS, histories
from quaysim.records.failures.log.layouts import from_two_lists, time_name, with_times
from quaysim.records.failures.log.unit_names import mention_mistyped

MIN_FAILURES = 3
_DURATIONS = {"downtime": "down", "duration": "start"}
_CANCELLED = ("can", "cancel", "canceled", "cancelled", "void", "rejected")


@dataclass(frozen=True, eq=False)
class FailureLog:
    """A failure log holds the events and the repairs of one fleet's units."""

    source: str
    #: The log or the user names the fleet. Otherwise this is empty.
    fleet: str
    #: Events have `unit`, `time`, `kind` and `level`, are sorted by the first two, and are indexed by line.
    #: `weight` is the number of units that had the same history.
    events: pd.DataFrame
    #: Each repair has the `hours` that it took, or had taken if it is not `finished`.
    repairs: pd.DataFrame
    #: This is a key of `HOURS_IN`, a measure of use such as km, or empty if the log states none.
    time_unit: str

    @property
    def units(self) -> int:
        return int(self.events.drop_duplicates("unit")["weight"].sum())

    def count(self, kind: int) -> int:
        return int(self.events["weight"][self.events["kind"] == kind].sum())


def read_failure_log(table: TableLike, options: Input, fleet: str | None = None) -> FailureLog:
    with open_table(table, columns.COLUMNS, options, columns.OTHER_HEADERS) as whole:
        sheet, fleet = _one_fleet(_one_terminal(columns.identify_columns(whole)), fleet)
        if columns.has_ages(sheet):
            unit = columns.unit_of(sheet, time_name(sheet))
            events, repairs = _by_ages(sheet, unit)
        else:
            unit = "hours"
            events, repairs = _by_timestamps(_without_work_not_done(sheet))
    events = _mark_origins(events[["unit", "time", "kind", "level", "weight"]], sheet.source)
    log = FailureLog(sheet.source, fleet, events=events, repairs=repairs, time_unit=unit)
    _question_late_starts(log)
    if log.count(FAILURE) < MIN_FAILURES:
        raise sheet.refusal(
            f"found {log.count(FAILURE)} failures to fit, expected at least {MIN_FAILURES}"
        )
    return log


def dated_rows(whole: Sheet) -> tuple[Sheet, pd.Series, Moments]:
    """Return a log's work that was done, of all fleets: its sheet, each row's `kind`, and its times."""
    sheet = _without_work_not_done(_one_terminal(columns.identify_columns(whole)))
    if "down" not in sheet:
        sheet.require("start")
    moments = read_moments(sheet, TIMESTAMPS, durations=_DURATIONS, lenient=True)
    return sheet, _kinds(sheet, folded(sheet.text("unit", blank=True)), strict=False), moments


def _by_ages(sheet: Sheet, unit: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    if "list_failed" in sheet:
        rows = from_two_lists(sheet)
    else:
        # Without an end they would tell nothing, so their spelling need not be settled.
        has_end = "end" in sheet and sheet.header("end") != sheet.header("bound_high")
        dated = (
            "end" not in sheet and "entry" not in sheet and ("start" in sheet or "down" in sheet)
        )
        if has_end or (dated and any(name in sheet for name in _DURATIONS)):
            stamps = _timestamps(sheet)
        else:
            stamps = pd.DataFrame(index=sheet.cells.index, columns=TIMESTAMPS, dtype=float)
        rows = with_times(sheet, _rows(sheet, strict=True).join(stamps), unit)
    sheet.describe("ages", rows["time"], unit)
    rows = histories(sheet, rows)
    advice = "; if each row is a life of its own, give --column unit=" if "unit" in sheet else ""
    advice += f"; {AS_GAPS}" if sheet.options.times == "auto" else ""
    _check_bounds(sheet, rows, "time", advice)
    return from_ages(rows, sheet.source)


def _by_timestamps(sheet: Sheet) -> tuple[pd.DataFrame, pd.DataFrame]:
    stamps = [name for name in TIMESTAMPS if name in sheet]
    if stamps in ([], ["end"]):
        sheet.require("start" if stamps else "time")
    if sheet.options.times != "auto":
        sheet.note("input.times was not used, as the log has only timestamps")
    if "unit" not in sheet:
        sheet.note(
            f"all rows were taken as one unit's; if a column names the units, "
            f"give {columns.option_for(sheet, 'unit')}"
        )
    rows = _rows(sheet, strict=False).join(_timestamps(sheet))
    rows["start"] = rows["start"].fillna(rows["down"])
    rows["down"] = rows["down"].fillna(rows["start"])
    dated = rows["down"].notna() | rows["kind"].isna()
    sheet.check("start" if "start" in stamps else "down", dated, "a date such as 2024-01-31 14:00")
    _check_bounds(sheet, rows, "down")
    events, repairs = from_timestamps(rows, sheet.source)
    return events.assign(weight=1), repairs


def _without_work_not_done(sheet: Sheet) -> Sheet:
    """Leave out the work orders that were cancelled, or have not begun."""
    stamps = [name for name in TIMESTAMPS if name in sheet]
    if not stamps or "status" not in sheet or sheet.header("status") == sheet.header("event"):
        return sheet
    cancelled = folded(sheet.text("status", blank=True)).isin(_CANCELLED)
    undated = pd.concat(map(sheet.undated, stamps), axis="columns").all(axis="columns")
    sheet.leave_out(sheet.cells.index[cancelled], "cancelled work")
    sheet.leave_out(sheet.cells.index[undated & ~cancelled], "work without dates")
    if (cancelled | undated).all():
        raise sheet.refusal("has only work that is cancelled or has no dates")
    return sheet.only(~(cancelled | undated))


def _one_terminal(sheet: Sheet) -> Sheet:
    """Choose a terminal, unless pooling them all would confuse no two units."""

    def names_differ(terminals: pd.Series) -> bool:
        if "unit" not in sheet:
            return columns.has_ages(sheet)
        return bool(terminals.groupby(folded(sheet.text("unit"))).nunique().max() == 1)

    return one_place(sheet, "terminal", may_pool=names_differ)


def _one_fleet(sheet: Sheet, wanted: str | None) -> tuple[Sheet, str]:
    if "fleet" not in sheet:
        return sheet, match(wanted, ("qc", "ht", "yc"), "fleet") if wanted else ""
    names = folded(sheet.text("fleet"))
    fleets = list(names.unique())
    if not wanted and len(fleets) > 1:
        raise sheet.refusal(
            f"has the fleets {listing(map(quoted, fleets))}, whose laws differ; "
            "choose one with --fleet NAME"
        )
    fleet = match(wanted, fleets, f"fleet of {sheet.source}") if wanted else fleets[0]
    return sheet.only(names == fleet), fleet


def _kinds(sheet: Sheet, units: pd.Series, strict: bool) -> pd.Series:
    kinds = pd.Series(FAILURE, sheet.cells.index)
    if "event" in sheet:
        kinds = kinds_of(sheet, "event", units, strict=strict)
    if "censored" in sheet:
        flags = kinds_of(sheet, "censored", units, strict=strict)
        kinds = kinds.mask(flags == END, END) if "event" in sheet else flags
    elif "event" not in sheet and "bound_high" not in sheet:
        unused = ", and input.events was not used" if sheet.options.events else ""
        sheet.note(
            f"every row was taken as a failure{unused}; if a column says what "
            f"happened, give {columns.option_for(sheet, 'event')}"
        )
    return kinds


def _rows(sheet: Sheet, strict: bool) -> pd.DataFrame:
    rows = pd.DataFrame({"unit": ""}, index=sheet.cells.index)
    if "unit" in sheet:
        rows["unit"] = folded(sheet.text("unit"))
    rows["kind"] = _kinds(sheet, rows["unit"], strict)
    if "unit" in sheet:
        mention_mistyped(sheet, rows["unit"], rows["kind"] == END)
        if "replication" in sheet:  # each of a timeline's runs has units of its own
            rows["unit"] = sheet.text("replication") + " " + rows["unit"]
    rows["level"] = levels_of(sheet, rows["kind"] == PM)
    rows["kind"] = rows["kind"].mask(rows["level"] == "year", RENEWAL)
    return rows


def _timestamps(sheet: Sheet) -> pd.DataFrame:
    """Return the three timestamps, in hours since the earliest."""
    instants = read_moments(sheet, TIMESTAMPS, durations=_DURATIONS).instants
    for earlier, later in (("down", "start"), ("start", "end"), ("down", "end")):
        if earlier in sheet and later in sheet:
            in_order = ~(instants[later] < instants[earlier])
            sheet.check(later, in_order, f"no time before {sheet.header(earlier)}")
    if "start" not in sheet:
        instants["start"] = instants["down"]
    opening: pd.Timestamp = instants.min().min()
    return pd.DataFrame(
        {name: (instants[name] - opening).dt.total_seconds() / 3600 for name in TIMESTAMPS}
    )


def _check_bounds(sheet: Sheet, rows: pd.DataFrame, clock: str, advice: str = "") -> None:
    """Check that a unit has at most one `start` and one `end`, and that its events lie between them."""
    for kind, word, side, sign in ((START, "start", "before", -1), (END, "end", "after", 1)):
        bounds = rows[rows["kind"] == kind]
        if len(again := bounds.index[bounds["unit"].duplicated()]):
            problem = f"found a second {word} of one unit, expected at most one"
            raise sheet.error(again[0], problem + advice)
        limit = rows["unit"].map(bounds.set_index("unit")[clock]).astype(float)
        beyond = rows[(sign * (rows[clock] - limit) > 0) & rows["kind"].notna()]
        if len(beyond):
            line = bounds.index[bounds["unit"] == beyond["unit"].iloc[0]][0]
            raise sheet.error(
                beyond.index[0],
                f"found an event {side} its unit's {word} on line {line}, expected none{advice}",
            )


def _mark_origins(events: pd.DataFrame, source: str) -> pd.DataFrame:
    """Set apart the failures at which records open, since no life was seen to lead to them."""
    starts = events["time"].where(events["kind"] == START, 0)
    opening = starts.groupby(events["unit"]).transform("max")
    origins = (events["kind"] == FAILURE) & (events["time"] == opening)
    if origins.any():
        notify(
            f"{source}: a failure that opens a record is its origin, and ends no life: "
            + on_lines(sorted(set(events.index[origins])))
        )
    return events.assign(kind=events["kind"].mask(origins, ORIGIN).astype(int))


def _question_late_starts(log: FailureLog) -> None:
    """Warn of units that open older than any life between repairs, and so were surely repaired before."""
    kind, time, unit = (log.events[name] for name in ("kind", "time", "unit"))
    longest = time[kind == FAILURE].groupby(unit[kind == FAILURE].to_numpy()).diff().max()
    late = (kind == START) & (kind.shift(-1) != ORIGIN) & (time > longest)
    if len(lines := log.events.index[late & (log.events.index > 0)]):
        notify(
            f"{log.source}: a unit is taken as never repaired before its record opens, which "
            f"matters to every model but minimal: {on_lines(lines)}; if it was repaired then, add a "
            "failure at that time"
        )
