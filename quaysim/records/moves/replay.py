"""Simulate a log's period, many times, from its roster alone."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from quaysim.base.arrays import Ints
from quaysim.records.moves.boxes import Boxes, as_logged
from quaysim.records.moves.roster import Roster, roster_of
from quaysim.sim import streams
from quaysim.sim.clock import HOUR, MINUTE
from quaysim.sim.engines import ENGINES, Engine
from quaysim.sim.plant import plant_of, steady_paces
from quaysim.sim.script import HT, NO_TASK, OFF_DUTY, QC, TASK, TICK, YC, Script
from quaysim.terminal.study.fleets import MAX_LANDSIDE, MAX_UNITS
from quaysim.terminal.study.loading import load_study
from quaysim.terminal.study.schema import Study


@dataclass(frozen=True, eq=False)
class Replay:
    """Nothing fails in a replay: a unit that the log does not see for long is off duty instead."""

    real: Boxes
    study: Study

    @cached_property
    def roster(self) -> Roster:
        return roster_of(self.real)

    def named(self, fleet: int) -> bool:
        """Whether the log says who did that fleet's work."""
        return self.real.known(("crane", "vehicle", "yard_crane")[fleet]) >= 0.5 or fleet == QC

    @cached_property
    def counts(self) -> list[int]:
        """A fleet that the log does not name keeps the study's ratio to the quay cranes."""
        per_crane = self.roster.usual(QC) / self.study.qc.count
        return [
            int(self.roster[at]["unit"].max()) + 1
            if self.named(at)
            else min(math.ceil(per_crane * fleet.count), MAX_UNITS)
            for at, fleet in enumerate(self.study.fleets.values())
        ]

    @cached_property
    def _staffed(self) -> Study:
        """The study with the log's units, all alike."""
        fleets = {
            name: fleet.model_copy(update={"count": count, "groups": {}})
            for (name, fleet), count in zip(self.study.fleets.items(), self.counts, strict=True)
        }
        return self.study.model_copy(update=fleets)

    @cached_property
    def yard_on_duty(self) -> float:
        """The mean number of yard cranes on duty for vessels, while any is."""
        counted = self.roster.counted(YC)
        return float(counted[counted > 0].mean()) if self.named(YC) else self.counts[YC]

    def runs(
        self,
        numbers: range,
        purpose: str,
        settings: Mapping[str, object] | None = None,
        engine: Engine = "fast",
    ) -> Boxes:
        """Under the conditions in the study's `timeline.given`, and otherwise undisturbed ones."""
        # The study's landside jobs are for all its yard cranes. Those off duty still do their share.
        landside = self.study.yc.landside_per_hour * self.yard_on_duty / self.study.yc.count
        settings = {"yc.landside_per_hour": min(landside, MAX_LANDSIDE), **(settings or {})}
        study = load_study(self._staffed, settings)
        plant = plant_of(study, berths=study.qc.count)
        keys = streams.children(
            streams.root_key(study.run.seed, purpose), numbers.start, numbers.stop
        )
        script = Script(
            plant,
            aboard=0,
            opens=0,
            closes=self.roster.minutes * MINUTE + HOUR,
            keys=keys,
            paces=steady_paces(study, len(keys), study.timeline.given),
            switches=np.tile(self._switches, (len(keys), 1)),
            offsets=np.arange(len(keys) + 1) * len(self._switches),
        )
        return as_logged(ENGINES[engine].record(script), self.real)

    @cached_property
    def _switches(self) -> Ints:
        """Each crane has a berth of its own, whose task follows the crane's spells."""
        cranes = self.roster.cranes
        rows = [
            _rows(cranes["end"], cranes["unit"], TASK, NO_TASK),
            _rows(cranes["start"], cranes["unit"], TASK, cranes["kind"]),
        ]
        for fleet in filter(self.named, (HT, YC)):
            spells, first = self.roster[fleet], sum(self.counts[:fleet])
            rows += [
                _rows(0, first + np.arange(self.counts[fleet]), OFF_DUTY, 1),
                _rows(spells["end"], first + spells["unit"], OFF_DUTY, 1),
                _rows(spells["start"], first + spells["unit"], OFF_DUTY, -1),
            ]
        switches = np.concatenate(rows)
        return np.asarray(switches[np.argsort(switches[:, TICK], kind="stable")])


def _rows(
    minute: "pd.Series | int", who: "pd.Series | Ints", cause: int, change: "pd.Series | int"
) -> Ints:
    return np.column_stack(np.broadcast_arrays(np.multiply(minute, MINUTE), who, cause, change))
