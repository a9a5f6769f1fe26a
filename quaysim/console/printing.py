"""Users' text is never printed as markup, and its control characters never reach a terminal."""

import sys
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

if TYPE_CHECKING:
    import pandas as pd

    from quaysim.results.result import Result

_UNLIMITED_WIDTH = 10_000


def say(text: str = "", *, error: bool = False) -> None:
    console = _console(error)
    console.print(_printable(text), soft_wrap=not console.is_terminal)


def show_findings(result: "Result", but: Collection[str] = ()) -> None:
    """Print a result's findings and its study's provenance as a list, and then an empty line."""
    sentences = dict.fromkeys([*result.findings, *result.provenance])
    say("".join(f"- {sentence}\n" for sentence in sentences if sentence not in but))


def show_json(document: Any) -> None:
    from quaysim.results.tables import to_json

    sys.stdout.write(to_json(document) + "\n")


def show_table(
    frame: "pd.DataFrame", title: str = "", formats: Mapping[str, str] | None = None
) -> None:
    """Print a table without its index. `formats` has a format, such as ``.1%``, for some columns."""
    import pandas as pd

    from quaysim.results.tables import cell_text, numeric_columns

    def text(name: Any, cell: Any) -> Text:
        form = (formats or {}).get(name)
        return _printable(cell_text(cell) if form is None or pd.isna(cell) else format(cell, form))

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
    for name, right in zip(frame.columns, numeric_columns(frame), strict=True):
        header = _printable(str(name))
        # Only a column with spaces may wrap, so that no word is split.
        wraps = not right and any(" " in cell_text(cell) for cell in frame[name])
        table.add_column(
            header, justify="right" if right else "left", no_wrap=not wraps, overflow="fold"
        )
    for row in frame.itertuples(index=False):
        table.add_row(*map(text, frame.columns, row))
    console = _console(error=False)
    if title:
        console.print(_printable(title), style="bold")
    if console.is_terminal:
        console.print(table, "")
    else:  # A file should not get the spaces that pad each line.
        with console.capture() as printed:
            console.print(table)
        sys.stdout.write(
            "".join(line.rstrip() + "\n" for line in printed.get().splitlines()) + "\n"
        )


def show_written(path: Path, as_json: bool) -> None:
    if as_json:
        show_json({"file": str(path)})
    else:
        say(f"Wrote {path}")


def by_node(table: "pd.DataFrame") -> dict[str, dict[str, float]]:
    """Return a table of `node`, `state` and `probability` as ``{node: {state: probability}}``."""
    return {
        str(node): dict(zip(rows["state"], rows["probability"], strict=True))
        for node, rows in table.groupby("node", sort=False)
    }


def _console(error: bool) -> Console:
    """In a pipe or a file, lines are as long as they need to be."""
    console = Console(stderr=error, highlight=False)
    return (
        console
        if console.is_terminal
        else Console(stderr=error, highlight=False, width=_UNLIMITED_WIDTH)
    )


def _printable(text: str) -> Text:
    return Text("".join(c if c.isprintable() or c == "\n" else " " for c in text))
