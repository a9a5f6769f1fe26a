"""A log of stops is read beside a move log: on its clock, and with its names for the units."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from quaysim.base.arrays import Ints
from quaysim.base.errors import InputError, listing, quoted, suggestion
from quaysim.reading.clocks import DAY
from quaysim.reading.names import find
from quaysim.reading.options import Input
from quaysim.reading.sheet import Sheet
from quaysim.reading.tables import TableLike, open_table
from quaysim.reading.unused import on_lines
from quaysim.records.equipment import FleetWork, Unit, fleet_of, match_unit, spelling
from quaysim.records.failures.log import columns
from quaysim.records.failures.log.events import FAILURE, PM
from quaysim.records.failures.log.reader import dated_rows
from quaysim.records.timebase import Timebase
from quaysim.sim.clock import MINUTE
from quaysim.sim.script import NONE
from quaysim.terminal.closures import merged
from quaysim.terminal.study.fleets import MAX_UNITS

_COLUMNS = columns.COLUMNS | {"fleet": ("equipment_type", "equipment_class", "asset_class")}
#: A unit may finish the move in hand for so long after its stop begins, and clocks differ a little.
GRACE_TICKS = 15 * MINUTE
#: A gap in a record is taken for missing days if chance would leave one so long this rarely.
CHANCE_OF_GAP = 0.001
_MOST_WORKED_THROUGH = 0.1  # of the stops, before the user is told


@dataclass(frozen=True, eq=False)
class Outages:
    """Outages are the stops that fall in the period of a move log, in its ticks."""

    source: str
    #: Each stop has its `fleet`, its `unit` as the move log numbers it or `NONE` if that never names
    #: it, its `name`, whether it was `planned`, its `start` and `end`, and whether it is still `open`
    #: when the move log ends. A unit's stops are in order and never overlap: a repair goes before PM.
    stops: pd.DataFrame
    #: Each fleet has at least so many units, which one of the two logs names.
    counts: dict[str, int]
    #: The log has stops of these fleets, at some time. It says nothing of the others.
    fleets: list[str]
    #: The stop log does not cover these whole days, from the tick `start` to the tick `end`.
    unrecorded: pd.DataFrame


def read_outages(
    table: TableLike,
    options: Input,
    timebase: Timebase,
    work: Mapping[str, FleetWork],
    since: int | None = None,
) -> Outages:
    """Read a stop log, given the `timebase` and the `work` of the move log that it belongs to.

    The period begins with the first move, or else with the tick `since`.
    """
    ticks = np.concatenate([fleet.ticks for fleet in work.values()])
    ticks = ticks if since is None else np.append(ticks, since)
    # The period is whole days, so that it holds every shift with a move.
    first_day, last_day = timebase.times([ticks.min(), ticks.max()]).normalize()
    opens, closes = timebase.ticks([first_day - DAY, last_day + 2 * DAY])
    with open_table(table, _COLUMNS, options, columns.OTHER_HEADERS) as whole:
        sheet, rows = _dated_stops(whole, timebase)
        unrecorded = _unrecorded(sheet, rows, timebase, first_day, last_day)
        all_units = rows[["name", "fleet"]].drop_duplicates().head(3 * MAX_UNITS)
        rows = rows[(rows["start"] < closes) & ~(rows["end"] <= opens)]
        rows = _with_units(sheet, rows, work)
        moves = _moves_by_unit(work)
        rows = _with_open_stops_ended(sheet, rows, moves, closes)
        stops = _without_overlaps(sheet, rows[rows["end"] > opens])
        _question_work_in_stops(sheet, stops, moves)
    stops["open"] &= stops["end"] == closes
    logged = {fleet: units.names for fleet, units in work.items()}
    units = (_unit_for(sheet, name, fleet, logged) for name, fleet in all_units.to_numpy())
    fleets = {unit.fleet for unit in units if unit} | set(stops["fleet"])
    return Outages(
        source=sheet.source,
        stops=stops,
        counts=_counts(stops, work),
        fleets=[fleet for fleet in work if fleet in fleets],
        unrecorded=unrecorded,
    )


def _dated_stops(whole: Sheet, timebase: Timebase) -> tuple[Sheet, pd.DataFrame]:
    """Return the failures and PM, with a `start` and perhaps an `end` in ticks."""
    sheet, kinds, moments = dated_rows(whole)
    if sheet.has_header("level") and sheet.has_header("down"):  # as a timeline writes its outages
        sheet.pass_over(["time", "level"])
    if "end" not in sheet and moments.instants["end"].isna().all():
        raise sheet.refusal(f"has no stop with an end or a duration; {sheet.hint('end')}")
    if moments.states_zone and not timebase.knows_zone:
        sheet.note(
            f"is on {moments.clock} and the move log states no zone, so that was taken to be on it "
            "too; if it is not, name the terminal's zone with --set input.timezone=ZONE"
        )
    ticks = timebase.ticks_of(moments)
    rows = pd.DataFrame(
        {
            "name": sheet.text("unit", blank=True),
            "fleet": sheet.text("fleet", blank=True) if "fleet" in sheet else "",
            "planned": kinds == PM,
            "start": ticks["down"].fillna(ticks["start"]),
            "end": ticks["end"],
        }
    )[kinds.isin([FAILURE, PM])]
    run = sheet.raw("replication") if "replication" in sheet else pd.Series("", kinds.index)
    faults = {
        "replications after the first": run != run.iloc[0],
        "stops without a unit": rows["name"] == "",
        "stops without a start that is a date": rows["start"].isna(),
        "stops whose end is no date": moments.unreadable["end"],
        "stops that end before they start": rows["end"] < rows["start"],
    }
    for what, faulty in faults.items():
        lines = rows.index[faulty[rows.index]]
        sheet.leave_out(lines, what)
        rows = rows.drop(index=lines)
    if rows.empty:
        raise sheet.refusal("has no failure or PM with a unit and a start")
    return sheet, rows


def missing_days(times: pd.DatetimeIndex, days: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """Return those of the `days` that lie in a gap between the `times` too long to be chance.

    Events are taken to come at random, at their rate on the days that have any. If they come in
    clusters, as stops do in working hours, that rate is too high, so a single day is never enough
    unless a typical day has dozens.
    """
    recorded = times.normalize().unique().sort_values()
    if recorded.empty:
        return days
    usual_step = max(np.median(np.diff(recorded) / DAY), 1) if len(recorded) > 1 else np.inf
    # Half the rate allows for clusters.
    rate = len(times) / len(recorded) / usual_step / 2
    run = recorded.searchsorted(days, side="right")
    empty = ~days.isin(recorded)
    lengths = np.bincount(run, weights=empty)[run]
    return days[empty & (lengths * rate > math.log(len(days) / CHANCE_OF_GAP))]


def spans_of(days: pd.DatetimeIndex, timebase: Timebase) -> pd.DataFrame:
    """Return each run of days as the tick at its `start` and the tick at its `end`."""
    return merged(pd.DataFrame({"start": timebase.ticks(days), "end": timebase.ticks(days + DAY)}))


def listed_days(spans: pd.DataFrame, timebase: Timebase) -> str:
    """List runs of whole days, as in ``2025-03-04, 2025-03-10 to 2025-03-12``."""
    firsts, lasts = timebase.times(spans["start"]).date, timebase.times(spans["end"] - 1).date
    return listing((a if a == b else f"{a} to {b}" for a, b in zip(firsts, lasts, strict=True)), 5)


def _unrecorded(
    sheet: Sheet, rows: pd.DataFrame, timebase: Timebase, first: pd.Timestamp, last: pd.Timestamp
) -> pd.DataFrame:
    starts = timebase.times(rows["start"].astype(np.int64))
    latest = timebase.times([int(rows[["start", "end"]].max().max())])[0]
    if starts.min() >= last + DAY or latest < first:
        raise sheet.refusal(
            f"has stops from {starts.min():%Y-%m-%d} to {latest:%Y-%m-%d}, expected some in the "
            f"period of the moves, {first:%Y-%m-%d} to {last:%Y-%m-%d}"
        )
    spans = spans_of(missing_days(starts, pd.date_range(first, last)), timebase)
    if len(spans):
        sheet.note(
            f"has no stop on {listed_days(spans, timebase)}, which is too long to be chance, so "
            "those days were taken as missing from it, and not as days without stops"
        )
    return spans


def _with_units(sheet: Sheet, rows: pd.DataFrame, work: Mapping[str, FleetWork]) -> pd.DataFrame:
    """Give each stop the fleet, number and name that its unit has in the move log."""
    logged = {fleet: units.names for fleet, units in work.items()}
    pairs = list(zip(rows["name"], rows["fleet"], strict=True))
    if len(set(pairs)) > 3 * MAX_UNITS:
        raise sheet.refusal(
            f"names {len(set(pairs)):,} units, beyond the limit of {3 * MAX_UNITS:,}"
        )
    found = {pair: _unit_for(sheet, *pair, logged) for pair in dict.fromkeys(pairs)}
    advice = "give a unit's name in the move log with --set input.equipment.NAME=OTHER"
    if pairs and not any(found.values()):
        raise sheet.refusal(
            f"found the units {listing(quoted(name) for name, _ in found)}, expected some of the "
            f"move log's, such as {listing(n for names in logged.values() for n in names[:2])}; {advice}"
        )
    renamed = [
        f"{quoted(name)} as {unit.name}"
        for (name, _), unit in sorted(found.items(), key=lambda item: spelling(item[0][0])[1])
        if unit and unit.name and spelling(name) != spelling(unit.name)
    ]
    if renamed:
        sheet.note(f"units were matched to the move log's, such as {listing(renamed, 4)}")
    if unknown := [quoted(name) for (name, _), unit in found.items() if not unit]:
        sheet.note(
            f"the stops of {listing(unknown)} were left out, as no fleet is known for them; {advice}"
        )
    if idle := [quoted(n) for (n, _), u in found.items() if u and not u.name and logged[u.fleet]]:
        sheet.note(
            f"no move is by {listing(idle)}, whose stops count only for their fleets; {advice}"
        )

    spelled: dict[object, str] = {}
    described = {
        (name, fleet): (unit.fleet, logged[unit.fleet].index(unit.name), unit.name)
        if unit.name
        else (unit.fleet, NONE, spelled.setdefault((unit.fleet, spelling(name)), name))
        for (name, fleet), unit in found.items()
        if unit
    }
    rows = rows[np.array([pair in described for pair in pairs], bool)]
    known = [described[pair] for pair in pairs if pair in described]
    units = pd.DataFrame(known, rows.index, ["fleet", "unit", "name"]).astype({"unit": np.int64})
    return units.join(rows[["planned", "start", "end"]])


def _unit_for(sheet: Sheet, name: str, fleet: str, logged: Mapping[str, list[str]]) -> Unit | None:
    declared = find(name, sheet.options.equipment)
    if declared is None:
        unit = match_unit(name, fleet_of(fleet), logged)
        # A forklift 3 is not crane 3, though the column of units has only the number.
        return None if fleet and not fleet_of(fleet) and not spelling(name)[0] else unit
    wanted = sheet.options.equipment[declared]
    unit = match_unit(wanted, "", logged) if wanted else None
    if wanted and not unit:
        names = [other for names in logged.values() for other in names]
        raise InputError(
            f"input.equipment: found {quoted(wanted)} for {quoted(name)}; {suggestion(wanted, names)}"
        )
    return unit


def _moves_by_unit(work: Mapping[str, FleetWork]) -> dict[tuple[str, int], Ints]:
    """Return the ticks of each unit's moves in order."""
    moves: dict[tuple[str, int], Ints] = {}
    for fleet, (names, units, ticks) in work.items():
        order = np.argsort(units.astype(np.int16), kind="stable")
        parts = np.split(ticks[order], np.searchsorted(units[order], range(1, len(names))))
        moves |= {(fleet, unit): np.sort(part) for unit, part in enumerate(parts)}
    return moves


def _next_moves(
    stops: pd.DataFrame, moves: Mapping[tuple[str, int], Ints], skip: int = 0
) -> pd.Series:
    """Return the tick of each unit's first move well after its stop began, once `skip` have passed."""
    following = pd.Series(np.inf, stops.index)
    for (fleet, unit), of_unit in stops.groupby(["fleet", "unit"]):
        ticks = np.append(moves.get((str(fleet), int(str(unit))), []), np.inf)
        places = np.searchsorted(ticks, of_unit["start"] + GRACE_TICKS) + skip
        following[of_unit.index] = ticks[np.minimum(places, len(ticks) - 1)]
    return following


def _with_open_stops_ended(
    sheet: Sheet, rows: pd.DataFrame, moves: Mapping[tuple[str, int], Ints], closes: int
) -> pd.DataFrame:
    is_open = rows["end"].isna()
    back_at_work = _next_moves(rows[is_open], moves)
    if len(lines := back_at_work.index[np.isfinite(back_at_work)]):
        sheet.note(f"a stop without an end was ended at its unit's next move, on {on_lines(lines)}")
    if len(lines := back_at_work.index[np.isinf(back_at_work)]):
        sheet.note(
            f"a stop without an end is still going on, as no move follows it, on {on_lines(lines)}"
        )
    rows = rows.assign(end=rows["end"].fillna(back_at_work.clip(upper=closes)), open=is_open)
    return rows.astype({"start": np.int64, "end": np.int64})


def _without_overlaps(sheet: Sheet, rows: pd.DataFrame) -> pd.DataFrame:
    """Join a unit's stops that overlap. Where a repair and PM do, that time is the repair's."""
    keys, rows = ["fleet", "unit", "name"], rows.sort_values(["fleet", "name", "start"])
    up_since = rows.groupby(keys)["end"].cummax().groupby([rows[key] for key in keys]).shift()
    if len(lines := rows.index[rows["start"] < up_since].sort_values()):
        sheet.note(f"stops of one unit that overlap count once, on {on_lines(lines)}")

    # Between two of a unit's starts and ends, count the repairs and the PM that are under way.
    edges = pd.concat(
        rows[keys].assign(
            start=rows[edge],
            repairs=sign * ~rows["planned"],
            pm=sign * rows["planned"],
            open=sign * rows["open"],
        )
        for edge, sign in (("start", 1), ("end", -1))
    )
    counts = edges.groupby([*keys, "start"]).sum().cumsum().reset_index()
    state = np.select([counts["repairs"] > 0, counts["pm"] > 0], [2, 1], 0)
    counts["end"] = counts["start"].shift(-1, fill_value=0)
    pieces = counts.assign(planned=state == 1, open=counts["open"] > 0)
    stops = pieces[state > 0].groupby(np.cumsum(np.diff(state, prepend=0) != 0)[state > 0])
    firsts = dict.fromkeys([*keys, "planned", "start"], "first")
    return stops.agg(firsts | {"end": "last", "open": "last"}).reset_index(drop=True)


def _question_work_in_stops(
    sheet: Sheet, stops: pd.DataFrame, moves: Mapping[tuple[str, int], Ints]
) -> None:
    """Units that work through their stops betray two clocks, or names that were matched wrongly."""
    long = stops[(stops["unit"] != NONE) & (stops["end"] - stops["start"] > 3 * GRACE_TICKS)]
    worked = _next_moves(long, moves, skip=1) < long["end"] - GRACE_TICKS
    if worked.sum() > max(_MOST_WORKED_THROUGH * len(long), 1):
        sheet.note(
            f"in {worked.sum():,} of {len(long):,} longer stops the move log has the unit at work, "
            f"as with {listing(long['name'][worked].unique(), 3)}; check that both files are on "
            "one clock, and that their units are matched rightly"
        )


def _counts(stops: pd.DataFrame, work: Mapping[str, FleetWork]) -> dict[str, int]:
    counts = {}
    for fleet, units in work.items():
        of_fleet = stops[stops["fleet"] == fleet]
        unmatched = of_fleet["name"][of_fleet["unit"] == NONE].nunique()
        # If no name of a fleet matches, the two logs number the same units differently.
        further = (of_fleet["unit"] != NONE).any()
        counts[fleet] = (
            len(units.names) + unmatched if further else max(len(units.names), unmatched)
        )
    return counts
