"""An excerpt is the part of a log that is replayed, on a clock from which the long lulls are cut."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from quaysim.base.arrays import Ints
from quaysim.records.moves.boxes import Boxes
from quaysim.sim.clock import HOUR
from quaysim.sim.script import NONE, Kind

#: A long log is thinned in stretches of so many hours, which keep step with no day and no shift.
STRETCH_HOURS = 11

_LONGEST_LULL_HOURS = 3


class Excerpt(NamedTuple):
    """This holds the moves on the replay's clock, and each hour with work on both clocks."""

    boxes: Boxes
    log_hours: Ints
    replay_hours: Ints

    def replay_ticks(self, log_ticks: ArrayLike) -> Ints:
        """Return the log's moments on the replay's clock. Within a lull that was cut, it runs slow."""
        logged, replayed = (
            np.union1d(h, h + 1) * HOUR for h in (self.log_hours, self.replay_hours)
        )
        ticks = np.interp(np.asarray(log_ticks, float), logged, replayed)
        return np.asarray(np.rint(ticks), np.int64)

    def log_hour_of_each(self) -> Ints:
        """Return for each hour of the replay the log's nearest hour with work."""
        hours, middles = np.arange(self.replay_hours[-1] + 1), np.diff(self.replay_hours) / 2
        return self.log_hours[np.searchsorted(self.replay_hours[:-1] + middles, hours)]


def excerpt_of(boxes: Boxes, most_moves: float = np.inf) -> Excerpt:
    """Return the moves, set to begin in the second hour. More than `most_moves` are thinned evenly."""
    boxes = boxes.where(np.maximum(boxes.at_quay, boxes.at_stack).argsort(kind="stable"))
    boxes = _thinned(boxes, most_moves) if boxes.size > most_moves else boxes
    for_vessel = boxes.kind != Kind.LANDSIDE
    times = np.concatenate([boxes.at_quay, boxes.at_stack[for_vessel]])
    worked_hours = np.unique(times[times != NONE] // HOUR)
    excess_hours = np.diff(worked_hours, prepend=worked_hours[0]) - _LONGEST_LULL_HOURS
    removed_hours = worked_hours[0] - 1 + excess_hours.clip(min=0).cumsum()

    def shifted(ticks: Ints) -> Ints:
        last_worked = np.searchsorted(worked_hours, ticks // HOUR, "right") - 1
        return np.where(ticks == NONE, NONE, ticks - removed_hours[last_worked] * HOUR)

    kept = for_vessel | np.isin(np.maximum(boxes.at_quay, boxes.at_stack) // HOUR, worked_hours)
    boxes = boxes._replace(at_quay=shifted(boxes.at_quay), at_stack=shifted(boxes.at_stack))
    return Excerpt(boxes.where(kept), worked_hours, worked_hours - removed_hours)


def _thinned(boxes: Boxes, most_moves: float) -> Boxes:
    """Keep about so many moves, in whole stretches with vessels' work that are evenly spread."""
    ticks = np.where(boxes.at_quay != NONE, boxes.at_quay, boxes.at_stack)
    stretches = ticks // (STRETCH_HOURS * HOUR)
    worked = np.unique(stretches[boxes.kind != Kind.LANDSIDE])
    count = max(round(len(worked) * most_moves / np.isin(stretches, worked).sum()), 1)
    if count >= len(worked):
        return boxes
    chosen = worked[((np.arange(count) + 0.5) * len(worked) / count).astype(np.int64)]
    return boxes.where(np.isin(stretches, chosen))
