"""These figures show the verdicts that hold across many terminals, and the inputs that matter."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.colors import to_rgba
from matplotlib.patches import Patch

from quaysim.calibration.figures.audit import VERDICT_COLOURS
from quaysim.results.meanings import condition, stated
from quaysim.results.style import BLUE, GREY, INK, PALE, Figure, label_rows, short, styled, titled
from quaysim.sweeps.figures.cases import panels_for
from quaysim.sweeps.measures import measure_named

_MOST_INPUTS = 10
_REJECTED = VERDICT_COLOURS["rejected"]
#: These are the label and the colour of each part of a row's bar, by the column that has its share.
_PARTS = {
    "basis_simulation": ("rejected under every reading", _REJECTED),
    "basis_reading": ("rejected under our reading", to_rgba(_REJECTED, 0.4)),
    "basis_definition": ("rejected by the definition of delay", INK),
    **{
        v: (v.replace("_", " "), colour) for v, colour in VERDICT_COLOURS.items() if v != "rejected"
    },
    "by_definition": ("means something else", VERDICT_COLOURS["by_definition"]),
}


@styled
def verdicts(table: pd.DataFrame, noun: str) -> Figure:
    """Draw a bar for each CPT row, split by verdict and basis, and beside it the input that decides."""
    tables = [rows for _, rows in table.groupby("node", sort=False)]
    heights = [len(rows) + 0.2 for rows in tables]
    height = 0.9 + 0.17 * sum(heights) + 0.33 * len(tables)
    figure = titled(f"The verdicts on the expert's rows, across the {noun}", 9.6, height)
    panels = figure.subplots(len(tables), squeeze=False, sharex=True, height_ratios=heights)[:, 0]
    for axes, rows in zip(panels, tables, strict=True):
        rows = rows.sort_values(["rejected", "supported"], ascending=[False, True], kind="stable")
        y, left = np.arange(len(rows)), np.zeros(len(rows))
        for column, (_, colour) in _PARTS.items():
            some = rows[column].to_numpy() > 0
            axes.barh(y[some], 100 * rows[column][some], 0.78, 100 * left[some], color=colour)
            left += rows[column].to_numpy()
        for position, row in enumerate(rows.to_dict("records")):
            if row.get("decided_by"):
                words = f"{short(row['decided_by'], 34)}: worst when {short(row['worst_when'], 14)}"
                axes.text(101.5, position, words, va="center", size=8)
        label_rows(axes, (condition(parents, names=False) for parents in rows["parents"]))
        parents = " · ".join(stated(max(rows["parents"], key=len)))
        axes.set_title(short(f"{rows['node'].iloc[0]}, by {parents}", 95), size=9)
        axes.set_xlim(0, 100)
    panels[-1].set_xlabel(f"% of {table['cases'].max():,} {noun}")
    handles = [Patch(fc=colour, label=label) for label, colour in _PARTS.values()]
    figure.legend(handles=handles, loc="outside lower center", ncols=4)
    return figure


@styled
def influences(
    indices: Mapping[str, pd.DataFrame], estimates: Mapping[str, pd.DataFrame], inputs: pd.DataFrame
) -> Figure:
    """Draw each measure's sensitivity indices, and the measure against its strongest input."""
    figure, panels = panels_for("Which inputs explain each measure", 2 * len(indices), 2.9)
    for bars, points, measure in zip(panels[::2], panels[1::2], indices, strict=True):
        rows, terminals = indices[measure].head(_MOST_INPUTS), estimates[measure]
        bars.barh(range(len(rows)), rows["index"], color=np.where(rows["stands_out"], BLUE, PALE))
        bars.axvline(rows["noise"].iloc[0], color=INK, lw=0.8, ls="--")
        bars.set(title=measure, xlabel="share of variance; chance can reach the line", xlim=(0, 1))
        label_rows(bars, rows["input"])
        first = inputs[rows["input"].iloc[0]]
        points.vlines(first, terminals["low"], terminals["high"], GREY, lw=0.6)
        points.scatter(first, terminals["mean"], 12, BLUE, zorder=3)
        points.set(xlabel=short(first.name), ylabel=measure_named(measure).unit, xmargin=0.08)
        points.grid(axis="y")
    return figure
