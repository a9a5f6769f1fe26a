"""Stock under random demand and a lead time. Demand that finds no stock waits for it."""

import bisect
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

from quaysim.planning.spares.demand import Bunched, Steady


@dataclass(frozen=True)
class Stock:
    """Parts that are used up, and bought anew."""

    demand_per_year: float
    lead_years: float
    holding_per_year: float  # for each part on the shelf
    penalty_per_year: float  # for each part that is waited for
    bunched: Bunched | None = None  # the demand in a lead time, if it is not Poisson

    @cached_property
    def lead_demand(self) -> Steady | Bunched:
        return self.bunched or Steady(self.demand_per_year * self.lead_years)

    def backorders(self, level: int) -> float:
        """The mean number of parts that are waited for under base stock (S-1, S), with S = `level`."""
        tail = self.lead_demand.tail
        return max(tail(level + 1, 1) - level * tail(level + 1), 0.0)

    def cost(self, level: int) -> float:
        """The yearly cost of holding and of waiting, under base stock."""
        return self._cost(level, self.backorders(level))

    def best_level(self) -> int:
        """The base stock with the least cost: the first at which one more would not pay."""
        return _first(lambda level: self._one_more(level) >= 0)

    def best_batch(self, order_cost: float) -> tuple[int, int]:
        """The reorder point and the quantity with the least cost. Keeping none is (-1, 1).

        A batch passes through the cheapest run of levels, and grows while the next level costs
        less than its mean.
        """
        best = self.best_level()

        def point(quantity: int) -> int:
            def low_enough(down: int) -> bool:
                point = best - 1 - down
                return point < 0 or self.cost(point) >= self.cost(point + quantity)

            return best - 1 - _first(low_enough)

        def large_enough(more: int) -> bool:
            quantity, low = more + 1, point(more + 1)
            beside = [level for level in (low, low + quantity + 1) if level >= 0]
            return min(map(self.cost, beside)) >= self.batch_cost(low, quantity, order_cost)

        quantity = 1 + _first(large_enough)
        return point(quantity), quantity

    def batch_backorders(self, reorder_point: int, quantity: int) -> float:
        """The mean of `backorders` over the levels that a batch passes through, all equally likely."""
        beyond = self._backorders_above(reorder_point + quantity)
        return max(self._backorders_above(reorder_point) - beyond, 0.0) / quantity

    def batch_cost(self, reorder_point: int, quantity: int, order_cost: float) -> float:
        """The yearly cost of holding, waiting and ordering, when parts are bought in batches."""
        mean_level = reorder_point + (quantity + 1) / 2
        ordering = order_cost * self.demand_per_year / quantity
        return ordering + self._cost(mean_level, self.batch_backorders(reorder_point, quantity))

    def _cost(self, level: float, backorders: float) -> float:
        on_shelf = max(level - self.lead_demand.mean + backorders, 0.0)
        return self.holding_per_year * on_shelf + self.penalty_per_year * backorders

    def _one_more(self, level: int) -> float:
        """What one more part adds to the cost. It rises with the level."""
        needed = self.lead_demand.tail(level + 1)
        return self.holding_per_year * (1 - needed) - self.penalty_per_year * needed

    def _backorders_above(self, level: int) -> float:
        """The sum of `backorders` over every higher level."""
        chance, first, second = (self.lead_demand.tail(level + 1, order) for order in range(3))
        return (second + level * (level + 1.0) * chance) / 2 - level * first


class Pool(Stock):
    """Spares that are overhauled, and come back after a turnaround of `lead_years` on average.

    The number away is Poisson whatever the law of the turnaround (Palm's theorem). Each spare is
    owned, and so costs its holding rate, also while it is away.
    """

    def _cost(self, level: float, backorders: float) -> float:
        return self.holding_per_year * level + self.penalty_per_year * backorders

    def _one_more(self, level: int) -> float:
        return self.holding_per_year - self.penalty_per_year * self.lead_demand.tail(level + 1)


def _first(holds: Callable[[int], bool]) -> int:
    """The least whole number from which on something holds."""
    high = 1
    while not holds(high - 1):
        high *= 2
    return bisect.bisect_left(range(high - 1), True, high // 2, key=holds)
