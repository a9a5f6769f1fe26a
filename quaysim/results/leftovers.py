"""A reused folder: the files of an earlier result go, and everything else stays."""

import contextlib
import hashlib
import json
import os
from collections.abc import Collection, Iterable
from pathlib import Path
from typing import Any

from quaysim.base.errors import listing, notify

SUMMARY = "summary.json"
_LARGEST_SUMMARY_BYTES = 256 * 2**20
_RESULT_SUFFIXES = {".csv", ".md", ".tex", ".parquet", ".json", ".html", ".png", ".svg"}
_RESULT_SUFFIXES |= {".bif", ".xdsl", ".net", ".xml", ".toml"}


def sha256(file: Path) -> str:
    with file.open("rb") as content:
        return hashlib.file_digest(content, "sha256").hexdigest()


def earlier_summary(folder: Path) -> dict[str, Any] | None:
    """The summary of a result that the folder holds already, if quaysim wrote it."""
    path = folder / SUMMARY
    with contextlib.suppress(OSError, ValueError, RecursionError):
        if path.is_file() and path.stat().st_size <= _LARGEST_SUMMARY_BYTES:
            summary = json.loads(path.read_bytes())
            if isinstance(summary, dict) and str(summary.get("format")).startswith("quaysim-"):
                return summary
    return None


def clear_leftovers(
    folder: Path, earlier: dict[str, Any], kind: str, in_use: Iterable[Path]
) -> None:
    """Remove the files that the `earlier` summary recorded, unless changed since or `in_use`.

    Those of another `kind` of result stay, since one command's results are another's inputs.
    """
    spared = {_identity(file) for file in [*in_use, folder / SUMMARY]} | {None}
    record = earlier.get("files")
    if not isinstance(record, dict):
        _mention_unrecorded(folder, spared)
        return
    removed, left = [], []
    for name, digest in record.items():
        file = folder / name
        if _identity(file) in spared or not _lies_in(folder, file):
            continue
        # A study is never removed, because this run may have been read from it.
        if (
            earlier["format"] == kind
            and not file.name.startswith("study.")
            and _remove(file, digest)
        ):
            removed.append(name)
        else:
            left.append(name)
    for name in removed:
        with contextlib.suppress(OSError):
            for parent in Path(name).parents[:-1]:
                (folder / parent).rmdir()  # only if it is empty now
    if removed:
        notify(f"{folder}: removed the earlier result's {listing(removed, 6)}")
    if left:
        notify(f"{folder}: left {listing(left)}, which is not of this result")


def _remove(file: Path, digest: object) -> bool:
    with contextlib.suppress(OSError):
        if sha256(file) == digest:
            file.unlink()
            return True
    return False


def _identity(file: Path) -> tuple[int, int] | None:
    """The same for every spelling of a file's path, and for links to it. None if it is not there."""
    try:
        status = file.stat()
    except (OSError, ValueError):
        return None
    return status.st_dev, status.st_ino


def _lies_in(folder: Path, file: Path) -> bool:
    """Whether it is a plain file below the folder, reached through no link and no `..`."""
    if not file.is_relative_to(folder) or file.relative_to(folder).is_absolute():
        return False
    below = file.relative_to(folder)
    return file.is_file() and Path(os.path.realpath(file)) == folder.resolve() / below


def _mention_unrecorded(folder: Path, spared: Collection[object]) -> None:
    """Release 1.0 kept no record, so its files cannot be told from the user's."""
    others = [
        file.relative_to(folder).as_posix()
        for file in [*sorted(folder.glob("*")), *sorted(folder.glob("figures/*"))]
        if file.suffix in _RESULT_SUFFIXES and _identity(file) not in spared
    ]
    if others:
        notify(
            f"{folder}: held a result that kept no list of its files, so nothing was removed; "
            f"these are not of the new result: {listing(others, 30)}"
        )
