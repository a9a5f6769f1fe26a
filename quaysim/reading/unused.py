"""The account of what a reader has taken from a table, and the one note on the rest."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import pandas as pd

from quaysim.base.errors import listing, notify, quoted


@dataclass
class Account:
    """Shared by a `Sheet` and every sheet made from it, such as one of fewer rows."""

    #: The headers that were read, or that need no mention.
    settled: set[str] = field(default_factory=set)
    #: Worksheets and rows that were left out, in words.
    left_out: list[str] = field(default_factory=list)

    def unused(self, headers: Iterable[str]) -> list[str]:
        return [header for header in dict.fromkeys(headers) if header not in self.settled]


def mention(source: str, tables: list[tuple[pd.DataFrame, Account]]) -> None:
    """One note for all the tables of a file."""
    headers, rest = [], []
    for cells, account in tables:
        if account.settled or len(tables) == 1:
            headers += account.unused(cells.columns)
        else:
            first, last = cells.index[[0, -1]]
            lines = f"lines {first} to {last}" if last > first else f"line {first}"
            rest.append(f"the table of {listing(map(quoted, cells.columns), 4)} on {lines}")
        rest += account.left_out
    if parts := ([named("column", headers)] if headers else []) + rest:
        notify(f"{source}: not used: {'; '.join(parts)}")


def named(kind: str, names: list[str], limit: int = 40) -> str:
    """As in ``columns 'a', 'b'``."""
    return f"{kind}{'s' * (len(names) > 1)} {listing((quoted(name, 40) for name in names), limit)}"


def on_lines(lines: Iterable[object]) -> str:
    """As in ``lines 4, 7``."""
    numbers = list(lines)
    return f"line{'s' * (len(numbers) > 1)} {listing(numbers, 5)}"
