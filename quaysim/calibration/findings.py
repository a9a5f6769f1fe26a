"""A calibration's findings in plain sentences. Every figure in them is computed."""

from collections.abc import Hashable
from typing import Any

import pandas as pd

from quaysim.base.errors import listing
from quaysim.bn.expert import FORCING
from quaysim.bn.terminal_names import is_terminal
from quaysim.calibration import advice, standing
from quaysim.calibration.analysis import Calibration
from quaysim.calibration.compare import ENOUGH_WINDOWS
from quaysim.results.meanings import cut_ranges, decoded, plain, stated

_FORCED = {"qc_operable": "the wind stops the quay", "strike": "there is a strike"}


def verdict_counts(audit: pd.DataFrame) -> str:
    counts = audit["verdict"].value_counts()
    words = {
        "undecided": "undecided",
        "no_data": "without data",
        "by_definition": "different by definition",
    }
    rest = "".join(f", {counts[name]} {word}" for name, word in words.items() if name in counts)
    return (
        f"Of {len(audit)} assumed rows, {counts.get('rejected', 0)} are rejected, "
        f"{counts.get('supported', 0)} supported{rest}."
    )


def findings(result: Calibration) -> list[str]:
    return list(filter(None, [*headlines(result), standing.validation(result), *details(result)]))


def headlines(result: Calibration) -> list[str]:
    """What is sure and what matters, the clearest first."""
    source, event = _source(result), _event(result)
    terminal = is_terminal(result._networks["expert"])
    ranges = cut_ranges(result.study, result.target["node"]) if terminal else {}
    cut = f" ({ranges[result.target['state']]})" if result.target["state"] in ranges else ""
    sentences = [
        standing.clearest_gaps(result, source, event + cut),
        _verdicts(result.audit),
        _target(result, source),
        _worst_row(result, source),
        advice.which_to_use(result),
    ]
    return list(filter(None, sentences))


def details(result: Calibration) -> list[str]:
    """How well each network does."""
    source = _source(result)
    sentences = [
        _closeness(result, source),
        advice.on_questions(result, source),
        *advice.where_worse(result, source, _event(result)),
        _structure(result),
        _thin_scenarios(result),
    ]
    return list(filter(None, sentences))


def _source(result: Calibration) -> str:
    return "the simulation" if result.simulated else "the data"


def _event(result: Calibration) -> str:
    return f"{plain(result.target['node'])} is {result.target['state']}"


def _verdicts(audit: pd.DataFrame) -> str:
    if audit["survives"].isna().all():
        return verdict_counts(audit)
    return (
        f"{verdict_counts(audit)} {audit['survives'].sum()} of the rejections stand even when "
        "delays are cut into states in the ways that suit the expert best."
    )


def _target(result: Calibration, source: str) -> str:
    target = result.target
    return (
        f"The expert network gives a {target['expert']:.0%} chance that {plain(target['node'])} is "
        f"{target['state']}. Fitted to {source}, it gives {target['refined']:.0%}."
    )


def _worst_row(result: Calibration, source: str) -> str:
    rejected = result.audit[result.audit["verdict"] == "rejected"]
    if rejected.empty:
        return ""
    sure = rejected[rejected["survives"].fillna(False)]
    row: dict[Hashable, Any] = (rejected if sure.empty else sure).to_dict("records")[0]
    opening = "The guess" if sure.empty else "Of the rejections that stand, the guess"
    state = max(
        row["assumed"], key=lambda s: (round(abs(row["assumed"][s] - row["observed"][s]), 9), s)
    )
    clauses = [
        _FORCED[node] if FORCING.get(node) == value else f"{plain(node)} is {decoded(node, value)}"
        for node, value in stated(row["parents"]).items()
    ]
    caveat = " Under other cuts, though, the guess could stand." if row["survives"] is False else ""
    when = f" when {' and '.join(clauses)}" if clauses else ""
    return (
        f"{opening} that matters most is {plain(row['node'])}{when}. The expert gives “{state}” "
        f"{row['assumed'][state]:.0%}, and {source} {row['observed'][state]:.0%}. Correcting it alone "
        f"{'lowers' if row['impact'] < 0 else 'raises'} the chance above by "
        f"{100 * abs(row['impact']):.1f} points.{caveat}"
    )


def _closeness(result: Calibration, source: str) -> str:
    tv = result.scenario_tv
    if tv["expert"] is None:
        return ""
    count = result.scenarios.loc[result.scenarios["enough"], "scenario"].nunique()
    return (
        f"Over {count} scenario{'s' * (count != 1)}, on windows that the fit never saw, the mean "
        f"distance from {source} is {tv['expert']:.3f} for the expert network, "
        f"{tv['calibrated']:.3f} once calibrated, {tv['extended']:.3f} once extended and "
        f"{tv['refined']:.3f} once refined (0 is full agreement, 1 is none)."
    )


def _structure(result: Calibration) -> str:
    if result.edges.empty:
        return "The windows show no dependence that the graph lacks."
    added = result.edges[result.edges["added"]]
    first = (result.edges if added.empty else added).iloc[0]
    count = len(result.added_edges)
    repair = (
        f"The extended network adds {count} edge{'s' * (count != 1)}"
        if count
        else "No edge pays for itself"
    )
    return (
        f"The graph misses some dependence, such as that of {plain(first['node'])} on "
        f"{plain(first['parent'])}. {repair}."
    )


def _thin_scenarios(result: Calibration) -> str:
    if result.scenarios.empty:
        return ""
    enough = result.scenarios.groupby("scenario", sort=False)["enough"].any()
    if enough.all():
        return ""
    return (
        f"Left out for having under {ENOUGH_WINDOWS} effective windows: {(~enough).sum()} of "
        f"{len(enough)} scenarios ({listing(enough.index[~enough], 3)})."
    )
