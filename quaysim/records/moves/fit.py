"""From a log to a study: each value measured, fitted or still assumed, with its range."""

import operator
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from quaysim.base.arrays import Floats
from quaysim.base.errors import InputError, listing
from quaysim.records.moves.boxes import Boxes
from quaysim.records.moves.direct import ASSUMED, FITTED, REACH, Value, measured_values
from quaysim.records.moves.measures import MEASURES, OF_DISCHARGES, OF_LOADS
from quaysim.records.moves.replay import Replay
from quaysim.records.moves.search import Mapper, Search, Statistics, Unknown
from quaysim.sim.script import YC, Kind
from quaysim.terminal.study.loading import load_study
from quaysim.terminal.study.schema import Study

#: Only the first so many moves are fitted, since every trial replays them all.
MOST_MOVES = 20_000
#: How many times `fit` calls its `progress`.
STAGES = 4

UNKNOWNS = (
    Unknown("qc.moves_per_hour", 0.5, 2, 200),
    Unknown("qc.cv", 0.7, 0, 2, offset=0.2),
    Unknown("qc.pause.chance", 1.5, 0, 0.5, offset=0.01),
    Unknown("qc.pause.mean_minutes", 0.5, 1, 30),
    Unknown("ht.loaded_minutes", 0.7, 0.2, 60),
    Unknown("ht.empty_minutes", 0.7, 0.2, 60),
    Unknown("ht.cv", 0.7, 0, 2, offset=0.2),
    Unknown("yc.moves_per_hour", 0.5, 2, 200),
    Unknown("yc.cv", 0.7, 0, 2, offset=0.2),
    Unknown("yc.rotation", 0.5, 0, 1, offset=1),  # last, because only blocks have it
)
_FEWEST_VALUES = 30  # of a measure
_MOVES_A_TRIAL = 120_000
#: A range that is at least this share of what it was before the log says little that is new.
_UNDECIDED = 0.7
_UNTOLD, _HARDLY_TOLD = "the log cannot tell", "the log can hardly tell"
_CLEARLY_BETTER = 1.5  # a ratio of sums of squares
_POOR = 4  # a misfit


class Fit(NamedTuple):
    values: list[Value]
    measures: list[str]  # those that it was fitted to
    misfit: float


def fitted_measures(real: Boxes) -> list[str]:
    """Those of discharges, unless the log has far more loads."""
    loading = 5 * (real.kind == Kind.DISCHARGE).sum() < (real.kind == Kind.LOAD).sum()

    def known(name: str) -> bool:
        return len(MEASURES[name].of(real, real.clock).values) >= _FEWEST_VALUES

    yard = "yard_cycle" if not loading and known("yard_cycle") else "yard_gap"
    return list(filter(known, [*(OF_LOADS if loading else OF_DISCHARGES), yard]))


def fit(replay: Replay, source: str, mapper: Mapper, progress: Callable[[int], None]) -> Fit:
    names, direct = fitted_measures(replay.real), measured_values(replay)
    if not {OF_DISCHARGES[0], OF_LOADS[0]} & set(names):
        raise InputError(
            f"{source}: has fewer than {_FEWEST_VALUES} gaps between a quay crane's moves of one "
            "kind, expected a log of some hours of work"
        )
    replay = replace(replay, study=with_values(replay.study, direct))
    search, places, queue = _rough(replay, Statistics(replay.real, names), mapper)
    progress(1)
    search = replace(search, runs=_runs(replay))
    search = search.weighted(search.simulated(places, max(3 * search.runs, 60), "scatter"))
    places, squares = search.best(places, 5)
    progress(1)
    # Fresh replays, because the weights flatter those that they were made from.
    scatter = search.simulated(places, max(2 * search.runs, 40), "ranges")
    ranges, misfit = search.ranges(places, scatter)
    progress(1)
    values = list(_values(search, places, ranges, 1.1 * squares + REACH**2))
    progress(1)
    return Fit([*direct, queue, *values], names, misfit)


def with_values(study: Study, values: Sequence[Value]) -> Study:
    return load_study(study, {value.key: value.value for value in values})


def _runs(replay: Replay) -> int:
    return int(np.clip(_MOVES_A_TRIAL / replay.real.size, 6, 60))


def _rough(replay: Replay, statistics: Statistics, mapper: Mapper) -> tuple[Search, Floats, Value]:
    """Fit each kind of yard quickly, and go on with the study's unless the other is clearly better."""
    searches, places, squares = {}, {}, {}
    for queue, unknowns in (("shared", UNKNOWNS[:-1]), ("block", UNKNOWNS)):
        assumed = np.array([u.place(operator.attrgetter(u.key)(replay.study)) for u in unknowns])
        settings, weights = {"yc.queue": queue}, np.diag(1 / statistics.errors)
        search = Search(
            replay, statistics, unknowns, assumed, settings, _runs(replay) // 4, weights, mapper
        )
        guess = _guess(replay.real, list(statistics.limits))
        start = [
            u.place(guess.get(u.key, u.value(own)))
            for u, own in zip(unknowns, assumed, strict=True)
        ]
        searches[queue], (places[queue], squares[queue]) = search, search.best(np.array(start), 10)
    better, worse = sorted(squares, key=squares.__getitem__)
    told = (
        replay.named(YC)
        and replay.counts[YC] > 1
        and squares[worse] > _CLEARLY_BETTER * squares[better]
    )
    queue = better if told else replay.study.yc.queue
    note = f"sums of squares: shared {squares['shared']:,.0f}, block {squares['block']:,.0f}"
    return (
        searches[queue],
        places[queue],
        Value("yc.queue", queue, FITTED if told else ASSUMED, note=note),
    )


def _guess(real: Boxes, names: list[str]) -> dict[str, float]:
    """Near enough for the simulated and the real durations to overlap."""
    usual = {n: max(float(np.median(MEASURES[n].of(real, real.clock).values)), 1) for n in names}
    gap, leg, turn = (
        usual.get(of_discharges, usual.get(of_loads, 0))
        for of_discharges, of_loads in zip(OF_DISCHARGES, OF_LOADS, strict=True)
    )
    drive = 0.45 * leg or 0.3 * turn
    return {
        "qc.cv": 0.4,
        "ht.cv": 0.3,
        "yc.cv": 0.4,
        "qc.pause.chance": 0.02,
        "yc.rotation": 0.4,
        "qc.moves_per_hour": 65 / gap,
        **dict.fromkeys(["ht.loaded_minutes", "ht.empty_minutes"] if drive else [], drive),
    }


def _values(search: Search, places: Floats, ranges: Floats, allowed: float) -> Iterator[Value]:
    """What the log cannot decide keeps the study's value, unless together they spoil the fit."""
    before = np.clip(search.assumed + np.outer([-REACH, REACH], search.doubts), *search.bounds)
    vague = ranges[1] - ranges[0] >= _UNDECIDED * (before[1] - before[0])
    trial, squares = search.best_of_rest(places, held=vague) if vague.any() else (places, 0)
    kept = vague & (squares <= allowed)
    places = trial if kept.any() else places
    for at, unknown in enumerate(search.unknowns):
        low, high = min(ranges[0, at], places[at]), max(ranges[1, at], places[at])
        note = _UNTOLD if kept[at] else _HARDLY_TOLD if vague[at] else ""
        value, *ends = map(unknown.value, (places[at], low, high))
        yield Value(unknown.key, value, ASSUMED if kept[at] else FITTED, ends[0], ends[1], note)


def limits(real: Boxes, found: Fit) -> Iterator[str]:
    """What the log cannot tell, in sentences."""
    if min(real.known("at_quay"), real.known("at_stack")) < 0.5:
        place = "quay" if real.clock == "at_quay" else "stack"
        yield (
            f"The log has one time for each container, taken to be at the {place}. So it cannot tell "
            "how long a container is under way, nor the loaded drive from the empty one."
        )
        if place == "stack":
            yield "Its crane rates and gaps are as seen from the yard, blurred by the trip there."
    if vague := [value.key for value in found.values if value.note in (_UNTOLD, _HARDLY_TOLD)]:
        yield f"It says little or nothing of {listing(vague)}, as the ranges show."
    if found.misfit > _POOR:
        yield (
            f"The best replay still differs from it {found.misfit:.0f} times as much as chance would "
            "explain, so the ranges were widened. See where with quaysim validate."
        )
    yield (
        "No move log tells failures, repairs, maintenance, weather or traffic over a year. Those "
        "keys stay as they were, and the log is taken to show an undisturbed terminal."
    )
