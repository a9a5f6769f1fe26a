"""Figures of a timeline: one week in detail, and the delay of all calls."""

from collections.abc import Sequence

import matplotlib.dates as mdates
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from quaysim.base.arrays import Floats
from quaysim.results.style import (
    BLUE,
    GREEN,
    GREY,
    INK,
    PURPLE,
    RED,
    SKY,
    YELLOW,
    Figure,
    label_rows,
    styled,
)
from quaysim.terminal.nodes import FLEET_NAMES

_SLOWED = "weather slows work by over 10%"
_KINDS = {
    "at the berth": SKY,
    "waiting for it": GREY,
    "repair": RED,
    "preventive maintenance": BLUE,
    _SLOWED: YELLOW,
    "storm stops it": GREEN,
    "strike": PURPLE,
}
_MOST_ROWS = 24  # for one fleet; a larger one is drawn as a count


@styled
def week(
    calls: pd.DataFrame,
    outages: pd.DataFrame,
    spells: pd.DataFrame,
    berths: Sequence[str],
    units: Sequence[str],
    first: pd.Timestamp,
    last: pd.Timestamp,
) -> Figure:
    """The conditions, calls and stops from `first` to `last`."""
    fleets = {fleet: [unit for unit in units if unit.startswith(fleet)] for fleet in FLEET_NAMES}
    counted = [fleet for fleet, own in fleets.items() if len(own) > _MOST_ROWS]
    listed = [unit for fleet, own in fleets.items() if fleet not in counted for unit in own]
    rows = {name: y for y, name in enumerate(["weather", "strike", *berths[:_MOST_ROWS], *listed])}
    heights = [0.19 * len(rows) + 0.2, *[0.9] * len(counted)]
    figure = Figure(figsize=(9.5, sum(heights) + 1.2))
    panels = figure.subplots(len(heights), sharex=True, height_ratios=heights, squeeze=False)[:, 0]

    def bars(
        row: pd.Series, times: pd.DataFrame, kind: str, height: float = 0.75, shift: float = 0
    ) -> None:
        y = row.astype("str").map(rows).astype(float)
        shown = times.iloc[:, 0].notna() & y.notna()
        left, right = (_days(column[shown].fillna(last)) for _, column in times.items())
        edge = {"ec": "white", "lw": 0.5} if kind == "at the berth" else {"lw": 0}
        panels[0].barh(y[shown] + shift, right - left, height, left, color=_KINDS[kind], **edge)

    for row, kind, during in (
        ("weather", _SLOWED, spells["speed"].between(0, 0.9, inclusive="neither")),
        ("weather", "storm stops it", spells["speed"] == 0),
        ("strike", "strike", spells["strike"]),
    ):
        bars(pd.Series(row, spells.index[during]), spells.loc[during, ["start", "end"]], kind)
        for start, end in _joined(spells[during]) if kind != _SLOWED else ():
            for axes in panels:
                axes.axvspan(start, end, color=_KINDS[kind], alpha=0.13, lw=0, zorder=0)
    berth = "berth " + calls["berth"].astype("str")
    bars(berth, calls[["berthed", "departed"]], "at the berth", 0.6, 0.12)
    bars(berth, calls[["arrival", "berthed"]], "waiting for it", 0.26, -0.32)
    for event, kind in (("failure", "repair"), ("pm", "preventive maintenance")):
        stops = outages[outages["event"] == event]
        bars(stops["unit"], stops[["down", "end"]], kind)
    label_rows(panels[0], rows)
    for axes, fleet in zip(panels[1:], counted, strict=True):
        _count_down(axes, outages[outages["fleet"] == fleet], first, last)
        axes.set_title(f"Of {len(fleets[fleet])} {FLEET_NAMES[fleet]}s, the number down", size=9)

    days = pd.date_range(first.ceil("D"), last)
    panels[-1].set_xticks(_days(days), days.strftime("%a %d %b"))
    part = f", at the first {_MOST_ROWS} of {len(berths)} berths" * (len(berths) > _MOST_ROWS)
    panels[0].set(xlim=_days(pd.Series([first, last])), title=f"The week of {first:%d %B %Y}{part}")
    for axes in panels:
        axes.grid(axis="x")
    handles = [Patch(fc=colour, label=kind) for kind, colour in _KINDS.items()]
    figure.legend(handles=handles, loc="outside lower center", ncols=4)
    return figure


def _days(times: pd.Series | pd.DatetimeIndex) -> Floats:
    return np.asarray(mdates.date2num(times.to_numpy()), dtype=np.float64)  # type: ignore[no-untyped-call]


def _joined(spells: pd.DataFrame) -> list[tuple[float, float]]:
    """Spells that follow each other, as one."""
    starts, ends = set(_days(spells["start"])), set(_days(spells["end"]))
    return list(zip(sorted(starts - ends), sorted(ends - starts), strict=True))


def _count_down(axes: Axes, outages: pd.DataFrame, first: pd.Timestamp, last: pd.Timestamp) -> None:
    moments = _days(pd.date_range(first, last, periods=1000))
    counts = []
    for event in ("failure", "pm"):
        stops = outages[outages["event"] == event]
        begun, ended = (np.sort(_days(stops[name].fillna(last))) for name in ("down", "end"))
        counts.append(np.searchsorted(begun, moments) - np.searchsorted(ended, moments))
    axes.stackplot(moments, counts, colors=[RED, BLUE], step="post", lw=0)
    axes.locator_params(axis="y", integer=True, nbins=3)


@styled
def delays(hours: Floats, figures: pd.DataFrame) -> Figure:
    """Each finished call's delay, and the estimates of its mean by cause."""
    figure = Figure(figsize=(9.5, 3.3))
    spread, causes = figure.subplots(1, 2, width_ratios=[3, 2])
    spread.hist(hours, 40, color=SKY)
    for name, share, line in (("median", 0.5, "-"), ("90th percentile", 0.9, "--")):
        at = float(np.quantile(hours, share))
        spread.axvline(at, color=INK, linestyle=line, linewidth=1, label=f"{name}, {at:.1f} h")
    spread.set(title="Delay of a call", xlabel="hours", ylabel="calls")
    spread.legend()
    ranked = figures[figures["figure"].str.startswith("mean_delay_hours_by_cause.")]
    ranked = ranked.sort_values("estimate", ascending=False)
    mean, rows = ranked["estimate"].to_numpy(), range(len(ranked))
    reach = np.nan_to_num(np.abs(ranked[["low", "high"]].to_numpy().T - mean))
    bars = causes.barh(rows, mean, 0.7, color=BLUE, xerr=reach, error_kw={"lw": 1, "ecolor": INK})
    causes.bar_label(bars, fmt="%.2f", padding=2, size=8)
    label_rows(causes, ranked["figure"].str.rpartition(".")[2])
    causes.margins(x=0.15)
    causes.set(title="Mean delay by cause, with 95% intervals", xlabel="hours a call")
    return figure
