"""Fit an ordinary month of a known terminal. Does the study then make the truth's moves, and gains?"""

import argparse
import time
import warnings

import pandas as pd

import quaysim
from experiments.move_logs import random_terminal
from experiments.terminal_records import terminal_records

MOST_RATE_ERROR, MOST_GAIN_ERROR = 0.06, 1.0
NAMED = {
    "default": {},
    "few vehicles": {"ht.count": 14},
    "small yard": {"yc.count": 5, "yc.queue": "block", "qc.moves_per_hour": 32},
}


def terminal(kind: str, seed: int) -> quaysim.Study:
    """A random terminal also loads, and has calls enough to keep about half its berths busy."""
    if kind in NAMED:
        return quaysim.load_study(None, NAMED[kind])
    truth = random_terminal(seed)
    traffic = {"calls_per_year": 110 * truth.qc.count, "containers.mean": 600, "loads.mean": 200}
    return quaysim.load_study(truth, {f"timeline.{key}": value for key, value in traffic.items()})


def two_more_vehicles(study: quaysim.Study) -> tuple[float, float, list[str]]:
    """Return the moves an hour, their gain and the report's notes. All studies get the same windows."""
    result = quaysim.experiment(
        study,
        cases={"today": {}, "two more": {"ht.count": study.ht.count + 2}},
        measures=["moves_per_hour"],
        replications=2,
        windows=600,
        seed=1,
        jobs=1,
    )
    rows = result.estimates.query("measure == 'moves_per_hour'")
    return rows["mean"].iloc[0], rows["difference"].iloc[1], result.notes


def month(kind: str, seed: int, log_alone: bool) -> dict:
    """The fit starts from the default study, and knows nothing of the true one."""
    truth = terminal(kind, seed)
    records, began = terminal_records(truth, seed=seed), time.process_time()
    others = {} if log_alone else {"outages": records.stops, "weather": records.weather}
    fit = quaysim.fit_moves(records.moves, seed=10_000 + seed, jobs=1, **others)
    seconds = time.process_time() - began
    (true_rate, true_gain, _), (rate, gain, notes) = map(two_more_vehicles, (truth, fit.study))
    ranged = fit.values.dropna(subset="low").set_index("key")
    true = pd.json_normalize(truth.model_dump()).iloc[0]
    missed = ranged.index[~true[ranged.index].astype(float).between(ranged["low"], ranged["high"])]
    return {
        "terminal": kind,
        "seed": seed,
        "true_rate": true_rate,
        "rate": rate,
        "error": rate / true_rate - 1,
        "true_gain": true_gain,
        "gain": gain,
        "cannot_tell": any("cannot tell" in note for note in notes),
        "misfit": fit.misfit,
        "timeline": fit.timeline_check["simulated"] / fit.timeline_check["real"] - 1,
        "seconds": seconds,
        "ranges": len(ranged),
        "missed": list(missed),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--terminals", nargs="+", default=[*NAMED, "random"])
    parser.add_argument("--seeds", nargs="+", type=int, default=[101])
    parser.add_argument("--log-alone", action="store_true", help="give no stops and no weather")
    options = parser.parse_args()
    warnings.simplefilter("ignore", quaysim.InputWarning)
    cases = [(kind, seed) for kind in options.terminals for seed in options.seeds]
    table = pd.DataFrame(month(kind, seed, options.log_alone) for kind, seed in cases)
    print(table.round(3).to_string(index=False))
    rate_errors, gain_errors = table["error"].abs(), (table["gain"] - table["true_gain"]).abs()
    print(
        f"\nMoves an hour: {(rate_errors <= MOST_RATE_ERROR).sum()} of {len(table)} within "
        f"{MOST_RATE_ERROR:.0%}, and the worst {rate_errors.max():.1%} off."
        f"\nGain: {(gain_errors <= MOST_GAIN_ERROR).sum()} within {MOST_GAIN_ERROR:g} move an hour, "
        f"and the worst {gain_errors.max():.2f} off."
        f"\nRanges: {table['missed'].map(len).sum()} of {table['ranges'].sum()} miss the true value."
    )


if __name__ == "__main__":
    main()
