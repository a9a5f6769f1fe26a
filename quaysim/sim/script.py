"""What an engine is given, and what it gives back. Everything else is shared by both engines."""

from enum import IntEnum
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from quaysim.base.arrays import Floats, Ints
from quaysim.sim.streams import Keys

#: The three fleets, and the lorries that bring landside work to the yard.
QC, HT, YC, LORRY = range(4)
#: `Plant.spreads` has a row for each of those, and then this one.
PAUSE_SPREAD = 4
#: The containers aboard a vessel that is never finished.
ENDLESS = 2**60


class Activity(IntEnum):
    """What a unit's time is booked to. The first four are stops, of which the first in force counts."""

    REPAIR = 0
    PM = 1
    UNSTAFFED = 2
    STORM = 3
    IDLE = 4  # a vehicle waiting at the quay, a yard crane for a vehicle, a quay crane for a vessel
    LIFTING = 5  # a crane's plain move, and the vehicle under a yard crane during it
    HOLDING = 6  # a quay crane waiting for a vehicle, or a vehicle held at the yard
    LOADED = 7
    EMPTY = 8
    REHANDLING = 9
    PAUSED = 10  # a quay crane's short, ordinary stop
    LANDSIDE = 11  # a yard crane serving a lorry


class Kind(IntEnum):
    """Of a move."""

    DISCHARGE = 0
    LOAD = 1
    LANDSIDE = 2


class Pace(NamedTuple):
    """Mean times in ticks under the conditions in force, and the mean rehandles per container."""

    lift: float
    loaded: float
    empty: float
    stack: float
    rehandles: float


class WorkRules(NamedTuple):
    """How the terminal works, whatever the conditions. Times are means, in ticks."""

    pause_chance: float
    pause: float
    pair_chance: float  # that a trip is for two containers
    blocks: bool  # whether each job is bound for one yard crane
    rotation: float  # the chance that a vehicle is sent to the next block in turn, not to any
    lorry_gap: float  # between two visits of one lorry
    vehicles_ahead: int  # the most that are under way for each crane that loads


class Plant(NamedTuple):
    """The terminal's equipment. Units are numbered through the fleets, and then the lorries."""

    counts: Ints  # units in each fleet
    lorries: int
    berths: Ints  # by quay crane
    slowness: Floats  # by unit: the factor on its times
    streams: Ints  # by unit: the number of its random streams
    spreads: Floats  # quantile tables of a time over its mean
    rules: WorkRules

    @property
    def fleets(self) -> Ints:
        """Each unit's fleet."""
        return np.repeat([QC, HT, YC, LORRY], [*self.counts, self.lorries])


#: The columns of a switch. Its change is +1 when a stop begins, and -1 when it ends.
TICK, WHO, CAUSE, CHANGE = range(4)
#: Two more causes, for a roster. A unit that is off duty finishes its job, and takes no other.
#: A task is for a berth: its change is the `Kind` of work to do from now on, or `NO_TASK`.
OFF_DUTY, TASK, NO_TASK = -1, -2, -1


class Script(NamedTuple):
    """A batch of runs whose stops are known in advance: windows, or replays of a log."""

    plant: Plant
    aboard: int  # containers to discharge at each berth at the start
    opens: int  # the tick at which the warm-up ends
    closes: int
    keys: Keys  # by window
    paces: Floats  # by window, the fields of `Pace`
    switches: Ints  # in order of time
    offsets: Ints  # window i has the switches from offsets[i] to offsets[i + 1]

    @property
    def counts(self) -> Ints:
        return self.plant.counts


class Ledger(NamedTuple):
    """What happened in each window, after its warm-up."""

    time: Ints  # ticks, by window, fleet and activity
    moves: Ints  # containers stacked or stowed


#: A finished move, with `NONE` for what does not apply. It is `picked` when its first crane begins
#: to lift, `loaded` once on the vehicle, and `stacked` when set down in the yard or aboard.
MOVE_FIELDS = (
    *("call", "kind", "quay_crane", "vehicle", "yard_crane", "rehandles"),
    *("picked", "loaded", "at_yard", "stacked"),
)
MOVE = np.dtype((np.record, [(name, np.int64) for name in MOVE_FIELDS]))
NONE = -1
Moves = NDArray[Any]


class Loop(Protocol):
    """The containers' loop, for whoever decides its stops and vessels as it goes."""

    now: int

    def __init__(self, plant: Plant, key: np.uint64) -> None:
        """Every berth is empty, and the vehicles are at the quay."""

    def advance(self, until: int) -> int:
        """Work up to and including that tick, or until a berth finishes. Returns it, or `NONE`."""

    def switch(self, unit: int, cause: int, change: int) -> None: ...

    def moor(self, berth: int, call: int, discharge: int, loads: int) -> None: ...

    def set_pace(self, pace: Pace) -> None:
        """For work that starts from now on."""

    def time(self) -> Ints:
        """The ticks so far, by unit and activity. The array may be reused."""

    def moved(self) -> tuple[int, int]:
        """The containers so far that were discharged, and that were loaded."""

    def take_moves(self) -> Moves:
        """Those finished since it was last asked."""


def switches_of(stops: Ints, windows: int) -> tuple[Ints, Ints]:
    """Rows of (window, unit, cause, start, end), which may overlap, as switches and their offsets."""
    window, unit, cause = np.tile(stops[:, :3].T, 2)
    tick = np.concatenate([stops[:, 3], stops[:, 4]])
    change = np.repeat([1, -1], len(stops))
    order = np.lexsort((-change, unit, tick, window))
    offsets = np.searchsorted(window[order], np.arange(windows + 1))
    return np.column_stack([tick, unit, cause, change])[order], offsets
