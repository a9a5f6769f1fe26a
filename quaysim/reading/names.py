"""Matching names as people type them."""

import functools
import re
import unicodedata
from collections.abc import Collection

from quaysim.base.errors import InputError, quoted, suggestion


def fold(name: object) -> str:
    """A name without the differences that nobody means: letter case, spaces, and `-` for `_`."""
    return _folded(str(name))


@functools.lru_cache(maxsize=20_000)  # each header meets each of a reader's aliases, many times
def _folded(name: str) -> str:
    text = unicodedata.normalize("NFKC", name).casefold().strip()
    return re.sub(r"[\s_]+|(?<=\w)-(?=\w)", "_", text)


def find(name: object, known: Collection[str]) -> str | None:
    """The known name that `name` stands for: itself, or else the only one that folds like it."""
    if str(name) in known:
        return str(name)
    alike = [option for option in known if fold(option) == fold(name)]
    return alike[0] if len(alike) == 1 else None


def match(name: object, known: Collection[str], what: str) -> str:
    """Like `find`, but an unknown name is an `InputError` that suggests the nearest one."""
    found = find(name, known)
    if found is None:
        raise InputError(f"unknown {what}: {quoted(name)}; {suggestion(str(name), known)}")
    return found
