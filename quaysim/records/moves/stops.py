"""A roster shows a long stop as time off. A replay is told the short ones, which it would hide."""

import numpy as np
import pandas as pd

from quaysim.base.arrays import Mask
from quaysim.records.moves.circumstances import Records
from quaysim.records.moves.excerpt import Excerpt
from quaysim.records.moves.roster import break_minutes
from quaysim.sim import streams
from quaysim.sim.clock import HOUR, MINUTE
from quaysim.sim.script import NONE
from quaysim.sim.windows.readings import long_run_availability
from quaysim.terminal import nodes
from quaysim.terminal.maintenance import YEAR_HOURS, Plan
from quaysim.terminal.study.schema import Study

#: A unit that makes more moves than this in a stop was not stopped. It may finish a pair in hand.
_MOST_MOVES_IN_STOP = 2


def availability(study: Study, fleet: str) -> float:
    """Return a fleet's long-run availability at the age and under the PM of the study's timeline."""
    codes = {
        root: np.array([nodes.ROOTS[root].index(state)])
        for root, state in study.timeline.given.items()
    }
    return float(long_run_availability(study, fleet, codes)[0])


def stops_on_duty(
    records: Records, excerpt: Excerpt, spells: pd.DataFrame, study: Study, fleet: int
) -> pd.DataFrame:
    """Return the `unit`, `start` and `end` in the replay's ticks of a fleet's stops while on duty.

    They are those of the stop log, and where there is none, the study's own short breakdowns.
    """
    spells = spells[["unit"]].join(spells[["start", "end"]] * MINUTE).astype(np.int64)
    name, stops = nodes.FLEETS[fleet], _drawn(spells, study, fleet)
    outages = records.outages
    if outages and ((outages.stops["fleet"] == name) & (outages.stops["unit"] != NONE)).any():
        missing = excerpt.replay_ticks(outages.unrecorded[["start", "end"]].to_numpy().ravel())
        stops = stops[missing.searchsorted(stops["start"]) % 2 == 1]
        stops = pd.concat([stops, _recorded(records, excerpt, name)])
    return _within(stops, spells)


def _recorded(records: Records, excerpt: Excerpt, fleet: str) -> pd.DataFrame:
    assert records.outages
    stops = records.outages.stops
    stops = stops.loc[(stops["fleet"] == fleet) & (stops["unit"] != NONE), ["unit", "start", "end"]]
    stops = stops[~_worked_through(stops, records, fleet)]
    return stops.assign(**{edge: excerpt.replay_ticks(stops[edge]) for edge in ("start", "end")})


def _worked_through(stops: pd.DataFrame, records: Records, fleet: str) -> Mask:
    """Say which stops the move log contradicts. Each unit has its own stretch of one time axis."""
    _, units, ticks = records.log.work[fleet]
    length = ticks.max(initial=0) // MINUTE + 2
    moves = np.sort(units * length + ticks // MINUTE)
    starts, ends = (
        stops["unit"] * length + (stops[edge] // MINUTE).clip(0, length - 1)
        for edge in ("start", "end")
    )
    inside = moves.searchsorted(ends) - moves.searchsorted(starts, "right")
    return np.asarray(inside > _MOST_MOVES_IN_STOP)


def _drawn(spells: pd.DataFrame, study: Study, fleet: int) -> pd.DataFrame:
    """Draw the study's failures at their long-run rate, and keep those too short to end a spell."""
    name = nodes.FLEETS[fleet]
    laws, plan = study.fleets[name], Plan.of(study.timeline.given)
    pm_share = plan.hours(laws.pm_hours) / YEAR_HOURS if study.network.model == "complete" else 0
    repair = laws.repair.law
    per_hour = max(1 - availability(study, name) - pm_share, 0) / max(repair.mean, 1 / 60)
    rng = np.random.default_rng(int(streams.root_key(study.run.seed, f"short stops/{name}")))
    lengths = (spells["end"] - spells["start"]).to_numpy()
    rows = np.repeat(np.arange(len(spells)), rng.poisson(per_hour * lengths / HOUR))
    starts = spells["start"].to_numpy()[rows] + rng.random(len(rows)) * lengths[rows]
    ticks = repair.quantile(rng.random(len(rows))) * HOUR
    stops = {"unit": spells["unit"].to_numpy()[rows], "start": starts, "end": starts + ticks}
    return pd.DataFrame(stops).astype(np.int64)[ticks < break_minutes(fleet) * MINUTE]


def _within(stops: pd.DataFrame, spells: pd.DataFrame) -> pd.DataFrame:
    """Keep the stops that lie wholly within a spell of their unit's duty."""
    duty = spells.rename(columns={"end": "off"}).sort_values("start")
    found = pd.merge_asof(stops.sort_values("start"), duty, on="start", by="unit")
    return found[(found["start"] < found["end"]) & (found["end"] <= found["off"])].drop(
        columns="off"
    )
