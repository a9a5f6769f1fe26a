"""An extended network has the edges that the simulation called for. Real shifts may call for more."""

from typing import NamedTuple

import numpy as np

from quaysim.base.arrays import Mask
from quaysim.bn.amounts import is_refined
from quaysim.bn.build import study_network
from quaysim.bn.network import Network
from quaysim.bn.terminal_names import is_terminal
from quaysim.calibration.compare import outcomes_of
from quaysim.calibration.shifts.table import Shifts
from quaysim.calibration.structure import extend
from quaysim.calibration.updating.learning import Learner, Lesson
from quaysim.terminal import nodes
from quaysim.terminal.study.schema import Study

#: Fewer shifts leave the rows too sparse for the BIC to tell an edge from chance.
_FEWEST_SHIFTS = 300


class Updated(NamedTuple):
    """This is one update. Its `prior` has any new edges already, where they make no difference."""

    prior: Network
    network: Network
    lessons: dict[str, Lesson]


class Updater:
    """An updater finds the graph for all shifts or for some, and then learns its CPTs from them."""

    def __init__(self, prior: Network, shifts: Shifts, study: Study) -> None:
        self._prior, self._shifts, self._audit = prior, shifts, study.audit
        self._may_grow = outcomes_of(prior, shifts.shown) if _is_extended(prior, study) else []
        self._learners: dict[tuple[tuple[str, ...], ...], Learner] = {}

    def update(self, chosen: Mask | None = None) -> Updated:
        """Update the prior by all shifts, or by the chosen ones."""
        chosen = np.ones(len(self._shifts), dtype=bool) if chosen is None else chosen
        observed = self._shifts.observed.take(chosen)
        may_grow = self._may_grow if len(observed) >= _FEWEST_SHIFTS else []
        prior = extend(self._prior, observed, may_grow, self._audit)
        if (graph := tuple(table.parents for table in prior.tables.values())) not in self._learners:
            self._learners[graph] = Learner(prior, self._shifts)
        return Updated(prior, *self._learners[graph].learn(chosen))


def _is_extended(network: Network, study: Study) -> bool:
    """Say whether the delays have edges from the thesis's nodes that its graph lacks."""
    if not is_terminal(network) or is_refined(network):
        return False
    expert = study_network(study).graph
    return any(
        parent in nodes.STATES and node in nodes.DELAYS and not expert.has_edge(parent, node)
        for parent, node in network.graph.edges
    )
