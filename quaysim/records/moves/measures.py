"""Durations that a log shows, in whole minutes. Real and simulated moves are measured alike."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from quaysim.base.arrays import Ints
from quaysim.records.moves.boxes import Boxes
from quaysim.sim.script import NONE, Kind

#: A longer gap is a break in the work, and is not measured.
LONGEST_GAP = 30
#: A vehicle's containers that pass the quay within this many minutes travel together.
PAIR_GAP = 2
#: A container that left the quay this long ago has reached the yard, at most terminals.
_ARRIVED_AFTER = 5


class Sample(NamedTuple):
    values: Ints
    run: Ints

    def where(self, chosen: NDArray[np.bool_]) -> "Sample":
        return Sample(self.values[chosen], self.run[chosen])

    def within(self, low: int, high: int) -> "Sample":
        return self.where((low <= self.values) & (self.values <= high))


def successive(boxes: Boxes, unit: str, clock: str) -> tuple[Ints, Ints]:
    """The rows of each move and of the one before it by the same unit, where both are known."""
    units, ticks = getattr(boxes, unit), getattr(boxes, clock)
    rows = np.flatnonzero((units != NONE) & (ticks != NONE))
    own = (boxes.run * (units.max(initial=0) + 1) + units)[rows]
    # Runs are nearly in order of time already, which makes two stable sorts quicker than one.
    order = np.argsort(boxes.run[rows] * (ticks.max(initial=0) + 1) + ticks[rows], kind="stable")
    order = order[
        np.argsort(own[order].astype(np.min_scalar_type(own.max(initial=0))), kind="stable")
    ]
    same = np.diff(own[order]) == 0
    return rows[order][1:][same], rows[order][:-1][same]


def gaps(boxes: Boxes, unit: str, clock: str) -> Sample:
    later, earlier = successive(boxes, unit, clock)
    minutes = boxes.minutes(clock)
    return Sample(minutes[later] - minutes[earlier], boxes.run[later])


def legs(boxes: Boxes) -> Sample:
    both = (boxes.at_quay != NONE) & (boxes.at_stack != NONE)
    return Sample(np.abs(boxes.minutes("at_stack") - boxes.minutes("at_quay")), boxes.run).where(
        both
    )


def yard_cycles(boxes: Boxes) -> Sample:
    """A yard crane's gaps before a discharged container that was waiting for it."""
    later, earlier = successive(boxes, "yard_crane", "at_stack")
    stacked, left = boxes.minutes("at_stack"), boxes.minutes("at_quay")[later]
    waiting = (boxes.kind[later] == Kind.DISCHARGE) & (left != NONE)
    waiting &= left + _ARRIVED_AFTER <= stacked[earlier]
    return Sample(stacked[later] - stacked[earlier], boxes.run[later]).where(waiting)


def queue_ahead(boxes: Boxes) -> tuple[Ints, Sample]:
    """For each discharge, the others under way to its yard crane as it left the quay, and its leg."""
    known = (boxes.yard_crane != NONE) & (boxes.at_quay != NONE) & (boxes.at_stack != NONE)
    own = boxes.where(known & (boxes.kind == Kind.DISCHARGE))
    left, stacked = own.minutes("at_quay"), own.minutes("at_stack")
    place = (own.run * (own.yard_crane.max(initial=0) + 1) + own.yard_crane) * (
        stacked.max(initial=0) + 1
    )
    gone = np.searchsorted(np.sort(place + left), place + left)
    done = np.searchsorted(np.sort(place + np.maximum(stacked, left + 1)), place + left, "right")
    return gone - done, Sample(stacked - left, own.run)


class Measure(NamedTuple):
    meaning: str
    of: Callable[[Boxes, str], Sample]  # from the moves, and the `clock` of the real log


def _of_vessels(kind: Kind, verb: str, leg: str) -> list[Measure]:
    return [
        Measure(
            f"between a quay crane's {verb}s, up to {LONGEST_GAP}",
            lambda b, clock: gaps(b.of_kind(kind), "crane", clock).within(0, LONGEST_GAP),
        ),
        Measure(leg, lambda b, _: legs(b.of_kind(kind))),
        Measure(
            f"between a vehicle's trips with a {verb}, over {PAIR_GAP} and up to {LONGEST_GAP}",
            lambda b, clock: gaps(b.of_kind(kind), "vehicle", clock).within(
                PAIR_GAP + 1, LONGEST_GAP
            ),
        ),
    ]


OF_DISCHARGES = ("crane_gap", "quay_to_stack", "vehicle_turn")
OF_LOADS = ("load_gap", "stack_to_ship", "load_turn")
MEASURES = {
    **dict(
        zip(
            OF_DISCHARGES,
            _of_vessels(Kind.DISCHARGE, "discharge", "from the quay to the stack"),
            strict=True,
        )
    ),
    "yard_cycle": Measure(
        "between a yard crane's jobs, when the next container is waiting",
        lambda b, _: yard_cycles(b).within(0, LONGEST_GAP),
    ),
    "yard_gap": Measure(
        f"between a yard crane's jobs, up to {LONGEST_GAP}",
        lambda b, _: gaps(b, "yard_crane", "at_stack").within(0, LONGEST_GAP),
    ),
    **dict(zip(OF_LOADS, _of_vessels(Kind.LOAD, "load", "from the stack to aboard"), strict=True)),
}
