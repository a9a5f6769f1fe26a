"""These functions find the tables among a file's rows, with their headers, units and totals."""

import itertools
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from quaysim.base.errors import InputError, listing
from quaysim.reading.cells import UNSAVED
from quaysim.reading.headers import split_unit
from quaysim.reading.names import fold
from quaysim.reading.units import TIME_UNITS, is_unit, split_multiple

#: A row is its line in the file and its cells.
Row = tuple[int, list[str]]

HEADER_WITHIN = 200  # rows
MAX_COLUMNS = 5000
MAX_CELLS = 400_000_000
MAX_TABLES = 100

_TOTAL = re.compile(
    r"(?:(?:grand |sub[ -]?)?totals?|sum|totaal|totale|summe|gesamt|合计|合計|합계)\s*(?:[:(].*)?",
    re.I,
)
_NUMBER = re.compile(r"\W{0,3}\d|[A-Z]{3} ?\d")
_PLAIN_NUMBER = re.compile(r"[-+]?[\d.,]+")
_DATE = re.compile(r"\d{1,4}[./-]\w{1,3}[./-]\d{1,4}")

#: This maps the position of a column to the first and last lines of its merged cells.
MergedCells = dict[int, list[tuple[int, int]]]


def check_limit(source: str, count: int, limit: int, things: str) -> None:
    """Refuse a file that has more cells, columns or tables than the limit."""
    if count > limit:
        raise InputError(f"{source}: has more than the limit of {limit:,} {things}")


def cell_text(cell: object) -> str:
    """Return a value of a workbook or of JSON as a CSV file would have it."""
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() else repr(cell)
    return "" if cell is None else unicodedata.normalize("NFC", str(cell))


@dataclass
class RawTable:
    """A file may hold several tables, and this collects the rows of one."""

    source: str
    names: list[str]
    units: dict[str, str] = field(default_factory=dict)
    #: This lists the lines that are not records, by what they are.
    skipped: dict[str, list[int]] = field(default_factory=dict)
    # Blocks keep memory near the size of the file: a frame stores text far tighter than lists do.
    _blocks: list[pd.DataFrame] = field(default_factory=list)
    _rows: dict[int, list[str]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        check_limit(self.source, len(self.names), MAX_COLUMNS, "columns")
        self._named_width = max((at + 1 for at, name in enumerate(self.names) if name), default=0)

    def add(self, line: int, cells: list[str]) -> None:
        """Add a record. A short row is padded, because spreadsheets drop empty last cells."""
        width = len(self.names)
        if len(cells) > self._named_width and "".join(cells[self._named_width :]).strip():
            raise InputError(
                f"{self.source}, line {line}: found {len(cells)} cells, expected the {self._named_width} "
                f"of the header ({listing(filter(None, self.names))}); is a separator inside a value?"
            )
        if len(self._rows) == 20_000:
            self._pack()
            check_limit(self.source, line * width, MAX_CELLS, "cells")
        self._rows[line] = cells if len(cells) == width else (cells + [""] * width)[:width]

    def add_all(self, records: pd.DataFrame) -> None:
        """Add records that are indexed by line, and have their columns numbered."""
        beyond = records.iloc[:, self._named_width :].apply(lambda cells: cells.str.strip() != "")
        for line in records.index[beyond.any(axis="columns")][:1]:
            self.add(line, list(records.loc[line]))  # This refuses it.
        self._pack()
        self._blocks.append(
            records.reindex(columns=range(len(self.names)), fill_value="").astype("str")
        )

    def skip(self, line: int, what: str) -> None:
        self.skipped.setdefault(what, []).append(line)

    def _pack(self) -> None:
        rows, width = self._rows, range(len(self.names))
        self._blocks.append(pd.DataFrame(list(rows.values()), list(rows), width, dtype="str"))
        self._rows = {}

    def cells(self, merged: MergedCells) -> pd.DataFrame:
        """Return the records, with each merged cell's value in all its rows, and without totals."""
        self._pack()
        cells = pd.concat(self._blocks)
        for at in merged.keys() & set(cells.columns):
            cells[at] = _unmerged(cells[at], merged[at])
        cells = cells.set_axis(self.names, axis="columns")
        if totals := _totals(cells):
            self.skipped["totals"] = totals
        return cells.drop(index=totals).loc[:, cells.columns != ""]


def _unmerged(column: pd.Series, ranges: list[tuple[int, int]]) -> pd.Series:
    firsts, lasts = np.array(sorted(ranges)).T
    lines = column.index.to_numpy()
    nearest = (np.searchsorted(firsts, lines, "right") - 1).clip(0)
    within = (firsts[nearest] < lines) & (lines <= lasts[nearest])
    return column.mask(within, column.reindex(firsts[nearest], fill_value="").set_axis(lines))


def header_names(cells: list[str]) -> list[str]:
    """Trim a row of headers. KNMI and NOAA write theirs as a comment."""
    return [" ".join(cell.split()).lstrip("#\ufeff ") for cell in cells]


def count_known(cells: list[str], known: set[str]) -> int:
    """Count the known headers in a row."""
    names = [name for name in header_names(cells[:MAX_COLUMNS]) if 0 < len(name) < 200]
    return len(known & {fold(form) for name in names for form in (name, split_unit(name)[0])})


def find_tables(
    rows: Iterator[Row], source: str, known: set[str], records: pd.DataFrame | None = None
) -> tuple[list[Row], list[RawTable]]:
    """Return the rows above the first header, and the tables. Empty rows are passed over.

    Any `records` are split already, and stand in for the row on their first line.
    """
    filled = (
        row
        for row in rows
        if "".join(row[1]).lstrip("#").strip() and not row[1][0].startswith("```")
    )
    top = list(itertools.islice(filled, HEADER_WITHIN))
    if not top:
        raise InputError(f"{source}: is empty")
    at = _first_header(top, known)
    last_line, header = top[at]
    numbers = [cell for cell in header if _NUMBER.match(cell.strip())]
    # Beside a known header, numbers may be headers too, as years are. The user may also name them.
    named = count_known(numbers if header[0] in numbers else header, known)
    if is_record(header) and not named:
        raise InputError(
            f"{source}: has no header, as line {last_line} holds values ({listing(header, 5)}); "
            "add a first line that names the columns"
        )
    below = top[at + 1 :]
    found = [table := RawTable(source, header_names(header))]
    commented, repeats = header[0].startswith("#"), [header]
    if below and not "".join(below[0][1]).strip("-=: "):  # a rule, or dashes for no units
        last_line, _ = below.pop(0)
    if len(below) > 1 and (units := _units(table.names, below[0][1], below[1:])):
        table.units = units
        last_line, cells = below.pop(0)
        repeats.append(cells)
    table.units = _units_above(table.names, top[:at], below) | table.units
    for line, cells in itertools.chain(below, filled):
        if records is not None and line == records.index[0]:
            table.add_all(records)
            line = records.index[-1]
        elif cells in repeats and len(found) == 1 and len(cells) > 1:
            table.skip(line, "repeated headers")
        elif commented and cells[0].startswith("#"):
            table.skip(line, "comments")
        elif line > last_line + 1 and _opens_table(cells, table.names, known):
            if header_names(cells) == table.names:
                table.skip(line, "repeated headers")
            else:
                found.append(table := RawTable(source, header_names(cells)))
            check_limit(source, len(found), MAX_TABLES, "tables")
        else:
            table.add(line, cells)
        last_line = line
    return top[:at], found


def _first_header(top: list[Row], known: set[str]) -> int:
    """Find the row with most known headers, or the header of an earlier table that begins alike."""
    scores, widest_words = [], 0
    for _, cells in top:
        # A row of values below a row of words is data, even if one of its cells says Rain.
        is_data = _width(cells) <= widest_words and (
            is_record(cells) or any(map(_DATE.match, cells))
        )
        scores.append(0 if is_data else count_known(cells, known))
        if not any(map(_NUMBER.match, cells)):
            widest_words = max(widest_words, _width(cells) + (cells[0] == ""))
    if not any(scores):  # take the first full row, so that messages can list its columns
        full = max(range(len(top)), key=lambda at: _width(top[at][1]))
        while full and is_record(top[full][1]) and len(top[full - 1][1]) >= len(top[full][1]):
            full -= 1  # a header may have empty cells
        return full
    best = scores.index(max(scores))
    if best == 0 or top[best][0] == top[best - 1][0] + 1:
        return best
    alike = (
        at
        for at in range(best - 1)
        if scores[at] > 1 and top[at][1][0] == top[best][1][0] and is_record(top[at + 1][1])
    )
    return next(alike, best)


def _width(cells: list[str]) -> int:
    return sum(bool(cell.strip()) for cell in cells)


def _opens_table(cells: list[str], names: list[str], known: set[str]) -> bool:
    """Say whether a row after an empty line is the header of another table."""
    if any(_NUMBER.match(cell) for cell in cells) or sum(map(bool, cells)) < 2:
        return False
    return count_known(cells, known) > (0 if header_names(cells[:1]) == names[:1] else 1)


def is_record(cells: list[str]) -> bool:
    """Say whether a row is mostly numbers and dates, and no legend."""
    filled = [cell.strip() for cell in cells if cell.strip()]
    if any(len(cell) > 40 for cell in filled):
        return False
    return len(filled) > 1 and 2 * sum(bool(_NUMBER.match(cell)) for cell in filled) > len(filled)


def _units(names: list[str], cells: list[str], below: list[Row]) -> dict[str, str]:
    """Return the units by header if the row holds units: it has no numbers, but stands over some."""
    texts = {
        at: text for at, text in enumerate(header_names(cells[: len(names)])) if text.strip("-")
    }
    units = {
        at: text for at, text in texts.items() if is_unit(text) or _is_multiple(at, text, below)
    }
    over_numbers = any(
        at < len(row) and _NUMBER.match(row[at].strip()) for at in units for _, row in below[:5]
    )
    if not over_numbers or any(_NUMBER.match(texts[at]) for at in texts.keys() - units.keys()):
        return {}
    if 2 * len(units) < len(texts) and not cells[0].startswith("#"):
        return {}
    return {names[at]: text.strip("()[] ") for at, text in texts.items()}


def _is_multiple(at: int, text: str, below: list[Row]) -> bool:
    """Say whether a cell such as ``10 m`` is a unit, which it is only over numbers without one."""
    multiple, unit = split_multiple(text)
    under = [row[at].strip() for _, row in below[:5] if at < len(row) and row[at].strip()]
    plain = all(map(_PLAIN_NUMBER.fullmatch, under))
    return multiple != 1 and plain and is_unit(unit) and unit not in TIME_UNITS


def _units_above(names: list[str], above: list[Row], below: list[Row]) -> dict[str, str]:
    """Return the units of the nearest row of units among the full rows of the ten above the header."""
    for _, cells in above[:-11:-1]:
        bare_cells = [cell.strip("()[] ") for cell in cells]
        if len(cells) >= len(names) - 1 and (units := _units(names, bare_cells, below)):
            return {name: unit for name, unit in units.items() if is_unit(split_multiple(unit)[1])}
    return {}


def is_total(cells: list[str]) -> bool:
    """Say whether a row has a word such as Total, and otherwise only numbers."""
    label, *rest = [cell.strip() for cell in cells if cell.strip(" -")] or [""]
    return bool(_TOTAL.fullmatch(label)) and all(
        _NUMBER.match(cell) or cell == UNSAVED for cell in rest
    )


def _totals(cells: pd.DataFrame) -> list[int]:
    """Find the lines of subtotals, and of totals at the foot. Higher up, Total may be a name or a state."""
    if cells.empty:
        return []
    foot = itertools.takewhile(lambda line: is_total(list(cells.loc[line])), cells.index[:-4:-1])
    first = cells.iloc[:, 0].str.strip().str.lower()
    subtotals = first.index[first.str.match("sub[ -]?total")]
    lines = {*foot, *(line for line in subtotals if is_total(list(cells.loc[line])))}
    labels = set(first.drop(index=list(lines)).unique()) - {""} if lines else set()
    return sorted(line for line in lines if first[line] not in labels)
