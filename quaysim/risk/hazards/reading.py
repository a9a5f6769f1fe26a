"""This module reads the table of hazards that a safety officer fills in.

A row gives an event's beliefs, or those of one of its four parameters, or a group's weight.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from quaysim.base.arrays import Floats
from quaysim.base.errors import InputError, listing, notify, quoted
from quaysim.bn.network import SUM_TOLERANCE
from quaysim.reading.names import fold
from quaysim.reading.options import Input
from quaysim.reading.sheet import Sheet
from quaysim.reading.tables import TableLike, open_table
from quaysim.risk.hazards.beliefs import GRADES, PARAMETERS, event_risk
from quaysim.risk.hazards.hierarchy import SEPARATOR, Event, HazardGroup

MAX_ROWS = 100_000
MAX_DEPTH = 20

COLUMNS = {
    "event": ("hazard", "hazardous event"),
    "label": ("description",),
    "group": ("category",),
    "weight": (),
    "parameter": (),
    **dict.fromkeys(GRADES, ()),
}
_SPELLINGS = {name: name for name in PARAMETERS} | {name[0]: name for name in PARAMETERS}
_SPELLINGS["severity"] = "consequence"

_Path = tuple[str, ...]


class _HazardRow(NamedTuple):
    line: int
    event: str
    label: str
    path: _Path
    weight: float | None
    parameter: str
    beliefs: Floats


@dataclass
class _Description:
    """This is an event or a group, as far as the rows so far describe it."""

    name: str
    line: int
    label: str = ""
    path: _Path = ()  # This is the path of the group that it is in.
    weight: float | None = None
    # The key is a parameter, or "" for the event.
    beliefs: dict[str, Floats] = field(default_factory=dict)


def read_hazards(table: TableLike, options: Input | None = None) -> HazardGroup:
    """Return the whole system, or raise an `InputError` that names the line at fault."""
    with open_table(table, COLUMNS, options) as sheet:
        if len(sheet) > MAX_ROWS:
            raise InputError(f"{sheet.source}: has more than the limit of {MAX_ROWS:,} rows")
        return _hazards(sheet)


def _hazards(sheet: Sheet) -> HazardGroup:
    """Gather the rows of each event and each group, and return the system that they describe."""
    events: dict[str, _Description] = {}
    group_rows: dict[_Path, _HazardRow] = {}
    event = None
    for row in _rows(sheet):
        if row.event:
            event = events.setdefault(fold(row.event), _Description(row.event, row.line))
        elif not row.parameter:
            _check_group_row(sheet, row, group_rows)
            group_rows[row.path], event = row, None
            continue
        if event is None:  # Merged cells leave the name only on the first of an event's rows.
            raise sheet.error(row.line, "found a parameter of no event, expected an event's name")
        _add_row(sheet, event, row)
    if not events:
        raise InputError(f"{sheet.source}: has no events, expected at least one")
    if blank := [e.name for e in events.values() if not all(b.any() for b in e.beliefs.values())]:
        notify(f"{sheet.source}: rows without any belief count as unknown: {listing(blank)}")
    return _system(sheet, list(events.values()), group_rows)


def _rows(sheet: Sheet) -> list[_HazardRow]:
    def texts(name: str) -> list[str]:
        return list(sheet.text(name, blank=True)) if name in sheet else [""] * len(sheet)

    sheet.require("event")
    weights: list[float | None] = [None] * len(sheet)
    if "weight" in sheet:
        numbers = sheet.numbers("weight", low=0, high=1e12, blank=True, percent=True)
        weights = [None if np.isnan(weight) else weight for weight in numbers]
    parameters = [""] * len(sheet)
    if "parameter" in sheet:
        parameters = list(sheet.choices("parameter", _SPELLINGS, blank=True).fillna(""))
    lines, spelled = list(sheet.cells.index), dict[str, str]()
    paths = [_path(sheet, *cell, spelled) for cell in zip(lines, texts("group"), strict=True)]
    columns = (lines, texts("event"), texts("label"), paths, weights, parameters, _beliefs(sheet))
    return [_HazardRow(*cells) for cells in zip(*columns, strict=True)]


def _path(sheet: Sheet, line: int, text: str, spelled: dict[str, str]) -> _Path:
    """Return a group's names from the top down, each as it was first spelled."""
    names = [" ".join(name.split()) for name in text.split(SEPARATOR.strip())] if text else []
    if not all(names) or len(names) > MAX_DEPTH:
        raise sheet.error(
            line,
            f"found the group {quoted(text)}, expected up to {MAX_DEPTH} names, as in 'people > falls'",
        )
    return tuple(spelled.setdefault(fold(name), name) for name in names)


def _beliefs(sheet: Sheet) -> Floats:
    """Return a row of shares for each line. Percentages are known by their sign, header or size."""
    shares = {grade: sheet.numbers(grade, low=0, blank=True, percent=True) for grade in GRADES}
    values = pd.DataFrame(shares).fillna(0.0)
    marked = any(sheet.percents(grade).any() for grade in GRADES)
    if not marked and _in_percent(sheet, values.clip(upper=1e12).sum(axis=1)):
        values /= 100
    for grade in GRADES:
        sheet.check(grade, values[grade] <= 1, "a share from 0 to 1, or a percentage up to 100%")
    sums = values.sum(axis=1)
    if len(over := sums[sums > 1 + SUM_TOLERANCE]):
        raise sheet.error(
            over.index[0], f"the beliefs sum to {over.iloc[0]:.2%}, expected at most 100%"
        )
    return np.asarray(values.div(sums.clip(lower=1), axis=0))


def _in_percent(sheet: Sheet, sums: pd.Series) -> bool:
    """Say whether the beliefs are percentages.

    A header that says % is not enough, since a spreadsheet stores a cell of 35% as 0.35.
    """
    if all(sheet.unit(grade) == "%" for grade in GRADES):
        return bool(sums.max() > len(GRADES))
    if sums.max() >= 99 and (sums[sums > 0] > len(GRADES)).all():
        notify(f"{sheet.source}: the beliefs sum to about 100, and were read as percentages")
        return True
    return False


def _check_group_row(sheet: Sheet, row: _HazardRow, earlier: dict[_Path, _HazardRow]) -> None:
    if row.beliefs.any() or not row.path:
        raise sheet.error(
            row.line, "found no event, expected its name, or else only a group and its weight"
        )
    if row.path in earlier:
        name, line = quoted(row.path[-1]), earlier[row.path].line
        raise sheet.error(row.line, f"the group {name} has a row already, on line {line}")


def _add_row(sheet: Sheet, event: _Description, row: _HazardRow) -> None:
    """Add what a row says to the description of its event, unless that contradicts an earlier row."""
    name = quoted(event.name)
    if event.beliefs and (not row.parameter or {row.parameter, ""} & event.beliefs.keys()):
        raise sheet.error(
            row.line,
            f"{name} is assessed twice (see line {event.line}), expected one row for it, or one "
            f"for each of {listing(PARAMETERS)}",
        )
    event.beliefs[row.parameter] = row.beliefs
    if row.path and event.path not in ((), row.path):
        raise sheet.error(row.line, f"{name} is in two groups, expected one")
    if row.weight is not None and event.weight not in (None, row.weight):
        raise sheet.error(row.line, f"{name} has two weights, expected one")
    event.label, event.path = event.label or row.label, event.path or row.path
    event.weight = event.weight if row.weight is None else row.weight


def _event_beliefs(sheet: Sheet, event: _Description) -> Floats:
    """Return an event's beliefs, as they were given or from those of its four parameters."""
    if "" in event.beliefs:
        return event.beliefs[""]
    if missing := [name for name in PARAMETERS if name not in event.beliefs]:
        raise sheet.error(
            event.line,
            f"{quoted(event.name)} has no row for {listing(missing)}; expected all four "
            "parameters, with empty beliefs for one that is not known",
        )
    return event_risk(np.array([event.beliefs[name] for name in PARAMETERS]))


def _system(
    sheet: Sheet, events: list[_Description], group_rows: dict[_Path, _HazardRow]
) -> HazardGroup:
    """Arrange the events in their groups, and return the group that holds them all."""
    members: dict[_Path, list[_Description]] = {(): []}
    for event in events:
        for depth, name in enumerate(event.path):
            if (path := event.path[: depth + 1]) not in members:
                group = _Description(name, event.line)
                if row := group_rows.get(path):
                    group.line, group.weight = row.line, row.weight
                members[path[:-1]].append(group)
                members[path] = []
        members[event.path].append(event)
    for path, row in group_rows.items():
        if path not in members:
            raise sheet.error(row.line, f"no event is in the group {quoted(SEPARATOR.join(path))}")

    def build(path: _Path, group_weight: float) -> HazardGroup:
        built = (
            Event(member.name, _event_beliefs(sheet, member), weight, member.label)
            if member.beliefs
            else build((*path, member.name), weight)
            for member, weight in zip(members[path], _weights(sheet, members[path]), strict=True)
        )
        return HazardGroup(path, tuple(built), group_weight)

    return build((), 1.0)


def _weights(sheet: Sheet, members: list[_Description]) -> list[float]:
    """Return the weights of a group's members, which are equal if none is given.

    A blank beside a weight could mean 0, 1 or the rest, and is refused.
    """
    weights = [member.weight for member in members if member.weight is not None]
    if not weights:
        return [1.0] * len(members)
    for member in members:
        if member.weight is None:
            raise sheet.error(
                member.line,
                f"{quoted(member.name)} has no weight, but others in its group have; expected all "
                "or none (a group's weight goes in a row with the group and no event)",
            )
    if not any(weights):
        raise sheet.error(members[0].line, "every weight in this group is 0, expected one above 0")
    return weights
