"""A result folder holds the old result or the new one, or else says plainly that it is incomplete.

A run locks the folder, and writes its files to a hidden folder within. Only when all are there does
it move them into place, with `summary.json` last. While it moves them there is no `summary.json`,
and a file `INCOMPLETE.txt` says why.
"""

import contextlib
import shutil
import uuid
from collections.abc import Collection, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from quaysim.base.errors import InputError, notify
from quaysim.reading.text import PathLike, file_sha256
from quaysim.results.earlier import SUMMARY, EarlierFiles
from quaysim.results.files import locked, make_folder, write_text, writing_to
from quaysim.results.provenance import Origin, files_among
from quaysim.results.tables import to_json

INCOMPLETE = "INCOMPLETE.txt"
STUDY = "study.toml"

_RESOLVED_HEADING = "# The resolved study, written by quaysim.\n"
_INCOMPLETE_TEXT = (
    "quaysim was stopped while it put a new result in this folder, so the files here may be of two\n"
    "different runs. Run the same command again to complete the folder.\n"
)


class ResultFolder:
    """This is a locked folder that awaits a result. Get one from `result_folder`.

    Attributes:
        path: The folder that the user named. Only what a run needs to resume is written here directly.
        staging: The hidden folder to which the result's files are written.
    """

    def __init__(self, path: Path, inputs: Collection[Path]) -> None:
        self.path = path
        self.staging = path / ".quaysim" / "new"
        # A run that is killed as it moves its files leaves here the summaries that list them.
        self._summaries = path / ".quaysim" / "summaries"
        self._inputs = inputs

    def refuse_users_study(self) -> None:
        """Refuse the folder if a result that is itself a study would replace the user's own."""
        study = self.path / STUDY
        if study.exists() and not self._earlier().is_unchanged(STUDY):
            raise InputError(
                f"{study}: is yours, or was edited, and would be replaced; choose another --out"
            )

    def commit(self, kind: str, origin: Origin, summary: Mapping[str, Any]) -> None:
        """Add the study and `summary.json` to the staged files, and move them all into place."""
        earlier = self._earlier()
        if not (self.staging / STUDY).exists():
            text = _RESOLVED_HEADING + origin.study.to_toml()
            write_text(self.staging / self._resolved_study_name(earlier), text)
        staged = sorted(file for file in self.staging.rglob("*") if file.is_file())
        files = {file.relative_to(self.staging).as_posix(): file_sha256(file) for file in staged}
        inputs = [*self._inputs, *origin.input_files]
        _refuse_inputs(inputs, [self.path / name for name in files])
        header = origin.header(kind)
        outdated, kept = earlier.sort_out(header["format"], files, inputs)
        document = {**header, **summary, "files": files}
        if kept:
            document["files_of_other_results"] = kept
        text = to_json(document) + "\n"

        with writing_to(self.path):
            self._summaries.mkdir(exist_ok=True)
            write_text(self._summaries / f"{uuid.uuid4().hex}.json", text)
            write_text(self.staging / SUMMARY, text)
            (self.path / INCOMPLETE).write_text(_INCOMPLETE_TEXT, encoding="utf-8")
            if earlier.has_summary:
                (self.path / SUMMARY).replace(self._summaries / f"{uuid.uuid4().hex}.json")
        earlier.remove(outdated)
        earlier.set_aside_users_files({**files, SUMMARY: ""})
        for name in [*files, SUMMARY]:
            make_folder((self.path / name).parent)
            with writing_to(self.path / name):
                shutil.move(self.staging / name, self.path / name)
        (self.path / INCOMPLETE).unlink()
        shutil.rmtree(self._summaries, ignore_errors=True)

    def _earlier(self) -> EarlierFiles:
        return EarlierFiles(self.path, sorted(self._summaries.glob("*.json")))

    def _resolved_study_name(self, earlier: EarlierFiles) -> str:
        """A study that the user wrote, fitted or edited keeps its name and its content."""
        study = self.path / STUDY
        if not study.exists():
            return STUDY
        if study.is_file() and (content := study.read_bytes()).startswith(
            heading := _RESOLVED_HEADING.encode()
        ):
            if earlier.is_unchanged(STUDY) or earlier.has_study(content.removeprefix(heading)):
                return STUDY
            notify(f"{study}: was edited, so it stays; this run's study is in study.resolved.toml")
        return "study.resolved.toml"


@contextlib.contextmanager
def result_folder(
    out: PathLike | None, inputs: Iterable[object] = (), file_stems: Collection[str] = ()
) -> Iterator[ResultFolder | None]:
    """Lock the folder `out` for the whole of a run, or yield None if nothing is to be written.

    An unusable folder is refused before any long work. So is one that holds one of the `inputs`
    under one of the `file_stems`, which are the names of the result's files without their endings.
    """
    if out is None:
        yield None
        return
    path, files = Path(out), files_among(inputs)
    _refuse_inputs(files, [path / file.name for file in files if file.stem.lower() in file_stems])
    folder = ResultFolder(make_folder(path), files)
    with locked(path / ".quaysim.lock", path):
        shutil.rmtree(folder.staging, ignore_errors=True)
        try:
            make_folder(folder.staging)
            yield folder
        finally:
            shutil.rmtree(folder.staging, ignore_errors=True)
            with contextlib.suppress(OSError):
                folder.staging.parent.rmdir()


def _refuse_inputs(inputs: Collection[Path], outputs: Iterable[Path]) -> None:
    for output in outputs:
        if output.exists() and any(file.exists() and output.samefile(file) for file in inputs):
            raise InputError(
                f"{output}: is an input, and a result would replace it; choose another --out"
            )
