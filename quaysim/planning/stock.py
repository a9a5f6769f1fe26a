"""Stock under Poisson demand and a fixed lead time. Demand that finds no stock waits for it."""

import bisect
import math
from dataclasses import dataclass

from scipy import special


@dataclass(frozen=True)
class Stock:
    demand_per_year: float
    lead_years: float
    holding_per_year: float  # for each part on the shelf
    penalty_per_year: float  # for each part that is waited for

    @property
    def lead_demand(self) -> float:
        return self.demand_per_year * self.lead_years

    def backorders(self, level: int) -> float:
        """The mean number of parts that are waited for under base stock (S-1, S), with S = `level`."""
        return max(self.lead_demand * self._reaches(level) - level * self._reaches(level + 1), 0.0)

    def cost(self, level: int) -> float:
        """The yearly cost of holding and of waiting, under base stock."""
        return self._cost(level, self.backorders(level))

    def best_level(self) -> int:
        """The base stock with the least cost: the first at which one more would not pay."""
        risk = self.holding_per_year / (self.holding_per_year + self.penalty_per_year)
        levels = range(int(2 * self.lead_demand) + 200)
        return bisect.bisect_left(levels, True, key=lambda level: self._reaches(level + 1) <= risk)

    def order_quantity(self, order_cost: float) -> int:
        """The economic order quantity: the first whole number at which one more would not pay."""
        squared = 2 * self.demand_per_year * order_cost / self.holding_per_year
        return max(math.ceil(math.sqrt(squared + 0.25) - 0.5), 1)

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
        on_shelf = max(level - self.lead_demand + backorders, 0.0)
        return self.holding_per_year * on_shelf + self.penalty_per_year * backorders

    def _backorders_above(self, level: int) -> float:
        """The sum of `backorders` over every higher level."""
        mean = self.lead_demand
        pairs = mean**2 * self._reaches(level - 1) + level * (level + 1) * self._reaches(level + 1)
        return pairs / 2 - level * mean * self._reaches(level)

    def _reaches(self, count: int) -> float:
        """The chance that the demand in a lead time is `count` or more."""
        return float(special.gammainc(count, self.lead_demand)) if count > 0 else 1.0
