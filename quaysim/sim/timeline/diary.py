"""The conditions and the calls of a timeline come from outside, and are drawn before the run."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from quaysim.base.arrays import Floats, Ints, Mask
from quaysim.base.errors import InputError, listing, notify
from quaysim.sim import streams
from quaysim.sim.clock import HOUR, ticks
from quaysim.sim.conditions import Codes, draw_operators, pick
from quaysim.terminal import nodes
from quaysim.terminal.closures import merged
from quaysim.terminal.laws import Spread
from quaysim.terminal.maintenance import YEAR_HOURS
from quaysim.terminal.study.schema import Study
from quaysim.terminal.study.timeline import Containers
from quaysim.terminal.weather import Weather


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

    def __str__(self) -> str:
        return f"{self.start:%Y-%m-%d} to {self.end:%Y-%m-%d}"


@dataclass(frozen=True, eq=False)
class Diary:
    """A diary cuts time into spells, in which no condition changes. A shift is one window long."""

    starts: Ints  # Each spell starts at this tick.
    shift: Ints  # Each spell lies in the shift with this number.
    codes: Codes
    unrecorded: dict[str, Mask]  # In these spells, a weather file had a gap.

    def changes(self) -> Ints:
        """Return the spells whose conditions differ from those of the spell before."""
        differs = np.zeros(len(self.starts) - 1, dtype=bool)
        for states in self.codes.values():
            differs |= states[1:] != states[:-1]
        return np.flatnonzero(np.append(True, differs))

    def by_shift(self, shifts: Ints) -> Codes:
        """Return the states of consecutive shifts. Of hourly weather, the median hour counts."""
        spells = slice(*np.searchsorted(self.shift, [shifts[0], shifts[-1] + 1]))
        codes = {node: states[spells].astype(np.int64) for node, states in self.codes.items()}
        if len(self.starts) == self.shift[-1] + 1:
            return codes
        medians = pd.DataFrame(codes).groupby(self.shift[spells]).median()
        return {node: np.ceil(medians[node].to_numpy()).astype(np.int64) for node in codes}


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
    """Draw a period's conditions. Without `replay`, a weather record gives only its frequencies."""
    length = ticks(study.run.window_hours)
    shifts = np.arange(0, period.ticks, length)
    by_shift = _conditions_by_shift(study, period, shifts, weather, purpose)
    if weather is None or not replay:
        return Diary(shifts, np.arange(len(shifts)), by_shift, {})

    starts = np.union1d(shifts, np.arange(0, period.ticks, HOUR))
    codes = {node: states[starts // length] for node, states in by_shift.items()}
    replayed = [node for node in nodes.WEATHER if node not in study.timeline.given]
    # The latest record counts only while it lasts, so that a gap is never bridged.
    recorded = weather.codes.reindex(columns=replayed).reindex(
        period.times(starts), method="ffill", tolerance=weather.step - pd.Timedelta(microseconds=1)
    )
    if replayed and recorded.isna().all(axis=None):
        raise InputError(
            f"{weather.source}: covers {weather.codes.index[0]:%Y-%m-%d} to "
            f"{weather.codes.index[-1]:%Y-%m-%d}, expected part of the run, {period}; "
            "move the run with --from"
        )
    gaps = {node: recorded[node].isna().to_numpy() for node in replayed}
    for node, gap in gaps.items():
        codes[node] = np.where(gap, codes[node], recorded[node]).astype(np.int8)
    return Diary(starts, starts // length, codes, {n: gap for n, gap in gaps.items() if gap.any()})


def report_gaps(diary: Diary, period: Period, source: str) -> dict[str, float]:
    """Tell the user where a weather record was filled in, and return those hours by node."""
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
    priors = study.priors | (weather.priors() if weather is not None else {})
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
            drawn = np.where(redraws < chance, np.arange(count), 0)
            prior = np.array(list(priors[root].values()))
            codes[root] = pick(prior, numbers)[np.maximum.accumulate(drawn)]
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
