"""Under age replacement, a part is renewed when it fails or reaches a set age, whichever comes first."""

import math
from dataclasses import dataclass

from scipy import optimize, special

from quaysim.terminal.laws import Weibull

# Past this cumulative hazard fewer than one part in 10^13 survives, and replacing saves nothing.
_LAST_HAZARD = 30.0


@dataclass(frozen=True)
class Replacement:
    """This models one installed part. Rates are per unit of its life's time; an infinite age is never."""

    life: Weibull
    failure_cost: float
    preventive_cost: float

    def failure_probability(self, age: float) -> float:
        return -math.expm1(-float(self.life.cumulative_hazard(age)))

    def mean_cycle(self, age: float) -> float:
        """Return the mean time between renewals, which is the integral of survival up to `age`."""
        share = special.gammainc(1 / self.life.shape, self.life.cumulative_hazard(age))
        return self.life.mean * float(share)

    def cost_rate(self, age: float) -> float:
        extra = (self.failure_cost - self.preventive_cost) * self.failure_probability(age)
        return (self.preventive_cost + extra) / self.mean_cycle(age)

    def saving(self, age: float) -> float:
        """Return the share of the cost of running to failure that replacing at `age` saves."""
        return 1 - self.cost_rate(age) / self.cost_rate(math.inf) if age < math.inf else 0.0

    def best_age(self) -> float:
        """Return the age with the least cost rate, which is infinite without wear or dear failures."""
        if self.life.shape <= 1 or self.failure_cost <= self.preventive_cost:
            return math.inf
        target = self.preventive_cost / (self.failure_cost - self.preventive_cost)

        def slope(age: float) -> float:
            """This has the sign of the cost rate's derivative, and rises with age."""
            risk = float(self.life.hazard(age)) * self.mean_cycle(age)
            return risk - self.failure_probability(age) - target

        oldest = self.life.scale * _LAST_HAZARD ** (1 / self.life.shape)
        if slope(oldest) <= 0:
            return math.inf
        return optimize.brentq(slope, 0, oldest, xtol=1e-300, rtol=1e-12, maxiter=500)
