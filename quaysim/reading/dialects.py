"""From text to rows of cells, under the separator that uncovers the expected headers."""

import csv
import io
import itertools
import re
from collections.abc import Iterator

from quaysim.base.errors import InputError
from quaysim.reading.layout import MAX_COLUMNS, is_total, score
from quaysim.reading.workbook import HEADER_WITHIN, Row

_SEPARATORS = ",;\t|"
_WORD = re.compile(r'"[^"]*"|\S+(?: [(\[][^()\[\]]{1,20}[)\]])?')  # a unit stays with its header
_DATE_AND_CLOCK = re.compile(r"(?<!\S)(\d{1,4}[./-]\w{1,3}[./-]\d{1,4} \d\d?:\d\d\S*)")


def text_rows(text: str, source: str, known: set[str]) -> tuple[Iterator[Row], str]:
    """Each row with the line on which it starts, and the separator."""
    text = text.rstrip("\x1a\n")  # some programs still mark the end of a file
    lines = _top(text)
    separator = max(_SEPARATORS, key=lambda mark: _trial(lines, mark, known))
    if not _trial(lines, separator, known)[0] and (header := _spaced_header(lines, known)):
        return _spaced_rows(text, source, *header), " "
    return _csv_rows(text, separator, source), separator


def best_score(text: str, known: set[str]) -> int:
    """The most known headers that any line near the top has, under any separator."""
    return max(_trial(_top(text), mark, known)[0] for mark in _SEPARATORS + " ")


def _top(text: str) -> list[str]:
    return text[:1_000_000].split("\n", HEADER_WITHIN)[:HEADER_WITHIN]


def _trial(lines: list[str], separator: str, known: set[str]) -> tuple[int, int]:
    """How well a separator fits: the known headers that it uncovers, then the widest row."""
    rows = [[cell.strip(' "') for cell in line.split(separator, MAX_COLUMNS)] for line in lines]
    return max((score(cells, known), len(cells)) for cells in rows)


def _csv_rows(text: str, separator: str, source: str) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            # A quote left open swallows the lines after it, and the parser says nothing.
            if reader.line_num > line and any(
                part.count(separator) >= max(len(cells) - 1, 1)
                for cell in cells
                for part in cell.split("\n")[1:]
            ):
                raise csv.Error("a cell holds whole rows")
            yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{source}, line {line}: {error}; is a quote left open?") from None


def _words(line: str, width: int = 0) -> list[str]:
    words = _WORD.findall(line)
    if 0 < width < len(words):
        words = _WORD.findall(_DATE_AND_CLOCK.sub(r'"\1"', line))
    return [word.strip('"') for word in words if word != "#"]


def _spaced_header(lines: list[str], known: set[str]) -> tuple[int, int] | None:
    """The line and width of a header between spaces. Unlike prose, it has rows of its width below."""
    found = []
    for at, line in enumerate(lines):
        names = _words(line)
        below = [row for row in lines[at + 1 : at + 6] if row.strip()]
        if (fit := score(names, known)) > 1 and any(
            len(_words(row, len(names))) == len(names) for row in below
        ):
            found.append((-fit, at + 1, len(names)))
    return min(found)[1:] if found else None


def _spaced_rows(text: str, source: str, header: int, width: int) -> Iterator[Row]:
    below = itertools.islice(io.StringIO(text), header, None)
    full = (_ends(row) for row in below if row[0] != "#" and len(_words(row)) == width)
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


def _ends(row: str) -> list[int]:
    return [word.end() for word in _WORD.finditer(row)]


def _stops_early(row: str, columns: list[int]) -> bool:
    """Whether a row is padded to fixed columns, which show that only its last cells are absent."""
    ends = _ends(row)
    return "  " in row.strip() and ends == columns[: len(ends)]
