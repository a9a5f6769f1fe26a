"""A call's delay is split by cause: its wait, and what its cranes did in place of plain work."""

from collections.abc import Sequence

import numpy as np

from quaysim.base.arrays import Floats
from quaysim.sim.clock import HOUR
from quaysim.sim.script import Activity
from quaysim.sim.timeline.harbour import Visit
from quaysim.sim.timeline.meter import PARTS, POWER, VEHICLES, YARD, stacked
from quaysim.sim.timeline.quay import Stint
from quaysim.sim.timeline.setting import Setting

#: A call's delay is the sum of these. The last four come only with their mechanisms.
CAUSES = (
    *("berth", "repair", "pm", "staffing", "weather", "vehicles", "yard", "finishing"),
    *("cranes", "closure", "parts", "power"),
)


def causes_in(setting: Setting) -> list[str]:
    """Return the causes that can delay a call in this setting."""
    study = setting.study
    possible = {
        "cranes": study.timeline.cranes.shared,
        "closure": setting.has_closures,
        "parts": study.qc.spares.share > 0,
        "power": study.timeline.power_supply,
    }
    return [cause for cause in CAUSES if possible.get(cause, True)]


def delay_hours(visits: Sequence[Visit], causes: Sequence[str]) -> Floats:
    """Return the delay by visit and cause, which is NaN for a vessel that has not left."""
    delays = np.full((len(visits), len(causes)), np.nan)
    if rows := [row for row, visit in enumerate(visits) if visit.stints]:
        left = [visits[row] for row in rows]
        lost = _lost_ticks([stint for visit in left for stint in visit.stints])
        firsts = np.cumsum([0, *(len(visit.stints) for visit in left[:-1])])
        ticks = {cause: np.add.reduceat(lost[cause], firsts) for cause in lost}
        shut_out = np.array([visit.shut_out_ticks for visit in left])
        ticks["berth"] = np.array([visit.berthed - visit.arrived for visit in left]) - shut_out
        ticks["closure"] += shut_out
        delays[rows] = np.column_stack([ticks[cause] for cause in causes]) / HOUR
    return delays


def _lost_ticks(stints: Sequence[Stint]) -> dict[str, Floats]:
    """Split each stint's lost time by what became of the average crane that the vessel asked for."""
    passed = stacked([stint.after for stint in stints]).since(stacked([s.before for s in stints]))
    weights = np.zeros(passed.slowed[:, :VEHICLES].shape)
    for row, stint in enumerate(stints):
        weights[row, stint.cranes] = 1 / stint.asked
    time = np.einsum("sc,sca->as", weights, passed.time[:, :VEHICLES])
    lacking = passed.time[:, 0].sum(axis=1) * [1 - len(s.cranes) / s.asked for s in stints]
    closed = np.array([stint.closed for stint in stints])
    vehicles = passed.time[:, VEHICLES]
    # As in a window, the wait for vehicles is blamed on the road and on the yard by their losses.
    on_the_road = (
        vehicles[:, : Activity.IDLE].sum(axis=1) + passed.congested + passed.slowed[:, VEHICLES]
    )
    in_the_yard = vehicles[:, Activity.HOLDING] + passed.slowed[:, YARD]
    yard = time[Activity.HOLDING] * (in_the_yard / np.maximum(on_the_road + in_the_yard, 1))
    slowed = (weights * passed.slowed[:, :VEHICLES]).sum(axis=1)
    lacked = np.einsum("sc,slc->ls", weights, passed.lacked[..., :VEHICLES])
    parts, power = lacked[PARTS], lacked[POWER] * ~closed
    return {
        "repair": np.maximum(time[Activity.REPAIR] - parts, 0),
        "pm": time[Activity.PM],
        "staffing": time[Activity.UNSTAFFED],
        "weather": np.maximum(time[Activity.STORM] * ~closed + slowed - power, 0),
        "vehicles": time[Activity.HOLDING] - yard,
        "yard": yard,
        "finishing": time[Activity.IDLE],  # The hold is empty while another makes the last lift.
        "cranes": lacking * ~closed,
        "closure": (time[Activity.STORM] + lacking) * closed,
        "parts": parts,
        "power": power,
    }
