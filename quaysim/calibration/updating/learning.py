"""The CPTs of the nodes that shifts show are learned by expectation maximisation.

A shift with an empty parent is shared among the rows to which it may belong. Each round corrects
the prior's CPTs afresh by those counts, and then shares the shifts out again and learns the trust
anew. What the simulation measures is trusted apart from the conditions, which a study only assumes.
"""

import math
from collections.abc import Mapping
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
from quaysim.calibration.updating.trust import FIRST_TRUST, Weighing, learned_trust
from quaysim.terminal.nodes import MEASURED, fine_node

_FEWEST_ROUNDS, _MOST_ROUNDS = 3, 15
#: The rounds end once this share of a shift, on average, moves to other completions.
_SETTLED = 0.005
#: A cell with a smaller count is taken to be empty.
_NEGLIGIBLE = 1e-6
_SIMULATED = frozenset([*MEASURED, *map(fine_node, MEASURED)])


class Lesson(NamedTuple):
    """This is what the shifts taught about one CPT.

    Attributes:
        shifts: The number of shifts that count for it.
        counts: The number of independent shifts that each row and state is worth.
        rows: The corrected rows.
        steps: The steps that led to them.
    """

    shifts: int
    counts: Floats
    rows: Floats
    steps: list[Weighing]

    @property
    def kept(self) -> float:
        """This is the weight that the prior's CPT kept through all the steps."""
        return math.prod((step.kept for step in self.steps), start=1.0)


@dataclass(frozen=True, eq=False)
class _Cells:
    """These are the cells of one CPT in which the completions fall."""

    prior: Table
    counted: Mask  # This says which shifts count for the CPT.
    cell: Ints
    drawn_with: Floats  # These are the rows from which the completions got their states.
    coarse: Floats | None  # For a fine node, this is the CPT of its coarse one.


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
        coarse = {t.parents[0]: t.values for t in prior.tables.values() if _is_coarse(t)}
        for node, mask in counted.items():
            table = drawing.tables[node]
            cell = self._completions.row(table) * table.values.shape[-1]
            cell += self._completions.codes[node]
            drawn_with = np.maximum(table.rows, IMPOSSIBLE)
            self._cells[node] = _Cells(prior.tables[node], mask, cell, drawn_with, coarse.get(node))

    def learn(self, chosen: Mask) -> tuple[Network, dict[str, Lesson]]:
        """Return the prior as corrected by the chosen shifts, and the lesson for each CPT."""
        weight = self._shifts.observed.weight * chosen
        worth = {node: self._worth(cells, weight) for node, cells in self._cells.items()}
        chance, trust = self._completions.weight, dict.fromkeys(self._cells, FIRST_TRUST)
        for rounds in range(1, _MOST_ROUNDS + 1):
            lessons = {
                node: self._lesson(cells, chance, worth[node], trust[node])
                for node, cells in self._cells.items()
            }
            before, chance, trust = chance, self._chances(lessons), _trusts(lessons)
            moved = np.abs(chance - before) @ weight[self._completions.shift] / 2
            if rounds >= _FEWEST_ROUNDS and moved <= _SETTLED * weight.sum():
                break
        tables = [_with_rows(self._prior.tables[n], lesson.rows) for n, lesson in lessons.items()]
        return self._prior.replace(*tables), lessons

    def _lesson(self, cells: _Cells, chance: Floats, worth: Floats, trust: Floats) -> Lesson:
        """Correct one CPT, given the chance of each completion and the worth of each shift."""
        values = cells.prior.values
        sums = np.bincount(cells.cell, chance * worth[self._completions.shift], values.size)
        counts = np.where(sums > _NEGLIGIBLE, sums, 0.0).reshape(cells.prior.rows.shape)
        rows, steps = corrected(values, counts, trust, cells.coarse)
        return Lesson(int(np.count_nonzero(worth)), counts, rows, steps)

    def _chances(self, lessons: Mapping[str, Lesson]) -> Floats:
        """Return the chance of each completion under the corrected CPTs."""
        log_chance = np.log(self._completions.weight)
        for node, cells in self._cells.items():
            now = np.maximum(lessons[node].rows, IMPOSSIBLE)
            log_chance += np.log(now / cells.drawn_with).ravel()[cells.cell]
        return self._completions.normalised(np.exp(log_chance.clip(-600, 600)))

    def _worth(self, cells: _Cells, weight: Floats) -> Floats:
        """Return what each shift is worth to a CPT, which is less if its surprises come in spells."""
        weight = weight * cells.counted
        if not (used := weight > 0).any() or not self._shifts.correlated:
            return weight
        completions, states = self._completions, cells.prior.values.shape[-1]
        # Rows that are merely wrong would make spells of their parents look like spells of the node.
        fitted = self._lesson(cells, completions.weight, weight, FIRST_TRUST).rows
        surprise = np.eye(states)[cells.cell % states] - fitted[cells.cell // states]
        residuals = completions.by_shift(surprise, completions.weight)[used]
        return weight / Series(weight[used], correlated=True).design_effect(residuals)


def _counted(network: Network, node: str, shown: dict[str, Mask]) -> Mask:
    """Say which shifts count for a CPT. A rule is only tested by those that show all its parents."""
    table, never = network.tables[node], np.zeros_like(shown[node])
    if _is_coarse(table):
        return never
    needed = table.parents if _is_rule(table) else ()
    return np.asarray(np.all([shown[node], *(shown.get(n, never) for n in needed)], axis=0))


def _trusts(lessons: Mapping[str, Lesson]) -> dict[str, Floats]:
    """Return the trust in each CPT, which is learned from all of its kind."""
    trusts: dict[str, Floats] = {}
    for kind in (lessons.keys() & _SIMULATED, lessons.keys() - _SIMULATED):
        steps = [step for node in sorted(kind) for step in lessons[node].steps]
        trusts |= dict.fromkeys(kind, learned_trust(steps))
    return trusts


def _is_coarse(table: Table) -> bool:
    """Say whether a CPT only says what the states of a fine node mean."""
    return table.parents == (fine_node(table.node),)


def _is_rule(table: Table) -> bool:
    return bool((table.rows.max(axis=1) == 1).all())


def _with_rows(table: Table, rows: Floats) -> Table:
    return Table(table.node, table.parents, rows.reshape(table.values.shape))
