"""The order in which nodes are eliminated decides how large the intermediate factors grow."""

import functools
import heapq
import itertools
import math
import random
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import NamedTuple

from quaysim.bn.network import Network

#: The factors of one elimination may hold this many numbers together, which is 1.6 GB.
MAX_ENTRIES = 200_000_000
_MAX_AXES = 50
#: A better order than the greedy one is sought from this size, in networks of up to so many nodes.
_WORTH_A_SEARCH, _MOST_NODES = 1_500_000, 80
_SEARCH_MOVES = 3000

Family = tuple[str, ...]
#: This pairs each node with its number of states.
StateCounts = tuple[tuple[str, int], ...]


class Order(NamedTuple):
    nodes: list[str]  # If the entries are beyond the limit, this ends where they passed it.
    entries: float


def order_of(
    network: Network, families: Sequence[Family], kept: Collection[str] = (), search: bool = True
) -> Order:
    """Return a good elimination order for all but the `kept` nodes of these families.

    Without `search` it is the greedy order, however large its factors are.
    """
    sizes = {node: len(network.states[node]) for family in families for node in family}
    greedy = _greedy(tuple(sizes.items()), tuple(families), frozenset(kept))
    if not search or greedy.entries < _WORTH_A_SEARCH or len(network.states) > _MOST_NODES:
        return greedy
    whole = _searched(
        tuple((node, len(states)) for node, states in network.states.items()),
        tuple((*table.parents, node) for node, table in network.tables.items()),
    )
    nodes = [node for node in whole if node in sizes and node not in kept]
    entries = _entries(nodes, sizes, _neighbours(families))
    return Order(nodes, entries) if entries < min(greedy.entries, MAX_ENTRIES) else greedy


@functools.lru_cache(maxsize=8)
def inference_entries(network: Network) -> float:
    """Return how many numbers it takes to find every posterior, which also measures the time."""
    return order_of(network, [(*t.parents, node) for node, t in network.tables.items()]).entries


def _neighbours(families: Iterable[Family]) -> dict[str, set[str]]:
    """Return the moral graph, in which the members of each family are neighbours."""
    neighbours: dict[str, set[str]] = {}
    for family in families:
        for node in family:
            neighbours.setdefault(node, set()).update(n for n in family if n != node)
    return neighbours


@functools.lru_cache(maxsize=64)  # Scenarios often differ only in states and numbers.
def _greedy(counts: StateCounts, families: tuple[Family, ...], kept: Collection[str]) -> Order:
    """Return the min-fill order: next comes the node whose removal adds the fewest edges."""
    sizes, neighbours = dict(counts), _neighbours(families)

    def cost(node: str) -> tuple[float, float]:
        near = neighbours[node]
        if len(near) >= _MAX_AXES:
            return math.inf, math.inf
        fill = sum(b not in neighbours[a] for a, b in itertools.combinations(near, 2))
        return fill, math.prod(sizes[n] for n in (node, *near))

    costs = {node: cost(node) for node in neighbours if node not in kept}
    queue = sorted((queued_cost, node) for node, queued_cost in costs.items())
    order, entries = [], 0.0
    while queue and entries <= MAX_ENTRIES:
        queued_cost, node = heapq.heappop(queue)
        if costs.get(node) != queued_cost:  # A later entry has replaced this one.
            continue
        entries += costs.pop(node)[1]
        order.append(node)
        near = neighbours.pop(node)
        for other in near:
            neighbours[other].update(near)
            neighbours[other] -= {node, other}
        for other in filter(costs.__contains__, near):
            costs[other] = cost(other)
            heapq.heappush(queue, (costs[other], other))
    return Order(order, entries)


def _entries(
    order: Sequence[str], sizes: Mapping[str, int], neighbours: Mapping[str, set[str]]
) -> float:
    """Return how many numbers the factors hold together if nodes are eliminated in this order."""
    rank = dict.fromkeys(sizes, len(order)) | {node: step for step, node in enumerate(order)}
    inherited: dict[int, set[str]] = {}
    eliminated, entries = set(), 0.0
    for step, node in enumerate(order):
        eliminated.add(node)
        near = neighbours[node].union(inherited.get(step, ())) - eliminated
        entries += math.prod(map(sizes.__getitem__, near), start=float(sizes[node]))
        if near:  # The first of them to be eliminated inherits the others.
            inherited.setdefault(min(map(rank.__getitem__, near)), set()).update(near)
    return entries


@functools.lru_cache(maxsize=16)
def _searched(counts: StateCounts, families: tuple[Family, ...]) -> list[str]:
    """Return an order for a whole network, improved by moving one node at a time (Kjærulff 1992).

    Greedy orders can be ten times too costly where nodes differ much in their numbers of states.
    """
    sizes, neighbours, rng = dict(counts), _neighbours(families), random.Random(0)
    greedy = _greedy(counts, families, ()).nodes
    order = greedy + [node for node in sizes if node not in greedy]
    current = (_entries(order, sizes, neighbours), order)
    best = current
    for move in range(_SEARCH_MOVES):
        order = list(current[1])
        order.insert(rng.randrange(len(order)), order.pop(rng.randrange(len(order))))
        entries = _entries(order, sizes, neighbours)
        if entries <= current[0] * (1 + 0.2 * rng.random() * (1 - move / _SEARCH_MOVES)):
            current = (entries, order)
            best = min(best, current)
    return best[1]
