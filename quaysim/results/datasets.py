"""A large table is written piece by piece to a Parquet or CSV file."""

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
_ROW_GROUP_SIZE = 50_000


@contextlib.contextmanager
def dataset(
    path: Path, description: Mapping[str, Any], row_group_size: int = _ROW_GROUP_SIZE
) -> Iterator[Callable[[pd.DataFrame], None]]:
    """Yield a function that appends rows. The file gets its name if the block ends without error.

    A Parquet file keeps the `description` in its metadata, under the key `quaysim`.
    """
    with replacing(path) as file, contextlib.ExitStack() as stack:
        if path.suffix.lower() == ".csv":

            def append_text(table: pd.DataFrame) -> None:
                file.write(to_csv(table, header=file.tell() == 0).encode())
                file.flush()

            yield append_text
            return

        writer = None
        waiting: list[pa.Table] = []

        def flush() -> None:
            nonlocal writer
            joined = pa.concat_tables(waiting).combine_chunks()
            if writer is None:
                schema = joined.schema.with_metadata(
                    {**joined.schema.metadata, "quaysim": to_json(description)}
                )
                writer = stack.enter_context(pq.ParquetWriter(file, schema))
            writer.write_table(joined)
            waiting.clear()

        def append(table: pd.DataFrame) -> None:
            waiting.append(pa.Table.from_pandas(table, preserve_index=False))
            if sum(map(len, waiting)) >= row_group_size:
                flush()

        yield append
        if waiting:
            flush()


def write_dataset(path: Path, table: pd.DataFrame, description: Mapping[str, Any]) -> None:
    with dataset(path, description) as append:
        append(table)
