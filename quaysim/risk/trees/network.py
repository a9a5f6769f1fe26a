"""A fault tree becomes a Bayesian network, with a root for each event and a 0/1 CPT for each gate."""

import itertools
from collections.abc import Callable, Sequence

import numpy as np

from quaysim.base.errors import InputError, quoted
from quaysim.bn.network import Network, Table
from quaysim.risk.trees.tree import NEGATIONS, FaultTree, Gate, fresh_name

NO_YES = ("no", "yes")
#: A gate with more inputs is split, since its CPT doubles with each.
MAX_PARENTS = 4
MAX_ENTRIES = 5_000_000


def tree_network(tree: FaultTree) -> Network:
    """Return the network, in which every event and gate keeps its name and is `no` or `yes`."""
    builder = _NetworkBuilder(tree.names)
    for name, p in {**tree.events, **tree.houses}.items():
        builder.states[name] = NO_YES
        builder.tables[name] = Table(name, (), np.array([1 - p, p], dtype=float))
    for name, gate in tree.gates.items():
        if gate.kind == "at_least" and len(gate.inputs) > MAX_PARENTS:
            builder.add_vote(name, gate)
        else:
            builder.add_gate(name, gate)
    return Network(builder.states, builder.tables)


class _NetworkBuilder:
    def __init__(self, taken: set[str]) -> None:
        self.states: dict[str, tuple[str, ...]] = {}
        self.tables: dict[str, Table] = {}
        self.taken = taken
        self.entries = 0

    def add_gate(self, name: str, gate: Gate) -> str:
        """Add a gate. AND, OR and XOR are associative, so a wide one becomes a tree of narrow ones.

        NAND and NOR negate only once, at the top.
        """
        inputs, numbers, kind = gate.inputs, itertools.count(1), NEGATIONS.get(gate.kind, gate.kind)
        while len(inputs) > MAX_PARENTS:
            parts = [inputs[i : i + MAX_PARENTS] for i in range(0, len(inputs), MAX_PARENTS)]
            inputs = tuple(
                self.add_gate(self.helper_name(name, "part", next(numbers)), Gate(kind, part))
                if len(part) > 1
                else part[0]
                for part in parts
            )
        needed = {"and": len(inputs), "or": 1}.get(kind, gate.k)

        def occurs(count: int) -> bool:
            holds = count % 2 == 1 if kind == "xor" else count >= needed
            return not holds if gate.kind in NEGATIONS else holds

        return self.add(name, NO_YES, inputs, occurs)

    def add_vote(self, name: str, gate: Gate) -> None:
        """Add a wide k-out-of-n gate, as a chain of nodes that count its inputs up to k."""
        counter = gate.inputs[0]
        for seen, member in enumerate(gate.inputs[1:-1], 2):
            counts = tuple(f"count_{count}" for count in range(min(seen, gate.k) + 1))
            node = self.helper_name(name, "count", seen)
            counter = self.add(node, counts, (counter, member), lambda count: min(count, gate.k))
        self.add(name, NO_YES, (counter, gate.inputs[-1]), lambda count: count >= gate.k)

    def helper_name(self, gate: str, role: str, number: int) -> str:
        return fresh_name(f"{gate}_{role}_{number}", self.taken)

    def add(
        self, name: str, states: tuple[str, ...], parents: Sequence[str], rule: Callable[[int], int]
    ) -> str:
        """Add a node whose state follows from the sum of its parents' states, each as an index."""
        sums = np.indices([len(self.states[parent]) for parent in parents]).sum(axis=0)
        self.entries += sums.size * len(states)
        if self.entries > MAX_ENTRIES:
            raise InputError(
                f"at {quoted(name)}, the network is beyond the limit of {MAX_ENTRIES:,} entries"
            )
        chosen = np.array([rule(total) for total in range(sums.max() + 1)], dtype=int)
        self.states[name] = states
        self.tables[name] = Table(name, tuple(parents), np.eye(len(states))[chosen[sums]])
        return name
