"""These words put a belief, a basis or a reading to someone who has not seen the audit."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from quaysim.bn.expert import FORCING
from quaysim.calibration.beliefs import Belief
from quaysim.calibration.terms import DEFINITION, READING, SIMULATION, THRESHOLDS
from quaysim.results.meanings import decoded, plain
from quaysim.terminal.nodes import BOTH_LEGS, LONG_RUN

READING_WORDS = {
    LONG_RUN: "long-run availability",
    BOTH_LEGS: "downtime on both legs",
    THRESHOLDS: "other thresholds",
}
#: These settings of a study run the audit under each reading.
READING_SETTINGS = {
    LONG_RUN: "audit.availability=long_run",
    BOTH_LEGS: "audit.vehicle_downtime=both_legs",
}
_FORCED = {"qc_operable": "the wind stops the quay", "strike": "there is a strike"}


class BeliefText(NamedTuple):
    """These sentences say what is wrong with a belief, what that rests on, and what to do."""

    claim: str
    numbers: str
    grounds: str
    action: str


def joined(words: Iterable[str], conjunction: str = "and") -> str:
    """Return words as a list in a sentence, such as ``a, b and c``."""
    *first, last = words
    return f"{', '.join(first)} {conjunction} {last}" if first else last


def source_of(simulated: bool) -> str:
    return "the simulation" if simulated else "the data"


def basis_words(simulated: bool) -> dict[str, str]:
    """Return what a verdict of each basis rests on."""
    return {SIMULATION: source_of(simulated), DEFINITION: "definitions", READING: "one reading"}


def readings_of(row: Mapping[Any, Any]) -> str:
    """Name the readings that change a row's verdict, or return an empty string."""
    names = [READING_WORDS[name] for name in row["readings"]]
    return joined(names, "with" if row["readings_together"] else "or") if names else ""


def rests_on(row: Mapping[Any, Any], simulated: bool) -> str:
    """Say what the verdict on a row of the audit rests on, if it is rejected or supported."""
    basis = {"rejected": row["basis"], "supported": row["support"]}.get(row["verdict"])
    if basis is None:
        return ""
    changes = f"; changes under {names}" if (names := readings_of(row)) else ""
    return f"rests on {basis_words(simulated)[basis]}{changes}"


def text_of(belief: Belief, simulated: bool) -> BeliefText:
    """Put a belief into words."""
    node, count = plain(belief.node), len(belief.rows)
    clauses = [
        _FORCED[parent]
        if parent in FORCING and states == [FORCING[parent]]
        else f"{plain(parent)} is {joined((decoded(parent, s) for s in states), 'or')}"
        for parent, states in belief.when.items()
    ]
    when = f" when {joined(clauses)}" if clauses else ""
    fault = f"is too {belief.error} about" if belief.error else "misjudges"
    scope = "Then it" if when else "It"
    if count > 1 or belief.rows_alike > 1:
        every = "both" if count == 2 else f"all {count}"
        some = every if count == belief.rows_alike else f"{count} of the {belief.rows_alike}"
        scope = f"In {some} {'such rows' if when else 'rows of its CPT'}, it"
    numbers = (
        f"{scope} is {belief.state} in {belief.found:.0%} of {'windows' if simulated else 'cases'}, "
        f"where the expert says {belief.expert:.0%}."
    )
    grounds, action = _grounds_and_action(belief, simulated)
    return BeliefText(f"The expert {fault} {node}{when}.", numbers, grounds, action)


def _grounds_and_action(belief: Belief, simulated: bool) -> tuple[str, str]:
    rows = "these rows" if len(belief.rows) > 1 else "this row"
    if belief.basis == DEFINITION:
        inputs = "weather speeds" if "qc_efficiency" in belief.when else "bands of availability"
        return (
            "This follows from how delay is measured and where its thresholds lie, on any terminal.",
            f"Make {rows}, the thresholds and the {inputs} agree. No simulation can say which to change.",
        )
    if belief.basis == READING:
        names = joined((READING_WORDS[name] for name in belief.readings), "or")
        together = ", alone or together" if belief.readings_together else ""
        subject = "each rejection is" if len(belief.rows) > 1 else "the rejection is"
        changes = [
            f"--set {READING_SETTINGS[name]}" if name in READING_SETTINGS else "other [cuts]"
            for name in belief.readings
        ]
        return (
            f"This rests on one reading of the network: {subject} lifted by {names}{together}.",
            f"Ask the expert what was meant, and audit again with {joined(changes, 'or')}.",
        )
    if simulated:
        return (
            "This rests on the simulation, and no other reading that was tried lifts it.",
            f"If the study describes your terminal, take {rows} from calibrated.bif.",
        )
    return (
        "This rests on the data.",
        f"If your records are typical, take {rows} from calibrated.bif.",
    )
