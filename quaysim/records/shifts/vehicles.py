"""A log shows no crane waiting. It shows how the vehicles fared, from which a wait can be inferred."""

import numpy as np
import pandas as pd

from quaysim.base.arrays import Floats, Mask
from quaysim.records.shifts.joining import Records
from quaysim.records.shifts.pace import STANDING_TICKS, Pace
from quaysim.records.shifts.spans import spans, ticks_between, within
from quaysim.sim.clock import MINUTE
from quaysim.sim.script import NONE
from quaysim.terminal.cycle_times import containers_per_trip
from quaysim.terminal.study.schema import Study

#: A discharge that takes so much longer than usual to be stacked has met a stop, and no queue.
_STOPPED_LEG_TICKS = 45 * MINUTE
#: A vessel with no more than so many loads left has nothing to do but to wait for them.
_LAST_LOADS = 10


def came_straight(lifts: pd.DataFrame, pace: Pace, study: Study) -> Mask:
    """Say whether each lift's vehicle had no time to queue, so that the crane may have waited for it."""
    stretch = max(study.ht.congestion.values()), 1.0
    longest = np.multiply(pace.approach_ticks, stretch) * (1 + 2 * study.ht.cv) + MINUTE
    return np.asarray(lifts["approach"] <= longest[lifts["load"].to_numpy(np.int64)])


def vehicle_losses(
    lifts: pd.DataFrame, count: int, records: Records, pace: Pace, study: Study
) -> pd.DataFrame:
    """Return the shares of each shift's vehicle time that were lost on the `road` and in the `yard`.

    The road's is that of vehicles that are stopped or absent, and the slowness of those that came
    straight back. The yard's is what discharges took to be stacked beyond the plain time. It
    `is_told` only if nearly all of the shift's moves are discharges with both of their times.
    """
    shifts, whole = len(records.edges) - 1, count * np.diff(records.edges).astype(float)

    def total(values: pd.Series, chosen: pd.Series) -> Floats:
        return np.bincount(lifts["shift"], values.where(chosen, 0), shifts).astype(float)

    discharges, longer = ~lifts["load"], lifts["leg"] - pace.leg_ticks
    held = total(longer, discharges & (longer <= _STOPPED_LEG_TICKS))
    stuck = lifts[discharges & (longer > _STOPPED_LEG_TICKS)]
    stuck = stuck[_after_yard_stop(stuck, stuck["tick"] + stuck["leg"], records)]
    under_a_stop = spans(stuck["tick"] + pace.leg_ticks, stuck["tick"] + stuck["leg"])
    held = held + ticks_between(under_a_stop, records.edges)

    straight = discharges & came_straight(lifts, pace, study)
    slower = total(lifts["approach"] - pace.approach_ticks[0], straight).clip(0) / whole
    present = lifts[lifts["vehicle"] != NONE].groupby("shift")["vehicle"].nunique()
    absent = 1 - present.reindex(range(shifts), fill_value=0).to_numpy() / count
    stopped = ticks_between(records.stops("ht"), records.edges) / whole
    timed = total(longer.notna().astype(float), discharges)
    return pd.DataFrame(
        {
            "road": np.maximum(absent, stopped) + slower,
            "yard": (held / containers_per_trip(study) / whole).clip(0),
            "is_told": timed >= 0.9 * np.bincount(lifts["shift"], minlength=shifts),
        }
    )


def waits_for_last_loads(lifts: pd.DataFrame, records: Records) -> pd.DataFrame:
    """Return the spans in which a `visit` stood for one of its last loads, and whether `in_yard`.

    Either that load was on its vehicle all the while, or its yard crane was in a listed stop.
    """
    last = lifts[lifts["visit"].isin(lifts["visit"][lifts["load"]].unique())]
    last = last.sort_values(["visit", "tick"], kind="stable").groupby("visit").tail(_LAST_LOADS + 1)
    last = last.assign(start=last.groupby("visit")["tick"].shift(), end=last["tick"])
    late = last[last["load"] & (last["end"] - last["start"] > STANDING_TICKS)]
    fetched = late["end"] - late["leg"].fillna(0)
    on_vehicle = fetched <= late["start"] + STANDING_TICKS
    late = late.assign(in_yard=~on_vehicle)[on_vehicle | _after_yard_stop(late, fetched, records)]
    return late[["visit", "start", "end", "in_yard"]].astype({"start": np.int64})


def _after_yard_stop(lifts: pd.DataFrame, ticks: pd.Series, records: Records) -> Mask:
    """Say whether each lift's yard crane was in a stop shortly before its tick."""
    stopped, stops = np.zeros(len(lifts), bool), records.stops("yc")
    earlier = (ticks - STANDING_TICKS).to_numpy(np.int64)
    for unit, own in stops[stops["unit"] != NONE].groupby("unit"):
        stopped |= (lifts["yard_crane"].to_numpy() == unit) & within(own, earlier)
    return stopped
