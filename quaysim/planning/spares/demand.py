"""These distributions say how many parts are asked for within one lead time."""

import functools
import math
from dataclasses import dataclass

import numpy as np
from scipy import signal, special

from quaysim.base.arrays import Floats
from quaysim.planning.spares.parts import Part
from quaysim.terminal.laws import Weibull

_STEPS_IN_A_CYCLE = 100
#: After so many renewals, parts that were once of one age are of all ages.
_MOST_CYCLES = 200
_MOMENTS = 400
#: With so many trials, a binomial distribution is Poisson's.
_POISSON_TRIALS = 1e12


@dataclass(frozen=True)
class PoissonDemand:
    """This is the demand of parts of all ages."""

    mean: float

    def tail(self, count: int, order: int = 0) -> float:
        """Return E[D (D-1) ... (D-order+1); D >= count], which for order 0 is P(D >= count)."""
        beyond = float(special.gammainc(count - order, self.mean)) if count > order else 1.0
        return self.mean**order * beyond


@dataclass(frozen=True, eq=False)
class UnevenDemand:
    """This demand rises and falls. It is binomial at each of some equally likely moments."""

    means: Floats
    trials: Floats

    @property
    def mean(self) -> float:
        return float(self.means.mean())

    def tail(self, count: int, order: int = 0) -> float:
        """Return the same as `PoissonDemand.tail`, averaged over the moments."""
        p, remaining = self.means / self.trials, self.trials - count + 1
        beyond = special.betainc(count - order, remaining.clip(1), p) if count > order else 1.0
        factorial_moment = math.prod((self.trials - taken) * p for taken in range(order))
        return float(np.mean(factorial_moment * beyond * (remaining > 0)))


def demand_of_one_age(
    part: Part, age: float, since_years: float, horizon_years: float
) -> UnevenDemand | None:
    """Return the failures in a lead time, over the horizon, of parts that were all new at once.

    That was `since_years` ago. Each is renewed at failure or at `age`. The result is None if
    their ages will long have spread.
    """
    cycle, end = min(age, part.life.scale), since_years + horizon_years
    if end > _MOST_CYCLES * cycle:
        return None
    step = cycle / _STEPS_IN_A_CYCLE
    if age < math.inf:
        step = age / math.ceil(age / step)  # A step then ends at that age.
    times = step * np.arange(math.ceil(end / step) + 1, dtype=np.float64)
    failures = _failures_by(times, part.life, age)
    moments = since_years + horizon_years * (np.arange(_MOMENTS) + 0.5) / _MOMENTS
    failures_by = functools.partial(np.interp, xp=times, fp=failures)
    per_part = failures_by(moments) - failures_by(moments - part.lead_years)
    # One installed part seldom fails twice in a lead time. The trials are set to match how seldom.
    repeats = 2 * failures_by(np.linspace(0, part.lead_years, 50)).mean()
    single = 1 - np.divide(repeats, per_part, out=np.ones_like(per_part), where=per_part > repeats)
    trials = np.rint(part.installed / single.clip(part.installed / _POISSON_TRIALS))
    means = part.installed * per_part.clip(0)
    return UnevenDemand(means, np.maximum(trials, np.ceil(means)))


def _failures_by(times: Floats, life: Weibull, age: float) -> Floats:
    """Return the mean failures of one installed part by each of these evenly spaced times, from new."""
    survival = np.exp(-life.cumulative_hazard(np.minimum(times, age)))
    failing = np.trim_zeros(-np.diff(survival), "b")
    if not len(failing):
        return np.zeros(len(times))
    # A failure renews the part at either end of its step, and survival to `age` does so then.
    renewing = np.convolve(failing, [0.5, 0.5])
    if age <= times[-1]:
        due = round(age / times[1])
        renewing = np.pad(renewing, (0, max(due + 1 - len(renewing), 0)))
        renewing[due] += survival[-1]
    recursion = np.append(1 - renewing[0], -renewing[1:])
    by_step = signal.lfilter(failing, recursion, signal.unit_impulse(len(times) - 1))
    return np.cumulative_sum(by_step, include_initial=True)
