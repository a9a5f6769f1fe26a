"""A replay simulates the period of a log from its roster, and in its circumstances."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from quaysim.base.arrays import Ints
from quaysim.records.moves.boxes import UNIT_FIELDS, Boxes, as_logged
from quaysim.records.moves.circumstances import COMBINATIONS, Conditions, Records
from quaysim.records.moves.excerpt import Excerpt
from quaysim.records.moves.roster import Roster, roster_of
from quaysim.records.moves.stops import availability, stops_on_duty
from quaysim.sim import streams
from quaysim.sim.clock import HOUR, MINUTE
from quaysim.sim.engines import ENGINES, Engine
from quaysim.sim.plant import disturbance_of, paces_of, plant_of, steady_paces
from quaysim.sim.script import HT, NO_TASK, OFF_DUTY, PACE, QC, TASK, TICK, YC, Activity, Script
from quaysim.terminal.nodes import FLEETS
from quaysim.terminal.study.fleets import MAX_LANDSIDE, MAX_UNITS
from quaysim.terminal.study.schema import Study

_CAUSE, _CHANGE = 2, 3  # These are columns of a switch.


@dataclass(frozen=True, eq=False)
class Replay:
    """This replays the roster of an `excerpt` at the terminal that the `study` describes.

    A unit that the log does not see for long is off duty. Given the log's `records`, the units also
    have short stops and the conditions change. Without them the terminal is undisturbed.
    """

    excerpt: Excerpt
    study: Study
    records: Records | None = None

    @property
    def real(self) -> Boxes:
        return self.excerpt.boxes

    @cached_property
    def conditions(self) -> Conditions | None:
        return Conditions(self.records, self.excerpt, self.study) if self.records else None

    @cached_property
    def roster(self) -> Roster:
        return roster_of(self.real)

    def is_named(self, fleet: int) -> bool:
        """Say whether the log names the units that did a fleet's work."""
        return fleet == QC or self.real.known_share(UNIT_FIELDS[fleet]) >= 0.5

    @cached_property
    def unit_counts(self) -> list[int]:
        """These are the fleets' sizes. An unnamed fleet keeps the study's ratio to the quay cranes."""
        scale = self.roster.busy_count(QC) / self.study.qc.count
        return [
            int(self.roster[index]["unit"].max()) + 1
            if self.is_named(index)
            else min(math.ceil(scale * fleet.count), MAX_UNITS)
            for index, fleet in enumerate(self.study.fleets.values())
        ]

    def share_in_service(self, fleet: int) -> float:
        """Return the share of a fleet that the study's stops leave, unless the log is undisturbed."""
        if self.records is None:
            return 1.0
        return float(np.clip(availability(self.study, FLEETS[fleet]), 0.01, 1))

    @cached_property
    def _staffed_study(self) -> Study:
        """This is the study with the log's units, all alike, and with their share of landside work."""
        fleets = {
            name: fleet.model_copy(update={"count": self.unit_counts[index], "groups": {}})
            for index, (name, fleet) in enumerate(self.study.fleets.items())
        }
        # The study's landside jobs are for all its yard cranes. Those off duty still do their share.
        on_duty = self.roster.on_duty(YC)
        working = float(on_duty[on_duty > 0].mean()) if self.is_named(YC) else self.unit_counts[YC]
        in_service = self.study.yc.count * (self.share_in_service(YC) if self.is_named(YC) else 1)
        landside = min(self.study.yc.landside_per_hour * working / in_service, MAX_LANDSIDE)
        fleets["yc"] = fleets["yc"].model_copy(update={"landside_per_hour": landside})
        return self.study.model_copy(update=fleets)

    def simulate(
        self,
        numbers: range,
        purpose: str,
        settings: Mapping[str, object] | None = None,
        engine: Engine = "fast",
        lasting: bool = False,
    ) -> Boxes:
        """Return the moves of the replays with these numbers, on the random streams of a `purpose`.

        Conditions that no record shows are `lasting`, or else spread evenly.
        An undisturbed terminal has only those in the study's `timeline.given`.
        """
        study = self._staffed_study
        for key, value in (settings or {}).items():
            study = _with_value(study, key, value)
        root_key = streams.root_key(study.run.seed, purpose)
        keys = streams.children(root_key, numbers.start, numbers.stop)
        paces = steady_paces(study, len(keys), study.timeline.given)
        switches = np.tile(self._switches, (len(keys), 1))
        if conditions := self.conditions:
            by_hour = [
                conditions.lasting(key) if lasting else conditions.even(number, study.priors)
                for number, key in zip(numbers, keys, strict=True)
            ]
            switches[switches[:, _CAUSE] == PACE, _CHANGE] = len(paces) + np.ravel(by_hour)
            paces = np.vstack([paces, paces_of(study, disturbance_of(study, COMBINATIONS))])
        script = Script(
            plant_of(study, berths=study.qc.count),
            aboard=0,
            opens=0,
            closes=self.roster.minutes * MINUTE + HOUR,
            keys=keys,
            paces=paces,
            switches=switches,
            offsets=np.arange(len(keys) + 1) * len(self._switches),
        )
        return as_logged(ENGINES[engine].record(script), self.real)

    @cached_property
    def stops(self) -> list[pd.DataFrame]:
        """These are each fleet's short stops. A fleet that the log does not name is never off duty."""
        if self.records is None:
            return []
        return [
            stops_on_duty(self.records, self.excerpt, self._spells(fleet), self.study, fleet)
            for fleet in (QC, HT, YC)
        ]

    def _spells(self, fleet: int) -> pd.DataFrame:
        if self.is_named(fleet):
            return self.roster[fleet]
        units = range(self.unit_counts[fleet])
        return pd.DataFrame({"unit": units, "start": 0, "end": self.roster.minutes})

    @cached_property
    def _switches(self) -> Ints:
        """The switches put units on and off duty. Each crane has a berth, whose task follows it."""
        cranes = self.roster.cranes
        hours = np.arange(len(self.conditions.log_hours) if self.conditions else 0)
        rows = [
            _switch_rows(60 * hours, 0, PACE, 0),  # Each replay fills in its own paces.
            _switch_rows(cranes["end"], cranes["unit"], TASK, NO_TASK),
            _switch_rows(cranes["start"], cranes["unit"], TASK, cranes["kind"]),
        ]
        for fleet in filter(self.is_named, (HT, YC)):
            spells, first_unit = self.roster[fleet], sum(self.unit_counts[:fleet])
            rows += [
                _switch_rows(0, first_unit + np.arange(self.unit_counts[fleet]), OFF_DUTY, 1),
                _switch_rows(spells["end"], first_unit + spells["unit"], OFF_DUTY, 1),
                _switch_rows(spells["start"], first_unit + spells["unit"], OFF_DUTY, -1),
            ]
        for fleet, stops in enumerate(self.stops):
            units = sum(self.unit_counts[:fleet]) + stops["unit"]
            rows += [
                _switch_rows(stops["start"] / MINUTE, units, Activity.REPAIR, 1),
                _switch_rows(stops["end"] / MINUTE, units, Activity.REPAIR, -1),
            ]
        switches = np.concatenate(rows)
        return np.asarray(switches[np.argsort(switches[:, TICK], kind="stable")])


def _with_value(section: Any, key: str, value: object) -> Any:
    """Change a dotted key without validating the study, which would take longer than a replay."""
    name, _, rest = key.partition(".")
    if isinstance(section, dict):
        return section | {name: _with_value(section[name], rest, value) if rest else value}
    changed = _with_value(getattr(section, name), rest, value) if rest else value
    return section.model_copy(update={name: changed})


def _switch_rows(minute: ArrayLike, who: ArrayLike, cause: int, change: ArrayLike) -> Ints:
    ticks = np.rint(np.multiply(minute, MINUTE))
    return np.column_stack(np.broadcast_arrays(ticks, who, cause, change)).astype(np.int64)
