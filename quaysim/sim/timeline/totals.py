"""Totals are sums over consecutive batches of a run. Each headline figure is a ratio of two."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from quaysim.base.arrays import Floats
from quaysim.sim.clock import HOUR
from quaysim.sim.rates import QuayWork, quay_ticks, quay_work
from quaysim.sim.script import NONE, Activity, Kind, Moves
from quaysim.sim.timeline.delays import causes_in
from quaysim.sim.timeline.harbour import Visit
from quaysim.sim.timeline.meter import (
    FOR_PARTS,
    HALF_POWER,
    NO_POWER,
    OCCUPIED,
    ON_SHELF,
    VESSELS,
    between,
)
from quaysim.sim.timeline.run import Run
from quaysim.sim.timeline.tables import lost_crane_ticks
from quaysim.sim.timeline.workshop import TALLIES
from quaysim.terminal import nodes

_CALL_COLUMNS = ("calls", "berthed", "wait_hours", "finished", "discharge_hours")


def batch_count(years: float) -> int:
    """Return the number of batches. From five years on, each has every season and every age."""
    return 10 if years < 5 else min(int(years), 20)


class Totals:
    """These are a run's sums by batch. A call counts in the batch of its arrival."""

    def __init__(self, run: Run) -> None:
        count = batch_count(run.period.years)
        self.run, self.windows = run, 0
        self.edges = [run.period.ticks * edge // count for edge in range(count + 1)]
        self._readings, self._tallies = [run.meter.read()], [run.workshop.tally.copy()]
        self._call_columns = [*_CALL_COLUMNS, *map("delay_{}_hours".format, causes_in(run.setting))]
        self._calls = np.zeros((count, len(self._call_columns)))
        self._last_lifts = np.full((2, run.study.qc.count), NONE)
        self._quay = np.zeros((count, len(QuayWork._fields)))

    def add_moves(self, moves: Moves) -> None:
        for_vessels = moves["kind"] != Kind.LANDSIDE
        ticks = quay_ticks(moves)[for_vessels]
        cranes, calls = moves["quay_crane"][for_vessels], moves["call"][for_vessels]
        # Each crane goes on from its last lift so far. A container that was still under way then
        # lies within a gap that has been counted.
        last_tick, last_call = self._last_lifts
        late, begun = ticks < last_tick[cranes], np.flatnonzero(last_tick != NONE)
        ticks[late], calls[late] = last_tick[cranes[late]], last_call[cranes[late]]
        carried = last_tick[begun], begun, last_call[begun]
        lifts = map(np.concatenate, zip(carried, (ticks, cranes, calls), strict=True))
        self._quay[len(self._readings) - 1] += np.subtract(quay_work(*lifts), quay_work(*carried))
        np.maximum.at(last_tick, cranes, ticks)
        latest = ticks == last_tick[cranes]
        last_call[cranes[latest]] = calls[latest]

    def add_calls(self, visits: Sequence[Visit], delays: Floats) -> None:
        moments = [(visit.arrived, visit.berthed, visit.departed) for visit in visits]
        arrived, berthed, departed = np.array(moments, dtype=float).reshape(-1, 3).T
        wait, stay = (berthed - arrived) / HOUR, (departed - berthed) / HOUR
        rows = np.column_stack([arrived >= 0, wait >= 0, wait, stay >= 0, stay, delays])
        batches = np.searchsorted(self.edges, arrived, "right") - 1
        np.add.at(self._calls, batches, np.nan_to_num(rows))

    def close_batch(self) -> None:
        self._readings.append(self.run.meter.read())
        self._tallies.append(self.run.workshop.tally.copy())

    def table(self) -> pd.DataFrame:
        """Return the sums, with a row for each batch."""
        passed = between(self._readings)
        hours, waited = passed.fleets / HOUR, passed.waited / HOUR
        counts = {
            f"{fleet}_{name}": np.diff([tally[index, name] for tally in self._tallies])
            for index, fleet in enumerate(nodes.FLEETS)
            for name in TALLIES
        }
        columns = {
            "replication": self.run.replication,
            "hours": np.diff(self.edges) / HOUR,
            **dict(zip(self._call_columns, self._calls.T, strict=True)),
            **dict(zip(QuayWork._fields, self._quay.T, strict=True)),
            "moves": passed.moved.sum(axis=1),
            "loads": passed.moved[:, Kind.LOAD],
            "windows": np.append(self.windows, np.zeros(len(hours) - 1, np.int64)),
            "failures": sum(counts[f"{fleet}_failures"] for fleet in nodes.FLEETS),
            **counts,
            "no_power_hours": waited[:, NO_POWER],
            "half_power_hours": waited[:, HALF_POWER],
            "crew_wait_hours": waited[:, :VESSELS].sum(axis=1),
            "vessel_wait_hours": waited[:, VESSELS],
            "occupied_quay_hours": waited[:, OCCUPIED],
            "quay_hours": np.diff(self.edges) / HOUR * sum(self.run.harbour.widths),
            "lost_crane_hours": lost_crane_ticks(passed) / HOUR,
        }
        for index, fleet in enumerate(nodes.FLEETS):
            repair, pm = hours[:, index, Activity.REPAIR], hours[:, index, Activity.PM]
            columns[f"{fleet}_repair_hours"] = (
                repair - waited[:, index] - waited[:, FOR_PARTS + index]
            )
            columns[f"{fleet}_part_wait_hours"] = waited[:, FOR_PARTS + index]
            columns[f"{fleet}_shelf_hours"] = waited[:, ON_SHELF + index]
            columns[f"{fleet}_pm_hours"] = pm
            columns[f"{fleet}_up_hours"] = hours[:, index, Activity.UNSTAFFED :].sum(axis=1)
        return pd.DataFrame(columns)
