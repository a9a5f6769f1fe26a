"""These are the format's built-in distributions and deviates, with the checks that SCRAM makes."""

import itertools
import math
from collections.abc import Callable, Sequence

import numpy as np

from quaysim.base.arrays import Floats
from quaysim.risk.trees.tree import failure_probability


class OutOfRange(ValueError):
    """A distribution cannot have this argument. The message says what is expected."""


def _require(holds: bool, expected: str) -> None:
    if not holds:
        raise OutOfRange(expected)


def _above_zero(**values: float) -> None:
    for name, value in values.items():
        _require(value > 0, f"its {name.replace('_', ' ')} above 0")


def _not_negative(**values: float) -> None:
    for name, value in values.items():
        _require(value >= 0, f"its {name.replace('_', ' ')} to be 0 or more")


def _probabilities(**values: float) -> None:
    for name, value in values.items():
        _require(0 <= value <= 1, f"its {name.replace('_', ' ')} from 0 to 1")


def _exponential(rate: float, hours: float) -> float:
    _not_negative(failure_rate=rate, time=hours)
    return -math.expm1(-rate * hours)


def _repairable(on_demand: float, rate: float, repair_rate: float, hours: float) -> float:
    """Return the unavailability of a unit that may fail on demand, and is repaired when it fails."""
    _probabilities(chance_on_demand=on_demand)
    _above_zero(failure_rate=rate)
    _not_negative(repair_rate=repair_rate)
    settled = _exponential(rate + repair_rate, hours)
    return on_demand * (1 - settled) + rate / (rate + repair_rate) * settled


def _weibull(scale: float, shape: float, start: float, hours: float) -> float:
    _above_zero(scale=scale, shape=shape)
    _not_negative(time_shift=start, time=hours)
    return failure_probability(max(hours - start, 0), scale, shape)


def _tested_and_renewed(rate: float, period: float, first: float, hours: float) -> float:
    """Return the unavailability of a unit that each test renews at once.

    At the very hour of a test, this is the value just before it.
    """
    _above_zero(failure_rate=rate, time_between_tests=period)
    _not_negative(time_of_the_first_test=first)
    return _exponential(rate, hours if hours <= first else (hours - first) % period or period)


def _tested_and_repaired(
    rate: float, repair_rate: float, period: float, first: float, hours: float
) -> float:
    """Return the unavailability under perfect tests that take no time, with repairs that do."""
    return _tested(rate, 0, repair_rate, period, first, hours=hours)


def _tested_for_a_while(*arguments: float) -> float:
    _above_zero(test_duration=arguments[6])
    return _tested(*arguments[:-1], hours=arguments[-1])


def _tested(
    rate: float,
    rate_in_test: float,
    repair_rate: float,
    period: float,
    first: float,
    broken_by_test: float = 0,
    duration: float = 0,
    available_in_test: float = 1,
    coverage: float = 1,
    bad_restart: float = 0,
    *,
    hours: float,
) -> float:
    """Return the unavailability from a Markov chain with the states up, failed unseen and in repair.

    A unit in repair is not tested. Repairs begin when the test ends, and only they can restart badly.
    """
    from scipy.linalg import expm  # This is slow to load, and seldom needed.

    _above_zero(failure_rate=rate, time_between_tests=period)
    _not_negative(
        failure_rate_in_test=rate_in_test, repair_rate=repair_rate, time_of_the_first_test=first
    )
    _probabilities(
        chance_of_failure_by_test=broken_by_test, coverage=coverage, bad_restart_chance=bad_restart
    )
    _require(duration <= period, "its test duration within the time between tests")
    if hours <= first:
        return _exponential(rate, hours)
    repair = np.array([1 - bad_restart, bad_restart, -1]) * repair_rate
    rates = np.array([[-rate, rate, 0], [0, 0, 0], repair])

    def running(span_hours: float) -> Floats:
        return np.asarray(expm(rates * span_hours))

    def testing(span_hours: float) -> Floats:
        fails = broken_by_test + (1 - broken_by_test) * _exponential(rate_in_test, span_hours)
        failed = np.array([0, 1 - coverage, coverage])
        return np.array([[1 - fails, *(fails * failed[1:])], failed, running(span_hours)[2]])

    cycles, since = divmod(hours - first, period)
    cycle = testing(duration) @ running(period - duration)
    state = running(first)[0] @ np.linalg.matrix_power(cycle, int(cycles))
    step = testing(min(since, duration)) @ running(max(since - duration, 0))
    out_for_test = state[0] * step[0, 0] if since <= duration and not available_in_test else 0
    return float(np.clip((state @ step)[1:].sum() + out_for_test, 0, 1))


def _uniform(low: float, high: float) -> float:
    _require(low < high, "its lower bound below its upper bound")
    return (low + high) / 2


def _normal(mean: float, sd: float) -> float:
    _above_zero(standard_deviation=sd)
    return mean


def _lognormal(mean: float, error_factor: float, level: float) -> float:
    _above_zero(mean=mean)
    _require(error_factor > 1, "its error factor above 1")
    _require(0 < level < 1, "its confidence level between 0 and 1")
    return mean


def _lognormal_by_logarithm(mean: float, sd: float) -> float:
    return math.exp(_normal(mean, sd) + sd**2 / 2)


def _gamma(shape: float, scale: float) -> float:
    _above_zero(shape=shape, scale=scale)
    return shape * scale


def _beta(alpha: float, beta: float) -> float:
    _above_zero(alpha=alpha, beta=beta)
    return alpha / (alpha + beta)


def histogram(lowest: float, *bins: float) -> float:
    """Return a histogram's mean as SCRAM reads it: after each bin's upper bound comes its weight."""
    bounds, weights = list(itertools.pairwise((lowest, *bins[::2]))), bins[1::2]
    _require(all(low < high for low, high in bounds), "bounds that rise from bin to bin")
    _require(any(weights) and min(weights) >= 0, "weights of 0 or more, and one above 0")
    return sum(w * (a + b) / 2 for (a, b), w in zip(bounds, weights, strict=True)) / sum(weights)


def histogram_by_the_standard(numbers: Sequence[float]) -> float:
    """Return the mean as the format's text has it: a bin's width is its weight."""
    bounds, values = (numbers[0], *numbers[1::2]), numbers[2::2]
    return float(np.average(values, weights=np.diff(bounds)))


#: The functions are listed by tag and by number of arguments. A deviate counts as its mean.
DISTRIBUTIONS: dict[str, dict[int, Callable[..., float]]] = {
    "exponential": {2: _exponential, 4: _repairable},
    "GLM": {4: _repairable},
    "Weibull": {4: _weibull},
    "periodic-test": {4: _tested_and_renewed, 5: _tested_and_repaired, 11: _tested_for_a_while},
    "uniform-deviate": {2: _uniform},
    "normal-deviate": {2: _normal},
    "lognormal-deviate": {2: _lognormal_by_logarithm, 3: _lognormal},
    "gamma-deviate": {2: _gamma},
    "beta-deviate": {2: _beta},
}
