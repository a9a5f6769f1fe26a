"""These sentences say what an audit, a comparison or a calibration found."""

from typing import Any

import pandas as pd

from quaysim.base.errors import listing
from quaysim.bn.expert import FORCING
from quaysim.bn.terminal_names import is_terminal
from quaysim.calibration import advice
from quaysim.calibration.analysis import CalibrationData
from quaysim.calibration.compare import ENOUGH_WINDOWS, target_rows
from quaysim.results.meanings import cut_ranges, decoded, plain, stated
from quaysim.terminal.study.changes import changed_keys
from quaysim.terminal.study.schema import Study

_FORCED = {"qc_operable": "the wind stops the quay", "strike": "there is a strike"}
_OTHER_VERDICTS = {
    "undecided": "undecided",
    "no_data": "without data",
    "by_definition": "different by definition",
}
_MOST_GAPS = 3


def of_audit(audit: pd.DataFrame) -> list[str]:
    """Say how many rows have each verdict, and how many rejections survive other thresholds."""
    counts = audit["verdict"].value_counts()
    others = "".join(
        f", {counts[v]} {words}" for v, words in _OTHER_VERDICTS.items() if v in counts
    )
    sentence = (
        f"Of {len(audit)} assumed rows, {counts.get('rejected', 0)} are rejected, "
        f"{counts.get('supported', 0)} supported{others}."
    )
    if audit["survives"].notna().any():
        sentence += (
            f" {audit['survives'].sum()} of the rejections stand even when "
            "delays are cut into states in the ways that suit the expert best."
        )
    return [sentence]


def of_comparison(comparison: pd.DataFrame) -> list[str]:
    """Say which scenarios have too few windows, if any do."""
    thin = _thin_scenarios(comparison)
    return [f"The windows are too few to judge by in {thin}. Raise --windows."] if thin else []


def of_calibration(data: CalibrationData, shares_records: bool) -> list[str]:
    """Return the headlines, what the calibration rests on, and then the details."""
    sentences = headlines(data)
    if data.simulated:
        sentences.append(validation(data.study))
    sentences += details(data)
    if shares_records:
        sentences.append(
            "The report holds some of your records. To share it without them, add --leave-out-records."
        )
    return sentences


def headlines(data: CalibrationData) -> list[str]:
    """Say what is sure and what matters, with the clearest first."""
    source, event, target = _source(data), _event(data), data.target
    terminal = is_terminal(data._networks["expert"])
    ranges = cut_ranges(data.study, target["node"]) if terminal else {}
    values = f" ({ranges[target['state']]})" if target["state"] in ranges else ""
    rows = target_rows(data.scenarios, target)
    sentences = [
        clearest_gaps(rows, data.study.audit.tolerance, source, event + values),
        *of_audit(data.audit),
        f"The expert network gives a {target['expert']:.0%} chance that {event}. "
        f"Fitted to {source}, it gives {target['refined']:.0%}.",
        _worst_row(data.audit, source),
        advice.which_to_use(data),
    ]
    return list(filter(None, sentences))


def details(data: CalibrationData) -> list[str]:
    """Say how well each network does."""
    source, thin = _source(data), _thin_scenarios(data.scenarios)
    sentences = [
        _closeness(data, source),
        advice.on_questions(data, source),
        *advice.where_worse(data, source, _event(data)),
        _missing_dependence(data),
        f"Left out for having under {ENOUGH_WINDOWS} effective windows: {thin}." if thin else "",
    ]
    return list(filter(None, sentences))


def terminal_changes(study: Study) -> list[tuple[str, Any, Any]]:
    """Return the changed keys that describe the terminal to a simulation of windows."""
    return changed_keys(study, {"qc", "ht", "yc", "operators", "maintenance", "priors", "factor"})


def validation(study: Study) -> str:
    """Say how far the simulated terminal is known to be like a real one."""
    terminal = (
        "This is the default terminal, whose fleets, travel times and congestion are assumed."
    )
    if changed := [key for key, _, _ in terminal_changes(study)]:
        terminal = (
            f"The terminal differs from the default one in {listing(changed, 4)}. "
            "The rest is as in the default, where much is assumed."
        )
    if count := len(study.experiment.ranges):
        terminal += (
            f" The study gives ranges for {count} of its values, as a fit to a move log does."
        )
    return f"{terminal} A study cannot show whether it was validated, so take it that this one was not."


def clearest_gaps(rows: pd.DataFrame, tolerance: float, source: str, event: str) -> str:
    """Name the scenarios in which the expert's probability lies furthest outside the interval."""
    if rows.empty:
        return ""
    # Of many scenarios some miss their intervals by chance, but hardly by the tolerance as well.
    nearest_in_interval = rows["expert"].clip(rows["simulated_low"], rows["simulated_high"])
    gaps = (rows["expert"] - nearest_in_interval).abs()
    if (clear := gaps[gaps > tolerance]).empty:
        return ""
    widest = [
        f"{row['expert']:.0%} against {row['simulated']:.0%} in “{row['scenario']}”"
        for row in rows.loc[clear.nlargest(_MOST_GAPS).index].to_dict("records")
    ]
    return (
        f"The expert and {source} clearly disagree on the chance that {event} in {len(clear)} of "
        f"{len(rows)} scenarios. The widest gaps, with the expert first, are {', '.join(widest)}."
    )


def _source(data: CalibrationData) -> str:
    return "the simulation" if data.simulated else "the data"


def _event(data: CalibrationData) -> str:
    return f"{plain(data.target['node'])} is {data.target['state']}"


def _worst_row(audit: pd.DataFrame, source: str) -> str:
    """Describe the rejected row of most impact, preferring one that survives other thresholds."""
    if (rejected := audit[audit["verdict"] == "rejected"]).empty:
        return ""
    surviving = rejected[rejected["survives"].fillna(False)]
    row = (rejected if surviving.empty else surviving).to_dict("records")[0]
    opening = "The guess" if surviving.empty else "Of the rejections that stand, the guess"
    assumed, observed = row["assumed"], row["observed"]
    state = max(assumed, key=lambda s: (round(abs(assumed[s] - observed[s]), 9), s))
    clauses = [
        _FORCED[node] if FORCING.get(node) == value else f"{plain(node)} is {decoded(node, value)}"
        for node, value in stated(row["parents"]).items()
    ]
    caveat = " Under other cuts, though, the guess could stand." if row["survives"] is False else ""
    when = f" when {' and '.join(clauses)}" if clauses else ""
    return (
        f"{opening} that matters most is {plain(row['node'])}{when}. The expert gives “{state}” "
        f"{assumed[state]:.0%}, and {source} {observed[state]:.0%}. Correcting it alone "
        f"{'lowers' if row['impact'] < 0 else 'raises'} the chance above by "
        f"{100 * abs(row['impact']):.1f} points.{caveat}"
    )


def _closeness(data: CalibrationData, source: str) -> str:
    if (tv := data.scenario_tv)["expert"] is None:
        return ""
    count = data.scenarios.loc[data.scenarios["enough"], "scenario"].nunique()
    return (
        f"Over {count} scenario{'' if count == 1 else 's'}, on windows that the fit never saw, the "
        f"mean distance from {source} is {tv['expert']:.3f} for the expert network, "
        f"{tv['calibrated']:.3f} once calibrated, {tv['extended']:.3f} once extended and "
        f"{tv['refined']:.3f} once refined (0 is full agreement, 1 is none)."
    )


def _missing_dependence(data: CalibrationData) -> str:
    if data.edges.empty:
        return "The windows show no dependence that the graph lacks."
    added = data.edges[data.edges["added"]]
    strongest = (data.edges if added.empty else added).iloc[0]
    repair = "No edge pays for itself"
    if count := len(data.added_edges):
        repair = f"The extended network adds {count} edge{'' if count == 1 else 's'}"
    return (
        f"The graph misses some dependence, such as that of {plain(strongest['node'])} on "
        f"{plain(strongest['parent'])}. {repair}."
    )


def _thin_scenarios(comparison: pd.DataFrame) -> str:
    """Count and name the scenarios that have too few windows, or return an empty string."""
    if comparison.empty:
        return ""
    enough = comparison.groupby("scenario", sort=False)["enough"].any()
    thin = enough.index[~enough]
    return f"{len(thin)} of {len(enough)} scenarios ({listing(thin, 3)})" if len(thin) else ""
