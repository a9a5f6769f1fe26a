"""Rejected rows are grouped into beliefs, which a reader can take in at a glance.

The rows of a belief are in one CPT, have one basis, and err in the same way: for a delay, towards
too little or too much of it, and for any other node, by giving the same state too little.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from quaysim.base.arrays import Floats
from quaysim.calibration.terms import DEFINITION, READING, READINGS, SIMULATION
from quaysim.results.meanings import stated
from quaysim.terminal.nodes import DELAYS

MOST_BELIEFS = 5
OPTIMISTIC, PESSIMISTIC = "optimistic", "pessimistic"
#: What the windows alone show comes first, and what is open to another reading last.
BASIS_ORDER = (SIMULATION, DEFINITION, READING)

_Row = Mapping[Any, Any]


@dataclass(frozen=True)
class Belief:
    """This is a group of rejected rows, whose distributions are averaged by their shares of windows.

    Attributes:
        node: The node of their CPT.
        basis: What their rejections rest on.
        error: `optimistic` or `pessimistic` for a delay, and empty for any other node.
        rows: The parents' states of each row.
        when: The states that the rows have, for each parent of which they lack some.
        rows_alike: How many rows with windows meet those conditions, rejected or not.
        state: The state that best shows how the expert and the windows differ.
        expert: The expert's probability of that state.
        found: Its share in the windows.
        impact: The change in the target's probability if these rows alone are corrected.
        readings: The other readings of the thesis that lift any of the rejections.
        readings_together: Whether some rejection is lifted only by several of them at once.
    """

    node: str
    basis: str
    error: str
    rows: list[dict[str, str]]
    when: dict[str, list[str]]
    rows_alike: int
    state: str
    expert: float
    found: float
    impact: float
    readings: list[str]
    readings_together: bool


def leading_beliefs(audit: pd.DataFrame) -> list[Belief]:
    """Return the beliefs that matter most, by basis. Each basis that occurs has at least one."""
    judged: dict[str, list[_Row]] = defaultdict(list)
    groups: dict[tuple[str, str, str], list[_Row]] = defaultdict(list)
    for row in audit[audit["windows"] > 0].sort_index().to_dict("records"):
        judged[row["node"]].append(row)
        if row["verdict"] == "rejected":
            groups[row["node"], row["basis"], _error(row)].append(row)
    ranked = sorted(groups.values(), key=_importance, reverse=True)
    first_of_basis = {rows[0]["basis"]: rows for rows in reversed(ranked)}
    ranked.sort(key=lambda rows: rows is not first_of_basis[rows[0]["basis"]])
    chosen = sorted(ranked[:MOST_BELIEFS], key=lambda rows: BASIS_ORDER.index(rows[0]["basis"]))
    return [_belief(rows, judged[rows[0]["node"]]) for rows in chosen]


def _error(row: _Row) -> str:
    """Return the way in which a delay's row errs, or the state that another row underrates most."""
    gaps = {state: row["observed"][state] - p for state, p in row["assumed"].items()}
    if row["node"] not in DELAYS:
        return str(max(gaps, key=gaps.__getitem__))
    shift = sum(level * gap for level, gap in enumerate(gaps.values()))
    return OPTIMISTIC if shift > 0 else PESSIMISTIC


def _importance(rows: Sequence[_Row]) -> tuple[float, float]:
    """Return the rows' impact and, to rank those that have none, the share of windows they misplace."""
    impact = round(sum(abs(row["impact"]) for row in rows), 9)
    return impact, sum(row["share"] * row["tv"] for row in rows)


def _belief(rows: Sequence[_Row], judged: Sequence[_Row]) -> Belief:
    node, states = rows[0]["node"], list(rows[0]["assumed"])
    weights = [row["share"] for row in rows]
    expert, found = (
        np.average([list(row[name].values()) for row in rows], axis=0, weights=weights)
        for name in ("assumed", "observed")
    )
    gaps, error = found - expert, _error(rows[0]) if node in DELAYS else ""
    index = _telling_state(gaps) if error else int(gaps.argmax())
    when = _conditions(rows, judged)
    return Belief(
        node=node,
        basis=rows[0]["basis"],
        error=error,
        rows=[row["parents"] for row in rows],
        when=when,
        rows_alike=sum(all(r["parents"].get(p) in when[p] for p in when) for r in judged),
        state=states[index],
        expert=float(expert[index]),
        found=float(found[index]),
        impact=float(sum(row["impact"] for row in rows)),
        readings=[name for name in READINGS if any(name in row["readings"] for row in rows)],
        readings_together=any(row["readings_together"] for row in rows),
    )


def _telling_state(gaps: Floats) -> int:
    """Return the best or the worst state of a delay, unless another has over twice its gap."""
    sizes = np.abs(gaps).round(9)
    end = 0 if sizes[0] > sizes[-1] else len(sizes) - 1
    return end if 2 * sizes[end] >= sizes.max() else int(sizes.argmax())


def _conditions(rows: Sequence[_Row], judged: Sequence[_Row]) -> dict[str, list[str]]:
    """Return the rows' states of each parent that they all have, unless that is every state judged."""
    conditions, given = {}, [stated(row["parents"]) for row in rows]
    for parent in (parent for parent in given[0] if all(parent in other for other in given)):
        every = dict.fromkeys(row["parents"][parent] for row in judged if parent in row["parents"])
        states = [state for state in every if any(row[parent] == state for row in given)]
        if len(states) < len(every) or len(rows) == 1:
            conditions[parent] = states
    return conditions
