"""A grid or named cases are drawn as curves with bands, heat maps and ranked differences."""

import math
import textwrap
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import EngFormatter, FuncFormatter, MaxNLocator, NullLocator

from quaysim.base.statistics import CONFIDENCE
from quaysim.results import style
from quaysim.results.style import Figure, label_rows, short, styled, titled
from quaysim.sweeps.keys import text_of
from quaysim.sweeps.measures import HIGHER, family_of, measure_named

#: This maps each measure to its rows of the estimates, in the order of the cases.
ByMeasure = Mapping[str, pd.DataFrame]

_MARKERS = "osD^vP<X"
_WIDTH_INCHES = 9.6


@styled
def curves(estimates: ByMeasure, x: "pd.Series[float]", lines: "pd.Series[str]") -> Figure:
    """Draw each measure against `x`, with a line for each label in `lines`.

    If there is only one such line, the measures of a family share a panel.
    """
    several, groups = lines.nunique() > 1, dict[str, list[str]]()
    for measure in estimates:
        groups.setdefault(measure if several else family_of(measure), []).append(measure)
    banded = any(rows["low"].notna().any() for rows in estimates.values())
    heading = f"The effect of {short(x.name)}" + (
        f", with {CONFIDENCE:.0%} bands" if banded else ""
    )
    figure, panels = panels_for(heading, len(groups), 3.5)
    for axes, (title, members) in zip(panels, groups.items(), strict=True):
        drawn = [
            (label or measure.partition(".")[2], estimates[measure][lines == label])
            for measure in members
            for label in lines.unique()
        ]
        for index, (label, rows) in enumerate(drawn):
            rows = rows.assign(x=x).sort_values("x")
            colour, marker = style.MODELS.get(label) or (
                style.PALETTE[index % 8],
                _MARKERS[index % 8],
            )
            if label not in style.MODELS and any(other in style.MODELS for other, _ in drawn):
                colour = style.PALETTE[(index + 2) % 8]
            axes.fill_between(rows["x"], rows["low"], rows["high"], color=colour, alpha=0.18, lw=0)
            entry = style.legend_label(label, 60)
            axes.plot("x", "mean", data=rows, c=colour, marker=marker, ms=4, label=entry)
        axes.set(title=title if len(members) > 1 else members[0], ylabel=measure_named(title).unit)
        _set_x_axis(axes, x)
        axes.grid(axis="y")
        _plain_numbers(axes, "y")
        if len(members) > 1:
            axes.legend()
    if several:
        handles, labels = panels[0].get_legend_handles_labels()
        columns = max(1, min(len(labels), 110 // (max(map(len, labels)) + 8)))
        figure.legend(handles, labels, loc="outside lower center", ncols=columns)
    return figure


def _set_x_axis(axes: Axes, x: "pd.Series[float]") -> None:
    """Label the axis, and make it logarithmic if the values grow by factors."""
    values = np.unique(x)
    if len(values) > 2 and values[0] > 0 and np.diff(values).max() > 3.5 * np.diff(values).min():
        steps = np.diff(np.log(values))
        if steps.max() < 3 * steps.min():
            axes.set_xscale("log")
            axes.xaxis.set_minor_locator(NullLocator())
    if len(values) <= 9 or axes.get_xscale() == "log":
        ticks = values[:: math.ceil(len(values) / 9)]
        axes.set_xticks(ticks, [f"{value:,.10g}" for value in ticks])
    else:
        axes.xaxis.set_major_locator(MaxNLocator(integer=x.dtype.kind == "i"))
    axes.set_xlabel(short(x.name))


@styled
def heat_maps(estimates: ByMeasure, across: "pd.Series[float]", up: "pd.Series[float]") -> Figure:
    """Draw a cell for each case. Darker is better, and a dot marks those that may be the best."""
    if across.dtype.kind not in "if":  # Words read better beside rows.
        across, up = up, across
    columns, xs = pd.factorize(across, sort=across.dtype.kind in "if")
    rows, ys = pd.factorize(up, sort=up.dtype.kind in "if")
    title = f"The effect of {short(across.name)} and {short(up.name)}"
    figure, panels = panels_for(title, len(estimates), min(1.4 + 0.45 * len(ys), 7), sharey=True)
    for axes, (measure, table) in zip(panels, estimates.items(), strict=True):
        unit, better = measure_named(measure)
        cells = np.full((len(ys), len(xs)), np.nan)
        cells[rows, columns] = table["mean"]
        colours = "Blues_r" if better < 0 else "Blues"
        image = axes.imshow(cells, colours, origin="lower", aspect="auto")
        figure.colorbar(image, label=unit, format=FuncFormatter(_tick_label))
        written = len(xs) <= 7 and len(ys) <= 16
        for x, y, row in zip(
            columns.tolist(), rows.tolist(), table.to_dict("records"), strict=True
        ):
            if math.isnan(row["mean"]):
                continue
            ink = "white" if sum(image.cmap(image.norm(row["mean"]))[:3]) < 1.6 else style.INK
            value = _tick_label(float(f"{row['mean']:.3g}")) if written else ""
            mark = "●" if row["among_best"] is True else ""
            text = "\n".join(filter(None, [value, mark]))
            axes.text(x, y, text, ha="center", va="center", size=7.5, color=ink)
        for axis, values, most, width in ((axes.xaxis, xs, 10, 10), (axes.yaxis, ys, 25, 30)):
            ticks = range(0, len(values), math.ceil(len(values) / most))
            axis.set_ticks(
                ticks, [_two_lines(text_of(values[index]), width) for index in ticks], size=8
            )
        axes.set(title=measure, xlabel=short(across.name))
    panels[0].set_ylabel(short(up.name))
    if any(table["among_best"].any() for table in estimates.values()):
        figure.supxlabel("● cannot be told from the best", size=9)
    return figure


@styled
def differences(estimates: ByMeasure, baseline: str, most: int) -> Figure:
    """Draw each case's difference from the baseline, best first by the first measure."""
    first = next(iter(estimates.values()))
    ascending = measure_named(first["measure"].iloc[0]).better != HIGHER
    order = first.sort_values("mean", ascending=ascending, kind="stable").index[:most]
    title = f"Each case less “{short(baseline, 70)}”"
    height = 1.1 + 0.28 * len(order)
    figure, panels = panels_for(title, len(estimates), height, across=3, sharey=True)
    for axes, (measure, table) in zip(panels, estimates.items(), strict=True):
        rows, y = table.loc[order], np.arange(len(order))
        best = rows["among_best"].fillna(False).to_numpy(bool)
        axes.axvline(0, color=style.GREY, lw=0.8)
        faces, edges = (
            np.where(best, style.BLUE, other).tolist() for other in ("white", style.GREY)
        )
        axes.hlines(y, rows["difference_low"], rows["difference_high"], edges)
        axes.scatter(rows["difference"], y, 28, faces, edgecolors=edges, zorder=3)
        axes.set(title=measure, xlabel=f"difference, {measure_named(measure).unit}")
        axes.grid(axis="x")
        _plain_numbers(axes, "x")
        label_rows(axes, rows["case"])
        axes.set_yticklabels([_two_lines(name, 52) for name in rows["case"]], linespacing=0.95)
    handles = [
        Line2D([], [], color=style.BLUE, marker="o", label="cannot be told from the best"),
        Line2D([], [], color=style.GREY, marker="o", mfc="white", label="the others"),
    ]
    if first["difference_low"].notna().any():
        lines = f"Lines are {CONFIDENCE:.0%} intervals"
        figure.legend(handles=handles, loc="outside lower center", ncols=2, title=lines)
    return figure


def panels_for(
    title: str, count: int, height: float, across: int = 2, sharey: bool = False
) -> tuple[Figure, Sequence[Axes]]:
    """Return a titled figure and its `count` panels, each `height` inches high."""
    columns = min(count, across)
    rows = math.ceil(count / columns)
    figure = titled(title, _WIDTH_INCHES, (height + 0.6 * (count == 1)) * rows)
    panels = list(figure.subplots(rows, columns, squeeze=False, sharey=sharey).flat)
    for spare in panels[count:]:
        spare.remove()
    return figure, panels[:count]


def _two_lines(text: str, width: int) -> str:
    """Wrap a name and do not cut it, since cases of a grid may differ only at the end."""
    return textwrap.fill(short(text, 1000), width, max_lines=2, placeholder="…")


def _plain_numbers(axes: Axes, which: str) -> None:
    axis = axes.xaxis if which == "x" else axes.yaxis
    axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    axis.set_major_formatter(FuncFormatter(_tick_label))


def _tick_label(value: float, _: int | None = None) -> str:
    text = EngFormatter()(value) if abs(value) >= 10_000 else f"{round(value, 10):z,g}"
    return text.replace("-", "−")
