"""What the weather costs is estimated from the share of each stay that was spent in each state.

The regression of `stays` gains a speed for each state, which divides the working time, and a level
for each month, so that a busy summer is not blamed on its rain.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from quaysim.base.arrays import Floats
from quaysim.base.statistics import CONFIDENCE, critical_t
from quaysim.records.calls import stays
from quaysim.records.calls.berthings import hours_of
from quaysim.records.calls.stops import no_spans
from quaysim.records.values import ASSUMED, FITTED, MEASURED, StudyValue
from quaysim.terminal import nodes
from quaysim.terminal.study.changes import is_changed
from quaysim.terminal.study.schema import Study
from quaysim.terminal.weather import Weather

EFFECT_COLUMNS = [
    *("node", "state", "calls", "longer", "low", "high", "assumed_longer"),
    *("speed", "speed_low", "speed_high", "assumed_speed", "source"),
]

_MONTH_HOURS = 730
_FEWEST_CALLS = 10  # A state must touch so many stays to be estimated.
_WIDEST_RANGE = 0.6  # A speed with a wider interval stays as the study has it.
_SLOWEST_SPEED = 0.01  # A study takes no speed between this and a stop.
_LEAST_WIND_LIMIT = 4


class Exposure(NamedTuple):
    """A column of `shares` has the share of each stay in one state, which is named in `states`."""

    states: list[tuple[str, str]]
    shares: Floats
    calls: list[int]


def storms_of(study: Study, weather: Weather | None) -> Floats:
    """Return the spans of a record in which the study stops the quay cranes."""
    if weather is None:
        return no_spans()
    codes = {str(node): weather.codes[node].fillna(0).to_numpy(int) for node in weather.codes}
    starts = hours_of(weather.codes.index)[study.qc.weather.speed(codes) == 0]
    return np.column_stack([starts, starts + weather.step / pd.Timedelta(hours=1)])


def covered_nodes(calls: pd.DataFrame, weather: Weather | None) -> list[str]:
    """Return the variables of which the record has a value while the calls were under way."""
    if weather is None:
        return []
    codes = weather.codes.loc[calls["berthed"].min() - weather.step : calls["berthed"].max()]
    return [str(node) for node in codes if codes[node].count()]


def exposure_of(known: pd.DataFrame, weather: Weather) -> Exposure:
    """Return the shares of the stays' recorded hours. A stay without any gets the mean shares."""
    starts, step = hours_of(known["berthed"]), weather.step / pd.Timedelta(hours=1)
    ends, records = starts + known["stay_hours"].to_numpy(), hours_of(weather.codes.index)
    lengths = np.minimum(np.diff(records, append=np.inf), step)
    edges = np.column_stack([records, records + lengths]).ravel()

    def hours_in(holds: pd.Series) -> Floats:
        totals = np.cumsum(np.column_stack([0 * lengths, holds * lengths]).ravel())
        return np.asarray(np.interp(ends, edges, totals) - np.interp(starts, edges, totals))

    states, columns, counts = [], [], []
    for node in covered_nodes(known, weather):
        recorded = hours_in(weather.codes[node].notna())
        for code, state in list(enumerate(nodes.STATES[node]))[1:]:
            hours = hours_in(weather.codes[node] == code)
            mean = np.full(len(known), hours.sum() / max(recorded.sum(), 1e-9))
            states.append((node, state))
            columns.append(np.divide(hours, recorded, out=mean, where=recorded > 1e-6))
            counts.append(int((hours > 1e-6).sum()))
    return Exposure(states, np.array(columns).reshape(-1, len(known)).T, counts)


def _regression(
    study: Study, known: pd.DataFrame, exposure: Exposure, formula: stays.StayFormula, curve: Floats
) -> stays.Regression:
    """Fit the curve, followed by each state's speed. That of a rare state is held at the study's."""
    moves, log_stays = known["moves"].to_numpy(float), np.log(known["stay_hours"].to_numpy())
    arrivals = hours_of(known["arrival"])
    _, months = np.unique((arrivals - arrivals[0]) // _MONTH_HOURS, return_inverse=True)
    assumed = np.array([getattr(study.qc.weather, n)[state] for n, state in exposure.states])
    is_free = np.array(exposure.calls, dtype=int) >= _FEWEST_CALLS
    by_node = np.array([[node == n for n in nodes.WEATHER] for node, _ in exposure.states])

    def residuals(point: Floats) -> Floats:
        losses = 1 - np.where(is_free, point[3:], assumed)
        speed = np.maximum(1 - (exposure.shares * losses) @ by_node, 0.05).prod(axis=1)
        raw = log_stays - np.log(point[0] + formula.working_hours(point, moves) / speed)
        # The months only differ from the mean, which the curve itself must meet.
        middle = np.median(raw)
        clipped = np.clip(raw - middle, -0.7, 0.7)
        levels = np.bincount(months, clipped) / np.bincount(months) - clipped.mean()
        return np.asarray(raw - levels[months])

    bounds = np.hstack([stays.CURVE_BOUNDS, np.tile([[-0.5], [3.0]], len(assumed))])
    return stays.robust_regression(residuals, np.append(curve, np.ones(len(assumed))), bounds)


def weather_effects(
    study: Study,
    calls: pd.DataFrame,
    weather: Weather | None,
    formula: stays.StayFormula,
    curve: Floats,
) -> pd.DataFrame:
    """Return the table `CallFit.weather`."""
    known = calls.dropna(subset="stay_hours")
    if weather is None or not covered_nodes(known, weather):
        return pd.DataFrame(columns=EFFECT_COLUMNS)
    exposure = exposure_of(known, weather)
    fit = _regression(study, known, exposure, formula, curve)
    reaches = critical_t(stays.DEGREES_OF_FREEDOM) * fit.standard_errors[3:]
    median_moves = np.array(known["moves"].median())
    working_share = formula.working_hours(fit.point, median_moves) / formula.hours(
        fit.point, median_moves
    )

    def longer(speed: float) -> float:
        return float(working_share * (1 / speed - 1)) if speed > 0 else math.nan

    rows = []
    for (node, state), count, speed, reach in zip(
        exposure.states, exposure.calls, fit.point[3:], reaches, strict=True
    ):
        assumed = getattr(study.qc.weather, node)[state]
        speeds = (
            speed + np.array([0, -reach, reach]) if count >= _FEWEST_CALLS else np.full(3, np.nan)
        )
        middle, low, high = speeds
        is_told = high - low <= _WIDEST_RANGE or assumed < low or assumed > high
        lengthening = map(longer, (middle, high, low, assumed))
        rows.append(
            (node, state, count, *lengthening, *speeds, assumed, FITTED if is_told else ASSUMED)
        )
    return pd.DataFrame(rows, columns=EFFECT_COLUMNS)


def speed_values(effects: pd.DataFrame) -> Iterator[StudyValue]:
    """Yield the quay cranes' speeds. No weather is taken to be better than fair weather."""
    for row in effects.to_dict("records"):
        key, note = f"qc.weather.{row['node']}.{row['state']}", f"{row['calls']:,} stays had some"
        if row["source"] == ASSUMED:
            yield StudyValue(key, row["assumed_speed"], ASSUMED, note=f"{note}: too few to tell")
            continue
        speed, low, high = (min(row[name], 1.0) for name in ("speed", "speed_low", "speed_high"))
        speed, low, high = (s if s >= _SLOWEST_SPEED else 0.0 for s in (speed, low, high))
        yield StudyValue(key, speed, FITTED, low, high, note)


def prior_values(weather: Weather, recorded: list[str]) -> Iterator[StudyValue]:
    """Yield the share of each state in the whole record, as `fit weather` counts it."""
    for node, prior in weather.priors().items():
        shares = {state: round(share, 4) for state, share in prior.items()}
        commonest = max(shares, key=lambda state: shares[state])
        shares[commonest] = round(shares[commonest] + 1 - sum(shares.values()), 4)
        for state, share in shares.items() if node in recorded else ():
            yield StudyValue(f"priors.{node}.{state}", share, MEASURED)


def with_wind_limit(
    study: Study, calls: pd.DataFrame, weather: Weather, formula: stays.StayFormula, curve: Floats
) -> tuple[Weather, list[StudyValue]]:
    """Find the wind speed from which work slows, and return the record classed by it.

    The study's limit stays unless a whole number of m/s explains the stays clearly better.
    """
    known, options = calls.dropna(subset="stay_hours"), study.input
    if "wind" not in covered_nodes(known, weather):
        return weather, []
    speeds = weather.measurements["wind"]
    stops = StudyValue(
        "input.wind_stops",
        options.wind_stops,
        ASSUMED,
        note=f"the record's highest is {speeds.max():.3g} m/s",
    )
    unchanged = StudyValue("input.wind_slows", options.wind_slows, ASSUMED)
    if is_changed(study, unchanged.key):
        return weather, [unchanged._replace(note="as in your study"), stops]

    def classed(limit: float) -> Weather:
        codes = (speeds >= limit).astype(int) + (speeds >= options.wind_stops)
        return replace(weather, codes=weather.codes.assign(wind=codes.where(speeds.notna())))

    # Each limit is scored by regressing, on its shares, what remains without the wind's effect.
    calm = exposure_of(known, classed(options.wind_stops))
    residuals = stays.winsorised(_regression(study, known, calm, formula, curve).residuals)
    column, scores = calm.states.index(("wind", "medium")), {}
    for limit in (options.wind_slows, *range(_LEAST_WIND_LIMIT, math.ceil(options.wind_stops))):
        exposure = exposure_of(known, classed(limit))
        shares = exposure.shares[:, column] - exposure.shares[:, column].mean()
        if exposure.calls[column] >= _FEWEST_CALLS and shares.any():
            scores[limit] = max(shares @ residuals, 0) ** 2 / (shares @ shares) / residuals.var()
    best = max(scores, key=lambda limit: scores[limit], default=options.wind_slows)
    decisive = stats.chi2.isf((1 - CONFIDENCE) / max(len(scores), 1), 1)
    if scores.get(best, 0) - scores.get(options.wind_slows, 0) < decisive:
        return weather, [unchanged._replace(note="no other limit is clearly better"), stops]
    # This is the likelihood-ratio interval for a threshold (Hansen 2000).
    allowed = -2 * math.log(1 - math.sqrt(CONFIDENCE))
    close = [limit for limit, score in scores.items() if score >= scores[best] - allowed]
    low, high = min(close) - 0.5, min(max(close) + 0.5, options.wind_stops)
    note = "m/s in this record, and not at the boom"
    return classed(best), [StudyValue(unchanged.key, float(best), FITTED, low, high, note), stops]
