"""A roster says who was on duty when, and for what work. It is all that a replay is told of a log."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from quaysim.base.arrays import Floats, Ints
from quaysim.records.moves.boxes import Boxes
from quaysim.records.moves.measures import BREAK_MINUTES, PAIR_MINUTES, gaps, legs
from quaysim.sim.clock import MINUTE
from quaysim.sim.script import NONE, QC, YC, Kind

#: Duty begins and ends on a grid of so many minutes.
GRID_MINUTES = 5

_LIFT_MINUTES, _DEFAULT_LEG_MINUTES = 2, 7  # These serve only to set the ends of a spell.
_YARD_BREAK_MINUTES = 60  # A yard crane has few vessel moves, so only a long gap ends its spell.
_VOTING_MOVES = 9  # A crane's kind of work is that of most of so many moves in a row.


class Roster(NamedTuple):
    """Each fleet has its spells of duty: the `unit`, the minutes `start` and `end`, and the `kind`."""

    cranes: pd.DataFrame
    vehicles: pd.DataFrame
    yard_cranes: pd.DataFrame

    @property
    def minutes(self) -> int:
        """A roster lasts until its last quay crane goes off duty."""
        return int(self.cranes["end"].max())

    def on_duty(self, fleet: int) -> Ints:
        """Return how many units of a fleet are on duty in each minute."""
        begun = np.bincount(self[fleet]["start"], minlength=self.minutes)
        ended = np.bincount(self[fleet]["end"], minlength=self.minutes)
        return np.cumsum(begun[: self.minutes] - ended[: self.minutes])

    def on_duty_with_cranes(self, fleet: int) -> Ints:
        """Return the same for only those minutes in which some quay crane is on duty."""
        return self.on_duty(fleet)[self.on_duty(QC) > 0]

    def busy_count(self, fleet: int) -> int:
        """Return how many units are on duty when the terminal is busy, which is the 90th percentile."""
        return max(int(np.quantile(self.on_duty_with_cranes(fleet), 0.9, method="higher")), 1)


def break_minutes(fleet: int) -> int:
    """Return the longest gap in a unit's work that never ends its spell of duty."""
    return _YARD_BREAK_MINUTES if fleet == YC else BREAK_MINUTES


def roster_of(boxes: Boxes) -> Roster:
    """Work out each unit's spells of duty from the vessels' moves. All times here are in minutes."""
    boxes = boxes.where(boxes.kind != Kind.LANDSIDE)
    is_load, known_legs = boxes.kind == Kind.LOAD, legs(boxes).values
    leg = float(np.median(known_legs)) if len(known_legs) else _DEFAULT_LEG_MINUTES
    inferred = boxes.at_stack / MINUTE + np.where(is_load, leg, -leg)
    at_quay = np.where(boxes.at_quay != NONE, boxes.at_quay / MINUTE, inferred)
    # A job is dispatched when its vehicle sets off, which for a load is well before the quay.
    dispatched = at_quay - np.where(is_load, leg + 2 * _LIFT_MINUTES, 0)
    turns = gaps(boxes, "vehicle", boxes.time_field).within(PAIR_MINUTES + 1, 10 * BREAK_MINUTES)
    vehicle_break = max(BREAK_MINUTES, 3 * np.median(turns.values) if len(turns.values) else 0)
    jobs = pd.DataFrame({"kind": 0, "seen": dispatched, "begun": dispatched})
    return Roster(
        cranes=_crane_spells(boxes, at_quay, dispatched - np.where(is_load, 0, _LIFT_MINUTES)),
        vehicles=_spells(jobs.assign(unit=boxes.vehicle), float(vehicle_break)),
        yard_cranes=_spells(jobs.assign(unit=boxes.yard_crane), _YARD_BREAK_MINUTES),
    )


def _crane_spells(boxes: Boxes, at_quay: Floats, begun: Floats) -> pd.DataFrame:
    """Return the quay cranes' spells, each of which is for discharging or for loading."""
    is_load = pd.Series(boxes.kind == Kind.LOAD).iloc[np.argsort(at_quay, kind="stable")]
    by_crane = is_load.groupby(boxes.crane[is_load.index])
    load_share = by_crane.rolling(_VOTING_MOVES, center=True, min_periods=1).mean()
    kinds = np.where(load_share.droplevel(0).sort_index() > 0.5, Kind.LOAD, Kind.DISCHARGE)
    jobs = pd.DataFrame({"unit": boxes.crane, "kind": kinds, "seen": at_quay, "begun": begun})
    spells = _spells(jobs, BREAK_MINUTES, margin_minutes=_LIFT_MINUTES / 2)
    # A crane does one kind of work at a time.
    free_from = spells.groupby("unit")["end"].cummax().groupby(spells["unit"]).shift(fill_value=0)
    spells["start"] = np.maximum(spells["start"], free_from)
    return spells[spells["start"] < spells["end"]]


def _spells(
    jobs: pd.DataFrame, break_minutes: float, margin_minutes: float = GRID_MINUTES
) -> pd.DataFrame:
    """Group jobs into spells. A spell ends when its unit changes its kind of work, or takes a break.

    Each job has a `unit`, a `kind`, and the minutes at which it was `begun` and `seen`.
    """
    jobs = jobs[jobs["unit"] != NONE].sort_values(["unit", "seen"])
    steps = jobs.diff()
    is_first = (steps["unit"] != 0) | (steps["kind"] != 0) | (steps["seen"] > break_minutes)
    spells: pd.DataFrame = jobs.groupby(is_first.cumsum()).agg(
        unit=("unit", "first"), kind=("kind", "first"), start=("begun", "min"), end=("begun", "max")
    )
    start = _on_grid(spells["start"] - margin_minutes)
    end = np.maximum(_on_grid(spells["end"] + margin_minutes), start + GRID_MINUTES)
    return spells.assign(start=start, end=end).reset_index(drop=True)


def _on_grid(minutes: pd.Series) -> pd.Series:
    return GRID_MINUTES * (minutes / GRID_MINUTES).round().clip(lower=0).astype(np.int64)
