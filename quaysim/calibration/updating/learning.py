"""The CPTs of the nodes that shifts show are learned by expectation maximisation.

A shift with an empty parent is shared among the rows to which it may belong. Each round corrects
the prior's CPTs afresh by those counts, and then shares the shifts out again.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from quaysim.base.arrays import Floats, Ints, Mask
from quaysim.bn.network import Network, Table
from quaysim.calibration.shifts.completions import (
    IMPOSSIBLE,
    Completions,
    completions_each,
    evidence_of,
    shows,
    with_ancestors,
)
from quaysim.calibration.shifts.serial import Series
from quaysim.calibration.shifts.table import Shifts
from quaysim.calibration.updating.correction import corrected, opened
from quaysim.terminal.nodes import fine_node

_MOST_ROUNDS = 6
#: The rounds end once no completion's chance changes by more than this.
_SETTLED = 1e-3


class Lesson(NamedTuple):
    """This is what the shifts taught about one CPT.

    Attributes:
        shifts: The number of shifts that count for it.
        counts: The number of independent shifts that each row and state is worth.
        chance_right: The posterior probability that the prior's CPT needed no correction.
    """

    shifts: int
    counts: Floats
    chance_right: float


@dataclass(frozen=True, eq=False)
class _Cells:
    """These are the cells of one CPT in which the completions fall."""

    prior: Table
    counted: Mask  # This says which shifts count for the CPT.
    cell: Ints
    drawn_with: Floats  # This is the probability with which each completion got its state.


class Learner:
    """A learner completes the shifts once, and can then learn from all or some of them."""

    def __init__(self, prior: Network, shifts: Shifts) -> None:
        self._prior, self._shifts = prior, shifts
        evidence = evidence_of(prior, shifts.observed)
        shown = {node: shows(likelihood) for node, likelihood in evidence.items()}
        counted = {node: _counted(prior, node, shown) for node in prior.order if node in shown}
        counted = {node: mask for node, mask in counted.items() if mask.any()}
        # Shifts may show what the prior rules out, and should then still find likely rows.
        tables = [prior.tables[node] for node in counted if not _is_rule(prior.tables[node])]
        drawing = prior.replace(*(_with_rows(table, opened(table.values)) for table in tables))
        self._completions = Completions(
            drawing, evidence, len(shifts), completions_each(len(shifts))
        )
        for node in with_ancestors(prior, counted):
            self._completions.add(node)
        self._cells = {}
        for node, mask in counted.items():
            table = drawing.tables[node]
            cell = self._completions.row(table) * table.values.shape[-1]
            cell += self._completions.codes[node]
            drawn_with = np.maximum(table.values.ravel()[cell], IMPOSSIBLE)
            self._cells[node] = _Cells(prior.tables[node], mask, cell, drawn_with)

    def learn(self, chosen: Mask | None = None) -> tuple[Network, dict[str, Lesson]]:
        """Return the prior as corrected by all shifts or the chosen ones, and the lesson for each CPT."""
        completions, chance = self._completions, self._completions.weight
        weight = self._shifts.observed.weight * (1 if chosen is None else chosen)
        worth = {node: self._worth(cells, weight) for node, cells in self._cells.items()}
        for _ in range(_MOST_ROUNDS):
            tables, lessons, log_chance = [], {}, np.log(completions.weight)
            for node, cells in self._cells.items():
                counts = _counts(cells, chance * worth[node][completions.shift])
                rows, chance_right = corrected(cells.prior.values, counts)
                tables.append(_with_rows(cells.prior, rows))
                lessons[node] = Lesson(int(np.count_nonzero(worth[node])), counts, chance_right)
                now = np.maximum(rows.ravel()[cells.cell], IMPOSSIBLE)
                log_chance += np.log(now / cells.drawn_with)
            before, chance = chance, completions.normalised(np.exp(log_chance.clip(-600, 600)))
            if np.abs(chance - before).max() < _SETTLED:
                break
        return self._prior.replace(*tables), lessons

    def _worth(self, cells: _Cells, weight: Floats) -> Floats:
        """Return what each shift is worth to a CPT, which is less if its surprises come in spells."""
        weight = weight * cells.counted
        if not (used := weight > 0).any() or not self._shifts.correlated:
            return weight
        completions, states = self._completions, cells.prior.values.shape[-1]
        counts = _counts(cells, completions.weight * weight[completions.shift])
        # Rows that are merely wrong would make spells of their parents look like spells of the node.
        fitted = corrected(cells.prior.values, counts).rows
        surprise = np.eye(states)[cells.cell % states] - fitted[cells.cell // states]
        residuals = completions.by_shift(surprise, completions.weight)[used]
        return weight / Series(weight[used], correlated=True).design_effect(residuals)


def _counted(network: Network, node: str, shown: dict[str, Mask]) -> Mask:
    """Say which shifts count for a CPT. A rule is only tested by those that show all its parents."""
    table, never = network.tables[node], np.zeros_like(shown[node])
    if table.parents == (fine_node(node),):  # This CPT only says what the states mean.
        return never
    needed = table.parents if _is_rule(table) else ()
    return np.asarray(np.all([shown[node], *(shown.get(n, never) for n in needed)], axis=0))


def _is_rule(table: Table) -> bool:
    return bool((table.rows.max(axis=1) == 1).all())


def _counts(cells: _Cells, weight: Floats) -> Floats:
    counts = np.bincount(cells.cell, weight, cells.prior.values.size)
    return np.where(counts > 1e-6, counts, 0.0).reshape(cells.prior.rows.shape)


def _with_rows(table: Table, rows: Floats) -> Table:
    return Table(table.node, table.parents, rows.reshape(table.values.shape))
