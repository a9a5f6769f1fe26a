"""A study is fitted to a list here: first what can be counted, then the weather, then the pace."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from quaysim.base.arrays import Floats
from quaysim.base.errors import InputError
from quaysim.records.calls import pace, stays, stops
from quaysim.records.calls import weather as effects_of
from quaysim.records.calls.berthings import hours_of
from quaysim.records.calls.fleets import KEPT_NOTE, berths_value, kept
from quaysim.records.calls.replay import replay
from quaysim.records.calls.traffic import traffic_values
from quaysim.records.values import ASSUMED, FITTED, StudyValue, rounded, with_values
from quaysim.runtime.workers import Pool, Progress
from quaysim.terminal.closures import Closures
from quaysim.terminal.cycle_times import quay_crane_rate
from quaysim.terminal.study.changes import is_changed
from quaysim.terminal.study.loading import load_study
from quaysim.terminal.study.schema import Study
from quaysim.terminal.weather import Weather

#: `fit_study` reports its progress this many times.
RUNS = pace.ROUNDS * pace.RUNS
#: The pace is that of the latest so many calls, since terminals change over the years.
MOST_PACE_CALLS = 2000

_FIRST_RUN = 1001  # The runs of a fit are not those that check it.
_FEWEST_STAYS = 30
#: If the median call needs fewer cranes than this, a single crane is too fast.
_FEWEST_CRANES = 0.8


@dataclass(frozen=True, eq=False)
class Records:
    """These are the user's files, as they have been read."""

    source: str
    calls: pd.DataFrame
    weather: Weather | None = None
    closures: Closures | None = None


@dataclass(frozen=True, eq=False)
class FittedQuay:
    study: Study
    values: pd.DataFrame
    weather_effects: pd.DataFrame
    stops: stops.Stops
    pace: pace.FittedPace
    #: This is the weather record, classed by the fitted study's limits of wind.
    weather: Weather | None


def fit_study(study: Study, records: Records, pool: Pool, progress: Progress) -> FittedQuay:
    calls, weather = records.calls, records.weather
    moves = calls["moves"].to_numpy(float)
    crane_speed = _crane_speed(study, calls)
    formula = _formula(with_values(study, [crane_speed]))
    curve = stays.stay_statistics(calls, formula).curve
    usual_hours = formula.hours(curve, moves)
    storms = effects_of.storms_of(study, weather)
    found = stops.find_stops(calls, usual_hours, _spans(records.closures), storms)
    stay_hours = np.where(calls["stay_hours"].isna(), usual_hours, calls["stay_hours"])
    counted = [
        *traffic_values(study, calls, found),
        berths_value(study, calls, stay_hours),
        *stops.strike_values(study, found),
    ]
    calls = stops.outside(calls, stops.closures_of(study, found))
    _require_stays(calls, f"{records.source}: has too few calls outside closures to fit")

    recorded = effects_of.covered_nodes(calls, weather)
    of_weather: list[StudyValue] = []
    if weather and recorded:
        weather, of_weather = effects_of.with_wind_limit(study, calls, weather, formula, curve)
        of_weather += effects_of.prior_values(weather, recorded)
    effects = effects_of.weather_effects(study, calls, weather, formula, curve)
    of_weather = [*effects_of.speed_values(effects), *of_weather]
    known = calls.index[calls["stay_hours"].notna()]
    latest = calls if len(known) <= MOST_PACE_CALLS else calls.loc[known[-MOST_PACE_CALLS] :]

    def simulate(trial: Study) -> list[pd.DataFrame]:
        trial = load_study(trial, {"timeline.closures.per_year": 0})
        numbers = range(_FIRST_RUN, _FIRST_RUN + pace.RUNS)
        runs = replay(trial, latest, numbers, pool, progress, weather)
        _require_stays(runs[0], f"{records.source}: the study's fleets can hardly serve its calls")
        return runs

    so_far = with_values(study, [*counted, crane_speed, *of_weather])
    fitted = pace.fit_pace(so_far, latest, formula, recorded, simulate)
    closures = stops.closure_values(
        study, found, has_file=records.closures is not None, has_wind="wind" in recorded
    )
    values = [*counted, *closures, crane_speed, *fitted.values, *of_weather]
    values = [value if _stays_exact(value) else rounded(value) for value in values]
    study = load_study(with_values(study, values), {"experiment.ranges": _ranges(values)})
    return FittedQuay(study, pd.DataFrame(values), effects, found, fitted, weather)


def _formula(study: Study) -> stays.StayFormula:
    """Return the formula of the study's cranes, with those limits to their number that the user set."""
    limits = {"timeline.cranes.most": study.timeline.cranes.most, "qc.count": study.qc.count}
    most = min((n for key, n in limits.items() if is_changed(study, key)), default=math.inf)
    return stays.StayFormula(quay_crane_rate(study, study.qc.mean_speed), most_cranes=most)


def _crane_speed(study: Study, calls: pd.DataFrame) -> StudyValue:
    """Keep the crane's rate, unless it is the default and most calls are slower than one crane."""
    key, rate = "qc.moves_per_hour", study.qc.moves_per_hour
    if is_changed(study, key):
        return kept(study, key, rate, KEPT_NOTE)
    formula = stays.StayFormula(quay_crane_rate(study, study.qc.mean_speed), least_cranes=0)
    curve = stays.stay_statistics(calls, formula).curve
    cranes = float(formula.cranes(curve, np.array(calls["moves"].median())))
    if cranes >= _FEWEST_CRANES:
        return kept(study, key, rate, "a list cannot tell more cranes from faster ones")
    slower = max(rate * cranes, 1.0)
    note = "the median call is slower than one crane of the study; more and slower ones fit as well"
    return StudyValue(key, slower, FITTED, slower / 2, slower, note)


def _spans(closures: Closures | None) -> Floats:
    if closures is None:
        return stops.no_spans()
    return np.column_stack([hours_of(closures.spans[name]) for name in ("start", "end")])


def _require_stays(calls: pd.DataFrame, problem: str) -> None:
    if (count := calls["stay_hours"].count()) < _FEWEST_STAYS:
        raise InputError(f"{problem}: found {count} stays, expected at least {_FEWEST_STAYS}")


def _stays_exact(value: StudyValue) -> bool:
    """What is kept is not rounded, nor are shares that must sum to 1."""
    return value.source == ASSUMED or (value.key.startswith("priors.") and math.isnan(value.low))


def _ranges(values: list[StudyValue]) -> dict[str, tuple[float, float]]:
    """Return the ranges that an experiment can sample. A share of a prior cannot move alone."""
    return {
        value.key: (value.low, value.high)
        for value in values
        if value.low < value.high and not value.key.startswith(("priors.", "input."))
    }
