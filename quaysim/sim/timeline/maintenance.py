"""Give each unit of a timeline its laws and its plan of preventive maintenance."""

import functools
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from quaysim.sim import streams
from quaysim.sim.ageing import ADJUSTED
from quaysim.sim.plant import life_under, stagger
from quaysim.sim.script import QC, Plant
from quaysim.sim.timeline.harbour import Harbour
from quaysim.sim.timeline.upkeep import Job, Upkeep, Workshop
from quaysim.terminal.calls import unit_names
from quaysim.terminal.cycle_times import operating_hours_per_year
from quaysim.terminal.maintenance import YEAR_HOURS, Plan, expected_year
from quaysim.terminal.study.fleets import Kind
from quaysim.terminal.study.schema import Study

#: By a unit's name, the first and last hour of each of its stops in a year.
PlannedStops = Mapping[str, Sequence[tuple[float, float]]]


def maintain(
    study: Study,
    plant: Plant,
    key: np.uint64,
    workshop: Workshop,
    harbour: Harbour,
    moves_per_year: float,
    stops: PlannedStops,
) -> Iterator[Upkeep]:
    """Start the upkeep of each unit, in the order of their numbers."""
    env, units = harbour.env, enumerate(unit_names(study))
    staggered = workshop.ageing == ADJUSTED and study.timeline.maintenance_years == "staggered"
    for at, (name, fleet) in enumerate(study.fleets.items()):
        turns = iter(stagger(fleet.count).tolist())
        for kind in fleet.kinds:
            by_calendar, by_use = _plan(study, name, kind)
            operating = operating_hours_per_year(study, name, moves_per_year)
            per_year = by_calendar | {level: operating / hours for level, hours in by_use.items()}
            life = life_under(study, kind.life(study.timeline.given[f"{name}_age"]), per_year)
            repair, hours = kind.laws.repair.law, kind.laws.pm_hours
            repairs = streams.quantile_table(repair.quantile, repair.mean)
            pm_hours = sum(count * hours[level] for level, count in per_year.items())
            up = float(expected_year(life, pm_hours, repair.mean).availability) if staggered else 0

            for _, (unit, unit_name), turn in zip(range(kind.count), units, turns, strict=False):
                own, year_ends = int(plant.streams[unit]), YEAR_HOURS * (turn if staggered else 1)
                upkeep = Upkeep(
                    workshop,
                    at,
                    unit,
                    turn,
                    life,
                    streams.stream(key, streams.LIVES, own),
                    streams.stream(key, streams.REPAIRS, own, table=repairs),
                    functools.partial(harbour.lull, int(plant.berths[unit]) if at == QC else None),
                    age=(YEAR_HOURS - year_ends) * up,
                )
                for level, count in by_calendar.items():
                    env.process(upkeep.by_calendar(Job(level, hours[level]), int(count)))
                for level, every_hours in by_use.items():
                    env.process(upkeep.by_use(Job(level, hours[level]), every_hours))
                if workshop.ageing == ADJUSTED:
                    env.process(upkeep.new_each_year(year_ends))
                if stops.get(unit_name):
                    env.process(upkeep.as_planned(stops[unit_name]))
                yield upkeep


def _plan(study: Study, fleet: str, kind: Kind) -> tuple[dict[str, float], dict[str, float]]:
    """The stops a year of the levels that go by the calendar, and the operating hours of the others."""
    if study.network.model != "complete":
        return {}, {}
    fleets = study.timeline.pm_operating_hours.get(fleet, {})
    by_use = {level: hours for level, hours in fleets.items() if level not in kind.own_plan}
    per_year = Plan.of(study.timeline.given)._replace(**kind.own_plan).per_year
    return {level: n for level, n in per_year.items() if n and level not in by_use}, by_use
