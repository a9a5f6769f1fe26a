"""The finished runs of experiments, which stay in the result's folder for the next one to use."""

import contextlib
import json
from collections.abc import Collection, Iterator, Mapping
from dataclasses import asdict
from pathlib import Path

from pydantic import TypeAdapter

from quaysim.base.errors import InputError, notify
from quaysim.sweeps.jobs import Outcome

_HEADER = b'{"format": "quaysim-finished-runs", "format_version": 1}\n'
_LONGEST_LINE_BYTES = 16 * 2**20
_RUN = TypeAdapter(tuple[str, Outcome])


class FinishedRuns:
    """A line of JSON for each run. Lines are only added, so a kill can spoil at most the last.

    The file is not written through `replacing`, so that no later result takes it for a leftover.
    """

    def __init__(self, folder: Path) -> None:
        self.path = folder / "finished-runs.jsonl"

    def read(self, wanted: Collection[str]) -> dict[str, Outcome]:
        found, others = {}, 0
        for line in self._lines():
            with contextlib.suppress(ValueError, RecursionError):  # a spoilt run is made again
                key, outcome = _RUN.validate_python(json.loads(line))
                others += key not in wanted
                if key in wanted and outcome.measures:
                    found[key] = outcome
        if others and not found:
            notify(
                f"{self.path}: its {others:,} runs are of other cases, options or versions; "
                "they are kept, but none can be used"
            )
        return found

    def add(self, outcomes: Mapping[str, Outcome]) -> None:
        """A run that failed is not kept, and so is tried again."""
        lines = [json.dumps([key, asdict(own)]) for key, own in outcomes.items() if not own.error]
        with self._reported(), self.path.open("a+b") as file:
            if file.tell() == 0:
                file.write(_HEADER)
            else:
                file.seek(-1, 2)
                file.write(b"" if file.read(1) == b"\n" else b"\n")
            file.write("".join(f"{line}\n" for line in lines).encode())

    def _lines(self) -> Iterator[bytes]:
        if not self.path.exists():
            return
        with self._reported(), self.path.open("rb") as file:
            if not _HEADER.startswith(file.readline(len(_HEADER) + 1).rstrip()):
                raise InputError(
                    f"{self.path}: is not quaysim's, and is in the way; choose another --out"
                )
            while line := file.readline(_LONGEST_LINE_BYTES):
                yield line

    @contextlib.contextmanager
    def _reported(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise InputError(f"{self.path}: cannot be used: {error.strerror or error}") from None
