"""These sentences say what an audit, a comparison or a calibration found."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from quaysim.base.errors import listing
from quaysim.bn.terminal_names import is_terminal
from quaysim.calibration import advice
from quaysim.calibration.analysis import CalibrationData
from quaysim.calibration.assumptions import contradictions
from quaysim.calibration.beliefs import leading_beliefs
from quaysim.calibration.compare import ENOUGH_WINDOWS, target_rows
from quaysim.calibration.directions import Checks
from quaysim.calibration.wording import basis_words, joined, readings_of, source_of, text_of
from quaysim.results.meanings import cut_ranges, decoded, plain
from quaysim.terminal.nodes import DELAYS
from quaysim.terminal.study.changes import changed_keys
from quaysim.terminal.study.schema import Study

_OTHER_VERDICTS = {
    "undecided": "undecided",
    "no_data": "without data",
    "by_definition": "different by definition",
}
_MOST_GAPS = _MOST_FAULTS = 3


def of_audit(audit: pd.DataFrame, checks: Checks, study: Study, simulated: bool) -> list[str]:
    """Say how many rows have each verdict, which beliefs are wrong, and what that rests on."""
    return [
        verdict_counts(audit, simulated),
        *of_beliefs(audit, simulated),
        *of_checks(checks),
        *(of_assumptions(study) if simulated else []),
    ]


def of_beliefs(audit: pd.DataFrame, simulated: bool) -> list[str]:
    """Say of each leading belief what was found, what that rests on, and what to do."""
    return [" ".join(text_of(belief, simulated)) for belief in leading_beliefs(audit)]


def verdict_counts(audit: pd.DataFrame, simulated: bool) -> str:
    """Say how many rows have each verdict, and on what the rejections and the supports rest."""
    counts, words = audit["verdict"].value_counts(), basis_words(simulated)
    others = "".join(f", {counts[v]} {text}" for v, text in _OTHER_VERDICTS.items() if v in counts)
    sentence = (
        f"Of {len(audit)} assumed rows, {counts.get('rejected', 0)} are rejected, "
        f"{counts.get('supported', 0)} supported{others}."
    )
    for column, name in {"basis": "rejections", "support": "supports"}.items():
        bases = audit[column].value_counts()
        if len(bases) == 1:
            sentence += f" The {name} rest on {words[bases.index[0]]}."
        elif len(bases):
            parts = joined(f"{words[basis]} ({bases[basis]})" for basis in words if basis in bases)
            sentence += f" The {name} rest on {parts}."
    return sentence


def of_checks(checks: Checks) -> list[str]:
    """Say whether the parents act in the directions, and with the strengths, that the expert holds."""
    sentences = []
    subjects = ("the direction of a parent's effect", "which of two parents is the stronger")
    for table, subject, fault in zip(checks, subjects, (_wrong_way, _wrong_order), strict=True):
        counts = table["verdict"].value_counts() if len(table) else pd.Series()
        right, wrong, unsure = (counts.get(v, 0) for v in ("supported", "rejected", "undecided"))
        if not (tested := right + wrong + unsure):
            continue
        sentence = f"On {subject}, the expert is right in {right} of {tested} checks"
        sentence += f", wrong in {wrong}" if wrong else ""
        sentence += f", and {unsure} cannot be decided." if unsure else "."
        for row in table[table["verdict"] == "rejected"].head(_MOST_FAULTS).to_dict("records"):
            unless = f" (this changes under {names})" if (names := readings_of(row)) else ""
            sentence += f" {fault(row)}{unless}."
        sentences.append(sentence)
    return sentences


def of_assumptions(study: Study) -> list[str]:
    """Say how far the simulated terminal is known to be like a real one."""
    sentences = [validation(study)]
    if names := [entry.name for entry in contradictions(study)]:
        sentences.append(
            f"Records of real terminals contradict what is assumed of {joined(names)}."
        )
    return sentences


def of_comparison(comparison: pd.DataFrame) -> list[str]:
    """Say which scenarios have too few windows, if any do."""
    thin = _thin_scenarios(comparison)
    return [f"The windows are too few to judge by in {thin}. Raise --windows."] if thin else []


def of_calibration(data: CalibrationData, shares_records: bool) -> list[str]:
    """Return the wrong beliefs first, then which network to use, and then the details."""
    sentences = [
        *of_beliefs(data.audit, data.simulated),
        verdict_counts(data.audit, data.simulated),
        *(of_assumptions(data.study) if data.simulated else []),
        *of_networks(data),
        *of_checks(Checks(data.directions, data.strengths)),
        *details(data),
    ]
    if shares_records:
        sentences.append(
            "The report holds some of your records. To share it without them, add --leave-out-records."
        )
    return sentences


def of_networks(data: CalibrationData) -> list[str]:
    """Say which network to use, and how its answers differ from the expert's."""
    source, event, target = source_of(data.simulated), _event(data), data.target
    terminal = is_terminal(data._networks["expert"])
    ranges = cut_ranges(data.study, target["node"]) if terminal else {}
    values = f" ({ranges[target['state']]})" if target["state"] in ranges else ""
    rows = target_rows(data.scenarios, target)
    gaps = clearest_gaps(rows, data.study.audit.tolerance, source, event + values)
    if gaps and data.simulated and data.study.qc.weather.felt:
        gaps += " Any gap in bad weather rests on the speeds that the study assumes for it."
    sentences = [
        advice.which_to_use(data),
        f"The expert network gives a {target['expert']:.0%} chance that {event}. "
        f"Fitted to {source}, it gives {target[advice.best_fitted(data)[0]]:.0%}.",
        gaps,
    ]
    return list(filter(None, sentences))


def details(data: CalibrationData) -> list[str]:
    """Say how well each network does."""
    source, thin = source_of(data.simulated), _thin_scenarios(data.scenarios)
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
    if study.provenance:
        return f"{terminal} It has met real records, as its provenance says."
    if count := len(study.experiment.ranges):
        terminal += (
            f" The study gives ranges for {count} of its values, as a fit to a move log does."
        )
    return f"{terminal} This run includes no check against real data. Run quaysim validate on a move log."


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


def _event(data: CalibrationData) -> str:
    return f"{plain(data.target['node'])} is {data.target['state']}"


def _wrong_way(row: Mapping[Any, Any]) -> str:
    before, after = (decoded(row["parent"], row[end]) for end in ("before", "after"))
    belief = "no effect" if row["expert_direction"] == "flat" else "the opposite"
    effect = f"{row['found_direction']} {plain(row['node'])}"
    if row["node"] not in DELAYS:
        effect = f"moves {row['node']} to its {'later' if row['found'] > 0 else 'earlier'} states"
    return f"Going from {before} to {after} in {plain(row['parent'])} {effect}, where the expert has {belief}"


def _wrong_order(row: Mapping[Any, Any]) -> str:
    stronger, weaker = plain(row["stronger"]), plain(row["weaker"])
    if row["difference"] > 0:  # The expert holds the two equally strong.
        stronger, weaker = weaker, stronger
    return f"For {plain(row['node'])}, {weaker} matters more than {stronger}"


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
