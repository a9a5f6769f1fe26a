"""A measure is a duration that a log shows, in whole minutes. Replays are measured just as logs are."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from quaysim.base.arrays import Floats, Ints
from quaysim.base.compiled import no_allocation
from quaysim.records.moves.boxes import Boxes
from quaysim.sim.clock import MINUTE
from quaysim.sim.script import NONE, Kind

#: A gap of more minutes is a break in the work, and is not measured.
BREAK_MINUTES = 30
#: A container that is under way for longer was stranded by a breakdown or a strike.
LONGEST_LEG_MINUTES = 120
#: A vehicle's containers that pass the quay within this many minutes travel together.
PAIR_MINUTES = 2
#: A container that left the quay this many minutes ago has reached the yard, at most terminals.
_DRIVE_MINUTES = 5
#: In a slope, a longer queue counts as this, so that a few jams do not decide it.
_LONG_QUEUE = 3


class Sample(NamedTuple):
    """A sample holds the values of one measure, and the run in which each occurred."""

    values: Ints
    run: Ints

    def where(self, chosen: NDArray[np.bool_]) -> "Sample":
        return Sample(self.values[chosen], self.run[chosen])

    def within(self, low: int, high: int) -> "Sample":
        return self.where((low <= self.values) & (self.values <= high))

    def count_by_run(self, bin_of_value: Ints, bins: int, runs: int) -> Ints:
        """Return a row for each run, which counts its values in each bin."""
        cells = self.run * bins + bin_of_value
        return np.bincount(cells, minlength=runs * bins).reshape(runs, bins)


def _rows_by_unit(boxes: Boxes, unit_field: str, time_field: str, kind: Kind | None) -> Ints:
    """Return the rows whose unit and time are known, in order of run, unit and time."""
    units, ticks = getattr(boxes, unit_field), getattr(boxes, time_field)
    known = (units != NONE) & (ticks != NONE)
    rows = np.flatnonzero(known if kind is None else known & (boxes.kind == kind))
    if not len(rows):
        return rows
    if boxes.run[-1] == 0:  # Replays are nearly in order of time, but a log may be in any order.
        rows = rows[np.argsort(ticks[rows], kind="stable")]
    groups = (boxes.run * (units.max() + 1) + units)[rows]
    sizes, order = np.bincount(groups), np.empty_like(rows)
    starts = sizes.cumsum() - sizes
    _sort_in_groups(groups, ticks[rows], starts, starts.copy(), order)
    return rows[order]


@no_allocation
def _sort_in_groups(groups: Ints, ticks: Ints, starts: Ints, ends: Ints, order: Ints) -> None:
    """Fill each group's part of `order` by insertion, which is quick if the ticks nearly rise."""
    for index in range(len(groups)):
        group = groups[index]
        place = ends[group]
        ends[group] += 1
        while place > starts[group] and ticks[order[place - 1]] > ticks[index]:
            order[place] = order[place - 1]
            place -= 1
        order[place] = index


def successive_moves(
    boxes: Boxes, unit_field: str, time_field: str, kind: Kind | None = None
) -> tuple[Ints, Ints]:
    """Return the rows of each move and of the one before it by the same unit, where both are known.

    Given a `kind`, the moves of other kinds are passed over.
    """
    rows = _rows_by_unit(boxes, unit_field, time_field, kind)
    units, runs = getattr(boxes, unit_field)[rows], boxes.run[rows]
    same_unit = (units[1:] == units[:-1]) & (runs[1:] == runs[:-1])
    return rows[1:][same_unit], rows[:-1][same_unit]


def gaps(boxes: Boxes, unit_field: str, time_field: str, kind: Kind | None = None) -> Sample:
    """Return the minutes between the successive moves of each unit, or between those of a kind."""
    later, earlier = successive_moves(boxes, unit_field, time_field, kind)
    ticks = getattr(boxes, time_field)
    return Sample(ticks[later] // MINUTE - ticks[earlier] // MINUTE, boxes.run[later])


def legs(boxes: Boxes, kind: Kind | None = None) -> Sample:
    """Return the minutes that each container took between the quay and the stack, either way."""
    known = (boxes.at_quay != NONE) & (boxes.at_stack != NONE)
    rows = np.flatnonzero(known if kind is None else known & (boxes.kind == kind))
    minutes = np.abs(boxes.at_stack[rows] // MINUTE - boxes.at_quay[rows] // MINUTE)
    return Sample(minutes, boxes.run[rows]).within(0, LONGEST_LEG_MINUTES)


def queue_ahead(boxes: Boxes) -> tuple[Ints, Sample]:
    """Return how many containers were bound for each discharge's yard crane as it left, and its leg."""
    rows = _rows_by_unit(boxes, "yard_crane", "at_quay", Kind.DISCHARGE)
    left, stacked = boxes.at_quay[rows] // MINUTE, boxes.at_stack[rows] // MINUTE
    is_leg = (stacked != NONE) & (stacked - left <= LONGEST_LEG_MINUTES)
    rows, left, stacked = rows[is_leg], left[is_leg], stacked[is_leg]
    offset = _queue_offsets(boxes)[rows]
    joins, leaves = offset + left, np.sort(offset + np.maximum(stacked, left + 1))
    # The joins are in order, so those before a container end where its own minute begins.
    joined = np.maximum.accumulate(np.arange(len(rows)) * (np.diff(joins, prepend=-1) > 0))
    return joined - leaves.searchsorted(joins, "right"), Sample(stacked - left, boxes.run[rows])


def queue_slopes(boxes: Boxes, runs: int) -> Floats:
    """Return each run's minutes that a container ahead adds to a discharge's leg, by regression."""
    ahead, legs = queue_ahead(boxes)
    ahead = np.minimum(ahead, _LONG_QUEUE)
    count = np.maximum(np.bincount(legs.run, minlength=runs), 1)
    centred = ahead - (np.bincount(legs.run, ahead, runs) / count)[legs.run]
    squares = np.bincount(legs.run, centred**2, runs)
    return np.asarray(np.bincount(legs.run, centred * legs.values, runs) / np.maximum(squares, 1))


def kinds_served_next(boxes: Boxes) -> Ints:
    """Return the kind of each job that a yard crane began while a discharge was waiting for it."""
    later, earlier = successive_moves(boxes, "yard_crane", "at_stack")
    left, stacked = boxes.minutes("at_quay"), boxes.minutes("at_stack")
    arrived = left + _DRIVE_MINUTES
    waits = (boxes.kind == Kind.DISCHARGE) & (boxes.yard_crane != NONE) & (left != NONE)
    waits &= arrived < stacked
    offset = _queue_offsets(boxes)
    joins, leaves = (np.sort((offset + minute)[waits]) for minute in (arrived, stacked))
    ended = (offset + stacked)[earlier]
    waiting = joins.searchsorted(ended, "right") > leaves.searchsorted(ended, "right")
    return np.asarray(boxes.kind[later[waiting]])


def _queue_offsets(boxes: Boxes) -> Ints:
    """Give each yard crane of each run its own stretch of one time axis, so one sort serves all."""
    queue = boxes.run * (boxes.yard_crane.max(initial=0) + 1) + boxes.yard_crane
    return np.asarray(queue * (boxes.at_stack.max(initial=0) // MINUTE + 2))


def _yard_cycles(boxes: Boxes, _: str) -> Sample:
    """Return a yard crane's gaps before those discharged containers that were waiting for it."""
    later, earlier = successive_moves(boxes, "yard_crane", "at_stack")
    stacked, left = boxes.minutes("at_stack"), boxes.minutes("at_quay")[later]
    waiting = (boxes.kind[later] == Kind.DISCHARGE) & (left != NONE)
    waiting &= left + _DRIVE_MINUTES <= stacked[earlier]
    cycles = Sample(stacked[later] - stacked[earlier], boxes.run[later])
    return cycles.where(waiting).within(0, BREAK_MINUTES)


class Measure(NamedTuple):
    """A measure takes its `sample` from some moves, given the `time_field` of the real log."""

    meaning: str
    sample: Callable[[Boxes, str], Sample]


def _vessel_measures(kind: Kind, route: str) -> tuple[Measure, Measure, Measure]:
    """Return the measures of the crane's gap, the leg and the vehicle's turn, for one kind of move."""
    move, limit = kind.name.lower(), f"up to {BREAK_MINUTES}"
    turn = f"between a vehicle's trips with a {move}, over {PAIR_MINUTES} and {limit}"

    def gaps_of(unit_field: str, shortest: int) -> Callable[[Boxes, str], Sample]:
        def sample(boxes: Boxes, time_field: str) -> Sample:
            return gaps(boxes, unit_field, time_field, kind).within(shortest, BREAK_MINUTES)

        return sample

    return (
        Measure(f"between a quay crane's {move}s, {limit}", gaps_of("crane", shortest=0)),
        Measure(f"{route}, up to {LONGEST_LEG_MINUTES}", lambda boxes, _: legs(boxes, kind)),
        Measure(turn, gaps_of("vehicle", shortest=PAIR_MINUTES + 1)),
    )


DISCHARGE_MEASURES = ("crane_gap", "quay_to_stack", "vehicle_turn")
LOAD_MEASURES = ("load_gap", "stack_to_ship", "load_turn")
_OF_DISCHARGES = _vessel_measures(Kind.DISCHARGE, "from the quay to the stack")
_OF_LOADS = _vessel_measures(Kind.LOAD, "from the stack to aboard")
MEASURES = {
    **dict(zip(DISCHARGE_MEASURES, _OF_DISCHARGES, strict=True)),
    "yard_cycle": Measure(
        "between a yard crane's jobs, when the next container is waiting", _yard_cycles
    ),
    "yard_gap": Measure(
        f"between a yard crane's jobs, up to {BREAK_MINUTES}",
        lambda boxes, _: gaps(boxes, "yard_crane", "at_stack").within(0, BREAK_MINUTES),
    ),
    **dict(zip(LOAD_MEASURES, _OF_LOADS, strict=True)),
}
