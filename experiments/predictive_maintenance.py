"""How good must a detector be to pay, and which stock of parts costs least?"""

import argparse
import warnings
from pathlib import Path

import numpy as np

import quaysim
from quaysim.base.statistics import estimate_mean
from quaysim.planning.spares.stock import Stock
from quaysim.results import style
from quaysim.results.style import styled, titled

FLEETS = ("qc", "ht", "yc")
TOTAL = "cost_per_year.total"
#: The default terminal has so much traffic that it would hardly keep up without any PM.
QUIETER = {"timeline.calls_per_year": 450, "timeline.given.strike": "no"}
PLANS = {
    "no PM": {f"timeline.given.pm_{level}": "never" for level in ("minor", "medium", "major")},
    "calendar PM": {},
}
SHARES, FALSE_PER_YEAR = (0, 0.25, 0.5, 0.75, 1), (0, 12)

LIFE_HOURS, REPAIR_HOURS, STOCKS = 600, 4, range(1, 7)
#: Only the quay cranes fail, at a constant rate, so that the base-stock formulas nearly hold.
STORE = {
    "network.model": "base",
    "timeline.given": {"wind": "low", "rain": "dry", "visibility": "clear", "strike": "no"},
    "run.window_hours": 168,  # In fair weather, short shifts would only cost time.
    "qc.life": {"shape": 1, "scale_hours": LIFE_HOURS},
    "qc.repair": {"mean_hours": REPAIR_HOURS, "sd_hours": 1},
    "qc.spares": {"share": 0.4, "lead_hours": 168},
    "costs.holding_per_year.qc": 40_000,
    **{f"{fleet}.life.scale_hours": 1e15 for fleet in ("ht", "yc")},
}


def detector(share, false_per_year):
    warning = {"share": share, "false_per_year": false_per_year, "act": True}
    return {f"{fleet}.warning": warning for fleet in FLEETS if share or false_per_year}


def paired(runs, case, baseline, measure=TOTAL):
    """Return the mean difference between two cases, and the half-width of its interval."""
    values = runs.pivot(index="replication", columns="case", values=measure)
    difference = estimate_mean((values[case] - values.get(baseline, 0)).to_numpy())
    return float(difference.mean), float(difference.interval()[1] - difference.mean)


@styled
def detectors(out, **options):
    cases = {
        f"{plan}, {share}, {false}": settings | detector(share, false)
        for plan, settings in PLANS.items()
        for false in FALSE_PER_YEAR
        for share in SHARES
    }
    study = quaysim.load_study(None, QUIETER)
    runs = quaysim.experiment(study, job="timeline", cases=cases, out=out, **options).runs
    figure = titled("What acting on warnings adds to the yearly cost, with 95% intervals", 9, 3.4)
    for axes, plan in zip(figure.subplots(1, 2), PLANS, strict=True):
        ignored = f"{plan}, 0, 0"
        cost, error = np.divide(paired(runs, ignored, None), 1e6)
        print(f"{plan}, warnings ignored: {cost:.2f} ± {error:.2f} million a year")
        for false, marker in zip(FALSE_PER_YEAR, "os", strict=True):
            names = [f"{plan}, {share}, {false}" for share in SHARES]
            means, errors = np.array([paired(runs, name, ignored) for name in names]).T / 1e6
            label = f"{false or 'no'} false warnings a unit and year"
            axes.errorbar(SHARES, means, errors, marker=marker, capsize=3, label=label)
            print(f"  {label}:", *map("{:+.2f} ± {:.2f},".format, means, errors))
        axes.axhline(0, color=style.INK, lw=0.8)
        axes.set(title=f"With {plan}, which costs {cost:.1f} million", xticks=SHARES)
        axes.set(xlabel="share of failures that give a warning", ylabel="million a year")
    gap, error = np.divide(paired(runs, "calendar PM, 0, 0", "no PM, 0, 0"), 1e6)
    print(f"calendar PM less no PM: {gap:+.2f} ± {error:.2f}")
    left = figure.axes[0]
    left.axhline(gap, color=style.GREEN, ls="--", label="calendar PM in place of warnings")
    left.axhspan(gap - error, gap + error, color=style.GREEN, alpha=0.12, lw=0)
    figure.legend(*left.get_legend_handles_labels(), loc="outside lower center", ncols=3)
    gap, error = np.divide(paired(runs, "no PM, 1, 0", "calendar PM, 0, 0"), 1e6)
    print(f"a perfect detector without PM, less calendar PM: {gap:+.2f} ± {error:.2f}")
    print("averted by it:", runs[runs["case"] == "no PM, 1, 0"].filter(like="averted").mean())
    return figure


@styled
def stock(out, seed, replications, jobs):
    study = quaysim.load_study(None, STORE)

    def runs_of(stocks, seed, out):
        cases = {str(level): {"qc.spares.stock": level} for level in stocks}
        options = {"replications": 4 * replications, "seed": seed, "jobs": jobs, "out": out}
        runs = quaysim.experiment(study, job="timeline", cases=cases, **options).runs
        return runs.assign(others=runs[TOTAL] - runs["cost_per_year.holding"])

    runs, spares, ample = runs_of(STOCKS, seed, out), study.qc.spares, str(STOCKS[-1])
    formulas = Stock(
        demand_per_year=spares.share * study.qc.count * 8760 / (LIFE_HOURS + REPAIR_HOURS),
        lead_years=spares.lead_hours / 8760,
        holding_per_year=study.costs.holding_per_year["qc"],
        penalty_per_year=study.costs.delay_per_crane_hour * 8760,
    )
    holding = runs.groupby("case")["cost_per_year.holding"].mean().to_numpy()
    delay, errors = np.array([paired(runs, str(level), ample, "others") for level in STOCKS]).T
    for level, *costs in zip(
        STOCKS, holding, delay, errors, map(formulas.cost, STOCKS), strict=True
    ):
        hours = paired(runs, str(level), ample, "mean_stay_hours")
        print(
            "stock {}: holding {:,.0f}, delay {:,.0f} ± {:,.0f}, both by the formulas {:,.0f};".format(
                level, *costs
            ),
            "a call stays {:.3f} ± {:.3f} hours longer".format(*hours),
        )
    best = STOCKS[int(np.argmin(holding + delay))]
    print(f"best: {best}, and by the formulas {formulas.best_level()}")
    fresh = runs_of([best - 1, best, best + 1], seed + 1, out and out.with_name("stock-fresh"))
    for level in (best - 1, best + 1):
        extra, error = paired(fresh, str(level), str(best))
        print(f"on fresh runs, {level} costs {extra:+,.0f} ± {error:,.0f} more than {best}")

    figure = titled("The yearly cost of a stock of crane parts, with 95% intervals", 6.5, 3.2)
    axes = figure.subplots()
    axes.bar(STOCKS, holding / 1e3, 0.6, color=style.SKY, label="holding")
    bars = {"bottom": holding / 1e3, "yerr": errors / 1e3, "capsize": 3, "color": style.ORANGE}
    axes.bar(STOCKS, delay / 1e3, 0.6, label="delay, beyond that with six parts", **bars)
    by_formulas = [formulas.cost(level) / 1e3 for level in STOCKS]
    label = "both, by the base-stock formulas"
    axes.plot(STOCKS, by_formulas, "D", color=style.INK, mfc="white", label=label, zorder=5)
    axes.set(xlabel="base stock", ylabel="thousand a year")
    axes.legend()
    return figure


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["detectors", "stock"])
    parser.add_argument("--out", type=Path, default=Path("out"), help="for the runs and the figure")
    parser.add_argument(
        "--replications", type=int, default=12, help="stock takes four times as many"
    )
    parser.add_argument("--seed", type=int, default=29)
    parser.add_argument("--jobs", type=int)
    options = vars(parser.parse_args())
    part, folder = options.pop("part"), options.pop("out")
    warnings.simplefilter("ignore", quaysim.InputWarning)
    figure = {"detectors": detectors, "stock": stock}[part](folder / part, **options)
    (folder / f"{part}.png").write_bytes(style.rendered(figure)["png"])
