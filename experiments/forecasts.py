"""Do forecasts come true in simulated and in real terminals, do the models agree, and are they quick?

The real calls of `berthings` are those that `call_lists` describes.
"""

import argparse
import tempfile
import time
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import quaysim
from experiments.call_lists import fitted
from experiments.measuring import best_of, command, machine
from quaysim.reading.toml import parse_value
from quaysim.sim.clock import ticks
from quaysim.sim.timeline.run import Run
from quaysim.sim.timeline.setting import setting_of
from quaysim.sim.timeline.snapshot import state_of
from quaysim.terminal.state import State

STATE = Path(quaysim.__file__).parent / "examples" / "state-tonight.toml"
HOUR = pd.Timedelta(hours=1)
#: Moments are so many days apart on average, so that their outcomes are nearly independent.
DAYS_APART = 6


def study_of(options: argparse.Namespace) -> quaysim.Study:
    settings = {key: parse_value(text) for key, _, text in (s.partition("=") for s in options.set)}
    return quaysim.load_study(options.study, settings | {"run.seed": options.seed})


def stopped(study, count: int, at_shift_change: bool = False) -> Iterator[State]:
    """Stop a timeline at one random moment in each stretch of days, and yield its states."""
    run = Run(setting_of(study, years_for(count)))
    hours = (
        24 * DAYS_APART * (np.arange(count) + np.random.default_rng(study.run.seed).random(count))
    )
    step = study.run.window_hours if at_shift_change else 1 / 60
    for hour in np.ceil(hours / step) * step:
        run.site.run(ticks(hour))
        run.site.loop.take_moves()
        yield state_of(run)


def years_for(moments: int) -> float:
    return (moments * DAYS_APART + 60) / 365


def with_interval(hits: pd.Series, moment: pd.Series) -> str:
    """Return a mean and its 95% interval, for which the rows of one moment are not independent."""
    residuals = (hits - hits.mean()).groupby(moment).sum()
    return f"{hits.mean():.3f} ± {1.96 * np.sqrt((residuals**2).sum()) / len(hits):.3f}"


def timelines(options: argparse.Namespace) -> None:
    """Forecast from random moments of a timeline, and score that on what the timeline then did."""
    study = study_of(options)
    truth = quaysim.timeline(study, years=years_for(options.moments), jobs=1)
    calls = truth.calls.set_index("call " + truth.calls["call"].astype(str))
    delay = truth.shifts.set_index(truth.shifts["start"].shift(-1))["total_delay"]
    vessels, shifts = [], []
    for moment, state in enumerate(stopped(study, options.moments)):
        seen = quaysim.forecast(
            truth.study if options.calendar else study,
            now=state.model_dump(),
            futures=options.futures,
            years=0,
            seed=1000 * options.seed + moment,
            jobs=1,
        )
        real = calls.loc[seen.vessels["vessel"], ["berthed", "departed"]].reset_index(drop=True)
        vessels.append(
            seen.vessels.join(real.apply(lambda t: t.dt.round("min"))).assign(moment=moment)
        )
        # A timeline gives the delay of a whole shift, and a forecast that of what is left of one.
        whole = seen.shifts[seen.shifts["start"] > seen.time]
        shifts.append(whole.assign(moment=moment, real=delay[whole["end"]].to_numpy()))
    _report_vessels(pd.concat(vessels, ignore_index=True))
    _report_shifts(pd.concat(shifts, ignore_index=True))


def _report_vessels(vessels: pd.DataFrame) -> None:
    waiting = vessels["status"] == "waiting"
    for label, event, rows in (
        ("departures", "departed", vessels),
        ("  of vessels alongside", "departed", vessels[~waiting]),
        ("  of vessels waiting", "departed", vessels[waiting]),
        ("berthings", "berthed", vessels[waiting]),
    ):
        early, late = rows[event] < rows[f"{event}_10"], rows[event] > rows[f"{event}_90"]
        print(
            f"{label}: {len(rows)}, covered {with_interval(~early & ~late, rows['moment'])}, "
            f"early {early.mean():.3f}, late {late.mean():.3f}"
        )


def _report_shifts(shifts: pd.DataFrame) -> None:
    worked = shifts["real"].notna()
    print(
        f"shifts worked: {with_interval(worked, shifts['moment'])}, foretold {shifts['worked'].mean():.3f}"
    )
    rows = shifts[worked].dropna(subset="high").assign(happened=shifts["real"] == "high")
    skill = 1 - ((rows["high"] - rows["happened"]) ** 2).mean() / rows["happened"].var(ddof=0)
    print(f"high delay, Brier skill {skill:.2f}")
    bands = pd.cut(rows["high"], [0, 0.1, 0.2, 0.4, 0.7, 1], include_lowest=True)
    for band, part in [*rows.groupby(bands), ("all", rows)]:
        happened = with_interval(part["happened"], part["moment"])
        print(
            f"  {band}: {len(part)} shifts, foretold {part['high'].mean():.3f}, happened {happened}"
        )


def models(options: argparse.Namespace) -> None:
    """Compare the two models on states of a timeline, from the least troubled to the most."""
    study = study_of(options)
    states = [state for state in stopped(study, 400, at_shift_change=True) if state.alongside]

    def trouble(state: State) -> float:
        speed = np.prod(
            [getattr(study.qc.weather, n)[state.given[n]] for n in ("wind", "rain", "visibility")]
        )
        return state.situation["qc_down"] / study.qc.count - speed + len(state.waiting) / 20

    ranks = np.linspace(0, len(states) - 1, options.states).round().astype(int)
    with tempfile.TemporaryDirectory() as folder:
        network = options.network or Path(folder, "dynamic.bif")
        if not options.network:
            quaysim.forecast(study, futures=0, out=folder, jobs=1)
        rows = []
        for state in map(sorted(states, key=trouble).__getitem__, ranks):
            seen = quaysim.forecast(
                study, now=state.model_dump(), network=network, futures=options.futures, jobs=1
            )
            rows.append(seen.comparison)
            pairs = seen.comparison[["simulation", "network"]].round(2).to_numpy().tolist()
            print(list(state.situation.values()), *state.given.values(), pairs, flush=True)
    table = pd.concat(rows).assign(gap=lambda table: table["difference"].abs())
    print(table.groupby("ahead")[["difference", "gap", "distance"]].mean().round(3))
    print(
        f"high delay differs by {table['gap'].mean():.3f} on average, at most {table['gap'].max():.3f}"
    )
    print(
        f"distance over all states {table['distance'].mean():.3f}; {table['disagree'].sum()} disagree"
    )


def berthings(options: argparse.Namespace) -> None:
    """Fit each terminal to the calls before a day, and forecast later ones as they berth."""
    table = pd.read_csv(options.calls, parse_dates=["arrival", "departure"])
    table, covered = table[table["containers"] + table["loads"] > 0], []
    for terminal, calls in table.groupby("terminal"):
        is_earlier, kept = calls["arrival"] < options.day, Path(options.cache, f"{terminal}.toml")
        if not kept.exists():
            kept.write_text(fitted(calls[is_earlier]).study.to_toml(), "utf-8")
        study, later = quaysim.load_study(kept), calls[~is_earlier].dropna(subset="departure")
        sample = later.sample(min(options.count, len(later)), random_state=options.seed)
        times = pd.DataFrame([_at_berthing(study, calls, line, options) for line in sample.index])
        real = sample["departure"].to_numpy()
        early, late = real < times["departed_10"], real > times["departed_90"]
        covered.append(hits := (~early & ~late).reset_index(drop=True))
        print(
            f"{terminal}: {len(hits)} calls, covered {with_interval(hits, hits.index)}, early "
            f"{early.mean():.2f}, late {late.mean():.2f}, interval "
            f"{((times['departed_90'] - times['departed_10']) / HOUR).mean():.1f} h",
            flush=True,
        )
    hits = pd.concat(covered, ignore_index=True)
    print(f"all: covered {with_interval(hits, hits.index)}")


def _at_berthing(study, calls: pd.DataFrame, line: int, options: argparse.Namespace) -> pd.Series:
    """A list has no moves left, so those of the other vessels alongside fall evenly over their stays."""
    call = calls.loc[line]
    now, alongside = call["arrival"], []
    for other in calls[(calls["arrival"] < now) & (calls["departure"] > now)].itertuples():
        moves = other.containers + other.loads
        done = int(moves * (now - other.arrival) / (other.departure - other.arrival))
        loads = min(other.loads, moves - done)
        alongside.append({"containers": moves - done - loads, "loads": loads, "moves_done": done})
    sizes = {name: int(call[name]) for name in ("containers", "loads")}
    alongside.append({"name": "berthing", "berthed": now, **sizes})
    expected = calls[(calls["arrival"] > now) & (calls["arrival"] < now + 96 * HOUR)]
    seen = quaysim.forecast(
        quaysim.load_study(study, {"timeline.berths": max(study.timeline.berths, len(alongside))}),
        now={"time": now, "alongside": alongside},
        calls=expected[["arrival", "containers", "loads"]] if len(expected) else None,
        shifts=1,
        futures=options.futures,
        years=0,
        seed=int(line),
        jobs=1,
    )
    return seen.vessels.set_index("vessel").loc["berthing"]


def benchmark(options: argparse.Namespace) -> None:
    """Time the futures beside a timeline of as many shifts, and a saved network beside a query."""
    print(machine())
    futures, timeline = best_of(
        3,
        lambda: quaysim.forecast(now=STATE, futures=500, shifts=3, years=0, jobs=1),
        lambda: quaysim.timeline(years=1500 * 8 / 8760, jobs=1),
        clock=time.process_time,
    )
    print(f"500 futures {futures:.2f} s, a timeline of 1,500 shifts {timeline:.2f} s")
    print(f"  ratio {futures / timeline:.1f}, against a bound of 10")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        if not options.network:
            quaysim.forecast(now=STATE, futures=0, out=folder)
        saved = ["forecast", "--now", STATE, "--network", options.network or "dynamic.bif"]
        query, printed, written = best_of(
            5,
            lambda: command(folder, "query", "--given", "rain=heavy"),
            lambda: command(folder, *saved),
            lambda: command(folder, *saved, "--out", "page"),
        )
    print(f"query {query:.2f} s, a saved network {printed:.2f} s, with its page {written:.2f} s")
    print(f"  ratios {printed / query:.2f} and {written / query:.2f}, against a bound of 2")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parts = parser.add_subparsers(required=True)
    added = {
        run: parts.add_parser(run.__name__) for run in (timelines, models, berthings, benchmark)
    }
    for run, part in added.items():
        part.set_defaults(run=run)
    for run, futures in ((timelines, 99), (models, 1000), (berthings, 19)):
        added[run].add_argument("--futures", type=int, default=futures)
        added[run].add_argument("--seed", type=int, default=2)
    for run in (timelines, models):
        added[run].add_argument("study", nargs="?")
        added[run].add_argument("--set", action="append", default=[], metavar="KEY=VALUE")
    for run in (models, benchmark):
        added[run].add_argument("--network", type=lambda name: Path(name).absolute())
    added[timelines].add_argument("--moments", type=int, default=300)
    added[timelines].add_argument(
        "--calendar", action="store_true", help="the PM calendar is known"
    )
    added[models].add_argument("--states", type=int, default=20)
    added[berthings].add_argument("calls")
    added[berthings].add_argument("--day", default="2022-01-01")
    added[berthings].add_argument("--count", type=int, default=100)
    added[berthings].add_argument("--cache", default=None, help="a folder for the fitted studies")
    options = parser.parse_args()
    with warnings.catch_warnings(), tempfile.TemporaryDirectory() as folder:
        warnings.simplefilter("ignore", quaysim.InputWarning)
        options.cache = getattr(options, "cache", None) or folder
        options.run(options)


if __name__ == "__main__":
    main()
