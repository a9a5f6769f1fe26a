"""These are the study's tables for the three fleets."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import BeforeValidator, Field, field_validator, model_validator

from quaysim.base.arrays import Floats, Ints
from quaysim.reading.names import match
from quaysim.reading.section import Section
from quaysim.terminal.laws import Lognormal, RepairLaw, TruncatedNormal, Weibull
from quaysim.terminal.maintenance import OFTEN, YEAR_HOURS, Plan
from quaysim.terminal.nodes import AGES, PM_LEVELS, RISING, STATES, WEATHER
from quaysim.terminal.study.merging import group_of
from quaysim.terminal.study.values import Share, by_state

MAX_UNITS = 2000
#: A table of quantiles could not hold the tail of a more skewed lognormal distribution.
MAX_REPAIR_CV = 30
MAX_STOCK = 1_000_000
MAX_LANDSIDE = 1000.0  # The yard gets at most so many landside jobs an hour.


def _for_every_age(value: Any) -> Any:
    return dict.fromkeys(AGES, value) if type(value) in (int, float) else value


Shape = Annotated[float, Field(ge=0.1, le=20)]
ScaleHours = Annotated[float, Field(ge=0.1, le=1e30)]
Hours = Annotated[float, Field(ge=0, le=YEAR_HOURS)]
Minutes = Annotated[float, Field(ge=0.01, le=1440)]
Rate = Annotated[float, Field(ge=0.1, le=1000)]
TimeFactor = Annotated[float, Field(ge=0.1, le=10)]
Cv = Annotated[float, Field(ge=0, le=2)]
PmHours = Annotated[dict[str, Hours], by_state(PM_LEVELS)]


class Life(Section):
    shape: Annotated[dict[str, Shape], BeforeValidator(_for_every_age), by_state(AGES)]
    scale_hours: Annotated[dict[str, ScaleHours], BeforeValidator(_for_every_age), by_state(AGES)]

    def law(self, age: str) -> Weibull:
        return Weibull(self.shape[age], self.scale_hours[age])


class Repair(Section):
    mean_hours: float = Field(ge=0.01, le=YEAR_HOURS)
    sd_hours: Hours
    distribution: Literal["normal", "lognormal"]

    @model_validator(mode="after")
    def _tail_is_in_reach(self) -> Self:
        if self.distribution == "lognormal" and self.sd_hours > MAX_REPAIR_CV * self.mean_hours:
            raise ValueError(
                f"found an sd_hours of {self.sd_hours:g}, expected at most {MAX_REPAIR_CV} times "
                f"the mean_hours of {self.mean_hours:g} in a lognormal distribution"
            )
        return self

    @property
    def law(self) -> RepairLaw:
        """Return the distribution. Without any spread, both kinds are the same constant time."""
        if self.distribution == "lognormal" and self.sd_hours > 1e-9 * self.mean_hours:
            return Lognormal(self.mean_hours, self.sd_hours)
        return TruncatedNormal(self.mean_hours, self.sd_hours)


class WeatherSpeeds(Section):
    """A fleet keeps a share of its speed in each state. The three multiply, and 0 stops it."""

    wind: Annotated[dict[str, Share], by_state(STATES["wind"])]
    rain: Annotated[dict[str, Share], by_state(STATES["rain"])]
    visibility: Annotated[dict[str, Share], by_state(STATES["visibility"])]

    @field_validator(*WEATHER)
    @classmethod
    def _fair_is_full_speed(cls, factors: dict[str, float]) -> dict[str, float]:
        fair, factor = next(iter(factors.items()))
        if factor != 1:
            raise ValueError(f"found {factor:g} for {fair}, expected 1: fair weather is full speed")
        if any(0 < factor < 0.01 for factor in factors.values()):
            raise ValueError("found a factor under 0.01, expected at least that, or 0 for a stop")
        return factors

    @property
    def felt(self) -> list[str]:
        """Return the weather nodes that can slow the fleet."""
        return [node for node in WEATHER if min(getattr(self, node).values()) < 1]

    def speed(self, codes: Mapping[str, ArrayLike]) -> Floats:
        """Return the speed for each weather node's state index. A node that is left out is fair."""
        speed = np.ones(())
        for node in filter(codes.__contains__, WEATHER):
            speed = speed * np.array(list(getattr(self, node).values()))[np.asarray(codes[node])]
        return speed


class Laws(Section):
    """These keys say how units fail, and how long their stops take."""

    life: Life
    repair: Repair
    pm_hours: PmHours

    @model_validator(mode="after")
    def _pm_fits_in_a_year(self) -> Self:
        hours = Plan("weekly", "weekly", "weekly").hours(self.pm_hours)
        if hours >= YEAR_HOURS:
            raise ValueError(
                f"pm_hours at all three levels every week take {hours:,.0f} hours, "
                f"expected less than the {YEAR_HOURS:,.0f} of a year"
            )
        return self


class UnitGroup(Section):
    """A group's units differ from the rest of their fleet in the keys that the group sets."""

    count: int = Field(ge=0, le=MAX_UNITS)
    speed: float = Field(default=1.0, ge=0.01, le=100)
    age: Literal["", "new", "mid", "old"] = ""
    life: dict[str, Any] = Field(default_factory=dict)
    repair: dict[str, Any] = Field(default_factory=dict)
    pm_hours: dict[str, Any] = Field(default_factory=dict)
    plan: dict[str, str] = Field(default_factory=dict)

    @field_validator("plan")
    @classmethod
    def _levels(cls, plan: dict[str, str]) -> dict[str, str]:
        return {
            match(level, PM_LEVELS, "level"): match(often, OFTEN, "frequency")
            for level, often in plan.items()
        }


@dataclass(frozen=True)
class UnitKind:
    """The units of a kind are alike. They are a group, or the rest of a fleet."""

    count: int
    speed: float
    own_age: str  # It is empty if the fleet's age node decides.
    laws: Laws
    own_plan: Mapping[str, str]  # Only timelines follow it.

    def life(self, fleet_age: str) -> Weibull:
        return self.laws.life.law(self.own_age or fleet_age)


class FleetSpares(Section):
    """This `share` of failures needs a part, from a `stock` that is refilled after `lead_hours`."""

    share: Share
    stock: int = Field(ge=0, le=MAX_STOCK)
    lead_hours: float = Field(ge=0, le=10 * YEAR_HOURS)


class Warnings(Section):
    """This `share` of failures gives a warning, an exponential time ahead."""

    share: Share
    lead_hours: float = Field(gt=0, le=YEAR_HOURS)
    false_per_year: float = Field(ge=0, le=1000)
    act: bool
    deferral_hours: Hours
    repair_factor: float = Field(ge=0.01, le=10)

    @property
    def given(self) -> bool:
        """Say whether there are any warnings, true or false."""
        return self.share > 0 or self.false_per_year > 0


class Fleet(Laws):
    count: int = Field(ge=1, le=MAX_UNITS)
    cv: Cv
    weather: WeatherSpeeds
    idle_wear: Share
    spares: FleetSpares
    warning: Warnings
    groups: dict[str, UnitGroup] = Field(max_length=100)

    @model_validator(mode="after")
    def _groups_fit(self) -> Self:
        if (grouped := sum(group.count for group in self.groups.values())) > self.count:
            raise ValueError(
                f"its groups have {grouped} units, expected at most its count of {self.count}, "
                "which includes them"
            )
        for name in self.groups:
            self._laws_of(name)
        return self

    @property
    def kinds(self) -> list[UnitKind]:
        """Return the kinds in the order of their units' numbers: the rest, then each group."""
        rest = self.count - sum(group.count for group in self.groups.values())
        kinds = [UnitKind(rest, 1.0, "", self, {})] + [
            UnitKind(group.count, group.speed, group.age, self._laws_of(name), group.plan)
            for name, group in self.groups.items()
        ]
        return [kind for kind in kinds if kind.count]

    @property
    def mean_speed(self) -> float:
        """Return the mean speed of the fleet's units, where a unit in no group has 1."""
        gained = sum(group.count * (group.speed - 1) for group in self.groups.values())
        return 1 + gained / self.count

    def mean(self, of_kind: Callable[[UnitKind], ArrayLike]) -> Floats:
        """Return the mean over the fleet's units of something that depends on their kind."""
        return np.asarray(sum(k.count / self.count * np.asarray(of_kind(k)) for k in self.kinds))

    def _laws_of(self, name: str) -> Laws:
        keys = set(Laws.model_fields)
        fleet, group = self.model_dump(include=keys), self.groups[name].model_dump(include=keys)
        return group_of(Laws, name, fleet, group)


class Pause(Section):
    chance: Share
    mean_minutes: Minutes
    cv: Cv


class HoldUp(Section):
    """With this chance, a discharge's loaded leg is longer by a time that is exponential."""

    chance: Share
    mean_minutes: Minutes


class CraneLoading(Section):
    """A lift for a load takes this multiple of the time that one for a discharge takes."""

    lift_factor: TimeFactor


class QuayLoading(CraneLoading):
    """The chance of a pause before a load is this multiple of that before a discharge."""

    pause_factor: float = Field(ge=0, le=10)


class YardLoading(CraneLoading):
    """With `blocks = "apart"`, loads and discharges avoid each other's yard cranes."""

    blocks: Literal["mixed", "apart"]


class VehicleLoading(Section):
    """A load's drives take these multiples of a discharge's. A `per_crane` of 0 is automatic."""

    loaded_factor: TimeFactor
    empty_factor: TimeFactor
    per_crane: int = Field(ge=0, le=MAX_UNITS)


class QuayCranes(Fleet):
    moves_per_hour: Rate
    pause: Pause
    paired: Share
    loading: QuayLoading

    def berths_of(self, berths: int) -> Ints:
        """Return the berth of each crane, from 0, when they are shared out among so many in order."""
        return np.arange(self.count) * berths // self.count


class Vehicles(Fleet):
    loaded_minutes: Minutes
    empty_minutes: Minutes
    congestion: Annotated[dict[str, Annotated[float, Field(ge=1, le=100)]], by_state(RISING)]
    hold_up: HoldUp
    loading: VehicleLoading


class YardCranes(Fleet):
    moves_per_hour: Rate
    rehandles: Annotated[dict[str, Annotated[float, Field(ge=0, le=100)]], by_state(RISING)]
    queue: Literal["shared", "block"]
    rotation: Share
    landside_per_hour: float = Field(ge=0, le=MAX_LANDSIDE)
    priority: Literal["arrival", "vessels"]
    loading: YardLoading
