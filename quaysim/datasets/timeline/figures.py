"""These figures show one week of a timeline in detail, and the delay of all its calls."""

import matplotlib.dates as mdates
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from quaysim.base.arrays import Floats
from quaysim.datasets.timeline.figure_data import FigureData
from quaysim.results import style
from quaysim.results.style import Figure, label_rows, styled
from quaysim.terminal.calls import unit_names
from quaysim.terminal.nodes import FLEET_NAMES

_SLOWED = "weather slows work by over 10%"
_CLOSED = "port closed"
_COLOURS = {
    "at the berth": style.SKY,
    "waiting for it": style.GREY,
    "repair": style.RED,
    "preventive maintenance": style.BLUE,
    _SLOWED: style.YELLOW,
    "storm stops it": style.GREEN,
    "strike": style.PURPLE,
    _CLOSED: style.INK,
}
_MOST_ROWS = 24  # A fleet with more units is drawn as a count.


@styled
def week(data: FigureData) -> Figure:
    """Draw the conditions, calls and stops of the week."""
    first, last = data.week
    calls, outages = pd.concat(data.week_rows["calls"]), pd.concat(data.week_rows["outages"])
    spells, units = data.conditions, unit_names(data.study)
    berths = [f"berth {number + 1}" for number in range(data.study.timeline.berths)]
    fleets = {fleet: [unit for unit in units if unit.startswith(fleet)] for fleet in FLEET_NAMES}
    counted = [fleet for fleet, names in fleets.items() if len(names) > _MOST_ROWS]
    listed = [unit for fleet in fleets if fleet not in counted for unit in fleets[fleet]]
    conditions = ["weather", "strike", *([] if data.closures is None else ["closure"])]
    rows = {name: y for y, name in enumerate([*conditions, *berths[:_MOST_ROWS], *listed])}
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
        panels[0].barh(y[shown] + shift, right - left, height, left, color=_COLOURS[kind], **edge)

    stretches = [
        ("weather", _SLOWED, spells[spells["speed"].between(0, 0.9, inclusive="neither")]),
        ("weather", "storm stops it", spells[spells["speed"] == 0]),
        ("strike", "strike", spells[spells["strike"]]),
    ]
    if data.closures is not None:
        stretches.append(("closure", _CLOSED, data.closures))
    for row, kind, spans in stretches:
        bars(pd.Series(row, spans.index), spans[["start", "end"]], kind)
        for start, end in _joined(spans) if kind != _SLOWED else ():
            for axes in panels:
                axes.axvspan(start, end, color=_COLOURS[kind], alpha=0.13, lw=0, zorder=0)
    berth = "berth " + calls["berth"].astype("str")
    bars(berth, calls[["berthed", "departed"]], "at the berth", height=0.6, shift=0.12)
    bars(berth, calls[["arrival", "berthed"]], "waiting for it", height=0.26, shift=-0.32)
    for event, kind in (("failure", "repair"), ("pm", "preventive maintenance")):
        stops = outages[outages["event"] == event]
        bars(stops["unit"], stops[["down", "end"]], kind)
    label_rows(panels[0], rows)
    for axes, fleet in zip(panels[1:], counted, strict=True):
        _draw_units_down(axes, outages[outages["fleet"] == fleet], first, last)
        axes.set_title(f"Of {len(fleets[fleet])} {FLEET_NAMES[fleet]}s, the number down", size=9)

    days = pd.date_range(first.ceil("D"), last)
    panels[-1].set_xticks(_days(days), days.strftime("%a %d %b"))
    part = (
        f", at the first {_MOST_ROWS} of {len(berths)} berths" if len(berths) > _MOST_ROWS else ""
    )
    panels[0].set(xlim=_days(pd.Series([first, last])), title=f"The week of {first:%d %B %Y}{part}")
    for axes in panels:
        axes.grid(axis="x")
    kinds = [kind for kind in _COLOURS if kind != _CLOSED or data.closures is not None]
    handles = [Patch(fc=_COLOURS[kind], label=kind) for kind in kinds]
    figure.legend(handles=handles, loc="outside lower center", ncols=4)
    return figure


def _days(times: pd.Series | pd.DatetimeIndex) -> Floats:
    return np.asarray(mdates.date2num(times.to_numpy()), dtype=np.float64)  # type: ignore[no-untyped-call]


def _joined(spells: pd.DataFrame) -> list[tuple[float, float]]:
    """Return the starts and ends of the spells, with those that follow each other joined."""
    starts, ends = set(_days(spells["start"])), set(_days(spells["end"]))
    return list(zip(sorted(starts - ends), sorted(ends - starts), strict=True))


def _draw_units_down(
    axes: Axes, outages: pd.DataFrame, first: pd.Timestamp, last: pd.Timestamp
) -> None:
    moments = _days(pd.date_range(first, last, periods=1000))
    counts = []
    for event in ("failure", "pm"):
        stops = outages[outages["event"] == event]
        begun, ended = (np.sort(_days(stops[name].fillna(last))) for name in ("down", "end"))
        counts.append(np.searchsorted(begun, moments) - np.searchsorted(ended, moments))
    axes.stackplot(moments, counts, colors=[style.RED, style.BLUE], step="post", lw=0)
    axes.locator_params(axis="y", integer=True, nbins=3)


@styled
def delays(hours: Floats, estimates: pd.DataFrame) -> Figure:
    """Draw the distribution of the finished calls' delay, and the estimates of its mean by cause."""
    figure = Figure(figsize=(9.5, 3.3))
    spread, causes = figure.subplots(1, 2, width_ratios=[3, 2])
    spread.hist(hours, 40, color=style.SKY)
    for name, share, line in (("median", 0.5, "-"), ("90th percentile", 0.9, "--")):
        quantile = float(np.quantile(hours, share))
        spread.axvline(
            quantile,
            color=style.INK,
            linestyle=line,
            linewidth=1,
            label=f"{name}, {quantile:.1f} h",
        )
    spread.set(title="Delay of a call", xlabel="hours", ylabel="calls")
    spread.legend()
    ranked = estimates[estimates["figure"].str.startswith("mean_delay_hours_by_cause.")]
    ranked = ranked.sort_values("estimate", ascending=False)
    mean, rows = ranked["estimate"].to_numpy(), range(len(ranked))
    error_hours = np.nan_to_num(np.abs(ranked[["low", "high"]].to_numpy().T - mean))
    bars = causes.barh(
        rows, mean, 0.7, color=style.BLUE, xerr=error_hours, error_kw={"lw": 1, "ecolor": style.INK}
    )
    causes.bar_label(bars, fmt="%.2f", padding=2, size=8)
    label_rows(causes, ranked["figure"].str.rpartition(".")[2])
    causes.margins(x=0.15)
    causes.set(title="Mean delay by cause, with 95% intervals", xlabel="hours a call")
    return figure
