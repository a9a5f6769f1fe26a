"""A run puts together the parts of one replication of a timeline."""

import itertools
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
import simpy

from quaysim.base.arrays import Ints
from quaysim.sim import streams
from quaysim.sim.clock import ticks
from quaysim.sim.conditions import Codes, staffed_units
from quaysim.sim.engines import ENGINES
from quaysim.sim.model.units import Steps
from quaysim.sim.plant import disturbance_of, paces_of, plant_of
from quaysim.sim.script import Activity, Pace, Plant
from quaysim.sim.timeline.diary import Diary, Period, draw_diary
from quaysim.sim.timeline.harbour import Harbour, Situation
from quaysim.sim.timeline.maintenance import UnitPlan, UnitStart, maintain, unit_plans
from quaysim.sim.timeline.meter import Meter, Reading
from quaysim.sim.timeline.quay import Call, Quay, SharedQuay
from quaysim.sim.timeline.setting import Setting
from quaysim.sim.timeline.site import Site
from quaysim.sim.timeline.store import PartStore
from quaysim.sim.timeline.supply import Supply
from quaysim.sim.timeline.traffic import Traffic
from quaysim.sim.timeline.upkeep import Upkeep
from quaysim.sim.timeline.workshop import Workshop
from quaysim.terminal import nodes
from quaysim.terminal.cycle_times import quay_crane_rate
from quaysim.terminal.study.schema import Study

_SPELLS_AT_ONCE = 4096


class ShiftChange(NamedTuple):
    """This is what the terminal looked like as one shift ended and the next began."""

    tick: int
    reading: Reading
    found: Situation
    offered: int  # All calls so far have brought so many containers.
    full_since: float | None


def timeline_plant(study: Study) -> Plant:
    """Return the study's equipment. Shared cranes start parked, at a berth beyond the last."""
    plant = plant_of(study, study.timeline.berths, paired=True)
    if study.timeline.cranes.shared:
        return plant._replace(berths=np.full(study.qc.count, study.timeline.berths))
    return plant


class Operation:
    """An operation is a terminal's quay, harbour and workshop, to which nothing has happened yet."""

    def __init__(
        self, setting: Setting, plant: Plant, key: np.uint64, start: int, origin: int
    ) -> None:
        """The clock is at the tick `start`, and the calendars of PM count from the tick `origin`."""
        study = self.study = setting.study
        self.setting, self.period, self.plant, self.key = setting, setting.period, plant, key
        self.site = Site(ENGINES[setting.engine].loop(plant, key), start)
        self.meter = Meter(self.site, plant)
        if study.timeline.cranes.shared:
            fastest = max(
                quay_crane_rate(study, study.qc.mean_speed, loads) for loads in (0.0, 1.0)
            )
            self.quay: Quay = SharedQuay(self.meter, plant.berths, fastest)
        else:
            self.quay = Quay(self.meter, plant.berths)
        self.harbour = Harbour(self.quay, study.timeline)
        self.traffic = (
            Traffic(study, self.meter) if study.timeline.busyness_follows_traffic else None
        )
        crews = simpy.Resource(
            self.site.env, study.timeline.repair_crews or int(plant.counts.sum())
        )
        stores = {
            index: PartStore(self.meter, index, fleet.spares)
            for index, fleet in enumerate(study.fleets.values())
            if fleet.spares.share
        }
        self.workshop = Workshop(
            study, self.quay, crews, closes=self.period.ticks, origin=origin, stores=stores
        )
        #: Whoever has used them takes them away.
        self.shift_changes: deque[ShiftChange] = deque()
        # For each cause and fleet, so many of the fleet's first units are free of that stop.
        self._exempt = {
            cause: plant.counts.tolist() for cause in (Activity.STORM, Activity.UNSTAFFED)
        }

    def _supply_power(self) -> None:
        if self.study.timeline.power_supply:
            origin = self.workshop.origin
            Supply(self.quay, self.study.schedule, self.key, self.setting.stops, origin)

    def _maintain(self, plan: UnitPlan, start: UnitStart) -> Upkeep:
        stream, stops = int(self.plant.streams[plan.unit]), self.setting.stops.get(plan.name, ())
        return maintain(plan, start, stream, self.key, self.workshop, self.harbour, stops)

    def _conditions(self, diary: Diary, opens: int, early: int = 0) -> Steps[None]:
        """Bring in each spell's weather, traffic, storage and staff, the first so many ticks early."""
        study, env, changes = self.study, self.site.env, diary.changes()
        for first in range(0, len(changes), _SPELLS_AT_ONCE):
            spells = changes[first : first + _SPELLS_AT_ONCE]
            codes = {node: states[spells] for node, states in diary.codes.items()}
            disturbance = disturbance_of(study, codes)
            paces = paces_of(study, disturbance).tolist()
            speed, congestion = disturbance.working_speed, disturbance.congestion
            working = (self.plant.counts * (disturbance.speed > 0)).tolist()
            staffed = np.column_stack([staffed_units(study, f, codes) for f in nodes.FLEETS])
            for index, start in enumerate(diary.starts[spells].tolist()):
                yield env.timeout(opens + (start or -early) - env.now)
                self.meter.set_pace(Pace(*paces[index]), speed[index], congestion[index])
                self._stop_all_but(Activity.STORM, working[index])
                self._stop_all_but(Activity.UNSTAFFED, staffed[index].tolist())

    def _stop_all_but(self, cause: Activity, counts: list[int]) -> None:
        """Stop all but the first so many units of each fleet."""
        before, self._exempt[cause] = self._exempt[cause], counts
        if counts != before:
            first = 0
            for old, new, size in zip(before, counts, self.plant.counts.tolist(), strict=True):
                for member in range(min(old, new), max(old, new)):
                    self.quay.switch(first + member, cause, 1 if new < old else -1)
                first += size

    def change_shift(self) -> None:
        harbour = self.harbour
        seen = self.meter.read(), harbour.situation, harbour.offered, self.meter.full_since
        self.shift_changes.append(ShiftChange(self.site.now, *seen))


class Run(Operation):
    """A run is a terminal at the start of its period. Whoever runs its `site` takes the results."""

    def __init__(self, setting: Setting, replication: int = 1) -> None:
        study, period, run_in = setting.study, setting.period, setting.run_in
        purpose = "timeline" if replication == 1 else f"timeline {replication}"
        key, start = streams.root_key(study.run.seed, purpose), -run_in.ticks if run_in else 0
        super().__init__(setting, timeline_plant(study), key, start, origin=start)
        self.replication, env = replication, self.site.env
        self.diary = draw_diary(study, period, setting.weather, purpose)
        self.calls = setting.calls_in(period, purpose)
        moves = self.calls[["containers", "loads"]].to_numpy().sum() / period.years
        load_share = self.calls["loads"].sum() / period.years / moves if moves else 0.0
        self.upkeeps = [
            self._maintain(plan, UnitStart(plan.first_age, plan.stagger))
            for plan in unit_plans(study, moves, load_share)
        ]

        calls = [self.calls]
        if run_in:
            calls.insert(0, setting.calls_in(run_in, f"{purpose}/run-in"))
            diary = draw_diary(study, run_in, setting.weather, f"{purpose}/run-in", replay=False)
            env.process(self._conditions(diary, -run_in.ticks))
        env.process(self._conditions(self.diary, 0))
        env.process(self._observer())
        self._supply_power()
        #: The harbour gives this number to the first call of the period.
        self.first_call = sum(map(len, calls[:-1]))
        env.process(self.harbour.close(setting.closed_ticks(purpose)))
        env.process(self.harbour.receive(_arrivals(calls, period)))
        self._open()

    def _open(self) -> None:
        """Simulate any time before the period, and discard its records."""
        for until in np.linspace(self.site.start, 0, 13, dtype=np.int64).tolist():
            self.site.run(until)
            self.site.loop.take_moves()
        self.harbour.visits.clear()
        self.workshop.log.clear()
        for upkeep in self.upkeeps:
            if upkeep.age or self.setting.run_in:
                upkeep.mark("start")

    def _observer(self) -> Steps[None]:
        for start in range(0, self.period.ticks, ticks(self.study.run.window_hours)):
            yield self.site.env.timeout(start - self.site.now)
            self.change_shift()

    def conditions_at(self, moments: Ints) -> Codes:
        """Return the conditions at these ticks, which have passed."""
        busyness = {"busyness": self.traffic.found_at(moments)} if self.traffic else {}
        return self.diary.at(moments) | busyness

    def conditions_by_shift(self, edges: Ints) -> Codes:
        """Return those of the consecutive shifts between these ticks."""
        busyness = {"busyness": self.traffic.medians(edges)} if self.traffic else {}
        return self.diary.by_shift(edges[:-1] // ticks(self.study.run.window_hours)) | busyness

    def close(self) -> None:
        self.change_shift()
        for upkeep in self.upkeeps:
            upkeep.mark("end")


def _arrivals(parts: list[pd.DataFrame], period: Period) -> Iterator[tuple[int, Call]]:
    """Yield each call of some tables with its tick of arrival, numbered from 0."""
    numbers = itertools.count()
    for calls in parts:
        columns = ["containers", "loads", "cranes_asked", "slowness"]
        demands = calls.reindex(columns=columns, fill_value=1).itertuples(index=False, name=None)
        for tick, demand in zip(period.ticks_of(calls["arrival"]), demands, strict=True):
            yield int(tick), Call(next(numbers), *demand)
