"""The finished replications of a timeline, kept on disk until its tables are complete."""

import contextlib
import shutil
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from quaysim.base.errors import InputError
from quaysim.results.files import replacing
from quaysim.runtime.resuming import RECORD, claim
from quaysim.sim.timeline.replication import Sink


class Spool:
    """A folder within the result's, with a folder for each replication and a file for each table.

    A replication's `totals` are written last, and mark it as finished.
    """

    def __init__(self, result: Path, identity: Mapping[str, Any]) -> None:
        """Replications from a run with another `identity` are discarded."""
        self.folder = result / "timeline.partial"
        ours = (self.folder / RECORD).is_file()
        if not ours and any(self.folder.glob("[!.]*")):
            raise InputError(
                f"{self.folder}: is not quaysim's, and is in the way; choose another --out"
            )
        claim(self.folder, identity, ours, self.discard)

    def finished(self, number: int, tables: list[str]) -> bool:
        """Not if a file is missing or damaged."""
        try:
            for name in [*tables, "totals"]:
                with pa.OSFile(str(self._file(number, name))) as file:
                    pa.ipc.open_file(file)
        except (pa.ArrowException, OSError):
            return False
        return True

    def keep(self, number: int, play: Callable[[Sink], pd.DataFrame]) -> None:
        """`play` is given a function that takes a table's name and its next rows. It returns the totals."""
        self._file(number, "totals").parent.mkdir(exist_ok=True)
        self._file(number, "totals").unlink(missing_ok=True)
        with self._writing(number) as append:
            totals = play(append)
        with self._writing(number) as append:
            append("totals", totals)

    @contextlib.contextmanager
    def _writing(self, number: int) -> Iterator[Sink]:
        """In Arrow's own format, which unlike Parquet keeps the states of a table without rows."""
        with contextlib.ExitStack() as stack:
            files = {}

            def append(name: str, rows: pd.DataFrame) -> None:
                batch = pa.RecordBatch.from_pandas(rows, preserve_index=False)
                if name not in files:
                    path = stack.enter_context(replacing(self._file(number, name)))
                    options = pa.ipc.IpcWriteOptions(compression="lz4", use_threads=False)
                    files[name] = stack.enter_context(
                        pa.ipc.new_file(path, batch.schema, options=options)
                    )
                files[name].write_batch(batch)

            yield append

    def parts(self, number: int, name: str) -> Iterator[pd.DataFrame]:
        """A table as it was appended, piece by piece."""
        with pa.OSFile(str(self._file(number, name))) as file:
            table = pa.ipc.open_file(file)
            for at in range(table.num_record_batches):
                yield table.get_batch(at).to_pandas(use_threads=False)

    def discard(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)

    def _file(self, number: int, name: str) -> Path:
        return self.folder / str(number) / f"{name}.arrow"
