"""These functions match names as people type them."""

import functools
import re
import unicodedata
from collections.abc import Collection

from quaysim.base.errors import InputError, quoted, suggestion


def fold(name: object) -> str:
    """Remove the differences that nobody means from a name: letter case, spaces, and `-` for `_`."""
    return _folded(str(name))


@functools.lru_cache(maxsize=20_000)  # each header meets each of a reader's aliases, many times
def _folded(name: str) -> str:
    text = unicodedata.normalize("NFKC", name).casefold().strip()
    return re.sub(r"[\s_]+|(?<=\w)-(?=\w)", "_", text)


def find(name: object, known: Collection[str]) -> str | None:
    """Return the known name that `name` stands for: itself, or else the only one that folds like it."""
    if str(name) in known:
        return str(name)
    alike = [option for option in known if fold(option) == fold(name)]
    return alike[0] if len(alike) == 1 else None


def match(name: object, known: Collection[str], what: str) -> str:
    """Do as `find` does, but raise an `InputError` that suggests the nearest name if none matches."""
    found = find(name, known)
    if found is None:
        raise InputError(f"unknown {what}: {quoted(name)}; {suggestion(str(name), known)}")
    return found


def pair(text: str, source: str, form: str) -> tuple[str, str]:
    """Split text such as ``name=value`` at its first ``=``. An error names the `source` and `form`."""
    name, equals, value = (part.strip() for part in text.partition("="))
    if not (name and equals):
        raise InputError(f"{source}: found {quoted(text)}, expected {form}")
    return name, value
