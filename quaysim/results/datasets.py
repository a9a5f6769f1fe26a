"""Large tables, written piece by piece to Parquet or CSV."""

import contextlib
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from quaysim.results.files import replacing
from quaysim.results.tables import to_csv, to_json

DATASET_SUFFIXES = (".parquet", ".csv")
_ROW_GROUP = 50_000


@contextlib.contextmanager
def dataset(
    path: Path, about: Mapping[str, Any], row_group: int = _ROW_GROUP
) -> Iterator[Callable[[pd.DataFrame], None]]:
    """A function that appends rows. The file gets its name when the block ends without an error.

    A Parquet file keeps `about` in its metadata, under the key `quaysim`.
    """
    with replacing(path) as file, contextlib.ExitStack() as stack:
        if path.suffix.lower() == ".csv":

            def append_text(table: pd.DataFrame) -> None:
                file.write(to_csv(table, header=file.tell() == 0).encode())

            yield append_text
            return

        writer = None
        waiting: list[pa.Table] = []

        def flush() -> None:
            nonlocal writer
            joined = pa.concat_tables(waiting).combine_chunks()
            if writer is None:
                schema = joined.schema.with_metadata(
                    {**joined.schema.metadata, "quaysim": to_json(about)}
                )
                writer = stack.enter_context(pq.ParquetWriter(file, schema))
            writer.write_table(joined)
            waiting.clear()

        def append(table: pd.DataFrame) -> None:
            waiting.append(pa.Table.from_pandas(table, preserve_index=False))
            if sum(map(len, waiting)) >= row_group:
                flush()

        yield append
        if waiting:
            flush()


def write_dataset(path: Path, table: pd.DataFrame, about: Mapping[str, Any]) -> None:
    with dataset(path, about) as append:
        append(table)
