"""A long run keeps its finished parts on disk, so that it can resume after an interruption."""

import contextlib
import json
import re
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from quaysim.base.errors import InputError, notify
from quaysim.results.files import make_folder, replacing, write_text, writing_to
from quaysim.results.tables import to_json
from quaysim.runtime.cluster import WorkerError

_IDENTITY, _JOURNAL = "run.json", "finished-runs.jsonl"
_JOURNAL_HEADER = b'{"format": "quaysim-finished-runs", "format_version": 1}\n'
_LONGEST_RECORD_BYTES = 16 * 2**20
# Every release has named its format in the identity, which since 1.1 is JSON within a JSON string.
_OUR_FORMAT = rb'"format\\?": \\?"quaysim-'
# Releases 1.0 and 1.1 kept each chunk of windows in a file with such a name.
_OLD_CHUNK = r"\d{12}-\d{12}\.parquet"


@dataclass(frozen=True)
class FinishedParts:
    """This is a folder of finished parts, such as chunks of windows or replications.

    A part has a key. What is small of it is a record, which is a line of JSON in the journal. Lines
    are only added, so a kill can damage at most the last. What is large goes in tables, which are
    files in a subfolder named by the key, and get their names only when they are complete.

    Parts that serve one run are claimed for it, and discarded once its result is committed. Parts
    whose keys say all that determines them can stay for later runs. The caller holds the lock.

    Attributes:
        folder: Where the parts are.
        table_names: The tables that a part may have. Files with other names are the user's.
    """

    folder: Path
    table_names: Collection[str] = ()

    @property
    def journal(self) -> Path:
        return self.folder / _JOURNAL

    def claim(self, identity: Mapping[str, Any]) -> None:
        """Make the folder that of the run with this identity, and discard another run's parts."""
        file = make_folder(self.folder) / _IDENTITY
        wanted = json.dumps(to_json(identity), sort_keys=True)
        found = b""
        with writing_to(file), contextlib.suppress(FileNotFoundError), file.open("rb") as content:
            found = content.read(_LONGEST_RECORD_BYTES)
        if found == wanted.encode():
            return
        has_parts = any(not path.name.startswith(".") for path in self._files())
        if (has_parts or found) and not re.search(_OUR_FORMAT, found):
            raise _in_the_way(self.folder)
        if has_parts:
            notify(f"{self.folder}: is of another study, options or version; starting afresh")
        self.discard()
        write_text(make_folder(self.folder) / _IDENTITY, wanted)

    def discard(self) -> None:
        """Remove the files of a claimed folder that are ours, and the folders that they empty."""
        for file in [*self._files(), self.folder / _IDENTITY]:
            with writing_to(file):
                file.unlink(missing_ok=True)
        for folder in [*self.folder.glob("[0-9]*"), self.folder]:
            with contextlib.suppress(OSError):
                folder.rmdir()

    def add_record(self, key: str, record: Any) -> None:
        with writing_to(self.journal), self.journal.open("a+b") as file:
            if file.tell() == 0:
                file.write(_JOURNAL_HEADER)
            file.seek(-1, 2)
            line_end = b"" if file.read(1) == b"\n" else b"\n"
            file.write(line_end + json.dumps([key, record]).encode() + b"\n")

    def records(self) -> Iterator[tuple[str, Any]]:
        """Yield each key and its record, in the order of adding. A damaged line is left out."""
        if not self.journal.exists():
            return
        with writing_to(self.journal), self.journal.open("rb") as file:
            if not _JOURNAL_HEADER.startswith(file.readline(len(_JOURNAL_HEADER) + 1).rstrip()):
                raise _in_the_way(self.journal)
            while line := file.readline(_LONGEST_RECORD_BYTES):
                with contextlib.suppress(ValueError, TypeError, RecursionError):
                    key, record = json.loads(line)
                    yield str(key), record

    @contextlib.contextmanager
    def adding_tables(self, key: str) -> Iterator[Callable[[str, pd.DataFrame], None]]:
        """Yield a function that takes the name of one of a part's tables, and its next rows.

        The key is made of digits and hyphens. The files have Arrow's format, which unlike Parquet
        keeps the states of a table without rows.
        """
        options = pa.ipc.IpcWriteOptions(compression="lz4", use_threads=False)
        make_folder(self.folder / key)
        with contextlib.ExitStack() as stack:
            writers = {}

            def append(name: str, rows: pd.DataFrame) -> None:
                batch = pa.RecordBatch.from_pandas(rows, preserve_index=False)
                if name not in writers:
                    file = stack.enter_context(replacing(self._table_file(key, name)))
                    writer = pa.ipc.new_file(file, batch.schema, options=options)
                    writers[name] = stack.enter_context(writer)
                writers[name].write_batch(batch)

            yield append

    def has_tables(self, key: str, names: Collection[str]) -> bool:
        """Say whether a part has all these tables, and none of them is damaged."""
        try:
            for name in names:
                with self._table_file(key, name).open("rb") as file:
                    pa.ipc.open_file(file)
        except (pa.ArrowException, OSError):
            return False
        return True

    def read_table(self, key: str, name: str) -> Iterator[pd.DataFrame]:
        """Yield a table in the pieces in which it was added."""
        with self._table_file(key, name).open("rb") as file:
            reader = pa.ipc.open_file(file, options=pa.ipc.IpcReadOptions(use_threads=False))
            for index in range(reader.num_record_batches):
                yield reader.get_batch(index).to_pandas(use_threads=False)

    def _table_file(self, key: str, name: str) -> Path:
        return self.folder / key / f"{name}.arrow"

    def _files(self) -> list[Path]:
        """Return the files of parts, also those that a killed run was writing."""
        tables = "|".join(self.table_names)
        name = rf"(?:{_JOURNAL}|{_OLD_CHUNK}|(?:{tables})\.arrow)"
        ours = re.compile(rf"{name}|\.(?:{name}|{_IDENTITY})\.\d+\.part")
        files = [*self.folder.glob("*"), *self.folder.glob("[0-9]*/*")]
        return [file for file in files if ours.fullmatch(file.name)]


@contextlib.contextmanager
def resumable(parts: str, count_kept: Callable[[], int] | None) -> Iterator[None]:
    """Tell the user how many `parts` are kept if the block is interrupted, unless none can be."""
    try:
        yield
    except (KeyboardInterrupt, WorkerError) as interruption:
        if count_kept is not None:
            interruption.add_note(
                f"{count:,} finished {parts} are kept, and the same command resumes there"
                if (count := count_kept())
                else f"no {parts} were finished yet, so there is nothing to resume"
            )
        raise


def remove_unfinished(output: Path) -> None:
    """Remove the temporary files that killed runs left of a locked output and of its description."""
    for file in output.parent.glob(".*.part"):
        if re.fullmatch(rf"\.{re.escape(output.name)}(\.json)?\.\d+\.part", file.name):
            file.unlink()


def _in_the_way(path: Path) -> InputError:
    return InputError(f"{path}: is not quaysim's, and is in the way; choose another --out")
