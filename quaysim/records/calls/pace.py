"""The quay's pace is fitted by indirect inference (Gourieroux et al. 1993).

The formula of `stays` knows nothing of failures, staffing, weather or the yard, whose losses are in
the real stays already. So it is fitted to replays as well as to the list, and the study's values
move by the difference between the two fits, until the replays give what the list gives.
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

ROUNDS, RUNS = 3, 2

_MOST_PACE_CV = 2.0
_LARGEST_STEP = np.array([np.inf, 0.5, 0.2])  # A curve moves by at most so much in a round.
_FIRST_EFFICIENCY = 0.9


@dataclass(frozen=True)
class Pace:
    """These are the quantities that the rounds adjust."""

    curve: Floats
    #: This is the variance of the logarithm of a call's own slowness.
    log_variance: float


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
    milder: list[StudyValue] = []
    for number in range(ROUNDS):
        if number < ROUNDS - 1:  # The last round must see the fleets that the study will have.
            cranes = formula.cranes(pace.curve, moves)
            fleets = list(fleet_values(study, calls, usual_hours, cranes))
        values = [*_values(study, pace, errors, moves), *fleets, *milder]
        replays = pd.concat(simulate(with_values(study, values)))
        simulated = stays.stay_statistics(replays, formula)
        # The queues of a fleet that is too small would be blamed on the weather and the repairs.
        if number == 0 and not any(value.note.startswith(TOO_FEW_NOTE) for value in fleets):
            milder = list(milder_values(study, real, simulated, recorded))
            if milder:
                continue
        step = np.clip(real.curve - simulated.curve, -_LARGEST_STEP, _LARGEST_STEP)
        log_variance = pace.log_variance + (real.variance.value - simulated.variance.value) / weight
        pace = Pace(np.clip(pace.curve + step, *stays.CURVE_BOUNDS), max(log_variance, 0))
    # The longer the fixed hours may be, the more pace the same spread of stays may need.
    weight_error = inflation * min(relative_weight_error, 1) * pace.log_variance
    errors[-1] = math.hypot(errors[-1], weight_error)
    median = np.array(np.median(moves))
    return FittedPace(
        values=[*_values(study, pace, errors, moves), *fleets, *milder],
        stay_ratio=float(
            formula.hours(simulated.curve, median) / formula.hours(real.curve, median)
        ),
        varies_too_much=log_variance < -RULED_OUT_Z * errors[-1],
    )


def _values(study: Study, pace: Pace, errors: Floats, moves: Floats) -> Iterator[StudyValue]:
    """Yield the study's keys for a pace. The `errors` are those of its curve and its variance."""
    reach = critical_t(stays.DEGREES_OF_FREEDOM) * np.outer([0, -1, 1], errors)
    fixed, log_c, exponent = np.clip(pace.curve + reach[:, :3], *stays.CURVE_BOUNDS).T
    variances = np.clip(pace.log_variance + reach[:, 3], 0, math.log1p(_MOST_PACE_CV**2))

    def fitted(key: str, numbers: Floats, note: str = "") -> StudyValue:
        value, low, high = numbers.tolist()
        return StudyValue(f"timeline.{key}", value, FITTED, low, high, note)

    before, after = study.timeline.before_lifts_hours, study.timeline.after_lifts_hours
    share = before / (before + after) if before + after else 0.5
    yield fitted("before_lifts_hours", share * fixed, "a list tells only the sum of these two")
    yield fitted("after_lifts_hours", (1 - share) * fixed)
    yield fitted("cranes.per_1000_moves", np.exp(log_c), "if a crane is as fast as the study says")
    yield fitted("cranes.exponent", exponent)
    key, most = "timeline.cranes.most", study.timeline.cranes.most
    if is_changed(study, key):
        yield kept(study, key, most)
    else:
        largest = math.exp(log_c[0]) * (np.quantile(moves, 0.99) / 1000) ** exponent[0]
        most = min(max(most, math.ceil(largest)), MAX_UNITS)
        yield kept(study, key, most, "no fewer than the largest calls ask for")
    yield fitted("pace_cv", np.sqrt(np.expm1(variances)))
