"""Who was on duty when, and for which kind of work: all that a replay is told of a log."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from quaysim.base.arrays import Floats, Ints
from quaysim.records.moves.boxes import Boxes
from quaysim.records.moves.measures import LONGEST_GAP, PAIR_GAP, gaps, legs
from quaysim.sim.clock import HOUR, MINUTE
from quaysim.sim.script import NONE, QC, Kind

#: Duty begins and ends on a grid of so many minutes.
GRID = 5
_LIFT, _USUAL_LEG = 2, 7  # minutes, only to place the ends of a spell
_YARD_BREAK = 60  # a yard crane has few vessel moves, so a longer gap ends its spell
_VOTES = 9  # a crane's kind of work is that of most of so many moves in a row
_LONGEST_LULL = 3 * HOUR


class Roster(NamedTuple):
    """Each fleet's spells of duty: the `unit`, the minutes `start` and `end`, and the `kind` of work."""

    cranes: pd.DataFrame
    vehicles: pd.DataFrame
    yard_cranes: pd.DataFrame

    @property
    def minutes(self) -> int:
        return int(self.cranes["end"].max())

    def counted(self, fleet: int) -> Ints:
        """How many are on duty in each minute."""
        begun, ended = (
            np.bincount(self[fleet][end], minlength=self.minutes) for end in ("start", "end")
        )
        return np.cumsum(begun[: self.minutes] - ended[: self.minutes])

    def on_duty(self, fleet: int) -> Ints:
        """The same, for the minutes in which any quay crane is."""
        return self.counted(fleet)[self.counted(QC) > 0]

    def usual(self, fleet: int) -> int:
        """How many there are when the terminal is busy: the most in nine minutes of ten."""
        return max(int(np.quantile(self.on_duty(fleet), 0.9, method="higher")), 1)


def condensed(boxes: Boxes, most: int) -> Boxes:
    """The first moves, from the second hour on, with each long lull in the vessels' work cut short."""
    moment = np.maximum(boxes.at_quay, boxes.at_stack)
    first = np.argsort(moment, kind="stable")[:most]
    boxes, moment = boxes.where(first), moment[first]
    times = np.concatenate([boxes.at_quay, boxes.at_stack[boxes.kind != Kind.LANDSIDE]])
    hours = np.unique(times[times != NONE] // HOUR)
    cut = (
        np.cumsum(np.maximum(np.diff(hours, prepend=hours[0]) - _LONGEST_LULL // HOUR, 0))
        + hours[0]
        - 1
    )

    def moved(ticks: Ints) -> Ints:
        at = np.searchsorted(hours, ticks // HOUR, "right") - 1
        return np.where(ticks == NONE, NONE, ticks - cut[at] * HOUR)

    near = (boxes.kind != Kind.LANDSIDE) | np.isin(moment // HOUR, hours)
    return boxes._replace(at_quay=moved(boxes.at_quay), at_stack=moved(boxes.at_stack)).where(near)


def roster_of(boxes: Boxes) -> Roster:
    boxes = boxes.where(boxes.kind != Kind.LANDSIDE)
    loads, known = boxes.kind == Kind.LOAD, legs(boxes).values
    leg = float(np.median(known)) if len(known) else _USUAL_LEG
    quay = np.where(
        boxes.at_quay != NONE,
        boxes.at_quay / MINUTE,
        boxes.at_stack / MINUTE + np.where(loads, leg, -leg),
    )
    # When each job was given out. A vehicle sets off for a load well before it passes the quay.
    given = quay - np.where(loads, leg + 2 * _LIFT, 0)
    turns = gaps(boxes, "vehicle", boxes.clock).within(PAIR_GAP + 1, 10 * LONGEST_GAP).values
    vehicle_break = max(LONGEST_GAP, 3 * float(np.median(turns))) if len(turns) else LONGEST_GAP
    any_work = np.zeros(boxes.size, np.int64)
    return Roster(
        _crane_spells(boxes, quay, given - np.where(loads, 0, _LIFT)),
        _spells(boxes.vehicle, any_work, given, given, vehicle_break, margin=GRID),
        _spells(boxes.yard_crane, any_work, given, given, _YARD_BREAK, margin=GRID),
    )


def _crane_spells(boxes: Boxes, quay: Floats, given: Floats) -> pd.DataFrame:
    loads = pd.Series(boxes.kind == Kind.LOAD).iloc[np.argsort(quay, kind="stable")]
    votes = (
        loads.groupby(boxes.crane[loads.index]).rolling(_VOTES, center=True, min_periods=1).mean()
    )
    kinds = np.where(votes.droplevel(0).sort_index() > 0.5, Kind.LOAD, Kind.DISCHARGE)
    spells = _spells(boxes.crane, kinds, quay, given, LONGEST_GAP, margin=_LIFT / 2)
    # A crane does one kind of work at a time.
    spells["start"] = np.maximum(
        spells["start"],
        spells.groupby("unit")["end"].cummax().groupby(spells["unit"]).shift(fill_value=0),
    )
    return spells[spells["start"] < spells["end"]]


def _spells(
    units: Ints, kinds: Ints, seen: Floats, given: Floats, longest: float, margin: float
) -> pd.DataFrame:
    """From a unit's first job to its last, until it changes its kind of work or is long unseen."""
    jobs = pd.DataFrame({"unit": units, "kind": kinds, "seen": seen, "given": given})
    jobs = jobs[units != NONE].sort_values(["unit", "seen"])
    steps = jobs.diff()
    spell = ((steps["unit"] != 0) | (steps["kind"] != 0) | (steps["seen"] > longest)).cumsum()
    spells: pd.DataFrame = jobs.groupby(spell).agg(
        unit=("unit", "first"), kind=("kind", "first"), start=("given", "min"), end=("given", "max")
    )
    start, end = (
        GRID * ((spells[name] + shift) / GRID).round().clip(lower=0).astype(np.int64)
        for name, shift in (("start", -margin), ("end", margin))
    )
    return spells.assign(start=start, end=np.maximum(end, start + GRID)).reset_index(drop=True)
