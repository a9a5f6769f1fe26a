"""Each measure of a job has a unit, and may have a direction in which it is better."""

from collections.abc import Sequence
from typing import NamedTuple

from quaysim.calibration.terms import VERDICTS
from quaysim.reading.names import match
from quaysim.sim.rates import RATES
from quaysim.terminal.study.dotted import within

LOWER, NEITHER, HIGHER = -1, 0, 1


class MeasureKind(NamedTuple):
    unit: str
    better: int = NEITHER


#: The key is a measure's name, or for a family the part before the dot.
_MEASURES = {
    "moves_per_hour": MeasureKind("containers an hour", HIGHER),
    "total_delay": MeasureKind("share of the reference that is lost", LOWER),
    "p_high": MeasureKind("share of windows", LOWER),
    "availability": MeasureKind("share of time", HIGHER),
    **dict.fromkeys([*VERDICTS, "surviving", "basis", "support"], MeasureKind("rows")),
    "scenario_tv": MeasureKind("distance from the simulation", LOWER),
    "mean_stay_hours": MeasureKind("hours a call", LOWER),
    "mean_wait_hours": MeasureKind("hours a call", LOWER),
    "mean_discharge_hours": MeasureKind("hours a call", LOWER),
    "mean_delay_hours": MeasureKind("hours a call", LOWER),
    "mean_delay_hours_by_cause": MeasureKind("hours a call", LOWER),
    "mean_crew_wait_hours": MeasureKind("hours a failure", LOWER),
    "moves_per_year": MeasureKind("containers a year", HIGHER),
    "berth_occupancy": MeasureKind("share of time"),
    **{n: MeasureKind(rate.unit, HIGHER if "rate" in n else NEITHER) for n, rate in RATES.items()},
    "failures_per_year": MeasureKind("failures a year", LOWER),
    "failures_averted": MeasureKind("share of failures", HIGHER),
    "false_stops_per_year": MeasureKind("stops a year", LOWER),
    "fill_rate": MeasureKind("share of parts", HIGHER),
    "mean_part_wait_hours": MeasureKind("hours a part", LOWER),
    "power": MeasureKind("share of time", LOWER),
    "cost_per_year": MeasureKind("money a year", LOWER),
}


def measure_named(measure: str) -> MeasureKind:
    return _MEASURES.get(family_of(measure), MeasureKind(""))


def family_of(measure: str) -> str:
    return measure.partition(".")[0]


def select_measures(names: Sequence[str], known: Sequence[str]) -> list[str]:
    """Return the `known` measures that are named, singly or by their family."""
    options = dict.fromkeys([*map(family_of, known), *known])
    wanted = [match(name, options, "measure") for name in names]
    return list(dict.fromkeys(m for name in wanted for m in known if within(m, [name])))


def check_names(names: Sequence[str]) -> None:
    """Refuse a name that no job has, before any has run."""
    for name in names:
        match(family_of(name), _MEASURES, "measure")
