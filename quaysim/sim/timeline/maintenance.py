"""Each unit of a timeline gets its distributions and its plan of preventive maintenance (PM)."""

import functools
from collections.abc import Iterator

import numpy as np

from quaysim.sim import streams
from quaysim.sim.ageing import ADJUSTED
from quaysim.sim.plant import life_under, stagger
from quaysim.sim.script import QC, Plant
from quaysim.sim.timeline.harbour import Harbour
from quaysim.sim.timeline.setting import Setting
from quaysim.sim.timeline.upkeep import DueStop, Upkeep, Workshop
from quaysim.terminal.calls import unit_names
from quaysim.terminal.cycle_times import operating_hours_per_year
from quaysim.terminal.maintenance import YEAR_HOURS, Plan, expected_year
from quaysim.terminal.study.fleets import UnitKind
from quaysim.terminal.study.schema import Study


def maintain(
    setting: Setting,
    plant: Plant,
    key: np.uint64,
    workshop: Workshop,
    harbour: Harbour,
    moves_per_year: float,
    load_share: float,
) -> Iterator[Upkeep]:
    """Start the upkeep of each unit, in the order of their numbers."""
    study, env = setting.study, harbour.env
    units = enumerate(unit_names(study))
    staggered = workshop.ageing == ADJUSTED and study.timeline.maintenance_years == "staggered"
    for index, (name, fleet) in enumerate(study.fleets.items()):
        turns = iter(stagger(fleet.count).tolist())
        for kind in fleet.kinds:
            by_calendar, by_use = _plan(study, name, kind)
            operating = operating_hours_per_year(study, name, moves_per_year, load_share)
            per_year = by_calendar | {level: operating / hours for level, hours in by_use.items()}
            life = life_under(study, kind.life(study.timeline.given[f"{name}_age"]), per_year)
            repair, hours = kind.laws.repair.law, kind.laws.pm_hours
            repairs = streams.quantile_table(repair.quantile, repair.mean)
            pm_hours = sum(count * hours[level] for level, count in per_year.items())
            up_share = expected_year(life, pm_hours, repair.mean).availability if staggered else 0

            for _, (unit, unit_name), turn in zip(range(kind.count), units, turns, strict=False):
                stream = int(plant.streams[unit])
                year_ends = YEAR_HOURS * turn if staggered else YEAR_HOURS
                upkeep = Upkeep(
                    workshop,
                    fleet=index,
                    unit=unit,
                    stagger=turn,
                    life=life,
                    uniforms=streams.stream(key, streams.LIVES, stream),
                    repair_hours=streams.stream(key, streams.REPAIRS, stream, table=repairs),
                    lull=functools.partial(harbour.lull, unit if index == QC else None),
                    age=(YEAR_HOURS - year_ends) * float(up_share),
                )
                for level, count in by_calendar.items():
                    env.process(upkeep.by_calendar(DueStop(level, hours[level]), int(count)))
                for level, every_hours in by_use.items():
                    env.process(upkeep.by_use(DueStop(level, hours[level]), every_hours))
                if workshop.ageing == ADJUSTED:
                    env.process(upkeep.new_each_year(year_ends))
                if stops := setting.stops.get(unit_name):
                    env.process(upkeep.as_planned(stops))
                yield upkeep


def _plan(study: Study, fleet: str, kind: UnitKind) -> tuple[dict[str, float], dict[str, float]]:
    """Return the stops a year of PM levels by calendar, and the intervals of those by use."""
    if study.network.model != "complete":
        return {}, {}
    intervals = study.timeline.pm_operating_hours.get(fleet, {})
    by_use = {level: hours for level, hours in intervals.items() if level not in kind.own_plan}
    per_year = Plan.of(study.timeline.given)._replace(**kind.own_plan).per_year
    return {level: n for level, n in per_year.items() if n and level not in by_use}, by_use
