"""A visit is the work on one vessel, as the move log shows it. A listed call may say more of it."""

import numpy as np
import pandas as pd

from quaysim.base.arrays import Ints
from quaysim.base.errors import listing, notify, quoted
from quaysim.reading.names import fold
from quaysim.records.moves.boxes import Boxes
from quaysim.records.moves.log import FEWEST_MOVES, MoveLog
from quaysim.records.shifts.joining import Berthings
from quaysim.sim.clock import HOUR
from quaysim.sim.script import NONE, Kind

#: Where a log names no vessels, a crane that stands for so long has finished one.
NEW_VESSEL_TICKS = 2 * HOUR
#: A vessel has left and come again if its crane served another during so long a gap,
_AWAY_TICKS = 6 * HOUR
#: or if the quay worked at all during this one.
_NEXT_VOYAGE_TICKS = 6 * 24 * HOUR
#: The times of a list of calls may be off by so much.
_LIST_ERROR_TICKS = 2 * HOUR
#: A stray move, as from a crane that broke down with it, may be logged so long after the departure.
_STRAY_TICKS = 48 * HOUR


def lifts_of(log: MoveLog) -> pd.DataFrame:
    """Return the discharges and loads that name a quay crane, by `crane` and then by `tick`.

    Each has its `visit`, its `vehicle`, its `yard_crane` and whether it is a `load`. Where the log
    tells them, it has the ticks of its loaded `leg`, and of the `approach` in which the vehicle came
    from the yard.
    """
    boxes = log.boxes.where((log.boxes.kind != Kind.LANDSIDE) & (log.boxes.crane != NONE))
    load = boxes.kind == Kind.LOAD
    timed = (boxes.at_quay != NONE) & (boxes.at_stack != NONE)
    leg = np.where(timed, np.abs(boxes.at_stack - boxes.at_quay), np.nan)
    usual_leg = int(np.median(leg[timed])) if timed.any() else 0
    estimate = boxes.at_stack + np.where(load, usual_leg, -usual_leg)
    ticks = np.where(boxes.at_quay == NONE, estimate, boxes.at_quay)
    lifts = pd.DataFrame(
        {
            "crane": boxes.crane,
            "tick": ticks,
            "load": load,
            "call": boxes.call,
            "vehicle": boxes.vehicle,
            "yard_crane": boxes.yard_crane,
            "leg": leg,
            "approach": np.where(load, leg, _since_last_trip(boxes, ticks)),
        }
    )
    lifts = lifts.take(in_order(boxes.crane, ticks)).reset_index(drop=True)
    return lifts.assign(visit=_visit_numbers(lifts))


def in_order(groups: Ints, ticks: Ints) -> Ints:
    """Return the order by group and then by tick. It is quick for a log that is nearly in order."""
    order = np.argsort(ticks, kind="stable")
    small = (groups - NONE).astype(np.min_scalar_type(groups.max() - NONE))
    return order[np.argsort(small[order], kind="stable")]


def _since_last_trip(boxes: Boxes, ticks: Ints) -> np.ndarray:
    """Return the ticks from the end of each vehicle's last trip to its next container at the quay."""
    order = in_order(boxes.vehicle, ticks)
    later, earlier = order[1:], order[:-1]
    freed = np.where(boxes.kind == Kind.LOAD, boxes.at_quay, boxes.at_stack)[earlier]
    known = (boxes.vehicle[later] == boxes.vehicle[earlier]) & (boxes.vehicle[later] != NONE)
    known &= (freed != NONE) & (boxes.at_quay[later] >= freed)
    since = np.full(boxes.size, np.nan)
    since[later[known]] = (boxes.at_quay[later] - freed)[known]
    return since


def _visit_numbers(lifts: pd.DataFrame) -> Ints:
    """Number the visits. A name may be a vessel's, and so come back with each of its voyages."""
    cranes, ticks, calls = (lifts[name].to_numpy() for name in ("crane", "tick", "call"))
    same_crane = np.diff(cranes, prepend=NONE) == 0
    if (calls == NONE).any():
        runs = np.cumsum(~same_crane | (np.diff(ticks, prepend=0) > NEW_VESSEL_TICKS))
        named = lifts["call"].mask(calls == NONE).groupby(runs).ffill().groupby(runs).bfill()
        calls = np.where(named.isna(), calls.max() + runs, named).astype(np.int64)
    goes_elsewhere = np.append(same_crane[1:] & (np.diff(calls) != 0), False)
    next_lift = np.where(goes_elsewhere, np.append(ticks[1:], 0), np.inf)
    order = in_order(calls, ticks)
    gaps, crane_left = np.diff(ticks[order]), next_lift[order][:-1] < ticks[order][1:]
    others_between = np.diff(np.sort(ticks).searchsorted(ticks[order]))
    is_new = np.diff(calls[order]) != 0
    is_new |= (gaps > _NEXT_VOYAGE_TICKS) & (others_between > FEWEST_MOVES)
    is_new |= (gaps > _AWAY_TICKS) & crane_left
    numbers = np.empty(len(order), np.int64)
    numbers[order] = np.append(0, np.cumsum(is_new))
    firsts = ticks[order][np.append(True, is_new)]
    return np.argsort(np.argsort(firsts, kind="stable"))[numbers]


def visits_of(lifts: pd.DataFrame, log: MoveLog, berthings: Berthings | None) -> pd.DataFrame:
    """Return each visit's `name`, its `first` and `last` lift, its `moves` and those that are `loads`.

    `listed` is the position of its call in the list, or `NONE`.
    """
    visits = lifts.groupby("visit").agg(
        call=("call", "max"),
        first=("tick", "min"),
        last=("tick", "max"),
        moves=("tick", "size"),
        loads=("load", "sum"),
    )
    visits["name"] = np.array([*log.names["call"], ""], object)[visits.pop("call")]
    visits["listed"] = NONE
    if berthings and log.names["call"]:
        visits["listed"] = _listed_calls(visits, berthings.calls)
        if len(unlisted := visits[visits["listed"] == NONE]):
            notify(
                f"{berthings.source}: has no call for {len(unlisted):,} of the {len(visits):,} "
                f"vessels of the move log, which count from their first lift: "
                f"{listing(map(quoted, unlisted['name']), 5)}"
            )
    return visits


def _listed_calls(visits: pd.DataFrame, calls: pd.DataFrame) -> Ints:
    """Pair visits with calls that were alongside then: by name, or else by their times and sizes."""
    berthed, departed = calls["berthed"].to_numpy(), calls["departed"].to_numpy()
    names, sizes = calls["vessel"].map(fold).to_numpy(), listed_sizes(visits, calls)
    in_log = np.isin(names, list(set(visits["name"].map(fold)) - {""}))
    by_berthing = np.argsort(berthed)
    reach = np.fmax(np.fmax.reduce(departed - berthed), _NEXT_VOYAGE_TICKS)
    bounds = np.searchsorted(
        berthed[by_berthing], [visits["first"] - reach, visits["first"] + _LIST_ERROR_TICKS]
    )
    pairs = []
    rows = visits[["name", "first", "last", "moves"]].itertuples(name=None)
    for (visit, name, first, last, moves), low, high in zip(rows, *bounds, strict=True):
        for call in by_berthing[low:high]:
            same_name = bool(name) and names[call] == fold(name)
            left = last if np.isnan(departed[call]) else departed[call]
            if (same_name and first < left + _STRAY_TICKS) or (
                not in_log[call] and last < left + _LIST_ERROR_TICKS
            ):
                apart = (abs(first - berthed[call]) + abs(left - last)) / max(last - first, HOUR)
                pairs.append(
                    (not same_name, apart + abs(np.log(moves / max(sizes[call], 1))), visit, call)
                )
    listed, taken = np.full(len(visits), NONE), set()
    for by_time, _, visit, call in sorted(pairs):
        if listed[visit] == NONE and not (by_time and call in taken):
            listed[visit] = call
            taken.add(call)
    return listed


def listed_sizes(visits: pd.DataFrame, calls: pd.DataFrame) -> Ints:
    """Return each listed call's moves of the kinds that the log has."""
    has_loads, has_discharges = visits["loads"].any(), (visits["moves"] > visits["loads"]).any()
    return np.asarray(calls["containers"] * has_discharges + calls["loads"] * has_loads)


def moves_left(visits: pd.DataFrame, calls: pd.DataFrame) -> pd.DataFrame:
    """Return the `containers` and `loads` of each listed call that the move log does not have."""
    logged = visits.assign(containers=visits["moves"] - visits["loads"])
    logged = (
        logged.groupby("listed")[["containers", "loads"]].sum().reindex(calls.index, fill_value=0)
    )
    return (calls[["containers", "loads"]] - logged).clip(lower=0)
