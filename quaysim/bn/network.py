"""A discrete Bayesian network has a conditional probability table (CPT) for each named node."""

import graphlib
import itertools
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from quaysim.base.arrays import Floats
from quaysim.base.errors import InputError, listing, notify
from quaysim.terminal.nodes import describe

if TYPE_CHECKING:
    import networkx as nx

#: This is a pgmpy ``DiscreteBayesianNetwork``. pgmpy has no types, and takes seconds to import.
PgmpyModel: TypeAlias = Any

States = Mapping[str, tuple[str, ...]]

#: Files hold rounded numbers. A row this close to 1 is scaled; any other is a mistake.
SUM_TOLERANCE = 0.002


@dataclass(frozen=True, eq=False)
class Table:
    """This is a node's CPT. `values` has an axis for each parent, in order, then one for the node."""

    node: str
    parents: tuple[str, ...]
    values: Floats

    @property
    def rows(self) -> Floats:
        """There is a row for each combination of the parents' states, the last parent varying fastest."""
        return self.values.reshape(-1, self.values.shape[-1])


def combinations(states: States, nodes: Sequence[str]) -> Iterator[dict[str, str]]:
    """Yield every combination of the nodes' states, in the order of `Table.rows`."""
    for combination in itertools.product(*(states[node] for node in nodes)):
        yield dict(zip(nodes, combination, strict=True))


def tabulate(
    states: States, node: str, parents: Sequence[str], row: Callable[[dict[str, str]], ArrayLike]
) -> Table:
    """Build a CPT from a function of the parents' states by name, so that no row can be misplaced."""
    values = np.array([row(given) for given in combinations(states, parents)], dtype=float)
    return Table(node, tuple(parents), values.reshape([len(states[n]) for n in (*parents, node)]))


@dataclass(frozen=True, eq=False)
class Network:
    """A network holds each node's states and CPT. It is never changed in place."""

    states: States
    tables: Mapping[str, Table]

    @classmethod
    def checked(cls, states: States, tables: Iterable[Table]) -> Self:
        """Build a network from users' CPTs, or raise an `InputError` that names the faulty row or cycle."""
        by_node: dict[str, Table] = {}
        for table in tables:
            if by_node.setdefault(table.node, table) is not table:
                raise InputError(f"node {table.node!r} has two tables")
        if not states:
            raise InputError("the network has no nodes")
        for node, names in states.items():
            if node not in by_node:
                raise InputError(f"node {node!r} has no table")
            if len(set(names)) < len(names) or not names:
                raise InputError(f"node {node!r} has states {list(names)}, expected distinct names")
        network = cls(states, {node: _normalised(states, by_node[node]) for node in states})
        try:
            graphlib.TopologicalSorter({n: t.parents for n, t in by_node.items()}).prepare()
        except graphlib.CycleError as error:
            raise InputError(f"the network has a cycle: {' -> '.join(error.args[1])}") from None
        return network

    @classmethod
    def from_pgmpy(cls, model: PgmpyModel) -> Self:
        """Convert and check a pgmpy model. States are matched by name, whatever their order."""
        states: dict[str, tuple[str, ...]] = dict.fromkeys(map(str, model.nodes()), ())
        for cpd in model.get_cpds():
            if not hasattr(cpd, "state_names"):
                raise InputError(f"node {str(cpd.variable)!r} is not discrete")
            states[str(cpd.variable)] = tuple(map(str, cpd.state_names[cpd.variable]))
        tables = []
        for cpd in model.get_cpds():
            node, *parents = map(str, cpd.variables)
            values = np.moveaxis(np.asarray(cpd.values, dtype=float), 0, -1)
            for axis, parent in enumerate(cpd.variables[1:]):
                listed = [str(state) for state in cpd.state_names[parent]]
                if not states.get(str(parent)):
                    raise InputError(f"node {str(parent)!r} has no table")
                if sorted(listed) != sorted(states[str(parent)]):
                    raise InputError(f"the tables of {node} and {parent} name different states")
                values = values.take([listed.index(s) for s in states[str(parent)]], axis)
            tables.append(Table(node, tuple(parents), values))
        network = cls.checked(states, tables)
        drawn, used = {(str(a), str(b)) for a, b in model.edges()}, set(network.graph.edges)
        if lacking := sorted(drawn - used):
            raise InputError(
                f"the model has edges that its tables lack: {listing(map(' -> '.join, lacking))}; "
                "remove each, or give its child a table with that parent"
            )
        if added := sorted(used - drawn):
            notify(
                "the model's tables have parents that its graph lacks, and they were used: "
                f"{listing(map(' -> '.join, added))}"
            )
        return network

    def to_pgmpy(self) -> PgmpyModel:
        """Return the network as a pgmpy model, with its states in order."""
        from pgmpy.factors.discrete import TabularCPD
        from pgmpy.models import DiscreteBayesianNetwork

        model = DiscreteBayesianNetwork()
        model.add_nodes_from(self.states)
        model.add_edges_from(self.graph.edges)
        model.cpds = [
            TabularCPD(
                table.node,
                len(self.states[table.node]),
                table.rows.T,
                evidence=list(table.parents) or None,
                evidence_card=list(table.values.shape[:-1]) or None,
                state_names={n: list(self.states[n]) for n in (table.node, *table.parents)},
            )
            for table in self.tables.values()
        ]
        return model

    @cached_property
    def graph(self) -> "nx.DiGraph":
        """This graph has an edge from each parent to its child."""
        import networkx as nx  # It takes longer to load than a query takes.

        graph = nx.DiGraph()
        graph.add_nodes_from(self.states)
        graph.add_edges_from((p, node) for node, t in self.tables.items() for p in t.parents)
        return graph

    @property
    def order(self) -> list[str]:
        """These are the nodes in topological order: each comes after its parents."""
        import networkx as nx

        return list(nx.topological_sort(self.graph))

    @property
    def roots(self) -> list[str]:
        """These are the nodes that have no parents."""
        return [node for node, table in self.tables.items() if not table.parents]

    def labelled_rows(self, node: str) -> Iterator[tuple[dict[str, str], Floats]]:
        """Yield each row of a node's CPT, after the states of the parents to which it applies."""
        table = self.tables[node]
        return zip(combinations(self.states, table.parents), table.rows, strict=True)

    def replace(self, *tables: Table) -> Self:
        """Return the same network with these CPTs in place of those of their nodes."""
        return type(self)(self.states, {**self.tables, **{table.node: table for table in tables}})

    def renamed(self, names: Mapping[str, str], states: States) -> Self:
        """Return the network with a new name and new state names for each node, by its old name."""
        tables = [
            Table(names[node], tuple(names[parent] for parent in table.parents), table.values)
            for node, table in self.tables.items()
        ]
        return type(self)({names[n]: states[n] for n in self.states}, {t.node: t for t in tables})


def _normalised(states: States, table: Table) -> Table:
    """Scale each row to sum to exactly 1, and refuse a row that is far from doing so."""
    rows = table.rows
    sums = np.where((rows >= 0) & (rows <= 2), rows, np.nan).sum(axis=1)
    good = np.abs(sums - 1) <= SUM_TOLERANCE
    if not good.all():
        first_bad = int(np.argmin(good))
        given = describe(
            next(itertools.islice(combinations(states, table.parents), first_bad, None))
        )
        raise InputError(
            f"table {table.node}{f', row {given}' if given else ''}: found {rows[first_bad].tolist()}, "
            "expected probabilities that sum to 1"
        )
    return Table(table.node, table.parents, table.values / table.values.sum(-1, keepdims=True))
