"""A study is fitted to a log here. Each value ends up measured, fitted or assumed, with its range."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from quaysim.base.arrays import Floats
from quaysim.base.errors import InputError
from quaysim.records.moves.boxes import Boxes
from quaysim.records.moves.direct import (
    FEWEST_VALUES,
    RANGE_Z,
    measured_values,
    vehicles_per_loading_crane,
)
from quaysim.records.moves.excerpt import Excerpt
from quaysim.records.moves.measures import DISCHARGE_MEASURES, LOAD_MEASURES, MEASURES
from quaysim.records.moves.replay import Replay
from quaysim.records.moves.search import Parameter, Search, Statistics
from quaysim.records.moves.traffic import traffic_values
from quaysim.records.moves.yard_rules import choose_yard_rules
from quaysim.records.values import ASSUMED, FITTED, StudyValue, rounded, significant, with_values
from quaysim.runtime.workers import Pool, Progress
from quaysim.sim.script import YC
from quaysim.sim.timeline.setting import most_berths
from quaysim.terminal.cycle_times import vehicles_per_crane
from quaysim.terminal.study.fleets import MAX_UNITS
from quaysim.terminal.study.loading import load_study
from quaysim.terminal.study.schema import Study

#: A longer log is thinned to about so many moves, since every trial replays them all.
MOST_MOVES = 20_000
#: `fit_study` reports its progress this many times.
STAGES = 4
#: A fit finds so many other studies that suit the log about as well.
ALTERNATIVES = 12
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
_HOLD_UP = (
    Parameter("ht.hold_up.chance", prior_sd=1.5, least=0, most=0.6, offset=0.05),
    Parameter("ht.hold_up.mean_minutes", prior_sd=0.5, least=2, most=30),
)
_LOADING = (
    Parameter("qc.loading.lift_factor", prior_sd=0.4, least=0.1, most=10),
    Parameter("qc.loading.pause_factor", prior_sd=0.6, least=0, most=10, offset=0.3),
    Parameter("ht.loading.loaded_factor", prior_sd=0.4, least=0.1, most=10),
    Parameter("ht.loading.empty_factor", prior_sd=0.4, least=0.1, most=10),
    Parameter("yc.loading.lift_factor", prior_sd=0.4, least=0.1, most=10),
)
#: A measure of a smaller share of the moves shows only mishaps, such as a wait for a broken crane.
_RAREST_SHARE = 0.01
_STORAGE = "priors.storage"
_MOVES_PER_TRIAL = 60_000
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
    #: The n-th numbers of all keys make one other study that fits the log about as well.
    alternatives: dict[str, tuple[float, ...]]


def fitted_measures(real: Boxes) -> list[str]:
    """Return the measures to fit to. They are those of each kind of move that the log has enough of."""

    def has_enough(name: str) -> bool:
        count = len(MEASURES[name].sample(real, real.time_field).values)
        return count >= max(FEWEST_VALUES, _RAREST_SHARE * real.size)

    discharges = DISCHARGE_MEASURES if has_enough("crane_gap") else ()
    loads = LOAD_MEASURES if has_enough("load_gap") else ()
    yard = "yard_cycle" if discharges and has_enough("yard_cycle") else "yard_gap"
    return list(filter(has_enough, [*discharges, yard, *loads]))


def fit_study(
    whole: Replay, excerpt: Excerpt, source: str, pool: Pool, progress: Progress
) -> FittedStudy:
    """Count what the `whole` log shows, and fit the rest of its study to an `excerpt` of it.

    Messages call the log by the name `source`.
    """
    measures, measured = fitted_measures(excerpt.boxes), measured_values(whole)
    if not {"crane_gap", "load_gap"} & set(measures):
        raise InputError(
            f"{source}: has fewer than {FEWEST_VALUES} gaps between a quay crane's moves of one "
            "kind, expected a log of some hours of work"
        )
    vehicles = vehicles_per_loading_crane(whole)
    replay = replace(whole, excerpt=excerpt, study=with_values(whole.study, [*measured, vehicles]))
    runs = int(np.clip(_MOVES_PER_TRIAL / replay.real.size, 2, 32))
    # Only a log with both kinds of move can tell how loading differs from discharge.
    has_both = {"crane_gap", "load_gap"} <= set(measures)
    first_measures = [name for name in measures if not (has_both and name in LOAD_MEASURES)]
    search, point, queue = _fit_yards(replay, first_measures, math.ceil(runs / 4), pool)
    if has_both:
        search, point, vehicles = _fit_loading(search, point, vehicles)
        search = replace(search, statistics=Statistics(replay.real, measures))
    progress(1)
    replays = search.simulate(point, range(max(6 * runs, 40)), purpose="scatter")
    search = replace(search, runs=runs)
    search = search.weighted_by(replays, search.covariance_of_conditions(point))
    point, _ = search.minimise(point, trials=3)
    # The yard's rules were chosen at a rough point, so they are chosen again at this better one.
    search, yard_rules = _with_yard_rules(search, point)
    if replay.conditions:
        search = search.weighted_by(replays, search.covariance_of_conditions(point))
    point, squares = search.minimise(point, trials=3)
    progress(1)
    # The ranges need fresh replays, because the weights flatter those that they were made from.
    replays = search.simulate(point, range(max(4 * runs, 30)), purpose="ranges")
    uncertainty = search.uncertainty(point, replays)
    ranges, others = (
        uncertainty.ranges(),
        uncertainty.alternatives(ALTERNATIVES, replay.study.run.seed),
    )
    progress(1)
    fitted = _fitted_values(search, point, ranges, allowed_squares=1.1 * squares + RANGE_Z**2)
    values = list(map(rounded, [*measured, queue, *yard_rules, *fitted, vehicles]))
    progress(1)
    study = with_values(replay.study, values)
    ends = {value.key: (value.low, value.high) for value in values if not math.isnan(value.low)}
    values += map(rounded, traffic_values(whole.records, study) if whole.records else ())
    study = with_values(study, values)
    berths = min(study.timeline.berths, most_berths(study))
    study = load_study(study, {"experiment.ranges": ends, "timeline.berths": berths})
    alternatives = {
        key: tuple(significant(other[key]) for other in others) for key in _for_study(others[0])
    }
    return FittedStudy(study, pd.DataFrame(values), measures, uncertainty.misfit, alternatives)


def _fit_yards(
    replay: Replay, measures: list[str], runs: int, pool: Pool
) -> tuple[Search, Floats, StudyValue]:
    """Fit each kind of yard quickly, and keep the study's kind unless the other is clearly better.

    Return the chosen kind's search, its best point so far, and the value that names the kind.
    """
    statistics, guesses = Statistics(replay.real, measures), _first_guesses(replay.real, measures)
    weights = np.diag(1 / statistics.standard_errors)
    common = (
        *_PARAMETERS,
        *(_HOLD_UP if "quay_to_stack" in measures else ()),
        *_storage_shares(replay),
    )
    searches, points, squares = {}, {}, {}
    for queue, parameters in (("shared", common), ("block", (*common, _ROTATION))):
        search = Search(replay, statistics, parameters, runs, weights, pool, {"yc.queue": queue})
        start_values = search.values_at(search.prior_means) | guesses
        start = np.array([p.to_log(start_values[p.key]) for p in parameters])
        if replay.conditions:
            search = search.weighted_by(None, search.covariance_of_conditions(start))
        searches[queue], _ = _with_yard_rules(search, start)
        points[queue], squares[queue] = searches[queue].minimise(start, trials=10)
    better, worse = sorted(squares, key=lambda queue: squares[queue])
    can_differ = replay.is_named(YC) and replay.unit_counts[YC] > 1
    is_clear = can_differ and squares[worse] > _DECISIVE_RATIO * squares[better]
    queue, source = (better, FITTED) if is_clear else (replay.study.yc.queue, ASSUMED)
    note = f"sums of squares: shared {squares['shared']:,.0f}, block {squares['block']:,.0f}"
    search, _ = _with_yard_rules(searches[queue], points[queue])
    return search, points[queue], StudyValue("yc.queue", queue, source, note=note)


def _storage_shares(replay: Replay) -> Iterator[Parameter]:
    """Yield the shares of the log's own time in each state of storage. The study keeps its priors.

    A state lasts for a week, so a month may be far from those, and its empty yard would pass for
    fast yard cranes. The shares' prior is near the Dirichlet distribution of their variance.
    """
    variance_left = replay.conditions.variance_left("storage") if replay.conditions else 0
    for state, share in replay.study.priors["storage"].items():
        if variance_left and 0 < share < 1:
            log_variance = special.polygamma(1, share * max(1 / variance_left - 1, 0.01))
            yield Parameter(f"{_STORAGE}.{state}", min(math.sqrt(log_variance), 2), 1e-4, 100)


def _for_study(values: Mapping[str, float]) -> dict[str, float]:
    """Leave out the values that describe only the log's own time."""
    return {key: value for key, value in values.items() if not key.startswith(_STORAGE)}


def _with_yard_rules(search: Search, point: Floats) -> tuple[Search, list[StudyValue]]:
    """Return the search under the yard's rules that suit the log at this point, and those rules."""
    rules = choose_yard_rules(search.replay, {**search.fixed, **search.values_at(point)})
    return replace(search, fixed={**search.fixed, **{r.key: r.value for r in rules}}), rules


def _fit_loading(
    search: Search, point: Floats, vehicles: StudyValue
) -> tuple[Search, Floats, StudyValue]:
    """Fit loading's own times quickly, and return the search and the point with those added.

    The study's `vehicles` for a crane are a limit, which the count in a log may fall short of. So
    one more is tried as well, and the better number is returned.
    """
    names = [name for name in fitted_measures(search.replay.real) if name in LOAD_MEASURES]
    statistics = Statistics(search.replay.real, names)
    weights, fits = np.diag(1 / statistics.standard_errors), {}
    counted = int(vehicles.value)
    for count in (counted,) if vehicles.source == ASSUMED else (counted, counted + 1):
        fixed = {**search.fixed, **search.values_at(point), vehicles.key: count}
        loading = Search(
            search.replay, statistics, _LOADING, search.runs, weights, search.pool, fixed
        )
        fits[count] = loading.minimise(loading.prior_means, trials=6)
    best = min(fits, key=lambda count: fits[count][1])
    if vehicles.source != ASSUMED:
        # Where vehicles are scarce, a log cannot rule out a limit that would keep the cranes busy.
        values = _for_study(search.values_at(point)) | loading.values_at(fits[best][0])
        enough = vehicles_per_crane(load_study(search.replay.study, values)) + 1
        high = min(max(vehicles.high, best, enough), MAX_UNITS)
        vehicles = vehicles._replace(value=best, source=FITTED, high=high)
    fixed = {**search.fixed, vehicles.key: best}
    search = replace(search, parameters=(*search.parameters, *_LOADING), fixed=fixed)
    return search, np.append(point, fits[best][0]), vehicles


def _first_guesses(real: Boxes, measures: list[str]) -> dict[str, float]:
    """Return values that are near enough for the simulated and the real durations to overlap."""
    samples = {name: MEASURES[name].sample(real, real.time_field) for name in measures}
    medians = {name: max(float(np.median(sample.values)), 1) for name, sample in samples.items()}
    names = DISCHARGE_MEASURES if "crane_gap" in measures else LOAD_MEASURES
    gap_minutes, leg_minutes, turn_minutes = (medians.get(name, 0) for name in names)
    guesses = {"qc.cv": 0.4, "ht.cv": 0.3, "yc.cv": 0.4, "qc.pause.chance": 0.02}
    guesses |= {"yc.rotation": 0.4, "ht.hold_up.chance": 0.1, "qc.moves_per_hour": 65 / gap_minutes}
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
    is_for_study = np.array([not p.key.startswith(_STORAGE) for p in search.parameters])
    undecided &= is_for_study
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
        if is_for_study[index]:
            yield StudyValue(key, value, source, lows[key], highs[key], note)
