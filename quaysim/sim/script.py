"""These types say what either engine is given, and what it gives back."""

from enum import IntEnum
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from quaysim.base.arrays import Floats, Ints
from quaysim.base.compiled import step
from quaysim.sim.streams import Keys

#: These are the three fleets, and the lorries that bring landside work to the yard.
QC, HT, YC, LORRY = range(4)
#: `Plant.spreads` has a row for each of those, and then this one.
PAUSE_SPREAD = 4
#: The lorries' row is the exponential distribution.
EXPONENTIAL_SPREAD = LORRY
#: A vessel with so many containers aboard is never finished.
ENDLESS = 2**60


class Activity(IntEnum):
    """A unit's time is booked to an activity. The first four are stops, in order of precedence."""

    REPAIR = 0
    PM = 1
    UNSTAFFED = 2
    STORM = 3
    IDLE = 4  # A vehicle waits at the quay, a yard crane for a vehicle, a quay crane for a vessel.
    LIFTING = 5  # A crane makes a plain move, or a vehicle stands under a yard crane that does.
    HOLDING = 6  # A quay crane waits for a vehicle, or a vehicle is held at the yard.
    LOADED = 7
    EMPTY = 8
    REHANDLING = 9
    PAUSED = 10  # A quay crane makes a short, ordinary stop.
    LANDSIDE = 11  # A yard crane serves a lorry.


class Kind(IntEnum):
    """A move is from a vessel, to a vessel, or for a lorry."""

    DISCHARGE = 0
    LOAD = 1
    LANDSIDE = 2


class Pace(NamedTuple):
    """A pace gives the mean times in ticks, and the mean rehandles for each container."""

    lift: float
    loaded: float
    empty: float
    stack: float
    rehandles: float


class WorkRules(NamedTuple):
    """These rules say how the terminal works, whatever the conditions."""

    pause_chance: float
    load_pause_chance: float
    pause_ticks: float
    pair_chance: float  # With this chance, a trip is for two containers.
    blocks: bool  # If so, each job is bound for one yard crane.
    rotation: float  # With this chance, a vehicle goes to the next block in turn, not to any.
    lorry_gap_ticks: float  # This is the mean time between two visits of one lorry.
    vehicles_ahead: int  # At most so many are under way for each crane that loads.
    hold_up_chance: float
    hold_up_legs: float  # The mean hold-up is this multiple of the mean loaded leg.
    vessels_first: bool  # If so, a yard crane serves a lorry only when no vehicle waits for it.
    kinds_apart: bool  # If so, a trip avoids the blocks that trips of the other kind are bound for.
    # For a load, these factors multiply the times of the `Pace`.
    lift_factor: float
    loaded_factor: float
    empty_factor: float
    stack_factor: float


class Plant(NamedTuple):
    """A plant is the terminal's equipment. Units are numbered fleet by fleet, and lorries last."""

    counts: Ints  # Each fleet has so many units.
    lorries: int
    berths: Ints  # Each quay crane starts at this berth.
    slowness: Floats  # Each unit's times are multiplied by this.
    streams: Ints  # Each unit's random streams have this number.
    spreads: Floats  # Each row is the quantile table of a time divided by its mean.
    rules: WorkRules

    @property
    def fleets(self) -> Ints:
        """Return each unit's fleet."""
        return np.repeat([QC, HT, YC, LORRY], [*self.counts, self.lorries])


#: A switch is a row of (tick, unit or berth, cause, change). Its change is +1 when a stop begins,
#: and -1 when it ends.
TICK = 0
#: A roster has two more causes. A unit that is off duty finishes its job, and takes no other.
#: A task is for a berth: its change is the `Kind` of work to do from now on, or `NO_TASK`.
OFF_DUTY, TASK, NO_TASK = -1, -2, -1
#: A switch with this cause sets the pace of work that starts from now on. Its change is a row of
#: the script's `paces`.
PACE = -3


@step
def task_work(task: int) -> tuple[int, int]:
    """Return the containers to discharge and to load that keep a berth at a task for ever."""
    return ENDLESS if task == Kind.DISCHARGE else 0, ENDLESS if task == Kind.LOAD else 0


class Script(NamedTuple):
    """A script is a batch of windows or replays of a log, whose stops are known in advance."""

    plant: Plant
    aboard: int  # Each berth starts with so many containers to discharge.
    opens: int  # The warm-up ends at this tick.
    closes: int
    keys: Keys  # Each window has one.
    paces: Floats  # Each window starts at its own row of `Pace`. Switches may name further rows.
    switches: Ints  # They are in order of time.
    offsets: Ints  # Window i has the switches from offsets[i] to offsets[i + 1].


class Ledger(NamedTuple):
    """A ledger says what happened in each window after its warm-up."""

    time: Ints  # These are ticks, by window, fleet and activity.
    moves: Ints  # So many containers were stacked or stowed.

    @classmethod
    def empty(cls, windows: int) -> "Ledger":
        return cls(np.zeros((windows, LORRY, len(Activity)), np.int64), np.zeros(windows, np.int64))


#: A finished move has `NONE` for what does not apply. It is `picked` when its first crane begins
#: to lift, `loaded` once on the vehicle, and `stacked` when set down in the yard or aboard.
MOVE_FIELDS = (
    *("call", "kind", "quay_crane", "vehicle", "yard_crane", "rehandles"),
    *("picked", "loaded", "at_yard", "stacked"),
)
MOVE = np.dtype((np.record, [(name, np.int64) for name in MOVE_FIELDS]))
NONE = -1
Moves = NDArray[Any]


class Loop(Protocol):
    """A loop moves containers for a caller that decides its stops and vessels as it goes."""

    now: int

    def __init__(self, plant: Plant, key: np.uint64) -> None:
        """Start with every berth empty, and the vehicles at the quay."""

    def advance(self, until: int) -> int:
        """Work through the tick `until`, and return `NONE`, or else a berth that finishes first."""

    def switch(self, unit: int, cause: int, change: int) -> None: ...

    def moor(self, berth: int, call: int, discharge: int, loads: int, slowness: float = 1) -> None:
        """Give a berth new work, in which `slowness` multiplies the times of lifts and pauses."""

    def assign(self, crane: int, berth: int) -> None:
        """Send a quay crane to another berth. It first finishes the move in hand."""

    def work_left(self, berth: int) -> tuple[int, int]:
        """Return a berth's containers that no unit has begun, and its vehicles sent for loads."""

    def holds_discharge(self, crane: int) -> bool:
        """Say whether a quay crane needs an empty vehicle before it can take a load."""

    def set_pace(self, pace: Pace) -> None:
        """Set the pace of work that starts from now on."""

    def time(self) -> Ints:
        """Return the ticks spent so far, by unit and activity. The array may be reused."""

    def moved(self) -> tuple[int, int]:
        """Return how many containers have been discharged, and how many loaded."""

    def take_moves(self) -> Moves:
        """Return the moves that have finished since the last call."""


def switches_of(stops: Ints, windows: int) -> tuple[Ints, Ints]:
    """Turn rows of (window, unit, cause, start, end) into switches and their offsets."""
    window, unit, cause = np.tile(stops[:, :3].T, 2)
    tick = np.concatenate([stops[:, 3], stops[:, 4]])
    change = np.repeat([1, -1], len(stops))
    order = np.lexsort((-change, unit, tick, window))
    offsets = np.searchsorted(window[order], np.arange(windows + 1))
    return np.column_stack([tick, unit, cause, change])[order], offsets
