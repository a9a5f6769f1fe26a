"""Variable elimination, with a backward pass that gives every node's posterior at once.

pgmpy's solver eliminates afresh for each node, so its time grows with the square of the network
(17 s for a chain of 300 nodes), it cannot tell impossible evidence, and it takes seconds to import.
This is the same method (Dechter 1999), and the tests hold it to pgmpy's and pyAgrum's answers.
"""

import functools
import math
import string
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from quaysim.base.arrays import Floats
from quaysim.base.errors import InputError
from quaysim.bn.network import Network
from quaysim.bn.ordering import MAX_ENTRIES, order_of

_SMALLEST = np.finfo(float).tiny


class Factor(NamedTuple):
    nodes: tuple[str, ...]
    values: Floats

    def over(self, nodes: Sequence[str]) -> Floats:
        """The values with an axis for each of `nodes`: others summed out, absent ones of length 1."""
        own = [node for node in self.nodes if node in nodes]
        summed = self.values
        if len(own) < len(self.nodes):  # many times as quick as `sum` over inner axes
            letter = dict(zip(self.nodes, string.ascii_letters, strict=False))
            left = "".join(letter[node] for node in own)
            summed = np.einsum(f"{''.join(letter.values())}->{left}", summed)
        ordered = summed.transpose([own.index(node) for node in nodes if node in own])
        return ordered[tuple(slice(None) if node in own else None for node in nodes)]


class _Step(NamedTuple):
    """The elimination of one node. The product of its bucket is never formed: only two halves are."""

    halves: tuple[Factor, Factor]
    message: Factor
    receiver: int  # the step whose bucket the message went to


def _halves(bucket: Sequence[Factor]) -> list[list[Factor]]:
    """From the largest down, each factor joins the half whose product is then the smaller."""
    halves: list[list[Factor]] = [[], []]
    shapes: list[dict[str, int]] = [{}, {}]
    for factor in sorted(bucket, key=lambda factor: -factor.values.size):
        grown = [own | dict(zip(factor.nodes, factor.values.shape, strict=True)) for own in shapes]
        at = math.prod(grown[1].values()) <= math.prod(grown[0].values())
        halves[at].append(factor)
        shapes[at] = grown[at]
    return halves


def _product(factors: Sequence[Factor], first: Sequence[str]) -> tuple[Factor, float]:
    """The product, scaled as it grows so that much evidence cannot underflow, and the scale's log."""
    nodes = tuple(dict.fromkeys([*first, *(node for own in factors for node in own.nodes)]))
    product, log_scale = np.ones([1] * len(nodes)), 0.0
    for factor in factors:
        product = product * factor.over(nodes)
        if (largest := product.max()) < 1e-50:
            product /= largest or 1
            log_scale += math.log(largest) if largest else -math.inf
    return Factor(nodes, product), log_scale


def _contracted(a: Factor, b: Factor, nodes: Sequence[str]) -> Floats:
    """Their product, summed over all but `nodes`. Large ones are multiplied as matrices."""
    axis = {node: at for at, node in enumerate(dict.fromkeys([*a.nodes, *b.nodes]))}
    of_a, of_b, left = ([axis[node] for node in own] for own in (a.nodes, b.nodes, nodes))
    large = a.values.size + b.values.size > 2000
    operands: list[Any] = [a.values, of_a, b.values, of_b, left]
    return np.asarray(np.einsum(*operands, optimize=large))


class Elimination:
    """Sums out everything but `kept`, among the `wanted` nodes, the evidence and their ancestors."""

    def __init__(
        self,
        network: Network,
        given: Mapping[str, str],
        kept: Sequence[str] = (),
        wanted: Sequence[str] = (),
    ) -> None:
        factors = list(_factors(network, given, [*kept, *wanted, *given]))
        order, entries = order_of(network, [factor.nodes for factor in factors], kept)
        if entries > MAX_ENTRIES:
            raise InputError(
                f"the network is too densely connected for exact inference: at {order[-1]}, its "
                f"tables would pass the limit of {MAX_ENTRIES:,} numbers; a query of fewer nodes, "
                "named with --node, may still be answered"
            )
        rank = self._rank = {node: at for at, node in enumerate(order)}
        buckets: list[list[Factor]] = [[] for _ in range(len(order) + 1)]

        def file(factor: Factor) -> int:
            at = min((rank[node] for node in factor.nodes if node in rank), default=len(order))
            buckets[at].append(factor)
            return at

        for factor in factors:
            file(factor)
        log_scale = 0.0
        self._steps: list[_Step] = []
        self._wanted = {node: rank[node] for node in wanted if node in rank}
        for node, bucket in zip(order, buckets, strict=False):
            (a, a_scale), (b, b_scale) = (_product(half, [node]) for half in _halves(bucket))
            rest = tuple(n for n in dict.fromkeys([*b.nodes, *a.nodes]) if n != node)
            message = _contracted(a, b, rest)
            top = float(message.max()) or 1.0
            log_scale += a_scale + b_scale + math.log(top)
            receiver = file(Factor(rest, message / top))
            self._steps.append(_Step((a, b), Factor(rest, message), receiver))

        (_, product), scale = _product(buckets[-1], kept)
        total = float(product.sum())
        self.possible = total > 0
        self.evidence_probability = total * math.exp(log_scale + scale)
        self.joint = Factor(tuple(kept), product / (total or 1))

    def posteriors(self) -> dict[str, Floats]:
        """The distribution of each wanted node that is neither given nor kept."""
        found = self._joints([(at, (node,)) for node, at in self._wanted.items()])
        return dict(zip(self._wanted, found, strict=True))

    def family(self, nodes: Sequence[str]) -> Floats:
        """The joint distribution of the nodes of one table, none of them given or kept."""
        return self._joints([(min(map(self._rank.__getitem__, nodes)), nodes)])[0]

    def _joints(self, asked: Sequence[tuple[int, Sequence[str]]]) -> list[Floats]:
        """For each step, the distribution of some nodes of one of its halves.

        The backward pass visits only the steps on the way to these.
        """
        last, way = len(self._steps), set()
        for at, _ in asked:
            while at != last and at not in way:
                way.add(at)
                at = self._steps[at].receiver
        weights: dict[int, Factor] = {}  # by step, its message's distribution over the message

        @functools.cache
        def belief(at: int, which: int) -> Factor:
            own, other = self._steps[at].halves[which], self._steps[at].halves[1 - which]
            return Factor(own.nodes, own.values * _contracted(weights[at], other, own.nodes))

        def joint(at: int, nodes: Sequence[str]) -> Floats:
            if at == last:
                return self.joint.over(nodes)
            return belief(at, not {*nodes} <= {*self._steps[at].halves[0].nodes}).over(nodes)

        for at in sorted(way, reverse=True):
            _, (rest, message), receiver = self._steps[at]
            weights[at] = Factor(rest, joint(receiver, rest) / np.maximum(message, _SMALLEST))
        return [joint(*own) for own in asked]


def _factors(network: Network, given: Mapping[str, str], needed: list[str]) -> Iterator[Factor]:
    """The tables of the needed nodes and their ancestors, cut down to the evidence."""
    seen = set()
    while needed:
        if (node := needed.pop()) not in seen:
            seen.add(node)
            table = network.tables[node]
            needed += table.parents
            family = (*table.parents, node)
            index = tuple(
                network.states[n].index(given[n]) if n in given else slice(None) for n in family
            )
            yield Factor(
                tuple(n for n in family if n not in given), np.asarray(table.values[index])
            )
