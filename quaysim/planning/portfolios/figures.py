"""The figures of the maintenance portfolios."""

import numpy as np
import pandas as pd
from matplotlib.ticker import EngFormatter

from quaysim.planning.portfolios.ranking import MEASURES, SIMULATED
from quaysim.results.style import (
    GREEN,
    GREY,
    MODELS,
    ORANGE,
    PALE,
    PALETTE,
    SKY,
    Figure,
    styled,
    titled,
)
from quaysim.terminal.nodes import PM_NODES

_PARTS = {
    "delay_cost": ("delay", GREY),
    "repair_cost": ("repair", ORANGE),
    "pm_cost": ("PM", GREEN),
}
_OWN = (SKY, "P")


@styled
def costs(plans: pd.DataFrame) -> Figure:
    """Every plan's simulated cost and what makes it up, cheapest first, beside the networks'."""
    simulated = plans[plans["model"] == SIMULATED].sort_values("cost", kind="stable")
    figure = Figure(figsize=(8, 11))
    axes = figure.add_subplot(ylim=(len(simulated) - 0.3, -0.7), xlabel="Cost a year")
    rows, left = np.arange(len(simulated)), np.zeros(len(simulated))
    for column, (label, colour) in _PARTS.items():
        axes.barh(rows, simulated[column], left=left, color=colour, alpha=0.6, label=label)
        left = left + simulated[column].to_numpy()
    for model, table in plans[plans["model"] != SIMULATED].groupby("model", sort=False):
        colour, marker = MODELS.get(str(model), _OWN)
        cost = simulated[list(PM_NODES)].merge(table)["cost"]
        axes.plot(cost, rows, marker, color=colour, ms=4, label=f"{model} network")
    axes.set_xlim(0, 1.03 * plans["cost"].max() or 1)
    labels = axes.set_yticks(rows, simulated[list(PM_NODES)].agg(" / ".join, axis=1), size=8)
    for tick, may_be_best in zip(labels, simulated["cost_rank_low"] == 1, strict=True):
        tick.label1.set_fontweight("bold" if may_be_best else "normal")
    axes.xaxis.set_major_formatter(EngFormatter(sep=""))
    axes.grid(axis="x")
    axes.set_title("Cost of minor / medium / major PM. Bold plans may be cheapest")
    figure.legend(loc="outside lower center", ncols=6)
    return figure


@styled
def ranks(plans: pd.DataFrame) -> Figure:
    """Each network's rank of a plan against the simulation's, and the range that noise leaves."""
    figure = titled("How the networks rank the 64 maintenance plans", 9, 4.7)
    simulated = plans[plans["model"] == SIMULATED]
    for axes, measure in zip(figure.subplots(1, 2), MEASURES, strict=True):
        rank = simulated[f"{measure}_rank"]
        low, high = (simulated[f"{measure}_rank_{end}"].astype(int) for end in ("low", "high"))
        axes.bar(rank, high - low + 1, 1, low - 0.5, color=PALE, label="within simulation noise")
        for model, table in plans[plans["model"] != SIMULATED].groupby("model", sort=False):
            colour, marker = MODELS.get(str(model), _OWN)
            own = table[f"{measure}_rank"].to_numpy()
            axes.plot(rank.to_numpy(), own, marker, color=colour, ms=4, label=f"{model} network")
        axes.set(
            title=f"By {measure}", xlabel="Rank in the simulation", ylabel="Rank in the network"
        )
        axes.set(xlim=(0, 65), ylim=(0, 65))
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=4)
    return figure


@styled
def regrets(table: pd.DataFrame) -> Figure:
    """What each leading plan costs above the cheapest under each ageing, the safest first."""
    names, ageings = table["plan"].unique(), table["ageing"].unique()
    figure = Figure(figsize=(9, 1.4 + 0.5 * len(names)))
    axes, height = figure.add_subplot(ylim=(len(names) - 0.5, -0.5)), 0.75 / len(ageings)
    for at, (ageing, colour) in enumerate(zip(ageings, PALETTE, strict=False)):
        own = table[table["ageing"] == ageing]
        rows = np.arange(len(names)) + height * (at - (len(ageings) - 1) / 2)
        axes.barh(rows, own["regret"], height, xerr=own["regret_error"], color=colour, label=ageing)
    axes.set_yticks(range(len(names)), [name.replace("; ", "\n") for name in names], size=8)
    axes.xaxis.set_major_formatter(EngFormatter(sep=""))
    axes.grid(axis="x")
    axes.set(title="Regret under each model of ageing", xlim=(0, None))
    axes.set_xlabel("Cost a year above the cheapest plan, and its standard error")
    figure.legend(loc="outside lower right", ncols=len(ageings))
    return figure
