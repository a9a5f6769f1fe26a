"""The conditions and the calls of a timeline come from outside, and are drawn before the run."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import special

from quaysim.base.arrays import Floats, Ints, Mask
from quaysim.base.errors import InputError, listing, notify
from quaysim.sim import streams
from quaysim.sim.clock import HOUR, ticks
from quaysim.sim.conditions import Codes, chances_of, draw_operators, pick
from quaysim.terminal import nodes
from quaysim.terminal.closures import merged
from quaysim.terminal.laws import Spread
from quaysim.terminal.maintenance import YEAR_HOURS
from quaysim.terminal.study.schema import Study
from quaysim.terminal.study.timeline import Containers
from quaysim.terminal.weather import Weather
from quaysim.terminal.weather.days import days_of
from quaysim.terminal.weather.record import MEASUREMENT_COLUMNS

_GAP = -1
_TICKS_AT_ONCE = ticks(YEAR_HOURS)  # The hours of so long a time are held in memory at once.


@dataclass(frozen=True)
class Period:
    """A period starts on a date, and lasts a number of ticks."""

    start: pd.Timestamp
    ticks: int

    def times(self, ticks: object) -> pd.DatetimeIndex:
        """Return the dates of ticks, which may be NaN."""
        moments = np.asarray(ticks, dtype=float)
        passed = np.nan_to_num(moments).astype("timedelta64[us]")
        passed[np.isnan(moments)] = np.timedelta64("NaT", "us")
        return pd.DatetimeIndex(self.start.as_unit("us").to_datetime64() + passed)

    def ticks_of(self, times: pd.Series | pd.DatetimeIndex) -> Ints:
        return np.asarray(
            times.to_numpy("datetime64[us]") - np.datetime64(self.start, "us"), np.int64
        )

    @property
    def years(self) -> float:
        return self.ticks / ticks(YEAR_HOURS)

    @property
    def end(self) -> pd.Timestamp:
        return self.start + pd.Timedelta(microseconds=self.ticks)

    @property
    def dates(self) -> pd.DatetimeIndex:
        return pd.date_range(self.start.normalize(), self.end)

    def __str__(self) -> str:
        return f"{self.start:%Y-%m-%d} to {self.end:%Y-%m-%d}"


class RecordedWeather:
    """A record gives a period its weather. It is replayed, or drawn from if there is a `generator`."""

    def __init__(
        self, study: Study, period: Period, record: Weather, generator: np.random.Generator | None
    ) -> None:
        self.period, self.shift_ticks = period, ticks(study.run.window_hours)
        self.variables = [node for node in nodes.WEATHER if node not in study.timeline.given]
        self.days = days_of(record) if generator else None
        self._record, self._drawn = record, None
        if self.days and generator:
            self._record, self._drawn = self.days.hourly, self.days.draw(period.dates, generator)

    def looks(self, first_shift: int, end_shift: int) -> Ints:
        """Return the ticks at which the record is read in these shifts: on the hour, and as each begins."""
        start, end = first_shift * self.shift_ticks, end_shift * self.shift_ticks
        steps = (HOUR, self.shift_ticks)
        end = min(end, self.period.ticks)
        return np.union1d(*(np.arange(start + -start % step, end, step) for step in steps))

    def at(self, moments: Ints) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Return the states and the measurements that were last read at these ticks, or NaN in a gap."""
        times = self.period.times(moments - np.minimum(moments % HOUR, moments % self.shift_ticks))
        if self._drawn is not None:
            midnights = times.normalize()
            days = (midnights - self.period.start.normalize()).days
            times = self._drawn[days] + (times - midnights)
        codes, measured = self._record.at(times)
        recorded = [node for node in self.variables if node in measured]
        return codes.reindex(columns=self.variables), measured[recorded]


@dataclass(frozen=True, eq=False)
class Diary:
    """A diary cuts time into spells, in which no condition changes. A shift is one window long."""

    starts: Ints  # Each spell starts at this tick.
    shift: Ints  # Each spell lies in the shift with this number.
    codes: Codes
    unrecorded: dict[str, Mask]  # In these spells, a weather file had a gap.
    weather: RecordedWeather | None = None

    def changes(self) -> Ints:
        """Return the spells whose conditions differ from those of the spell before."""
        differs = np.zeros(len(self.starts) - 1, dtype=bool)
        for states in self.codes.values():
            differs |= states[1:] != states[:-1]
        return np.flatnonzero(np.append(True, differs))

    def by_shift(self, shifts: Ints) -> Codes:
        """Return the states of consecutive shifts. Of hourly weather, the median hour counts."""
        if self.weather is None:
            return {node: states[shifts].astype(np.int64) for node, states in self.codes.items()}
        looks = self.weather.looks(shifts[0], shifts[-1] + 1)
        medians = pd.DataFrame(self.at(looks)).groupby(looks // self.weather.shift_ticks).median()
        return {node: np.ceil(medians[node].to_numpy()).astype(np.int64) for node in self.codes}

    def at(self, moments: Ints) -> Codes:
        """Return the states at these ticks."""
        spells = np.searchsorted(self.starts, moments, side="right") - 1
        return {node: states[spells] for node, states in self.codes.items()}

    def measurements_at(self, moments: Ints) -> dict[str, Floats]:
        """Return the columns of a record's measurements at these ticks, if there is a record."""
        measured = self.weather.at(moments)[1] if self.weather else pd.DataFrame()
        return {MEASUREMENT_COLUMNS[str(node)]: measured[node].to_numpy() for node in measured}

    def measurements_by_shift(self, shifts: Ints) -> dict[str, Floats]:
        """Return them for consecutive shifts. Of two middle hours, the worse counts."""
        if self.weather is None:
            return {}
        looks = self.weather.looks(shifts[0], shifts[-1] + 1)
        medians = {}
        for column, hours in self.measurements_at(looks).items():
            by_shift = pd.Series(hours).groupby(looks // self.weather.shift_ticks)
            less_is_worse = column == MEASUREMENT_COLUMNS["visibility"]
            middle = by_shift.quantile(0.5, "lower" if less_is_worse else "higher")
            medians[column] = np.asarray(middle, dtype=float)
        return medians


def generator_for(study: Study, purpose: str) -> np.random.Generator:
    """Return a generator that is seeded by name, so that a new purpose changes no other."""
    return np.random.default_rng(int(streams.root_key(study.run.seed, purpose)))


def draw_diary(
    study: Study,
    period: Period,
    weather: Weather | None,
    purpose: str = "timeline",
    replay: bool = True,
) -> Diary:
    """Draw a period's conditions. Without `replay`, a record that is replayed gives only its frequencies."""
    length = ticks(study.run.window_hours)
    shifts = np.arange(0, period.ticks, length)
    by_shift = _conditions_by_shift(study, period, shifts, weather, purpose)
    is_drawn = study.weather.record == "draw"
    if weather is None or not (replay or is_drawn):
        return Diary(shifts, np.arange(len(shifts)), by_shift, {})

    generator = generator_for(study, f"{purpose}/days") if is_drawn else None
    recorded, step = RecordedWeather(study, period, weather, generator), _TICKS_AT_ONCE // length
    spells = [_spells(recorded, first, first + step) for first in range(0, len(shifts), step)]
    starts, states = (np.concatenate(parts) for parts in zip(*spells, strict=True))
    if recorded.variables and (states == _GAP).all() and not is_drawn:
        raise InputError(
            f"{weather.source}: covers {weather.codes.index[0]:%Y-%m-%d} to "
            f"{weather.codes.index[-1]:%Y-%m-%d}, expected part of the run, {period}; "
            "move the run with --from, or draw from the record with --set weather.record=draw"
        )
    codes, gaps = {node: drawn[starts // length] for node, drawn in by_shift.items()}, {}
    for node, known in zip(recorded.variables, states.T, strict=True):
        codes[node] = np.where(known == _GAP, codes[node], known)
        if (known == _GAP).any():
            gaps[node] = known == _GAP
    return Diary(starts, starts // length, codes, gaps, recorded)


def _spells(
    recorded: RecordedWeather, first_shift: int, end_shift: int
) -> tuple[Ints, NDArray[np.int8]]:
    """Return the ticks at which a shift begins or the recorded weather changes, and its states then."""
    looks = recorded.looks(first_shift, end_shift)
    states = recorded.at(looks)[0].fillna(_GAP).to_numpy(np.int8)
    is_new = looks % recorded.shift_ticks == 0
    is_new[1:] |= (states[1:] != states[:-1]).any(axis=1)
    return looks[is_new], states[is_new]


def report_gaps(diary: Diary, period: Period, source: str) -> dict[str, float]:
    """Tell the user where a weather record was filled in, and return those hours by node."""
    if diary.weather and diary.weather.days:
        diary.weather.days.report(period.dates)
    lengths, hours = np.diff(diary.starts, append=period.ticks) / HOUR, {}
    for node, gap in diary.unrecorded.items():
        hours[node] = float(lengths[gap].sum())
        begins = period.times(diary.starts[gap & ~np.append(False, gap[:-1])])
        notify(
            f"{source}: has no {node} for {hours[node]:,.0f} hours of the run, in gaps "
            f"from {listing(begins.strftime('%Y-%m-%d %H:%M'), 5)}; it was drawn at random there"
        )
    return hours


def day_or_night(study: Study, period: Period, shifts: Ints) -> Ints:
    """Return the state of the node `shift` for shifts that start at these ticks."""
    middle = period.times(shifts + ticks(study.run.window_hours / 2))
    hour = middle.hour + middle.minute / 60
    first, last = study.timeline.day_shift
    return np.where((first <= hour) & (hour < last), 0, 1)


def _conditions_by_shift(
    study: Study, period: Period, shifts: Ints, weather: Weather | None, purpose: str
) -> Codes:
    settings, count = study.timeline, len(shifts)
    if weather is not None:
        study = study.model_copy(update={"priors": study.priors | weather.priors()})
    codes: Codes = {}
    for root in filter(study.states.__contains__, nodes.ROOTS):
        if root in settings.given:
            codes[root] = np.full(count, nodes.ROOTS[root].index(settings.given[root]))
        elif root == "shift":
            codes[root] = day_or_night(study, period, shifts)
        else:
            # Drawn afresh at random times, a state lasts and still has exactly its prior's share.
            redraws, numbers = generator_for(study, f"{purpose}/{root}").random((count, 2)).T
            chance = settings.redraw_chance(root, study.run.window_hours)
            if root in nodes.WEATHER and study.weather.together:  # The three change at one time.
                redraws = generator_for(study, f"{purpose}/weather").random(count)
            drawn = np.where(redraws < chance, np.arange(count), 0)
            seen = {node: states for node, states in codes.items() if node not in settings.given}
            codes[root] = pick(chances_of(study, root, seen), numbers)[np.maximum.accumulate(drawn)]
    for fleet in nodes.FLEETS if study.network.model == "complete" else ():
        codes[f"{fleet}_operators"] = draw_operators(
            fleet, codes, generator_for(study, f"{purpose}/{fleet}").random(count)
        )
    return {node: states.astype(np.int8) for node, states in codes.items()}


def draw_calls(
    study: Study, period: Period, purpose: str = "timeline", copies: int | None = None
) -> pd.DataFrame:
    """Draw arrivals at each month's rate, with gamma gaps and lognormal sizes.

    Each call has its own random numbers. With more traffic or other seasons it comes at another
    time, but it is the same vessel. With `copies`, the period is drawn so many times over, and the
    column `copy` says to which a call belongs.
    """
    settings = study.timeline
    months = period.ticks_of(pd.date_range(period.start, period.end, freq="MS", normalize=True))
    edges = np.unique(np.clip([0, *months, period.ticks], 0, period.ticks))
    rates = settings.monthly_calls_per_year[period.times(edges[:-1]).month - 1]
    years = np.diff(edges) / ticks(YEAR_HOURS)
    expected = np.append(0, np.cumsum(rates * years))
    cv = settings.arrival_cv
    total = expected[-1] * (copies or 1)
    plenty = int(total + (10 * math.sqrt(total) + 50) * max(cv**2, 1))
    gaps, discharge, loads = generator_for(study, f"{purpose}/calls").random((plenty, 3)).T
    counted = np.cumsum(-np.log1p(-gaps) if cv == 1 else Spread(cv, "gamma").quantile(gaps))
    copy, counted = np.divmod(counted[counted < total], expected[-1])
    arrivals = np.interp(counted, expected, edges).astype(np.int64)

    def sizes(size: Containers, numbers: Floats) -> Ints:
        drawn = size.mean * Spread(size.cv).quantile(numbers[: len(arrivals)])
        return np.maximum(np.rint(drawn), size.mean > 0).astype(np.int64)

    return pd.DataFrame(
        {
            "arrival": period.times(arrivals),
            "containers": sizes(settings.containers, discharge),
            "loads": sizes(settings.loads, loads),
            **({"copy": copy.astype(np.int64)} if copies else {}),
        }
    )


def with_demands(calls: pd.DataFrame, study: Study, purpose: str) -> pd.DataFrame:
    """Add each call's `cranes_asked` and its random `slowness`, where the study has them."""
    settings, moves = study.timeline, calls["containers"] + calls["loads"]
    if settings.cranes.shared:
        calls = calls.assign(cranes_asked=settings.cranes.asked(moves, study.qc.count))
    if settings.pace_cv:
        numbers = generator_for(study, f"{purpose}/pace").random(len(calls))
        log_sd = settings.pace_log_sd(moves)
        calls = calls.assign(slowness=np.exp(log_sd * special.ndtri(numbers) - log_sd**2 / 2))
    return calls


def draw_closures(study: Study, period: Period, purpose: str) -> pd.DataFrame:
    """Draw the ticks at which closures `start`, as a Poisson process, and at which they `end`."""
    closures = study.timeline.closures
    expected = closures.per_year * period.years
    plenty = int(expected + 10 * math.sqrt(expected) + 50)
    gaps, lengths = generator_for(study, f"{purpose}/closures").random((plenty, 2)).T
    counted = np.cumsum(-np.log1p(-gaps))
    starts = counted[counted < expected] / expected * period.ticks
    hours = Spread(closures.cv, mean=closures.mean_hours).quantile(lengths[: len(starts)])
    ends = starts + np.minimum(hours * HOUR + 1, 2 * period.ticks)
    return merged(pd.DataFrame({"start": starts, "end": ends}).astype(np.int64))
