"""The audit says how far each assumed row is from the windows, how surely, and to what effect."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from quaysim.base.arrays import Floats
from quaysim.base.errors import InputError, listing, notify
from quaysim.bn.inference import gradient, target_of
from quaysim.bn.network import Network
from quaysim.calibration.favourable_cuts import Thresholds, favourable_cuts
from quaysim.calibration.observations import Observations
from quaysim.calibration.rows import AuditedRows, audited_nodes, different_by_definition, rows_of
from quaysim.calibration.tally import StateTally, tally, total_variation, total_variation_bounds
from quaysim.calibration.terms import BY_DEFINITION
from quaysim.terminal.nodes import COMPLETE_ONLY, DELAYS
from quaysim.terminal.study.schema import Audit, Study

#: These are the audit's table, and the thresholds that suit the expert best.
Audited = tuple[pd.DataFrame, Thresholds]

#: A row that sits on the tolerance never settles, so the search stops at this multiple.
_MOST_GROWTH = 1e6


def run_audit(network: Network, observed: Observations, study: Study) -> Audited:
    """Return every row's verdict, largest impact first, and the thresholds that suit the rows best."""
    tables = [rows_of(network, node) for node in audited_nodes(network, study.factor)]
    observed = replace(observed, values={n: v for n, v in observed.values.items() if n in DELAYS})
    audit = judge(tables, observed, study.audit)
    _report_missing_nodes(tables, observed, any_row_checked=bool(audit["windows"].any()))
    in_strike = np.array([given.get("strike") == "yes" for given in audit["parents"]])
    for node in different_by_definition(network, observed):
        excused = (audit["node"] == node) & (audit["windows"] > 0) & in_strike
        audit.loc[excused, ["verdict", "more_windows"]] = BY_DEFINITION, np.nan
    target = target_of(network, study.audit.target)
    audit.insert(8, "impact", _impacts(network, tables, audit, target))

    favourable = favourable_cuts(tables, observed, {n: study.limits[n] for n in observed.values})
    survives = pd.Series(pd.NA, index=audit.index, dtype="boolean")
    if observed.values:
        retried = [
            judge(tables, observed.recut(cuts), study.audit)["verdict"] for cuts in favourable
        ]
        always_rejected = (pd.DataFrame(retried) == "rejected").all().astype("boolean")
        survives = always_rejected.where(audit["verdict"] == "rejected")
    audit.insert(9, "survives", survives)
    ranked = audit.sort_values("impact", key=lambda impact: -impact.abs().round(12), kind="stable")
    return ranked, favourable[0]


def judge(tables: Sequence[AuditedRows], observed: Observations, settings: Audit) -> pd.DataFrame:
    """Return a verdict for every row, from confidence intervals that hold simultaneously."""
    # Bonferroni's correction shares the error rate among all probabilities in the audit.
    alpha = (1 - settings.confidence) / sum(rows.assumed.size for rows in tables)
    frames = []
    for rows in tables:
        states = observed.states[rows.node]
        tallied = tally(observed, rows.node, rows.row_of_each(observed), len(rows))
        tv_low, tv_high = total_variation_bounds(*tallied.interval(alpha), rows.assumed)
        empty = tallied.windows == 0
        verdict = np.select(
            [empty, tv_low > settings.tolerance, tv_high < settings.tolerance],
            ["no_data", "rejected", "supported"],
            "undecided",
        )
        more_windows = np.full(len(rows), np.nan)
        if (undecided := verdict == "undecided").any():
            growth = _growth_to_settle(tallied, rows.assumed, alpha, settings.tolerance)
            more_windows[undecided] = _two_digits_up((growth[undecided] - 1) * len(observed))
        columns = {
            "node": rows.node,
            "parents": rows.given,
            "verdict": verdict,
            "n": tallied.n.round(1),
            "windows": tallied.windows,
            "tv": np.where(empty, np.nan, total_variation(tallied.p, rows.assumed)),
            "tv_low": np.where(empty, np.nan, tv_low),
            "tv_high": np.where(empty, np.nan, tv_high),
            "assumed": [_by_state(states, row) for row in rows.assumed],
            "observed": [_by_state(states, row) if row.any() else None for row in tallied.p],
            "more_windows": more_windows,
        }
        frames.append(pd.DataFrame(columns))
    return pd.concat(frames, ignore_index=True)


def _report_missing_nodes(
    tables: Sequence[AuditedRows], observed: Observations, any_row_checked: bool
) -> None:
    needed = dict.fromkeys(node for rows in tables for node in (rows.node, *rows.parents))
    missing = [node for node in needed if node not in observed.codes]
    problem = f"the windows lack {listing(missing)}" if missing else "every window has gaps"
    if missing and set(missing) <= COMPLETE_ONLY:
        problem += " (for windows of the base model, add --set network.model=base)"
    if not any_row_checked:
        raise InputError(f"no row can be checked: {problem}")
    if missing:
        notify(f"{problem}, so the rows that need them have no data")


def _impacts(
    network: Network, tables: Sequence[AuditedRows], audit: pd.DataFrame, target: tuple[str, str]
) -> list[float]:
    """Return the change in P(target) if each row alone were replaced by what was observed."""
    slopes: list[Floats] = []
    for rows in tables:
        by_cpt_row = gradient(network, rows.node, target).reshape(len(rows.audited_row), -1)
        slopes.extend(rows.pool(by_cpt_row))
    return [
        np.nan if observed is None else slope @ [observed[s] - assumed[s] for s in assumed]
        for slope, observed, assumed in zip(
            slopes, audit["observed"], audit["assumed"], strict=True
        )
    ]


def _growth_to_settle(
    tallied: StateTally, assumed: Floats, alpha: float, tolerance: float
) -> Floats:
    """Return the multiple of the windows that would decide each row, if its shares stayed the same."""
    low, high = np.ones(len(assumed)), np.full(len(assumed), _MOST_GROWTH)
    for _ in range(14):  # This bisects the logarithm, to a thousandth.
        growth = np.sqrt(low * high)
        blocks = None if tallied.blocks is None else tallied.blocks * growth
        grown = replace(tallied, n=tallied.n * growth, blocks=blocks)
        tv_low, tv_high = total_variation_bounds(*grown.interval(alpha), assumed)
        settled = (tv_low > tolerance) | (tv_high < tolerance)
        low, high = np.where(settled, low, growth), np.where(settled, growth, high)
    return high


def _two_digits_up(counts: Floats) -> Floats:
    """Round the counts up to two significant digits."""
    step = 10 ** np.maximum(np.floor(np.log10(counts)) - 1, 0)
    return np.asarray(np.ceil(counts / step) * step)


def _by_state(states: Sequence[str], row: Floats) -> dict[str, float]:
    return dict(zip(states, row.tolist(), strict=True))
