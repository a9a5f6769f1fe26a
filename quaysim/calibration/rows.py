"""The rows that an audit judges: one for each statement that the expert made.

A table repeats a statement wherever a rule ignores some parents. A strike forces a delay high in a
third of `qc_delay`'s rows, and one printed row covers a band of efficiency bins. Such copies are
judged together, but only while they are still copies: a row that a user has edited stands alone.
"""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from quaysim.base.arrays import Floats, Ints, Mask
from quaysim.bn.expert import BANDS, FORCING
from quaysim.bn.network import Network, combinations
from quaysim.bn.terminal_names import is_terminal
from quaysim.calibration.observations import MISSING, Observations
from quaysim.terminal.nodes import DELAYS, STATES

_Key = tuple[tuple[str, str], ...]


@dataclass(frozen=True, eq=False)
class Rows:
    """One node's audited rows."""

    node: str
    parents: tuple[str, ...]
    given: list[dict[str, str]]
    assumed: Floats
    owner: Ints  # for each row of the full table, the audited row that it belongs to

    def __len__(self) -> int:
        return len(self.given)

    def of(self, observations: Observations) -> Ints:
        """Each window's row, or `MISSING`. A forced rule needs only the parent that forces it."""
        index = observations.index(self.parents)
        row = np.where(index == MISSING, MISSING, self.owner[index])
        for at, given in enumerate(self.given):
            if len(given) < len(self.parents):
                row[(row == MISSING) & observations.agrees(given)] = at
        return row

    def pool(self, by_table_row: Floats) -> Floats:
        """Sum the full table's rows into the audited ones, along the first axis."""
        pooled = np.zeros((len(self), *by_table_row.shape[1:]))
        np.add.at(pooled, self.owner, by_table_row)
        return pooled


def audited_nodes(network: Network, factors: Collection[str] = ()) -> list[str]:
    """Every node, except the terminal's inputs, rules and availabilities.

    The first two are not guesses about delay, and the network's availability is a long-run
    expectation, which differs by definition from what happens in one window.
    """
    exempt = {*STATES, *factors} - {*DELAYS} if is_terminal(network) else set()
    return [node for node in network.states if node not in exempt]


def undefined(network: Network, seen: Observations) -> dict[str, Mask]:
    """For a node, the windows in which it differs from the network by definition alone.

    The thesis calls loaded vehicles fully delayed in a strike. A window then has no loaded vehicle
    to delay, and so measures none. Records in which a strike did delay them are judged as usual.
    """
    node, striking = "ht_delay_loaded", FORCING["strike"]
    table = network.tables.get(node)
    if not table or "strike" not in table.parents or striking not in network.states["strike"]:
        return {}
    rows = table.values.take(
        network.states["strike"].index(striking), table.parents.index("strike")
    )
    strikes = seen.agrees({"strike": striking}) & (seen.index([node]) != MISSING)
    never_delayed = strikes.any() and not seen.index([node])[strikes].any()
    return {node: strikes} if never_delayed and (np.asarray(rows)[..., -1] == 1).all() else {}


def rows_of(network: Network, node: str) -> Rows:
    table = network.tables[node]
    full = list(combinations(network.states, table.parents))
    statements: dict[_Key, list[int]] = defaultdict(list)
    for at, given in enumerate(full):
        statements[_statement(given) if node in DELAYS else tuple(given.items())].append(at)

    rows: list[tuple[dict[str, str], list[int]]] = []
    for statement, copies in statements.items():
        if np.allclose(table.rows[copies], table.rows[copies[0]], rtol=0, atol=1e-9):
            rows.append((dict(statement), copies))
        else:
            rows += [(full[at], [at]) for at in copies]
    rows.sort(key=lambda row: len(row[0]) < len(table.parents))  # forced rules come last
    owner = np.zeros(len(full), dtype=np.int64)
    for at, (_, copies) in enumerate(rows):
        owner[copies] = at
    assumed = table.rows[[copies[0] for _, copies in rows]]
    return Rows(node, table.parents, [given for given, _ in rows], assumed, owner)


def _statement(given: dict[str, str]) -> _Key:
    for rule in FORCING.items():
        if rule in given.items():
            return (rule,)
    return tuple(
        (parent, BANDS.get(state, state) if parent == "qc_efficiency" else state)
        for parent, state in given.items()
    )
