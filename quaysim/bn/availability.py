"""Availability tables, from the life and repair laws of a study."""

from collections.abc import Mapping

import numpy as np

from quaysim.bn.network import Table, tabulate
from quaysim.terminal.laws import Weibull
from quaysim.terminal.maintenance import Plan, expected_year, renewal_availability
from quaysim.terminal.nodes import PM_NODES, Floats
from quaysim.terminal.published import AVAILABILITY_SOFTNESS
from quaysim.terminal.study.schema import Study


def soft_states(
    availability: Floats, limits: tuple[float, float], softness: float = AVAILABILITY_SOFTNESS
) -> Floats:
    """The chances of high, medium and low, averaged over equally likely availabilities."""
    lower, upper = limits
    low = np.clip((lower + softness - availability) / (2 * softness), 0, 1).mean()
    high = np.clip((availability - upper + softness) / (2 * softness), 0, 1).mean()
    return np.array([high, max(1 - high - low, 0.0), low])


def planned_life(study: Study, name: str, given: Mapping[str, str]) -> tuple[Weibull, float]:
    """A fleet's life and its yearly PM hours, at the age and under the plan that are given."""
    fleet, plan = study.fleets[name], Plan.of(given)
    return plan.adjust(fleet.life.law(given[f"{name}_age"])), plan.hours(fleet.pm_hours)


def availability_table(study: Study, name: str) -> Table:
    """P(availability | age) for one fleet, and in the complete model also given the PM plan."""
    fleet, node, age = study.fleets[name], f"{name}_availability", f"{name}_age"
    repairs = fleet.repair.law.nodes(500)

    def renewed(given: dict[str, str]) -> Floats:
        life = fleet.life.law(given[age])
        return soft_states(renewal_availability(life, repairs), study.limits[node])

    def maintained(given: dict[str, str]) -> Floats:
        year = expected_year(*planned_life(study, name, given), repairs)
        return soft_states(year.availability, study.limits[node])

    if study.network.model == "base":
        return tabulate(study.states, node, [age], renewed)
    return tabulate(study.states, node, [age, *PM_NODES], maintained)
