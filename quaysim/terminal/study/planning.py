"""These are the study's tables for costs, the schedule of planned stops, and spare parts."""

import datetime
import re
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, field_validator, model_validator

from quaysim.base.errors import InputError, quoted
from quaysim.reading.names import match
from quaysim.reading.section import Section
from quaysim.terminal.laws import Weibull
from quaysim.terminal.nodes import FLEETS
from quaysim.terminal.study.fleets import Rate, Repair, ScaleHours, Shape
from quaysim.terminal.study.merging import group_of
from quaysim.terminal.study.values import NonNegative, Share, by_state, distribution

MAX_CRANES = 100
MAX_CRANE_YEARS = 30_000  # The search keeps 35 kB for each.
MIN_GAP_HOURS, MAX_GAP_HOURS = 0.5, 720

POWER_UNITS = {
    **dict.fromkeys(("t1", "t2"), "transformer"),
    **dict.fromkeys(("l1", "l2"), "line"),
    **dict.fromkeys(("g1", "g2"), "generator"),
}
MONTHS = (
    *("January", "February", "March", "April", "May", "June"),
    *("July", "August", "September", "October", "November", "December"),
)
#: A schedule is for any year of 365 days.
NEW_YEAR = datetime.date(2001, 1, 1)


def day_of_year(text: str) -> int:
    """Return the days from 1 January to a day such as ``1 Mar`` or ``March 1``."""
    words = sorted(re.findall(r"[0-9]+|[^\W\d]+", text[:30].title()))
    if len(words) == 2 and len(words[1]) >= 3:
        for month, name in enumerate(MONTHS, 1):
            if name.startswith(words[1]):
                try:
                    return (NEW_YEAR.replace(month=month, day=int(words[0][:9])) - NEW_YEAR).days
                except ValueError:
                    break
    raise ValueError(f'found {quoted(text)}, expected a day of a 365-day year, such as "1 Mar"')


def _period(value: Any) -> Any:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise ValueError(
            f'found {quoted(value)}, expected a first and a last day, as in [["1 Mar", "31 May"]]'
        )
    for day in value:
        day_of_year(str(day))
    return value


def _for_every_month(value: Any) -> Any:
    if isinstance(value, list | tuple) and len(value) != 12:
        raise ValueError(f"found {len(value)} numbers, expected one for each of the 12 months")
    return [value] * 12 if type(value) in (int, float) else value


def _rising(pair: tuple[float, float]) -> tuple[float, float]:
    if pair[0] > pair[1]:
        raise ValueError(f"found {list(pair)}, expected the lower limit first")
    return pair


Period = Annotated[tuple[str, str], BeforeValidator(_period)]
GapHours = Annotated[float, Field(ge=MIN_GAP_HOURS, le=MAX_GAP_HOURS)]
StopHours = Annotated[int, Field(ge=0, le=8760)]


class Costs(Section):
    delay_per_crane_hour: NonNegative
    waiting_per_vessel_hour: NonNegative
    repair_per_hour: Annotated[dict[str, NonNegative], by_state(FLEETS)]
    pm_per_hour: Annotated[dict[str, NonNegative], by_state(FLEETS)]
    holding_per_year: Annotated[dict[str, NonNegative], by_state(FLEETS)]
    owning_per_year: Annotated[dict[str, NonNegative], by_state(FLEETS)]


class Vessel(Section):
    moves: float = Field(ge=1, le=1e6)
    share: Share


class CraneLife(Section):
    shape: Shape
    scale_hours: ScaleHours

    @property
    def law(self) -> Weibull:
        return Weibull(self.shape, self.scale_hours)


class Stopped(Section):
    """A schedule places a unit's first planned stop, and the others follow at equal intervals."""

    stop_hours: StopHours
    stops_per_year: int = Field(ge=1, le=52)
    interval_hours: StopHours

    @property
    def offsets(self) -> range:
        """Return the hours from the start of the first stop to the start of each."""
        interval = self.interval_hours or 8760 // self.stops_per_year
        return range(0, self.stops_per_year * interval, interval)

    @model_validator(mode="after")
    def _stops_fit(self) -> Self:
        if self.stops_per_year > 1 and (
            self.offsets[1] < self.stop_hours or self.offsets[-1] + self.stop_hours > 8760
        ):
            raise ValueError(
                f"found {self.stops_per_year} stops of {self.stop_hours} hours, {self.offsets[1]} "
                "hours apart, expected them to fit in a year without overlap"
            )
        return self


class CraneKind(Stopped):
    count: int = Field(ge=0, le=MAX_CRANES)
    moves_per_hour: Rate
    sd_moves_per_hour: float = Field(ge=0, le=1000)
    life: CraneLife
    repair: Repair


class Crane(CraneKind):
    count: int = Field(ge=1, le=MAX_CRANES)
    groups: dict[str, dict[str, Any]] = Field(max_length=MAX_CRANES)

    @property
    def kinds(self) -> dict[str, CraneKind]:
        """Return each group, with what it leaves out as in the other cranes."""
        if "" in self.groups:
            raise ValueError("found a group without a name")
        crane = self.model_dump(exclude={"groups"}) | {"count": 0}  # The terminal may give a count.
        return {name: group_of(CraneKind, name, crane, keys) for name, keys in self.groups.items()}

    @model_validator(mode="after")
    def _groups_are_valid(self) -> Self:
        _ = self.kinds
        return self


class PowerUnit(Stopped):
    mean_life_hours: float = Field(ge=1, le=1e30)
    mean_repair_hours: float = Field(ge=0.01, le=1e6)


class Generator(PowerUnit):
    start_failure: Share


class Schedule(Section):
    quay: Literal["auto", "terminal", "schedule"]
    arrivals: Literal["rounded", "exponential", "regular"]
    gap_hours: Annotated[tuple[GapHours, ...], BeforeValidator(_for_every_month)]
    vessels: tuple[Vessel, ...] = Field(max_length=1000)
    weighting: Literal["hour", "vessel"]
    power_supply: bool
    relative_error: float = Field(ge=0.0001, le=0.5)
    search_years: int = Field(ge=1, le=3000)
    particles: int = Field(ge=2, le=1000)
    allowed: dict[str, Annotated[tuple[Period, ...], Field(max_length=365)]]
    crane: Crane
    transformer: PowerUnit
    line: PowerUnit
    generator: Generator

    @field_validator("vessels")
    @classmethod
    def _shares_sum_to_one(cls, vessels: tuple[Vessel, ...]) -> tuple[Vessel, ...]:
        distribution({str(index): vessel.share for index, vessel in enumerate(vessels)})
        return vessels

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.crane.count * self.search_years > MAX_CRANE_YEARS:
            raise ValueError(
                f"found {self.crane.count} cranes and {self.search_years:,} search_years, "
                f"expected a product of at most {MAX_CRANE_YEARS:,}"
            )
        self._periods_by_name(MAX_CRANES)  # The terminal may bring more cranes than `count`.
        return self

    @property
    def units(self) -> dict[str, str]:
        """Return each unit's kind by its name: first the cranes, and then the power supply."""
        cranes = {f"qc{number}": "crane" for number in range(1, self.crane.count + 1)}
        return cranes | POWER_UNITS if self.power_supply else cranes

    @property
    def cranes(self) -> list[tuple[str, CraneKind]]:
        """Return each crane's group and keys. As in a fleet, those in no group come first."""
        grouped = [(n, kind) for n, kind in self.crane.kinds.items() for _ in range(kind.count)]
        if len(grouped) > self.crane.count:
            raise InputError(
                f"schedule.crane: its groups have {len(grouped)} cranes, expected at most its "
                f"count of {self.crane.count}, which includes them"
            )
        return [("", self.crane)] * (self.crane.count - len(grouped)) + grouped

    @property
    def stopped(self) -> list[Stopped]:
        """Return the planned stops of each of `units`."""
        power = list(self.units.values())[self.crane.count :]
        return [*(kind for _, kind in self.cranes), *(getattr(self, kind) for kind in power)]

    def periods(self, unit: str) -> tuple[Period, ...]:
        """Return when a unit may stop: by its entry, its group's, its kind's, or else `all`."""
        by_name = {"all": (("1 Jan", "31 Dec"),), **self._periods_by_name(self.crane.count)}
        groups = dict(zip(self.units, (name for name, _ in self.cranes), strict=False))
        names = (unit, groups.get(unit, unit), self.units[unit], "all")
        return next(by_name[name] for name in names if name in by_name)

    def _periods_by_name(self, cranes: int) -> dict[str, tuple[Period, ...]]:
        known = dict.fromkeys(["all", "crane", *POWER_UNITS.values(), *POWER_UNITS])
        known |= dict.fromkeys([*self.crane.groups, *(f"qc{n + 1}" for n in range(cranes))])
        return {match(name, known, "unit in allowed"): days for name, days in self.allowed.items()}


class Spares(Section):
    class_limits: Annotated[tuple[NonNegative, NonNegative], AfterValidator(_rising)]
    holding_rate: float = Field(ge=0.001, le=2)
    order_cost: NonNegative
    min_saving: Share
    start: Annotated[str, BeforeValidator(str)]  # TOML has dates of its own.
    horizon_years: float = Field(gt=0, le=50)
