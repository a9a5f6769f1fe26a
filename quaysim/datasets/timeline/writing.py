"""A timeline's tables are written as their rows come, and then their dictionary."""

import contextlib
from collections.abc import Iterator

import pandas as pd

from quaysim.results.columns import column_of, described
from quaysim.results.datasets import dataset
from quaysim.results.folder import ResultFolder
from quaysim.results.provenance import Origin
from quaysim.results.tables import write_table
from quaysim.sim.timeline.replication import Sink
from quaysim.sim.timeline.setting import false_season

_ROW_GROUP_SIZE = 10_000  # This is small, since four tables fill their row groups at once.


@contextlib.contextmanager
def table_files(folder: ResultFolder | None, format: str, origin: Origin) -> Iterator[Sink]:
    """Yield a function that appends rows to a table among the folder's staged files, if any."""
    if folder is None:
        yield lambda name, rows: None
        return
    study, appenders = origin.study, {}
    dictionary: list[tuple[str, ...]] = []
    header = origin.header("timeline") | {"notes": false_season(study)}
    with contextlib.ExitStack() as stack:

        def append(name: str, rows: pd.DataFrame) -> None:
            if name not in appenders:
                dictionary.extend((name, c, *column_of(c, study, name)) for c in rows.columns)
                description = header | described(rows.columns, study, name)
                path = folder.staging / f"{name}.{format}"
                appenders[name] = stack.enter_context(dataset(path, description, _ROW_GROUP_SIZE))
            appenders[name](rows)

        yield append
    headings = ["table", "column", "meaning", "unit", "role"]
    write_table(folder.staging / "dictionary.csv", pd.DataFrame(dictionary, columns=headings))
