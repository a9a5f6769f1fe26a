"""The page is one screen for an operator. Its charts are plain HTML, so they fit any width."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import pandas as pd

from quaysim.forecasting.findings import CAUSE_NAMES, when, worth_showing
from quaysim.forecasting.network import TROUBLES
from quaysim.results.pages import render
from quaysim.terminal.nodes import range_labels

_MOST_TICKS = 7
_MEASURES = {
    "hours_in_port": "Hours in port, all vessels",
    "moves": "Moves in these shifts",
    "worst_shifts": "Shifts with {worst} delay",
    "departure_hours": "Hours until {vessel} leaves",
}


@dataclass(frozen=True)
class TimeAxis:
    start: pd.Timestamp
    end: pd.Timestamp

    def percent(self, moment: pd.Timestamp) -> float:
        """Return a time's place on the axis. A missing time is beyond its end."""
        share = 1.0 if pd.isna(moment) else (moment - self.start) / (self.end - self.start)
        return round(100 * min(max(share, 0), 1), 2)

    def span(self, first: pd.Timestamp, last: pd.Timestamp) -> str:
        """Return the CSS that places a box from one time to another."""
        left = self.percent(first)
        return f"left: {left}%; width: {self.percent(last) - left:.2f}%"

    def ticks(self) -> pd.DatetimeIndex:
        least = (self.end - self.start) / pd.Timedelta(hours=1) / _MOST_TICKS
        hours = next((h for h in (1, 2, 4, 6, 12) if h >= least), 24 * math.ceil(least / 24))
        times = pd.date_range(self.start.normalize(), self.end, freq=pd.Timedelta(hours=hours))
        return times[(times >= self.start) & (times < self.end - pd.Timedelta(hours=hours) / 2)]


def page(forecast: Any, svg_figures: Mapping[str, bytes]) -> str:
    """Return the page of a `Forecast`."""
    states = forecast.study.states["total_delay"]
    vessels = _records(forecast.vessels)
    for vessel in vessels:
        delays = {cause: vessel[f"delay_{cause}_hours"] for cause in CAUSE_NAMES}
        vessel["cause"] = max(delays, key=delays.__getitem__)
        vessel["cause_hours"] = delays[vessel["cause"]]
    times = [vessel[f"departed_{p}"] for vessel in vessels for p in (10, 50, 90)]
    shifts = _shifts(forecast)
    options = _records(forecast.options)
    for row in options:
        row["label"] = _MEASURES[row["measure"]].format(worst=states[-1], vessel=row["vessel"])
    tested = forecast._backtest.findings if forecast._backtest else []
    return render(
        __package__,
        "forecast.html",
        svg_figures,
        forecast=forecast,
        state=forecast._state,
        sentences=[s for s in forecast.findings if s not in (*forecast.notes, *tested)],
        tested=tested,
        states=states,
        ranges=range_labels("total_delay", forecast.study.limits["total_delay"]),
        shifts=shifts,
        most_lost_hours=max(1, *(sum(shift["causes"].values()) for shift in shifts)),
        vessels=vessels,
        axis=TimeAxis(forecast.time, pd.DatetimeIndex([shifts[-1]["end"], *times]).max()),
        options=options,
        scores=_records(forecast.scores),
        cause_names=CAUSE_NAMES,
        trouble_names=TROUBLES,
        when=partial(when, now=forecast.time),
    )


def _records(table: pd.DataFrame | None) -> list[dict[Any, Any]]:
    return [] if table is None else table.to_dict("records")


def _shifts(forecast: Any) -> list[dict[str, Any]]:
    """Return for each shift its rows of all the tables."""
    shifts: dict[int, dict[str, Any]] = {}
    for row in _records(worth_showing(forecast.shifts)):
        empty: dict[str, Any] = {"models": {}, "causes": {}, "troubles": {}, "comparison": None}
        shifts.setdefault(row["ahead"], row | empty)["models"][row["model"]] = row
    for row in _records(forecast.causes):
        if row["ahead"] in shifts:
            shifts[row["ahead"]]["causes"][row["cause"]] = row["crane_hours"]
    for row in _records(forecast.troubles):
        shifts[row["ahead"]]["troubles"][row["node"]] = row["probability"]
    for row in _records(forecast.comparison):
        shifts[row["ahead"]]["comparison"] = row
    return list(shifts.values())
