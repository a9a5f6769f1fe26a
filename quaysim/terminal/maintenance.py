"""The formulas of Coksayar (2025) say what maintenance does to a life and to availability."""

import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from quaysim.base.arrays import Floats
from quaysim.terminal.laws import Weibull
from quaysim.terminal.nodes import PM_LEVELS, PM_NODES
from quaysim.terminal.published import PM

YEAR_HOURS = 8760.0
OFTEN = tuple(PM["per_year"])


class Plan(NamedTuple):
    """A plan says how often each level of preventive maintenance (PM) is done."""

    minor: str = "never"
    medium: str = "never"
    major: str = "never"

    @classmethod
    def of(cls, given: Mapping[str, str]) -> "Plan":
        """Return the plan that the states of the network's PM nodes describe."""
        return cls(*(given[node] for node in PM_NODES))

    @property
    def name(self) -> str:
        """Return a name such as ``minor weekly + major yearly``."""
        levels = zip(PM_LEVELS, self, strict=True)
        done = [f"{level} {often}" for level, often in levels if often != "never"]
        return " + ".join(done) or "no PM"

    @property
    def per_year(self) -> dict[str, int]:
        return {level: PM["per_year"][often] for level, often in zip(PM_LEVELS, self, strict=True)}

    @property
    def given(self) -> dict[str, str]:
        """Return the plan as evidence on the network's PM nodes."""
        return dict(zip(PM_NODES, self, strict=True))

    def hours(self, pm_hours: Mapping[str, float]) -> float:
        """Return the hours a year that one unit spends in PM."""
        return sum(count * pm_hours[level] for level, count in self.per_year.items())


class PmEffects(NamedTuple):
    """These are the effects of one PM stop on a unit, by level."""

    age_removed: Mapping[str, float]
    shape_effect: Mapping[str, float]

    def adjust(self, life: Weibull, per_year: Mapping[str, float]) -> Weibull:
        """Return the longer, slower-wearing life under so many stops a year at each level."""
        slowing = PM["shape_weight"] * combined_effect(self.shape_effect, per_year)
        kept = max(1 - combined_effect(self.age_removed, per_year), 1e-15)
        return Weibull(life.shape * (1 - min(slowing, PM["shape_cap"])), life.scale / kept)


def combined_effect(by_level: Mapping[str, float], per_year: Mapping[str, float]) -> float:
    """Return the effect of so many stops a year at each level, from that of one stop."""
    return float(1 - math.prod((1 - by_level[level]) ** (n / 12) for level, n in per_year.items()))


PLANS = tuple(Plan(*often) for often in itertools.product(OFTEN, repeat=3))


@dataclass(frozen=True)
class ExpectedYear:
    """This is one unit's expected year, for each of the repair times that were given."""

    failures: Floats
    repair_hours: Floats
    pm_hours: float

    @property
    def availability(self) -> Floats:
        return 1 - (self.pm_hours + self.repair_hours) / YEAR_HOURS


def expected_year(life: Weibull, pm_hours: float, repair_hours: ArrayLike) -> ExpectedYear:
    """Solve ``f = ((T - PM - f R) / scale) ** shape`` for the failures f."""
    repair = np.asarray(repair_hours, dtype=float)
    open_hours = max(YEAR_HOURS - pm_hours, 0.0)
    # The log of up time plus repair time is convex in the log of up time, and nearly straight. So
    # Newton's method comes down to the root in a few steps, and never passes it.
    up = np.full_like(repair, open_hours)
    for _ in range(50 if open_hours else 0):
        down = life.cumulative_hazard(up) * repair
        step = np.log((up + down) / open_hours) * (up + down) / (up + life.shape * down)
        up = up * np.exp(-step)
        if step.max() < 1e-8:  # The error that is left is about the square of the step.
            break
    failures = life.cumulative_hazard(up)
    return ExpectedYear(failures, failures * repair, YEAR_HOURS - open_hours)


def renewal_availability(life: Weibull, repair_hours: ArrayLike) -> Floats:
    """Return MTBF / (MTBF + R), the long-run availability of a unit that each repair renews."""
    return np.asarray(life.mean / (life.mean + np.asarray(repair_hours, dtype=float)))
