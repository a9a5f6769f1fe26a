"""A log is cut into spells of up time, each of which begins at some virtual age (Kijima 1989).

A repair leaves a share q of a unit's age, and each level of PM leaves a share of its own. In type
II the share is of all the age. In type I it is of the age gained since the last repair, or for a
PM since the last PM.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from quaysim.base.arrays import Floats, Ints
from quaysim.base.compiled import compiled
from quaysim.records.failures.log import FailureLog
from quaysim.records.failures.log.events import FAILURE, ORIGIN, PM, START

#: These are the actions of events on a unit's age. The levels of PM follow them, from 1 on.
_KEEP_AGE, _RENEW, REPAIR = -2, -1, 0
_TINY_AGE = 1e-100


@dataclass(frozen=True, eq=False)
class Spells:
    """This has a row for the spell that leads up to each event of a log.

    Attributes:
        lines: The event's line in the log.
        time: The unit's up time at the event.
        length: The up time since the unit's event before.
        failed: Whether the event is a failure.
        watched: False before a `start`. That past is unknown, and is taken to hold no repair.
        last: Whether this is its unit's last spell.
        action: What the event does to the age. From `REPAIR` on, it is the index of a share.
        levels: The names of the levels of PM.
        weight: The number of units that had this same spell.
    """

    lines: Ints
    time: Floats
    length: Floats
    failed: NDArray[np.bool_]
    watched: NDArray[np.bool_]
    last: NDArray[np.bool_]
    action: Ints
    levels: tuple[str, ...]
    weight: Floats

    @classmethod
    def of(cls, log: FailureLog) -> Self:
        events = log.events
        kind, time = events["kind"].to_numpy(), events["time"]
        last = (events["unit"] != events["unit"].shift(-1)).to_numpy()
        is_pm = (kind == PM) & ~last
        level_numbers, levels = events["level"][is_pm].factorize(sort=True)
        action = np.where(np.isin(kind, [ORIGIN, FAILURE]) & ~last, REPAIR, _RENEW)
        action[(kind == START) & ~last] = _KEEP_AGE
        action[is_pm] = 1 + level_numbers
        return cls(
            lines=events.index.to_numpy(),
            time=time.to_numpy(),
            length=time.groupby(events["unit"]).diff().fillna(time).to_numpy(),
            failed=kind == FAILURE,
            watched=kind != START,
            last=last,
            action=action,
            levels=tuple(levels),
            weight=events["weight"].to_numpy(float),
        )

    @property
    def failures(self) -> int:
        return int(self.weight[self.failed].sum())

    def runs_after(self, events: NDArray[np.bool_]) -> bool:
        """Say whether any unit runs on after one of these events, so that their effect can show."""
        unit: Ints = np.cumsum(self.last) - self.last
        return bool((self.time < self.time[self.last][unit])[events].any())


@compiled
def log_ages(
    lengths: Floats, actions: Ints, shares: Floats, type_one: bool
) -> tuple[Floats, Floats]:
    """Return the log of the age at the start and at the end of each spell, and its derivatives.

    The logs are indexed by end and spell, and the derivatives by share, end and spell.

    In type II, n events at one time leave q**n of the age, which can be less than any float. So a tiny
    age is held in a smaller unit, until the next up time makes it negligible.
    """
    logs = np.full((2, len(lengths)), -np.inf)
    derivatives = np.zeros((len(shares), 2, len(lengths)))
    # An age is a vector here: its value, and then its derivative by each share.
    age, log_unit = np.zeros(1 + len(shares)), 0.0
    floors = np.zeros((2, len(age)))  # Type I cannot go below these, by a repair and by a PM.
    for spell, action in enumerate(actions):
        for end in range(2):
            if end and lengths[spell] > 0:
                if log_unit:
                    age *= math.exp(log_unit)
                    log_unit = 0.0
                age[0] += lengths[spell]
            if age[0] > 0:
                logs[end, spell] = math.log(age[0]) + log_unit
                for i in range(len(shares)):
                    derivatives[i, end, spell] = age[1 + i] / age[0]
        if action == _RENEW:
            age[:], floors[:], log_unit = 0.0, 0.0, 0.0
        elif action != _KEEP_AGE:
            if not type_one and 0 < age[0] < _TINY_AGE:
                age /= _TINY_AGE
                log_unit += math.log(_TINY_AGE)
            kind = min(action, 1)
            gained = age[0] - floors[kind, 0]
            for i in range(len(age)):
                age[i] = floors[kind, i] + shares[action] * (age[i] - floors[kind, i])
            age[1 + action] += gained
            for other in range(2):
                if type_one and (other == kind or floors[other, 0] > age[0]):
                    for i in range(len(age)):
                        floors[other, i] = age[i]
    return logs, derivatives
