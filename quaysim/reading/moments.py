"""Every reader of timed records gets its moments here: as instants, and on the terminal's clock."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from quaysim.base.errors import quoted
from quaysim.reading.clock_changes import instants_of
from quaysim.reading.clocks import DAY, Clock
from quaysim.reading.durations import read_hours
from quaysim.reading.sheet import Sheet
from quaysim.reading.split_moments import holds_clock_times, stem
from quaysim.reading.unused import on_lines


@dataclass(frozen=True, eq=False)
class Moments:
    """Each table has a column for each name that was asked for, and is indexed by line."""

    #: Differences between these are true durations. They are in UTC if the time zone is known.
    instants: pd.DataFrame
    #: The terminal's clock showed these times, so they say which day or shift a moment is in.
    local: pd.DataFrame
    #: These cells are neither empty nor a moment.
    unreadable: pd.DataFrame
    #: This is the clock of `input.timezone`, or else the one that the file states, if any.
    clock: Clock | None
    #: If true, the file states offsets from UTC.
    states_zone: bool

    def hours(self, first: str, last: str) -> pd.Series:
        """Return the hours that passed from one moment of each row to another."""
        return _hours(self.instants[first], self.instants[last])


def _hours(first: pd.Series, last: pd.Series) -> pd.Series:
    hours: pd.Series = (last - first).dt.total_seconds() / 3600
    return hours


def with_split_headers(sheet: Sheet, names: Sequence[str]) -> Sheet:
    """Let these names also stand for pairs of headers, as `eta` does for ETA Date and ETA Time."""
    columns = dict(sheet.columns)
    for name in names:
        stems = {stem(alias) for alias in (name, *columns[name])} - {""}
        clocks = (pair.clock for pair in sheet.split_moments.values() if not pair.borrows_date)
        columns[name] = (*columns[name], *(clock for clock in clocks if stem(clock) in stems))
    return replace(sheet, columns=columns)


def read_moments(
    sheet: Sheet,
    names: Sequence[str],
    *,
    durations: Mapping[str, str] | None = None,
    dated_by: str | None = None,
    lenient: bool = False,
    planned: bool = False,
) -> Moments:
    """Read the moments of each row. Those that the table lacks or leaves empty come back missing.

    Args:
        sheet: The table, which has at least one of the columns.
        names: The columns, in the order in which their moments follow each other.
        durations: Columns that may stand in for the last one, each with the moment it counts from.
        dated_by: The moment that a date shared by several times of day belongs to. By default it
            is the first.
        lenient: If true, an unreadable cell is no error.
        planned: If true, the moments may lie in the future, which matters for two-digit years.
    """
    present = [name for name in names if name in sheet] or [sheet.require(names[0])]
    written = pd.DataFrame(
        {name: sheet.dates(name, blank=True, lenient=lenient, planned=planned) for name in present}
    )
    offsets = pd.DataFrame({name: sheet.offsets(name) for name in present})
    written = _across_midnight(sheet, written, dated_by)
    stated = next(filter(None, (Clock.stated(written[n], offsets[n]) for n in present)), None)
    clock = Clock.named(sheet.options.timezone) or stated
    instants = instants_of(sheet, written, offsets.notna(), clock)
    local = written.mask(offsets.notna(), written.apply(clock.shows)) if clock else written
    unreadable = written.isna() & ~pd.DataFrame({name: sheet.undated(name) for name in present})

    end = names[-1]
    used = {header for name in present for header in sheet.split_moment(name) or ()}
    for duration, start in (durations or {}).items():
        if end not in instants and duration in sheet and sheet.header(duration) not in used:
            hours = read_hours(sheet, duration, lenient=lenient)
            if hours is not None:
                start = start if start in present else present[0]
                length = pd.to_timedelta((3600 * hours).round(), unit="s").dt.as_unit("us")
                instants[end] = instants[start] + length
                local[end] = clock.shows(instants[end]) if clock else local[start] + length
                unreadable[end] = hours.isna() & ~sheet.blanks(duration)
    _question_midnights(sheet, local[present])
    _describe(sheet, instants, local)
    absent = dict.fromkeys(set(names) - set(instants), pd.Series(index=local.index, dtype="M8[us]"))
    return Moments(
        instants=instants.assign(**absent)[list(names)],
        local=local.assign(**absent)[list(names)],
        unreadable=unreadable.reindex(columns=list(names), fill_value=False),
        clock=clock,
        states_zone=stated is not None,
    )


def _across_midnight(sheet: Sheet, written: pd.DataFrame, dated_by: str | None) -> pd.DataFrame:
    """Where times of day share a date, one that seems to go backwards has passed midnight."""
    written = written.copy()
    for earlier, later in itertools.pairwise(map(str, written)):
        first, second = sheet.split_moment(earlier), sheet.split_moment(later)
        backwards = written[later] < written[earlier]
        if first and second and first.date == second.date and backwards.any():
            if not second.borrows_date or (first.borrows_date and dated_by == later):
                written.loc[backwards, earlier] -= DAY
                moved = f"{quoted(first.clock)} was taken to be on the day before"
            else:
                written.loc[backwards, later] += DAY
                moved = f"{quoted(second.clock)} was taken to be on the day after"
            sheet.note(f"{moved} {quoted(first.date)}, on {on_lines(written.index[backwards])}")
    return written


def _question_midnights(sheet: Sheet, local: pd.DataFrame) -> None:
    """Point to an unused column of times of day, if a column of moments has none."""
    for name, times in local.items():
        if (times.dropna() == times.dropna().dt.normalize()).all() and times.count():
            unused = set(sheet.usage.unused(sheet.headers))
            clocks = (
                str(h)
                for h, cells in sheet.cells.items()
                if h in unused and holds_clock_times(cells)
            )
            if clock := next(clocks, None):
                sheet.note(
                    f"{quoted(sheet.header(str(name)))} has no times of day; if they are in "
                    f"{quoted(clock)}, say so with --column {quoted(f'{name}_time={clock}', 200)}"
                )


def _describe(sheet: Sheet, instants: pd.DataFrame, local: pd.DataFrame) -> None:
    sheet.describe_period(local.min().min(), local.max().max())
    if len(instants.columns) > 1:
        first, last = instants.columns[[0, -1]]
        sheet.describe(f"{first} to {last}", _hours(instants[first], instants[last]), "h")
