"""Large tables, written piece by piece to Parquet or CSV."""

import contextlib
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from quaysim.report.files import replacing, to_csv, to_json
from quaysim.report.partial import RECORD, claim

DATASET_SUFFIXES = (".parquet", ".csv")
_ROW_GROUP = 50_000
_CHUNK = "[0-9]" * 12 + "-" + "[0-9]" * 12 + ".parquet"


@contextlib.contextmanager
def dataset(
    path: Path, about: Mapping[str, Any], row_group: int = _ROW_GROUP
) -> Iterator[Callable[[pd.DataFrame], None]]:
    """A function that appends rows. The file gets its name when the block ends without an error.

    A Parquet file keeps `about` in its metadata, under the key `quaysim`.
    """
    with replacing(path) as temporary, contextlib.ExitStack() as stack:
        if path.suffix.lower() == ".csv":
            file = stack.enter_context(temporary.open("w", encoding="utf-8", newline=""))

            def append_text(table: pd.DataFrame) -> None:
                file.write(to_csv(table, header=file.tell() == 0))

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
                writer = stack.enter_context(pq.ParquetWriter(temporary, schema))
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


def _partial(output: Path) -> Path:
    return output.with_name(output.name + ".partial")


class Checkpoint:
    """The finished chunks of a run, kept in a folder beside its output until that is complete.

    A chunk's file is named after the range of windows that it tried. Chunks from a run with
    another `identity` are discarded.
    """

    def __init__(self, output: Path, identity: Mapping[str, Any]) -> None:
        self.folder = _partial(output)
        claim(self.folder, identity, bool(self._chunks()), self.discard)

    @staticmethod
    def windows_kept(output: Path) -> int:
        """How many rows wait beside `output`. It changes nothing."""
        kept = 0
        with contextlib.suppress(pa.ArrowException, OSError):
            for chunk in sorted(_partial(output).glob(_CHUNK)):
                kept += pq.read_metadata(chunk).num_rows
        return kept

    def progress(self) -> tuple[int, int]:
        """The windows tried and kept so far. A damaged chunk is dropped, with those after it."""
        tried = kept = 0
        intact = True
        for chunk in self._chunks():
            try:
                rows = pq.read_metadata(chunk).num_rows
            except (pa.ArrowException, OSError):
                intact = False
            if intact and chunk.stem.split("-")[0] == f"{tried:012d}":
                tried, kept = int(chunk.stem.split("-")[1]), kept + rows
            else:
                intact = False
                chunk.unlink()
        return tried, kept

    def add(self, start: int, stop: int, table: pd.DataFrame) -> None:
        with replacing(self.folder / f"{start:012d}-{stop:012d}.parquet") as temporary:
            table.to_parquet(temporary, index=False)

    def tables(self) -> Iterator[pd.DataFrame]:
        for chunk in self._chunks():
            if len(table := pd.read_parquet(chunk)):
                yield table

    def discard(self) -> None:
        """Remove what a run keeps here, and nothing else."""
        for path in [*self._chunks(), *self.folder.glob(".*.part"), *self.folder.glob(RECORD)]:
            path.unlink()
        with contextlib.suppress(OSError):
            self.folder.rmdir()

    def _chunks(self) -> list[Path]:
        return sorted(self.folder.glob(_CHUNK))
