"""This is how quaysim tells users that their input is wrong, or was read in a way they should know of."""

import difflib
import warnings
from collections.abc import Callable, Iterable
from contextvars import ContextVar
from numbers import Integral

#: This puts a message in the terms of whoever is calling: flags, or a function's arguments.
rewording: ContextVar[Callable[[str], str] | None] = ContextVar("rewording", default=None)


class InputError(ValueError):
    """The input is wrong. The message names the place, what was found and what is expected."""


class InputWarning(UserWarning):
    """Input was used, but part of it was left out or had to be interpreted."""


class Ambiguous(Exception):
    """A column can be read in two ways. The arguments are the cell's line and the explanation."""


def notify(message: str) -> None:
    """Issue an `InputWarning`, which the command line prints on standard error."""
    reword = rewording.get() or str
    warnings.warn(reword(message), InputWarning, stacklevel=2)


def check_count(name: str, count: int, least: int, most: int) -> None:
    """Refuse an argument that is not a whole number within its limits."""
    if not isinstance(count, Integral) or not least <= count <= most:
        raise InputError(f"{name}: found {count}, expected a whole number from {least} to {most:,}")


def quoted(text: object, limit: int = 60) -> str:
    """Return users' text for a message: quoted, on one line, and cut short."""
    shown = str(text)
    return repr(shown if len(shown) <= limit else shown[:limit] + "...")


def listing(items: Iterable[object], limit: int = 12) -> str:
    """Join items by commas, with a count in place of those beyond the limit."""
    names = [str(item) for item in items]
    rest = f" and {len(names) - limit:,} more" if len(names) > limit else ""
    return ", ".join(names[:limit]) + rest


def suggestion(word: str, known: Iterable[str]) -> str:
    """Ask whether the nearest known word was meant, or else list the known words."""
    options = list(known)
    nearest = difflib.get_close_matches(word.lower()[:100], options, n=1)
    return f"did you mean {nearest[0]!r}?" if nearest else f"expected one of {listing(options, 30)}"
