"""A move log is read as a terminal operating system exports it, or as a timeline writes it."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from quaysim.base.errors import InputError, listing, notify, quoted
from quaysim.reading.clocks import HOUR, Clock
from quaysim.reading.durations import duration_headers
from quaysim.reading.moments import Moments, read_moments, with_split_headers
from quaysim.reading.names import fold
from quaysim.reading.options import Input
from quaysim.reading.places import TERMINAL_HEADERS, one_place
from quaysim.reading.sheet import Sheet
from quaysim.reading.tables import TableLike, open_table
from quaysim.reading.toml import package_data
from quaysim.records.equipment import FleetWork
from quaysim.records.moves.boxes import UNIT_FIELDS, Boxes
from quaysim.records.timebase import Timebase
from quaysim.sim.script import NONE, Kind
from quaysim.terminal.nodes import FLEETS
from quaysim.terminal.study.fleets import MAX_UNITS

FEWEST_MOVES = 50

_VOCABULARY = package_data(__package__, "vocabulary.toml")
COLUMNS, _KINDS = _VOCABULARY["columns"], _VOCABULARY["kinds"]
COLUMNS["terminal"] = TERMINAL_HEADERS
COLUMNS["duration"] = duration_headers(["duration", *COLUMNS["duration"]])
_MOMENTS = ["fetched", "completed"]
_LONGEST_PAUSE_BETWEEN_LEGS = 3 * HOUR


@dataclass(frozen=True, eq=False)
class MoveLog:
    """A move log holds the usable moves of one or more files, and the period that they cover."""

    source: str
    #: The ticks of `boxes` count from the whole hour before this time.
    start: pd.Timestamp
    end: pd.Timestamp
    #: A landside move has a row for each yard crane that it took, so rows may outnumber moves.
    boxes: Boxes
    moves: dict[str, int]  # by kind
    timebase: Timebase
    #: These are the names behind the numbers of `boxes`, for `call` and each of its `UNIT_FIELDS`.
    names: dict[str, list[str]]

    @property
    def work(self) -> dict[str, FleetWork]:
        """Return, by fleet, its units' names and the moments at which they are known to have worked."""
        work, boxes = {}, self.boxes
        for fleet, field in zip(FLEETS, UNIT_FIELDS, strict=True):
            near, far = (boxes.at_stack, boxes.at_quay)[:: 1 if fleet == "yc" else -1]
            units, ticks = getattr(boxes, field), np.where(near == NONE, far, near)
            work[fleet] = FleetWork(self.names[field], units[units != NONE], ticks[units != NONE])
        return work


class _File(NamedTuple):
    source: str
    rows: pd.DataFrame
    moments: Moments


def read_moves(table: TableLike | Sequence[TableLike], options: Input) -> MoveLog:
    """Read a move log from one file or several, and refuse one that has too few moves to judge."""
    tables = [table] if isinstance(table, str | os.PathLike | pd.DataFrame) else list(table)
    if not tables:
        raise InputError("found no move log, expected at least one file")
    files = [_read_file(one, options) for one in tables]
    source = listing((file.source for file in files), 3)
    clock, knows_zone = _clock_of(files, options)
    rows = _joined(files, clock)
    moves = {kind: int((rows["kind"] == kind).sum()) for kind in _KINDS}
    timed = (rows["kind"] != "landside") & (rows["quay_crane"] != "")
    if timed.sum() < FEWEST_MOVES:
        raise InputError(
            f"{source}: has {timed.sum()} discharges and loads with a quay crane and a time, "
            f"expected at least {FEWEST_MOVES}"
        )
    span = pd.Series([rows[_MOMENTS].min().min(), rows[_MOMENTS].max().max()])
    start, end = clock.shows(span) if clock else span
    timebase = Timebase(span[0] - (start - start.floor("h")), clock, knows_zone)
    boxes, names = _boxes(rows, timebase.origin, source)
    return MoveLog(source, start, end, boxes=boxes, moves=moves, timebase=timebase, names=names)


def _read_file(table: TableLike, options: Input) -> _File:
    with open_table(table, COLUMNS, options) as whole:
        sheet = one_place(with_split_headers(whole, _MOMENTS), "terminal")
        if sheet.has_header("at_yard") and sheet.has_header("rehandles"):
            sheet.pass_over(["picked", "at_yard", "rehandles"])  # as a timeline writes its moves
        moments = _moments(sheet)
        backwards = moments.hours(*_MOMENTS) < 0
        sheet.leave_out(backwards.index[backwards], "a time of fetch after the completion")
        rows = moments.instants.assign(kind=_kinds(sheet))
        rows["fetched"] = rows["fetched"].mask(backwards)
        rows = _usable(sheet, rows.join(_units(sheet, rows["kind"])))
        rows = _with_legs_joined(sheet, rows) if "container" in sheet else rows
        _question_equipment(sheet, rows[rows["kind"] != "landside"])
    return _File(sheet.source, rows, moments)


def _clock_of(files: Sequence[_File], options: Input) -> tuple[Clock | None, bool]:
    """Return the terminal's clock, and whether its zone is known or only the order shows its change."""
    zoned = [file.moments for file in files if file.moments.clock]
    if zoned and (len(zoned) == 1 or options.timezone):
        return zoned[0].clock, True
    changed = (f.moments for f in files if not f.moments.instants.equals(f.moments.local))
    if not (telling := zoned or list(changed)[:1]):
        return None, False
    instants = pd.concat(
        [m.instants[name] for m in telling for name in _MOMENTS], ignore_index=True
    )
    local = pd.concat([m.local[name] for m in telling for name in _MOMENTS], ignore_index=True)
    return Clock.stated(instants, local - instants), bool(zoned)


def _joined(files: Sequence[_File], clock: Clock | None) -> pd.DataFrame:
    """Put the files' moves on one clock. A move that is in two files, as exports overlap, counts once."""
    if len(files) == 1:
        return files[0].rows
    parts = []
    for file in files:
        rows = file.rows
        if clock and not file.moments.clock and file.moments.instants.equals(file.moments.local):
            rows = rows.assign(**{name: clock.instants(rows[name])[0] for name in _MOMENTS})
        # The two containers of a twin lift are alike but for their turn among their like.
        parts.append(rows.assign(turn=rows.groupby(list(rows), dropna=False).cumcount()))
    rows = pd.concat(parts, keys=range(len(files)))
    repeated = rows.duplicated()
    for number, count in repeated.groupby(level=0).sum().items():
        if count:
            source = files[int(str(number))].source
            notify(f"{source}: {count:,} moves are in an earlier file too, and count once")
    return rows[~repeated].drop(columns="turn").reset_index(drop=True)


def _moments(sheet: Sheet) -> Moments:
    if "fetched" not in sheet:
        sheet.require("completed")
    durations = {"duration": "fetched"}
    moments = read_moments(sheet, _MOMENTS, durations=durations, dated_by="completed", lenient=True)
    for name in _MOMENTS:
        unread = sheet.cells.index[moments.unreadable[name]]
        if name in sheet and len(unread) > len(sheet) / 2:
            sheet.dates(name, blank=True)  # to say what is wrong with the first
        sheet.leave_out(unread, f"{sheet.header(name) or 'a completion'} that is no date")
    times = moments.local.stack().dropna()
    if (times.dt.floor("D") == times).all():
        raise sheet.refusal("has no times of day, expected them to the minute at least")
    return moments


def _kinds(sheet: Sheet) -> pd.Series:
    """Return each move's kind, or empty text where its word is unknown."""
    if "kind" in sheet:
        words = {word: kind for kind, others in _KINDS.items() for word in (kind, *others)}
        # Other meanings are for a failure log.
        words |= {
            fold(w): fold(kind) for w, kind in sheet.options.events.items() if fold(kind) in _KINDS
        }
        text = sheet.text("kind", blank=True)
        kinds = text.map({word: words.get(fold(word).rstrip("."), "") for word in text.unique()})
        if len(unknown := text[kinds == ""]):
            what = f"moves of the kind {listing(map(quoted, unknown.unique()), 5)}"
            hint = "declare a word with --set input.events.WORD=discharge, load or landside"
            if not kinds.isin(["discharge", "load"]).any():
                raise sheet.refusal(f"has no discharge or load, but {what}; {hint}")
            sheet.leave_out(unknown.index, f"{what} ({hint})")
        return kinds
    if "from" in sheet and "to" in sheet:  # N4 writes a place aboard as V-VISIT-SLOT
        leaves, boards = (sheet.raw(name).str.upper().str.match("V-") for name in ("from", "to"))
        sheet.leave_out(leaves.index[leaves & boards], "moves within a vessel")
        if (leaves | boards).any():
            cases = [leaves & boards, leaves, boards]
            return pd.Series(np.select(cases, ["", "discharge", "load"], "landside"), leaves.index)
    sheet.note(f"has no kind of move, so all are taken as discharges; {sheet.hint('kind')}")
    return pd.Series("discharge", sheet.cells.index)


def _units(sheet: Sheet, kinds: pd.Series) -> pd.DataFrame:
    """Name the equipment of each move. The kind of move says which of fetch and put was at the quay."""

    def names(column: str) -> pd.Series:
        if column not in sheet:
            return pd.Series("", kinds.index)
        # A long log has few names, and each is read once.
        places, _ = sheet.raw(column).factorize()
        distinct = sheet.only(~pd.Series(places, kinds.index).duplicated())
        text = distinct.text(column, blank=True).mask(distinct.blanks(column), "").str.upper()
        return text.take(places).set_axis(kinds.index)

    if not any(name in sheet for name in ("quay_crane", "fetched_by", "put_by")):
        sheet.require("quay_crane")
    fetched, put, loads = names("fetched_by"), names("put_by"), kinds == "load"
    at_quay, in_yard = fetched.mask(loads, put), put.mask(loads, fetched)
    crane, vehicle, yard_crane = names("quay_crane"), names("vehicle"), names("yard_crane")
    if "quay_crane" in sheet and "vehicle" not in sheet and (at_quay != "").any():
        vehicle = at_quay.mask(at_quay.isin(crane), "")
        if (vehicle != "").mean() > 0.5:
            sheet.note(
                "names the quay crane apart and no vehicle, so the unit that "
                "fetches a discharge or puts a load is taken for the vehicle"
            )
    elif "quay_crane" not in sheet:
        crane = at_quay
    yard_crane = yard_crane.mask(yard_crane == "", in_yard)
    vessels = kinds.isin(["discharge", "load"])
    units = pd.DataFrame({"quay_crane": crane, "vehicle": vehicle}).where(vessels, "", axis="index")
    first = fetched.mask(vessels | (fetched == yard_crane), "")
    return units.assign(yard_crane=yard_crane, first_yard_crane=first, call=names("call"))


def _usable(sheet: Sheet, rows: pd.DataFrame) -> pd.DataFrame:
    def without(faulty: pd.Series, what: str) -> pd.DataFrame:
        sheet.leave_out(rows.index[faulty], what)
        return rows[~faulty]

    rows = rows[rows["kind"] != ""]
    if "replication" in sheet:
        run = sheet.raw("replication")[rows.index]
        rows = without(run != run.iloc[0], "replications after the first")
    rows = without(rows["fetched"].isna() & rows["completed"].isna(), "moves without a time")
    if "container" in sheet:
        named = rows.assign(container=sheet.raw("container"))
        rows = without(
            named.duplicated() & (named["container"] != ""), "repeats of an earlier move"
        )
    return rows


def _with_legs_joined(sheet: Sheet, rows: pd.DataFrame) -> pd.DataFrame:
    """Make one move of a container's rows, where a log has a row for each leg of its way."""
    container = sheet.raw("container")[rows.index]
    legs = rows.assign(container=container, time=rows["completed"].fillna(rows["fetched"]))
    legs = legs[(legs["kind"] != "landside") & (container != "")]
    legs = legs.sort_values(["container", "kind", "time"], kind="stable")
    before = legs.shift()

    def agree(name: str) -> pd.Series:
        return (legs[name] == before[name]) | (legs[name] == "") | (before[name] == "")

    follows = agree("container") & agree("kind") & agree("call")
    follows &= legs["time"] - before["time"] <= _LONGEST_PAUSE_BETWEEN_LEGS
    # The same work listed twice is no second leg, nor is another crane's container of that number.
    one_at_quay = (legs["quay_crane"] == "") != (before["quay_crane"] == "")
    handed_over = pd.Series(False, legs.index)
    if "fetched_by" in sheet and "put_by" in sheet:
        taker, giver = sheet.raw("fetched_by")[legs.index], sheet.raw("put_by")[legs.index].shift()
        handed_over = (taker == giver) & (taker != "")
    follows &= one_at_quay | handed_over
    if not follows.any():
        return rows

    legs["move"] = (~follows).cumsum()
    legs = legs[legs["move"].duplicated(keep=False)]
    loads = legs["kind"] == "load"
    from_quay = pd.concat([legs[~loads], legs[loads].iloc[::-1]]).replace("", None)
    yard_crane = from_quay.groupby("move")["yard_crane"].transform("last")
    from_quay["vehicle"] = from_quay["vehicle"].mask(from_quay["vehicle"] == yard_crane)
    moves = from_quay.assign(yard_crane=yard_crane, line=from_quay.index).groupby("move").first()
    by_move = legs.groupby("move")
    moves["fetched"] = by_move[_MOMENTS].min().min(axis="columns")
    moves["completed"] = by_move["time"].max()
    sheet.note(
        f"has a row for each leg of a container's way, so {len(legs):,} rows were joined into "
        f"{len(moves):,} moves, each from its first time to its last"
    )
    moves = moves.set_index("line")[rows.columns]
    moves = moves.fillna(dict.fromkeys(moves.columns.drop(_MOMENTS), ""))
    return pd.concat([rows.drop(index=legs.index), moves]).sort_index()


def _question_equipment(sheet: Sheet, moves: pd.DataFrame) -> None:
    if ((moves["vehicle"] == moves["yard_crane"]) & (moves["vehicle"] != "")).mean() > 0.5:
        sheet.note(
            "most containers are carried and stacked by one unit, as by straddle carriers; the "
            "model has separate yard cranes, and will fit such a terminal badly"
        )
    if (unnamed := (moves["quay_crane"] == "").mean()) > 0.25:
        sheet.note(
            f"{unnamed:.0%} of discharges and loads name no quay crane, so crane rates will be too "
            "low; if a name stands for the rows below it, fill it in; if a container has a row for "
            "each leg, name the containers with --column container=HEADER"
        )


def _boxes(
    rows: pd.DataFrame, start: pd.Timestamp, source: str
) -> tuple[Boxes, dict[str, list[str]]]:
    # A move from one yard crane to another is a job for each.
    first_halves = rows[rows["first_yard_crane"] != ""].assign(
        yard_crane=lambda moves: moves["first_yard_crane"],
        completed=lambda moves: moves["fetched"].fillna(moves["completed"]),
    )
    rows = pd.concat(
        [rows[(rows["kind"] != "landside") | (rows["yard_crane"] != "")], first_halves]
    )
    kind = rows["kind"].map({kind.name.lower(): int(kind) for kind in Kind}).to_numpy(np.int64)
    fetched, completed = (
        ((rows[name] - start) // pd.Timedelta(microseconds=1)).fillna(NONE).to_numpy(np.int64)
        for name in ("fetched", "completed")
    )

    numbers, names = {}, {}
    for field, role in zip(
        ("call", *UNIT_FIELDS), ("call", "quay_crane", "vehicle", "yard_crane"), strict=True
    ):
        codes, labels = rows[role].mask(rows[role] == "").factorize(sort=True)
        if role != "call" and len(labels) > MAX_UNITS:
            raise InputError(
                f"{source}: names {len(labels):,} units as its {role}, beyond the limit of {MAX_UNITS:,}"
            )
        numbers[field], names[field] = codes.astype(np.int64), list(labels)

    begun = (kind == Kind.LOAD) | ((kind == Kind.LANDSIDE) & (completed == NONE))
    boxes = Boxes(
        run=np.zeros(len(rows), np.int64),
        kind=kind.astype(np.int64),
        at_quay=np.select([kind == Kind.DISCHARGE, kind == Kind.LOAD], [fetched, completed], NONE),
        at_stack=np.where(begun, fetched, completed),
        **numbers,
    )
    return boxes, names
