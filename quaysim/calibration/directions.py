"""These checks need no thresholds for a CPT's own node, and no tolerance.

They ask whether each parent moves the node in the direction that the expert believes, and whether
the parents are in the right order of strength. A parent's *effect* is the change in the node's
mean from the parent's first state to its last, among windows whose other parents are alike.
"""

import itertools
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from quaysim.base.arrays import Floats, Ints
from quaysim.bn.expert import BANDS
from quaysim.bn.network import Network
from quaysim.calibration.observations import MISSING, Observations
from quaysim.calibration.readings import OtherReadings, changed_by
from quaysim.calibration.rows import audited_nodes, different_by_definition, rows_of
from quaysim.calibration.tally import ratio
from quaysim.calibration.terms import BY_DEFINITION
from quaysim.terminal.nodes import DELAYS
from quaysim.terminal.study.schema import Study

#: A state is compared only if it has so many windows, and within a stratum only if it has a few.
_FEWEST_IN_STATE, _FEWEST_IN_STRATUM = 30, 5
_ROUNDING = 1e-9
_DIRECTIONS = {1: "raises", -1: "lowers", 0: "flat"}
_DIRECTION_COLUMNS = [
    *("node", "parent", "before", "after", "expert_direction", "found_direction", "verdict"),
    *("expert", "found", "found_low", "found_high", "scale", "n", "rule"),
]
_STRENGTH_COLUMNS = [
    *("node", "stronger", "weaker", "verdict", "expert_stronger", "expert_weaker"),
    *("found_stronger", "found_weaker", "difference", "difference_low", "difference_high"),
]


class Checks(NamedTuple):
    """The public `Calibration` describes these two tables."""

    directions: pd.DataFrame
    strengths: pd.DataFrame


def run_checks(
    network: Network, observed: Observations, study: Study, others: OtherReadings
) -> Checks:
    """Return both tables, each with the other readings of the thesis that change its verdicts."""
    forcing = {node: _forcing(network, node) for node in audited_nodes(network, study.factor)}

    def tables(windows: Observations) -> Checks:
        directions = _directions(network, forcing, windows, study.audit.confidence)
        return Checks(directions, _strengths(directions))

    checks = tables(observed)
    reread = {names: tables(windows) for names, windows in others.windows.items()}
    for index, table in enumerate(checks):
        claims, changes = _claims(table), {}
        for names, other in reread.items():
            there = {c: v for c, v in _claims(other[index]).items() if v != "no_data"}
            changes[names] = np.array([there.get(c, v) != v for c, v in claims.items()])
        table["readings"], table["readings_together"] = changed_by(changes, len(table))
    return checks


def _claims(table: pd.DataFrame) -> dict[tuple[str, ...], str]:
    """Return the verdicts by the node and the parent, or the two parents, that each is about."""
    about = table.filter(["node", "parent", "stronger", "weaker"]).to_numpy()
    return {(row[0], *sorted(row[1:])): v for row, v in zip(about, table["verdict"], strict=True)}


def _forcing(network: Network, node: str) -> dict[str, str]:
    """Return the parents' states that settle the node by a rule, whatever the other parents are."""
    rows = rows_of(network, node)
    return {
        p: s for given in rows.given if len(given) < len(rows.parents) for p, s in given.items()
    }


def _directions(
    network: Network,
    forcing: Mapping[str, Mapping[str, str]],
    observed: Observations,
    confidence: float,
) -> pd.DataFrame:
    # Bonferroni's correction makes all intervals hold at once, and with them those of strength.
    alpha = (1 - confidence) / max(sum(len(network.tables[n].parents) for n in forcing), 1)
    records = [r for n in forcing for r in _effects(network, n, forcing[n], observed, alpha)]
    table = pd.DataFrame(records, columns=_DIRECTION_COLUMNS)
    excused = table["node"].isin(different_by_definition(network, observed))
    table.loc[excused & (table["parent"] == "strike"), "verdict"] = BY_DEFINITION
    return table


def _effects(
    network: Network, node: str, forcing: Mapping[str, str], observed: Observations, alpha: float
) -> Iterator[dict[str, Any]]:
    """Yield a row of the directions for each of a node's parents."""
    table, state = network.tables[node], observed.index([node])
    levels = np.linspace(0, 1, len(network.states[node]))
    has_values = node in DELAYS and not np.isnan(observed.values.get(node, np.nan)).all()
    outcome = observed.values[node] if has_values else np.where(state < 0, np.nan, levels[state])
    row = observed.index(table.parents)
    expected = (table.rows @ levels)[row]
    known = (row != MISSING) & ~np.isnan(outcome) & (observed.weight > 0)
    forced = {parent: observed.agrees({parent: state}) for parent, state in forcing.items()}
    for parent in table.parents:
        record = {"node": node, "parent": parent, "verdict": "no_data", "n": 0.0}
        record |= {"scale": "value" if has_values else "state", "rule": parent in forcing}
        used = known & ~np.any([forced[p] for p in forced if p != parent], axis=0)
        names, group = _compared_states(observed, node, parent)
        common = np.flatnonzero(np.bincount(group[used], minlength=len(names)) >= _FEWEST_IN_STATE)
        if len(common) > 1:
            used &= (group == common[0]) | (group == common[-1])
            alike = [] if parent in forcing else [p for p in table.parents if p != parent]
            cell = 2 * observed.index(alike)[used] + (group[used] == common[-1])
            block = None if observed.block is None else observed.block[used]
            record |= {"before": names[common[0]], "after": names[common[-1]]}
            record |= _effect(
                cell, observed.weight[used], block, outcome[used], expected[used], alpha
            )
        yield record


def _compared_states(observed: Observations, node: str, parent: str) -> tuple[list[str], Ints]:
    """Return a parent's states, and each window's. The efficiency bins count in the thesis's bands."""
    states = observed.states[parent]
    in_bands = node in DELAYS and parent == "qc_efficiency"
    number, names = pd.factorize(np.array([BANDS.get(s, s) if in_bands else s for s in states]))
    return names.tolist(), number[observed.index([parent])]


def _effect(
    cell: Ints, weight: Floats, block: Ints | None, outcome: Floats, expected: Floats, alpha: float
) -> dict[str, Any]:
    """Compare the odd cells with the even ones, in pairs that have Mantel and Haenszel's weights."""
    cells, after = (int(cell.max()) // 2 + 1) * 2, cell % 2
    counts, totals = np.bincount(cell, minlength=cells), np.bincount(cell, weight, cells)
    pairs, comparable = totals.reshape(-1, 2), counts.reshape(-1, 2).min(1) >= _FEWEST_IN_STRATUM
    stratum_weight = ratio(pairs.prod(axis=1), pairs.sum(axis=1)) * comparable
    if not stratum_weight.any():
        return {}
    # Each window has this share in the mean of its side.
    share = (stratum_weight / stratum_weight.sum())[cell // 2] * weight / totals[cell]
    signed = np.where(after, share, -share)
    residual = outcome - ratio(np.bincount(cell, weight * outcome, cells), totals)[cell]
    errors = signed * residual * np.sqrt(ratio(counts, counts - 1))[cell]
    n = independent = 1 / np.bincount(after, share**2)
    if block is not None:
        errors = np.bincount(block, errors)
        independent = 1 / np.array(
            [(np.bincount(block, share * (after == s)) ** 2).sum() for s in (0, 1)]
        )
    # The second term is one more window at the far end of the scale, in case all others are equal.
    variance = (errors**2).sum() + (1 / independent**2).sum()
    margin = -special.stdtrit(max(independent.min() - 1, 0.5), alpha / 2) * np.sqrt(variance)
    expert, found = float(signed @ expected), float(signed @ outcome)
    low, high = max(found - margin, -1), min(found + margin, 1)
    return {
        "expert_direction": _DIRECTIONS[_sign(expert, expert)],
        "found_direction": _DIRECTIONS[_sign(low, high)] if _sign(low, high) else "unclear",
        "verdict": _verdict(expert, low, high),
        "expert": expert,
        "found": found,
        "found_low": low,
        "found_high": high,
        "n": round(float(n.min()), 1),
    }


def _strengths(directions: pd.DataFrame) -> pd.DataFrame:
    """Compare the sizes of the effects of every two parents. A rule is no matter of degree."""
    records = []
    compared = directions[(directions["verdict"] != "no_data") & ~directions["rule"].astype(bool)]
    for node, rows in compared.groupby("node", sort=False):
        ranked = sorted(rows.to_dict("records"), key=lambda row: -round(abs(row["expert"]), 9))
        for pair in itertools.combinations(ranked, 2):
            expert, found = ([abs(row[column]) for row in pair] for column in ("expert", "found"))
            least = [max(row["found_low"], -row["found_high"], 0) for row in pair]
            most = [max(-row["found_low"], row["found_high"]) for row in pair]
            low, high = least[0] - most[1], most[0] - least[1]
            verdict, parents = (
                _verdict(expert[0] - expert[1], low, high),
                [r["parent"] for r in pair],
            )
            records.append(
                (node, *parents, verdict, *expert, *found, found[0] - found[1], low, high)
            )
    return pd.DataFrame(records, columns=_STRENGTH_COLUMNS)


def _sign(low: float, high: float) -> int:
    """Return the sign that a whole interval has, or 0 if it includes 0."""
    return int(low > _ROUNDING) - int(high < -_ROUNDING)


def _verdict(expert: float, low: float, high: float) -> str:
    if not (found := _sign(low, high)):
        return "undecided"
    return "supported" if found == _sign(expert, expert) else "rejected"
