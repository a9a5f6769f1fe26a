"""A shift with empty cells stands for all the ways in which they could be filled, each with its chance.

Exact inference for every shift would take minutes in a refined network. So all shifts are completed
at once, node by node. While a shift has few completions, all are listed and the result is exact.
Beyond that the unlikely ones are thinned at random, and those that stay carry the weight of the
rest (after Fearnhead and Clifford 2003).
"""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from quaysim.base.arrays import Floats, Ints, Mask
from quaysim.bn.amounts import fine_amounts
from quaysim.bn.network import Network, Table
from quaysim.calibration.observations import MISSING, Observations
from quaysim.terminal.nodes import fine_node

#: For each node, this has the likelihood of each state in each shift. A row of ones says nothing.
Evidence = Mapping[str, Floats]

#: All shifts together have about so many completions, and each one a number within these bounds.
_COMPLETIONS, _FEWEST_EACH, _MOST_EACH = 200_000, 32, 2000
#: What a shift shows did happen, so it gets this probability where the network rules it out.
IMPOSSIBLE = 1e-9


def evidence_of(network: Network, observed: Observations) -> dict[str, Floats]:
    """Return what the shifts show of each node, and of the fine node behind it."""
    evidence = {}
    for node, codes in observed.codes.items():
        if not (known := codes != MISSING).any():
            continue
        evidence[node] = np.where(known[:, None], np.eye(len(network.states[node]))[codes], 1.0)
        amounts, fine = fine_amounts(network, node), fine_node(node)
        if amounts is not None and network.tables[node].parents == (fine,):
            allowed = evidence[node] @ network.tables[node].values.T
            values = observed.values.get(node, np.full(len(codes), np.nan))
            near = allowed * _nearness(values, amounts)
            evidence[fine] = np.where(near.any(axis=1, keepdims=True), near, allowed)
    return evidence


def _nearness(values: Floats, amounts: Floats) -> Floats:
    """Share each value between the two fine states whose means enclose it. A file has no edges."""
    order = np.argsort(amounts)
    shares = [np.interp(values, amounts[order], order == state) for state in range(len(amounts))]
    return np.asarray(np.nan_to_num(np.stack(shares, axis=1)))


def shows(likelihood: Floats) -> Mask:
    """Say in which shifts a node's evidence rules out some state."""
    return np.asarray((likelihood == 0).any(axis=1))


def with_ancestors(network: Network, wanted: Iterable[str]) -> list[str]:
    """Return these nodes and their ancestors, each after its parents and as late as it can be.

    An unknown cause then meets its evidence before it is thinned.
    """
    ordered: dict[str, None] = {}
    stack = list(wanted)[::-1]
    while stack:
        if waiting := [p for p in network.tables[stack[-1]].parents if p not in ordered]:
            stack += waiting[::-1]
        else:
            ordered[stack.pop()] = None
    return list(ordered)


def completions_each(shifts: int) -> int:
    """Return about how many completions each of so many shifts may have."""
    return int(np.clip(_COMPLETIONS // max(shifts, 1), _FEWEST_EACH, _MOST_EACH))


class Completions:
    """These are the completions of all shifts, as far as the nodes that have been added.

    Attributes:
        shift: The shift that each completes, in rising order.
        weight: The chance of each, given what its shift shows of the nodes so far.
        codes: For each node, its state in each.
    """

    def __init__(self, network: Network, evidence: Evidence, shifts: int, most_each: int) -> None:
        self._network, self._evidence, self._shifts = network, evidence, shifts
        self._most = most_each
        self._rng = np.random.default_rng(0)  # The same shifts always give the same result.
        self.shift: Ints = np.arange(shifts)
        self.weight: Floats = np.ones(shifts)
        self.codes: dict[str, Ints] = {}

    def row(self, table: Table) -> Ints:
        """Return each completion's row of a CPT whose parents have been added."""
        row = np.zeros(len(self.shift), dtype=np.int64)
        for parent, size in zip(table.parents, table.values.shape, strict=False):
            row = row * size + self.codes[parent]
        return row

    def by_shift(self, values: Floats, weight: Floats) -> Floats:
        """Return each shift's weighted sum of `values`, which has a row for each completion."""
        sums = [np.bincount(self.shift, weight * column, self._shifts) for column in values.T]
        return np.stack(sums, axis=1).astype(float)

    def normalised(self, weight: Floats) -> Floats:
        """Scale weights so that those of each shift sum to 1."""
        return np.asarray(weight / np.bincount(self.shift, weight, self._shifts)[self.shift])

    def distribution(self, node: str) -> Floats:
        """Return each shift's distribution of a node that is to be added next."""
        table = self._network.tables[node]
        return self.by_shift(table.rows[self.row(table)], self.weight)

    def add(self, node: str) -> None:
        """Split each completion by the states of a node whose parents have been added."""
        table = self._network.tables[node]
        chance = table.rows[self.row(table)]
        if (likelihood := self._evidence.get(node)) is not None:
            least = IMPOSSIBLE * shows(likelihood)[self.shift, None]
            chance = np.maximum(chance, least) * likelihood[self.shift]
        earlier, state = np.nonzero(chance)
        self.shift = self.shift[earlier]
        weight = self._thinned(self.normalised(self.weight[earlier] * chance[earlier, state]))
        kept = np.flatnonzero(weight)
        self.shift, earlier = self.shift[kept], earlier[kept]
        if not np.array_equal(earlier, np.arange(len(self.weight))):
            self.codes = {name: codes[earlier] for name, codes in self.codes.items()}
        self.weight = self.normalised(weight[kept])
        self.codes[node] = state[kept].astype(np.min_scalar_type(chance.shape[1]))

    def _thinned(self, weight: Floats) -> Floats:
        """Return weights with the same expectation, in which most of the small ones are 0."""
        crowded = np.bincount(self.shift, minlength=self._shifts) > self._most
        small = np.flatnonzero(crowded[self.shift] & (weight < 1 / self._most))
        if len(small):
            ends = np.cumsum(weight[small] * self._most)
            strata = np.arange(np.ceil(ends[-1]))
            drawn = np.searchsorted(ends, strata + self._rng.random(len(strata)))
            weight[small] = np.bincount(drawn, minlength=len(small) + 1)[:-1] / self._most
        return weight


def predictions(
    network: Network, evidence: Evidence, outcomes: Sequence[str], shifts: int, most_each: int
) -> dict[str, Floats]:
    """Return each shift's distribution of each outcome. No evidence may descend from an outcome."""
    completions, found = Completions(network, evidence, shifts, most_each), {}
    *earlier, last = with_ancestors(network, [*evidence, *outcomes])
    for node in earlier:
        if node in outcomes:
            found[node] = completions.distribution(node)
        completions.add(node)
    return found | {last: completions.distribution(last)}
