"""Weather of any length is drawn from a record's whole days, by a seasonal block bootstrap.

A run of the record's days is copied, from about the same time of year, until a random midnight.
It then goes on with another run, whose evening before ended in the same weather (the matched blocks
of Carlstein, Do, Hall, Hesterberg and Künsch 1998). Such a jump cuts no spell short, and it leaves
every day of the season as likely as every other.
"""

import functools

import numpy as np
import pandas as pd

from quaysim.base.arrays import Ints
from quaysim.base.errors import InputError, listing, notify
from quaysim.reading.clocks import DAY, HOUR
from quaysim.terminal.weather.record import Weather

MEAN_BLOCK_DAYS = 7
#: A date gets its weather from the record's days within so many days of the same date, in any year.
SEASON_DAYS = 7
FEWEST_DAYS = 2 * SEASON_DAYS + 1
#: A gap of up to so many hours keeps the weather of the hour before it.
_BRIDGED_HOURS = 2
_YEAR_DAYS = 365


class WeatherDays:
    """These are the days for which a record has all its variables in every hour.

    Attributes:
        hourly: The record with a row for each hour, and with its short gaps bridged.
        dates: The whole days, in order.
    """

    def __init__(self, record: Weather) -> None:
        days = pd.date_range(record.codes.index[0].normalize(), record.codes.index[-1], unit="us")
        hours = pd.date_range(days[0], days[-1] + DAY, freq="h", inclusive="left", unit="us")
        codes, measured = (table.ffill(limit=_BRIDGED_HOURS) for table in record.at(hours))
        self.hourly = Weather(record.source, codes, measured, HOUR, record.clock)
        by_day = codes.to_numpy().reshape(len(days), 24, -1)
        is_whole = ~np.isnan(by_day).any(axis=(1, 2))
        if is_whole.sum() < FEWEST_DAYS:
            raise InputError(
                f"{record.source}: has {is_whole.sum()} whole days of {listing(codes)}, expected at "
                f"least {FEWEST_DAYS} to draw weather from; leave out a variable that is seldom "
                f"recorded, as with --column {codes.count().idxmin()}=, or use --set weather.record=replay"
            )
        self.dates, self._gaps = days[is_whole], int((~is_whole).sum())
        by_day = by_day[is_whole].astype(np.int64)
        # An hour's states are written as the digits of one number.
        mornings, self._evenings = (by_day[:, [0, -1]] @ 10 ** np.arange(by_day.shape[2])).T
        self._has_next = np.append(np.diff(self.dates) == DAY, False)
        has_last = np.roll(self._has_next, 1)
        self._evenings_before = np.where(has_last, np.roll(self._evenings, 1), mornings)

        self._seasons: list[Ints] = []
        self._is_covered = np.zeros(_YEAR_DAYS, bool)
        days_of_year = _day_of_year(self.dates)
        for day in range(_YEAR_DAYS):
            apart = np.abs((days_of_year - day + _YEAR_DAYS // 2) % _YEAR_DAYS - _YEAR_DAYS // 2)
            reach = max(np.partition(apart, FEWEST_DAYS - 1)[FEWEST_DAYS - 1], SEASON_DAYS)
            self._seasons.append(np.flatnonzero(apart <= reach))
            self._is_covered[day] = apart.min() <= SEASON_DAYS

    def draw(self, dates: pd.DatetimeIndex, generator: np.random.Generator) -> pd.DatetimeIndex:
        """Return the day of the record that stands for each of these consecutive dates."""
        drawn: list[int] = []
        numbers = generator.random((len(dates), 2)).tolist()
        for day, (jump, choice) in zip(_day_of_year(dates).tolist(), numbers, strict=True):
            options = self._seasons[day]
            if drawn:
                last = drawn[-1]
                if jump * MEAN_BLOCK_DAYS >= 1 and self._has_next[last] and last + 1 in options:
                    drawn.append(last + 1)
                    continue
                matching = options[self._evenings_before[options] == self._evenings[last]]
                options = matching if len(matching) else options
            drawn.append(int(options[int(choice * len(options))]))
        return pd.DatetimeIndex(self.dates[drawn])

    def report(self, dates: pd.DatetimeIndex) -> None:
        """Tell the user what weather on these dates is drawn from, and which seasons the record lacks."""
        source, whole = self.hourly.source, len(self.dates)
        gaps = f", and not from {self._gaps:,} with gaps" if self._gaps else ""
        notify(f"{source}: the weather is drawn from its {whole:,} whole days{gaps}")
        if months := listing(
            dates[~self._is_covered[_day_of_year(dates)]].month_name().unique(), 12
        ):
            notify(
                f"{source}: has no days like some or all of {months}, which get the weather of "
                "the nearest season that it has"
            )


@functools.lru_cache(maxsize=1)
def days_of(record: Weather) -> WeatherDays:
    """Return a record's whole days, which all the replications of a run share."""
    return WeatherDays(record)


def _day_of_year(dates: pd.DatetimeIndex) -> Ints:
    """Count from 0 in a year of 365 days, in which 29 February is the 28th again."""
    after_leap_day = dates.is_leap_year & (dates.day_of_year > 59)
    return np.asarray(dates.day_of_year - 1 - after_leap_day, np.int64)
