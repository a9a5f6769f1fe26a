"""A study is fitted to a log here. Each value ends up measured, fitted or assumed, with its range."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from quaysim.base.arrays import Floats
from quaysim.base.errors import InputError
from quaysim.records.moves.boxes import Boxes
from quaysim.records.moves.direct import RANGE_Z, measured_values
from quaysim.records.moves.measures import DISCHARGE_MEASURES, LOAD_MEASURES, MEASURES
from quaysim.records.moves.replay import Replay
from quaysim.records.moves.search import Parameter, Search, Statistics
from quaysim.records.values import ASSUMED, FITTED, StudyValue, rounded, with_values
from quaysim.runtime.workers import Pool, Progress
from quaysim.sim.script import YC, Kind
from quaysim.terminal.study.loading import load_study
from quaysim.terminal.study.schema import Study

#: Only the first so many moves are fitted, since every trial replays them all.
MOST_MOVES = 20_000
#: `fit_study` reports its progress this many times.
STAGES = 4
UNDECIDED_NOTES = ("the log cannot tell", "the log can hardly tell")

_PARAMETERS = (
    Parameter("qc.moves_per_hour", prior_sd=0.5, least=2, most=200),
    Parameter("qc.cv", prior_sd=0.7, least=0, most=2, offset=0.2),
    Parameter("qc.pause.chance", prior_sd=1.5, least=0, most=0.5, offset=0.01),
    Parameter("qc.pause.mean_minutes", prior_sd=0.5, least=1, most=30),
    Parameter("ht.loaded_minutes", prior_sd=0.7, least=0.2, most=60),
    Parameter("ht.empty_minutes", prior_sd=0.7, least=0.2, most=60),
    Parameter("ht.cv", prior_sd=0.7, least=0, most=2, offset=0.2),
    Parameter("yc.moves_per_hour", prior_sd=0.5, least=2, most=200),
    Parameter("yc.cv", prior_sd=0.7, least=0, most=2, offset=0.2),
)
_ROTATION = Parameter("yc.rotation", prior_sd=0.5, least=0, most=1, offset=1)
_FEWEST_VALUES = 30  # A measure with fewer values is not fitted to.
_MOVES_PER_TRIAL = 120_000
#: A range that is at least this share of the prior's range says little that is new.
_UNDECIDED_SHARE = 0.7
#: One kind of yard is clearly better if the other's sum of squares is this many times its own.
_DECISIVE_RATIO = 1.5


class FittedStudy(NamedTuple):
    """These fields are described with `MoveFit`."""

    study: Study
    values: pd.DataFrame
    measures: list[str]
    misfit: float


def fitted_measures(real: Boxes) -> list[str]:
    """Return the measures to fit to. They are those of discharges, unless there are far more loads."""
    mostly_loads = 5 * (real.kind == Kind.DISCHARGE).sum() < (real.kind == Kind.LOAD).sum()

    def has_enough(name: str) -> bool:
        return len(MEASURES[name].sample(real, real.time_field).values) >= _FEWEST_VALUES

    yard = "yard_cycle" if not mostly_loads and has_enough("yard_cycle") else "yard_gap"
    vessel = LOAD_MEASURES if mostly_loads else DISCHARGE_MEASURES
    return list(filter(has_enough, [*vessel, yard]))


def fit_study(replay: Replay, source: str, pool: Pool, progress: Progress) -> FittedStudy:
    """Fit the replay's study to its log, which messages call by the name `source`."""
    measures, measured = fitted_measures(replay.real), measured_values(replay)
    if not {"crane_gap", "load_gap"} & set(measures):
        raise InputError(
            f"{source}: has fewer than {_FEWEST_VALUES} gaps between a quay crane's moves of one "
            "kind, expected a log of some hours of work"
        )
    replay = replace(replay, study=with_values(replay.study, measured))
    runs = int(np.clip(_MOVES_PER_TRIAL / replay.real.size, 6, 60))
    search, point, yard_queue = _choose_yard_queue(replay, measures, runs // 4, pool)
    progress(1)
    replays = search.simulate(point, max(3 * runs, 60), purpose="scatter")
    search = replace(search, runs=runs).weighted_by(replays)
    point, squares = search.minimise(point, trials=5)
    progress(1)
    # The ranges need fresh replays, because the weights flatter those that they were made from.
    replays = search.simulate(point, max(2 * runs, 40), purpose="ranges")
    ranges, misfit = search.ranges(point, replays)
    progress(1)
    fitted = _fitted_values(search, point, ranges, allowed_squares=1.1 * squares + RANGE_Z**2)
    values = list(map(rounded, [*measured, yard_queue, *fitted]))
    progress(1)
    study = with_values(replay.study, values)
    ends = {value.key: (value.low, value.high) for value in values if not math.isnan(value.low)}
    berths = min(study.timeline.berths, study.qc.count)
    study = load_study(study, {"experiment.ranges": ends, "timeline.berths": berths})
    return FittedStudy(study, pd.DataFrame(values), measures, misfit)


def _choose_yard_queue(
    replay: Replay, measures: list[str], runs: int, pool: Pool
) -> tuple[Search, Floats, StudyValue]:
    """Fit each kind of yard quickly, and keep the study's kind unless the other is clearly better.

    Return the chosen kind's search, its best point so far, and the value of `yc.queue`.
    """
    statistics, guesses = Statistics(replay.real, measures), _first_guesses(replay.real, measures)
    weights = np.diag(1 / statistics.standard_errors)
    searches, points, squares = {}, {}, {}
    for queue, parameters in (("shared", _PARAMETERS), ("block", (*_PARAMETERS, _ROTATION))):
        search = Search(replay, statistics, parameters, runs, weights, pool, {"yc.queue": queue})
        start_values = search.values_at(search.prior_means) | guesses
        start = np.array([p.to_log(start_values[p.key]) for p in parameters])
        searches[queue] = search
        points[queue], squares[queue] = search.minimise(start, trials=10)
    better, worse = sorted(squares, key=lambda queue: squares[queue])
    can_differ = replay.is_named(YC) and replay.unit_counts[YC] > 1
    is_clear = can_differ and squares[worse] > _DECISIVE_RATIO * squares[better]
    queue, source = (better, FITTED) if is_clear else (replay.study.yc.queue, ASSUMED)
    note = f"sums of squares: shared {squares['shared']:,.0f}, block {squares['block']:,.0f}"
    return searches[queue], points[queue], StudyValue("yc.queue", queue, source, note=note)


def _first_guesses(real: Boxes, measures: list[str]) -> dict[str, float]:
    """Return values that are near enough for the simulated and the real durations to overlap."""
    samples = {name: MEASURES[name].sample(real, real.time_field) for name in measures}
    medians = {name: max(float(np.median(sample.values)), 1) for name, sample in samples.items()}
    names = DISCHARGE_MEASURES if "crane_gap" in measures else LOAD_MEASURES
    gap_minutes, leg_minutes, turn_minutes = (medians.get(name, 0) for name in names)
    guesses = {"qc.cv": 0.4, "ht.cv": 0.3, "yc.cv": 0.4, "qc.pause.chance": 0.02}
    guesses |= {"yc.rotation": 0.4, "qc.moves_per_hour": 65 / gap_minutes}
    if drive_minutes := 0.45 * leg_minutes or 0.3 * turn_minutes:
        guesses |= {"ht.loaded_minutes": drive_minutes, "ht.empty_minutes": drive_minutes}
    return guesses


def _fitted_values(
    search: Search, point: Floats, ranges: Floats, allowed_squares: float
) -> Iterator[StudyValue]:
    """Yield each parameter's value. Undecided ones keep the study's, unless that spoils the fit."""
    prior_ends = search.prior_means + np.outer([-RANGE_Z, RANGE_Z], search.prior_sds)
    prior_low, prior_high = np.clip(prior_ends, *search.bounds)
    undecided = ranges[1] - ranges[0] >= _UNDECIDED_SHARE * (prior_high - prior_low)
    cannot_tell, can_hardly_tell = UNDECIDED_NOTES
    if_undecided = FITTED, can_hardly_tell
    if undecided.any():
        held_point, squares = search.minimise_holding(point, held=undecided)
        if squares <= allowed_squares:
            point, if_undecided = held_point, (ASSUMED, cannot_tell)
    lows = search.values_at(np.minimum(ranges[0], point))
    highs = search.values_at(np.maximum(ranges[1], point))
    for index, (key, value) in enumerate(search.values_at(point).items()):
        source, note = if_undecided if undecided[index] else (FITTED, "")
        yield StudyValue(key, value, source, lows[key], highs[key], note)
