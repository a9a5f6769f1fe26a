"""A sheet is a user's table once it is read. It parses columns, and reports bad cells by line."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from quaysim.base.errors import Ambiguous, InputError, listing, quoted
from quaysim.reading.cells import (
    DAY_ZERO,
    UNSAVED,
    parse_dates,
    parse_numbers,
    parse_offsets,
    split_units,
)
from quaysim.reading.headers import HeadedTable
from quaysim.reading.names import find, fold
from quaysim.reading.split_moments import SplitMoment, holds_clock_times, parse_clock_times
from quaysim.reading.units import CURRENCIES

_MISSING = ("", "na", "n/a", "#n/a", "#num!", "nan", "<na>", "null", "-", "?")


@dataclass(frozen=True)
class Sheet(HeadedTable):
    """A sheet's rows are indexed by their lines in the file.

    The methods take the standard name of a column. With ``blank=True`` an empty cell comes back
    missing, and with ``lenient=True`` so does any unreadable one; otherwise both are an
    `InputError`. A column counts as used once its cells have been read.
    """

    #: A spreadsheet's serial numbers count days from this date.
    day_zero: pd.Timestamp = DAY_ZERO
    #: This maps a header to its pair, if it has the date or the time of day of a moment.
    split_moments: Mapping[str, SplitMoment] = field(default_factory=dict)

    def error(self, line: object, problem: str) -> InputError:
        """Return the error for a problem on one line."""
        return InputError(f"{self.source}, line {line}: {problem}")

    def check(self, name: str, good: pd.Series, expected: str) -> None:
        """Raise an `InputError` for the first line at which `good` is false."""
        bad = good.index[~good.to_numpy(dtype=bool)]
        if len(bad):
            found = self.raw(name)[bad[0]]
            more = f" ({len(bad):,} such lines)" if len(bad) > 1 else ""
            shown = quoted(found) if found else "nothing"
            raise self.error(
                bad[0], f"{self.require(name)}: found {shown}, expected {expected}{more}"
            )

    def raw(self, name: str) -> pd.Series:
        """Return a column as trimmed text, which is empty where a cell is."""
        return self._column(name).astype("str").fillna("").str.strip()

    def _column(self, name: str) -> pd.Series:
        header = self.require(name)
        self.usage.used.add(header)
        column = self.cells[header]
        if column.dtype == "str" and len(unsaved := column.index[column == UNSAVED]):
            raise self.error(
                unsaved[0],
                f"{header}: the formulas have no saved values; open the file in a spreadsheet "
                "program and save it again",
            )
        return column

    def blanks(self, name: str) -> pd.Series:
        """Say whether each cell is empty, or holds a common word or the user's code for a missing value."""
        return self.raw(name).str.lower().isin(_MISSING) | self._has_missing_code(name)

    def _has_missing_code(self, name: str) -> pd.Series:
        """Say whether each cell is one of `input.missing`. The code -999 is also -999.0 and -999,0."""
        if not self.options.missing:
            return pd.Series(False, self.cells.index)

        def plain(text: pd.Series) -> pd.Series:
            text = text.str.strip().str.lower().str.replace(",", ".")
            return text.str.replace(r"^(-?\d+)\.0*$|^(-?\d*\.\d*[1-9])0+$", r"\1\2", regex=True)

        return plain(self.raw(name)).isin(plain(pd.Series(self.options.missing, dtype="str")))

    def percents(self, name: str) -> pd.Series:
        """Say whether each cell ends in a percent sign."""
        return self.raw(name).str.endswith(("%", "\uff05"))

    def text(self, name: str, *, blank: bool = False) -> pd.Series:
        """Return a column as text, without the apostrophe that keeps a cell from being run as a formula."""
        text = self.raw(name).str.replace(r"^'([=+@-])", r"\1", regex=True)
        text = text.str.replace(r"^(-?\d+)[.,]0$", r"\1", regex=True)  # unit 101, saved as a number
        if not blank:
            self.check(name, text != "", "a name")
        return text

    def numbers(
        self,
        name: str,
        *,
        low: float = -np.inf,
        high: float = np.inf,
        blank: bool = False,
        lenient: bool = False,
        percent: bool = False,
        units: Mapping[str, float] | None = None,
    ) -> pd.Series:
        """Return a column as finite numbers from `low` to `high`.

        A cell may carry a currency, the column's unit, or one of `units`, whose factor then
        applies. With `percent`, 35% is 0.35.
        """
        column = self._column(name)
        if column.dtype.kind in "iuf":
            numbers = column.astype(float).mask(self._has_missing_code(name))
        else:
            column_unit = {fold(self.unit(name)): 1.0} if self.unit(name) != "%" else {}
            factors = {**column_unit, **(units or {}), **({"%": 0.01} if percent else {}), "": 1.0}
            numbers = self._parse(name, lambda text: self._amounts(name, text, factors))
        numbers = numbers.where(numbers.between(low, high) & np.isfinite(numbers))
        expected = "a number" + (f" from {low:g}" if low > -np.inf else "")
        expected += f" up to {high:g}" if high < np.inf else ""
        return self._checked(name, numbers, expected, blank, lenient)

    def _amounts(self, name: str, text: pd.Series, factors: Mapping[str, float]) -> pd.Series:
        text, units = split_units(text)
        words = {unit: fold(unit).removesuffix(".") for unit in units.unique()}
        money = {unit: CURRENCIES[word] for unit, word in words.items() if word in CURRENCIES}
        if len(set(money.values())) > 1:
            first = next(iter(money))
            alike = units.map(money).fillna(money[first]) == money[first]
            self.check(name, alike, f"one currency, and {first} came first")
        factor = {u: 1.0 if u in money else factors.get(word, np.nan) for u, word in words.items()}
        scale = units.map(factor).astype(float)
        numbers = parse_numbers(text.where(scale.notna(), ""), self.options.decimal, self.separator)
        return numbers / (1 / scale)  # 35 * 0.01 is not quite 0.35

    def split_moment(self, name: str) -> SplitMoment | None:
        """Return the headers of a moment's date and time of day, if they are in two columns.

        The user can name the other half of a column `start` as `start_date` or `start_time`.
        """
        header = self.require(name)
        if self.named_by_user(f"{name}_date"):
            return SplitMoment(date=self.require(f"{name}_date"), clock=header)
        if (clock := self.named_by_user(f"{name}_time")) is not None:
            return SplitMoment(date=header, clock=self.require(f"{name}_time")) if clock else None
        return self.split_moments.get(header)

    def _halves(self, name: str) -> list["Sheet"]:
        """Return this sheet once for each column of a moment, with `name` standing for it."""
        return [self.naming(name, header) for header in self.split_moment(name) or ()] or [self]

    def dates(
        self, name: str, *, blank: bool = False, lenient: bool = False, planned: bool = False
    ) -> pd.Series:
        """Return moments from one column or two, without a time zone. Those with an offset become UTC.

        Two-digit years lie in the past, unless the dates are `planned`. To take durations, use
        `moments.read_moments`, which allows for changes of the clocks.
        """
        date, *clocks = self._halves(name)
        if not clocks and holds_clock_times(self.raw(name)):
            raise self.refusal(
                f"{quoted(self.require(name))} has times of day, but no date was found for them; "
                f"name its column with --column {name}_date=HEADER"
            )

        def note(assumed: str) -> None:
            self.note(f"{date.require(name)}: {assumed}")

        order = self.options.date_order
        dates = date._parse(
            name, lambda text: parse_dates(text, order, note, self.day_zero, planned)
        )
        dates = date._checked(name, dates, "a date such as 2024-01-31 14:00", blank, lenient)
        for clock in clocks:
            times = clock._parse(name, parse_clock_times)
            times = clock._checked(name, times, "a time of day such as 14:00", blank, lenient)
            dates = dates.dt.normalize() + times - self.offsets(name).fillna(pd.Timedelta(0))
        return dates

    def undated(self, name: str) -> pd.Series:
        """Say whether each row leaves a moment, or a half of it, empty."""
        return pd.concat([half.blanks(name) for half in self._halves(name)], axis=1).any(axis=1)

    def offsets(self, name: str) -> pd.Series:
        """Return each time's offset from UTC, where its cell or a header such as Time (UTC) states one."""
        halves = self._halves(name)
        offsets = parse_offsets(halves[-1].raw(name))
        words = {fold(half.unit(name)) for half in halves}
        words |= {fold(half.require(name)).rpartition("_")[2] for half in halves}
        return offsets.fillna(pd.Timedelta(0)) if words & {"utc", "gmt"} else offsets

    def choices(
        self, name: str, options: Collection[str] | Mapping[str, str], *, blank: bool = False
    ) -> pd.Series:
        """Return a column whose cells are each one of `options`. A mapping gives each spelling's meaning."""
        text = self.text(name, blank=True).mask(self._has_missing_code(name), "")
        meanings, expected = {}, f"one of {listing(options, 20)}"
        for cell in text.unique():
            found = find(cell, options) or find(f"{cell}.0", options)
            if found is not None:
                meanings[cell] = options[found] if isinstance(options, Mapping) else found
            elif cell.lower() not in _MISSING:
                self.check(name, text != cell, expected)
        chosen = text.map(meanings).astype("str")
        return self._checked(name, chosen, expected, blank, lenient=False)

    def _parse(self, name: str, parser: Callable[[pd.Series], pd.Series]) -> pd.Series:
        try:
            return parser(self.raw(name).mask(self._has_missing_code(name), ""))
        except Ambiguous as ambiguity:
            line, problem = ambiguity.args
            raise self.error(line, f"{self.require(name)}: {problem}") from None

    def _checked(
        self, name: str, values: pd.Series, expected: str, blank: bool, lenient: bool
    ) -> pd.Series:
        if not lenient and values.isna().any():
            self.check(name, values.notna() | (self.blanks(name) & blank), expected)
        return values
