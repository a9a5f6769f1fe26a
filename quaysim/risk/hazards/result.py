"""This is the result of ranking hazards."""

from dataclasses import dataclass, field
from functools import cached_property, partial

import pandas as pd

from quaysim.base.errors import listing
from quaysim.results.result import Plot, Result
from quaysim.risk.hazards.beliefs import UTILITIES


@dataclass(frozen=True, eq=False)
class HazardRanking(Result):
    """This holds the risk of a system, and the events that influence it most.

    Attributes:
        utility: The system's risk, on the scale of `utilities`: the middle of its bounds.
        utility_min: The utility if all unassigned belief were low.
        utility_max: The utility if it were all high.
        beliefs: The system's belief in `low`, `medium` and `high`, and what is `unassigned`.
        events: In order of `rank`: `event`, `label`, `group`, `weight` (its share of the whole),
            its own beliefs and utilities, and its influence: `hri` (the rise in the system's
            utility were the event all high), `lri` (the fall were it all low) and their mean, `tri`.
        groups: Each `group` with its `weight`, beliefs and utilities.
        utilities: What surely low, medium and high risk count for.
    """

    _kind = "hazards"

    utility: float
    utility_min: float
    utility_max: float
    beliefs: dict[str, float]
    events: pd.DataFrame = field(repr=False)
    groups: pd.DataFrame = field(repr=False)
    utilities: tuple[float, ...] = UTILITIES

    @cached_property
    def findings(self) -> list[str]:
        least, most = f"{self.utility_min:.4f}", f"{self.utility_max:.4f}"
        bounds = "" if least == most else f", between {least} and {most}"
        low, _, high = self.utilities
        beliefs = ", ".join(f"{grade} {belief:.4f}" for grade, belief in self.beliefs.items())
        return [
            f"Utility {self.utility:.4f}{bounds} ({low:g} is surely low risk, {high:g} is surely high).",
            f"Beliefs: {beliefs}.",
            f"The most influence on that risk lies with {listing(self.events['event'].head(3))}.",
        ]

    def _plots(self) -> dict[str, Plot]:
        from quaysim.risk.hazards import figures  # This loads Matplotlib.

        return {"ranking": partial(figures.ranking, self.events, self.utility)}
