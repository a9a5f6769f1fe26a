"""What a log shows directly: an operator's rates, and some values of a study."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from quaysim.base.arrays import Ints
from quaysim.records.moves.boxes import Boxes
from quaysim.records.moves.measures import LONGEST_GAP, PAIR_GAP, gaps, successive
from quaysim.records.moves.replay import Replay
from quaysim.sim.clock import HOUR, MINUTE
from quaysim.sim.rates import RATES, quay_work
from quaysim.sim.script import HT, NONE, YC, Kind
from quaysim.terminal.nodes import FLEETS
from quaysim.terminal.study.fleets import MAX_LANDSIDE

#: A range reaches this many standard errors. So a dozen of them should all hold, as a rule.
REACH = 3.0
MEASURED, FITTED, ASSUMED = "measured", "fitted", "assumed"

# Where a log names no vessels, work after a lull this long is taken to be on another.
_NEW_CALL = 2 * HOUR


class Value(NamedTuple):
    """One key of the study. A choice, and a value on which the log has no bearing, have no range."""

    key: str
    value: float | int | str
    source: str
    low: float = math.nan
    high: float = math.nan
    note: str = ""


def operator_rates(boxes: Boxes) -> pd.DataFrame:
    """By `rate`: its `value` and `unit`, and the `denominator` with what it is `over`."""
    clock, vessels = boxes.clock, boxes.where(boxes.kind != Kind.LANDSIDE)
    named = vessels.known("call") >= 0.5
    lifts = vessels.where((getattr(vessels, clock) != NONE) & (vessels.crane != NONE))
    lifts = lifts.where(lifts.call != NONE) if named else lifts
    work = quay_work(
        getattr(lifts, clock), lifts.crane, lifts.call if named else _spells(lifts, clock)
    )
    rows = []
    for name, rate in RATES.items():
        hours = getattr(work, rate.bottom) if named or rate.bottom != "berth_hours" else 0.0
        value = getattr(work, rate.top) / hours if hours else math.nan
        rows.append((name, value, rate.unit, hours or math.nan, rate.over))
    turns = gaps(vessels, "vehicle", clock).within(_pair_gap(boxes) + 1, 2 * LONGEST_GAP).values
    over = f"trips, from one to the vehicle's next, up to {2 * LONGEST_GAP} minutes"
    rows.append(
        ("vehicle_turn_time", turns.mean() if len(turns) else math.nan, "minutes", len(turns), over)
    )
    return pd.DataFrame(rows, columns=["rate", "value", "unit", "denominator", "over"])


def _spells(lifts: Boxes, clock: str) -> Ints:
    order = np.lexsort((getattr(lifts, clock), lifts.crane))
    spells = np.empty(lifts.size, np.int64)
    spells[order] = np.cumsum(np.abs(np.diff(getattr(lifts, clock)[order], prepend=0)) > _NEW_CALL)
    return spells


def _pair_gap(boxes: Boxes) -> int:
    """A pair is stacked one after the other, so at the stack its containers are further apart."""
    turns = gaps(boxes, "vehicle", boxes.clock).values
    if boxes.clock == "at_quay" or not len(turns):
        return PAIR_GAP
    return int(np.clip(np.median(turns) / 2.5, PAIR_GAP, 3 * PAIR_GAP))


def measured_values(replay: Replay) -> list[Value]:
    values = [_count(replay, fleet) for fleet in range(len(FLEETS))]
    return [*values, _paired(replay), _landside(replay)]


def _count(replay: Replay, fleet: int) -> Value:
    key, roster = f"{FLEETS[fleet]}.count", replay.roster
    grouped = sum(group.count for group in replay.study.fleets[FLEETS[fleet]].groups.values())
    if not replay.named(fleet):
        note = "the log does not name them, so their ratio to the quay cranes is kept"
        return Value(key, max(replay.counts[fleet], grouped), ASSUMED, note=note)
    on_duty = roster.on_duty(fleet)
    counts = roster.usual(fleet), int(np.median(on_duty)), int(on_duty.max())
    usual, low, high = (max(count, grouped, 1) for count in counts)
    return Value(
        key, usual, MEASURED, low, high, "on duty at once when busy; from the median to the most"
    )


def _paired(replay: Replay) -> Value:
    boxes = replay.real
    if not replay.named(HT):
        return Value("qc.paired", replay.study.qc.paired, ASSUMED, note="the log names no vehicles")
    later, earlier = successive(boxes, "vehicle", boxes.clock)
    minutes = boxes.minutes(boxes.clock)
    together = (minutes[later] - minutes[earlier] <= _pair_gap(boxes)) & (
        boxes.kind[later] == boxes.kind[earlier]
    )
    # A pair is seen only if both of its moves are.
    seen = boxes.known("vehicle") * boxes.known(boxes.clock)
    pairs, trips = int(together.sum()), max(int((~together).sum()), 1)
    low, high = stats.binomtest(min(pairs, trips), trips).proportion_ci(
        2 * stats.norm.cdf(REACH) - 1
    )
    share, *ends = (
        min(2 * chance / (1 + chance) / seen, 1.0) for chance in (min(pairs / trips, 1), low, high)
    )
    return Value("qc.paired", share, MEASURED, ends[0], ends[1], f"{pairs:,} pairs on one vehicle")


def _landside(replay: Replay) -> Value:
    """The jobs a crane-hour of those on duty for vessels, for the usual number of them."""
    key, jobs = "yc.landside_per_hour", replay.real.of_kind(Kind.LANDSIDE)
    if not jobs.size or not replay.named(YC):
        return Value(
            key, replay.study.yc.landside_per_hour, ASSUMED, note="the log has no such moves"
        )
    spells = replay.roster.yard_cranes
    seen = pd.DataFrame({"unit": jobs.yard_crane, "minute": jobs.at_stack // MINUTE}).merge(spells)
    count = int(seen["minute"].between(seen["start"], seen["end"], inclusive="left").sum())
    hours = replay.roster.counted(YC).sum() / 60 / replay.roster.usual(YC)
    ends = (max(math.sqrt(count + 0.4) + sign * REACH / 2, 0) ** 2 / hours for sign in (-1, 1))
    rate, low, high = (min(value, MAX_LANDSIDE) for value in (count / hours, *ends))
    return Value(
        key, rate, MEASURED, low, high, f"{count:,} jobs of yard cranes that also served vessels"
    )
