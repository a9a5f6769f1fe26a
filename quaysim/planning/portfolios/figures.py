"""These figures show the costs, the ranks and the regrets of the maintenance plans."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.ticker import EngFormatter

from quaysim.planning.portfolios.ranking import MEASURES, SIMULATED, plan_labels
from quaysim.results import style
from quaysim.results.style import Figure, styled

_FRESH_REGRET = ["fresh_regret", "fresh_regret_low", "fresh_regret_high"]
_COST_PARTS = {
    "delay_cost": ("delay", style.GREY),
    "repair_cost": ("repair", style.ORANGE),
    "pm_cost": ("PM", style.GREEN),
}


@styled
def costs(plans: pd.DataFrame) -> Figure:
    """Draw the parts of every plan's simulated cost, cheapest first, beside the networks'."""
    simulated = plans[plans["model"] == SIMULATED].sort_values("cost", kind="stable")
    figure, labels = Figure(figsize=(8, 11)), plan_labels(simulated)
    axes = figure.add_subplot(ylim=(len(simulated) - 0.3, -0.7), xlabel="Cost a year")
    rows, left = np.arange(len(simulated)), np.zeros(len(simulated))
    for column, (label, colour) in _COST_PARTS.items():
        axes.barh(rows, simulated[column], left=left, color=colour, alpha=0.6, label=label)
        left = left + simulated[column].to_numpy()
    for table, marks in _networks(plans):
        axes.plot(table.set_index(plan_labels(table))["cost"][labels], rows, ls="", ms=4, **marks)
    axes.set_xlim(0, 1.03 * plans["cost"].max() or 1)
    ticks = axes.set_yticks(rows, labels, size=8)
    for tick, may_be_best in zip(ticks, simulated["cost_rank_low"] == 1, strict=True):
        tick.label1.set_fontweight("bold" if may_be_best else "normal")
    axes.xaxis.set_major_formatter(EngFormatter(sep=""))
    axes.grid(axis="x")
    axes.set_title("Cost of minor / medium / major PM. Bold plans may be cheapest")
    figure.legend(loc="outside lower center", ncols=6)
    return figure


@styled
def ranks(plans: pd.DataFrame) -> Figure:
    """Draw each network's rank of a plan against the simulation's, and the range that noise leaves."""
    figure = style.titled("How the networks rank the 64 maintenance plans", 9, 4.7)
    simulated = plans[plans["model"] == SIMULATED]
    for axes, measure in zip(figure.subplots(1, 2), MEASURES, strict=True):
        rank = simulated[f"{measure}_rank"]
        low, high = (simulated[f"{measure}_rank_{end}"].astype(int) for end in ("low", "high"))
        noise = "within simulation noise"
        axes.bar(rank, high - low + 1, width=1, bottom=low - 0.5, color=style.PALE, label=noise)
        for table, marks in _networks(plans):
            axes.plot(rank, table[f"{measure}_rank"], ls="", ms=4, **marks)
        axes.set(xlabel="Rank in the simulation", ylabel="Rank in the network")
        axes.set(title=f"By {measure}", xlim=(0, 65), ylim=(0, 65))
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=4)
    return figure


@styled
def regrets(table: pd.DataFrame) -> Figure:
    """Draw what each leading plan costs above the cheapest under each ageing, the safest first."""
    names, ageings = table["plan"].unique(), table["ageing"].unique()
    figure = Figure(figsize=(9, 1.4 + 0.5 * len(names)))
    axes, height = figure.add_subplot(ylim=(len(names) - 0.5, -0.5)), 0.75 / len(ageings)
    for index, (ageing, colour) in enumerate(zip(ageings, style.PALETTE, strict=False)):
        regret, low, high = table[table["ageing"] == ageing][_FRESH_REGRET].to_numpy().T
        rows = np.arange(len(names)) + height * (index - (len(ageings) - 1) / 2)
        axes.barh(rows, regret, height, color=colour, label=ageing)
        axes.hlines(rows, low, high, color="black", lw=1)
    axes.set_yticks(range(len(names)), [name.replace("; ", "\n") for name in names], size=8)
    axes.xaxis.set_major_formatter(EngFormatter(sep=""))
    axes.grid(axis="x")
    axes.set(title="Regret on fresh replications, with the chosen plan first", xlim=(0, None))
    axes.set_xlabel("Cost a year above the cheapest plan, and its 95% confidence interval")
    figure.legend(loc="outside lower right", ncols=len(ageings))
    return figure


def _networks(plans: pd.DataFrame) -> Iterator[tuple[pd.DataFrame, dict[str, Any]]]:
    """Yield each network's rows, and the style in which they are marked."""
    for model, table in plans[plans["model"] != SIMULATED].groupby("model", sort=False):
        colour, marker = style.MODELS.get(str(model), (style.SKY, "P"))
        yield table, {"color": colour, "marker": marker, "label": f"{model} network"}
