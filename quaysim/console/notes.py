"""Notes on standard error name input that was left out or interpreted, and reasons for a wait."""

import contextlib
import logging
import warnings
from collections.abc import Iterator
from typing import Any

from quaysim.base.errors import InputWarning, rewording
from quaysim.console.printing import say


class _Notes(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self.seen: set[str] = set()

    def note(self, text: str) -> None:
        if text not in self.seen:
            self.seen.add(text)
            say(f"note: {text}", error=True)

    def emit(self, record: logging.LogRecord) -> None:
        self.note(record.getMessage())


@contextlib.contextmanager
def notes() -> Iterator[None]:
    """Print each `InputWarning` and each line of the package's log, once."""
    handler, log, show_other = _Notes(), logging.getLogger("quaysim"), warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *place: Any) -> None:
        if issubclass(category, InputWarning):
            handler.note(str(message))
        else:
            show_other(message, category, *place)

    with contextlib.ExitStack() as stack:
        stack.enter_context(warnings.catch_warnings(action="always", category=InputWarning))
        warnings.showwarning = show  # type: ignore[assignment]
        stack.callback(rewording.reset, rewording.set(str))  # Messages keep their flags.
        stack.callback(log.setLevel, log.level)
        stack.callback(log.removeHandler, handler)
        stack.callback(setattr, log, "propagate", log.propagate)
        log.setLevel(logging.INFO)
        log.addHandler(handler)
        log.propagate = False  # pgmpy gives the root logger a handler, which would print it again
        yield
