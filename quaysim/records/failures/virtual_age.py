"""A log as spells of up time, and the virtual age at which each spell begins (Kijima 1989).

A repair leaves a share q of a unit's age, and each level of PM leaves a share of its own. In type
II the share is of all the age. In type I it is of the age gained since the last repair, or for a
PM since the last PM.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from quaysim.base.arrays import Floats, Ints
from quaysim.base.compiled import compiled
from quaysim.records.failures.log import FailureLog
from quaysim.records.failures.log.events import FAILURE, ORIGIN, PM, START

_LEAVES, _RENEWS, REPAIRS = -2, -1, 0


@dataclass(frozen=True, eq=False)
class Spells:
    """The spell that leads up to each event of a log."""

    lines: Ints
    #: The unit's up time at the event.
    time: Floats
    length: Floats
    failed: NDArray[np.bool_]
    #: False before a `start`. That past is unknown, and is taken to hold no repair.
    watched: NDArray[np.bool_]
    #: Whether this is its unit's last spell.
    last: NDArray[np.bool_]
    #: The share that the event applies: 0 for a repair, then one for each of `levels`.
    action: Ints
    levels: tuple[str, ...]
    #: The number of units that had this same spell.
    weight: Floats

    @classmethod
    def of(cls, log: FailureLog) -> Self:
        events = log.events
        kind, time = events["kind"].to_numpy(), events["time"]
        last = (events["unit"] != events["unit"].shift(-1)).to_numpy()
        pm = (kind == PM) & ~last
        level, levels = events["level"][pm].factorize(sort=True)
        action = np.where(np.isin(kind, [ORIGIN, FAILURE]) & ~last, REPAIRS, _RENEWS)
        action[(kind == START) & ~last] = _LEAVES
        action[pm] = 1 + level
        length = time.groupby(events["unit"]).diff().fillna(time).to_numpy()
        lines, failed, watched = events.index.to_numpy(), kind == FAILURE, kind != START
        weight = events["weight"].to_numpy(float)
        return cls(
            lines, time.to_numpy(), length, failed, watched, last, action, tuple(levels), weight
        )

    @property
    def failures(self) -> int:
        return int(self.weight[self.failed].sum())

    def runs_after(self, events: NDArray[np.bool_]) -> bool:
        """Whether any unit runs on after one of these events, so that their effect can show."""
        unit: Ints = np.cumsum(self.last) - self.last
        return bool((self.time < self.time[self.last][unit])[events].any())

    def ages(self, shares: Floats, type_one: bool) -> tuple[Floats, Floats]:
        """The age at the start of each spell, and its derivative by each share."""
        return _ages(self.length, self.action, shares, type_one)


@compiled
def _ages(length: Floats, action: Ints, shares: Floats, type_one: bool) -> tuple[Floats, Floats]:
    # An age is a vector here: its value, then its derivatives.
    width = 1 + len(shares)
    ages, age = np.empty((width, len(length))), np.zeros(width)
    floors = np.zeros((2, width))  # the age that a repair, and that a PM, cannot take away
    for spell, act in enumerate(action):
        for at in range(width):
            ages[at, spell] = age[at]
        if act == _RENEWS:
            age[:], floors[:] = 0.0, 0.0
            continue
        age[0] += length[spell]
        if act == _LEAVES:
            continue
        own = min(act, 1)
        gained = age[0] - floors[own, 0]
        for at in range(width):
            age[at] = floors[own, at] + shares[act] * (age[at] - floors[own, at])
        age[1 + act] += gained
        for which in range(2):
            if type_one and (which == own or floors[which, 0] > age[0]):
                for at in range(width):
                    floors[which, at] = age[at]
    return ages[0], ages[1:]
