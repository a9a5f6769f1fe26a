"""What a fleet could do if it never waited, from the study's numbers.

These only put windows in order. What a capacity does to delay is learnt from the windows, so the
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

#: The roots that add to the work of one fleet alone.
LOADS = {"qc": (), "ht": ("busyness",), "yc": ("storage",)}


class Dependence(NamedTuple):
    """A number that follows from some nodes' states, with an axis for each."""

    parents: list[str]
    values: Floats

    def at(self, seen: Observations) -> Floats:
        """For each window, or NaN where a state is unknown."""
        index = seen.index(self.parents)
        return np.where(index == MISSING, np.nan, self.values.ravel()[index])

    def without(self, loads: list[str]) -> "Dependence":
        """The mean over these parents' states, as a share of that in the first state of all others."""
        values = self.values.mean(axis=tuple(map(self.parents.index, loads)))
        first = values.flat[0] if loads and values.flat[0] else 1
        return Dependence(
            [parent for parent in self.parents if parent not in loads], values / first
        )


def staffing_and_speed(study: Study) -> dict[str, tuple[Dependence, Dependence]]:
    """By fleet: the units with a driver, and their speed, as shares of the undisturbed terminal's."""
    states, found = study.states, {}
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
        kept = values[tuple(slice(None) if own else 0 for own in matters)]
        return Dependence(list(itertools.compress(names, matters)), np.asarray(kept))

    for fleet in nodes.FLEETS:
        crew = [node for node in [f"{fleet}_operators"] if node in states]
        roots = [*nodes.WEATHER, *LOADS[fleet]]
        staffed, rate = tabulated(_staffed, fleet, crew), tabulated(_moves_per_hour, fleet, roots)
        fair = _moves_per_hour(study, fleet, dict.fromkeys(roots, np.zeros((), np.int64)))
        found[fleet] = (
            Dependence(staffed.parents, staffed.values / study.fleets[fleet].count),
            Dependence(rate.parents, rate.values / fair),
        )
    return found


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
