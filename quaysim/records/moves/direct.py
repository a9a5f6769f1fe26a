"""A log shows some things without any simulation: an operator's rates, and some values of a study."""

import math

import numpy as np
import pandas as pd
from scipy import stats

from quaysim.base.arrays import Ints
from quaysim.records.moves.boxes import Boxes
from quaysim.records.moves.measures import BREAK_MINUTES, PAIR_MINUTES, gaps, successive_moves
from quaysim.records.moves.replay import Replay
from quaysim.records.values import ASSUMED, MEASURED, StudyValue
from quaysim.sim.clock import HOUR
from quaysim.sim.rates import RATES, quay_work
from quaysim.sim.script import HT, NONE, YC, Kind
from quaysim.terminal.nodes import FLEETS
from quaysim.terminal.study.fleets import MAX_LANDSIDE, MAX_UNITS

#: A range reaches this many standard errors each way, so that a dozen of them all hold as a rule.
RANGE_Z = 3.0
#: A measure with fewer values is not used.
FEWEST_VALUES = 30
#: In an ordinary log, a fleet is taken to be whole for at least this share of the time with work.
BUSIEST_SHARE = 0.03

#: Where a log names no vessels, work after a lull this long is taken to be on another.
_NEW_CALL_TICKS = 2 * HOUR


def operator_rates(boxes: Boxes) -> pd.DataFrame:
    """Return the table `MoveFit.rates`, in which each rate has its denominator."""
    time_field, moves = boxes.time_field, boxes.where(boxes.kind != Kind.LANDSIDE)
    has_calls = moves.known_share("call") >= 0.5
    lifts = moves.where((getattr(moves, time_field) != NONE) & (moves.crane != NONE))
    lifts = lifts.where(lifts.call != NONE) if has_calls else lifts
    ticks = getattr(lifts, time_field)
    work = quay_work(ticks, lifts.crane, lifts.call if has_calls else _calls(ticks, lifts.crane))
    rows = []
    for name, rate in RATES.items():
        hours = getattr(work, rate.bottom) if has_calls or rate.bottom != "berth_hours" else 0.0
        value = getattr(work, rate.top) / hours if hours else math.nan
        rows.append((name, value, rate.unit, hours or math.nan, rate.over))
    shortest, longest = _pair_minutes(boxes) + 1, 2 * BREAK_MINUTES
    turns = pd.Series(gaps(moves, "vehicle", time_field).within(shortest, longest).values)
    over = f"trips, from one to the vehicle's next, up to {longest} minutes"
    rows.append(("vehicle_turn_time", turns.mean(), "minutes", len(turns), over))
    return pd.DataFrame(rows, columns=["rate", "value", "unit", "denominator", "over"])


def _calls(ticks: Ints, cranes: Ints) -> Ints:
    """Number the calls of a log that names none, by the long lulls in each crane's work."""
    order = np.lexsort((ticks, cranes))
    calls = np.empty(len(ticks), np.int64)
    calls[order] = np.cumsum(np.abs(np.diff(ticks[order], prepend=0)) > _NEW_CALL_TICKS)
    return calls


def _pair_minutes(boxes: Boxes) -> int:
    """Return the longest gap within a pair. It is longer at the stack, where they are lifted in turn."""
    turns = gaps(boxes, "vehicle", boxes.time_field).values
    if boxes.time_field == "at_quay" or not len(turns):
        return PAIR_MINUTES
    return int(np.clip(np.median(turns) / 2.5, PAIR_MINUTES, 3 * PAIR_MINUTES))


def measured_values(replay: Replay) -> list[StudyValue]:
    """Return the values of a study that can be counted in a log."""
    sizes = [_fleet_size(replay, fleet) for fleet in range(len(FLEETS))]
    return [*sizes, _paired_share(replay), _landside_rate(replay)]


def _fleet_size(replay: Replay, fleet: int) -> StudyValue:
    """Return how many units a fleet has, which is never fewer than the study's groups hold."""
    key, groups = f"{FLEETS[fleet]}.count", replay.study.fleets[FLEETS[fleet]].groups
    grouped = sum(group.count for group in groups.values())
    if not replay.is_named(fleet):
        note = "the log does not name them, so their ratio to the quay cranes is kept"
        return StudyValue(key, max(replay.unit_counts[fleet], grouped), ASSUMED, note=note)
    on_duty = replay.roster.on_duty_with_cranes(fleet)
    counts = replay.roster.busy_count(fleet), int(np.median(on_duty)), int(on_duty.max())
    note = "on duty at once when busy; from the median to the most"
    if replay.records:
        size = _size_before_stops(replay, fleet)
        counts = size, min(counts[0], size), max(counts[2], size)
        note = "on duty at once at the busiest times, with those that are stopped"
    size, low, high = (max(count, grouped, 1) for count in counts)
    return StudyValue(key, size, MEASURED, low, high, note)


def _size_before_stops(replay: Replay, fleet: int) -> int:
    """Return the least fleet that, with the study's stops, has as many units at work as the log's.

    The study takes away those that are stopped or unstaffed, so the count must still include them.
    """
    on_duty = replay.roster.on_duty_with_cranes(fleet)
    busiest = int(np.quantile(on_duty, 1 - BUSIEST_SHARE, method="higher"))
    sizes = np.arange(busiest, max(replay.unit_counts[fleet], busiest) + 1)
    share_up = replay.share_in_service(fleet)
    is_enough = np.asarray(stats.binom.ppf(1 - BUSIEST_SHARE, sizes, share_up)) >= busiest
    return int(sizes[is_enough.argmax() if is_enough.any() else -1])


def _paired_share(replay: Replay) -> StudyValue:
    """Return the share of containers that travel in pairs, with its Clopper-Pearson interval."""
    key, boxes = "qc.paired", replay.real
    if not replay.is_named(HT):
        return StudyValue(key, replay.study.qc.paired, ASSUMED, note="the log names no vehicles")
    later, earlier = successive_moves(boxes, "vehicle", boxes.time_field)
    minutes = boxes.minutes(boxes.time_field)
    together = minutes[later] - minutes[earlier] <= _pair_minutes(boxes)
    together &= boxes.kind[later] == boxes.kind[earlier]
    pairs, trips = int(together.sum()), max(int((~together).sum()), 1)
    test = stats.binomtest(min(pairs, trips), trips)
    shares_of_trips = test.statistic, *test.proportion_ci(2 * stats.norm.cdf(RANGE_Z) - 1)
    # A pair is seen only if both of its moves are.
    seen = boxes.known_share("vehicle") * boxes.known_share(boxes.time_field)
    share, low, high = (min(2 * p / (1 + p) / seen, 1.0) for p in shares_of_trips)
    return StudyValue(key, share, MEASURED, low, high, f"{pairs:,} pairs on one vehicle")


def vehicles_per_loading_crane(replay: Replay) -> StudyValue:
    """Count the trips that a crane takes aboard from one of a vehicle's loads to its next."""
    key, time_field = "ht.loading.per_crane", replay.real.time_field
    loads = replay.real.of_kind(Kind.LOAD)
    loads = loads.where((loads.crane != NONE) & (getattr(loads, time_field) != NONE))
    later, earlier = successive_moves(loads, "vehicle", time_field)
    minutes = loads.minutes(time_field)
    turn_minutes = minutes[later] - minutes[earlier]
    second_of_pair = turn_minutes <= _pair_minutes(replay.real)
    is_turn = ~second_of_pair & (turn_minutes <= 2 * BREAK_MINUTES)
    if is_turn.sum() < FEWEST_VALUES:
        note = "the log has too few loads with a vehicle"
        return StudyValue(key, replay.study.ht.loading.per_crane, ASSUMED, note=note)
    # Each crane has its own stretch of one time axis, so that one sort serves all.
    moments = loads.crane * (minutes.max() + 1) + minutes
    trips = np.sort(np.delete(moments, later[second_of_pair]))
    ends = moments[later[is_turn]]
    starts = ends - turn_minutes[is_turn]
    counts = trips.searchsorted(ends, "right") - trips.searchsorted(starts, "right")
    median, low, high = np.quantile(counts, [0.5, 0.1, 0.9], method="higher").clip(1, MAX_UNITS)
    note = "a crane's trips in one turn of a vehicle; the range holds at least 80% of the turns"
    return StudyValue(key, int(median), MEASURED, int(low), int(high), note)


def _landside_rate(replay: Replay) -> StudyValue:
    """Return the landside jobs an hour, scaled from the yard cranes on duty to a busy terminal's."""
    key, jobs, roster = "yc.landside_per_hour", replay.real.of_kind(Kind.LANDSIDE), replay.roster
    if not jobs.size or not replay.is_named(YC):
        note = "the log has no such moves"
        return StudyValue(key, replay.study.yc.landside_per_hour, ASSUMED, note=note)
    done = pd.DataFrame({"unit": jobs.yard_crane, "minute": jobs.minutes("at_stack")})
    count = len(done.merge(roster.yard_cranes).query("start <= minute < end"))
    in_service = _fleet_size(replay, YC).value * replay.share_in_service(YC)
    hours = roster.on_duty(YC).sum() / 60 / in_service
    # The square root of a Poisson count has a standard error of about one half.
    ends = (max(math.sqrt(count + 0.4) + sign * RANGE_Z / 2, 0) ** 2 for sign in (-1, 1))
    rate, low, high = (min(number / hours, MAX_LANDSIDE) for number in (count, *ends))
    note = f"{count:,} jobs of yard cranes that also served vessels"
    return StudyValue(key, rate, MEASURED, low, high, note)
