"""A future is a short timeline that starts from a known state."""

import contextlib
import gc
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from quaysim.base.arrays import Floats, Ints
from quaysim.sim.clock import HOUR, MINUTE
from quaysim.sim.model.units import Steps
from quaysim.sim.script import ENDLESS, NONE, QC, Activity
from quaysim.sim.timeline.delays import CAUSES, delay_hours
from quaysim.sim.timeline.harbour import Visit
from quaysim.sim.timeline.meter import PARTS, POWER, VEHICLES, Reading, stacked
from quaysim.sim.timeline.prospect import BATCH, Draws, Prospect
from quaysim.sim.timeline.quay import Call, SharedQuay
from quaysim.sim.timeline.run import Operation, ShiftChange
from quaysim.sim.timeline.tables import measure_shifts
from quaysim.terminal.state import Alongside

#: The hours that quay cranes with a vessel lose in a shift are split into these causes.
SHIFT_CAUSES = ("repair", "pm", "staffing", "weather", "vehicles", "parts", "power")

_WARM_UP_TICKS = 20 * MINUTE
_STRIDE_TICKS = 4 * HOUR  # After the last shift, a future looks so often whether it may stop.


class Outcomes(NamedTuple):
    """Each array has a row for each future, and then a column for each shift or followed vessel."""

    delay: Floats  # This is the value of `total_delay`, or NaN if no crane had a vessel.
    moves: Ints
    vessels_waiting: Ints  # So many wait as the shift ends.
    lost_crane_hours: Floats  # A last axis has `SHIFT_CAUSES`.
    berthed_hours: Floats  # These count from the state's time, and are NaN if they never came.
    departed_hours: Floats
    delay_hours: Floats  # A last axis has the `CAUSES` of a call's delay.

    @classmethod
    def joined(cls, parts: Iterable["Outcomes"]) -> "Outcomes":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))


class Future(Operation):
    """A future is at the state's time, with the units down and the vessels that the state has."""

    def __init__(self, prospect: Prospect, draws: Draws) -> None:
        super().__init__(prospect.setting, prospect.plant, draws.key, -_WARM_UP_TICKS, draws.origin)
        self.prospect, state, env = prospect, prospect.state, self.site.env
        alongside = [
            (vessel, call) for vessel, (_, call) in zip(state.alongside, draws.calls, strict=False)
        ]
        down = [unit for unit, start in enumerate(draws.units) if start.under_way]

        env.process(self._conditions(draws.diary, opens=0, early=_WARM_UP_TICKS))
        if not state.closure:
            self._warm_up(alongside, down)
        self.site.run(0)
        # Crews go first to the repairs whose end is known, and then to those that have begun.
        turn = {d.unit: (not d.until, not d.begun, n) for n, d in enumerate(state.down)}
        for plan in sorted(prospect.plans, key=lambda plan: turn.get(plan.name, ())):
            self._maintain(plan, draws.units[plan.unit])
        self._supply_power()
        self.change_shift()
        env.process(self.harbour.close(draws.closures))
        for vessel, call in alongside:
            self.harbour.find_alongside(call, (vessel.berth or 1) - 1, *self._hours_idle(vessel))
        env.process(self.harbour.receive(draws.calls[len(alongside) :]))

    def _warm_up(self, alongside: Sequence[tuple[Alongside, Call]], down: Sequence[int]) -> None:
        """Put containers on the road, as they would be, so that the first shift loses no moves."""
        loop, quay = self.site.loop, self.quay
        at_work = [
            ((vessel.berth or 1) - 1, call)
            for vessel, call in alongside
            if vessel.moves_left and vessel.moves_done != 0 and not self._hours_idle(vessel)[0]
        ]
        for unit in down:
            quay.switch(unit, Activity.REPAIR, +1)
        self.site.run(self.site.now + 1)
        cranes = (crane for crane in range(self.plant.counts[QC]) if crane not in down)
        for berth, call in at_work:
            loop.moor(berth, NONE, ENDLESS, 0, call.slowness)
            for _, crane in zip(range(round(call.cranes)), cranes, strict=False):
                if isinstance(quay, SharedQuay):
                    quay.berths[crane] = berth
                    loop.assign(crane, berth)
        self.site.run(0)
        for berth, _ in at_work:
            loop.moor(berth, NONE, 0, 0)
        self.site.env.process(self._end_stops(down))

    def _end_stops(self, down: Sequence[int]) -> Steps[None]:
        """End the stops of the warm-up, once those that the state gives have begun."""
        yield self.site.env.timeout(0)
        for unit in down:
            self.quay.switch(unit, Activity.REPAIR, -1)

    def _hours_idle(self, vessel: Alongside) -> tuple[float, float]:
        """Return the hours that a vessel alongside has left before its lifts, and after them."""
        settings, hours_since = self.study.timeline, self.prospect.hours_since
        before, after = settings.before_lifts_hours, settings.after_lifts_hours
        if not vessel.moves_left:
            passed = hours_since(vessel.last_lift)
            return 0.0, after / 2 if passed is None else max(after - passed, 0)
        if vessel.moves_done or (vessel.moves_done is None and not vessel.berthed):
            return 0.0, after
        return max(before - (hours_since(vessel.berthed) or 0), 0), after

    def play(self) -> tuple[list[Visit], list[ShiftChange]]:
        """Run through the shifts, and on until the followed vessels have left."""
        followed, site = self.prospect.followed, self.site
        for edge in self.prospect.edges[1:].tolist():
            site.run(edge)
            self.change_shift()
        while (
            site.now < self.period.ticks and min(self.harbour.in_port, default=followed) < followed
        ):
            site.run(min(site.now + _STRIDE_TICKS, self.period.ticks))
        return list(self.harbour.visits)[:followed], list(self.shift_changes)


def run_batch(prospect: Prospect, futures: range) -> Outcomes:
    """Run the futures with these numbers, which all lie in one batch, from its first."""
    visits: list[Visit] = []
    readings: list[list[Reading]] = []
    waiting = []
    with _manual_collection():
        for _, draws in zip(futures, prospect.draws(futures.start // BATCH), strict=False):
            its_visits, changes = Future(prospect, draws).play()
            visits += its_visits
            readings.append([change.reading for change in changes])
            waiting.append([change.found.vessels_waiting for change in changes[1:]])
            gc.collect(0)

    passed = stacked([r for row in readings for r in row[1:]])
    passed = passed.since(stacked([r for row in readings for r in row[:-1]]))
    lost = _lost_hours(passed, prospect.setting.reference.cranes_holding)
    lengths = np.tile(np.diff(prospect.edges), len(futures))
    measures = measure_shifts(prospect.setting, passed, lengths)
    by_shift, by_vessel = (len(futures), len(prospect.edges) - 1), (len(futures), prospect.followed)
    return Outcomes(
        delay=np.where(measures.worked > 0, measures.values["total_delay"], np.nan).reshape(
            by_shift
        ),
        moves=measures.moves.reshape(by_shift),
        vessels_waiting=np.array(waiting),
        lost_crane_hours=lost.reshape(*by_shift, len(SHIFT_CAUSES)),
        berthed_hours=np.reshape([visit.berthed for visit in visits], by_vessel) / HOUR,
        departed_hours=np.reshape([visit.departed for visit in visits], by_vessel) / HOUR,
        delay_hours=delay_hours(visits, CAUSES).reshape(*by_vessel, len(CAUSES)),
    )


@contextlib.contextmanager
def _manual_collection() -> Iterator[None]:
    """Hold off the garbage collector, which would take half the time in scanning live futures."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _lost_hours(passed: Reading, usual_holding: float) -> Floats:
    """Split the lost time of cranes with a vessel. The usual wait for vehicles is not a loss."""
    time = passed.engaged.T
    working = time[Activity.LIFTING :].sum(axis=0)
    lacked = passed.lacked[..., :VEHICLES].sum(axis=-1).T
    weather = time[Activity.STORM] + passed.slowed[:, :VEHICLES].sum(axis=1) - lacked[POWER]
    lost = [
        time[Activity.REPAIR] - lacked[PARTS],
        time[Activity.PM],
        time[Activity.UNSTAFFED],
        np.maximum(weather, 0),
        np.maximum(time[Activity.HOLDING] - usual_holding * working, 0),
        lacked[PARTS],
        lacked[POWER],
    ]
    return np.asarray(np.column_stack(lost) / HOUR)
