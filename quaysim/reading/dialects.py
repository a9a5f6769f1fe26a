"""Text is split into rows of cells at the separator that uncovers the expected headers."""

import csv
import io
import itertools
import re
from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd

from quaysim.base.errors import InputError
from quaysim.reading.layout import HEADER_WITHIN, MAX_COLUMNS, Row, count_known, is_total
from quaysim.reading.long_text import split_off_records

_SEPARATORS = ",;\t|"
_WORD = re.compile(r'"[^"]*"|\S+(?: [(\[][^()\[\]]{1,20}[)\]])?')  # a unit stays with its header
_DATE_AND_CLOCK = re.compile(r"(?<!\S)(\d{1,4}[./-]\w{1,3}[./-]\d{1,4} \d\d?:\d\d\S*)")


class TextRows(NamedTuple):
    rows: Iterator[Row]  # Each comes with the line on which it starts.
    separator: str
    #: The rows leave out all but the first of these plain records, which are indexed by line.
    records: pd.DataFrame | None = None


def text_rows(text: str, source: str, known: set[str]) -> TextRows:
    """Split a text into rows."""
    text = text.rstrip("\x1a\n")  # some programs still mark the end of a file
    lines = _first_lines(text)
    separator = max(_SEPARATORS, key=lambda mark: _separator_fit(lines, mark, known))
    if not _separator_fit(lines, separator, known)[0] and (header := _spaced_header(lines, known)):
        return TextRows(_spaced_rows(text, source, *header), " ")
    ends, records = split_off_records(text, separator)
    return TextRows(_csv_rows(ends, separator, source, records), separator, records)


def most_known_headers(text: str, known: set[str]) -> int:
    """Return the most known headers that any line near the top has, under any separator."""
    return max(_separator_fit(_first_lines(text), mark, known)[0] for mark in _SEPARATORS + " ")


def _first_lines(text: str) -> list[str]:
    return text[:1_000_000].split("\n", HEADER_WITHIN)[:HEADER_WITHIN]


def _separator_fit(lines: list[str], separator: str, known: set[str]) -> tuple[int, int]:
    """Rate a separator by the known headers that it uncovers, and then by the widest row."""
    rows = [[cell.strip(' "') for cell in line.split(separator, MAX_COLUMNS)] for line in lines]
    return max((count_known(cells, known), len(cells)) for cells in rows)


def _csv_rows(
    text: str, separator: str, source: str, records: pd.DataFrame | None
) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    line, left_out = 1, 0
    try:
        for cells in reader:
            # A quote left open swallows the lines after it, and the parser says nothing.
            if reader.line_num + left_out > line and any(
                part.count(separator) >= max(len(cells) - 1, 1)
                for cell in cells
                for part in cell.split("\n")[1:]
            ):
                raise csv.Error("a cell holds whole rows")
            yield line, cells
            if records is not None and line == records.index[0]:
                left_out = len(records) - 1
            line = reader.line_num + left_out + 1
    except csv.Error as error:
        raise InputError(f"{source}, line {line}: {error}; is a quote left open?") from None


def _words(line: str, width: int = 0) -> list[str]:
    words = _WORD.findall(line)
    if 0 < width < len(words):
        words = _WORD.findall(_DATE_AND_CLOCK.sub(r'"\1"', line))
    return [word.strip('"') for word in words if word != "#"]


def _spaced_header(lines: list[str], known: set[str]) -> tuple[int, int] | None:
    """Find the line and width of a header between spaces. Unlike prose, it has rows of its width below."""
    found = []
    for at, line in enumerate(lines):
        names = _words(line)
        below = [row for row in lines[at + 1 : at + 6] if row.strip()]
        if (fit := count_known(names, known)) > 1 and any(
            len(_words(row, len(names))) == len(names) for row in below
        ):
            found.append((-fit, at + 1, len(names)))
    return min(found)[1:] if found else None


def _spaced_rows(text: str, source: str, header: int, width: int) -> Iterator[Row]:
    below = itertools.islice(io.StringIO(text), header, None)
    full = (_word_ends(row) for row in below if row[0] != "#" and len(_words(row)) == width)
    columns = next(full, [])
    for line, row in enumerate(io.StringIO(text), 1):
        cells = _words(row, width)
        if row.startswith("#") and cells and not cells[0].startswith("#"):
            cells[0] = f"#{cells[0]}"
        short = line > header and 0 < len(cells) < width
        if short and not (row[0] == "#" or is_total(cells) or _stops_early(row, columns)):
            raise InputError(
                f"{source}, line {line}: found {len(cells)} cells between spaces, expected the "
                f"{width} of the header; write NA for a missing value"
            )
        yield line, cells


def _word_ends(row: str) -> list[int]:
    return [word.end() for word in _WORD.finditer(row)]


def _stops_early(row: str, columns: list[int]) -> bool:
    """Say whether a row is padded to fixed columns, which show that only its last cells are absent."""
    ends = _word_ends(row)
    return "  " in row.strip() and ends == columns[: len(ends)]
