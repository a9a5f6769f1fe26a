"""An ordinary log was made in changing weather, traffic and storage, and its units had stops.

A replay has what the records show of these, and all else as the study has it.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from quaysim.base.arrays import Floats, Ints
from quaysim.base.errors import InputError, notify
from quaysim.records.moves.excerpt import Excerpt
from quaysim.records.moves.log import MoveLog
from quaysim.records.outages import Outages
from quaysim.sim.clock import HOUR
from quaysim.sim.conditions import Codes, pick
from quaysim.sim.script import Kind
from quaysim.terminal import nodes
from quaysim.terminal.study.schema import Study
from quaysim.terminal.weather import Weather

#: These roots change the pace of the work. Strikes and staffing show in the roster.
PACE_ROOTS = (*nodes.WEATHER, "busyness", "storage")
UNKNOWN = -1

_SHAPE = tuple(len(nodes.ROOTS[root]) for root in PACE_ROOTS)
#: These are the states of every combination of those roots, by which a replay numbers its paces.
COMBINATIONS: Codes = dict(
    zip(PACE_ROOTS, np.indices(_SHAPE).reshape(len(_SHAPE), -1), strict=True)
)

_EVEN_SPELL_HOURS = 2
#: The multiples of these numbers fill the unit cube evenly, as those of any roots of primes do.
_EVEN_STEPS = np.sqrt([11, 7, 3, 5, 2])


@dataclass(frozen=True, eq=False)
class Records:
    """These are a move log and the records of the same time, if there are any."""

    log: MoveLog
    outages: Outages | None = None
    weather: Weather | None = None

    def weather_in(self, log_hours: Ints) -> pd.DataFrame:
        """Return the state of each kind of weather in the middle of these hours, or NaN."""
        times = self.log.timebase.times(log_hours * HOUR + HOUR // 2)
        if self.weather is None:
            return pd.DataFrame(np.nan, times, nodes.WEATHER)
        return self.weather.codes_at(times).reindex(columns=nodes.WEATHER)

    def check_weather(self, study: Study, log_hours: Ints) -> None:
        """Refuse weather of another time, and mention what the record lacks in the hours with work."""
        if self.weather is None:
            return
        lacking = self.weather_in(log_hours).isna()
        if lacking.all(axis=None):
            first, last = self.weather.codes.index[[0, -1]]
            raise InputError(
                f"{self.weather.source}: covers {first:%Y-%m-%d} to {last:%Y-%m-%d}, expected weather "
                f"during the moves, {self.log.start:%Y-%m-%d} to {self.log.end:%Y-%m-%d}"
            )
        for node, hours in lacking.sum().items():
            if node in study.timeline.given:
                notify(
                    f"{self.weather.source}: its {node} is not used, since timeline.given holds it"
                )
            elif hours:
                notify(
                    f"{self.weather.source}: has no {node} for {hours:,} of the {len(lacking):,} "
                    "hours with work; there it is taken as the study has it"
                )


@dataclass(frozen=True, eq=False)
class Conditions:
    """These are the states of the `PACE_ROOTS` in each hour of a replay, where they are known."""

    records: Records
    excerpt: Excerpt
    study: Study

    @cached_property
    def log_hours(self) -> Ints:
        return self.excerpt.log_hour_of_each()

    @cached_property
    def known(self) -> Codes:
        """This has each root's state by hour: as the study holds it, as recorded, or `UNKNOWN`."""
        recorded = self.records.weather_in(self.log_hours).reindex(columns=PACE_ROOTS)
        for root in filter(self.study.timeline.given.__contains__, PACE_ROOTS):
            recorded[root] = nodes.ROOTS[root].index(self.study.timeline.given[root])
        return {root: recorded[root].fillna(UNKNOWN).to_numpy(np.int64) for root in PACE_ROOTS}

    def prior(self, root: str) -> Floats:
        return np.array(list(self.study.priors[root].values()))

    def _persistence_hours(self, root: str) -> float:
        condition = "weather" if root in nodes.WEATHER else root
        return float(getattr(self.study.timeline.persistence_hours, condition))

    def lasting(self, key: np.uint64) -> Ints:
        """Return each hour's combination. Unknown states last as long as they would in a timeline."""
        hours, rng = np.arange(len(self.log_hours)), np.random.default_rng(int(key))
        passed, drawn = np.diff(self.log_hours, prepend=self.log_hours[0]), {}
        for root in PACE_ROOTS:
            redraws, numbers = rng.random((2, len(hours)))
            is_redrawn = redraws < -np.expm1(-passed / self._persistence_hours(root))
            drawn[root] = pick(self.prior(root), numbers)[np.maximum.accumulate(hours * is_redrawn)]
        return self._combinations(drawn)

    def even(self, number: int, priors: Mapping[str, Mapping[str, float]]) -> Ints:
        """Return the same with unknown states in brief spells, each in proportion to its prior.

        A few such replays give the mean of many lasting ones.
        """
        spells = np.arange(len(self.log_hours)) // _EVEN_SPELL_HOURS
        numbers = (0.5 + np.outer(_EVEN_STEPS, number * (spells[-1] + 1) + spells)) % 1
        rows = zip(PACE_ROOTS, numbers, strict=True)
        return self._combinations({r: pick(np.array([*priors[r].values()]), u) for r, u in rows})

    def _combinations(self, drawn: Codes) -> Ints:
        states = [
            np.where(known == UNKNOWN, drawn[root], known) for root, known in self.known.items()
        ]
        return np.asarray(np.ravel_multi_index(states, _SHAPE))

    def variance_left(self, root: str) -> float:
        """Return the share of an unknown state's variance that its mean over the log's work retains.

        It is near 1 for one shift, and falls as the log outlasts the state.
        """
        boxes = self.excerpt.boxes
        ticks = np.maximum(boxes.at_quay, boxes.at_stack)[boxes.kind != Kind.LANDSIDE]
        weights = np.bincount(ticks // HOUR, minlength=len(self.log_hours)).astype(float)
        weights *= self.known[root] == UNKNOWN
        if not weights.any():
            return 0.0
        # Two hours have the same draw with a chance that falls exponentially with the time between.
        kept = np.exp(-np.diff(self.log_hours, prepend=0) / self._persistence_hours(root))
        earlier = total = 0.0
        for weight, share in zip(weights / weights.sum(), kept, strict=True):
            earlier *= share
            total += weight * (weight + 2 * earlier)
            earlier += weight
        return float(total)
