"""A study describes the network as the thesis prints it, or as the thesis's program ran it.

The as-run reading produced the published results. It is made from the printed network by the four
differences below, so that the model proper knows nothing of them. docs/thesis.md explains each.
"""

import numpy as np

from quaysim.base.arrays import Floats
from quaysim.base.errors import InputError
from quaysim.bn.availability import maintained_availability
from quaysim.bn.expert import printed_network, prior_table
from quaysim.bn.network import Network, Table, tabulate
from quaysim.terminal import nodes
from quaysim.terminal.laws import Weibull
from quaysim.terminal.maintenance import YEAR_HOURS
from quaysim.terminal.published import AS_RUN
from quaysim.terminal.study.changes import is_changed
from quaysim.terminal.study.schema import Study


def study_network(study: Study) -> Network:
    """Return the expert network, in the model and the reading that the study chooses."""
    printed = printed_network(study)
    if study.network.reading != "as-run":
        return printed
    if unsuited := [node for node, limits in study.limits.items() if len(limits) != 2]:
        raise InputError(
            f"{study.limits_key(unsuited[0])}: expected two cuts, since the network as it was run "
            'has three states; use network.reading = "printed"'
        )
    tables = [_misread(printed.tables[node]) for node in nodes.DELAYS]
    if not is_changed(study, "priors.wind"):
        tables.append(prior_table(printed.states, "wind", AS_RUN["wind"]))
    if study.network.model == "complete":
        tables += [_hard_availability(study, printed, fleet) for fleet in nodes.FLEETS]
    return printed.replace(*tables)


def _misread(table: Table) -> Table:
    """List the rows with the last parent fastest, and look them up with the first fastest."""
    has_strike = table.parents[-1] == "strike"
    # The program's strike parent has a middle state that is never used, and lists "no" again.
    listed = table.values.take([0, 0, 1], axis=-2) if has_strike else table.values
    axes = listed.ndim - 1
    read = listed.reshape(*listed.shape[-2::-1], -1).transpose(*reversed(range(axes)), axes)
    return Table(table.node, table.parents, read.take([0, 2], axis=-2) if has_strike else read)


def iterated_availability(life: Weibull, pm_hours: float, repair_hours: Floats) -> Floats:
    """Return the availability after a fixed number of damped iterations, converged or not."""
    open_hours, damping = YEAR_HOURS - pm_hours, AS_RUN["damping"]
    failures = life.cumulative_hazard(open_hours)
    for _ in range(AS_RUN["steps"]):
        up_hours = np.maximum(open_hours - failures * repair_hours, AS_RUN["least_up"] * YEAR_HOURS)
        failures = damping * failures + (1 - damping) * life.cumulative_hazard(up_hours)
    return np.asarray(np.clip((open_hours - failures * repair_hours) / YEAR_HOURS, 0, 1))


def _hard_availability(study: Study, printed: Network, fleet: str) -> Table:
    """Return the CPT of a fleet's availability, discretised at thresholds without a soft band."""
    node, limits = f"{fleet}_availability", study.availability.complete[fleet]
    if not is_changed(study, f"availability.complete.{fleet}"):
        limits = AS_RUN["limits"]

    def row(given: dict[str, str]) -> Floats:
        availability = maintained_availability(study, fleet, given, 4000, iterated_availability)
        return np.bincount(nodes.cut(availability, limits), minlength=3)[::-1] / len(availability)

    return tabulate(printed.states, node, printed.tables[node].parents, row)
