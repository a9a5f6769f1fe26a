"""The hours in which cranes had a vessel are split into plain work and the causes of the rest."""

import numpy as np
import pandas as pd

from quaysim.base.arrays import Floats, Ints, Mask
from quaysim.records.shifts.joining import Records
from quaysim.records.shifts.pace import Pace, plain_and_slowed
from quaysim.records.shifts.spans import holder, within
from quaysim.records.shifts.vehicles import came_straight
from quaysim.sim.clock import HOUR
from quaysim.sim.script import NONE
from quaysim.terminal.closures import merged
from quaysim.terminal.study.schema import Study

#: A record shows each of these causes.
EXPLAINED = {
    "repair": "the crane was in an unplanned stop",
    "pm": "it was in a planned stop",
    "weather": "the weather stopped it, or slowed it by no more than the study assumes",
    "staffing": "it stood while your own columns show a strike or too few operators",
    "vehicles": "it waited for vehicles that were too few, stopped or slowed",
    "yard": "it waited for vehicles that were held at the yard",
}
#: Of this time, the records show only what the crane did.
UNEXPLAINED = {
    "standstill": "it stood, and so did every other crane",
    "idle": "it stood while another crane worked",
    "slow": "it worked, but below the pace",
}
CAUSES = EXPLAINED | UNEXPLAINED
#: At each moment of a stint, a crane is in the first of these states that holds.
STATES = ("repair", "pm", "storm", "running", "staffing", "vehicles", "yard", "idle", "standstill")
_RUNNING = STATES.index("running")
_LONGEST_PAUSE_TICKS = 2 * HOUR
_MOSTLY = 0.8
_CELL = ["shift", "crane", "visit"]


def pieces_of(
    stints: pd.DataFrame,
    last_loads: pd.DataFrame,
    records: Records,
    study: Study,
    understaffed: Mask,
) -> pd.DataFrame:
    """Cut the stints into pieces that each lie in one `shift` and have one of the `STATES`."""
    stints = stints.assign(is_brief=stints["end"] - stints["start"] <= _LONGEST_PAUSE_TICKS)
    at_work = merged(stints[stints["running"]])
    shared_cuts = [
        records.edges,
        *(
            t[["start", "end"]].to_numpy().ravel()
            for t in (at_work, last_loads, records.skies.spells)
        ),
    ]
    pieces: list[pd.DataFrame] = []
    for crane, own in stints.groupby("crane"):
        stops = _stops_of(records, crane)
        own_cuts = (table[["start", "end"]].to_numpy().ravel() for table in (own, stops))
        cuts = np.unique(np.concatenate([*shared_cuts, *own_cuts]).clip(*records.edges[[0, -1]]))
        stint = holder(own, cuts[:-1])
        piece = own.take(stint).assign(start=cuts[:-1], end=cuts[1:])[stint != NONE]
        starts = piece["start"].to_numpy()
        shifts = records.shift_of(starts)
        stormy = records.skies.crane_speed(study, starts) == 0
        holds = [
            *_in_repair_and_pm(stops, starts),
            stormy,
            piece["running"].to_numpy(),
            understaffed[shifts],
            *_waiting_for(last_loads, piece),
            within(at_work, starts),
        ]
        pieces.append(
            piece.assign(shift=shifts, state=np.select(holds, range(len(holds)), len(holds)))
        )
    return pd.concat(pieces, ignore_index=True)


def _waiting_for(last_loads: pd.DataFrame, pieces: pd.DataFrame) -> list[Mask]:
    """Say whether each piece is spent on a last load that is on its vehicle, or on one in the yard."""
    pairs = (
        pieces[["visit", "start"]].assign(piece=range(len(pieces))).merge(last_loads, on="visit")
    )
    pairs = pairs[pairs["start_x"].between(pairs["start_y"], pairs["end"], inclusive="left")]
    places = np.arange(len(pieces))
    return [np.isin(places, pairs["piece"][pairs["in_yard"] == yard]) for yard in (False, True)]


def _stops_of(records: Records, crane: object) -> pd.DataFrame:
    stops = records.stops("qc")
    return stops[stops["unit"] == crane]


def _in_repair_and_pm(stops: pd.DataFrame, ticks: Ints) -> list[Mask]:
    return [within(stops[stops["planned"] == planned], ticks) for planned in (False, True)]


def hours_by_cause(
    pieces: pd.DataFrame,
    lifts: pd.DataFrame,
    slowness: Floats,
    yard_share: Floats,
    records: Records,
    pace: Pace,
    study: Study,
) -> pd.DataFrame:
    """Return, by `shift`, `crane` and `visit`, the `moves`, and the hours `worked`, `plain` and by cause.

    The causes and the plain hours add up to the worked ones. So where a crane beat the pace, its
    `slow` hours are negative. `yard_share` is the yard's part in each shift's waits for vehicles.
    """
    lengths = (pieces["end"] - pieces["start"]).to_numpy()
    timed = {state: lengths * (pieces["state"] == at) for at, state in enumerate(STATES)}
    # The pace allows for ordinary pauses, so as much of the brief standing is part of the work.
    brief = {state: timed[state] * pieces["is_brief"] for state in ("idle", "standstill")}
    all_brief = sum(ticks.sum() for ticks in brief.values())
    paused_share = min(pace.long_pause_ticks * len(lifts) / max(all_brief, 1), 1)
    for state, brief_ticks in brief.items():
        timed[state] = timed[state] - paused_share * brief_ticks
        timed["running"] = timed["running"] + paused_share * brief_ticks
    time = pieces[_CELL].assign(**timed).groupby(_CELL).sum()
    work = _work(lifts, slowness, records, pace, study)
    time, work = (table.fillna(0) for table in time.align(work, axis="index"))

    # A crane that lifts during a stop loses only the rest of it.
    lost = {state: (time[state] - work[state]).clip(lower=0) for state in STATES[:_RUNNING]}
    standing = time[list(STATES[_RUNNING + 1 :])]
    worked = time.sum(axis="columns")
    excess = worked - work["plain"] - sum(lost.values()) - standing.sum(axis="columns")
    # The weather takes what the study assumes, as far as the whole call's work really was slower.
    in_bad_weather = pd.DataFrame(
        {"lost": excess.where(work["slowed"] > 0, 0), "assumed": work["slowed"]}
    )
    by_call = in_bad_weather.groupby("visit").transform("sum")
    slowed = work["slowed"] * (by_call["lost"] / by_call["assumed"]).fillna(0).clip(0, 1)
    # Where hardly a vehicle had time to spare, they set the pace of all the work.
    set_the_pace = work["straight"] > _MOSTLY * work["moves"]
    waiting = (excess - slowed).clip(0, work["waited"].clip(lower=0).mask(set_the_pace, np.inf))
    slow = excess - slowed - waiting
    yard = waiting * yard_share[time.index.get_level_values("shift")]
    ticks = pd.DataFrame(
        {
            "worked": worked,
            "plain": work["plain"],
            "repair": lost["repair"],
            "pm": lost["pm"],
            "weather": lost["storm"] + slowed,
            **dict(standing.items()),
            "vehicles": standing["vehicles"] + waiting - yard,
            "yard": standing["yard"] + yard,
            "slow": slow,
        }
    )
    hours = ticks[["worked", "plain", *CAUSES]] / HOUR
    return hours.assign(moves=work["moves"].astype(np.int64)).reset_index()


def _work(
    lifts: pd.DataFrame, slowness: Floats, records: Records, pace: Pace, study: Study
) -> pd.DataFrame:
    """Sum the lifts' `plain` ticks, those of them in each kind of stop, and what `slowed` or `waited`.

    `straight` counts the lifts whose vehicles came straight from the yard.
    """
    plain, slowed = (ticks * slowness[lifts["visit"]] for ticks in plain_and_slowed(lifts, pace))
    repair, pm = np.zeros((2, len(lifts)), bool)
    ticks = lifts["tick"].to_numpy() - 1
    bounds = np.searchsorted(lifts["crane"], range(lifts["crane"].max() + 2))
    for crane, own in enumerate(map(slice, bounds[:-1], bounds[1:])):
        repair[own], pm[own] = _in_repair_and_pm(_stops_of(records, crane), ticks[own])
    storm = (lifts["speed"] == 0).to_numpy() & ~repair & ~pm
    straight = came_straight(lifts, pace, study)
    waited = (lifts["gap"] - plain - slowed).where(straight & ~(repair | pm), 0)
    sums = {
        "repair": plain * repair,
        "pm": plain * pm,
        "storm": plain * storm,
        "straight": straight,
    }
    return (
        lifts[_CELL]
        .assign(moves=1, plain=plain, slowed=slowed, waited=waited, **sums)
        .groupby(_CELL)
        .sum()
    )
