"""An output is checked before the work begins, and a file gets its name only when it is complete."""

import contextlib
import os
import tempfile
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import BinaryIO

from quaysim.base.errors import InputError, listing
from quaysim.reading.text import PathLike


def make_folder(folder: PathLike) -> Path:
    """Make the folder if it is missing, and prove that it can be written."""
    path = Path(folder)
    try:
        path.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=path).close()
    except FileExistsError:
        raise InputError(f"{path}: is a file, expected a folder") from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", error)
        raise InputError(f"{path}: cannot be written: {reason}") from None
    return path


def prepare_file(file: PathLike, suffixes: Collection[str]) -> Path:
    """Prove that a file can be written, and that its name ends in one of the `suffixes`."""
    path = Path(file)
    if path.suffix.lower() not in suffixes:
        raise InputError(f"{path}: found the ending {path.suffix!r}, expected {listing(suffixes)}")
    make_folder(path.parent)
    if len(os.fsencode(path.name)) > 230:  # This leaves room for the names of its temporary files.
        raise InputError(f"{path}: the name is too long")
    if path.is_dir():
        raise InputError(f"{path}: is a folder, expected a file")
    return path


@contextlib.contextmanager
def writing_to(path: Path) -> Iterator[None]:
    """Report a failure of the file system within the block as a fault of this output."""
    try:
        yield
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror or error}") from None


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """Yield an open temporary file, which takes the place of `path` only if all goes well.

    The file is closed before it is renamed, as Windows requires. Libraries are given this file and
    never a path, since pyarrow would take ``run-09:30/w.parquet`` for a URI, and expand ``~``.
    """
    temporary = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        with writing_to(path):
            with temporary.open("wb") as file:
                yield file
            temporary.replace(path)
    finally:
        with contextlib.suppress(OSError):
            temporary.unlink()


def write_bytes(path: Path, content: bytes) -> None:
    with replacing(path) as file:
        file.write(content)


def write_text(path: Path, text: str) -> None:
    write_bytes(path, text.encode())


@contextlib.contextmanager
def locked(lock_file: Path, output: Path) -> Iterator[None]:
    """Keep other runs away from an `output`. The system frees the lock if this process is killed."""
    import filelock  # Commands that write nothing should not wait for it.

    lock = filelock.FileLock(lock_file, blocking=False)
    with writing_to(output):
        try:
            lock.acquire()
        except filelock.Timeout:
            raise InputError(
                f"{output}: is in use by another run; wait for it to end, or choose another --out"
            ) from None
    try:
        yield
    finally:
        with contextlib.suppress(OSError):  # Windows refuses, and removes the file on release.
            lock_file.unlink()
        lock.release()
