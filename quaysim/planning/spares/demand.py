"""How many parts are asked for within one lead time."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import signal, special

from quaysim.base.arrays import Floats
from quaysim.planning.spares.replacement import Replacement

_STEPS_IN_A_CYCLE = 100
#: After so many renewals, parts that were once of one age are of all ages.
_MOST_CYCLES = 200
_MOMENTS = 400
#: With so many trials, a binomial law is Poisson's.
_ENDLESS = 1e12


@dataclass(frozen=True)
class Steady:
    """Poisson demand, as from parts of all ages."""

    mean: float

    def tail(self, count: int, order: int = 0) -> float:
        """E[D (D-1) ... (D-order+1); D >= count], which for order 0 is the chance of `count` or more."""
        beyond = float(special.gammainc(count - order, self.mean)) if count > order else 1.0
        return self.mean**order * beyond


@dataclass(frozen=True, eq=False)
class Bunched:
    """Demand that rises and falls. It is binomial at each of some equally likely moments."""

    means: Floats
    trials: Floats

    @property
    def mean(self) -> float:
        return float(self.means.mean())

    def tail(self, count: int, order: int = 0) -> float:
        """As for `Steady`."""
        chance, spare = self.means / self.trials, self.trials - count + 1
        beyond = special.betainc(count - order, spare.clip(1), chance) if count > order else 1.0
        whole = math.prod((self.trials - taken) * chance for taken in range(order))
        return float(np.mean(whole * beyond * (spare > 0)))


def of_one_age(
    model: Replacement, age: float, installed: int, lead: float, since: float, horizon: float
) -> Bunched | None:
    """The failures of parts that were all new `since` years ago, over the next `horizon` years.

    Each is renewed at failure or at `age`. Returns None if their ages will long have spread.
    """
    cycle, end = min(age, model.life.scale), since + horizon
    if end > _MOST_CYCLES * cycle:
        return None
    step = cycle / _STEPS_IN_A_CYCLE
    if age < math.inf:
        step = age / math.ceil(age / step)  # so that a step ends there
    times = step * np.arange(math.ceil(end / step) + 1, dtype=np.float64)
    failures = _failures_by(times, model, age)
    moments = since + horizon * (np.arange(_MOMENTS) + 0.5) / _MOMENTS
    each = np.interp(moments, times, failures) - np.interp(moments - lead, times, failures)
    # One position seldom fails twice in a lead time. The trials are set to match how seldom.
    again = 2 * np.interp(np.linspace(0, lead, 50), times, failures).mean()
    single = 1 - np.divide(again, each, out=np.ones_like(each), where=each > again)
    trials = np.rint(installed / single.clip(installed / _ENDLESS))
    means = installed * each.clip(0)
    return Bunched(means, np.maximum(trials, np.ceil(means)))


def _failures_by(times: Floats, model: Replacement, age: float) -> Floats:
    """The mean failures of one position by each of these evenly spaced times, from new."""
    survival = np.exp(-model.life.cumulative_hazard(np.minimum(times, age)))
    failing = np.trim_zeros(-np.diff(survival), "b")
    if not len(failing):
        return np.zeros(len(times))
    # A failure renews the part at either end of its step, and survival to `age` does so then.
    ending = np.convolve(failing, [0.5, 0.5])
    if age <= times[-1]:
        due = round(age / times[1])
        ending = np.pad(ending, (0, max(due + 1 - len(ending), 0)))
        ending[due] += survival[-1]
    recursion = np.append(1 - ending[0], -ending[1:])
    by_step = signal.lfilter(failing, recursion, signal.unit_impulse(len(times) - 1))
    return np.cumulative_sum(by_step, include_initial=True)
