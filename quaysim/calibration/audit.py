"""The audit says how far each assumed row is from the windows, how surely, and to what effect."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from quaysim.base.arrays import Floats, Mask
from quaysim.base.errors import InputError, listing, notify
from quaysim.bn.inference import gradient, target_of
from quaysim.bn.network import Network
from quaysim.calibration.bounds import settled_by_bounds
from quaysim.calibration.favourable_cuts import Thresholds, favourable_cuts
from quaysim.calibration.observations import MISSING, Observations
from quaysim.calibration.readings import Combination, OtherReadings, changed_by
from quaysim.calibration.rows import AuditedRows, audited_nodes, different_by_definition, rows_of
from quaysim.calibration.tally import (
    StateTally,
    ratio,
    tally,
    total_variation,
    total_variation_bounds,
)
from quaysim.calibration.terms import (
    BY_DEFINITION,
    DEFINITION,
    READING,
    READINGS,
    SIMULATION,
    THRESHOLDS,
)
from quaysim.terminal.nodes import COMPLETE_ONLY, DELAYS
from quaysim.terminal.study.schema import Audit, Study

#: These are the audit's table, and the thresholds that suit the expert best.
Audited = tuple[pd.DataFrame, Thresholds]
Verdicts = NDArray[np.str_]

#: A row that sits on the tolerance never settles, so the search stops at this multiple.
_MOST_GROWTH = 1e6


def run_audit(
    network: Network, observed: Observations, study: Study, others: OtherReadings | None = None
) -> Audited:
    """Return every row's verdict, largest impact first, and the thresholds that suit the rows best."""
    others = others or OtherReadings()
    tables = [rows_of(network, node) for node in audited_nodes(network, study.factor)]
    audit = judge(tables, observed, study.audit)
    _report_missing_nodes(tables, observed, any_row_checked=bool(audit["windows"].any()))
    excused = _excused(network, tables, observed) & (audit["windows"] > 0)
    audit.loc[excused, ["verdict", "more_windows"]] = BY_DEFINITION, np.nan
    target = target_of(network, study.audit.target)
    audit.insert(8, "impact", _impacts(network, tables, audit, target))

    verdict = audit["verdict"].to_numpy()
    favourable, recut = _at_favourable_cuts(network, tables, observed, study)
    survives = pd.Series(pd.NA, index=audit.index, dtype="boolean")
    if recut:
        always_rejected = pd.Series((np.array(recut) == "rejected").all(axis=0), dtype="boolean")
        survives = always_rejected.where(verdict == "rejected")
    audit.insert(9, "survives", survives)

    changes: dict[Combination, Mask] = {}
    for names, windows in others.windows.items():
        as_cut = _verdicts(network, tables, windows, study.audit)
        if _is_defensible(as_cut, verdict):
            # A reading under which no window has a row's conditions says nothing of that row.
            tested = as_cut != "no_data"
            changes[names] = tested & (as_cut != verdict)
            if also_recut := _at_favourable_cuts(network, tables, windows, study)[1]:
                changes[*names, THRESHOLDS] = tested & _changed_by_any(also_recut, verdict)
    if recut:
        changes[THRESHOLDS,] = _changed_by_any(recut, verdict)
    audit = audit.assign(**_bases(tables, observed, verdict, changes, study, others.simulated))
    audit.attrs["readings_tried"] = [name for name in READINGS if any(name in c for c in changes)]
    ranked = audit.sort_values("impact", key=lambda impact: -impact.abs().round(12), kind="stable")
    return ranked, favourable


def judge(tables: Sequence[AuditedRows], observed: Observations, settings: Audit) -> pd.DataFrame:
    """Return a verdict for every row, from confidence intervals that hold simultaneously."""
    alpha, frames = _alpha(tables, settings), []
    for rows in tables:
        states = observed.states[rows.node]
        tallied = _tally(rows, observed)
        tv_low, tv_high = total_variation_bounds(*tallied.interval(alpha), rows.assumed)
        empty, verdict = tallied.windows == 0, _verdict(tallied, tv_low, tv_high, settings)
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
            "share": ratio(tallied.weight, tallied.weight.sum()),
        }
        frames.append(pd.DataFrame(columns))
    return pd.concat(frames, ignore_index=True)


def _alpha(tables: Sequence[AuditedRows], settings: Audit) -> float:
    """Share the error rate among all probabilities in the audit, by Bonferroni's correction."""
    return (1 - settings.confidence) / sum(rows.assumed.size for rows in tables)


def _tally(rows: AuditedRows, observed: Observations) -> StateTally:
    return tally(observed, rows.node, rows.row_of_each(observed), len(rows))


def _verdict(tallied: StateTally, tv_low: Floats, tv_high: Floats, settings: Audit) -> Verdicts:
    return np.select(
        [tallied.windows == 0, tv_low > settings.tolerance, tv_high < settings.tolerance],
        ["no_data", "rejected", "supported"],
        "undecided",
    )


def _verdicts(
    network: Network, tables: Sequence[AuditedRows], observed: Observations, settings: Audit
) -> Verdicts:
    """Return only the verdicts of an audit of these windows."""
    alpha, by_table = _alpha(tables, settings), []
    for rows in tables:
        tallied = _tally(rows, observed)
        distances = total_variation_bounds(*tallied.interval(alpha), rows.assumed)
        by_table.append(_verdict(tallied, *distances, settings))
    verdicts = np.concatenate(by_table)
    excused = _excused(network, tables, observed) & (verdicts != "no_data")
    return np.where(excused, BY_DEFINITION, verdicts)


def _at_favourable_cuts(
    network: Network, tables: Sequence[AuditedRows], observed: Observations, study: Study
) -> tuple[Thresholds, list[Verdicts]]:
    """Return the thresholds that suit the rows best, and the verdicts at each favourable set."""
    observed = replace(observed, values={n: v for n, v in observed.values.items() if n in DELAYS})
    favourable = favourable_cuts(tables, observed, {n: study.limits[n] for n in observed.values})
    distinct = {tuple(cuts.items()): cuts for cuts in favourable if cuts}.values()
    return favourable[0], [
        _verdicts(network, tables, observed.recut(cuts), study.audit) for cuts in distinct
    ]


def _is_defensible(other: Verdicts, usual: Verdicts) -> bool:
    """A network was not meant in a way that doubles the number of its rejected rows."""
    return bool((other == "rejected").sum() < max(2 * (usual == "rejected").sum(), 1))


def _changed_by_any(others: Sequence[Verdicts], usual: Verdicts) -> Mask:
    changed = np.zeros(len(usual), bool)
    for other in others:
        if _is_defensible(other, usual):
            changed |= other != usual
    return changed


def _excused(network: Network, tables: Sequence[AuditedRows], observed: Observations) -> Mask:
    """Say which rows mean something other than what these windows measure."""
    nodes = different_by_definition(network, observed)
    return np.array(
        [r.node in nodes and given.get("strike") == "yes" for r in tables for given in r.given]
    )


def _bases(
    tables: Sequence[AuditedRows],
    observed: Observations,
    verdict: Verdicts,
    changes: Mapping[Combination, Mask],
    study: Study,
    simulated: bool,
) -> dict[str, Any]:
    """Return the columns that say what each rejection and each support rests on."""
    must_fail = must_hold = np.zeros(len(verdict), bool)
    if simulated:
        settled = [settled_by_bounds(rows, _tally(rows, observed).p, study) for rows in tables]
        must_fail, must_hold = np.concatenate(settled, axis=1)
    readings, together = changed_by(changes, len(verdict))
    otherwise = np.where(list(map(bool, readings)), READING, SIMULATION)
    return {
        "basis": pd.Series(np.where(must_fail, DEFINITION, otherwise)).where(verdict == "rejected"),
        "support": pd.Series(np.where(must_hold, DEFINITION, otherwise)).where(
            verdict == "supported"
        ),
        "readings": readings,
        "readings_together": together,
    }


def _report_missing_nodes(
    tables: Sequence[AuditedRows], observed: Observations, any_row_checked: bool
) -> None:
    needed = dict.fromkeys(node for rows in tables for node in (rows.node, *rows.parents))
    missing = [node for node in needed if (observed.index([node]) == MISSING).all()]
    problem = f"the windows lack {listing(missing)}" if missing else "every window has gaps"
    if missing and set(missing) <= COMPLETE_ONLY:
        problem += " (for windows of the base model, add --set network.model=base)"
    if not any_row_checked:
        raise InputError(
            f"no row can be checked: {problem}; `compare --data` and `update` can use such records"
        )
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
