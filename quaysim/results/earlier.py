"""When a folder is used again, the earlier result's files go, and nothing of the user's is lost.

A result's summary lists its files with their SHA-256. A file that still has that digest is
quaysim's to replace or remove. Every other file is the user's.
"""

import contextlib
import hashlib
import itertools
import json
import os
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path
from typing import Any

from quaysim.base.errors import listing, notify
from quaysim.reading.text import file_sha256
from quaysim.results.files import writing_to

SUMMARY = "summary.json"

_LARGEST_SUMMARY_BYTES = 256 * 2**20
_RESULT_SUFFIXES = {".csv", ".md", ".tex", ".parquet", ".json", ".html", ".png", ".svg"}
_RESULT_SUFFIXES |= {".bif", ".xdsl", ".net", ".xml", ".toml"}


class EarlierFiles:
    """This knows which files of a folder were written by earlier results, and are unchanged.

    Besides the folder's own summary, it reads those that `interrupted` runs have left.
    """

    def __init__(self, folder: Path, interrupted: Iterable[Path]) -> None:
        self.folder = folder
        current = _read_summary(folder / SUMMARY)
        self.has_summary = current is not None
        self._summaries = list(filter(None, [current, *map(_read_summary, interrupted)]))
        # Release 1.0 listed no files, so its results cannot be told from the user's files.
        self._is_unlisted = any("files" not in summary for summary in self._summaries)
        self._digests: dict[str, str] = {}
        self._formats: dict[str, set[str]] = {}
        for summary in self._summaries:
            self._note(summary.get("files"), summary["format"])
            self._note(summary.get("files_of_other_results"), "")

    def is_unchanged(self, name: str) -> bool:
        return name in self._formats

    def has_study(self, text: bytes) -> bool:
        """Say whether an earlier result was made from the study with exactly this text."""
        hashes = (summary.get("inputs_sha256") for summary in self._summaries)
        digest = hashlib.sha256(text).hexdigest()
        return any(
            isinstance(by_role, dict) and by_role.get("study") == digest for by_role in hashes
        )

    def sort_out(
        self, format: str, new_files: Collection[str], inputs: Collection[Path]
    ) -> tuple[list[str], dict[str, str]]:
        """Return the earlier files that a new result outdates, and the digests of those that stay.

        Studies, inputs and the files of another `format` stay, since one command's results are
        another's inputs. A note names the files that are left.
        """
        outdated, kept, left = [], {}, []
        for name, digest in self._digests.items():
            if name in new_files:
                continue
            file = self.folder / name
            in_use = name == "study.toml" or any(i.exists() and file.samefile(i) for i in inputs)
            if format in self._formats.get(name, ()) and not (in_use or name.startswith("study.")):
                outdated.append(name)
                continue
            if self.is_unchanged(name):
                kept[name] = digest
            if not in_use:
                left.append(name)
        if left:
            notify(f"{self.folder}: left {listing(left)}, which is not of this result")
        if self._is_unlisted:
            self._mention_unlisted([*new_files, SUMMARY, "study.toml"])
        return outdated, kept

    def remove(self, names: Collection[str]) -> None:
        """Remove these files, and the subfolders that are empty without them."""
        for name in names:
            with writing_to(self.folder / name):
                (self.folder / name).unlink()
            with contextlib.suppress(OSError):
                for parent in Path(name).parents[:-1]:
                    (self.folder / parent).rmdir()
        if names:
            notify(f"{self.folder}: removed the earlier result's {listing(names, 6)}")

    def set_aside_users_files(self, new_files: Mapping[str, str]) -> None:
        """Rename each file of the user's that one of the new files, given with digests, would replace."""
        renamed = []
        for name, digest in new_files.items():
            file = self.folder / name
            if not file.exists() or self.is_unchanged(name):
                continue
            if file.is_file() and (self._is_unlisted or file_sha256(file) == digest):
                continue
            endings = itertools.chain(["yours"], (f"yours-{n}" for n in itertools.count(2)))
            others = (file.with_stem(f"{file.stem}.{ending}") for ending in endings)
            with writing_to(file):
                aside = file.rename(next(other for other in others if not other.exists()))
            renamed.append(f"{name} as {aside.name}")
        if renamed:
            notify(f"{self.folder}: kept your own or edited {listing(renamed)}")

    def _note(self, listed: object, format: str) -> None:
        for name, digest in listed.items() if isinstance(listed, dict) else ():
            if name not in self._digests and _lies_in(self.folder, name):
                self._digests[name] = file_sha256(self.folder / name)
            if name in self._digests and self._digests[name] == digest:
                self._formats.setdefault(name, set()).add(format)

    def _mention_unlisted(self, new_files: Collection[str]) -> None:
        files = [*sorted(self.folder.glob("*")), *sorted(self.folder.glob("figures/*"))]
        names = (
            f.relative_to(self.folder).as_posix() for f in files if f.suffix in _RESULT_SUFFIXES
        )
        if others := [name for name in names if name not in new_files]:
            notify(
                f"{self.folder}: held a result that kept no list of its files, so nothing was "
                f"removed; these are not of the new result: {listing(others, 30)}"
            )


def _read_summary(path: Path) -> dict[str, Any] | None:
    """Return the summary in this file, or None unless quaysim wrote it."""
    with contextlib.suppress(OSError, ValueError, RecursionError):
        if path.is_file() and path.stat().st_size <= _LARGEST_SUMMARY_BYTES:
            summary = json.loads(path.read_bytes())
            if isinstance(summary, dict) and str(summary.get("format")).startswith("quaysim-"):
                return summary
    return None


def _lies_in(folder: Path, name: str) -> bool:
    """Say whether this is a plain file below the folder, reached through no link and no `..`."""
    if Path(name).is_absolute() or not os.path.isfile(folder / name):  # noqa: PTH113
        return False
    return Path(os.path.realpath(folder / name)) == folder.resolve() / name
