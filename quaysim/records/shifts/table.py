"""The table of real shifts has a timeline's columns, with their meanings, and is empty where records are."""

from typing import Any

import numpy as np
import pandas as pd

from quaysim.base.arrays import Floats, Mask
from quaysim.records.shifts.analysis import Analysis
from quaysim.records.shifts.hours import CAUSES
from quaysim.records.shifts.joining import Records
from quaysim.records.shifts.spans import count_at, spans, ticks_between
from quaysim.sim.clock import HOUR, ticks
from quaysim.sim.script import NONE, Kind
from quaysim.sim.timeline.diary import Period, day_or_night
from quaysim.sim.timeline.harbour import Situation
from quaysim.sim.timeline.tables import block_hours
from quaysim.terminal import nodes
from quaysim.terminal.study.changes import is_changed
from quaysim.terminal.study.schema import Study
from quaysim.terminal.weather.record import MEASUREMENT_COLUMNS
from quaysim.terminal.windows import derived_codes, state_codes, value_column

#: Blocks count from this Monday, so that those of one month's table go on in the next one's.
_FIRST_BLOCK = pd.Timestamp("1970-01-05")
_COUNTS = (*Situation._fields, "moves", "containers_arrived")


def column_names(study: Study, records: Records) -> list[str]:
    """Return the columns of a timeline's shifts in their order, with the study's factors."""
    record = records.skies.record
    return [
        *("replication", "start", "block", "hours", *Situation._fields),
        *study.states,
        *map(value_column, nodes.MEASURED),
        "moves",
        *(MEASUREMENT_COLUMNS[node] for node in nodes.WEATHER if record and node in record.codes),
        *("containers_arrived", "worked_share", "moves_possible", "lost_crane_hours"),
        *("vessel_wait_hours", "crew_wait_hours"),
    ]


def own_nodes(study: Study, records: Records) -> list[str]:
    """Return the nodes that a user's own columns may give, because no record does."""
    recorded = [node for node in nodes.WEATHER if records.skies.spells[node].notna().any()]
    conditions = [*study.roots, *(node for node in study.states if node.endswith("_operators"))]
    return [node for node in conditions if node not in recorded]


def declared_roots(study: Study) -> dict[str, str]:
    """Return the roots that the user's study holds fixed. The default study's are only assumed."""
    given = study.timeline.given
    return {
        n: s
        for n, s in given.items()
        if n in study.states and is_changed(study, f"timeline.given.{n}")
    }


def shifts_table(analysis: Analysis) -> pd.DataFrame:
    records, study = analysis.records, analysis.study
    starts = records.timebase.times(records.edges[:-1])
    values = pd.DataFrame({**_availabilities(analysis), **_work(analysis), **_traffic(analysis)})
    values = values.join(_median_weather(records))
    codes = _codes(analysis, starts, values)
    table = pd.DataFrame(
        {
            "replication": 1,
            "start": starts,
            "block": (starts - _FIRST_BLOCK) // pd.Timedelta(hours=block_hours(study)),
            "hours": np.diff(records.edges) / HOUR,
            **{
                node: pd.Categorical.from_codes(
                    codes[node].fillna(NONE).astype(int), pd.Index(names)
                )
                for node, names in study.states.items()
            },
        }
    )
    table = table.join(values.drop(columns=list(nodes.WEATHER))).reindex(
        columns=column_names(study, records)
    )
    others = analysis.own.drop(columns=list(study.states), errors="ignore")
    return table.astype(dict.fromkeys(_COUNTS, "Int64")).join(others)


def _touches(gaps: pd.DataFrame, records: Records) -> Mask:
    return ticks_between(gaps, records.edges) > 0


def _availabilities(analysis: Analysis) -> dict[str, Floats]:
    records, columns = analysis.records, {}
    for fleet in records.outages.fleets if records.outages else ():
        stops, edges = records.stops(fleet), records.edges
        down = ticks_between(stops, edges) / (np.diff(edges) * float(analysis.counts[fleet]))
        unknown = _touches(records.outages.unrecorded, records) if records.outages else True
        columns[value_column(f"{fleet}_availability")] = np.where(unknown, np.nan, 1 - down)
        columns[f"{fleet}_down"] = np.where(unknown, np.nan, count_at(stops, edges[:-1]))
    return columns


def _work(analysis: Analysis) -> dict[str, pd.Series]:
    """Measure the delays as a timeline does, over the time in which cranes had a vessel."""
    records, pace, hours = analysis.records, analysis.pace, analysis.hours
    lengths = np.diff(records.edges)
    possible = pace.reference_rate * hours["worked"] / analysis.slowness[hours["visit"]]
    sums = (
        hours.assign(possible=possible)
        .groupby("shift")
        .sum()
        .reindex(range(len(lengths)), fill_value=0)
    )
    worked = sums["worked"].where(sums["worked"] > 0)

    boxes = records.log.boxes.where(records.log.boxes.kind != Kind.LANDSIDE)
    aboard = (boxes.kind == Kind.LOAD) & (boxes.at_quay != NONE)
    done = np.where(aboard | (boxes.at_stack == NONE), boxes.at_quay, boxes.at_stack)
    moves = pd.Series(np.bincount(records.shift_of(done), minlength=len(lengths)))

    # A crane's wait for vehicles is charged to it only as far as the empty side is to blame.
    road, held = (
        analysis.vehicles["road"],
        (analysis.vehicles["yard"] - pace.vehicles_held).clip(lower=0),
    )
    waits, slow = sums["vehicles"] + sums["yard"], sums["slow"].clip(lower=0)
    has_legs = analysis.vehicles["is_told"] & (moves > 0)
    blame = (road / (road + held)).where(has_legs, sums["vehicles"] / waits).fillna(0)
    beyond_usual = (waits + slow - pace.cranes_holding * worked).clip(lower=0)
    charged = (beyond_usual * (waits * blame + slow) / (waits + slow)).fillna(0)
    stopped = sums[list(CAUSES)].drop(columns=["vehicles", "yard", "slow"]).sum(axis="columns")
    stopped -= (-sums["slow"]).clip(
        0, sums["weather"]
    )  # The weather cost this shift less than others.
    is_told = analysis.vehicles["is_told"] & pace.is_studys & bool(records.log.names["vehicle"])
    is_whole = ticks_between(analysis.unlogged, records.edges) < lengths / 20
    delays = {
        "qc_delay": (stopped + charged) / worked,
        "ht_delay_loaded": held.where(is_told & is_whole & worked.notna()),
        "total_delay": 1 - moves / sums["possible"].where(worked.notna()),
    }
    columns = {
        **{value_column(node): delay.clip(0, 1) for node, delay in delays.items()},
        "moves": moves,
        "worked_share": sums["worked"] / (analysis.counts["qc"] * lengths / HOUR),
        "moves_possible": sums["possible"],
        "lost_crane_hours": (sums["worked"] - sums["plain"]).clip(lower=0),
    }
    is_logged = is_whole | worked.notna()
    return {name: column.where(is_logged) for name, column in columns.items()}


def stays_of(analysis: Analysis) -> pd.DataFrame:
    """Return the listed calls. One without a departure left after its last lift, if that was its last."""
    assert analysis.records.berthings
    calls, visits = analysis.records.berthings.calls, analysis.visits
    logged = visits.groupby("listed").agg({"last": "max", "moves": "sum"}).reindex(calls.index)
    left = logged["last"] + ticks(analysis.study.timeline.after_lifts_hours)
    is_done = logged["moves"] >= calls["containers"] + calls["loads"]
    # No vessel with moves left lies untouched for days while cranes work on others.
    latest = (
        pd.Series(np.fmax(left, calls["berthed"]))
        .clip(upper=analysis.records.edges[-1])
        .astype(np.int64)
    )
    lifts_since = len(analysis.lifts) - np.sort(analysis.lifts["tick"]).searchsorted(
        latest + 48 * HOUR
    )
    departed = calls["departed"].fillna(latest.where(is_done | (lifts_since > 0)))
    return calls.assign(departed=departed.fillna(np.inf))


def _traffic(analysis: Analysis) -> dict[str, Any]:
    """Return what the list of calls tells. Without arrivals apart from berthings, it shows no queue."""
    records = analysis.records
    if not records.berthings:
        return {}
    calls, edges = stays_of(analysis), records.edges
    arrived, berthed, departed = (
        calls[name].clip(upper=edges[-1] + 1) for name in ("arrived", "berthed", "departed")
    )
    columns: dict[str, Any] = {"berths_occupied": count_at(spans(berthed, departed), edges[:-1])}
    if records.berthings.has_waits:
        sizes, waits = calls["containers"] + calls["loads"], spans(arrived, berthed)
        columns |= {
            "vessels_waiting": count_at(waits, edges[:-1]),
            "vessel_wait_hours": ticks_between(waits, edges) / HOUR,
            "containers_arrived": np.histogram(arrived, edges - 0.5, weights=sizes)[0],
            "containers_waiting": _backlog(analysis, calls.assign(departed=departed)),
        }
    unknown = _touches(records.berthings.unrecorded, records)
    return {name: np.where(unknown, np.nan, column) for name, column in columns.items()}


def _backlog(analysis: Analysis, calls: pd.DataFrame) -> Floats:
    """Return the moves that are left as each shift begins, for the vessels that are in port then."""
    starts, lifts = analysis.records.edges[:-1], analysis.lifts
    ticks_by_call: dict[Any, Any] = dict(
        list(lifts["tick"].groupby(analysis.visits["listed"].to_numpy()[lifts["visit"]]))
    )
    backlog = np.zeros(len(starts))
    for call, row in calls.iterrows():
        in_port = slice(*np.searchsorted(starts, [row["arrived"], row["departed"]], side="right"))
        done = np.sort(ticks_by_call.get(call, ())).searchsorted(starts[in_port])
        backlog[in_port] += np.maximum(row["containers"] + row["loads"] - done, 0)
        # The moves that it had outside the log are not known.
        stay = np.array([min(row["berthed"], row["departed"]), row["departed"]], np.int64)
        unlogged = analysis.unlogged.iloc[:-1]
        if stay[0] < stay[1] and ticks_between(unlogged, stay)[0] > HOUR:
            backlog[in_port] = np.nan
    return backlog


def _codes(analysis: Analysis, starts: pd.DatetimeIndex, values: pd.DataFrame) -> pd.DataFrame:
    """Return the index of each node's state in each shift, or NaN."""
    study = analysis.study
    codes = values.reindex(columns=list(study.states))
    if "shift" in codes:
        on_the_clock = Period(
            starts[0], int(analysis.records.edges[-1] - analysis.records.edges[0])
        )
        codes["shift"] = day_or_night(study, on_the_clock, on_the_clock.ticks_of(starts))
    for node, state in declared_roots(study).items():
        codes[node] = codes[node].fillna(study.states[node].index(state))
    for node in analysis.own.columns.intersection(codes.columns):
        own = analysis.own[node].map({state: at for at, state in enumerate(study.states[node])})
        codes[node] = own.astype(float).fillna(codes[node])
    for node in nodes.MEASURED:
        if (value := values.get(value_column(node))) is not None:
            codes[node] = pd.Series(state_codes(study, node, value.to_numpy())).where(value.notna())

    # A node that follows from others is known if it is the same at their best and at their worst.
    at_best = _following(study, codes.fillna(0))
    at_worst = _following(study, codes.fillna({n: len(s) - 1 for n, s in study.states.items()}))
    return codes.assign(**{str(n): c for n, c in at_best.where(at_best == at_worst).items()})


def _following(study: Study, known: pd.DataFrame) -> pd.DataFrame:
    codes = {str(node): column.to_numpy(np.int64) for node, column in known.items()}
    return pd.DataFrame(derived_codes(study, codes))


def _median_weather(records: Records) -> pd.DataFrame:
    """Return each shift's states and measurements in its median hour, if half of its hours are recorded.

    Of two middle hours, the worse counts.
    """
    hours = np.union1d(records.edges[:-1], np.arange(records.edges[0], records.edges[-1], HOUR))
    shifts, states = records.shift_of(hours), records.skies.at(hours)
    medians = states.groupby(shifts).median().apply(np.ceil)
    if records.skies.record:
        _, measured = records.skies.record.at(records.timebase.times(hours))
        for node, values in measured.items():
            worse: Any = "lower" if node == "visibility" else "higher"
            states[MEASUREMENT_COLUMNS[str(node)]] = values.to_numpy()
            medians[MEASUREMENT_COLUMNS[str(node)]] = values.groupby(shifts).quantile(0.5, worse)
    return medians.where(states.notna().groupby(shifts).mean() >= 0.5)
