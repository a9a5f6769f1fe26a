"""This figure shows the most critical parts, and what replacing them by age saves."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import EngFormatter, PercentFormatter

from quaysim.planning.spares.parts import Part
from quaysim.results import style
from quaysim.results.style import BLUE, GREY, INK, ORANGE, PALETTE, RED, Figure, short, styled

_CLASS_COLOURS = {"A": RED, "B": ORANGE, "C": BLUE}
_MOST_BARS, _MOST_CURVES = 20, 6


@styled
def overview(parts: Sequence[Part], advice: pd.DataFrame, limits: tuple[float, float]) -> Figure:
    """Draw the most critical parts, beside the savings of those that gain most from replacement."""
    replaced = advice[advice["replace"]].nlargest(_MOST_CURVES, "saving_per_year")
    panels = 2 if len(replaced) else 1
    figure = Figure(figsize=(5.5 * panels, 4.8))
    _draw_criticality(figure.add_subplot(1, panels, 1), advice, limits)
    if len(replaced):
        _draw_savings(figure.add_subplot(1, 2, 2), {part.name: part for part in parts}, replaced)
    return figure


def _draw_criticality(axes: Axes, advice: pd.DataFrame, limits: tuple[float, float]) -> None:
    top = advice.head(_MOST_BARS)
    for limit in limits:
        axes.axvline(limit, color=GREY, lw=0.8, ls="--", zorder=0)
    colours = [_CLASS_COLOURS[name] for name in top["class"]]
    bars = axes.barh(range(len(top)), top["criticality"], 0.6, color=colours)
    axes.bar_label(bars, list(top["class"]), padding=3)
    axes.set_yticks(range(len(top)), [short(name, 28) for name in top["part"]])
    axes.xaxis.set_major_formatter(EngFormatter(sep=""))
    scope = f" of the first {_MOST_BARS} parts" if len(advice) > _MOST_BARS else ""
    axes.set(title=f"Criticality{scope}", xlabel="Cost a year with no spare at hand")
    axes.set(xlim=(0, None), ylim=(max(len(top), 4) - 0.4, -0.6))


def _draw_savings(axes: Axes, parts: dict[str, Part], replaced: pd.DataFrame) -> None:
    mtbf_years = [parts[name].mtbf_years for name in replaced["part"]]
    oldest = max(1.5, 1.2 * (replaced["best_age_years"] / mtbf_years).max())
    shares = np.linspace(0, oldest, 400)[1:]
    handles, labels = [], []
    for colour, (_, row) in zip(PALETTE, replaced.iterrows(), strict=False):
        part = parts[row["part"]]
        savings = [part.replacement.saving(share * part.mtbf_years) for share in shares]
        handles += axes.plot(shares, savings, color=colour)
        labels.append(f"{style.legend_label(part.name, 24)}, {row['best_age_years']:.3g} years")
        axes.plot(row["best_age_years"] / part.mtbf_years, row["saving"], "o", color=colour)
        shortcut = row["shortcut_age_years"] / part.mtbf_years
        axes.plot(shortcut, row["shortcut_saving"], "x", color=colour)
    handles += [Line2D([], [], marker=marker, ls="", color=INK) for marker in "ox"]
    labels += ["best age", "the shortcut's age"]
    axes.legend(handles, labels, loc="upper center", bbox_to_anchor=(0.5, -0.14), ncols=2)
    axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    axes.set(xlim=(0, oldest), ylim=(0, 1.08 * replaced["saving"].max()))
    axes.set(title="Saving over running to failure", xlabel="Replacement age / MTBF")
