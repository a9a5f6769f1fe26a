"""Each unit of a timeline gets its distributions and its plan of preventive maintenance (PM)."""

import functools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from quaysim.base.arrays import Floats
from quaysim.sim import streams
from quaysim.sim.ageing import ADJUSTED
from quaysim.sim.plant import ageing_of, life_under, stagger
from quaysim.sim.script import QC
from quaysim.sim.timeline.defects import defects_of
from quaysim.sim.timeline.draws import FALSE_STOPS, FALSE_WARNINGS
from quaysim.sim.timeline.harbour import Harbour
from quaysim.sim.timeline.upkeep import DueStop, StopUnderWay, Upkeep
from quaysim.sim.timeline.workshop import Workshop
from quaysim.terminal.calls import unit_names
from quaysim.terminal.cycle_times import operating_hours_per_year
from quaysim.terminal.laws import Weibull
from quaysim.terminal.maintenance import YEAR_HOURS, Plan, expected_year
from quaysim.terminal.study.fleets import Fleet, UnitKind
from quaysim.terminal.study.schema import Study


class Regime(NamedTuple):
    """A regime says how the units of one kind fail, are repaired and are maintained."""

    fleet: int
    settings: Fleet
    kind: UnitKind
    life: Weibull
    wear: float  # An hour in service is expected to add so many hours of age.
    repair_table: Floats  # These are quantiles of the hours of a repair.
    by_calendar: dict[str, float]  # These levels of PM have so many stops a year.
    by_use: dict[str, float]  # These have one after every so many operating hours.
    per_year: dict[str, float]  # So many stops a year are expected at each level of either sort.

    @property
    def life_in_service(self) -> Weibull:
        """Return the life in hours of service, if the unit is used as much as expected."""
        return Weibull(self.life.shape, self.life.scale / self.wear)

    @property
    def pm_hours_per_year(self) -> float:
        return sum(count * self.kind.laws.pm_hours[level] for level, count in self.per_year.items())


class UnitPlan(NamedTuple):
    """A unit's plan is its regime, and its place in the calendar."""

    unit: int
    name: str
    regime: Regime
    stagger: float
    year_ends: float  # Its first maintenance year ends at this hour.
    first_age: float


def unit_plans(study: Study, moves_per_year: float, load_share: float) -> Iterator[UnitPlan]:
    """Yield the plan of each unit, in the order of their numbers."""
    units = enumerate(unit_names(study))
    staggered = ageing_of(study) == ADJUSTED and study.timeline.maintenance_years == "staggered"
    for index, (name, fleet) in enumerate(study.fleets.items()):
        turns = iter(stagger(fleet.count).tolist())
        for kind in fleet.kinds:
            by_calendar, by_use = _plan(study, name, kind)
            operating = operating_hours_per_year(study, name, moves_per_year, load_share)
            per_year = by_calendar | {level: operating / hours for level, hours in by_use.items()}
            life = life_under(study, kind.life(study.timeline.given[f"{name}_age"]), per_year)
            repair = kind.laws.repair.law
            repairs = streams.quantile_table(repair.quantile, repair.mean)
            wear = max(fleet.idle_wear + (1 - fleet.idle_wear) * operating / YEAR_HOURS, 1e-6)
            regime = Regime(index, fleet, kind, life, wear, repairs, by_calendar, by_use, per_year)
            life, pm_hours = regime.life_in_service, regime.pm_hours_per_year
            up_share = expected_year(life, pm_hours, repair.mean).availability if staggered else 0
            for _, (unit, unit_name), turn in zip(range(kind.count), units, turns, strict=False):
                year_ends = YEAR_HOURS * turn if staggered else YEAR_HOURS
                first_age = (YEAR_HOURS - year_ends) * float(up_share) * wear
                yield UnitPlan(unit, unit_name, regime, turn, year_ends, first_age)


def study_plans(study: Study) -> list[UnitPlan]:
    """Return the plan of each unit under the traffic that the study expects."""
    timeline = study.timeline
    size = timeline.containers.mean + timeline.loads.mean
    return list(unit_plans(study, timeline.calls_per_year * size, timeline.loads.mean / size))


class UnitStart(NamedTuple):
    """This is how a unit begins a run."""

    age: float
    use_left: float  # This share of an interval is left before its first PM by use.
    under_way: StopUnderWay | None = None
    from_state: bool = False  # If so, the terminal has been running, and no warning is open.


def maintain(
    plan: UnitPlan,
    start: UnitStart,
    stream: int,
    key: np.uint64,
    workshop: Workshop,
    harbour: Harbour,
    stops: Sequence[tuple[float, float]] = (),
) -> Upkeep:
    """Start the upkeep of a unit, whose random numbers have this `stream`, with its planned `stops`."""
    regime, env, hours = plan.regime, harbour.env, plan.regime.kind.laws.pm_hours
    warning = regime.settings.warning
    repair_hours = streams.stream(key, streams.REPAIRS, stream, table=regime.repair_table)
    upkeep = Upkeep(
        workshop,
        fleet=regime.fleet,
        settings=regime.settings,
        unit=plan.unit,
        stagger=plan.stagger,
        life=regime.life,
        uniforms=streams.stream(key, streams.LIVES, stream),
        defects=defects_of(regime.settings, key, stream, repair_hours),
        lull=functools.partial(harbour.lull, plan.unit if regime.fleet == QC else None),
        age=start.age,
        under_way=start.under_way,
        unwarned=start.from_state and warning.act,
    )
    if warning.false_per_year:
        false_stops = streams.stream(key, FALSE_STOPS, stream, table=regime.repair_table)
        env.process(upkeep.false_warnings(streams.stream(key, FALSE_WARNINGS, stream), false_stops))
    for level, count in regime.by_calendar.items():
        if upkeep.falls_due(plan.stagger, YEAR_HOURS / count):
            env.process(upkeep.by_calendar(DueStop(level, hours[level]), int(count)))
    for level, every_hours in regime.by_use.items():
        env.process(upkeep.by_use(DueStop(level, hours[level]), every_hours, start.use_left))
    if workshop.ageing == ADJUSTED and upkeep.falls_due(plan.year_ends / YEAR_HOURS, YEAR_HOURS):
        env.process(upkeep.new_each_year(plan.year_ends))
    if stops:
        env.process(upkeep.as_planned(stops))
    return upkeep


def _plan(study: Study, fleet: str, kind: UnitKind) -> tuple[dict[str, float], dict[str, float]]:
    """Return the stops a year of PM levels by calendar, and the intervals of those by use."""
    if study.network.model != "complete":
        return {}, {}
    intervals = study.timeline.pm_operating_hours.get(fleet, {})
    by_use = {level: hours for level, hours in intervals.items() if level not in kind.own_plan}
    per_year = Plan.of(study.timeline.given)._replace(**kind.own_plan).per_year
    return {level: n for level, n in per_year.items() if n and level not in by_use}, by_use
