"""A crane loses time only while it has a vessel. No record says when that is, so it is worked out here."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from quaysim.base.arrays import Floats, Ints, Mask
from quaysim.records.shifts.joining import Records
from quaysim.records.shifts.pace import STANDING_TICKS, Pace
from quaysim.records.shifts.spans import holder, within
from quaysim.records.shifts.visits import in_order, moves_left
from quaysim.sim.clock import HOUR, ticks
from quaysim.sim.script import NONE
from quaysim.terminal.study.schema import Study

#: Cranes are a berth's own if most of them work on at least this share of its vessels.
_USUALLY = 0.6
#: A stray move may make this share of a berth's vessels seem to overlap.
_MOST_STRAYS = 0.1
_MOST_STRAY_LIFTS = 4
_FEWEST_CALLS = 5  # from which the usual time before the first lift is taken


class Stints(NamedTuple):
    """A stint is a span in which a `crane` has a `visit`, and is either `running` or standing."""

    table: pd.DataFrame  # It is in order of crane and `start`.
    #: If true, each berth has its own cranes. Otherwise cranes go from vessel to vessel.
    own_cranes: bool


class _Quay(NamedTuple):
    """These arrays have a row for each crane, and a column for each span between the `cuts`."""

    cuts: Ints
    running: Ints  # It is at work on this visit.
    last: Ints  # It was last at work on this one,
    next: Ints  # and will next be on this one.
    down: Mask
    broke_off: Mask  # It is down, and has been since it was last at work.


def stints_of(
    lifts: pd.DataFrame,
    visits: pd.DataFrame,
    unlogged: pd.DataFrame,
    records: Records,
    pace: Pace,
    study: Study,
) -> Stints:
    """Return the stints, given the lifts with their gaps."""
    spells = _spells(lifts, pace)
    work = spells.groupby("visit").agg({"start": "min", "end": "max"})
    work["end"] = _ends_without_strays(lifts, visits, records)
    ready = _ready_spans(work, visits, records, study)
    sheds = _when_cranes_are_shed(lifts, visits, study)
    stops = records.stops("qc")
    edges = (
        table[["start", "end"]].to_numpy().ravel() for table in (spells, ready, stops, unlogged)
    )
    quay = _quay(np.unique(np.concatenate([*edges, sheds])), spells, stops)
    berths = None if study.timeline.cranes.shared else _berths(spells, visits, work["end"])
    asked = study.timeline.cranes.asked(visits["moves"], len(quay.running))

    held = quay.running.copy()
    logged = ~within(unlogged, quay.cuts[:-1])
    bounds = np.searchsorted(quay.cuts, ready[["start", "end"]].to_numpy())
    for visit, (first, last) in enumerate(bounds):
        during = slice(first, last)
        free = (held[:, during] == NONE) & logged[during]
        if berths is not None:
            waits = free & berths[visit][:, None]
        elif study.timeline.cranes.shared:
            early = quay.cuts[during] < sheds[visit]
            wanted = np.where(early, np.ceil(asked[visit]), np.floor(asked[visit]))
            waits = _nearest(quay, visit, during, free, wanted)
        else:
            free &= (quay.last[:, during] == visit) | (quay.next[:, during] == visit)
            waits = _nearest(quay, visit, during, free, _cranes_seen(quay, visit, during))
        held[:, during][waits] = visit
    return Stints(_as_table(quay, held), own_cranes=berths is not None)


def _spells(lifts: pd.DataFrame, pace: Pace) -> pd.DataFrame:
    """Return the spans of running work, each from a cycle before its first lift to its last."""
    firsts = np.flatnonzero(lifts["gap"].isna())
    spells = lifts[["crane", "visit"]].take(firsts).reset_index(drop=True)
    spells["end"] = lifts["tick"].to_numpy()[np.append(firsts[1:], len(lifts)) - 1]
    start = lifts["tick"].to_numpy()[firsts] - int(min(pace.plain_ticks[0], STANDING_TICKS))
    spells["start"] = np.fmax(start, spells.groupby("crane")["end"].shift()).astype(np.int64)
    return spells


def _ends_without_strays(lifts: pd.DataFrame, visits: pd.DataFrame, records: Records) -> pd.Series:
    """Return when the work on each vessel ended.

    A crane that stops with a container on its hook sets it down later, and the vessel does not wait.
    So its last few lifts do not count if they follow a pause and its listed departure, or, without
    that, are discharges.
    """
    last = lifts[["visit", "tick", "load"]].take(
        in_order(lifts["visit"].to_numpy(), lifts["tick"].to_numpy())
    )
    last = last.groupby("visit").tail(_MOST_STRAY_LIFTS + 1)
    listed = records.berthings.calls["departed"] if records.berthings else pd.Series(dtype=float)
    departed = last["visit"].map(visits["listed"].map(listed))
    is_late = (last["tick"] > departed + STANDING_TICKS) | (departed.isna() & ~last["load"])
    is_stray = is_late & (last.groupby("visit")["tick"].diff() > STANDING_TICKS)
    return last[~is_stray.groupby(last["visit"]).cummax()].groupby("visit")["tick"].max()


def _ready_spans(
    work: pd.DataFrame, visits: pd.DataFrame, records: Records, study: Study
) -> pd.DataFrame:
    """Return when each vessel could be worked: from its first lift to its last, unless a list knows more.

    By the list it is ready once it has been alongside for as long as vessels usually are before their
    first lift. If it has moves left when the log ends, it is ready until then.
    """
    ready = work.copy()
    listed = visits["listed"][visits["listed"] != NONE]
    if not records.berthings or listed.empty:
        return ready
    calls, (opens, closes) = records.berthings.calls, records.period
    firsts, lasts = listed.drop_duplicates(), listed.drop_duplicates(keep="last")
    berthed = firsts.map(calls["berthed"])
    lags = (ready["start"] - berthed[berthed >= opens]).dropna()
    usual = (
        lags.median() if len(lags) >= _FEWEST_CALLS else ticks(study.timeline.before_lifts_hours)
    )
    ready["start"] = np.fmin(ready["start"], (berthed + usual).reindex(ready.index)).astype(
        np.int64
    )
    unfinished = (moves_left(visits, calls).sum(axis=1) > 0) & ~(calls["departed"] <= closes)
    unfinished &= (calls["berthed"] >= opens - HOUR) & bool(calls["departed"].notna().any())
    ready.loc[lasts.index[lasts.map(unfinished)], "end"] = closes
    return ready


def _when_cranes_are_shed(lifts: pd.DataFrame, visits: pd.DataFrame, study: Study) -> Ints:
    """Return the tick at which each vessel gives up the crane that it asks for only part of the time."""
    if not study.timeline.cranes.shared:
        return np.empty(0, np.int64)
    moves = visits["moves"].to_numpy()
    asked = study.timeline.cranes.asked(moves, int(lifts["crane"].max()) + 1)
    with_fewer = moves * (np.ceil(asked) - asked) * np.floor(asked) / asked
    by_visit = lifts["tick"].to_numpy()[np.lexsort((lifts["tick"], lifts["visit"]))]
    return np.asarray(by_visit[np.cumsum(moves) - 1 - with_fewer.astype(np.int64)])


def _berths(spells: pd.DataFrame, visits: pd.DataFrame, ends: pd.Series) -> Mask | None:
    """Return, by visit, the cranes of its berth, or None if cranes do not keep to berths.

    They do if those that ever share a vessel never serve two at once, and usually all take part.
    The `ends` of the visits leave out stray lifts, which may well follow the next vessel's first.
    """
    pairs = spells[["crane", "visit"]].drop_duplicates()
    cranes = pairs["crane"].max() + 1
    size = cranes + len(visits)
    links = coo_array(
        (np.ones(len(pairs)), (pairs["crane"], cranes + pairs["visit"])), (size, size)
    )
    _, groups = connected_components(links, directed=False)
    of_visit = groups[cranes:]
    members = of_visit[:, None] == groups[:cranes]
    vacated = ends.groupby(of_visit).cummax().groupby(of_visit).shift()
    is_early = (visits["first"] < vacated - STANDING_TICKS) & (visits["moves"] > _MOST_STRAY_LIFTS)
    overlaps = is_early.mean() > _MOST_STRAYS
    all_take_part = np.bincount(pairs["visit"]) == members.sum(axis=1)
    is_proven = len(visits) >= 2 * len(set(of_visit)) and (visits["name"] != "").all()
    return members if is_proven and not overlaps and all_take_part.mean() >= _USUALLY else None


def _quay(cuts: Ints, spells: pd.DataFrame, stops: pd.DataFrame) -> _Quay:
    rows, starts = [], cuts[:-1]
    for crane, own in spells.groupby("crane"):
        visit, own_stops = np.append(own["visit"], NONE), stops[stops["unit"] == crane]
        latest = np.searchsorted(own["start"], starts, side="right") - 1
        stop = holder(own_stops, starts)
        stood = np.append(own_stops["start"], 0)[stop] - np.append(own["end"], 0)[latest]
        down = stop != NONE
        running, last, following = visit[holder(own, starts)], visit[latest], visit[latest + 1]
        rows.append((running, last, following, down, down & (stood <= STANDING_TICKS)))
    return _Quay(cuts, *map(np.array, zip(*rows, strict=True)))


def _cranes_seen(quay: _Quay, visit: int, during: slice) -> Ints:
    """Return how many cranes a vessel has: as many as work on it both earlier and later.

    A crane that breaks off its work still counts, until another takes its place.
    """
    at_work = (quay.running[:, during] == visit).sum(axis=0)
    if not at_work.any():
        return np.asarray(at_work)
    earlier, later = np.maximum.accumulate(at_work), np.maximum.accumulate(at_work[::-1])[::-1]
    broke_off = quay.broke_off[:, during] & (quay.last[:, during] == visit)
    broke_off &= quay.running[:, during] == NONE
    seen = np.minimum(earlier, np.maximum(later, at_work + broke_off.sum(axis=0)))
    # Before its first lift it waits for the cranes that then begin, and likewise after its last.
    starts, (first, last) = quay.cuts[during], np.flatnonzero(at_work)[[0, -1]]
    seen[:first] = at_work[starts <= starts[first] + STANDING_TICKS].max()
    seen[last + 1 :] = at_work[starts >= starts[last] - STANDING_TICKS].max()
    return np.asarray(seen)


def _nearest(quay: _Quay, visit: int, during: slice, free: Mask, wanted: Ints | Floats) -> Mask:
    """Choose the free cranes that make up a vessel's number: first its own, and those that are down."""
    closeness = 4 * (quay.last[:, during] == visit) + 2 * (quay.next[:, during] == visit)
    closeness += 3 * quay.down[:, during]
    ranks = np.argsort(np.argsort(-closeness - 10 * free, axis=0, kind="stable"), axis=0)
    return np.asarray(free & (ranks < wanted - (quay.running[:, during] == visit).sum(axis=0)))


def _as_table(quay: _Quay, held: Ints) -> pd.DataFrame:
    states = 2 * held + (quay.running != NONE)
    cranes, firsts = np.nonzero(np.diff(states, axis=1, prepend=states[:, :1] - 1))
    lasts = np.where(np.diff(cranes, append=NONE) == 0, np.append(firsts[1:], 0), held.shape[1])
    table = pd.DataFrame(
        {
            "crane": cranes,
            "visit": held[cranes, firsts],
            "start": quay.cuts[firsts],
            "end": quay.cuts[lasts],
            "running": quay.running[cranes, firsts] != NONE,
        }
    )
    return table[table["visit"] != NONE].reset_index(drop=True)
