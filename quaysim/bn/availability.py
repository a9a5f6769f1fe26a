"""The CPTs of availability follow from a study's life and repair distributions."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from quaysim.base.arrays import Floats
from quaysim.bn.network import Table, tabulate
from quaysim.terminal.laws import Weibull
from quaysim.terminal.maintenance import Plan, expected_year, renewal_availability
from quaysim.terminal.nodes import PM_NODES
from quaysim.terminal.study.fleets import Fleet, UnitKind
from quaysim.terminal.study.schema import Study


def soft_states(availability: Floats, limits: Sequence[float], softness: float) -> Floats:
    """Return each state's probability, highest first, averaged over equally likely availabilities."""
    reached = [
        np.clip((availability - limit + softness) / (2 * softness), 0, 1) for limit in limits
    ]
    return np.diff([0.0, *(share.mean() for share in reversed(reached)), 1.0])


def planned_life(
    study: Study, name: str, kind: UnitKind, given: Mapping[str, str]
) -> tuple[Weibull, float]:
    """Return the life distribution and yearly PM hours of a kind of unit, at a given age and plan."""
    plan = Plan.of(given)
    life = study.maintenance.effects.adjust(kind.life(given[f"{name}_age"]), plan.per_year)
    return life, plan.hours(kind.laws.pm_hours)


def renewed_availability(fleet: Fleet, age: str, points: int) -> Floats:
    """Return a fleet's availability in the base model, at equally likely repair times."""
    return fleet.mean(lambda k: renewal_availability(k.life(age), k.laws.repair.law.nodes(points)))


def converged_availability(life: Weibull, pm_hours: float, repair_hours: Floats) -> Floats:
    """Return the availability over a year whose up time and number of failures agree."""
    return expected_year(life, pm_hours, repair_hours).availability


def maintained_availability(
    study: Study,
    name: str,
    given: Mapping[str, str],
    points: int,
    formula: Callable[[Weibull, float, Floats], Floats] = converged_availability,
) -> Floats:
    """Return a fleet's availability in the complete model, at equally likely repair times."""
    return study.fleets[name].mean(
        lambda k: formula(*planned_life(study, name, k, given), k.laws.repair.law.nodes(points))
    )


def availability_table(study: Study, name: str) -> Table:
    """Return the CPT of a fleet's availability given its age and, in the complete model, the PM plan."""
    node, age, is_base = f"{name}_availability", f"{name}_age", study.network.model == "base"

    def row(given: dict[str, str]) -> Floats:
        if is_base:
            availability = renewed_availability(study.fleets[name], given[age], 500)
        else:
            availability = maintained_availability(study, name, given, 500)
        return soft_states(availability, study.limits[node], study.availability.softness)

    return tabulate(study.states, node, [age] if is_base else [age, *PM_NODES], row)
