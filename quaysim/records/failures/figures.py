"""This figure shows a failure log beside the distributions that were fitted to it."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from quaysim.base.arrays import Floats
from quaysim.records.failures.lives import LifeFit
from quaysim.records.failures.log import FailureLog
from quaysim.records.failures.repairs import RepairFit
from quaysim.records.failures.virtual_age import Spells
from quaysim.results import style

_LINE_STYLES = {
    "renewal": ("Renewal", style.ORANGE, "-"),
    "minimal": ("Minimal repair", style.BLUE, "-"),
    "kijima1": ("Kijima I", style.GREEN, "--"),
    "kijima2": ("Kijima II", style.PURPLE, ":"),
}


@style.styled
def log_beside_fits(
    log: FailureLog, lives: list[LifeFit], repair: RepairFit | None
) -> style.Figure:
    """Draw the trend of the failures, their scatter about it, and the lengths of the repairs."""
    spells, panels = Spells.of(log), 3 if repair else 2
    figure = style.titled("The failure log beside the fitted laws", 4 * panels, 3.9)
    trend, scatter, *repair_axes = figure.subplots(1, panels)
    times = np.linspace(0, spells.time.max(), 200)
    order = np.argsort(spells.time[spells.failed])
    failures, counts = spells.time[spells.failed][order], spells.weight[spells.failed][order]
    steps = np.union1d(times, failures[:: 1 + len(failures) // 1000])
    seen = np.append(0, np.cumsum(counts))[np.searchsorted(failures, steps, side="right")]
    trend.step(steps, seen, where="post", color=style.INK, linewidth=1, label="The log", zorder=3)
    for life in lives:
        name, colour, dashes = _LINE_STYLES[life.model]
        label = f"{name}, AIC {life.aic:,.1f}"
        expected = [_expected_failures(time, spells, life) for time in times]
        trend.plot(times, expected, color=colour, linestyle=dashes, label=label)
        scatter.plot(*_probability_plot(spells, life), color=colour, linestyle=dashes)
    trend.set(title="Failures, seen and expected", ylabel="Failures of all units so far")
    trend.set(xlabel="Up time" + (f" ({style.short(log.time_unit)})" if log.time_unit else ""))
    trend.set(xlim=(0, None), ylim=(0, None))
    trend.locator_params(axis="x", nbins=5)
    # Only a few units may have failed, so the axes end where the curves do.
    limit = min(1.2 * scatter.dataLim.max.max(), 1) if lives else 1
    scatter.axline((0, 0), slope=1, color=style.INK, linewidth=1, zorder=1)
    scatter.set(title="Lives: a good fit follows the diagonal", xlim=(0, limit), ylim=(0, limit))
    scatter.set(xlabel="Fitted probability of failing this soon", ylabel="Share of lives that did")
    figure.legend(loc="outside lower center", ncols=5, columnspacing=1.2, fontsize=8)
    if repair:
        _draw_repairs(repair_axes[0], log.repairs, repair)
    for axes in figure.axes:
        axes.grid()
    return figure


def _expected_failures(time: float, spells: Spells, life: LifeFit) -> float:
    """Return the hazard that all units had met by an up time, given each one's own history."""
    lived = np.minimum(time - spells.time + spells.length, spells.length)
    begun = spells.watched & (lived > 0)
    age, hazard = life.ages[begun], life.law.cumulative_hazard
    return float((hazard(age + lived[begun]) - hazard(age)) @ spells.weight[begun])


def _probability_plot(spells: Spells, life: LifeFit) -> tuple[Floats, Floats]:
    """Return the distribution of the Cox-Snell residuals, as probabilities.

    Under the right model, the hazard met from one failure to the next is a unit exponential.
    """
    hazard, watched = life.law.cumulative_hazard, spells.watched
    ages, ends = life.ages[watched], (spells.failed | spells.last)[watched]
    total_hazard = np.cumsum(hazard(ages + spells.length[watched]) - hazard(ages))
    residuals = np.diff(total_hazard[ends], prepend=0)
    failed, weight = spells.failed[watched][ends], spells.weight[watched][ends]
    return _kaplan_meier(-np.expm1(-residuals), failed, weight)


def _draw_repairs(axes: Axes, repairs: pd.DataFrame, fit: RepairFit) -> None:
    """Draw the distribution of the repair times beside the fitted ones."""
    hours, finished = repairs["hours"].to_numpy(), repairs["finished"].to_numpy()
    seen = _kaplan_meier(hours, finished, weight=np.ones(len(hours)))
    axes.plot(*seen, color=style.INK, linewidth=1, label="The log", zorder=3)
    shares = np.linspace(0, 0.999, 400)
    axes.plot(fit.law.quantile(shares), shares, color=style.RED, label="Truncated normal")
    axes.set(title="Repairs", xlabel="Hours of work", ylabel="Share finished")
    axes.set(xlim=(0, None), ylim=(0, 1.01))
    if fit.lognormal:
        axes.plot(fit.lognormal.law.quantile(shares), shares, color=style.SKY, label="Lognormal")
        axes.set_xlim(hours[hours > 0].min() / 2, 2 * hours.max())
        axes.set_xscale("log")
        axes.xaxis.set_major_formatter("{x:g}")
        axes.xaxis.set_minor_formatter("")
        axes.set(ylim=(0, 1.12), yticks=np.linspace(0, 1, 6))
        axes.legend(loc="upper center", ncols=3, columnspacing=0.8, handlelength=1.2, fontsize=8)
    else:
        axes.legend(loc="lower right")


def _kaplan_meier(values: Floats, complete: np.ndarray, weight: Floats) -> tuple[Floats, Floats]:
    """Return the corners of the Kaplan-Meier estimate, thinned to what a plot can show.

    SciPy's takes no weights, and a log may count millions of units.
    """
    ends, ranks = np.unique(values, return_inverse=True)
    at_risk = np.cumsum(np.bincount(ranks, weight)[::-1])[::-1]
    shares = 1 - np.cumprod(1 - np.bincount(ranks, complete * weight) / at_risk)
    kept = np.unique(np.linspace(0, len(ends) - 1, 500).astype(int))
    heights = np.repeat(np.append(0, shares[kept]), 2)[:-1]
    return np.append(0, np.repeat(ends[kept], 2)), heights
