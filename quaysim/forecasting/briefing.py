"""A briefing is all that a forecast is told: the state, the expected calls and the weather."""

from collections import Counter
from dataclasses import dataclass

import pandas as pd

from quaysim.base.errors import InputError, listing, notify
from quaysim.reading.clocks import UTC
from quaysim.reading.tables import TableLike
from quaysim.terminal.calls import Calls, read_calls
from quaysim.terminal.shifts import DEFAULT_START, calendar_start, shift_edges
from quaysim.terminal.state import State
from quaysim.terminal.study.schema import Study
from quaysim.terminal.weather.forecast import WeatherForecast, read_forecast

#: A listed call is taken for a vessel of its name that is in port, if it is due within so long.
_EARLY = pd.Timedelta(hours=24)


@dataclass(frozen=True, eq=False)
class Briefing:
    #: It is None if the forecast goes on from a history alone.
    state: State | None
    #: These are the present moment, and then the end of each shift that is forecast.
    edges: pd.DatetimeIndex
    #: This is the number of the first of those shifts: 0 if less than half of it is left, or else 1.
    first_ahead: int
    #: These calls are still to come. Each has a `vessel`, an `arrival`, `containers` and `loads`.
    expected: pd.DataFrame | None
    weather: WeatherForecast | None

    @property
    def now(self) -> pd.Timestamp:
        return self.edges[0]

    def shift_columns(self) -> pd.DataFrame:
        """Return each shift's `ahead`, `start` and `end`."""
        ahead = range(self.first_ahead, self.first_ahead + len(self.edges) - 1)
        return pd.DataFrame({"ahead": ahead, "start": self.edges[:-1], "end": self.edges[1:]})


def briefing_of(
    study: Study,
    shifts: int,
    state: State | None,
    history_end: pd.Timestamp | None,
    calls: TableLike | None,
    weather: TableLike | None,
) -> Briefing:
    """Read the calls and the weather. The present is the state's time, or else a history's end."""
    listed = None if calls is None else read_calls(calls, study.input)
    clock = listed.clock if listed and listed.clock != UTC else None
    hours = study.run.window_hours
    forecast = None if weather is None else read_forecast(weather, study.input, hours, clock)
    for file in (listed, forecast):
        if file and file.clock and not study.input.timezone:
            notify(
                f"{file.source}: its times are on the clock {file.clock}, and the present is taken "
                "to be too; name the terminal's with --set input.timezone=ZONE"
            )
    if state is None and history_end is None:
        state = State(time=_first_moment(study, listed, forecast))
        notify(
            f"the forecast starts from an empty terminal on {state.time:%Y-%m-%d %H:%M}; say how it "
            "stands with --now FILE, or give its last shifts with --history FILE"
        )
    if state:
        edges = shift_edges(study, pd.Timestamp(state.time), shifts)
    else:
        assert history_end is not None
        edges = pd.date_range(history_end, periods=shifts + 1, freq=pd.Timedelta(hours=hours))
    if forecast:
        _check_coverage(forecast, edges)
    return Briefing(
        state=state,
        edges=edges,
        first_ahead=int(len(edges) == shifts + 1),
        expected=_still_to_come(listed, state, edges[0]) if listed else None,
        weather=forecast,
    )


def _first_moment(
    study: Study, calls: Calls | None, weather: WeatherForecast | None
) -> pd.Timestamp:
    firsts = [calls.usable["arrival"].iloc[0].normalize()] if calls else []
    firsts += [table.index[0] for table in weather.chances.values()] if weather else []
    return calendar_start(study) or pd.Timestamp(max(firsts, default=DEFAULT_START))


def _check_coverage(weather: WeatherForecast, edges: pd.DatetimeIndex) -> None:
    """Refuse a forecast of another time, and say where the study's weather fills its gaps."""
    hours = pd.date_range(edges[0], edges[-1], freq="h", inclusive="left")
    gaps = {node: int(pd.isna(weather.at(node, hours)[:, 0]).sum()) for node in weather.chances}
    if min(gaps.values()) == len(hours):
        times = pd.concat(weather.chances.values()).index
        raise InputError(
            f"{weather.source}: covers {times.min():%Y-%m-%d %H:%M} to {times.max():%Y-%m-%d %H:%M}, "
            f"expected part of the shifts that are forecast, {edges[0]:%Y-%m-%d %H:%M} to "
            f"{edges[-1]:%Y-%m-%d %H:%M}"
        )
    if lacking := [f"{node} for {count:,}" for node, count in gaps.items() if count]:
        notify(
            f"{weather.source}: has no {listing(lacking)} of the {len(hours):,} hours that are "
            "forecast; there it is drawn as the study says"
        )


def _still_to_come(calls: Calls, state: State | None, now: pd.Timestamp) -> pd.DataFrame | None:
    """Return the calls from now on, each under a name that no other vessel has."""
    table, in_port = calls.usable, [vessel.name for vessel in state.vessels] if state else []
    names = table["vessel"] if "vessel" in table else pd.Series("", table.index)
    names = names.mask(names == "", "line " + table["line"].astype(str))
    is_past = table["arrival"] < now
    if is_past.all():
        notify(
            f"{calls.source}: has no call from {now:%Y-%m-%d %H:%M} on, so calls are drawn as the "
            "study says"
        )
        return None
    if missed := int((is_past & ~names.isin(in_port)).sum()):
        notify(
            f"{calls.source}: {missed:,} of its calls were due before {now:%Y-%m-%d %H:%M}, and are "
            "left out; a vessel that is in port belongs in the state"
        )
    is_here = ~is_past & names.isin(in_port) & (table["arrival"] < now + _EARLY)
    if is_here.any():
        notify(
            f"{calls.source}: {listing(names[is_here])} is in port already, and counts only once"
        )
    table, seen = table[~is_past & ~is_here].assign(vessel=names), Counter(in_port)

    def distinct(name: str) -> str:
        seen[name] += 1
        return name if seen[name] == 1 else distinct(f"{name} ({seen[name]})")

    return table.assign(vessel=list(map(distinct, table["vessel"])))
