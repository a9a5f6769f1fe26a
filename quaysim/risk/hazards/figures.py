"""This chart shows a ranking of hazards."""

import numpy as np
import pandas as pd
from matplotlib.ticker import PercentFormatter

from quaysim.results import style
from quaysim.results.style import BLUE, INK, RED, Figure, label_rows, styled

_MOST_EVENTS = 30
_COLOURS = {
    "low": style.SKY,
    "medium": style.YELLOW,
    "high": style.ORANGE,
    "unassigned": style.PALE,
}


@styled
def ranking(events: pd.DataFrame, utility: float) -> Figure:
    """Draw how far each of the leading events can move the system's utility, beside its own risk."""
    shown = events.head(_MOST_EVENTS)
    rows = np.arange(len(shown))
    figure = Figure(figsize=(10, 1.5 + 0.25 * len(shown)))
    influence, risk = figure.subplots(1, 2, sharey=True, width_ratios=(3, 2))
    influence.barh(rows, -shown["lri"], 0.7, utility, color=BLUE, label="were the event all low")
    influence.barh(rows, shown["hri"], 0.7, utility, color=RED, label="were it all high")
    influence.axvline(utility, color=INK, lw=0.8)
    part = f", the first {len(shown)} of {len(events):,}" if len(shown) < len(events) else ""
    influence.set(
        title=f"Events by influence{part}",
        xlabel=f"Utility of the whole system (now {utility:.4f})",
    )
    influence.grid(axis="x")
    influence.locator_params(axis="x", nbins=6)

    left = np.zeros(len(shown))
    for grade, colour in _COLOURS.items():
        if grade != "unassigned" or shown[grade].max() > 0.001:
            risk.barh(rows, shown[grade], 0.7, left, color=colour, label=grade)
            left = left + shown[grade].to_numpy()
    risk.set(title="Each event's own risk", xlabel="Belief", xlim=(0, 1))
    risk.xaxis.set_major_formatter(PercentFormatter(1))
    for axes in (influence, risk):
        label_rows(axes, shown["event"] + " " + shown["label"], 48)
    figure.legend(loc="outside lower right", ncols=6)
    return figure
