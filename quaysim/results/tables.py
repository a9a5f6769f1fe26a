"""Tables are written as CSV, Markdown, LaTeX or JSON, and users' text stays text in each."""

import json
import math
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from quaysim.results.files import write_text
from quaysim.terminal.nodes import describe

TABLE_SUFFIXES = (".csv", ".md", ".tex")
#: A table with more rows may not fit on a page.
_LONG_ROWS = 35
#: A column with longer texts is set as paragraphs.
_WIDE_LETTERS = 40
_LATEX = {
    **{mark: "\\" + mark for mark in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    "−": "$-$",
    "≤": r"$\leq$",
    "≥": r"$\geq$",
}


def to_json(document: Any) -> str:
    """Return strict JSON, in which a missing or infinite number is null, and a table is a list of records."""
    return json.dumps(_plain(document), indent=2, allow_nan=False)


def _plain(value: Any) -> Any:
    if isinstance(value, pd.DataFrame):
        value = value.to_dict("records")
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [_plain(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    if value is pd.NA or value is pd.NaT or (isinstance(value, float) and not math.isfinite(value)):
        return None
    return value.isoformat() if isinstance(value, pd.Timestamp) else value


def write_table(path: Path, table: pd.DataFrame) -> None:
    """Write a result table, without its index, as CSV, Markdown or LaTeX by the name's ending."""
    render = {".csv": to_csv, ".md": to_markdown, ".tex": to_latex}[path.suffix.lower()]
    write_text(path, render(table))


def write_tables(folder: Path, tables: Mapping[str, pd.DataFrame]) -> None:
    """Write each table in all three forms, under its name."""
    for name, table in tables.items():
        for suffix in TABLE_SUFFIXES:
            write_table(folder / f"{name}{suffix}", table)


def to_csv(table: pd.DataFrame, header: bool = True) -> str:
    safe = guarded(table)
    return safe.to_csv(index=False, header=header, lineterminator="\n")


def guarded(table: pd.DataFrame) -> pd.DataFrame:
    """Return the table with an apostrophe before any text that a spreadsheet would run as a formula."""

    def guard(cell: Any) -> Any:
        cell = cell_text(cell) if isinstance(cell, Mapping | list) else cell
        return f"'{cell}" if isinstance(cell, str) and re.match(r"\s*[=+@-]|[\t\r]", cell) else cell

    texts = {name: table[name].map(guard) for name in table if table[name].dtype.kind == "O"}
    safe = table.copy(deep=False)
    for name, column in texts.items():
        safe[name] = column
    return safe.rename(columns=guard)


def cell_text(cell: Any) -> str:
    """Format a cell for reading, to about four significant digits. A missing value is left empty."""
    if isinstance(cell, Mapping):
        return _mapping_text(cell)
    if isinstance(cell, list | tuple):
        return ", ".join(map(cell_text, cell))
    if pd.isna(cell):
        return ""
    if isinstance(cell, bool | np.bool_):
        return "yes" if cell else "no"
    if isinstance(cell, float):
        if cell and abs(cell) < 5e-4:
            return f"{cell:.2e}" if abs(cell) > 1e-30 else "0"
        return f"{cell:,.{4 if abs(cell) < 10 else 2 if abs(cell) < 1000 else 0}f}"
    return " ".join(str(cell).split())


def to_markdown(table: pd.DataFrame) -> str:
    def line(cells: Iterable[Any]) -> str:
        special = r"[\\`*<>|\[\]&$~]|(?<![^\W_])_|_(?![^\W_])"
        return "| " + " | ".join(re.sub(special, r"\\\g<0>", cell_text(c)) for c in cells) + " |"

    rule = "|" + "|".join("---:" if right else "---" for right in numeric_columns(table)) + "|"
    rows = table.itertuples(index=False)
    return "\n".join([line(table.columns), rule, *map(line, rows)]) + "\n"


def to_latex(table: pd.DataFrame) -> str:
    """Return a tabular in the style of the booktabs package, or a longtable if it may need several pages."""

    def line(cells: Iterable[Any]) -> str:
        escaped = (cell_text(cell).translate(str.maketrans(_LATEX)) for cell in cells)
        return " & ".join(escaped) + r" \\"

    wide = [any(len(cell_text(c)) > _WIDE_LETTERS for c in cells) for _, cells in table.items()]
    paragraph = (
        r">{\raggedright\arraybackslash}" + rf"p{{{0.4 / max(sum(wide), 1) ** 0.5:.2f}\linewidth}}"
    )
    columns = "".join(
        "r" if right else paragraph if wraps else "l"
        for right, wraps in zip(numeric_columns(table), wide, strict=True)
    )
    head = [r"\toprule", line(table.columns), r"\midrule"]
    rows = [line(row) for row in table.itertuples(index=False)]
    if len(rows) * (3 if any(wide) else 1) > _LONG_ROWS:
        kind, body = "longtable", [*head, r"\endhead", r"\bottomrule", r"\endfoot", *rows]
    else:
        kind, body = "tabular", [*head, *rows, r"\bottomrule"]
    packages = {"array": any(wide), "booktabs": True, "longtable": kind == "longtable"}
    needs = [package for package, needed in packages.items() if needed]
    opening = rf"\begin{{{kind}}}{{{columns}}} % needs the packages {', '.join(needs)}"
    return "\n".join([opening, *body, rf"\end{{{kind}}}"]) + "\n"


def numeric_columns(table: pd.DataFrame) -> list[bool]:
    return [dtype.kind in "iuf" for dtype in table.dtypes]


def _mapping_text(cell: Mapping[str, Any]) -> str:
    return describe({k: f"{v:.4g}" if isinstance(v, float) else v for k, v in cell.items()})
