"""A zero-suppressed diagram holds the minimal cut sets without listing them (Rauzy 1993).

A cut set is a set of events that brings about the top event when they, and no others, occur. With
NOT or XOR gates, it therefore leaves unsaid which events must not occur.
"""

import heapq
import math
from collections.abc import Iterator, Sequence
from typing import TypeAlias

from quaysim.risk.trees.diagram import FALSE, TERMINALS, TRUE, DecisionNode, Diagram, deep_recursion

MAX_STEPS = 3_000_000
_IMPOSSIBLE_COST = 1e9  # This stands for -log p where p is 0.

#: A set's levels form a linked list, so that sets with a common start share it.
_Chain: TypeAlias = "tuple[int, _Chain] | None"
#: A partial set has its cost so far, the node that it has come to, and its levels.
_PartialSet: TypeAlias = "tuple[float, int, _Chain]"


class TooManySteps(Exception):
    """The cut sets take more than `MAX_STEPS` to find."""


class CutSets:
    """A node is a family of sets: those without its event (`low`) and those with it (`high`).

    FALSE is the empty family, and TRUE holds just the empty set. dd has no operation for minimal
    solutions, and has zero-suppressed diagrams only where CUDD is installed.
    """

    def __init__(self, diagram: Diagram) -> None:
        self._nodes = list(TERMINALS)
        self._numbers: dict[DecisionNode, int] = {}
        self._differences: dict[tuple[int, int], int] = {}
        minimal = [FALSE, TRUE]
        with deep_recursion():
            for level, low, high in diagram.nodes[2:]:
                needed = self._without(minimal[high], minimal[low])
                minimal.append(self._node(level, minimal[low], needed))
        self._root = minimal[diagram.roots[0]]

    def count(self) -> int:
        """Return the number of minimal cut sets."""
        counts = [0, 1]
        for _, low, high in self._nodes[2:]:
            counts.append(counts[low] + counts[high])
        return counts[self._root]

    def likeliest(self, priors: Sequence[float], count: int) -> Iterator[list[int]]:
        """Yield the levels in each of the likeliest sets, in order. The rest are never visited."""
        costs = [-math.log(p) if p else _IMPOSSIBLE_COST for p in priors]
        least = [math.inf, 0.0]  # This is the least cost of any set of each node.
        for level, low, high in self._nodes[2:]:
            least.append(min(least[low], costs[level] + least[high]))

        # Follow the cheapest path down, and keep each branch that was not taken for later.
        alternatives: list[tuple[float, int, float, int, _Chain]] = []
        if self._root != FALSE:
            alternatives.append((least[self._root], 0, 0.0, self._root, None))
        serial = 0  # This settles ties.
        while alternatives and count:
            _, _, spent, number, chain = heapq.heappop(alternatives)
            while number != TRUE:
                level, low, high = self._nodes[number]
                taken: _PartialSet = (spent + costs[level], high, (level, chain))
                other: _PartialSet = (spent, low, chain)
                if low != FALSE:
                    if least[low] < costs[level] + least[high]:
                        taken, other = other, taken
                    serial += 1
                    heapq.heappush(alternatives, (other[0] + least[other[1]], serial, *other))
                spent, number, chain = taken
            yield _levels(chain)
            count -= 1
            if len(alternatives) > 4 * count + 1000:
                alternatives = heapq.nsmallest(count, alternatives)

    def _node(self, level: int, low: int, high: int) -> int:
        """Return the number of this node, and add the node if it is new."""
        if high == FALSE:
            return low
        node = DecisionNode(level, low, high)
        if node not in self._numbers:
            self._numbers[node] = len(self._nodes)
            self._nodes.append(node)
        return self._numbers[node]

    def _without(self, family: int, others: int) -> int:
        """Return the sets of `family` that contain no set of `others`. Both hold minimal sets."""
        if family in (FALSE, others) or others == TRUE:
            return FALSE
        if others == FALSE or family == TRUE:
            return family
        if (known := self._differences.get((family, others))) is not None:
            return known
        if len(self._differences) > MAX_STEPS:
            raise TooManySteps
        level, low, high = self._nodes[family]
        other_level, other_low, other_high = self._nodes[others]
        if level > other_level:
            rest = self._without(family, other_low)
        elif level < other_level:
            rest = self._node(level, self._without(low, others), self._without(high, others))
        else:
            high = self._without(self._without(high, other_high), other_low)
            rest = self._node(level, self._without(low, other_low), high)
        self._differences[family, others] = rest
        return rest


def _levels(chain: _Chain) -> list[int]:
    levels = []
    while chain:
        level, chain = chain
        levels.append(level)
    return levels[::-1]
