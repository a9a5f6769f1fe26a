"""Write a timeline to a folder: its tables as they come, and then their dictionary."""

import contextlib
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from quaysim.results.columns import TIMELINE_COLUMNS, column_of, described
from quaysim.results.datasets import dataset
from quaysim.results.tables import write_table
from quaysim.terminal.study.schema import Study

_ROW_GROUP = 10_000  # four tables fill theirs at once


class Pages:
    def __init__(self, folder: Path, format: str, about: Mapping[str, Any], study: Study) -> None:
        self.folder, self.format, self.about, self.study = folder, format, about, study
        self._columns: dict[str, list[str]] = {}

    @contextlib.contextmanager
    def tables(self) -> Iterator[Callable[[str, pd.DataFrame], None]]:
        """A function that appends rows to a table. The files get their names when the block ends."""
        for name in TIMELINE_COLUMNS:  # what a killed run was writing
            for file in self.folder.glob(f".{name}.{self.format}.*.part"):
                file.unlink(missing_ok=True)
        with contextlib.ExitStack() as stack:
            files = {}

            def append(name: str, rows: pd.DataFrame) -> None:
                if name not in files:
                    self._columns[name] = list(rows.columns)
                    about = {**self.about, **described(rows.columns, self.study, name)}
                    path = self.folder / f"{name}.{self.format}"
                    files[name] = stack.enter_context(dataset(path, about, _ROW_GROUP))
                files[name](rows)

            yield append

    def finish(self, estimates: pd.DataFrame) -> None:
        rows = [
            (name, column, *column_of(column, self.study, name))
            for name, columns in self._columns.items()
            for column in columns
        ]
        heads = ["table", "column", "meaning", "unit", "role"]
        write_table(self.folder / "dictionary.csv", pd.DataFrame(rows, columns=heads))
        write_table(self.folder / "estimates.csv", estimates)
