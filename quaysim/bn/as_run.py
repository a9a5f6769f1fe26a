"""The network as the thesis's program ran it, which is what produced the published results.

It is made from the printed network by the four differences below, so that the model proper knows
nothing of them. docs/thesis.md explains each.
"""

import numpy as np

from quaysim.base.arrays import Floats
from quaysim.base.errors import InputError
from quaysim.bn.availability import maintained_availability
from quaysim.bn.expert import prior_table
from quaysim.bn.network import Network, Table, tabulate
from quaysim.terminal import nodes
from quaysim.terminal.laws import Weibull
from quaysim.terminal.maintenance import YEAR_HOURS
from quaysim.terminal.published import AS_RUN
from quaysim.terminal.study.loading import load_study
from quaysim.terminal.study.schema import Study


def as_run_network(printed: Network, study: Study) -> Network:
    if odd := [node for node, limits in study.limits.items() if len(limits) != 2]:
        raise InputError(
            f"{study.limits_key(odd[0])}: expected two cuts, since the network as it was run has "
            'three states; use network.reading = "printed"'
        )
    tables = [_misread(printed.tables[node]) for node in nodes.DELAYS]
    if study.priors["wind"] == load_study().priors["wind"]:  # a user's own prior stands
        tables.append(prior_table(printed.states, "wind", AS_RUN["wind"]))
    if study.network.model == "complete":
        tables += [_hard_availability(study, printed, fleet) for fleet in nodes.FLEETS]
    return printed.replace(*tables)


def _misread(table: Table) -> Table:
    """List the rows with the last parent fastest, and look them up with the first fastest."""
    has_strike = table.parents[-1] == "strike"
    # The program's strike parent has a middle state that is never used, and lists "no" again.
    listed = table.values.take([0, 0, 1], axis=-2) if has_strike else table.values
    parents = listed.ndim - 1
    read = listed.reshape(*listed.shape[-2::-1], -1).transpose(*reversed(range(parents)), parents)
    return Table(table.node, table.parents, read.take([0, 2], axis=-2) if has_strike else read)


def iterated_availability(life: Weibull, pm_hours: float, repair_hours: Floats) -> Floats:
    """Availability after a fixed number of damped steps towards the failures, converged or not."""
    open_hours, kept = YEAR_HOURS - pm_hours, AS_RUN["damping"]
    failures = life.cumulative_hazard(open_hours)
    for _ in range(AS_RUN["steps"]):
        up = np.maximum(open_hours - failures * repair_hours, AS_RUN["least_up"] * YEAR_HOURS)
        failures = kept * failures + (1 - kept) * life.cumulative_hazard(up)
    return np.asarray(np.clip((open_hours - failures * repair_hours) / YEAR_HOURS, 0, 1))


def _hard_availability(study: Study, printed: Network, fleet: str) -> Table:
    node, limits = f"{fleet}_availability", study.availability.complete[fleet]
    if limits == load_study().availability.complete[fleet]:  # a user's own limits stand
        limits = AS_RUN["limits"]

    def row(given: dict[str, str]) -> Floats:
        availability = maintained_availability(study, fleet, given, 4000, iterated_availability)
        return np.bincount(nodes.cut(availability, limits), minlength=3)[::-1] / len(availability)

    return tabulate(printed.states, node, printed.tables[node].parents, row)
