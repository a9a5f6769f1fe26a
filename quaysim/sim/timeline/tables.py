"""These functions turn a run's records into tables of calls, shifts, windows, outages and moves."""

import dataclasses
import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from quaysim.base.arrays import Floats, Ints
from quaysim.sim.clock import HOUR, ticks
from quaysim.sim.script import HT, NONE, QC, YC, Activity, Kind, Ledger, Moves
from quaysim.sim.timeline.delays import causes_in
from quaysim.sim.timeline.harbour import Situation, Visit
from quaysim.sim.timeline.meter import (
    CLOSED,
    FOR_PARTS,
    HALF_POWER,
    NO_POWER,
    VEHICLES,
    VESSELS,
    YARD,
    Reading,
    between,
)
from quaysim.sim.timeline.run import Run, ShiftChange
from quaysim.sim.timeline.setting import Setting
from quaysim.sim.timeline.workshop import WARNING_LEVELS, Outage
from quaysim.sim.windows.measures import Reference, measure
from quaysim.terminal import nodes
from quaysim.terminal.calls import unit_names
from quaysim.terminal.study.schema import Study
from quaysim.terminal.windows import value_column, windows_table

#: A block of correlated windows lasts this long, or twice the slowest condition's persistence.
SHORTEST_BLOCK_HOURS = 14 * 24
#: A call's row shows these conditions, as it found them on arrival.
FOUND_CONDITIONS = (*nodes.WEATHER, "busyness", "storage", "shift", "strike")

_EVENTS = pd.Index(["end", "failure", "pm", "start"])


def calls_table(run: Run, visits: Sequence[Visit], delays: Floats) -> pd.DataFrame:
    fields = [(v.call - run.first_call, v.arrived, v.berth, v.berthed, v.departed) for v in visits]
    number, arrived, berth, berthed, departed = np.array(fields, dtype=float).reshape(-1, 5).T
    listed = run.calls.iloc[number.astype(int)].reset_index(drop=True)
    arrivals = np.array([visit.arrived for visit in visits], np.int64)
    found = run.conditions_at(arrivals)
    columns = {
        "call": number.astype(np.int64) + 1,
        **listed,
        **_situations([visit.found for visit in visits]),
        **{
            node: states(nodes.STATES[node], found[node])
            for node in filter(found.__contains__, FOUND_CONDITIONS)
        },
        **run.diary.measurements_at(arrivals),
        "berth": pd.array(berth + 1, dtype="Int64"),
        "berthed": run.period.times(berthed),
        "departed": run.period.times(departed),
        "wait_hours": (berthed - arrived) / HOUR,
        "discharge_hours": (departed - berthed) / HOUR,
        "delay_hours": delays.sum(axis=1),
        **{
            f"delay_{cause}_hours": delays[:, at] for at, cause in enumerate(causes_in(run.setting))
        },
    }
    return table_of(run, columns)


def shift_tables(run: Run, changes: Sequence[ShiftChange]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return every shift between these changes, and those of them that are windows."""
    study, edges = run.study, np.array([change.tick for change in changes])
    opened, length = edges[:-1], np.diff(edges)
    passed = between([change.reading for change in changes])
    worked, possible, moves, values = measure_shifts(run.setting, passed, length)
    codes = run.conditions_by_shift(edges)
    table = windows_table(study, codes, values, np.ones(len(opened)), moves)
    table = table.assign(**run.diary.measurements_by_shift(opened // ticks(study.run.window_hours)))
    for level in _levels_off_plan(run) if "pm_minor" in table else ():
        table.loc[:, f"pm_{level}"] = np.nan  # The network has no state for these.

    block = ticks(block_hours(study))
    earlier = (run.replication - 1) * math.ceil(run.period.ticks / block)
    when = {"start": run.period.times(opened), "block": earlier + opened // block}
    since = np.array([change.full_since for change in changes[1:]], dtype=float)
    full = (since <= opened - ticks(study.run.warmup_hours)) & (passed.moved[:, Kind.LOAD] == 0)
    full &= (length == ticks(study.run.window_hours)) & (passed.waited[:, CLOSED] == 0)
    full &= ~passed.waited[:, [NO_POWER, HALF_POWER]].any(axis=1)
    windows = table_of(run, {**table, **when})[full].reset_index(drop=True)

    delays = [*nodes.DELAYS, *map(value_column, nodes.DELAYS)]
    shifts: dict[Any, Any] = {
        **when,
        "hours": length / HOUR,
        **_situations([change.found for change in changes[:-1]]),
        **{name: table[name] for name in table if name != "weight"},
        **{name: table[name].where(worked > 0) for name in delays},
        "containers_arrived": np.diff([change.offered for change in changes]),
        "worked_share": worked,
        "moves_possible": possible * run.setting.reference.moves,
        "lost_crane_hours": lost_crane_ticks(passed) / HOUR,
        "vessel_wait_hours": passed.waited[:, VESSELS] / HOUR,
        "crew_wait_hours": passed.waited[:, :VESSELS].sum(axis=1) / HOUR,
    }
    if run.setting.has_closures:
        shifts["closed_hours"] = passed.waited[:, CLOSED] / HOUR
    if run.workshop.stores:
        shifts["part_wait_hours"] = passed.waited[:, FOR_PARTS : FOR_PARTS + 3].sum(axis=1) / HOUR
    if study.timeline.power_supply:
        shifts["no_power_hours"] = passed.waited[:, NO_POWER] / HOUR
        shifts["half_power_hours"] = passed.waited[:, HALF_POWER] / HOUR
    return table_of(run, shifts), windows


class ShiftMeasures(NamedTuple):
    worked: Floats  # The quay cranes had a vessel for this share of their time.
    possible: Floats  # That time was enough for this share of the reference window's moves.
    moves: Ints
    values: dict[str, Floats]  # Each measured node has this value.


def measure_shifts(setting: Setting, passed: Reading, length: Ints) -> ShiftMeasures:
    """Measure shifts that last so many ticks, from what happened in each."""
    study = setting.study
    worked, moves = passed.engaged.sum(axis=1) / (length * study.qc.count), passed.moved.sum(axis=1)
    possible = (worked * length + passed.hastened / study.qc.count) / ticks(study.run.window_hours)
    values = _values(setting.reference, passed, moves, possible)
    return ShiftMeasures(worked, possible, moves, values)


def block_hours(study: Study) -> float:
    """Return the length of a block of correlated shifts."""
    slowest = max(study.timeline.persistence_hours.model_dump().values())
    return float(min(max(SHORTEST_BLOCK_HOURS, 2 * slowest), 1e6))


def lost_crane_ticks(passed: Reading) -> Floats:
    """Return the time of quay cranes with a vessel, less their plain lifts and their pauses."""
    plain = passed.engaged[..., Activity.LIFTING] + passed.engaged[..., Activity.PAUSED]
    lost = passed.engaged.sum(axis=-1) - plain + passed.slowed[..., :VEHICLES].sum(axis=-1)
    return np.where(passed.engaged.any(axis=-1), lost, 0.0)


def _values(
    reference: Reference, passed: Reading, moves: Ints, possible: Floats
) -> dict[str, Floats]:
    """Measure shifts as windows, but the quay's delays only over the time that it had vessels."""
    time = passed.fleets
    slowed = [passed.slowed[:, :VEHICLES].sum(axis=1), *passed.slowed[:, [VEHICLES, YARD]].T]
    working = [
        time[:, QC, Activity.LIFTING],
        time[:, HT, Activity.LOADED] + time[:, HT, Activity.EMPTY],
        time[:, YC, Activity.LIFTING] + time[:, YC, Activity.LANDSIDE],
    ]
    speed = 1 - np.column_stack(slowed) / np.maximum(np.column_stack(working), 1)
    fair_weather_empty = np.maximum(time[:, HT, Activity.EMPTY] * speed[:, HT], 1)
    congestion = 1 / np.maximum(1 - passed.congested / fair_weather_empty, 1e-9)
    whole = measure(Ledger(time, moves), reference, speed, congestion)
    time[possible > 0, QC] = passed.engaged[possible > 0]
    scaled: Any = moves / np.where(possible > 0, possible, 1.0)
    engaged = measure(Ledger(time, scaled), reference, speed, congestion)
    return whole | {node: engaged[node] for node in nodes.DELAYS}


def _levels_off_plan(run: Run) -> set[str]:
    """Return the levels of PM in which some units depart from the study's plan."""
    group_plans = (kind.own_plan for fleet in run.study.fleets.values() for kind in fleet.kinds)
    return set(itertools.chain(*run.study.timeline.pm_operating_hours.values(), *group_plans))


def outages_table(run: Run, outages: Sequence[Outage]) -> pd.DataFrame:
    log = {f.name: [getattr(row, f.name) for row in outages] for f in dataclasses.fields(Outage)}
    units, moments = np.array(log["unit"], dtype=np.int64), ["down", "start", "end"]
    levels = [*nodes.PM_LEVELS, "planned", "year"]
    if any(fleet.warning.given for fleet in run.study.fleets.values()):
        levels += WARNING_LEVELS
        moments.append("warned")
    if run.workshop.stores:
        moments.append("part_ready")
    columns = {
        "fleet": states(nodes.FLEETS, run.plant.fleets[units]),
        "unit": states(unit_names(run.study), units),
        "time": np.array(log["time"], dtype=float),
        "event": pd.Categorical(log["event"], _EVENTS),
        "level": pd.Categorical(log["level"], pd.Index(levels)),
        **{moment: run.period.times(log[moment]) for moment in moments},
    }
    return table_of(run, columns)


def moves_table(run: Run, moves: Moves) -> pd.DataFrame:
    names = unit_names(run.study)
    columns = {
        "call": pd.arrays.IntegerArray(moves["call"] - run.first_call + 1, moves["call"] == NONE),
        "kind": states([kind.name.lower() for kind in Kind], moves["kind"]),
        **{role: states(names, moves[role]) for role in ("quay_crane", "vehicle", "yard_crane")},
        "rehandles": moves["rehandles"],
    }
    for step in ("picked", "loaded", "at_yard", "stacked"):
        moments = np.where(moves[step] == NONE, np.nan, moves[step] + run.site.start)
        columns[step] = run.period.times(moments)
    return table_of(run, columns)


def table_of(run: Run, columns: Mapping[Any, Any]) -> pd.DataFrame:
    """Return a table of these columns, after one with the run's replication."""
    rows = len(next(iter(columns.values())))
    return pd.DataFrame({"replication": np.full(rows, run.replication), **columns}, copy=False)


def _situations(found: Sequence[Situation]) -> dict[str, Ints]:
    columns = np.array(found, dtype=np.int64).reshape(-1, len(Situation._fields)).T
    return dict(zip(Situation._fields, columns, strict=True))


def states(names: Sequence[str], codes: Ints) -> "pd.Categorical[str]":
    return pd.Categorical.from_codes(codes, pd.Index(names), validate=False)
