"""The terminal as arrays.

Each unit has at most one pending event, so the calendar is a tournament tree with a leaf for each
unit. A leaf packs the tick and the unit's number into one integer: the minimum is the next event,
ties go to the lower number, and an update has no branch to mispredict.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from quaysim.base.arrays import Floats, Ints
from quaysim.sim.script import MOVE, QC, Activity, Kind, Moves, Pace, Plant, WorkRules

IDLE, LIFTING, HOLDING, LOADED, EMPTY, REHANDLING, PAUSED, LANDSIDE = range(
    Activity.IDLE, len(Activity)
)
DISCHARGE, LOAD, FOR_LORRY = map(int, Kind)
CAUSES = IDLE  # the activities before it are the causes of a stop
IN_SERVICE = len(Activity)  # above every activity, so the lesser of the two is the one to book
NUMBER_BITS = 13  # room for three fleets of the largest size, and the lorries
NEVER = 2**49

# The four lines. A line's opposite differs from it in the last bit.
CRANES_AT_QUAY, VEHICLES_AT_QUAY, CRANES_AT_YARD, VEHICLES_AT_YARD = range(4)
NO_LINE = 4
ANY_BLOCK = 0  # unit 0 is a quay crane


def _record(**fields: tuple[str, ...]) -> np.dtype[Any]:
    """A record with these fields of each type."""
    listed = [(name, kind) for kind, names in fields.items() for name in names]
    return np.dtype((np.record, np.dtype(listed, align=True)), align=True)


# Indexes are unsigned wherever they can be, which spares the test for counting from the end.
_UNIT = _record(
    int64=(
        *(
            "since",
            "ends",
            "left",
        ),  # when it was last booked; when its work ends, or what a stop left
        "came",  # when a lorry last did
        *("draws", "lucky_draws"),  # how many numbers it has taken from its two streams
        *("berth", "block", "partner"),
    ),
    uint64=("work", "luck"),
    float64=("spread", "slowness"),
    uint32=("stream", "row"),
    # A yard crane counts the `boxes` of its partner that it has done. `last` marks the last discharge.
    uint8=("fleet", "activity", "stopped_by", "off_duty", "line", "boxes", "kind", "last"),
)
_BERTH = _record(int64=("call", "to_discharge", "to_load", "inbound", "most_inbound", "unfinished"))
_BOARD = _record(
    float64=(*Pace._fields, *WorkRules._fields),
    # `origin` is the tick from which the others count, and `finished` a berth that has, or NONE.
    int64=("origin", "until", "finished", "discharged", "stowed", "logged", "open_blocks", "turns"),
)


class State(NamedTuple):
    units: NDArray[Any]
    berths: NDArray[Any]
    board: NDArray[Any]  # one record, of all that the terminal has only one of
    stops: Ints  # how many are in force, by unit and cause
    calendar: Ints
    lines: NDArray[np.uint16]  # ring buffers, and in a last row the open blocks
    ends: Ints  # of each line: the count of units that have left it, and that have entered it
    time: Ints  # by a unit's `row` and activity
    spreads: Floats
    cargo: Moves  # by unit, its two containers; kept up only if there is a log
    log: Moves


def state_of(plant: Plant, by_unit: bool, log_size: int) -> State:
    """Time is booked by fleet, or `by_unit`."""
    fleets = plant.fleets
    units = np.zeros(len(fleets), _UNIT)
    units["fleet"], units["slowness"], units["stream"] = fleets, plant.slowness, plant.streams
    units["row"] = np.arange(len(units)) if by_unit else fleets
    units["berth"][fleets == QC] = plant.berths
    berths = np.zeros(plant.berths.max() + 1, _BERTH)
    berths["most_inbound"] = np.bincount(plant.berths) * plant.rules.vehicles_ahead
    board = np.zeros(1, _BOARD)
    for name, value in plant.rules._asdict().items():
        board[name] = value
    size = 1 << (len(units) - 1).bit_length()
    return State(
        units,
        berths,
        board,
        np.zeros((len(units), CAUSES), np.int64),
        np.zeros(2 * size, np.int64),
        np.zeros((NO_LINE + 1, size), np.uint16),
        np.zeros((NO_LINE, 2), np.int64),
        np.zeros((max(int(units["row"].max()) + 1, 4), len(Activity)), np.int64),
        plant.spreads,
        np.zeros((len(units), 2), MOVE),
        np.empty(log_size, MOVE),
    )
