"""What a reader takes from a table is recorded, so that one note can list the rest."""

import logging
from collections.abc import Iterable
from dataclasses import dataclass, field

import pandas as pd

from quaysim.base.errors import listing, notify, quoted


@dataclass
class Usage:
    """The record of what was used is shared by a `Sheet` and every sheet made from it."""

    #: These headers were read, or need no mention.
    used: set[str] = field(default_factory=set)
    #: These phrases describe the worksheets and rows that were left out.
    left_out: list[str] = field(default_factory=list)
    #: These phrases say what was understood: the period, and typical and extreme values.
    understood: list[str] = field(default_factory=list)

    def unused(self, headers: Iterable[str]) -> list[str]:
        return [header for header in dict.fromkeys(headers) if header not in self.used]


def mention_unused(source: str, tables: list[tuple[pd.DataFrame, Usage]]) -> None:
    """Log what was understood, and issue one note on what was not used, for all of a file's tables."""
    if understood := [phrase for _, usage in tables for phrase in usage.understood]:
        logging.getLogger("quaysim").info("%s: read %s", source, "; ".join(understood))
    headers, rest = [], []
    for cells, usage in tables:
        if usage.used or len(tables) == 1:
            headers += usage.unused(cells.columns)
        else:
            first, last = cells.index[[0, -1]]
            lines = f"lines {first} to {last}" if last > first else f"line {first}"
            rest.append(f"the table of {listing(map(quoted, cells.columns), 4)} on {lines}")
        rest += usage.left_out
    if parts := ([with_noun("column", headers)] if headers else []) + rest:
        notify(f"{source}: not used: {'; '.join(parts)}")


def with_noun(kind: str, names: list[str], limit: int = 40) -> str:
    """Put a noun before a list of names, as in ``columns 'a', 'b'``."""
    return f"{kind}{'s' if len(names) > 1 else ''} {listing((quoted(name, 40) for name in names), limit)}"


def on_lines(lines: Iterable[object]) -> str:
    """List line numbers, as in ``lines 4, 7``."""
    numbers = list(lines)
    return f"line{'s' if len(numbers) > 1 else ''} {listing(numbers, 5)}"
