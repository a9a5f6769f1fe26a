"""The figures of the calibration report."""

import textwrap
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, to_hex
from matplotlib.patches import Patch
from numpy.typing import ArrayLike

from quaysim.calibration.terms import BY_DEFINITION, NETWORKS, VERDICTS
from quaysim.results.meanings import condition, stated
from quaysim.results.style import (
    GREY,
    INK,
    MODELS,
    PALE,
    REJECTED,
    SHADES,
    SUPPORTED,
    UNDECIDED,
    Figure,
    label_rows,
    short,
    styled,
    titled,
)
from quaysim.terminal.windows import value_column

VERDICT_COLOURS = dict(
    zip(VERDICTS, (REJECTED, UNDECIDED, SUPPORTED, "#C3CAD3", GREY), strict=True)
)


def mark_networks(axes: Axes, y: ArrayLike, values: Mapping[str, ArrayLike], size: float) -> None:
    """Each network has its own height within a row, so that no marker hides another."""
    for at, (name, x) in enumerate(values.items()):
        colour, marker = MODELS[name]
        shift = 0.21 * (at - (len(values) - 1) / 2)
        axes.plot(
            x, np.add(y, shift), marker, color=colour, ms=size, mew=0, label=name, clip_on=False
        )


@styled
def table(rows: pd.DataFrame, tolerance: float, source: str) -> Figure:
    """One node's rows: as assumed, as observed, and the distance with its interval."""
    node, parents = short(rows["node"].iloc[0]), stated(max(rows["parents"], key=len))
    heading = textwrap.fill(short(" · ".join(parents), 90), 30) if len(parents) > 1 else ""
    title = f"The table of {node}, as assumed and as {source}"
    figure = titled(title, 9.5, 0.23 * len(rows) + 1.3 + 0.13 * heading.count("\n"))
    assumed, observed, distance = figure.subplots(1, 3)
    y, states = np.arange(len(rows)), list(rows["assumed"].iloc[0])
    colours = _colours(len(states))
    for axes, column, title in ((assumed, "assumed", "Expert"), (observed, "observed", source)):
        left = np.zeros(len(rows))
        for state, colour in zip(states, colours, strict=False):
            share = np.array([row[state] if row else 0.0 for row in rows[column]])
            axes.barh(y, share, 0.78, left, color=colour)
            left += share
        axes.set(xlim=(0, 1), title=title.capitalize(), xticks=[0, 0.5, 1], xlabel="chance")
    for at in np.flatnonzero(rows["verdict"] == "no_data"):
        observed.text(0.02, at, "no windows", va="center", color=GREY, size=8)
    for at in np.flatnonzero(rows["verdict"] == BY_DEFINITION):
        distance.text(
            tolerance + 0.04, at, "differs by definition", va="center", color=GREY, size=8
        )
    for verdict, marker in zip(VERDICTS[:3], "Xos", strict=True):
        chosen = (rows["verdict"] == verdict).to_numpy()
        distance.hlines(y[chosen], rows["tv_low"][chosen], rows["tv_high"][chosen], color=GREY)
        colour = VERDICT_COLOURS[verdict]
        distance.plot(
            rows["tv"][chosen], y[chosen], marker, mfc=colour, mec=INK, mew=0.4, label=verdict
        )
    distance.axvline(tolerance, color=INK, linestyle=":", linewidth=1, label="tolerance")
    distance.set(xlim=(-0.02, 1.02), title="Distance", xticks=[0, 0.5, 1])
    distance.set_xlabel("total variation, with interval")
    label_rows(assumed, [condition(given, names=False) for given in rows["parents"]], limit=44)
    assumed.annotate(
        heading,
        (0, 1),
        (-4, 3),
        "axes fraction",
        "offset points",
        ha="right",
        size=8,
        weight="bold",
    )
    for axes in (observed, distance):
        axes.set(yticks=[], ylim=assumed.get_ylim())
    handles = [Patch(fc=c, label=short(s, 14)) for s, c in zip(states[:8], colours, strict=False)]
    figure.legend(
        handles=handles + distance.get_legend_handles_labels()[0],
        loc="outside lower right",
        ncols=8,
    )
    return figure


def _colours(count: int) -> Sequence[str]:
    if count <= len(SHADES):
        return SHADES[-count:]
    ramp = LinearSegmentedColormap.from_list("states", SHADES)
    return [to_hex(ramp(share)) for share in np.linspace(0, 1, count)]


@styled
def scenario_distances(scenarios: pd.DataFrame, source: str) -> Figure:
    """Each network's distance from the windows, averaged over the compared nodes."""
    cells = scenarios[scenarios["enough"]].drop_duplicates(["scenario", "node"])
    means = cells.groupby("scenario", sort=False)[[f"tv_{name}" for name in NETWORKS]].mean()
    figure = titled(
        f"How far each network is from the {source} windows", 9.5, 0.28 * len(means) + 1.2
    )
    axes = figure.add_subplot()
    label_rows(axes, means.index)
    axes.grid(axis="y")
    mark_networks(axes, range(len(means)), {name: means[f"tv_{name}"] for name in NETWORKS}, 5)
    axes.set_xlim(left=0)
    axes.set_xlabel(f"mean total variation distance from the {source} windows (smaller is better)")
    figure.legend(loc="outside lower center", ncols=4)
    return figure


@styled
def scenario_chances(scenarios: pd.DataFrame, worst: Mapping[str, str], source: str) -> Figure:
    """The chance of one state of each node, by scenario: the networks against the windows."""
    scenarios = scenarios[scenarios["enough"]]
    names = list(scenarios["scenario"].unique())
    figure = titled(
        "The chance of each node's last state, by scenario", 9.5, 0.28 * len(names) + 1.4
    )
    panels = figure.subplots(1, len(worst), squeeze=False)[0]
    label_rows(panels[0], names)
    for axes in panels[1:]:
        axes.set(yticks=[], ylim=panels[0].get_ylim())
    for axes, (node, state) in zip(panels, worst.items(), strict=True):
        rows = scenarios[(scenarios["node"] == node) & (scenarios["state"] == state)]
        y = [names.index(name) for name in rows["scenario"]]
        axes.barh(y, rows["simulated"], 0.86, color=PALE, label=f"{source}, with interval")
        axes.hlines(
            y, rows["simulated_low"], rows["simulated_high"], color=INK, linewidth=16, alpha=0.3
        )
        mark_networks(axes, y, {name: rows[name] for name in NETWORKS}, 4.2)
        axes.set(xlim=(-0.04, 1.04), xticks=[0, 0.5, 1], xlabel=f"P({short(state, 14)})")
        axes.set_title(short(node, 18), size=8.5)
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=5)
    return figure


@styled
def histograms(
    windows: pd.DataFrame,
    cuts: Mapping[str, Sequence[float]],
    favourable: Mapping[str, Sequence[float]],
) -> Figure:
    """The values behind each delay's states, with the cuts."""
    figure = titled(
        "Each delay's values, and the cuts between its states",
        9.5,
        2.3 * ((len(favourable) + 3) // 3),
    )
    panels = figure.subplots((len(favourable) + 3) // 3, 3, squeeze=False).ravel()
    for axes, node in zip(panels, favourable, strict=False):
        known = windows.dropna(subset=value_column(node))
        weights = known["weight"] / known["weight"].sum()
        values = known[value_column(node)].round(9)
        axes.hist(
            values, np.arange(81) / 80, weights=weights, color="#B4BDC7", histtype="stepfilled"
        )
        for pair, style, label in (
            (cuts[node], {"color": INK}, "the study's cuts"),
            (
                favourable[node],
                {"color": MODELS["expert"][0], "linestyle": "--"},
                "cuts most favourable\nto the expert",
            ),
        ):
            axes.vlines(
                pair, 0, 1, transform=axes.get_xaxis_transform(), lw=1, label=label, **style
            )
        axes.set(title=node, xlim=(0, 1), xlabel="share lost")
    for axes in panels[::3]:
        axes.set_ylabel("share of windows")
    for axes in panels[len(favourable) :]:
        axes.axis("off")
    panels[len(favourable)].legend(*panels[0].get_legend_handles_labels(), loc="center")
    return figure
