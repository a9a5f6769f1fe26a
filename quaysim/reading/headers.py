"""Which of a table's headers stands for each column that a reader looks for."""

import difflib
import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Self

import pandas as pd

from quaysim.base.errors import InputError, listing, quoted
from quaysim.reading.names import find, fold
from quaysim.reading.options import Input
from quaysim.reading.unused import Account, on_lines

#: Our name for each column that a reader looks for, and the other headers that it goes by.
Columns = Mapping[str, Collection[str]]

_UNIT = re.compile(r"^(.*?)\s*[(\[]([^()\[\]]*)[)\]]$")


def split_unit(header: str) -> tuple[str, str]:
    """``Wind (km/h)`` as its name and its unit; the unit is empty if there is none."""
    found = _UNIT.match(unicodedata.normalize("NFKC", header)) if len(header) < 200 else None
    return (found[1], found[2].strip()) if found else (header, "")


def _likeness(alias: str, header: str) -> float:
    """From 0 to 1. A header that has our name among its words is a fair match."""
    within = len(alias) > 2 and f"_{alias}_" in f"_{header}_"
    return max(difflib.SequenceMatcher(None, alias, header[:100]).ratio(), 0.75 * within)


@dataclass(frozen=True)
class Headed:
    """A table whose columns are found by our names for them."""

    source: str
    cells: pd.DataFrame
    columns: Columns
    options: Input
    separator: str = ","
    #: The rows above the header, such as a title or metadata.
    preamble: list[list[str]] = field(default_factory=list)
    #: By header, what a row of units below it states.
    units: Mapping[str, str] = field(default_factory=dict)
    account: Account = field(default_factory=Account)

    def __len__(self) -> int:
        return len(self.cells)

    def __contains__(self, name: str) -> bool:
        return self.header(name) is not None

    @property
    def headers(self) -> list[str]:
        return [str(header) for header in self.cells.columns]

    def header(self, name: str) -> str | None:
        """The file's header for one of our columns, or None if it has none.

        ``--column NAME=`` says that it has none, whatever its headers suggest.
        """
        headers = self.headers
        chosen = find(name, self.options.columns)
        if chosen and (wanted := self.options.columns[chosen]):
            if header := self._header_for(wanted, headers):
                return header
            raise InputError(
                f"{self.source}: has no column {quoted(wanted)}, which was named for {name}; "
                f"its columns are {listing(headers, 30)}"
            )
        taken = {
            self._header_for(own, headers)
            for ours, own in self.options.columns.items()
            if own and find(ours, self.columns)
        }
        free = [header for header in headers if header not in taken]
        spellings = {fold(form) for header in free for form in (header, split_unit(header)[0])}
        aliases = (a for a in (name, *self.columns.get(name, ())) if fold(a) in spellings)
        found = filter(None, (self._header_for(alias, free) for alias in aliases))
        if chosen:
            self.pass_over(found)
        return next(found, None)

    def naming(self, name: str, header: str) -> Self:
        """The same table, in which our `name` stands for this header."""
        others = {k: v for k, v in self.options.columns.items() if fold(k) != fold(name)}
        options = self.options.model_copy(update={"columns": {**others, name: header}})
        return replace(self, options=options)

    def pass_over(self, headers: Iterable[str]) -> None:
        """Keep these of the file's headers out of the note on what is unused."""
        self.account.settled.update(headers)

    def leave_out(self, lines: Collection[object], what: str) -> None:
        """Add rows to the note on what is unused, as in ``leave_out([9], "totals")``."""
        if len(lines):
            self.account.left_out.append(f"{what} on {on_lines(lines)}")

    def nearest(self, name: str) -> str | None:
        """The header most like one of our names, among those that stand for no column of ours."""
        ours = {fold(a) for own, aliases in self.columns.items() for a in (own, *aliases)}
        ours |= {fold(header) for header in self.options.columns.values()}
        free = {fold(split_unit(h)[0]): h for h in self.account.unused(self.cells.columns)}
        likeness = [
            (_likeness(fold(alias), bare), header)
            for alias in (name, *self.columns.get(name, ()))
            for bare, header in free.items()
            if bare not in ours and fold(header) not in ours
        ]
        best, header = max(likeness, key=lambda pair: pair[0], default=(0.0, ""))
        return header if best >= 0.7 else None

    def hint(self, name: str) -> str:
        """How to name a column that was not found."""
        if near := self.nearest(name):
            return f"if it is {quoted(near)}, say so with --column {quoted(f'{name}={near}', 200)}"
        return f"if it has another header, name it with --column {name}=HEADER"

    def has_header(self, header: str) -> bool:
        return self._header_for(header, self.headers) is not None

    def _header_for(self, wanted: str, headers: list[str]) -> str | None:
        for alike in (
            [h for h in headers if h == wanted],
            [h for h in headers if fold(h) == fold(wanted)],
            [h for h in headers if fold(split_unit(h)[0]) == fold(wanted)],
        ):
            if len(alike) > 1:
                raise InputError(f"{self.source}: has {len(alike)} columns {quoted(wanted)}")
            if alike:
                return alike[0]
        return None

    def require(self, name: str) -> str:
        """The file's header for one of our columns, or an `InputError`."""
        header = self.header(name)
        if header is None:
            raise InputError(
                f"{self.source}: has no column {name!r} among {listing(self.cells.columns, 30)}; "
                + self.hint(name)
            )
        return header

    def unit(self, name: str) -> str:
        """The unit that the user named, or else the one after or below the header, or empty."""
        if named := find(name, self.options.units):
            return self.options.units[named]
        header = self.require(name)
        return split_unit(header)[1] or self.units.get(header, "")
