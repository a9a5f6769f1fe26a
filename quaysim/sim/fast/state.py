"""The compiled loop keeps the terminal in arrays.

Each unit has at most one pending event, so the calendar is a tournament tree with a leaf for each
unit. A leaf packs the tick and the unit's number into one integer: the minimum is the next event,
ties go to the lower number, and an update has no branch to mispredict.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from quaysim.base.arrays import Floats, Ints
from quaysim.sim.script import MOVE, QC, Activity, Moves, Pace, Plant, WorkRules

STOP_CAUSES = int(Activity.IDLE)  # The activities before this one are the causes of a stop.
IN_SERVICE = len(Activity)  # It is above every activity, so the lesser of the two is booked.
NUMBER_BITS = 13  # This leaves room for three fleets of the largest size, and the lorries.
NEVER = 2**49
ANY_BLOCK = 0  # No yard crane has this number, since unit 0 is a quay crane.
_LINES = 4


def _record(**fields: tuple[str, ...]) -> np.dtype[Any]:
    """Return a record type with these fields of each NumPy type."""
    listed = [(name, kind) for kind, names in fields.items() for name in names]
    return np.dtype((np.record, np.dtype(listed, align=True)), align=True)


# A unit was last booked at `since`, and its work `ends` at a tick, or a stop has `left` some of it.
# A lorry last `came` at a tick. A yard crane counts in `boxes` those of its partner that it has done,
# and `last` marks a vessel's last discharge. Unsigned indexes spare the test for a negative one.
# A quay crane's move in hand is for `move_berth`, since it may be sent to another `berth` meanwhile.
# If loads and discharges are kept apart, a yard crane counts the trips that are bound for it.
_UNIT = _record(
    int64=("since", "ends", "left", "came", "draws", "choice_draws", "berth", "block", "partner"),
    uint64=("work_key", "choice_key"),
    float64=("time_factor", "slowness"),
    uint32=("stream", "row", "move_berth"),
    uint16=("discharges_bound", "loads_bound"),
    uint8=("fleet", "activity", "stopped_by", "off_duty", "line", "boxes", "kind", "last"),
)
_BERTH = _record(
    int64=("call", "to_discharge", "to_load", "inbound", "most_inbound", "unfinished"),
    float64=("slowness",),
)
# All other ticks count from `origin`. `finished` is a berth that has just finished, or NONE.
_SHARED = _record(
    float64=(*Pace._fields, *WorkRules._fields),
    int64=("origin", "until", "finished", "discharged", "stowed", "logged", "open_blocks", "turns"),
)


class State(NamedTuple):
    units: NDArray[Any]
    berths: NDArray[Any]
    shared: NDArray[Any]  # One record holds all that the terminal has only one of.
    stops: Ints  # So many stops are in force, by unit and cause.
    calendar: Ints
    lines: NDArray[np.uint16]  # See `quaysim.sim.fast.lines`.
    ends: Ints  # So many units have left each line, and so many have entered it.
    time: Ints  # These are ticks, by a unit's `row` and activity.
    spreads: Floats
    cargo: Moves  # Each unit's two containers are kept up to date only if there is a log.
    log: Moves


def state_of(plant: Plant, by_unit: bool, log_size: int) -> State:
    """Return an empty state, which books time by fleet, or else `by_unit`."""
    fleets = plant.fleets
    units = np.zeros(len(fleets), _UNIT)
    units["fleet"], units["slowness"], units["stream"] = fleets, plant.slowness, plant.streams
    units["row"] = np.arange(len(units)) if by_unit else fleets
    units["berth"][fleets == QC] = plant.berths
    berths = np.zeros(plant.berths.max() + 1, _BERTH)
    berths["most_inbound"] = np.bincount(plant.berths) * plant.rules.vehicles_ahead
    berths["slowness"] = 1.0
    shared = np.zeros(1, _SHARED)
    for name, value in plant.rules._asdict().items():
        shared[name] = value
    size = 1 << (len(units) - 1).bit_length()
    return State(
        units=units,
        berths=berths,
        shared=shared,
        stops=np.zeros((len(units), STOP_CAUSES), np.int64),
        calendar=np.zeros(2 * size, np.int64),
        lines=np.zeros((_LINES + 1, size), np.uint16),
        ends=np.zeros((_LINES, 2), np.int64),
        time=np.zeros((max(int(units["row"].max()) + 1, 4), len(Activity)), np.int64),
        spreads=plant.spreads,
        cargo=np.zeros((len(units), 2), MOVE),
        log=np.empty(log_size, MOVE),
    )
