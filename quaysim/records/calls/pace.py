"""The quay's pace is fitted by indirect inference (Gourieroux et al. 1993).

The formula of `stays` knows nothing of failures, staffing, weather or the yard, whose losses are in
the real stays already. So it is fitted to replays as well as to the list, and the study's values
move by the ratio of the two fits' stays, until the replays give what the list gives.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from quaysim.base.arrays import Floats
from quaysim.base.statistics import critical_t
from quaysim.records.calls import stays
from quaysim.records.calls.disturbances import RULED_OUT_Z, milder_values
from quaysim.records.calls.fleets import TOO_FEW_NOTE, fleet_values, kept
from quaysim.records.values import FITTED, StudyValue, with_values
from quaysim.terminal.study.changes import is_changed
from quaysim.terminal.study.fleets import MAX_UNITS
from quaysim.terminal.study.schema import Study
from quaysim.terminal.study.timeline import MOST_PACE_EXPONENT, SMALLEST_PACE_MOVES

ROUNDS, RUNS = 3, 2

_MOST_PACE_CV = 2.0
_LARGEST_STRETCH = 1.65  # A round changes a stay by at most this factor.
_FIRST_EFFICIENCY = 0.9
#: The exponent of the pace is shrunk towards 0, as by a normal prior, so a short list hardly moves it.
_EXPONENT_PRIOR_SD = MOST_PACE_EXPONENT / 2
#: A value and the two ends of its range lie so many standard errors from the estimate.
_REACH = critical_t(stays.DEGREES_OF_FREEDOM) * np.array([0, -1, 1])


@dataclass(frozen=True)
class Pace:
    """These are the quantities that the rounds adjust."""

    curve: Floats
    #: This is the variance of the logarithm of a call's own slowness, as the list has it on average.
    log_variance: float
    #: Its root falls with a call's moves to this power.
    exponent: float = 0.0


class CallSizes:
    """The sizes of a list's calls say how its variance of pace is shared among them."""

    def __init__(self, moves: Floats, usual_hours: Floats, fixed_hours: float) -> None:
        self._sizes = np.maximum(moves, SMALLEST_PACE_MOVES) / 1000
        self._working_hours = usual_hours - fixed_hours
        self._weights = (self._working_hours / usual_hours) ** 2
        is_small = stays.smaller_half(moves)
        self._halves = (is_small, ~is_small)

    def mean_factor(self, exponent: float) -> float:
        """Return the list's mean variance of pace over that of a call of 1,000 moves."""
        return float(np.average(self._sizes ** (-2 * exponent), weights=self._weights))

    def exponent_for(
        self, pace: Pace, real: stays.StayStatistics, simulated: stays.StayStatistics
    ) -> tuple[float, float]:
        """Return the exponent that gives small and large calls their real spread, and its error."""
        smaller, larger = (np.log(self._sizes[half]).mean() for half in self._halves)
        factors = self._weights * self._sizes ** (-2 * pace.exponent)
        parts = pace.log_variance / self.mean_factor(pace.exponent) * factors
        present = np.array([parts[half].mean() for half in self._halves])
        variances, errors = np.array(real.variance_by_size).T
        wanted = present + variances - np.array(simulated.variance_by_size)[:, 0]
        if larger - smaller < 0.1 or min(*present, *wanted) <= 0:
            return pace.exponent, math.inf
        span, growth = 2 * (larger - smaller), np.log(wanted / present)
        # Longer fixed hours would leave the small calls' spread to less of their time.
        small, large = (np.mean(2 / self._working_hours[half]) for half in self._halves)
        error = math.hypot(*errors / wanted, (small - large) * real.curve_errors[0]) / span
        exponent = pace.exponent + (growth[0] - growth[1]) / span
        shrunk = exponent / (1 + (error / _EXPONENT_PRIOR_SD) ** 2)
        return float(np.clip(shrunk, 0, MOST_PACE_EXPONENT)), error


@dataclass(frozen=True)
class FittedPace:
    values: list[StudyValue]
    #: In the last round, the simulated stay of the median call was this multiple of the real one.
    stay_ratio: float
    #: The replays vary clearly more than the list, though their calls have no pace of their own.
    varies_too_much: bool


def fit_pace(
    study: Study,
    calls: pd.DataFrame,
    formula: stays.StayFormula,
    recorded: list[str],
    simulate: Callable[[Study], list[pd.DataFrame]],
) -> FittedPace:
    """Fit the fixed hours, the cranes by size, the calls' own pace and the fleets.

    Args:
        study: The study, with all that has been counted or regressed so far.
        calls: The list.
        formula: The formula by which the list and the replays are both regressed.
        recorded: The variables of the weather whose effects have been estimated from a record.
        simulate: A function that gives `RUNS` replays of a study, on the same random numbers each time.
    """
    real, moves = stays.stay_statistics(calls, formula), calls["moves"].to_numpy(float)
    usual_hours = formula.hours(real.curve, moves)
    # A call's pace stretches only its working time, and so has this weight in its stay's variance.
    working_shares = 1 - real.curve[0] / usual_hours
    weight = max(float(np.mean(working_shares**2)), 0.05)
    relative_weight_error = (
        2 * np.mean(working_shares / usual_hours) * real.curve_errors[0] / weight
    )
    # The replays' own chance adds to every error.
    inflation = math.sqrt(1 + calls["stay_hours"].count() / (RUNS * len(calls)))
    first_curve = real.curve - [0, math.log(_FIRST_EFFICIENCY), 0]
    pace = Pace(first_curve, 0.5 * real.variance.value / weight)
    errors = inflation * np.append(real.curve_errors, real.variance.standard_error / weight)
    sizes = CallSizes(moves, usual_hours, real.curve[0])
    exponent_error = math.inf
    milder: list[StudyValue] = []
    for number in range(ROUNDS):
        if number < ROUNDS - 1:  # The last round must see the fleets that the study will have.
            cranes = formula.cranes(pace.curve, moves)
            fleets = list(fleet_values(study, calls, usual_hours, cranes))
        values = [*_curve_values(study, pace, errors, moves), *fleets, *milder]
        values += _spread_values(pace, sizes, errors[-1], exponent_error)
        replays = pd.concat(simulate(with_values(study, values)))
        simulated = stays.stay_statistics(replays, formula)
        # The queues of a fleet that is too small would be blamed on the weather and the repairs.
        if number == 0 and not any(value.note.startswith(TOO_FEW_NOTE) for value in fleets):
            milder = list(milder_values(study, real, simulated, recorded))
            if milder:
                continue
        # Quite different curves give nearly the same stays, so the step is taken in stays.
        shortfall = usual_hours / formula.hours(simulated.curve, moves)
        stretch = np.clip(shortfall, 1 / _LARGEST_STRETCH, _LARGEST_STRETCH)
        curve = formula.nearest(pace.curve, moves, stretch * formula.hours(pace.curve, moves))
        log_variance = pace.log_variance + (real.variance.value - simulated.variance.value) / weight
        exponent, exponent_error = sizes.exponent_for(pace, real, simulated)
        pace = Pace(curve, max(log_variance, 0), exponent)
    # The longer the fixed hours may be, the more pace the same spread of stays may need.
    weight_error = inflation * min(relative_weight_error, 1) * pace.log_variance
    errors[-1] = math.hypot(errors[-1], weight_error)
    median = np.array(np.median(moves))
    return FittedPace(
        values=[
            *_curve_values(study, pace, errors, moves),
            *_spread_values(pace, sizes, errors[-1], inflation * exponent_error),
            *fleets,
            *milder,
        ],
        stay_ratio=float(
            formula.hours(simulated.curve, median) / formula.hours(real.curve, median)
        ),
        varies_too_much=log_variance < -RULED_OUT_Z * errors[-1],
    )


def _fitted(key: str, numbers: Floats, note: str = "") -> StudyValue:
    value, low, high = numbers.tolist()
    return StudyValue(f"timeline.{key}", value, FITTED, low, high, note)


def _spread_values(
    pace: Pace, sizes: CallSizes, variance_error: float, exponent_error: float
) -> Iterator[StudyValue]:
    """Yield the study's keys for how much calls differ in pace."""
    exponents = np.clip(pace.exponent + _REACH * min(exponent_error, 1), 0, MOST_PACE_EXPONENT)
    # The study's variance is that of 1,000 moves, so it is the less sure the further the list is from there.
    at_1000 = pace.log_variance / np.array([sizes.mean_factor(each) for each in exponents])
    of_variance = _REACH * variance_error / sizes.mean_factor(pace.exponent)
    of_exponent = np.array([at_1000[0], at_1000.min(), at_1000.max()]) - at_1000[0]
    variances = at_1000[0] + np.sign(_REACH) * np.hypot(of_variance, of_exponent)
    variances = np.clip(variances, 0, math.log1p(_MOST_PACE_CV**2))
    yield _fitted("pace_cv", np.sqrt(np.expm1(variances)))
    if variances[0] > 0:
        yield _fitted("pace_exponent", exponents)


def _curve_values(study: Study, pace: Pace, errors: Floats, moves: Floats) -> Iterator[StudyValue]:
    """Yield the study's keys for a curve, whose errors are the first three of `errors`."""
    curves = pace.curve + np.outer(_REACH, errors[:3])
    fixed, log_c, exponent = np.clip(curves, *stays.CURVE_BOUNDS).T
    before, after = study.timeline.before_lifts_hours, study.timeline.after_lifts_hours
    share = before / (before + after) if before + after else 0.5
    yield _fitted("before_lifts_hours", share * fixed, "a list tells only the sum of these two")
    yield _fitted("after_lifts_hours", (1 - share) * fixed)
    yield _fitted("cranes.per_1000_moves", np.exp(log_c), "if a crane is as fast as the study says")
    yield _fitted("cranes.exponent", exponent)
    key, most = "timeline.cranes.most", study.timeline.cranes.most
    if is_changed(study, key):
        yield kept(study, key, most)
    else:
        largest = math.exp(log_c[0]) * (np.quantile(moves, 0.99) / 1000) ** exponent[0]
        most = min(max(most, math.ceil(largest)), MAX_UNITS)
        yield kept(study, key, most, "no fewer than the largest calls ask for")
