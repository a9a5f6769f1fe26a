"""A fleet's capacity is what it could do if it never waited, by the study's numbers.

Capacities only put windows in order. What a capacity does to delay is learnt from the windows, so the
formulas may be rough.
"""

import itertools
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from quaysim.base.arrays import Floats, Ints
from quaysim.calibration.observations import MISSING, Observations
from quaysim.sim.conditions import by_state, staffed_units
from quaysim.terminal import nodes
from quaysim.terminal.cycle_times import quay_crane_rate, vehicle_rate, yard_crane_rate
from quaysim.terminal.study.schema import Study

#: These roots add to the work of one fleet alone.
LOADS = {"qc": (), "ht": ("busyness",), "yc": ("storage",)}


class Dependence(NamedTuple):
    """A dependence is a number that follows from some nodes' states, with an axis for each."""

    parents: list[str]
    values: Floats

    def at(self, observations: Observations) -> Floats:
        """Return the number for each window, or NaN where a state is unknown."""
        index = observations.index(self.parents)
        return np.where(index == MISSING, np.nan, self.values.ravel()[index])

    def without(self, loads: list[str]) -> "Dependence":
        """Average over these parents, and divide by the value in the first state of all others."""
        values = self.values.mean(axis=tuple(map(self.parents.index, loads)))
        first = values.flat[0] if loads and values.flat[0] else 1
        return Dependence(
            [parent for parent in self.parents if parent not in loads], values / first
        )


def staffing_and_speed(study: Study) -> dict[str, tuple[Dependence, Dependence]]:
    """Return each fleet's staffed units and their speed, as shares of the undisturbed ones."""
    states, by_fleet = study.states, {}
    combinations = itertools.product(*(states[name] for name in study.factor))
    variants = [study.under(dict(zip(study.factor, held, strict=True))) for held in combinations]

    def tabulated(
        formula: Callable[[Study, str, Mapping[str, Ints]], Floats], fleet: str, causes: list[str]
    ) -> Dependence:
        names, grid = [*study.factor, *causes], np.indices([len(states[c]) for c in causes])
        codes = dict(zip(causes, grid, strict=True))
        values = np.reshape(
            [formula(variant, fleet, codes) for variant in variants],
            [len(states[name]) for name in names],
        )
        matters = [bool(np.ptp(values, axis=axis).any()) for axis in range(values.ndim)]
        kept = values[tuple(slice(None) if axis_matters else 0 for axis_matters in matters)]
        return Dependence(list(itertools.compress(names, matters)), np.asarray(kept))

    for fleet in nodes.FLEETS:
        crew = [node for node in [f"{fleet}_operators"] if node in states]
        roots = [*nodes.WEATHER, *LOADS[fleet]]
        staffed, rate = tabulated(_staffed, fleet, crew), tabulated(_moves_per_hour, fleet, roots)
        fair = _moves_per_hour(study, fleet, dict.fromkeys(roots, np.zeros((), np.int64)))
        by_fleet[fleet] = (
            Dependence(staffed.parents, staffed.values / study.fleets[fleet].count),
            Dependence(rate.parents, rate.values / fair),
        )
    return by_fleet


def _staffed(study: Study, fleet: str, codes: Mapping[str, Ints]) -> Floats:
    if not codes:
        return np.array(float(study.fleets[fleet].count))
    return staffed_units(study, fleet, dict(codes)).astype(float)


def _moves_per_hour(study: Study, fleet: str, codes: Mapping[str, Ints]) -> Floats:
    """Return the containers an hour of the fleet's average unit, under each set of conditions."""
    weather = study.fleets[fleet].weather.speed(codes)

    def rate(speed: Floats) -> Floats:
        if fleet == "qc":
            return quay_crane_rate(study, speed)
        if fleet == "ht":
            return vehicle_rate(study, speed, by_state(study.ht.congestion, codes["busyness"]))
        return yard_crane_rate(study, speed, by_state(study.yc.rehandles, codes["storage"]))

    return study.fleets[fleet].mean(lambda kind: rate(weather * kind.speed))
