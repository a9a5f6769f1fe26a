"""The records are read here, and put on the ticks of the move log."""

import math
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from quaysim.base.arrays import Floats, Ints
from quaysim.base.errors import InputError, listing
from quaysim.reading.cells import parse_date
from quaysim.reading.clocks import DAY
from quaysim.reading.names import fold
from quaysim.reading.tables import TableLike
from quaysim.records.moves.log import MoveLog
from quaysim.records.outages import Outages, missing_days, read_outages, spans_of
from quaysim.records.shifts.spans import holder, spans
from quaysim.records.timebase import Timebase
from quaysim.sim.clock import HOUR
from quaysim.sim.script import NONE
from quaysim.terminal import nodes
from quaysim.terminal.calls import Calls, read_calls
from quaysim.terminal.one_clock import read_on_one_clock
from quaysim.terminal.study.schema import Study
from quaysim.terminal.weather import Weather, read_weather

MAX_YEARS = 20
MAX_SHIFTS = 100_000


@dataclass(frozen=True, eq=False)
class Skies:
    """This is a weather record, cut into spells in which no state changes."""

    source: str
    #: Each spell has its `start` and `end`, and the index of each variable's state or NaN.
    spells: pd.DataFrame
    record: Weather | None = None

    def at(self, ticks: Ints) -> pd.DataFrame:
        """Return the index of each variable's state at these ticks, or NaN where it is unknown."""
        states = self.spells[list(nodes.WEATHER)].reindex(holder(self.spells, ticks))
        return states.reset_index(drop=True)

    def crane_speed(self, study: Study, ticks: Ints) -> Floats:
        """Return the share of their speed that the study leaves quay cranes. Unknown weather is fair."""
        codes = self.spells[list(nodes.WEATHER)].fillna(0).astype(np.int64)
        speeds = study.qc.weather.speed({node: codes[node].to_numpy() for node in nodes.WEATHER})
        return np.append(speeds, 1.0)[holder(self.spells, ticks)]


@dataclass(frozen=True, eq=False)
class Berthings:
    """These are the listed calls that were in port during the move log."""

    source: str
    #: Each has its `vessel`, its `containers` and `loads`, and the ticks at which it `arrived`,
    #: `berthed` and `departed`. The last two are infinite if it had not yet, and NaN if unknown.
    calls: pd.DataFrame
    #: If true, the list tells arrivals from berthings.
    has_waits: bool
    #: The list does not cover these whole days.
    unrecorded: pd.DataFrame


@dataclass(frozen=True, eq=False)
class Records:
    """A record that was not given is None, but for the weather, which then has no spells."""

    log: MoveLog
    outages: Outages | None
    skies: Skies
    berthings: Berthings | None
    #: The first shift begins at the first of these ticks, and each ends at the next.
    edges: Ints
    #: If the list of calls shows that the log covers time before its first move, it does from this tick.
    opens: int | None = None

    @property
    def timebase(self) -> Timebase:
        return self.log.timebase

    @property
    def period(self) -> tuple[int, int]:
        """Return the first and the last tick of the move log."""
        times = self.log.boxes.at_quay, self.log.boxes.at_stack
        known = [ticks[ticks != NONE] for ticks in times if (ticks != NONE).any()]
        first = int(min(map(np.min, known))) if self.opens is None else self.opens
        return first, int(max(map(np.max, known)))

    def stops(self, fleet: str) -> pd.DataFrame:
        if self.outages is None:
            return spans().assign(unit=NONE, planned=False, name="", open=False)
        return self.outages.stops[self.outages.stops["fleet"] == fleet]

    def shift_of(self, ticks: Ints) -> Ints:
        return (np.searchsorted(self.edges, ticks, side="right") - 1).clip(0, len(self.edges) - 2)


def shift_edges(log: MoveLog, study: Study) -> Ints:
    """Return the ticks at which the shifts change, by the terminal's clock.

    They run in step with `timeline.start`, or else with midnight.
    """
    length = pd.Timedelta(hours=study.run.window_hours)
    if log.end - log.start > min(MAX_YEARS * 366 * DAY, MAX_SHIFTS * min(length, DAY)):
        raise InputError(
            f"{log.source}: runs from {log.start:%Y-%m-%d} to {log.end:%Y-%m-%d}, beyond the limit "
            f"of {MAX_YEARS} years and {MAX_SHIFTS:,} shifts; is one of these dates mistyped?"
        )
    anchor = log.start.normalize()
    if study.timeline.start:
        anchor = parse_date(study.timeline.start, "timeline.start", study.input.date_order)
    first, last = (math.floor((moment - anchor) / length) for moment in (log.start, log.end))
    return np.unique(log.timebase.ticks(anchor + length * np.arange(first, last + 2)))


def joined_records(
    log: MoveLog,
    study: Study,
    outages: TableLike | None,
    weather: TableLike | None,
    calls: TableLike | None,
) -> Records:
    """Read the others on the move log's clock, or if that states none, on the one that they state."""
    timebase, options = log.timebase, study.input
    if timebase.knows_zone:
        listed = None if calls is None else read_calls(calls, options, with_berths=True)
        record = None
        if weather is not None:
            record = read_weather(weather, options, timebase.clock, shares_place=True)
    else:
        listed, record = read_on_one_clock(calls, weather, options, with_berths=True)
    period = f"the period of the moves, {log.start:%Y-%m-%d} to {log.end:%Y-%m-%d}"
    edges = shift_edges(log, study)
    berthings = listed and _berthings(listed, log, edges, period)
    opens = _earlier_opening(berthings.calls, log) if berthings else None
    if opens is not None:
        edges = shift_edges(replace(log, start=timebase.times([opens])[0]), study)
    stops = None if outages is None else read_outages(outages, options, timebase, log.work, opens)
    no_spells = spans().assign(**dict.fromkeys(nodes.WEATHER, np.nan))
    skies = _skies(record, timebase, edges, period) if record else Skies("", no_spells)
    return Records(log, stops, skies, berthings, edges, opens)


def _earlier_opening(calls: pd.DataFrame, log: MoveLog) -> int | None:
    """Return the berthing of a vessel that lay idle before the log's first move, and has all its moves in it.

    The log must then cover that time too, as when it begins with a strike.
    """
    first = log.timebase.ticks([log.start])[0]
    counts = np.bincount(log.boxes.call[log.boxes.call != NONE], minlength=len(log.names["call"]))
    logged = (
        calls["vessel"].map(fold).map(dict(zip(map(fold, log.names["call"]), counts, strict=True)))
    )
    is_whole = logged.astype(float) == calls["containers"] + calls["loads"]
    berthed = calls["berthed"][
        is_whole & (calls["berthed"] < first - HOUR) & (calls["departed"] > first)
    ]
    return int(berthed.min()) if len(berthed) else None


def _skies(record: Weather, timebase: Timebase, edges: Ints, period: str) -> Skies:
    first, last = timebase.times(edges[[0, -1]])
    codes = record.codes.reindex(columns=list(nodes.WEATHER)).loc[first - record.step : last]
    starts, ends = timebase.ticks(codes.index), timebase.ticks(codes.index + record.step)
    ends = np.minimum(ends, np.append(starts[1:], ends[-1:]))
    spells = spans(starts, ends).join(codes.reset_index(drop=True).astype(float))
    spells = spells[(ends > np.maximum(starts, edges[0])) & (starts < edges[-1])]
    if spells[list(nodes.WEATHER)].isna().all(axis=None):
        raise InputError(
            f"{record.source}: covers {record.codes.index[0]:%Y-%m-%d} to "
            f"{record.codes.index[-1]:%Y-%m-%d}, expected {listing(record.codes)} in {period}"
        )
    states = spells[list(nodes.WEATHER)].fillna(NONE)
    changes = (states != states.shift()).any(axis=1) | (spells["start"] != spells["end"].shift())
    joined = spells[changes].assign(end=spells["end"].groupby(changes.cumsum()).max().to_numpy())
    return Skies(record.source, joined.reset_index(drop=True), record)


def _berthings(listed: Calls, log: MoveLog, edges: Ints, period: str) -> Berthings:
    rows, timebase = listed.usable, log.timebase
    arrival = rows["arrival"]
    if timebase.knows_zone and timebase.clock and listed.clock:
        arrival = timebase.clock.shows(listed.clock.instants(arrival)[0])
    arrived, unknown = timebase.ticks(arrival), pd.Series(np.nan, rows.index)
    has_waits = "recorded_wait_hours" in rows
    stay_hours = rows.get("recorded_stay_hours", unknown)
    # A call without a berthing is still waiting, unless it has left.
    wait_hours = rows.get("recorded_wait_hours", unknown.fillna(0))
    wait_hours = wait_hours.fillna(stay_hours * 0).fillna(np.inf)
    calls = rows[["containers", "loads"]].assign(
        vessel=rows.get("vessel", ""),
        arrived=arrived,
        berthed=arrived + (wait_hours * HOUR).round(),
        departed=arrived + (stay_hours * HOUR).round(),
    )
    # An old call whose departure was never filled in is no longer alongside.
    longest_stay = np.fmax(stay_hours.max(), 7 * 24) * HOUR
    present = (arrived < edges[-1]) & (
        calls["departed"].fillna(calls["arrived"] + longest_stay) > edges[0]
    )
    if not present.any():
        raise InputError(
            f"{listed.source}: has calls from {arrival.iloc[0]:%Y-%m-%d} to "
            f"{arrival.iloc[-1]:%Y-%m-%d}, expected some in {period}"
        )
    days = pd.date_range(log.start.normalize(), log.end.normalize())
    unrecorded = spans_of(missing_days(pd.DatetimeIndex(arrival), days), timebase)
    return Berthings(listed.source, calls[present].reset_index(drop=True), has_waits, unrecorded)
