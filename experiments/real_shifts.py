"""How near does `observe` come to the timeline whose records it is given, and how fast is it?

python -m experiments.real_shifts accuracy [--seeds 61 62 63] [--without calls]
python -m experiments.real_shifts benchmark
python -m experiments.real_shifts example FOLDER
"""

import argparse
import tempfile
import time
import tracemalloc
import warnings
from pathlib import Path

import pandas as pd

import quaysim
from experiments.measuring import best_of, machine
from experiments.terminal_records import terminal_records
from quaysim.sim.clock import HOUR
from quaysim.sim.timeline.delays import _lost_ticks
from quaysim.sim.timeline.run import Run

EXAMPLES = Path(quaysim.__file__).parent / "examples"
SHARED_CRANES = {
    "qc.count": 6,
    "ht.count": 30,
    "yc.count": 12,
    "timeline.berths": 3,
    "timeline.cranes.per_1000_moves": 2.5,
    "timeline.calls_per_year": 800,
    "timeline.before_lifts_hours": 1,
    "timeline.after_lifts_hours": 1,
}
TERMINALS = {
    "default": (None, {}),
    "few vehicles": (None, {"ht.count": 10}),
    "few yard cranes": (None, {"yc.count": 4}),
    "with loading": (None, {"timeline.containers.mean": 500, "timeline.loads.mean": 400}),
    "shared cranes": (None, SHARED_CRANES),
    "fitted to a real log": (EXAMPLES / "study-fitted.toml", {}),
}
#: A timeline's causes and those of `observe` are compared in these groups. No record shows staffing,
#: so the right answer for it is that the time is unexplained.
GROUPS = {
    "repair": (["repair"], ["repair"]),
    "pm": (["pm"], ["pm"]),
    "weather": (["weather"], ["weather"]),
    "vehicles": (["vehicles"], ["vehicles"]),
    "yard": (["yard"], ["yard"]),
    "unexplained": (["staffing", "finishing", "closure"], ["standstill", "idle", "slow"]),
}
#: The example's terminal has one berth and small vessels, so that a month of its moves is a small file.
EXAMPLE_TERMINAL = {
    "qc.count": 2,
    "qc.moves_per_hour": 21,
    "ht.count": 8,
    "yc.count": 4,
    "ht.loaded_minutes": 4.0,
    "ht.empty_minutes": 3.0,
    "yc.moves_per_hour": 20,
    "timeline.berths": 1,
    "timeline.calls_per_year": 480,
    "timeline.arrival_cv": 0.5,
    "timeline.containers": {"mean": 300, "cv": 0.4},
    "timeline.given.qc_age": "old",
    "priors.strike": {"no": 0.97, "yes": 0.03},
}


def errors(records, observed):
    """Return the mean absolute errors in shifts that are at least half worked, and that of the causes.

    A shift that `observe` leaves empty counts as wrong by its whole value.
    """
    truth = records.truth.shifts.query("worked_share >= 0.5").set_index("start")
    found = observed.shifts.set_index("start").reindex(truth.index)

    def error(*nodes):
        columns = [f"{node}_value" for node in nodes]
        return (found[columns].fillna(0) - truth[columns]).abs().mean().max()

    availabilities = (f"{fleet}_availability" for fleet in ("qc", "ht", "yc"))
    true_hours, found_hours = hours_by_cause(records, observed)
    return {
        "shifts": len(truth),
        "total delay": error("total_delay"),
        "quay delay": error("qc_delay"),
        "availability": error(*availabilities),
        "worst cause": (found_hours - true_hours).abs().max() / true_hours.sum(),
        "all causes": (found_hours - true_hours).abs().sum() / true_hours.sum(),
    }


def hours_by_cause(records, observed):
    """Return the true and the observed crane hours of each group, over the calls that have left.

    A timeline's table has only the delay of a call's average crane, so its meter is read again.
    """
    setting = records.truth.setting
    run = Run(setting, 1)
    run.site.run(setting.period.ticks)
    left = [visit for visit in run.harbour.visits if visit.stints]
    stints = [stint for visit in left for stint in visit.stints]
    asked = [stint.asked for stint in stints]
    true = {cause: ticks @ asked / HOUR for cause, ticks in _lost_ticks(stints).items()}
    names = [f"V{visit.call - run.first_call + 1:04d}" for visit in left]
    found = observed.calls[observed.calls["vessel"].isin(names)].sum(numeric_only=True)
    return (
        pd.Series({group: sum(true[c] for c in causes) for group, (causes, _) in GROUPS.items()}),
        pd.Series(
            {g: sum(found[f"{c}_hours"] for c in causes) for g, (_, causes) in GROUPS.items()}
        ),
    )


def accuracy(seeds, without):
    rows = {}
    for name, (file, changes) in TERMINALS.items():
        study = quaysim.load_study(file, changes)
        for seed in seeds:
            records = terminal_records(study, seed=seed)
            given = {"outages": records.stops, "weather": records.weather, "calls": records.calls}
            given = {role: table for role, table in given.items() if role not in without}
            rows[name, seed] = errors(records, quaysim.observe(records.moves, study, **given))
    table = pd.DataFrame(rows).T.groupby(level=0, sort=False)
    print(f"The mean of {len(seeds)} months:\n{table.mean().round(3).to_string()}\n")
    print(f"The worst of them:\n{table.max().drop(columns='shifts').round(3).to_string()}")


def benchmark(clock):
    print(machine())
    year = terminal_records(None, days=365, start="2025-01-01")
    with tempfile.TemporaryDirectory() as folder:
        for share in (0.25, 1):
            paths = year._replace(moves=year.moves.head(int(share * len(year.moves)))).write(folder)

            def with_pandas(paths=paths):
                table = pd.read_csv(paths["moves"])
                return [pd.to_datetime(table[name]) for name in ("Time of Fetch", "Time Completed")]

            def observe(paths=paths):
                given = {name: paths[name] for name in ("weather", "calls")}
                return quaysim.observe(paths["moves"], outages=paths["stops"], **given)

            theirs, ours = best_of(2, with_pandas, observe, clock=clock)
            tracemalloc.start()
            observe()
            peak = tracemalloc.get_traced_memory()[1] / 2**20
            tracemalloc.stop()
            print(
                f"{int(share * len(year.moves)):>8,} moves: pandas {theirs:.2f} s, observe {ours:.2f} s, "
                f"ratio {ours / theirs:.1f}; peak of Python and NumPy {peak:.0f} MB"
            )


def example(folder):
    """Write the made-up month of the examples, with a diary of its strikes and its storage."""
    records = terminal_records(quaysim.load_study(None, EXAMPLE_TERMINAL), days=31, seed=5)
    paths = [*records.write(folder, prefix="month-").values(), Path(folder) / "month-diary.csv"]
    diary = records.truth.shifts[["start", "strike", "storage"]]
    diary.to_csv(paths[-1], index=False, date_format="%Y-%m-%d %H:%M", lineterminator="\n")
    for path in paths:
        print(f"{path}: {path.stat().st_size / 1000:,.0f} kB")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["accuracy", "benchmark", "example"])
    parser.add_argument("folder", nargs="?", default=EXAMPLES)
    parser.add_argument("--seeds", type=int, nargs="+", default=[61, 62, 63])
    parser.add_argument("--without", nargs="+", default=[], choices=["outages", "weather", "calls"])
    parser.add_argument("--cpu-time", action="store_true", help="for a machine that is not quiet")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", quaysim.InputWarning)
    if arguments.part == "accuracy":
        accuracy(arguments.seeds, arguments.without)
    elif arguments.part == "benchmark":
        benchmark(time.process_time if arguments.cpu_time else time.perf_counter)
    else:
        example(arguments.folder)
