"""Variable elimination answers a query, and a backward pass gives every node's posterior at once.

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
from quaysim.terminal.nodes import covered

_SMALLEST = np.finfo(float).tiny


class Potential(NamedTuple):
    """A potential, or factor, is an array with an axis for each of its nodes."""

    nodes: tuple[str, ...]
    values: Floats

    def over(self, nodes: Sequence[str]) -> Floats:
        """Return the values with an axis for each of `nodes`.

        Other nodes are summed out, and a node that the factor lacks gets an axis of length 1.
        """
        shared = [node for node in self.nodes if node in nodes]
        summed = self.values
        if len(shared) < len(self.nodes):  # This is many times as quick as `sum` on inner axes.
            letter = dict(zip(self.nodes, string.ascii_letters, strict=False))
            remaining = "".join(letter[node] for node in shared)
            summed = np.einsum(f"{''.join(letter.values())}->{remaining}", summed)
        ordered = summed.transpose([shared.index(node) for node in nodes if node in shared])
        return ordered[tuple(slice(None) if node in shared else None for node in nodes)]


class _Step(NamedTuple):
    """A step eliminates one node. It multiplies two halves of the bucket, and never the whole."""

    halves: tuple[Potential, Potential]
    message: Potential
    receiver: int  # This is the step whose bucket got the message.


def _halves(bucket: Sequence[Potential]) -> list[list[Potential]]:
    """Split a bucket. From the largest down, each factor joins the half whose product is smaller."""
    halves: list[list[Potential]] = [[], []]
    shapes: list[dict[str, int]] = [{}, {}]
    for factor in sorted(bucket, key=lambda factor: -factor.values.size):
        sizes = dict(zip(factor.nodes, factor.values.shape, strict=True))
        grown = [shape | sizes for shape in shapes]
        smaller = math.prod(grown[1].values()) <= math.prod(grown[0].values())
        halves[smaller].append(factor)
        shapes[smaller] = grown[smaller]
    return halves


def _product(factors: Sequence[Potential], first: Sequence[str]) -> tuple[Potential, float]:
    """Return the product and the log of its scale. Scaling keeps much evidence from underflowing."""
    nodes = tuple(dict.fromkeys([*first, *(node for factor in factors for node in factor.nodes)]))
    product, log_scale = np.ones([1] * len(nodes)), 0.0
    for factor in factors:
        product = product * factor.over(nodes)
        if (largest := product.max()) < 1e-50:
            product /= largest or 1
            log_scale += math.log(largest) if largest else -math.inf
    return Potential(nodes, product), log_scale


def _contracted(a: Potential, b: Potential, nodes: Sequence[str]) -> Floats:
    """Return the product of two factors, summed over all but `nodes`."""
    axis = {node: index for index, node in enumerate(dict.fromkeys([*a.nodes, *b.nodes]))}
    a_axes, b_axes, kept = ([axis[node] for node in group] for group in (a.nodes, b.nodes, nodes))
    large = a.values.size + b.values.size > 2000  # Large factors are multiplied as matrices.
    operands: list[Any] = [a.values, a_axes, b.values, b_axes, kept]
    return np.asarray(np.einsum(*operands, optimize=large))


def _connected(factors: Sequence[Potential]) -> list[list[Potential]]:
    """Group factors so that no two groups share a node. Those without nodes are the first group."""
    groups: list[tuple[set[str], list[Potential]]] = []
    for factor in (factor for factor in factors if factor.nodes):
        nodes, members = set(factor.nodes), [factor]
        for group in [group for group in groups if group[0] & nodes]:
            groups = [other for other in groups if other is not group]
            nodes, members = nodes | group[0], members + group[1]
        groups.append((nodes, members))
    by_size = (sorted(members, key=lambda factor: factor.values.size) for _, members in groups)
    return [[factor for factor in factors if not factor.nodes], *by_size]


class Elimination:
    """This sums out all but `kept`, among the `wanted` nodes, the evidence and their ancestors.

    The `likelihoods` are further factors of the product, such as uncertain evidence.
    """

    def __init__(
        self,
        network: Network,
        given: Mapping[str, str],
        kept: Sequence[str] = (),
        wanted: Sequence[str] = (),
        likelihoods: Sequence[Potential] = (),
    ) -> None:
        factors = list(_factors(network, given, [*kept, *wanted, *given], likelihoods))
        families = [factor.nodes for factor in factors]
        # A search looks at the network's own graph, to which a likelihood of several nodes adds.
        search = all(len(factor.nodes) == 1 for factor in likelihoods)
        order, entries = order_of(network, families, kept, search)
        if entries > MAX_ENTRIES:
            raise InputError(
                f"the network is too densely connected for exact inference: at {order[-1]}, its "
                f"tables would pass the limit of {MAX_ENTRIES:,} numbers; a query of fewer nodes, "
                "named with --node, may still be answered"
            )
        rank = {node: step for step, node in enumerate(order)}
        self._rank = rank
        buckets: list[list[Potential]] = [[] for _ in range(len(order) + 1)]

        def add_to_bucket(factor: Potential) -> int:
            first = min((rank[node] for node in factor.nodes if node in rank), default=len(order))
            buckets[first].append(factor)
            return first

        for factor in factors:
            add_to_bucket(factor)
        log_scale = 0.0
        self._steps: list[_Step] = []
        self._wanted = {node: rank[node] for node in wanted if node in rank}
        for node, bucket in zip(order, buckets, strict=False):
            (a, a_scale), (b, b_scale) = (_product(half, [node]) for half in _halves(bucket))
            rest = tuple(n for n in dict.fromkeys([*b.nodes, *a.nodes]) if n != node)
            message = _contracted(a, b, rest)
            largest = float(message.max()) or 1.0
            log_scale += a_scale + b_scale + math.log(largest)
            receiver = add_to_bucket(Potential(rest, message / largest))
            self._steps.append(_Step((a, b), Potential(rest, message), receiver))

        self._kept = tuple(kept)
        #: The distribution of the kept nodes is the product of these, which share no node.
        self.independent_parts: list[Potential] = []
        for group in _connected(buckets[-1]):
            product, scale = _product(group, ())
            total = float(product.values.sum())
            log_scale += scale + (math.log(total) if total > 0 else -math.inf)
            if product.nodes:
                self.independent_parts.append(
                    Potential(product.nodes, product.values / (total or 1))
                )
        self.possible = log_scale > -math.inf
        self.evidence_probability = math.exp(log_scale)

    @functools.cached_property
    def joint(self) -> Potential:
        """This is the distribution of the kept nodes, or zeros if the evidence is impossible."""
        product, scale = _product(self.independent_parts, self._kept)
        return Potential(self._kept, product.values * (math.exp(scale) if self.possible else 0.0))

    def posteriors(self) -> dict[str, Floats]:
        """Return the distribution of each wanted node that is neither given nor kept."""
        joints = self._joints([(step, (node,)) for node, step in self._wanted.items()])
        return dict(zip(self._wanted, joints, strict=True))

    def family(self, nodes: Sequence[str]) -> Floats:
        """Return the joint distribution of the nodes of one CPT, none of which is given or kept."""
        return self._joints([(min(map(self._rank.__getitem__, nodes)), nodes)])[0]

    def _joints(self, asked: Sequence[tuple[int, Sequence[str]]]) -> list[Floats]:
        """Return, for each step that is asked, the distribution of some nodes of one of its halves.

        The backward pass visits only the steps on the way to these.
        """
        last, visited = len(self._steps), set()
        for step, _ in asked:
            while step != last and step not in visited:
                visited.add(step)
                step = self._steps[step].receiver
        weights: dict[int, Potential] = {}  # Each is a message's posterior over the message.

        @functools.cache
        def belief(step: int, which: int) -> Potential:
            half, other = self._steps[step].halves[which], self._steps[step].halves[1 - which]
            incoming = _contracted(weights[step], other, half.nodes)
            return Potential(half.nodes, half.values * incoming)

        def joint(step: int, nodes: Sequence[str]) -> Floats:
            if step == last:
                return self.joint.over(nodes)
            return belief(step, not {*nodes} <= {*self._steps[step].halves[0].nodes}).over(nodes)

        for step in sorted(visited, reverse=True):
            message = self._steps[step].message
            posterior = joint(self._steps[step].receiver, message.nodes)
            ratio = posterior / np.maximum(message.values, _SMALLEST)
            weights[step] = Potential(message.nodes, ratio)
        return [joint(step, nodes) for step, nodes in asked]


def _factors(
    network: Network, given: Mapping[str, str], needed: list[str], likelihoods: Sequence[Potential]
) -> Iterator[Potential]:
    """Yield the likelihoods and the CPTs of the needed nodes and ancestors, reduced to the evidence."""
    observed = {}
    for node, state in given.items():
        states = network.states[node]
        if state in states:
            observed[node] = states.index(state)
        else:  # A band of states leaves its node open, and rules out the other states.
            yield Potential((node,), np.isin(states, covered(states, state)).astype(float))

    def reduced(nodes: Sequence[str], values: Floats) -> Potential:
        values = values[tuple(observed.get(node, slice(None)) for node in nodes)]
        return Potential(tuple(node for node in nodes if node not in observed), np.asarray(values))

    for likelihood in likelihoods:
        needed += likelihood.nodes
        yield reduced(*likelihood)
    seen = set()
    while needed:
        if (node := needed.pop()) not in seen:
            seen.add(node)
            table = network.tables[node]
            needed += table.parents
            yield reduced((*table.parents, node), table.values)
