"""Every table of a user's is opened here: CSV in any dialect, xlsx, Parquet and JSON, zipped or not."""

import contextlib
import dataclasses
import re
import zipfile
from collections.abc import Collection, Iterator

import numpy as np
import pandas as pd

from quaysim.base.errors import InputError, listing, quoted, suggestion
from quaysim.reading import layout
from quaysim.reading.dialects import most_known_headers, text_rows
from quaysim.reading.headers import Columns
from quaysim.reading.json_rows import json_rows
from quaysim.reading.layout import Row, count_known, find_tables, header_names, is_record
from quaysim.reading.names import find, fold
from quaysim.reading.options import Input
from quaysim.reading.sheet import Sheet
from quaysim.reading.split_moments import find_split_moments
from quaysim.reading.text import PathLike, decode, member, members, open_zip, read_bytes
from quaysim.reading.unused import Usage, mention_unused, with_noun
from quaysim.reading.workbook import worksheet

TableLike = PathLike | pd.DataFrame

_MAX_MEMBERS = 100  # of an archive, among which the table is sought
_JSON = re.compile(r'\s*(?:\[\s*)?\{\s*"')


@contextlib.contextmanager
def open_table(
    table: TableLike,
    columns: Columns,
    options: Input | None = None,
    other_headers: Collection[str] = (),
) -> Iterator[Sheet]:
    """Open a table for a reader's `with` block, at whose end one note lists all that was not used.

    The header is the row that names most of `columns`, under the separator with which it does so.
    `other_headers` are further headers by which to know that row.
    """
    with open_tables(table, columns, options, other_headers) as sheets:
        yield sheets[0]


@contextlib.contextmanager
def open_tables(
    table: TableLike,
    columns: Columns,
    options: Input | None = None,
    other_headers: Collection[str] = (),
) -> Iterator[list[Sheet]]:
    """Do as `open_table` does, but yield all of a file's tables, the best fitting first."""
    try:
        sheets = _read(table, columns, options or Input(), other_headers)
        yield sheets
    except MemoryError:
        source = "the table" if isinstance(table, pd.DataFrame) else table
        raise InputError(
            f"{source}: needs more memory than is free; keep only the rows and columns that are "
            "needed, or use a machine with more memory"
        ) from None
    mention_unused(sheets[0].source, [(sheet.cells, sheet.usage) for sheet in sheets])


def _read(
    table: TableLike, columns: Columns, options: Input, other_headers: Collection[str]
) -> list[Sheet]:
    known = {fold(alias) for name, aliases in columns.items() for alias in (name, *aliases)}
    known |= {fold(header) for header in (*options.columns.values(), *other_headers) if header}
    if isinstance(table, pd.DataFrame):
        sheets = [_from_frame(table, Sheet("the table", pd.DataFrame(), columns, options))]
    else:
        template = Sheet(str(table), pd.DataFrame(), columns, options)
        sheets = _from_bytes(read_bytes(table), template, known)
    sheets.sort(key=lambda s: (bool(len(s)), count_known(s.headers, known), len(s)), reverse=True)
    best = sheets[0]
    for name, header in options.columns.items():
        # The other names may be meant for another table of the same study.
        is_taken = find(name, columns) or find(re.sub("_(date|time)$", "", fold(name)), columns)
        if not is_taken and best.has_header(header):
            best.note(f"takes no column {quoted(name)}; {suggestion(name, columns)}")
    if not len(best):
        raise best.refusal("has no rows below its header")
    return [_with_columns_joined(sheet) for sheet in sheets if len(sheet)]


def _with_columns_joined(sheet: Sheet) -> Sheet:
    """Pair dates with their times of day, and keep one of several columns that are wholly alike."""
    cells = sheet.cells
    first = {header: at for at, header in reversed(list(enumerate(sheet.headers)))}
    is_copy = [
        at > first[header] and cells.iloc[:, at].equals(cells.iloc[:, first[header]])
        for at, header in enumerate(sheet.headers)
    ]
    cells = cells.loc[:, ~np.array(is_copy, bool)] if any(is_copy) else cells
    return dataclasses.replace(sheet, cells=cells, split_moments=find_split_moments(cells))


def _from_bytes(data: bytes, template: Sheet, known: set[str]) -> list[Sheet]:
    """Read a file's tables. The `template` has what they share: source, columns sought and options."""
    source, options = template.source, template.options
    if data.startswith(b"PK\x03\x04"):
        archive = open_zip(data, source)
        if "xl/workbook.xml" in archive.namelist():
            book = worksheet(archive, data, source, options.sheet, known)
            template.usage.left_out += book.left_out
            template = dataclasses.replace(template, separator="\t", day_zero=book.day_zero)
            return _from_rows(iter(book.rows), template, known, book.merged)
        data = _table_in(archive, template, known)
    if data.startswith(b"PAR1"):
        return [_from_frame(_parquet(data, source), template)]
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{source}: is an old or encrypted Excel file; save it as xlsx or CSV")
    text = decode(data, source, options.encoding, options.columns.values(), known)
    if _JSON.match(text):
        return _from_rows(json_rows(text, source), template, known)
    rows, separator, records = text_rows(text, source, known)
    return _from_rows(
        rows, dataclasses.replace(template, separator=separator), known, records=records
    )


def _table_in(archive: zipfile.ZipFile, template: Sheet, known: set[str]) -> bytes:
    """Unzip the file that `input.sheet` names, or else the one with most known headers."""
    source, names = template.source, members(archive)
    best = [chosen] if (chosen := find(template.options.sheet, names)) else names
    if 1 < len(best) <= _MAX_MEMBERS:
        tops = {name: member(archive, name, source, 20_000).decode("latin-1") for name in names}
        fits = {
            name: most_known_headers(top.replace("\r", "\n"), known) for name, top in tops.items()
        }
        best = [name for name in names if fits[name] == max(fits.values())]
    if len(best) != 1:
        raise InputError(
            f"{source}: holds {len(names)} files ({listing(names)}), expected one table; "
            "choose one with --set input.sheet=NAME"
        )
    if others := [name for name in names if name not in best]:
        template.usage.left_out.append(f"{with_noun('file', others, 2)} ({best[0]!r} was read)")
    return member(archive, best[0], source)


def _from_rows(
    rows: Iterator[Row],
    template: Sheet,
    known: set[str],
    merged: layout.MergedCells | None = None,
    records: pd.DataFrame | None = None,
) -> list[Sheet]:
    above, found = find_tables(rows, template.source, known, records)
    if len(lines := [line for line, cells in above if is_record(cells)]) >= 5:
        template.leave_out(lines, "rows above the header")
    preamble, sheets = [cells for _, cells in above], list[Sheet]()
    for table in found:
        usage = Usage() if sheets else template.usage
        sheet = dataclasses.replace(
            template,
            cells=table.cells(merged or {}),
            preamble=preamble,
            units=table.units,
            usage=usage,
        )
        for what, lines in table.skipped.items():
            sheet.leave_out(lines, what)
        sheets.append(sheet)
    return sheets


def _parquet(data: bytes, source: str) -> pd.DataFrame:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(pa.BufferReader(data))
        cells = file.metadata.num_rows * file.metadata.num_columns
        layout.check_limit(source, cells, layout.MAX_CELLS, "cells")
        # Arrow may abort when memory runs out, so first ask for what its numbers will take.
        widths = (
            field.type.bit_width // 8 if pa.types.is_primitive(field.type) else 8
            for field in file.schema_arrow
        )
        np.empty(2 * file.metadata.num_rows * sum(widths), np.uint8)
        table = file.read(use_threads=False)
        frame: pd.DataFrame = table.to_pandas(ignore_metadata=True, use_threads=False)
    except MemoryError:  # Arrow's is also an ArrowException, but the file is sound
        raise
    except (pa.ArrowException, OSError, UnicodeError) as error:
        raise InputError(f"{source}: is a damaged Parquet file: {error}") from None
    return frame


def _from_frame(frame: pd.DataFrame, template: Sheet) -> Sheet:
    cells = frame.set_axis(pd.RangeIndex(1, len(frame) + 1), axis="index")
    names = header_names([str(name) for name in frame.columns])
    return dataclasses.replace(template, cells=cells.set_axis(names, axis="columns"))
