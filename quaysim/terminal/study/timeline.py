"""This is the study's table for a timeline."""

import datetime
import math
from typing import Annotated, Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, field_validator, model_validator

from quaysim.base.arrays import Floats
from quaysim.reading.names import match
from quaysim.reading.section import Section
from quaysim.terminal import nodes
from quaysim.terminal.study.fleets import MAX_UNITS, Hours
from quaysim.terminal.study.values import NonNegative, Positive

MAX_CONTAINERS = 1_000_000
#: At this exponent, the parts of a call would vary in pace independently of each other.
MOST_PACE_EXPONENT = 0.5
#: The pace of a smaller call varies no more than that of a call with so many moves.
SMALLEST_PACE_MOVES = 100
_MONTH_DAYS = (31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)

Hour = Annotated[float, Field(ge=0, le=24)]


class Containers(Section):
    mean: float = Field(ge=0, le=MAX_CONTAINERS)
    cv: float = Field(ge=0, le=5)


class Cranes(Section):
    per_1000_moves: float = Field(ge=0, le=MAX_UNITS)
    exponent: float = Field(ge=0, le=1)
    most: int = Field(ge=1, le=MAX_UNITS)

    @property
    def shared(self) -> bool:
        """Say whether the cranes belong to the quay, and not each to one berth."""
        return self.per_1000_moves > 0

    def asked(self, moves: ArrayLike, count: int) -> Floats:
        """Return the cranes, out of `count`, that calls of these sizes ask for. Fractions count."""
        wanted = self.per_1000_moves * (np.asarray(moves, dtype=float) / 1000) ** self.exponent
        return np.asarray(np.clip(wanted, 1, min(self.most, count)))


class RandomClosures(Section):
    per_year: float = Field(ge=0, le=1000)
    mean_hours: float = Field(gt=0, le=8760)
    cv: float = Field(ge=0, le=5)


class Persistence(Section):
    weather: Positive
    busyness: Positive
    storage: Positive
    strike: Positive


class Busyness(Section):
    follows: Literal["chance", "traffic"]
    thresholds: tuple[Positive, Positive]

    @field_validator("thresholds")
    @classmethod
    def _rising(cls, shares: tuple[float, float]) -> tuple[float, float]:
        if shares[0] >= shares[1]:
            raise ValueError(f"found {list(shares)}, expected the lower share first")
        return shares


class TimelineSettings(Section):
    start: str
    opening: Literal["new", "settled"]
    maintenance_years: Literal["together", "staggered"]
    berths: int = Field(ge=1, le=MAX_UNITS)
    cranes: Cranes
    before_lifts_hours: float = Field(ge=0, le=720)
    after_lifts_hours: float = Field(ge=0, le=720)
    calls_per_year: float = Field(ge=0, le=100_000)
    arrival_cv: float = Field(ge=0, le=3)
    season: tuple[NonNegative, ...] = Field(min_length=12, max_length=12)
    containers: Containers
    loads: Containers
    pace_cv: float = Field(ge=0, le=2)
    pace_exponent: float = Field(ge=0, le=MOST_PACE_EXPONENT)
    closures: RandomClosures
    day_shift: tuple[Hour, Hour]
    persistence_hours: Persistence
    busyness: Busyness
    power_supply: bool
    repair_crews: int = Field(ge=0, le=3 * MAX_UNITS)
    pm_deferral_hours: Hours
    pm_operating_hours: dict[str, dict[str, Annotated[float, Field(ge=1, le=1e6)]]]
    given: dict[str, str]

    @field_validator("start", mode="before")
    @classmethod
    def _as_text(cls, start: Any) -> Any:
        return str(start) if isinstance(start, datetime.date | int) else start

    @model_validator(mode="after")
    def _some_work(self) -> Self:
        if self.containers.mean + self.loads.mean < 1:
            raise ValueError("expected a containers.mean or a loads.mean of at least 1")
        return self

    @property
    def monthly_calls_per_year(self) -> Floats:
        """Return the rate of calls in each month."""
        season = np.array(self.season)
        return np.asarray(season / np.average(season, weights=_MONTH_DAYS) * self.calls_per_year)

    @property
    def busyness_follows_traffic(self) -> bool:
        return self.busyness.follows == "traffic" and "busyness" not in self.given

    def pace_log_sd(self, moves: ArrayLike) -> Floats:
        """Return the standard deviation of the logarithm of the slowness of calls of these sizes."""
        sizes = np.maximum(moves, SMALLEST_PACE_MOVES) / 1000
        return np.asarray(math.sqrt(math.log1p(self.pace_cv**2)) * sizes**-self.pace_exponent)

    def redraw_chance(self, root: str, hours: float) -> float:
        """Return the chance that a lasting condition is drawn afresh within so many hours."""
        mean_hours = getattr(self.persistence_hours, "weather" if root in nodes.WEATHER else root)
        return -math.expm1(-hours / mean_hours)

    @field_validator("season")
    @classmethod
    def _some_calls(cls, season: tuple[float, ...]) -> tuple[float, ...]:
        if not any(season):
            raise ValueError("found only zeros, expected a month with calls")
        return season

    @field_validator("day_shift")
    @classmethod
    def _in_order(cls, hours: tuple[float, float]) -> tuple[float, float]:
        if hours[0] > hours[1]:
            raise ValueError(f"found {list(hours)}, expected the earlier hour first")
        return hours

    @field_validator("pm_operating_hours")
    @classmethod
    def _fleets_and_levels(cls, table: dict[str, dict[str, float]]) -> dict[str, dict[str, float]]:
        return {
            match(fleet, nodes.FLEETS, "fleet"): {
                match(level, nodes.PM_LEVELS, "level"): hours for level, hours in levels.items()
            }
            for fleet, levels in table.items()
        }

    @field_validator("given")
    @classmethod
    def _roots(cls, given: dict[str, str]) -> dict[str, str]:
        roots = {match(node, nodes.ROOTS, "root node"): state for node, state in given.items()}
        return nodes.evidence(roots, nodes.ROOTS)
