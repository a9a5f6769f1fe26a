"""These functions read the rows of a worksheet of an xlsx file."""

import io
import itertools
import re
import warnings
import zipfile
from typing import Any, NamedTuple

import pandas as pd

from quaysim.base.errors import InputError
from quaysim.reading.cells import UNSAVED
from quaysim.reading.layout import (
    HEADER_WITHIN,
    MergedCells,
    Row,
    cell_text,
    check_limit,
    count_known,
)
from quaysim.reading.names import match
from quaysim.reading.unused import with_noun

MAX_XLSX_CELLS = 30_000_000
_BARE_FORMULA = re.compile(rb"(?:</f>|<f [^<>]*/>)\s*(?:<v\s*/>|<v></v>|</c>)")
_MERGED = re.compile(rb"""mergeCell\s+ref=["']([A-Z]{1,3})(\d{1,7}):[A-Z]{1,3}(\d{1,7})""")


class Worksheet(NamedTuple):
    rows: list[Row]
    #: This describes the workbook's other sheets, if it has any.
    left_out: list[str]
    #: The workbook's serial numbers count days from this date.
    day_zero: pd.Timestamp
    merged: MergedCells


def worksheet(
    archive: zipfile.ZipFile, data: bytes, source: str, wanted: str, known: set[str]
) -> Worksheet:
    """Read the `wanted` worksheet, or else the first visible one with most `known` headers."""
    try:
        with warnings.catch_warnings(action="ignore", category=UserWarning):  # about styles
            book = _open(data, values=True)
            tops = {sheet.title: _rows(sheet, source, HEADER_WITHIN) for sheet in book.worksheets}

            def fit(title: str) -> tuple[bool, bool, int]:
                best = max((count_known(cells, known) for _, cells in tops[title]), default=0)
                return bool(tops[title]), book[title].sheet_state == "visible", best

            title = match(wanted, tops, f"worksheet of {source}") if wanted else max(tops, key=fit)
            rows = _rows(book[title], source)
            merged = _merged_cells(archive.read(book[title]._worksheet_path))
            parts = (name for name in archive.namelist() if name.startswith("xl/worksheets/"))
            if any(_BARE_FORMULA.search(archive.read(part)) for part in parts):
                _mark_unsaved(rows, book[title], _open(data, values=False)[title])
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML parsers raise
        raise InputError(f"{source}: is a damaged xlsx file: {error}") from None
    others = [other for other, top in tops.items() if top and other != title and not wanted]
    choice = f" ({title!r} was read; choose with --set input.sheet=NAME)"
    left_out = [with_noun("worksheet", others) + choice] if others else []
    return Worksheet(rows, left_out, day_zero=pd.Timestamp(book.epoch), merged=merged)


def _open(data: bytes, values: bool) -> Any:
    import openpyxl  # slow to load, and most tables are CSV

    return openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=values)


def _merged_cells(xml: bytes) -> MergedCells:
    """Find the cells that are merged over several rows, which openpyxl skips in its fast mode."""
    from openpyxl.utils import column_index_from_string

    merged: MergedCells = {}
    for column, first, last in _MERGED.findall(xml):
        if first != last:
            at = column_index_from_string(column.decode()) - 1
            merged.setdefault(at, []).append((int(first), int(last)))
    return merged


def _rows(sheet: Any, source: str, limit: int | None = None) -> list[Row]:
    sheet.reset_dimensions()  # programs often state them wrongly
    found, cells = [], 0
    for line, row in enumerate(itertools.islice(sheet.iter_rows(values_only=True), limit), 1):
        cells += len(row) + 10  # an empty row costs time too
        check_limit(source, cells, MAX_XLSX_CELLS, "cells")
        if any(cell is not None for cell in row):
            found.append((line, [cell_text(cell) for cell in row]))
    return found


def _mark_unsaved(rows: list[Row], values: Any, formulas: Any) -> None:
    """Mark the formulas that a program wrote without working them out, whose cells look empty."""
    formulas.reset_dimensions()
    by_line = dict(rows)
    for line, pair in enumerate(zip(values.iter_rows(), formulas.iter_rows(), strict=False), 1):
        for at, (value, formula) in enumerate(zip(*pair, strict=False)):
            # A formula whose saved value is empty text has the type of text.
            unsaved = formula.data_type == "f" and value.value is None and value.data_type == "n"
            if unsaved and line in by_line:
                by_line[line][at] = UNSAVED
