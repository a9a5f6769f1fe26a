"""A two-slice network repeats one slice through time, and inference passes along the slices.

This is the interface algorithm (Murphy 2002): all that the past says of the future is the joint
distribution of the nodes that the next slice depends on. That is kept as independent parts, so a
slice costs little unless missing observations have tied many nodes together.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

import numpy as np

from quaysim.base.arrays import Floats
from quaysim.base.errors import InputError
from quaysim.bn.elimination import Elimination, Potential
from quaysim.bn.network import Network, Table
from quaysim.terminal.nodes import describe

#: A belief is the distribution of the carried nodes as a slice begins, in independent parts.
Belief = tuple[Potential, ...]

#: Looking ahead, this extra axis has the states of the node that is foretold.
_OUTCOME = "(outcome)"


@dataclass(frozen=True, eq=False)
class Slice:
    """This is what is known of one slice: the states that were seen, and CPTs that hold in it alone.

    A carried node can be given a table without parents, which cuts it off from the slice before.
    """

    given: Mapping[str, str] = field(default_factory=dict)
    tables: Sequence[Table] = ()


def in_slice(node: str, number: int) -> str:
    """Return a node's name in an unrolled network. pyAgrum takes the last digits for its slice."""
    return f"{node}_{number}"


@dataclass(frozen=True, eq=False)
class TwoSliceNetwork:
    """The carried nodes are roots of the `first` slice, and later have a parent in the slice before.

    `transitions` has the CPT of each carried node given that one parent. No two share a parent.
    """

    first: Network
    transitions: Mapping[str, Table]

    @classmethod
    def from_unrolled(cls, network: Network) -> Self:
        """Return the network whose first two slices these are, or raise an `InputError`."""
        names = {node: node.removesuffix("_0") for node in network.states if node.endswith("_0")}
        names |= {in_slice(node, 1): node for node in names.values()}
        if names.keys() != network.states.keys():
            odd = min(names.keys() ^ network.states.keys())
            raise InputError(f"{odd}: expected each node twice, with the endings _0 and _1")
        first, transitions = {}, {}
        for name, table in network.tables.items():
            plain = Table(names[name], tuple(names[p] for p in table.parents), table.values)
            if name.endswith("_0"):
                first[plain.node] = plain
            elif any(parent.endswith("_0") for parent in table.parents):
                transitions[plain.node] = plain
        states = {node: network.states[in_slice(node, 0)] for node in first}
        found = cls(Network(states, first), transitions)
        for name, table in found.unrolled([Slice()] * 2).tables.items():
            stored, node = network.tables[name], names[name]
            carried_well = node not in transitions or len(table.parents) == name.endswith("_1")
            same = stored.parents == table.parents and network.states[name] == states[node]
            if not (carried_well and same and np.allclose(stored.values, table.values)):
                raise InputError(
                    f"table {name}: expected the same in both slices, or else a root that later has "
                    "one parent, in the slice before"
                )
        if len(found._carried_from) < len(transitions):
            raise InputError("found a node with two children in the next slice, expected one")
        return found

    def unrolled(self, slices: Sequence[Slice]) -> Network:
        """Return an ordinary network with each of these slices, and their own tables in place."""
        states, tables = {}, {}
        for number, known in enumerate(slices):
            replaced = {table.node: table for table in known.tables}
            for node, table in self.first.tables.items():
                carried = number > 0 and node in self.transitions and node not in replaced
                table = self.transitions[node] if carried else replaced.get(node, table)
                parents = tuple(in_slice(parent, number - carried) for parent in table.parents)
                name = in_slice(node, number)
                states[name] = self.first.states[node]
                tables[name] = Table(name, parents, table.values)
        return Network(states, tables)

    @property
    def prior(self) -> Belief:
        """This is the belief before anything has been seen."""
        return tuple(
            Potential((node,), self.first.tables[node].values) for node in self.transitions
        )

    def advance(self, belief: Belief, known: Slice) -> Belief:
        """Return the belief as the next slice begins, given what is known of this one."""
        parts = self._parts(belief, known, list(self._carried_from))
        return tuple(self._stepped(part, forwards=True) for part in parts)

    def beliefs(self, slices: Iterable[Slice], belief: Belief | None = None) -> Iterator[Belief]:
        """Yield the belief as each slice begins, and then the one after the last. This is filtering."""
        belief = self.prior if belief is None else belief
        yield belief
        for known in slices:
            belief = self.advance(belief, known)
            yield belief

    def posteriors(self, belief: Belief, known: Slice, nodes: Sequence[str]) -> dict[str, Floats]:
        """Return the distribution of some nodes of a slice, given it and the slices before."""
        return self._posteriors(belief, known, nodes, ())

    def smoothed(
        self, slices: Sequence[Slice], nodes: Sequence[str], belief: Belief | None = None
    ) -> list[dict[str, Floats]]:
        """Return the distribution of some nodes in each slice, given all the slices, later ones too."""
        beliefs = list(self.beliefs(slices[:-1], belief))
        found, later = [], list[Potential]()
        for before, known in zip(reversed(beliefs), reversed(slices), strict=False):
            found.append(self._posteriors(before, known, nodes, later))
            parts = self._parts((), known, self._still_carried(known), later)
            later = [self._stepped(part, forwards=False) for part in parts]
        return found[::-1]

    def look_ahead(self, known: Slice, target: str | Potential) -> Potential:
        """Return the chances of an outcome for each combination of the carried nodes of a slice.

        The `target` is a node of this slice, or what this method returned for the next slice. With
        `foretold`, one such table serves for the forecasts from any number of beliefs. The slice may
        have tables of its own, and no evidence.
        """
        if isinstance(target, str):
            outcome = Potential((target, _OUTCOME), np.eye(len(self.first.states[target])))
        else:
            outcome = self._stepped(target, forwards=False)
        count = outcome.values.shape[outcome.nodes.index(_OUTCOME)]
        network = self._slice_network(known)
        network = Network(
            {**network.states, _OUTCOME: tuple(map(str, range(count)))},
            {**network.tables, _OUTCOME: Table(_OUTCOME, (), np.ones(count))},
        )
        kept = [*self._still_carried(known), _OUTCOME]
        values = Elimination(network, {}, kept, likelihoods=[outcome]).joint.values
        return Potential(tuple(kept), np.ascontiguousarray(values / values.sum(-1, keepdims=True)))

    @staticmethod
    def foretold(belief: Belief, ahead: Potential) -> Floats:
        """Return the chances of the outcome of `look_ahead`, from a belief as its first slice begins."""
        nodes, values = ahead.nodes, ahead.values
        parts = [part for part in belief if set(part.nodes) & set(nodes)]
        for part in sorted(
            parts, key=lambda part: min(map([*nodes, *part.nodes].index, part.nodes))
        ):
            shared = [node for node in nodes if node in part.nodes]
            axes = [nodes.index(node) for node in shared]
            values = np.tensordot(part.over(shared), values, (range(len(shared)), axes))
            nodes = tuple(node for node in nodes if node not in shared)
        return values

    @cached_property
    def _carried_from(self) -> dict[str, str]:
        """This maps each node that the next slice depends on to its child there."""
        return {table.parents[0]: node for node, table in self.transitions.items()}

    @cached_property
    def _without_priors(self) -> Network:
        """In this slice the carried nodes have no distribution, so that a belief can give them one."""
        sizes = {node: len(self.first.states[node]) for node in self.transitions}
        return self.first.replace(*(Table(node, (), np.ones(size)) for node, size in sizes.items()))

    def _slice_network(self, known: Slice) -> Network:
        return self._without_priors.replace(*known.tables)

    def _still_carried(self, known: Slice) -> list[str]:
        replaced = {table.node for table in known.tables}
        return [node for node in self.transitions if node not in replaced]

    def _eliminate(
        self,
        belief: Belief,
        known: Slice,
        kept: Sequence[str] = (),
        wanted: Sequence[str] = (),
        later: Sequence[Potential] = (),
    ) -> Elimination:
        carried, factors = self._still_carried(known), list(later)
        for part in belief:
            if nodes := tuple(node for node in part.nodes if node in carried):
                factors.append(part if nodes == part.nodes else Potential(nodes, part.over(nodes)))
        elimination = Elimination(self._slice_network(known), known.given, kept, wanted, factors)
        if not elimination.possible:
            raise InputError(f"the evidence {describe(known.given)} is impossible in this network")
        return elimination

    def _posteriors(
        self, belief: Belief, known: Slice, nodes: Sequence[str], later: Sequence[Potential]
    ) -> dict[str, Floats]:
        found = self._eliminate(belief, known, wanted=nodes, later=later).posteriors()
        return {
            node: found[node] if node in found else self._certain(node, known) for node in nodes
        }

    def _parts(
        self, belief: Belief, known: Slice, nodes: Sequence[str], later: Sequence[Potential] = ()
    ) -> list[Potential]:
        """Return the joint distribution of some nodes in parts. Without a belief, it is a likelihood."""
        seen = [node for node in nodes if known.given.get(node) in self.first.states[node]]
        hidden = [node for node in nodes if node not in seen]
        parts = self._eliminate(belief, known, kept=hidden, later=later).independent_parts
        return [*parts, *(Potential((node,), self._certain(node, known)) for node in seen)]

    def _certain(self, node: str, known: Slice) -> Floats:
        return np.asarray(np.array(self.first.states[node]) == known.given[node], dtype=float)

    def _stepped(self, part: Potential, forwards: bool) -> Potential:
        """Take a distribution on to the next slice, or a likelihood back to the one before."""
        nodes, values = [], part.values
        for node in part.nodes:  # Each product moves the first axis to the end.
            if node == _OUTCOME:
                nodes.append(node)
                values = np.moveaxis(values, 0, -1)
                continue
            table = self.transitions[self._carried_from[node] if forwards else node]
            nodes.append(table.node if forwards else table.parents[0])
            values = np.tensordot(values, table.values, (0, 0 if forwards else 1))
        return Potential(tuple(nodes), values)
