"""Each measure of a job has a unit, and may have a direction in which it is better."""

from collections.abc import Sequence
from typing import NamedTuple

from quaysim.calibration.terms import VERDICTS
from quaysim.reading.names import match
from quaysim.sim.rates import RATES
from quaysim.terminal.study.dotted import within

LOWER, NEITHER, HIGHER = -1, 0, 1


class Measure(NamedTuple):
    unit: str
    better: int = NEITHER


#: The key is a measure's name, or for a family the part before the dot.
_MEASURES = {
    "moves_per_hour": Measure("containers an hour", HIGHER),
    "total_delay": Measure("share of the reference that is lost", LOWER),
    "p_high": Measure("share of windows", LOWER),
    "availability": Measure("share of time", HIGHER),
    **dict.fromkeys([*VERDICTS, "surviving"], Measure("rows")),
    "scenario_tv": Measure("distance from the simulation", LOWER),
    "mean_stay_hours": Measure("hours a call", LOWER),
    "mean_wait_hours": Measure("hours a call", LOWER),
    "mean_discharge_hours": Measure("hours a call", LOWER),
    "mean_delay_hours": Measure("hours a call", LOWER),
    "mean_delay_hours_by_cause": Measure("hours a call", LOWER),
    "mean_crew_wait_hours": Measure("hours a failure", LOWER),
    "moves_per_year": Measure("containers a year", HIGHER),
    "berth_occupancy": Measure("share of time"),
    **{n: Measure(rate.unit, HIGHER if "rate" in n else NEITHER) for n, rate in RATES.items()},
    "cost_per_year": Measure("money a year", LOWER),
}


def measure_named(measure: str) -> Measure:
    return _MEASURES.get(family_of(measure), Measure(""))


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
