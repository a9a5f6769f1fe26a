"""A timeline runs on a study and a period, and on the user's calls, weather, stops and closures."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import pandas as pd

from quaysim.base.errors import InputError, listing, notify
from quaysim.sim.ageing import ADJUSTED
from quaysim.sim.clock import ticks
from quaysim.sim.engines import Engine
from quaysim.sim.plant import ageing_of
from quaysim.sim.timeline.diary import Period, draw_calls, draw_closures, with_demands
from quaysim.sim.windows.measures import Reference
from quaysim.sim.windows.simulator import reference_of
from quaysim.terminal.calls import Calls
from quaysim.terminal.closures import Closures, merged
from quaysim.terminal.maintenance import YEAR_HOURS
from quaysim.terminal.shifts import DEFAULT_START, calendar_start
from quaysim.terminal.study.fleets import MAX_UNITS
from quaysim.terminal.study.loading import load_study
from quaysim.terminal.study.schema import Study, default_study
from quaysim.terminal.study.timeline import TimelineSettings
from quaysim.terminal.weather import Weather

#: These are the first and last hour of each stop in a year, by the unit's name.
PlannedStops = Mapping[str, Sequence[tuple[float, float]]]

MAX_YEARS = 100


@dataclass(frozen=True, eq=False)
class Setting:
    """A setting holds all that the replications of a timeline have in common."""

    study: Study
    period: Period
    reference: Reference
    engine: Engine = "fast"
    calls: pd.DataFrame | None = (
        None  # These are the user's calls by arrival, or None to draw them.
    )
    weather: Weather | None = None
    stops: PlannedStops = field(default_factory=dict)
    closures: pd.DataFrame | None = None  # These are the user's closures, or None to draw them.

    @property
    def run_in(self) -> Period | None:
        """Return the year before a settled opening. A whole year keeps every calendar in step."""
        if self.study.timeline.opening == "new":
            return None
        return Period(self.period.start - pd.Timedelta(hours=YEAR_HOURS), ticks(YEAR_HOURS))

    def calls_in(self, period: Period, purpose: str) -> pd.DataFrame:
        if self.calls is None:
            calls = draw_calls(self.study, period, purpose)
        else:
            arrival = self.calls["arrival"]
            calls = self.calls[arrival.between(period.start, period.end, inclusive="left")]
        return with_demands(calls.reset_index(drop=True), self.study, purpose)

    @property
    def has_closures(self) -> bool:
        return self.closures is not None or self.study.timeline.closures.per_year > 0

    def closed_ticks(self, purpose: str = "timeline") -> list[list[int]]:
        """Return the start and the end of each closure, those of any run-in included."""
        if not self.has_closures:
            return []
        opens = -self.run_in.ticks if self.run_in else 0
        if self.closures is not None:
            spans = self.closures.apply(self.period.ticks_of)
        else:
            spans = draw_closures(self.study, self.period, purpose)
            if self.run_in:
                earlier = draw_closures(self.study, self.run_in, f"{purpose}/run-in") + opens
                spans = merged(pd.concat([earlier, spans], ignore_index=True))
        inside = (spans["end"] > opens) & (spans["start"] < self.period.ticks)
        return list(spans[inside].clip(lower=opens).to_numpy().tolist())


def setting_of(
    study: Study,
    years: float,
    engine: Engine = "fast",
    calls: Calls | None = None,
    weather: Weather | None = None,
    stops: PlannedStops | None = None,
    closures: Closures | None = None,
) -> Setting:
    """Check the inputs and return their setting, whose study has the first day spelled out."""
    study = with_factors_held(study, {})
    check(study, years)
    period = Period(_first_day(study, calls, weather), ticks(years * YEAR_HOURS))
    study = load_study(study, {"timeline.start": str(period.start)})
    if study.timeline.maintenance_years == "staggered" and ageing_of(study) != ADJUSTED:
        notify('timeline.maintenance_years: not used, since only "adjusted-weibull" has such years')
    _note_idle_keys(study.timeline)
    _note_idle_downtime(study)
    if calls is not None:
        _check_overlap(calls, period)
    if closures is not None:
        _note_closures(closures, study, period)
    return Setting(
        study=study,
        period=period,
        reference=reference_of(study),
        engine=engine,
        calls=None if calls is None else calls.usable,
        weather=weather,
        stops=stops or {},
        closures=None if closures is None else closures.spans,
    )


def with_factors_held(study: Study, given: Mapping[str, str]) -> Study:
    """Return the study as the given states change it, since a timeline cannot vary a factor."""
    if unused := [name for name in study.factor if name not in given]:
        notify(
            f"factor {listing(unused)}: not used in a timeline, which cannot vary one; "
            "`timeline --given` holds it in a state"
        )
    return study.under(given)


def check(study: Study, years: float) -> None:
    """Refuse what no timeline can run."""
    if not 1 <= years * YEAR_HOURS <= MAX_YEARS * YEAR_HOURS:
        raise InputError(f"years: found {years}, expected from an hour up to {MAX_YEARS} years")
    if study.timeline.berths > most_berths(study):
        raise InputError(
            f"timeline.berths: found {study.timeline.berths}, expected at most one for each of the "
            f"{study.qc.count} quay cranes, unless timeline.cranes.per_1000_moves shares them"
        )


def most_berths(study: Study) -> int:
    """Return how many berths the study's quay cranes can serve."""
    return MAX_UNITS if study.timeline.cranes.shared else study.qc.count


def false_season(study: Study) -> list[str]:
    """Return a warning if the dataset's failures would look seasonal to whoever learns from it."""
    if ageing_of(study) != ADJUSTED or study.timeline.maintenance_years == "staggered":
        return []
    return [
        "by the thesis's formula every unit's age returns to 0 at the same moment each year, so "
        "failures climb through the year, and a forecaster will learn that as a season; "
        "--set timeline.maintenance_years=staggered removes it"
    ]


def _first_day(study: Study, calls: Calls | None, weather: Weather | None) -> pd.Timestamp:
    if start := calendar_start(study):
        return start
    firsts = [] if calls is None else [calls.usable["arrival"].iloc[0]]
    if weather is not None:
        known = weather.codes.notna().sum(axis="columns")
        firsts.append(known.idxmax())  # The early years of a record often lack some variables.
    return pd.Timestamp(max(firsts)).normalize() if firsts else DEFAULT_START


def _check_overlap(calls: Calls, period: Period) -> None:
    arrival = calls.usable["arrival"]
    inside = arrival.between(period.start, period.end, inclusive="left")
    if not inside.any():
        raise InputError(
            f"{calls.source}: has calls from {arrival.iloc[0]:%Y-%m-%d} to {arrival.iloc[-1]:%Y-%m-%d}, "
            f"expected some in the run, {period}; move the run with --from"
        )
    if not inside.all():
        notify(
            f"{calls.source}: {inside.sum():,} of its {len(inside):,} usable calls fall in the run, {period}"
        )


def _note_idle_keys(settings: TimelineSettings) -> None:
    default = default_study().timeline
    if not settings.cranes.shared and settings.cranes != default.cranes:
        notify("timeline.cranes: not used, since its per_1000_moves is 0")
    if settings.pace_exponent and not settings.pace_cv:
        notify("timeline.pace_exponent: not used, since timeline.pace_cv is 0")
    if not settings.closures.per_year and settings.closures != default.closures:
        notify("timeline.closures: not used, since its per_year is 0")


def _note_idle_downtime(study: Study) -> None:
    defaults = default_study().fleets
    for name, fleet in study.fleets.items():
        if not fleet.spares.share and fleet.spares != defaults[name].spares:
            notify(f"{name}.spares: not used, since its share is 0")
        if not fleet.warning.given and fleet.warning != defaults[name].warning:
            notify(f"{name}.warning: not used, since its share and its false_per_year are 0")


def _note_closures(closures: Closures, study: Study, period: Period) -> None:
    inside = (closures.spans["end"] > period.start) & (closures.spans["start"] < period.end)
    if not inside.all():
        notify(
            f"{closures.source}: {inside.sum():,} of its {len(inside):,} closures fall in the run, "
            f"{period}"
        )
    if study.timeline.closures.per_year:
        notify(f"timeline.closures: not used, since {closures.source} lists the closures")
