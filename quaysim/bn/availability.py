"""Availability tables, from the life and repair laws of a study."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from quaysim.base.arrays import Floats
from quaysim.bn.network import Table, tabulate
from quaysim.terminal.laws import Weibull
from quaysim.terminal.maintenance import Plan, expected_year, renewal_availability
from quaysim.terminal.nodes import PM_NODES
from quaysim.terminal.study.fleets import Fleet, Kind
from quaysim.terminal.study.schema import Study


def soft_states(availability: Floats, limits: Sequence[float], softness: float) -> Floats:
    """The chance of each state, highest first, averaged over equally likely availabilities."""
    reached = [np.clip((availability - cut + softness) / (2 * softness), 0, 1) for cut in limits]
    return np.diff([0.0, *(share.mean() for share in reversed(reached)), 1.0])


def planned_life(
    study: Study, name: str, kind: Kind, given: Mapping[str, str]
) -> tuple[Weibull, float]:
    """The life of a fleet's units of one kind and their yearly PM hours, at a given age and plan."""
    plan = Plan.of(given)
    life = study.maintenance.effects.adjust(kind.life(given[f"{name}_age"]), plan.per_year)
    return life, plan.hours(kind.laws.pm_hours)


def renewed_availability(fleet: Fleet, age: str, points: int) -> Floats:
    """A fleet's availability in the base model, at equally likely repair times."""
    return fleet.mean(lambda k: renewal_availability(k.life(age), k.laws.repair.law.nodes(points)))


def maintained_availability(
    study: Study,
    name: str,
    given: Mapping[str, str],
    points: int,
    formula: Callable[[Weibull, float, Floats], Floats] = lambda *year: (
        expected_year(*year).availability
    ),
) -> Floats:
    """A fleet's availability in the complete model, at equally likely repair times."""
    return study.fleets[name].mean(
        lambda k: formula(*planned_life(study, name, k, given), k.laws.repair.law.nodes(points))
    )


def availability_table(study: Study, name: str) -> Table:
    """P(availability | age) for one fleet, and in the complete model also given the PM plan."""
    node, age, base = f"{name}_availability", f"{name}_age", study.network.model == "base"

    def row(given: dict[str, str]) -> Floats:
        if base:
            availability = renewed_availability(study.fleets[name], given[age], 500)
        else:
            availability = maintained_availability(study, name, given, 500)
        return soft_states(availability, study.limits[node], study.availability.softness)

    return tabulate(study.states, node, [age] if base else [age, *PM_NODES], row)
