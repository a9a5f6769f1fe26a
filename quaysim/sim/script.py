"""What an engine is given, and what it gives back. Everything else is shared by both engines."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from quaysim.sim.clock import HOUR, MINUTE
from quaysim.sim.streams import Keys, quantile_table
from quaysim.terminal.laws import Spread
from quaysim.terminal.nodes import Floats, Ints
from quaysim.terminal.study.schema import Study

QC, HT, YC = range(3)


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


class Pace(NamedTuple):
    """Mean times in ticks under the conditions in force, and the mean rehandles per container."""

    lift: float
    loaded: float
    empty: float
    stack: float
    rehandles: float


class Script(NamedTuple):
    """A batch of windows. Units are numbered through the quay cranes, vehicles and yard cranes."""

    counts: Ints  # units in each fleet
    spreads: Floats  # each fleet's quantile table of a time over its mean
    opens: int  # the tick at which the warm-up ends
    closes: int
    keys: Keys  # by window
    paces: Floats  # by window, the fields of `Pace`
    switches: Ints  # rows of (tick, unit, cause, +1 to stop or -1 to resume), in order
    offsets: Ints  # window i has the switches from offsets[i] to offsets[i + 1]


class Ledger(NamedTuple):
    """What happened in each window, after its warm-up."""

    time: Ints  # ticks, by window, fleet and activity
    moves: Ints  # containers stacked


def spreads_of(study: Study) -> Floats:
    laws = [Spread(fleet.cv, study.run.time_law) for fleet in study.fleets.values()]
    return np.array([quantile_table(law.quantile, law.mean) for law in laws])


def paces_of(study: Study, speed: Floats, congestion: Floats, rehandles: Floats) -> Floats:
    """A row of `Pace` for each set of conditions. A storm's speed of 0 is a stop, not a pace."""
    lift = HOUR / study.qc.moves_per_hour / np.where(speed > 0, speed, 1.0)
    loaded = study.ht.loaded_minutes * MINUTE
    empty = study.ht.empty_minutes * MINUTE * congestion
    stack = HOUR / study.yc.moves_per_hour
    return np.column_stack(np.broadcast_arrays(lift, loaded, empty, stack, rehandles))


def switches_of(stops: Ints, windows: int) -> tuple[Ints, Ints]:
    """Rows of (window, unit, cause, start, end), which may overlap, as switches and their offsets."""
    window, unit, cause = np.tile(stops[:, :3].T, 2)
    tick = np.concatenate([stops[:, 3], stops[:, 4]])
    change = np.repeat([1, -1], len(stops))
    order = np.lexsort((-change, unit, tick, window))
    offsets = np.searchsorted(window[order], np.arange(windows + 1))
    return np.column_stack([tick, unit, cause, change])[order], offsets
