"""A measure is a duration that a log shows, in whole minutes. Replays are measured just as logs are."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from quaysim.base.arrays import Floats, Ints
from quaysim.records.moves.boxes import Boxes
from quaysim.sim.script import NONE, Kind

#: A gap of more minutes is a break in the work, and is not measured.
BREAK_MINUTES = 30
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


def successive_moves(boxes: Boxes, unit_field: str, time_field: str) -> tuple[Ints, Ints]:
    """Return the rows of each move and of the one before it by the same unit, where both are known."""
    units, ticks = getattr(boxes, unit_field), getattr(boxes, time_field)
    rows = np.flatnonzero((units != NONE) & (ticks != NONE))
    # Runs are nearly in order of time already, which makes two stable sorts quicker than one.
    run_and_tick = boxes.run * (ticks.max(initial=0) + 1) + ticks
    rows = rows[np.argsort(run_and_tick[rows], kind="stable")]
    run_and_unit = (boxes.run * (units.max(initial=0) + 1) + units)[rows]
    smallest_type = np.min_scalar_type(run_and_unit.max(initial=0))
    order = np.argsort(run_and_unit.astype(smallest_type), kind="stable")
    same_unit = np.diff(run_and_unit[order]) == 0
    return rows[order][1:][same_unit], rows[order][:-1][same_unit]


def gaps(boxes: Boxes, unit_field: str, time_field: str) -> Sample:
    """Return the minutes between the successive moves of each unit."""
    later, earlier = successive_moves(boxes, unit_field, time_field)
    minutes = boxes.minutes(time_field)
    return Sample(minutes[later] - minutes[earlier], boxes.run[later])


def legs(boxes: Boxes) -> Sample:
    """Return the minutes that each container took between the quay and the stack, either way."""
    minutes = np.abs(boxes.minutes("at_stack") - boxes.minutes("at_quay"))
    return Sample(minutes, boxes.run).where((boxes.at_quay != NONE) & (boxes.at_stack != NONE))


def queue_ahead(boxes: Boxes) -> tuple[Ints, Sample]:
    """Return how many containers were bound for each discharge's yard crane as it left, and its leg."""
    known = (boxes.yard_crane != NONE) & (boxes.at_quay != NONE) & (boxes.at_stack != NONE)
    boxes = boxes.where(known & (boxes.kind == Kind.DISCHARGE))
    left, stacked = boxes.minutes("at_quay"), boxes.minutes("at_stack")
    offset = _queue_offsets(boxes)
    joins, leaves = offset + left, offset + np.maximum(stacked, left + 1)
    ahead = np.sort(joins).searchsorted(joins) - np.sort(leaves).searchsorted(joins, "right")
    return ahead, Sample(stacked - left, boxes.run)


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
    return np.asarray(queue * (boxes.minutes("at_stack").max(initial=0) + 1))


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
            return gaps(boxes.of_kind(kind), unit_field, time_field).within(shortest, BREAK_MINUTES)

        return sample

    return (
        Measure(f"between a quay crane's {move}s, {limit}", gaps_of("crane", shortest=0)),
        Measure(route, lambda boxes, _: legs(boxes.of_kind(kind))),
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
