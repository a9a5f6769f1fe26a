"""Figures of a timeline: one week in detail, and the delay of all calls."""

from collections.abc import Sequence

import matplotlib.dates as mdates
import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from quaysim.report.figures.style import BLUE, GREY, INK, RED, SKY, label_rows, styled

_KINDS = {
    "at the berth": SKY,
    "waiting for it": GREY,
    "repair": RED,
    "preventive maintenance": BLUE,
}
_MOST_ROWS = 60


@styled
def week(
    calls: pd.DataFrame,
    outages: pd.DataFrame,
    units: Sequence[str],
    start: pd.Timestamp,
    end: pd.Timestamp,
) -> Figure:
    """The calls and stops of the middle week of the run from `start` to `end`."""
    first = max((start + (end - start) / 2 - pd.Timedelta(days=3)).normalize(), start)
    last = min(first + pd.Timedelta(days=7), end)
    berths = [f"berth {berth}" for berth in sorted(calls["berth"].dropna().unique())]
    rows = {name: y for y, name in enumerate([*berths, *units][:_MOST_ROWS])}
    figure = Figure(figsize=(9.5, 0.19 * len(rows) + 1.2))
    axes = figure.add_subplot()

    def bars(
        row: pd.Series,
        begin: pd.Series,
        finish: pd.Series,
        kind: str,
        height: float,
        shift: float = 0,
    ) -> None:
        finish, y = finish.fillna(end), row.astype("str").map(rows).astype(float)
        shown = (begin < last) & (finish > first) & y.notna()
        left, right = (mdates.date2num(times[shown].to_numpy()) for times in (begin, finish))  # type: ignore[no-untyped-call]
        axes.barh(
            y[shown] + shift, right - left, height, left, color=_KINDS[kind], ec="white", lw=0.5
        )

    berth = "berth " + calls["berth"].astype("str")
    bars(berth, calls["berthed"], calls["departed"], "at the berth", 0.6, 0.12)
    bars(berth, calls["arrival"], calls["berthed"], "waiting for it", 0.26, -0.32)
    for event, kind in (("failure", "repair"), ("pm", "preventive maintenance")):
        stops = outages[outages["event"] == event]
        bars(stops["unit"], stops["down"], stops["end"], kind, 0.75)
    label_rows(axes, rows)
    days = pd.date_range(first.ceil("D"), last)
    axes.set_xticks(mdates.date2num(days.to_numpy()), days.strftime("%a %d %b"))  # type: ignore[no-untyped-call]
    axes.set(xlim=mdates.date2num([first, last]), title=f"The week of {first:%d %B %Y}")  # type: ignore[no-untyped-call]
    axes.grid(axis="x")
    handles = [Patch(fc=colour, label=kind) for kind, colour in _KINDS.items()]
    figure.legend(handles=handles, loc="outside lower center", ncols=4)
    return figure


@styled
def delays(calls: pd.DataFrame, by_cause: pd.Series) -> Figure:
    hours = calls["delay_hours"].dropna()
    figure = Figure(figsize=(9.5, 3.3))
    spread, causes = figure.subplots(1, 2, width_ratios=[3, 2])
    spread.hist(hours, 40, color=SKY)
    for name, share, line in (("median", 0.5, "-"), ("90th percentile", 0.9, "--")):
        at = float(np.quantile(hours, share))
        spread.axvline(at, color=INK, linestyle=line, linewidth=1, label=f"{name}, {at:.1f} h")
    spread.set(title="Delay of a call", xlabel="hours", ylabel="calls")
    spread.legend()
    ranked = by_cause.sort_values(ascending=False)
    causes.bar_label(
        causes.barh(range(len(ranked)), ranked, 0.7, color=BLUE), fmt="%.2f", padding=2, size=8
    )
    label_rows(causes, ranked.index)
    causes.margins(x=0.15)
    causes.set(title="Mean delay by cause", xlabel="hours a call")
    return figure
