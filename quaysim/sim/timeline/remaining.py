"""A repair, a PM stop or a closure that is under way has the remaining time of its distribution.

Where it is known how long one has lasted, that is the distribution given so much. Where it is not,
it is the time left at a random moment, which favours the long ones.
"""

from typing import TYPE_CHECKING

import numpy as np

from quaysim.base.arrays import Floats
from quaysim.terminal.laws import RepairLaw, Spread
from quaysim.terminal.study.timeline import RandomClosures

if TYPE_CHECKING:  # A forecast from a saved network uses this module, and never loads Numba.
    from quaysim.sim.timeline.maintenance import Regime

_NODES = 4000


def repair_hours_left(law: RepairLaw, elapsed_hours: float | None, numbers: Floats) -> Floats:
    """Return the quantiles of the time left at these uniform numbers."""
    if elapsed_hours is None:
        return law.residual_quantile(numbers)
    return law.remaining_quantile(numbers, elapsed_hours)


def pm_hours_left(regime: "Regime", elapsed_hours: float | None, numbers: Floats) -> Floats:
    """Do the same for a PM stop, whose level is as likely as the plan makes it."""
    hours = regime.kind.laws.pm_hours
    # A level that the plan lacks counts only if the stop is too long for any other.
    weights = [regime.per_year.get(level, 1e-9) for level in hours]
    return _hours_left(np.array(list(hours.values())), np.array(weights), elapsed_hours, numbers)


def closure_hours_left(
    closures: RandomClosures, elapsed_hours: float | None, numbers: Floats
) -> Floats:
    """Do the same for a closure of the port."""
    law = Spread(closures.cv, mean=closures.mean_hours)
    lengths = law.quantile((np.arange(_NODES) + 0.5) / _NODES)
    return _hours_left(lengths, np.ones(_NODES), elapsed_hours, numbers)


def _hours_left(lengths: Floats, weights: Floats, elapsed: float | None, numbers: Floats) -> Floats:
    """Return quantiles of the time left of a stop that has one of these lengths."""
    order = np.argsort(lengths)
    order = order[lengths[order] > (elapsed or 0)]
    lengths, weights = lengths[order], weights[order]
    if not len(lengths):
        return np.zeros(len(numbers))
    if elapsed is not None:
        shares = np.cumsum(weights) / weights.sum()
        return np.asarray(lengths[np.searchsorted(shares[:-1], numbers)] - elapsed)
    survival = np.cumsum(weights[::-1])[::-1]
    area = np.append(0, np.cumsum(survival * np.diff(lengths, prepend=0)))
    return np.asarray(np.interp(numbers, area / area[-1], np.append(0, lengths)))
