"""A stock meets random demand, and is replenished after a lead time. Unmet demand waits."""

import bisect
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

from quaysim.planning.spares.demand import PoissonDemand, UnevenDemand


@dataclass(frozen=True)
class Stock:
    """This is a stock of parts that are used up, and bought anew.

    Attributes:
        holding_per_year: The cost of each part on the shelf.
        penalty_per_year: The cost of each part that is waited for.
        uneven_demand: The demand in a lead time, if it is not Poisson.
    """

    demand_per_year: float
    lead_years: float
    holding_per_year: float
    penalty_per_year: float
    uneven_demand: UnevenDemand | None = None

    @cached_property
    def lead_demand(self) -> PoissonDemand | UnevenDemand:
        return self.uneven_demand or PoissonDemand(self.demand_per_year * self.lead_years)

    def backorders(self, level: int) -> float:
        """Return the mean number of parts waited for under base stock (S-1, S), with S = `level`."""
        tail = self.lead_demand.tail
        return max(tail(level + 1, 1) - level * tail(level + 1), 0.0)

    def cost(self, level: int) -> float:
        """Return the yearly cost of holding and of waiting, under base stock."""
        return self._cost(level, self.backorders(level))

    def best_level(self) -> int:
        """Return the base stock with the least cost: the first at which one more would not pay."""
        return _least_count(lambda level: self._marginal_cost(level) >= 0)

    def best_batch(self, order_cost: float) -> tuple[int, int]:
        """Return the reorder point and the quantity with the least cost. Keeping none is (-1, 1).

        A batch passes through the cheapest run of levels, and grows while the next level costs
        less than its mean.
        """
        best = self.best_level()

        def best_point(quantity: int) -> int:
            def low_enough(steps_down: int) -> bool:
                point = best - 1 - steps_down
                return point < 0 or self.cost(point) >= self.cost(point + quantity)

            return best - 1 - _least_count(low_enough)

        def large_enough(quantity: int) -> bool:
            point = best_point(quantity)
            beside = [level for level in (point, point + quantity + 1) if level >= 0]
            return min(map(self.cost, beside)) >= self.batch_cost(point, quantity, order_cost)

        quantity = 1 + _least_count(lambda extra: large_enough(1 + extra))
        return best_point(quantity), quantity

    def batch_backorders(self, reorder_point: int, quantity: int) -> float:
        """Return the mean of `backorders` over the levels that a batch passes through, all equally likely."""
        beyond = self._backorders_above(reorder_point + quantity)
        return max(self._backorders_above(reorder_point) - beyond, 0.0) / quantity

    def batch_cost(self, reorder_point: int, quantity: int, order_cost: float) -> float:
        """Return the yearly cost of holding, waiting and ordering, when parts are bought in batches."""
        mean_level = reorder_point + (quantity + 1) / 2
        ordering = order_cost * self.demand_per_year / quantity
        return ordering + self._cost(mean_level, self.batch_backorders(reorder_point, quantity))

    def _cost(self, level: float, backorders: float) -> float:
        on_shelf = max(level - self.lead_demand.mean + backorders, 0.0)
        return self.holding_per_year * on_shelf + self.penalty_per_year * backorders

    def _marginal_cost(self, level: int) -> float:
        """Return what one more part adds to the cost. It rises with the level."""
        needed = self.lead_demand.tail(level + 1)
        return self.holding_per_year * (1 - needed) - self.penalty_per_year * needed

    def _backorders_above(self, level: int) -> float:
        """Return the sum of `backorders` over every higher level."""
        probability, first, second = (self.lead_demand.tail(level + 1, order) for order in range(3))
        return (second + level * (level + 1.0) * probability) / 2 - level * first


class RepairablePool(Stock):
    """These spares are overhauled, and come back after a turnaround of `lead_years` on average.

    The number away is Poisson whatever the distribution of the turnaround (Palm's theorem). Each
    spare is owned, and so costs its holding rate, also while it is away.
    """

    def _cost(self, level: float, backorders: float) -> float:
        return self.holding_per_year * level + self.penalty_per_year * backorders

    def _marginal_cost(self, level: int) -> float:
        return self.holding_per_year - self.penalty_per_year * self.lead_demand.tail(level + 1)


def _least_count(holds: Callable[[int], bool]) -> int:
    """Return the least whole number from which on a condition holds."""
    high = 1
    while not holds(high - 1):
        high *= 2
    return bisect.bisect_left(range(high - 1), True, high // 2, key=holds)
