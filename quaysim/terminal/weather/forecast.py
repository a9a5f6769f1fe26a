"""A weather forecast is read as measurements, as states, or as the probability of each state."""

import itertools
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from quaysim.base.arrays import Floats
from quaysim.base.errors import listing
from quaysim.reading.clocks import Clock
from quaysim.reading.names import find
from quaysim.reading.options import Input
from quaysim.reading.sheet import Sheet
from quaysim.reading.tables import TableLike, open_table
from quaysim.terminal import nodes
from quaysim.terminal.weather.reader import read_weather, weather_of
from quaysim.terminal.weather.record import Weather
from quaysim.terminal.weather.services import COLUMNS, OTHER_HEADERS, service_of
from quaysim.terminal.weather.stamps import one_station, stamps_of

_ROUNDING = 0.02  # The probabilities of a row may miss a sum of 1 by so much.
_CHANCE_COLUMNS = {
    f"{node}_{state}": (f"{node}={state}", f"p_{node}_{state}", f"p({node}={state})")
    for node in nodes.WEATHER
    for state in nodes.STATES[node]
}


@dataclass(frozen=True, eq=False)
class WeatherForecast:
    source: str
    #: Each variable has a column for each state. A row holds until the next, and is NaN for a gap.
    chances: dict[str, pd.DataFrame]
    #: The times are on this clock, if the file states one.
    clock: Clock | None = None

    @classmethod
    def of(cls, record: Weather) -> "WeatherForecast":
        """Return a record's states as a forecast that is certain."""
        chances = {}
        for node in map(str, record.codes):
            codes = record.codes[node].dropna()
            certain = np.eye(len(nodes.STATES[node]))[codes.to_numpy(int)]
            table = pd.DataFrame(certain, codes.index, list(nodes.STATES[node]))
            starts = pd.DatetimeIndex(table.index)
            gaps = (starts + record.step).difference(starts)
            # A record that comes early does not end before its step is over.
            latest = starts[starts.searchsorted(gaps) - 1]
            chances[node] = table.reindex(starts.union(gaps[latest + record.step <= gaps]))
        return cls(record.source, chances, record.clock)

    def at(self, node: str, times: pd.DatetimeIndex) -> Floats:
        """Return the probability of each state at each time, which is NaN beyond the forecast."""
        if node not in self.chances:
            return np.full((len(times), len(nodes.STATES[node])), np.nan)
        return self.chances[node].reindex(times, method="ffill").to_numpy(float)

    def changes(self, node: str) -> pd.DatetimeIndex:
        """Return the times at which a variable's records begin, or its gaps do."""
        return pd.DatetimeIndex(self.chances[node].index if node in self.chances else [])

    def by_shift(self, edges: pd.DatetimeIndex) -> dict[str, Floats]:
        """Return each variable's probabilities by shift, or NaN where under half of one is forecast.

        As in a timeline's table of shifts, the median hour counts.
        """
        found = {n: np.full((len(edges) - 1, t.shape[1]), np.nan) for n, t in self.chances.items()}
        for shift, (start, end) in enumerate(itertools.pairwise(edges)):
            hours = pd.date_range(start, end, freq="h", inclusive="left")
            for node, rows in found.items():
                chances = self.at(node, hours)
                if 2 * len(known := chances[~np.isnan(chances[:, 0])]) >= len(hours):
                    at_most = np.quantile(known.cumsum(axis=1), 0.5, axis=0, method="lower")
                    rows[shift] = np.diff(at_most, prepend=0)
        return found


def read_forecast(
    table: TableLike, options: Input, shift_hours: float, clock: Clock | None = None
) -> WeatherForecast:
    """Read a forecast on the clock of `input.timezone`, or else on `clock`, or else on its own.

    A row of states or of probabilities holds until the next. The last lasts as long as the one
    before it, or if it is alone, for `shift_hours`.
    """
    clock = Clock.named(options.timezone) or clock
    with open_table(table, {**COLUMNS, **_CHANCE_COLUMNS}, options, OTHER_HEADERS) as sheet:
        if stated := [node for node in nodes.WEATHER if _is_stated(sheet, node)]:
            return _stated_forecast(sheet, stated, pd.Timedelta(hours=shift_hours), clock)
        sheet.pass_over(sheet.headers)  # The reader of measurements says what it leaves out.
        sheet.usage.left_out.clear()
    return WeatherForecast.of(read_weather(table, options, clock, shares_place=True))


def _chance_columns(sheet: Sheet, node: str) -> list[str]:
    return [state for state in nodes.STATES[node] if f"{node}_{state}" in sheet]


def _is_stated(sheet: Sheet, node: str) -> bool:
    """Say whether a variable is given by probabilities, or mostly by the names of its states."""
    if _chance_columns(sheet, node):
        return True
    if node not in sheet:
        return False
    cells = sheet.raw(node)[~sheet.blanks(node)]
    names = [cell for cell in cells.unique() if find(cell, nodes.STATES[node])]
    return bool(names) and 2 * cells.isin(names).sum() >= len(cells)


def _stated_forecast(
    sheet: Sheet, stated: list[str], shift: pd.Timedelta, clock: Clock | None
) -> WeatherForecast:
    service = service_of(sheet)
    sheet = one_station(sheet, service, shares_place=True)
    if sheet.options.stamps == "auto":  # That a forecast ends at midnight says nothing.
        sheet = replace(sheet, options=sheet.options.model_copy(update={"stamps": "start"}))
    stamps = stamps_of(sheet, service, clock)
    times = stamps.times.sort_values().drop_duplicates()
    first, last = times.diff().iloc[[1, -1]] if len(times) > 1 else (shift, shift)
    edges = [times.iloc[0] - first, *times] if stamps.closing else [*times, times.iloc[-1] + last]
    chances = {}
    for node in stated:
        table = _chances(sheet, node).loc[times.index].set_axis(pd.DatetimeIndex(edges[:-1]))
        chances[node] = table.reindex(pd.DatetimeIndex(edges))
    faults: list[str] = []
    others = [node for node in nodes.WEATHER if node not in stated]
    if measured := weather_of(sheet, others, clock, faults, shares_place=True):
        chances |= WeatherForecast.of(measured).chances
    for fault in faults:
        sheet.note(fault)
    ordered = {node: chances[node] for node in nodes.WEATHER if node in chances}
    return WeatherForecast(sheet.source, ordered, stamps.clock)


def _chances(sheet: Sheet, node: str) -> pd.DataFrame:
    """Return each row's probabilities. If the fairest state has no column, it takes what is left."""
    states, given = list(nodes.STATES[node]), _chance_columns(sheet, node)
    if not given:
        names = sheet.choices(node, states, blank=True)
        return pd.DataFrame({state: names == state for state in states}, dtype=float)[
            names.notna()
        ].reindex(names.index)
    table = pd.DataFrame({state: _probabilities(sheet, f"{node}_{state}") for state in given})
    is_gap = table.isna().all(axis="columns")
    table = table.reindex(columns=states).fillna(0)
    if states[0] not in given:
        table[states[0]] = (1 - table.sum(axis="columns")).clip(lower=0)
    sums = table.sum(axis="columns").mask(is_gap)
    if len(wrong := sums[(sums - 1).abs() > _ROUNDING + 1e-9]):
        raise sheet.error(
            wrong.index[0],
            f"the probabilities of {node} ({listing(given)}) sum to {wrong.iloc[0]:.3g}, expected 1",
        )
    return table.div(sums, axis="index")


def _probabilities(sheet: Sheet, name: str) -> pd.Series:
    whole = 100 if sheet.unit(name) == "%" and not sheet.percents(name).any() else 1
    return sheet.numbers(name, low=0, high=whole, blank=True, percent=True) / whole
