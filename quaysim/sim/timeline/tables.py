"""A finished run as tables: calls, windows, outages and moves."""

import dataclasses
from collections.abc import Sequence

import numpy as np
import pandas as pd

from quaysim.sim.clock import HOUR, ticks
from quaysim.sim.measures import Reference, measure
from quaysim.sim.script import HT, QC, Activity, Ledger
from quaysim.sim.terminal import Container
from quaysim.sim.timeline.harbour import CAUSES
from quaysim.sim.timeline.run import Run
from quaysim.sim.timeline.upkeep import Outage
from quaysim.terminal import nodes
from quaysim.terminal.calls import unit_names
from quaysim.terminal.windows import windows_table

#: A block of correlated windows lasts this long, or twice the slowest condition's persistence.
SHORTEST_BLOCK_HOURS = 14 * 24


def calls_table(run: Run) -> pd.DataFrame:
    harbour, delays = run.harbour, run.harbour.delays
    table = run.calls.reset_index(drop=True)
    table.insert(0, "call", np.arange(1, len(table) + 1))
    berthed = run.period.times(harbour.berthed)
    return table.assign(
        berth=pd.array(harbour.berth, dtype="Int64"),
        berthed=berthed,
        departed=run.period.times(harbour.departed),
        wait_hours=(berthed - table["arrival"]).dt.total_seconds() / 3600,
        discharge_hours=(harbour.departed - harbour.berthed) / HOUR,
        delay_hours=delays.sum(axis=1),
        **{f"delay_{cause}_hours": delays[:, at] for at, cause in enumerate(CAUSES)},
    )


def windows_of(run: Run, reference: Reference) -> pd.DataFrame:
    study, readings = run.study, list(run.windows.values())
    shifts = np.array(list(run.windows), dtype=np.int64)
    time = np.array([reading.fleets for reading in readings], dtype=np.int64).reshape(
        -1, 3, len(Activity)
    )
    ledger = Ledger(time, np.array([reading.moves for reading in readings], dtype=np.int64))
    slowed = np.array([reading.slowed.sum() for reading in readings])
    congested = np.array([reading.congested for reading in readings])
    speed = 1 - slowed / np.maximum(time[:, QC, Activity.LIFTING], 1)
    congestion = 1 / (1 - congested / np.maximum(time[:, HT, Activity.EMPTY], 1))
    values = measure(ledger, reference, speed, congestion)

    # Replayed weather changes by the hour, so a window has the state of its median hour.
    spells = pd.DataFrame(run.diary.codes, copy=False).groupby(run.diary.shift)
    codes = {
        str(node): np.ceil(column.to_numpy()[shifts]).astype(np.int64)
        for node, column in spells.median().items()
    }
    table = windows_table(study, codes, values, np.ones(len(shifts)), ledger.moves)
    for levels in study.timeline.pm_operating_hours.values() if "pm_minor" in table else ():
        for level in levels:  # the network has no state for PM by use
            table.loc[:, f"pm_{level}"] = np.nan
    opened = shifts * ticks(study.run.window_hours)
    slowest = max(study.timeline.persistence_hours.model_dump().values())
    block = opened / HOUR // max(SHORTEST_BLOCK_HOURS, 2 * slowest)
    return table.assign(start=run.period.times(opened), block=block.astype(np.int64))


def outages_table(run: Run) -> pd.DataFrame:
    log = _columns(run.workshop.log, Outage)
    fleets = np.repeat(np.arange(3), [fleet.count for fleet in run.study.fleets.values()])
    table = log.assign(
        unit=_units(run, log["unit"]),
        event=log["event"].astype("category"),
        level=pd.Categorical(log["level"], [*nodes.PM_LEVELS, "planned", "year"]),
        **{moment: run.period.times(log[moment]) for moment in ("down", "start", "end")},
    )
    fleet = pd.Categorical.from_codes(fleets[log["unit"]], pd.Index(nodes.FLEETS))
    return table.assign(fleet=fleet)[["fleet", *log.columns]]


def moves_table(run: Run, moves: Sequence[Container]) -> pd.DataFrame:
    log = _columns(moves, Container).astype("int64")
    return pd.DataFrame(
        {
            "call": log["call"] + 1,
            **{role: _units(run, log[role]) for role in ("quay_crane", "vehicle", "yard_crane")},
            "rehandles": log["rehandles"],
            **{
                step: run.period.times(log[step])
                for step in ("picked", "loaded", "at_yard", "stacked")
            },
        }
    )


def _columns(records: Sequence[object], kind: type) -> pd.DataFrame:
    names = [field.name for field in dataclasses.fields(kind)]
    return pd.DataFrame({name: [getattr(record, name) for record in records] for name in names})


def _units(run: Run, numbers: pd.Series) -> "pd.Categorical[str]":
    return pd.Categorical.from_codes(numbers, pd.Index(unit_names(run.study)))
