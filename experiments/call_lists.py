"""How well does `fit calls` do on real terminals and on simulated ones, and how long does it take?

The real calls of `later-year` are from the berth schedules in the GitHub repository
HyeongChank/TeamProject_PCTC, as a table with `terminal`, `berth`, `arrival`, `departure`,
`containers` and `loads`. Those of `weather` are hpnt_calls.csv from starplatina0228/baipot.
"""

import argparse
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import quaysim
from experiments.measuring import best_of, machine
from quaysim.records.calls.berthings import berthings_of
from quaysim.records.calls.fit import FittedQuay, Records, fit_study
from quaysim.runtime.workers import no_progress, workers
from quaysim.terminal.one_clock import read_on_one_clock
from quaysim.terminal.study.dotted import value_at

HPNT_COLUMNS = {
    "arrival": "입항일시",
    "departure": "출항일시",
    "containers": "양하",
    "loads": "적하",
    "vessel": "호출부호",
    "berth": "선석",
}


def fitted(calls: pd.DataFrame, study=None, weather=None, jobs: int | None = 1) -> FittedQuay:
    """Return the fit of `fit_calls`, without the time that its check on held-back calls takes."""
    study = quaysim.load_study(study)
    listed, record = read_on_one_clock(calls, weather, study.input, with_berths=True)
    records = Records("the list", berthings_of(listed, None, None), record)
    with workers(jobs or -1) as pool:
        return fit_study(study, records, pool, no_progress)


def later_year(options: argparse.Namespace) -> None:
    """Fit each terminal to the calls before a day, and replay those from that day on."""
    table, rows = pd.read_csv(options.calls, parse_dates=["arrival", "departure"]), {}
    for terminal, calls in table.groupby("terminal"):
        calls = calls.assign(moves=calls["containers"] + calls["loads"]).query("moves > 0")
        calls["real"] = (calls["departure"] - calls["arrival"]) / pd.Timedelta(hours=1)
        is_earlier = calls["arrival"] < options.day
        study = fitted(calls[is_earlier], jobs=options.jobs).study
        if options.out:
            Path(options.out, f"{terminal}.toml").write_text(study.to_toml(), "utf-8")
        known, later = calls[is_earlier].dropna(subset="real"), calls[~is_earlier]
        line = np.polyfit(known["moves"], known["real"], 1)
        rows[terminal] = _scores(study, later.sort_values("arrival", kind="stable"), line, options)
        print(pd.DataFrame([rows[terminal]], [terminal]).round(2).to_string(), flush=True)


def _scores(study, calls: pd.DataFrame, line, options: argparse.Namespace) -> dict[str, float]:
    days = (calls["arrival"].max() - calls["arrival"].min()).days + 10
    listed = calls[["arrival", "containers", "loads"]]
    runs = quaysim.timeline(
        study, calls=listed, years=days / 365, replications=options.runs, jobs=options.jobs
    ).calls
    is_known = calls["real"].notna().to_numpy()
    stays = runs["discharge_hours"].to_numpy().reshape(options.runs, -1)[:, is_known]
    real, moves = (calls[name].to_numpy()[is_known] for name in ("real", "moves"))
    # With these plotting positions, a further run falls between the two ends 80% of the time.
    low, median, high = np.quantile(stays, [0.1, 0.5, 0.9], axis=0, method="weibull")
    small, large = moves <= np.quantile(moves, 0.2), moves >= np.quantile(moves, 0.8)
    error, line_error = np.abs(median - real).mean(), np.abs(np.polyval(line, moves) - real).mean()
    return {
        "error_hours": error,
        "line_error_hours": line_error,
        "ratio": error / line_error,
        "smallest_fifth": median[small].mean() / real[small].mean(),
        "largest_fifth": median[large].mean() / real[large].mean(),
        "coverage": np.mean((low <= real) & (real <= high)),
        "coverage_of_smallest": np.mean(((low <= real) & (real <= high))[small]),
        "occupancy": stays.mean() / real.mean(),
        "wait_hours": runs["wait_hours"].mean(),
    }


def weather(options: argparse.Namespace) -> None:
    """Print what the weather costs at the terminal of hpnt_calls.csv."""
    study = quaysim.load_study(None, {"input.columns": HPNT_COLUMNS})
    fit = quaysim.fit_calls(
        options.calls,
        study,
        weather=options.weather,
        start="2015-01-01",
        jobs=options.jobs,
        out=options.out,
    )
    print(fit.weather.round(3).to_string(), *fit.findings, sep="\n")


def random_terminal(seed: int) -> quaysim.Study:
    """Return a feeder terminal, whose small calls are quick to simulate, with ample fleets."""
    uniform = np.random.default_rng(seed).uniform
    fixed_hours, heavy = uniform(0.3, 1.5), uniform(0.6, 1)
    settings = {
        "run.seed": seed,
        "qc.count": 16,
        "ht.count": 80,
        "yc.count": 32,
        "qc.weather.rain": {"light": heavy**0.2, "moderate": heavy**0.5, "heavy": heavy},
        "priors.strike": {"no": 1},
        "timeline": {
            "berths": 4,
            "calls_per_year": uniform(1000, 1600),
            "arrival_cv": uniform(0.5, 1.1),
            "containers": {"mean": uniform(150, 300), "cv": uniform(0.5, 0.8)},
            "loads": {"mean": uniform(100, 250), "cv": uniform(0.5, 0.8)},
            "cranes": {"per_1000_moves": uniform(2.5, 3.5), "exponent": uniform(0.15, 0.4)},
            "before_lifts_hours": fixed_hours,
            "after_lifts_hours": fixed_hours,
            "pace_cv": uniform(0.15, 0.3),
            "pace_exponent": uniform(0, 0.3),
        },
    }
    return quaysim.load_study(None, settings)


def simulated_list(
    study: quaysim.Study, years: float, rain: pd.DataFrame | None = None
) -> pd.DataFrame:
    """Return a timeline's calls as a terminal lists them, to the minute."""
    calls = quaysim.timeline(study, years=years, weather=rain, jobs=1).calls.dropna(
        subset="departed"
    )
    times = {"arrival": "arrival", "berthed": "berthed", "departure": "departed"}
    listed = {name: calls[column].dt.round("min") for name, column in times.items()}
    return pd.DataFrame(listed).join(calls[["berth", "containers", "loads"]])


def ranges(options: argparse.Namespace) -> None:
    """Count how often a range holds the value of the terminal that made the list."""
    rows = []
    for seed in range(options.first, options.first + options.lists):
        truth, days = random_terminal(seed), pd.date_range("2025-01-01", periods=200)
        amounts = np.random.default_rng([seed, 1]).choice(
            [0, 1, 6, 30], len(days), p=[0.55, 0.15, 0.15, 0.15]
        )
        rain = pd.DataFrame({"date": days, "rain (mm)": amounts})
        start = quaysim.load_study(None, {"run.seed": 10_000 + seed})
        values = fitted(simulated_list(truth, 0.4, rain), start, rain).values
        counted = len(rows)
        for value in values.dropna(subset="low").to_dict("records"):
            key, true = value["key"], value_at(value["key"], truth.model_dump())
            # Sizes are enough and not estimates, and the two fixed times are one estimate.
            if not key.endswith(("count", "berths", "after_lifts_hours", "strike.yes")):
                error = abs(value["value"] / true - 1) if true else np.nan
                rows.append((key, value["low"] <= true <= value["high"], error))
        print(seed, "missed:", *(key for key, held, _ in rows[counted:] if not held), flush=True)
    table = pd.DataFrame(rows, columns=["key", "held", "error"])
    by_key = table.groupby("key").agg(
        lists=("held", "size"), held=("held", "sum"), median_error=("error", "median")
    )
    print(by_key.round(3).to_string())
    print(
        f"{table['held'].sum()} of {len(table)} ranges held the truth: {table['held'].mean():.1%}"
    )


def benchmark(options: argparse.Namespace) -> None:
    """Time the fit of a year's list, with its check and its report, beside a timeline of that year."""
    study = quaysim.load_study(Path(quaysim.__file__).parent / "examples/study-busan.toml")
    calls = simulated_list(study, 1)
    with tempfile.TemporaryDirectory() as folder:
        (fit,) = best_of(
            1, lambda: quaysim.fit_calls(calls, jobs=1, out=folder), clock=time.process_time
        )
    (year,) = best_of(
        3, lambda: quaysim.timeline(study, calls=calls, jobs=1), clock=time.process_time
    )
    print(f"{machine()}: {len(calls):,} calls fitted in {fit:.1f} s, or {fit / year:.1f} timelines")


def example(options: argparse.Namespace) -> None:
    """Write the made-up example list."""
    smaller = {"timeline.berths": 3, "timeline.calls_per_year": 700, "timeline.arrival_cv": 0.6}
    calls = simulated_list(quaysim.load_study(random_terminal(1), smaller), 0.25)
    calls = calls.drop(columns="arrival").rename(columns={"berthed": "arrival"})
    calls.to_csv(options.file, index=False, date_format="%Y-%m-%d %H:%M")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int)
    commands, parsers = parser.add_subparsers(required=True), {}
    for job in (later_year, weather, ranges, benchmark, example):
        parsers[job] = commands.add_parser(job.__name__.replace("_", "-"), help=job.__doc__)
        parsers[job].set_defaults(job=job)
    parsers[later_year].add_argument("calls")
    parsers[later_year].add_argument("--day", default="2022-01-01")
    parsers[later_year].add_argument("--runs", type=int, default=40)
    parsers[later_year].add_argument("--out", help="a folder for the fitted studies")
    parsers[weather].add_argument("calls")
    parsers[weather].add_argument("weather")
    parsers[weather].add_argument("--out")
    parsers[ranges].add_argument("--lists", type=int, default=20)
    parsers[ranges].add_argument("--first", type=int, default=1)
    parsers[example].add_argument("file")
    options = parser.parse_args()
    with warnings.catch_warnings(action="ignore", category=quaysim.InputWarning):
        options.job(options)


if __name__ == "__main__":
    main()
