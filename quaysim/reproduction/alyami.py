"""The port case of Alyami et al. (2016), ranked from the example file."""

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import replace
from importlib.resources import as_file, files
from pathlib import Path

import numpy as np
import pandas as pd

from quaysim.base.arrays import Floats
from quaysim.reproduction.common import Comparison, published
from quaysim.risk.hazards.beliefs import GRADES, PARAMETERS, event_risk, utility
from quaysim.risk.hazards.hierarchy import Group, ranked_events
from quaysim.risk.hazards.reading import read_hazards

TITLE = "Alyami et al. (2016): hazardous events in a container port"
ERRATA = (
    "The hierarchy, the 81 rules and the utilities 0, 0.5 and 1 are inferred from the results.",
    "The system's beliefs are printed as 28.89, 10.56 and 60.37%; with two pairs of digits swapped "
    "back (inferred) they are 28.98, 10.65 and 60.37%.",
    "The stated utilities 1, 50 and 100 give 65.98; the printed 0.6569 follows from 0, 0.5 and 1 "
    "(inferred).",
    "The local ranking HE4, 5, 6, 15, 1 fits utilities of 1, 10 and 100 (inferred); 0, 0.5 and 1 "
    "give HE4, 1, 5, 6, 15.",
    "The event that Tables 3 and 4 call HE6 is HE7: its parameters average to HE7's row (inferred).",
    "Table 3: for HE8, C Low 0.094 is read as 0.94 and the raised I as 0, 0.06, 0.94; for HE9, the "
    "raised C Medium 0.13 is read as 0.27 (all inferred).",
    "Table 4: rows 62 and 122 are read as 0.6741 and 0.6841, and rows 76 to 125 fit a raised C of "
    "HE7 with Low and Medium exchanged (all inferred).",
    "Table 2: the LRI of HE19 reads 0.0312 in the text at hand, and its own columns give 0.0281.",
)

_STEP = 0.1
_RAISED = ("HE7", "HE8", "HE9")


def comparisons() -> Iterator[Comparison]:
    paper = published("alyami")
    with as_file(files("quaysim") / "examples" / "hazards-port.csv") as path:
        system, parameters = read_hazards(path), _parameters(path)
    yield Comparison(
        "Section 4", "utility of the port", paper["utility"], float(utility(system.beliefs))
    )
    for grade, ours in zip(GRADES, system.beliefs.tolist(), strict=True):
        note = paper["belief_notes"].get(grade, "")
        yield Comparison("Section 4", f"belief in {grade}", paper["beliefs"][grade], ours, note)

    events = ranked_events(system).set_index("event")
    for rank, event in enumerate(paper["top_six"], 1):
        yield Comparison("Section 4", f"rank of {event}", rank, float(events["rank"][event]))
    for event, printed in paper["tri"].items():
        yield Comparison("Table 2", f"TRI of {event}", printed, float(events["tri"][event]))

    table = _table_4(system, parameters)
    for row in paper["table_4"]:
        ours = float(table.flat[row["row"] - 1])
        yield Comparison(
            "Table 4", f"utility, row {row['row']}", row["utility"], ours, row.get("note", "")
        )
    above = np.mean(table.ravel()[1:] > table.flat[0])
    growing = np.mean([np.diff(table, axis=axis).ravel() > 0 for axis in range(table.ndim)])
    yield Comparison("Axiom 1", "share of raised cases above the baseline", 1, float(above))
    yield Comparison(
        "Axiom 2", "share of further raises that add to the utility", 1, float(growing)
    )


def _parameters(path: Path) -> dict[str, Floats]:
    rows = pd.read_csv(path).set_index(["event", "parameter"])[list(GRADES)]
    return {name: rows.xs(name).reindex(list(PARAMETERS)).to_numpy() for name in _RAISED}


def _table_4(system: Group, parameters: Mapping[str, Floats]) -> Floats:
    """The utility, with an axis for each of three events: its first 0 to 4 parameters raised."""
    counts = range(len(PARAMETERS) + 1)
    risks = [
        [event_risk(np.array([*map(_raised, own[:count]), *own[count:]])) for count in counts]
        for own in parameters.values()
    ]
    utilities = [
        utility(_changed(system, dict(zip(parameters, case, strict=True))).beliefs)
        for case in itertools.product(*risks)
    ]
    return np.reshape(utilities, [len(counts)] * len(parameters))


def _raised(beliefs: Floats) -> Floats:
    """A step more belief in high, taken from low and then from medium."""
    low, medium, high = beliefs
    from_low = min(low, _STEP)
    from_medium = min(medium, _STEP - from_low)
    return np.array([low - from_low, medium - from_medium, high + from_low + from_medium])


def _changed(group: Group, beliefs: Mapping[str, Floats]) -> Group:
    members = (
        _changed(member, beliefs)
        if isinstance(member, Group)
        else replace(member, beliefs=beliefs.get(member.name, member.beliefs))
        for member in group.members
    )
    return replace(group, members=tuple(members))
