"""These functions turn a path into text, and deal with size limits, archives, encodings and line ends."""

import codecs
import gzip
import hashlib
import io
import lzma
import os
import re
import unicodedata
import zipfile
import zlib
from collections.abc import Collection
from pathlib import Path

from quaysim.base.errors import InputError, notify

PathLike = str | os.PathLike[str]

MEGABYTE = 2**20
MAX_BYTES = 500 * MEGABYTE
ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, RuntimeError)

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp949", "cp932", "cp936", "cp950")

# A pipe cannot be read twice, so the digest of what it last gave is kept here, by its path.
_piped_sha256: dict[Path, str] = {}


def read_bytes(path: PathLike, limit: int = MAX_BYTES) -> bytes:
    """Return the file's content, unzipped if it is gzipped.

    A file that is unreadable, empty or over the limit is an `InputError`.
    """
    try:
        with Path(path).open("rb") as file:
            size = os.fstat(file.fileno()).st_size
            data = b"" if size > limit else file.read(size or limit + 1)  # a pipe has no size
    except (OSError, ValueError) as error:
        reason = error.strerror if isinstance(error, OSError) else error
        raise InputError(f"{path}: cannot be read: {reason}") from None
    if max(size, len(data)) > limit:
        raise InputError(f"{path}: is larger than the limit of {limit // MEGABYTE} MB")
    if not size:
        _piped_sha256[Path(path)] = hashlib.sha256(data).hexdigest()
    if data.startswith(b"\x1f\x8b"):
        data = _gunzip(data, str(path), limit)
    if not data or data.isspace():
        raise InputError(f"{path}: is empty")
    return data


def file_sha256(path: Path) -> str:
    """Return the digest of a file's bytes, or of those that `read_bytes` took from a pipe."""
    if not path.is_file():
        return _piped_sha256[path]
    with path.open("rb") as content:
        return hashlib.file_digest(content, "sha256").hexdigest()


def _gunzip(data: bytes, source: str, limit: int) -> bytes:
    unzipped = io.BytesIO()
    try:
        with gzip.open(io.BytesIO(data)) as file:
            while unzipped.tell() <= limit and (piece := file.read(MEGABYTE)):
                unzipped.write(piece)
    except ZIP_ERRORS as error:
        raise InputError(f"{source}: is a damaged gzip file: {error}") from None
    if unzipped.tell() > limit:
        raise InputError(f"{source}: unzips to more than the limit of {limit // MEGABYTE} MB")
    return unzipped.getvalue()


def open_zip(data: bytes, source: str, limit: int = MAX_BYTES) -> zipfile.ZipFile:
    """Open an archive whose members unzip to no more than the limit."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
    except (*ZIP_ERRORS, ValueError) as error:
        raise InputError(f"{source}: is a damaged zip or xlsx file: {error}") from None
    # zipfile never yields more than a member's declared size, so the declared sizes can be trusted.
    if sum(member.file_size for member in archive.infolist()) > limit:
        raise InputError(f"{source}: unzips to more than the limit of {limit // MEGABYTE} MB")
    return archive


def members(archive: zipfile.ZipFile) -> list[str]:
    """Return the names of an archive's files."""
    return [n for n in archive.namelist() if not n.endswith("/") and not n.startswith("__MACOSX")]


def member(archive: zipfile.ZipFile, name: str, source: str, size: int = -1) -> bytes:
    """Return the content of one of an archive's files, or its first `size` bytes."""
    try:
        with archive.open(name) as file:
            return file.read(size)
    except (*ZIP_ERRORS, ValueError) as error:
        raise InputError(f"{source}: cannot be unzipped: {error}") from None


def decode(
    data: bytes,
    source: str,
    encoding: str = "auto",
    words: Collection[str] = (),
    hints: Collection[str] = (),
) -> str:
    """Decode text, and make all its line ends alike.

    A byte-order mark decides, then `encoding`, then UTF-8. What is left must be a code page: the
    one in which all `words` appear, or two of the `hints`, or else Windows-1252 with a warning.
    """
    chosen = next(
        (name for mark, name in _BYTE_ORDER_MARKS.items() if data.startswith(mark)), encoding
    )
    if chosen == "auto":
        chosen = _guess_encoding(data, source, words, hints)
    try:
        text = data.decode(chosen)
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(
            f"{source}, line {line}: is not {chosen} text; save it as UTF-8, or name its "
            "encoding with --set input.encoding=..."
        ) from None
    if text.count("\0", 0, 4096) > 40 or re.search("[\x01-\x08]", text[:4096]):
        raise InputError(f"{source}: is not a text file")
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\0", "")
    return unicodedata.normalize("NFC", text)


def read_text(path: PathLike, limit: int = MAX_BYTES, encoding: str = "auto") -> str:
    """Read a text file, in whichever encoding and with whichever line ends it was saved."""
    return decode(read_bytes(path, limit), str(path), encoding)


def is_utf8(data: bytes) -> bool:
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        return False
    return True


def _guess_encoding(
    data: bytes, source: str, words: Collection[str], hints: Collection[str]
) -> str:
    start = data[:200]
    if start.count(0) > len(start) / 4:
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    if is_utf8(data):
        return "utf-8"
    if re.search(b"[\x01-\x08]", start):
        return "latin-1"  # no text at all, as the caller will find
    foreign = [word for word in words if not word.isascii()]
    for page in _CODE_PAGES:
        head = data[:65536].decode(page, errors="replace")
        hinted = sum(hint in head for hint in hints if not hint.isascii())
        if all(word in head for word in foreign) and (foreign or hinted > 1):
            return page
    notify(
        f"{source}: is not UTF-8 and was read as Windows-1252; if its letters come out wrong, "
        "name the code page with --set input.encoding=..."
    )
    # Windows-1252 leaves five bytes undefined that other code pages use; Latin-1 takes them all.
    return "latin-1" if re.search(b"[\x81\x8d\x8f\x90\x9d]", data) else "cp1252"
