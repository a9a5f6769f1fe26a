"""Large tables, written piece by piece to Parquet or CSV."""

import contextlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from quaysim.results.files import replacing
from quaysim.runtime.resuming import RECORD, claim

_CHUNK = "[0-9]" * 12 + "-" + "[0-9]" * 12 + ".parquet"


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
        with replacing(self.folder / f"{start:012d}-{stop:012d}.parquet") as file:
            table.to_parquet(file, index=False)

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
