"""An audit judges one row for each statement that the expert made.

A CPT repeats a statement wherever a rule ignores some parents. A strike forces a delay high in a
third of `qc_delay`'s rows, and one printed row covers a band of efficiency bins. Such copies are
judged together, but only while they are still copies: a row that a user has edited stands alone.
"""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from quaysim.base.arrays import Floats, Ints, Mask
from quaysim.bn.expert import BANDS, FORCING
from quaysim.bn.network import Network, combinations
from quaysim.bn.terminal_names import is_terminal
from quaysim.calibration.observations import MISSING, Observations
from quaysim.terminal.nodes import DELAYS, STATES

_Statement = tuple[tuple[str, str], ...]


@dataclass(frozen=True, eq=False)
class AuditedRows:
    """These are the rows of one node's CPT that the audit judges."""

    node: str
    parents: tuple[str, ...]
    given: list[dict[str, str]]
    assumed: Floats
    audited_row: Ints  # This says to which audited row each row of the full CPT belongs.

    def __len__(self) -> int:
        return len(self.given)

    def row_of_each(self, observed: Observations) -> Ints:
        """Return each window's row, or `MISSING`. A forced rule needs only its forcing parent."""
        index = observed.index(self.parents)
        row = np.where(index == MISSING, MISSING, self.audited_row[index])
        for number, given in enumerate(self.given):
            if len(given) < len(self.parents):
                row[(row == MISSING) & observed.agrees(given)] = number
        return row

    def pool(self, by_cpt_row: Floats) -> Floats:
        """Sum the rows of the full CPT into the audited ones, along the first axis."""
        pooled = self._membership @ by_cpt_row.reshape(len(by_cpt_row), -1)
        return np.asarray(pooled).reshape(len(self), *by_cpt_row.shape[1:])

    @cached_property
    def _membership(self) -> sparse.csr_array:
        cpt_rows = np.arange(len(self.audited_row))
        return sparse.csr_array((np.ones(len(cpt_rows)), (self.audited_row, cpt_rows)))


def audited_nodes(network: Network, factors: Collection[str] = ()) -> list[str]:
    """Return every node except the terminal's inputs, rules and availabilities.

    The first two are not assumptions about delay, and the network's availability is a long-run
    expectation, which differs by definition from what happens in one window.
    """
    exempt = {*STATES, *factors} - {*DELAYS} if is_terminal(network) else set()
    return [node for node in network.states if node not in exempt]


def different_by_definition(network: Network, observed: Observations) -> dict[str, Mask]:
    """Return, by node, the windows in which it differs from the network by definition alone.

    The thesis calls loaded vehicles fully delayed in a strike. A window then has no loaded vehicle
    to delay, and so measures none. Records in which a strike did delay them are judged as usual.
    """
    node, strike_state = "ht_delay_loaded", FORCING["strike"]
    table = network.tables.get(node)
    if not table or "strike" not in table.parents or strike_state not in network.states["strike"]:
        return {}
    state_index = network.states["strike"].index(strike_state)
    rows = table.values.take(state_index, axis=table.parents.index("strike"))
    strikes = observed.agrees({"strike": strike_state}) & (observed.index([node]) != MISSING)
    never_delayed = strikes.any() and not observed.index([node])[strikes].any()
    return {node: strikes} if never_delayed and (np.asarray(rows)[..., -1] == 1).all() else {}


def rows_of(network: Network, node: str) -> AuditedRows:
    """Return a node's audited rows, in which the copies of one statement are merged."""
    table = network.tables[node]
    conditions = list(combinations(network.states, table.parents))
    statements: dict[_Statement, list[int]] = defaultdict(list)
    for index, given in enumerate(conditions):
        statements[_statement(given) if node in DELAYS else tuple(given.items())].append(index)

    rows: list[tuple[dict[str, str], list[int]]] = []
    for statement, copies in statements.items():
        if np.allclose(table.rows[copies], table.rows[copies[0]], rtol=0, atol=1e-9):
            rows.append((dict(statement), copies))
        else:
            rows += [(conditions[index], [index]) for index in copies]
    rows.sort(key=lambda row: len(row[0]) < len(table.parents))  # Forced rules come last.
    audited_row = np.zeros(len(conditions), dtype=np.int64)
    for index, (_, copies) in enumerate(rows):
        audited_row[copies] = index
    assumed = table.rows[[copies[0] for _, copies in rows]]
    return AuditedRows(node, table.parents, [given for given, _ in rows], assumed, audited_row)


def _statement(given: dict[str, str]) -> _Statement:
    """Return the part of a row's conditions on which the expert's statement depends."""
    for rule in FORCING.items():
        if rule in given.items():
            return (rule,)
    return tuple(
        (parent, BANDS.get(state, state) if parent == "qc_efficiency" else state)
        for parent, state in given.items()
    )
