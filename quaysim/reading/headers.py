"""A reader asks for a column by its standard name, and this module finds the file's header for it."""

import difflib
import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Self

import pandas as pd

from quaysim.base.errors import InputError, listing, notify, quoted
from quaysim.reading.names import find, fold
from quaysim.reading.options import Input
from quaysim.reading.units import unit_at_end
from quaysim.reading.unused import Usage, on_lines

#: This maps the standard name of each column that a reader looks for to its other headers.
Columns = Mapping[str, Collection[str]]

_UNIT = re.compile(r"^(.*?)\s*[(\[]([^()\[\]]*)[)\]]$")


def split_unit(header: str) -> tuple[str, str]:
    """Split ``Wind (km/h)`` into its name and its unit. The unit is empty if there is none."""
    found = _UNIT.match(unicodedata.normalize("NFKC", header)) if len(header) < 200 else None
    return (found[1], found[2].strip()) if found else (header, "")


def bare(header: str) -> str:
    """Return a header folded, and without its unit."""
    return fold(split_unit(header)[0])


def _likeness(alias: str, header: str) -> float:
    """Rate a header's similarity to a name from 0 to 1. Having the name among its words is a fair match."""
    within = len(alias) > 2 and f"_{alias}_" in f"_{header}_"
    return max(difflib.SequenceMatcher(None, alias, header[:100]).ratio(), 0.75 * within)


def _rounded(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 else f"{round(value, 4):.3g}"


@dataclass(frozen=True)
class HeadedTable:
    """This is the part of a table that finds columns by their standard names, and reports on them."""

    source: str
    cells: pd.DataFrame
    columns: Columns
    options: Input
    separator: str = ","
    #: These rows stand above the header, as a title or metadata does.
    preamble: list[list[str]] = field(default_factory=list)
    #: This maps each header to what a row of units states for it.
    units: Mapping[str, str] = field(default_factory=dict)
    usage: Usage = field(default_factory=Usage)

    def __len__(self) -> int:
        return len(self.cells)

    def __contains__(self, name: str) -> bool:
        return self.header(name) is not None

    @property
    def headers(self) -> list[str]:
        return [str(header) for header in self.cells.columns]

    def header(self, name: str) -> str | None:
        """Return the file's header for a column, or None if it has none.

        ``--column NAME=`` says that it has none, whatever its headers suggest.
        """
        headers = self.headers
        if wanted := self.named_by_user(name):
            if header := self._header_for(wanted, headers):
                return header
            raise self.refusal(
                f"has no column {quoted(wanted)}, which was named for {name}; "
                f"its columns are {listing(headers, 30)}"
            )
        taken = {
            self._header_for(other_header, headers)
            for other_name, other_header in self.options.columns.items()
            if other_header and find(other_name, self.columns)
        }
        free = [header for header in headers if header not in taken]
        spellings = {fold(form) for header in free for form in (header, split_unit(header)[0])}
        aliases = (a for a in (name, *self.columns.get(name, ())) if fold(a) in spellings)
        found = filter(None, (self._header_for(alias, free) for alias in aliases))
        if wanted == "":
            self.pass_over(found)
        return next(found, None)

    def naming(self, name: str, header: str) -> Self:
        """Return the same table, with `name` standing for this header."""
        others = {k: v for k, v in self.options.columns.items() if fold(k) != fold(name)}
        options = self.options.model_copy(update={"columns": {**others, name: header}})
        return replace(self, options=options)

    def named_by_user(self, name: str) -> str | None:
        """Return the header that the user gave for a column, or None if they did not name it."""
        key = find(name, self.options.columns)
        return None if key is None else self.options.columns[key]

    def only(self, rows: pd.Series) -> Self:
        """Return the same table with only the rows for which `rows` is true."""
        return replace(self, cells=self.cells[rows])

    def note(self, text: str) -> None:
        """Tell the user how the table was interpreted."""
        notify(f"{self.source}: {text}")

    def describe(self, what: str, values: pd.Series, unit: str = "") -> None:
        """Add the typical and extreme values of a quantity to the report on what was understood."""
        if values.count():
            low, median, high = (_rounded(value) for value in values.quantile([0, 0.5, 1]))
            typical = f"{median} {unit}".strip()
            self.usage.understood.append(f"{what}: median {typical}, from {low} to {high}")

    def describe_period(self, first: pd.Timestamp, last: pd.Timestamp) -> None:
        """Add the period of the records to the report on what was understood."""
        if not pd.isna(first):
            period = f"{first:%Y-%m-%d %H:%M} to {last:%Y-%m-%d %H:%M}"
            future = last > pd.Timestamp.now() + pd.Timedelta(days=1)
            self.usage.understood.append(period + (", which ends in the future" if future else ""))

    def refusal(self, problem: str) -> InputError:
        """Return the error for a problem with the table as a whole."""
        return InputError(f"{self.source}: {problem}")

    def pass_over(self, headers: Iterable[str]) -> None:
        """Keep these of the file's headers out of the note on what is unused."""
        self.usage.used.update(headers)

    def leave_out(self, lines: Collection[object], what: str) -> None:
        """Add rows to the note on what is unused, as in ``leave_out([9], "totals")``."""
        if len(lines):
            self.usage.left_out.append(f"{what} on {on_lines(lines)}")

    def nearest(self, name: str) -> str | None:
        """Return the unused header that is most like a name, among those that stand for no other column."""
        taken = {fold(a) for other, aliases in self.columns.items() for a in (other, *aliases)}
        taken |= {fold(header) for header in self.options.columns.values()}
        free = {bare(h): h for h in self.usage.unused(self.cells.columns)}
        likeness = [
            (_likeness(fold(alias), bare_header), header)
            for alias in (name, *self.columns.get(name, ()))
            for bare_header, header in free.items()
            if bare_header not in taken and fold(header) not in taken
        ]
        best, header = max(likeness, key=lambda pair: pair[0], default=(0.0, ""))
        return header if best >= 0.7 else None

    def hint(self, name: str) -> str:
        """Tell the user how to name a column that was not found."""
        if near := self.nearest(name):
            return f"if it is {quoted(near)}, say so with --column {quoted(f'{name}={near}', 200)}"
        return f"if it has another header, name it with --column {name}=HEADER"

    def has_header(self, header: str) -> bool:
        return any(fold(header) in (fold(other), bare(other)) for other in self.headers)

    def _header_for(self, wanted: str, headers: list[str]) -> str | None:
        for alike in (
            [h for h in headers if h == wanted],
            [h for h in headers if fold(h) == fold(wanted)],
            [h for h in headers if bare(h) == fold(wanted)],
        ):
            if len(alike) > 1:
                raise self.refusal(f"has {len(alike)} columns {quoted(wanted)}")
            if alike:
                return alike[0]
        return None

    def require(self, name: str) -> str:
        """Return the file's header for a column, or raise an `InputError`."""
        header = self.header(name)
        if header is None:
            raise self.refusal(
                f"has no column {name!r} among {listing(self.cells.columns, 30)}; "
                + self.hint(name)
            )
        return header

    def unit(self, name: str, known: Collection[str] = ()) -> str:
        """Return the unit that the user named for a column, or else its header's, or empty text."""
        if named := find(name, self.options.units):
            return self.options.units[named]
        return self.header_unit(self.require(name), name, known)

    def header_unit(self, header: str, name: str, known: Collection[str]) -> str:
        """Return the unit in a header's brackets or a row of units, or a `known` one that ends it."""
        stated = split_unit(header)[1] or self.units.get(header, "")
        names = [fold(alias) for alias in (name, *self.columns.get(name, ()))] if known else []
        return stated or unit_at_end(header, known, names)
