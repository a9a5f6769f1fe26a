"""The port case of Alyami et al. (2016) is ranked from the example file."""

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import replace
from importlib.resources import as_file, files
from pathlib import Path

import numpy as np
import pandas as pd

from quaysim.base.arrays import Floats
from quaysim.reproduction.comparison import Comparison, Paper
from quaysim.risk.hazards.beliefs import GRADES, PARAMETERS, event_risk, utility
from quaysim.risk.hazards.hierarchy import HazardGroup, ranked_events
from quaysim.risk.hazards.reading import read_hazards

_BELIEF_STEP = 0.1
_RAISED_EVENTS = ("HE7", "HE8", "HE9")


def comparisons(paper: Paper) -> Iterator[Comparison]:
    with as_file(files("quaysim") / "examples" / "hazards-port.csv") as path:
        system, parameters = read_hazards(path), _parameters(path)
    ours = float(utility(system.beliefs))
    yield Comparison("Section 4", "utility of the port", paper["utility"], ours)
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
        ours, note = float(table.flat[row["row"] - 1]), row.get("note", "")
        yield Comparison("Table 4", f"utility, row {row['row']}", row["utility"], ours, note)
    above = float(np.mean(table.ravel()[1:] > table.flat[0]))
    growing = float(np.mean([np.diff(table, axis=axis).ravel() > 0 for axis in range(table.ndim)]))
    yield Comparison("Axiom 1", "share of raised cases above the baseline", 1, above)
    yield Comparison("Axiom 2", "share of further raises that add to the utility", 1, growing)


def _parameters(path: Path) -> dict[str, Floats]:
    """Return the beliefs in the four parameters of each event that Table 4 raises."""
    rows = pd.read_csv(path).set_index(["event", "parameter"])[list(GRADES)]
    return {name: rows.xs(name).reindex(list(PARAMETERS)).to_numpy() for name in _RAISED_EVENTS}


def _table_4(system: HazardGroup, parameters: Mapping[str, Floats]) -> Floats:
    """Return the utility, with an axis for each of three events: its first 0 to 4 parameters raised."""
    counts = range(len(PARAMETERS) + 1)
    risks = [
        [event_risk(np.array([*map(_raised, rows[:count]), *rows[count:]])) for count in counts]
        for rows in parameters.values()
    ]
    utilities = [
        utility(_changed(system, dict(zip(parameters, case, strict=True))).beliefs)
        for case in itertools.product(*risks)
    ]
    return np.reshape(utilities, [len(counts)] * len(parameters))


def _raised(beliefs: Floats) -> Floats:
    """Return the beliefs with a step more in high, taken from low and then from medium."""
    low, medium, high = beliefs
    from_low = min(low, _BELIEF_STEP)
    from_medium = min(medium, _BELIEF_STEP - from_low)
    return np.array([low - from_low, medium - from_medium, high + from_low + from_medium])


def _changed(group: HazardGroup, beliefs: Mapping[str, Floats]) -> HazardGroup:
    """Return the group with these beliefs in place of those of the named events."""
    members = (
        _changed(member, beliefs)
        if isinstance(member, HazardGroup)
        else replace(member, beliefs=beliefs.get(member.name, member.beliefs))
        for member in group.members
    )
    return replace(group, members=tuple(members))
