"""Does `--do` in the refined network give what the same intervention gives in the simulation?

The network is read back from refined.bif. The simulation runs on another seed, with the fleet's stops
or staffing set from outside, and its shares are counted here. Every state of every fleet's
availability and operators is set in turn. The script exits with 1 if a gap is over 1.5 points.
"""

import argparse
import sys
import tempfile
import tomllib
from pathlib import Path

import joblib
import pandas as pd

import quaysim
from experiments.move_logs import FITTED
from quaysim.runtime.windows import collect
from quaysim.runtime.workers import workers
from quaysim.sim.windows.simulator import Draw, Simulator
from quaysim.terminal.interventions import OPERATORS
from quaysim.terminal.nodes import AVAILABILITIES, DELAYS

FRESH_SEED = 2613
MOST_POINTS = 1.5


def simulated(study_text: str, do: dict, windows: int, jobs: int) -> pd.Series:
    """The share of each state of each delay and availability. All runs share their random numbers."""
    study = quaysim.load_study(None, tomllib.loads(study_text))
    with workers(jobs) as pool:
        (table,) = collect(pool, Simulator(study), [Draw("interventions", do=do)], windows)
    nodes = [*AVAILABILITIES, *DELAYS]
    return pd.concat({node: table[node].value_counts(normalize=True) for node in nodes})


def answered(path: Path, **question) -> pd.Series:
    table = quaysim.query(network=path, nodes=[*AVAILABILITIES, *DELAYS], **question)
    return table.set_index(["node", "state"])["probability"]


def gaps(path: Path, states: dict, simulate) -> pd.DataFrame:
    """P(total_delay = high) three ways, and the largest gap in any delay or availability, in points."""
    rows, high = {}, ("total_delay", states["total_delay"][-1])
    cases = [{node: state} for node in (*AVAILABILITIES, *OPERATORS) for state in states[node]]
    for do in [{}, *cases]:
        truth, answer = 100 * simulate(do), 100 * answered(path, do=do)
        gap = (answer - truth.reindex(answer.index)).abs()
        rows[" ".join(f"{node}={state}" for node, state in do.items()) or "nothing set"] = {
            "simulated": truth[high],
            "do": answer[high],
            "evidence": 100 * answered(path, given=do)[high],
            "gap in total": gap["total_delay"].max(),
            "largest gap": gap.max(),
            "in": "=".join(gap.idxmax()),
        }
    return pd.DataFrame.from_dict(rows, orient="index")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "studies", nargs="*", help="by default, the default and the fitted terminal"
    )
    parser.add_argument("--windows", type=int, default=40_000, help="for each intervention")
    parser.add_argument("--jobs", type=int, default=-1)
    parser.add_argument("--cache", help="a folder that keeps the simulated shares for another run")
    options = parser.parse_args()
    cached = joblib.Memory(options.cache, verbose=0).cache(simulated, ignore=["jobs"])
    print(
        f"A simulated share has a standard error of at most {50 / options.windows**0.5:.2f} points."
    )
    worst = in_total = 0.0
    for file in options.studies or [None, FITTED]:
        study = quaysim.load_study(file)
        text = quaysim.load_study(study, {"run.seed": FRESH_SEED}).to_toml()
        with tempfile.TemporaryDirectory() as folder:
            refined = quaysim.calibrate(study, jobs=options.jobs).refined
            path = quaysim.export(study, network=refined, out=Path(folder, "refined.bif"))
            table = gaps(
                path, study.states, lambda do, t=text: cached(t, do, options.windows, options.jobs)
            )
        print(f"\n{Path(file).name if file else 'The default terminal'}")
        print(table.round(2).to_string(), flush=True)
        worst = max(worst, table["largest gap"].max())
        in_total = max(in_total, table["gap in total"].max())
    print(
        f"\nThe largest gap is {in_total:.2f} points in total delay, and {worst:.2f} in any node."
    )
    sys.exit(int(worst > MOST_POINTS))


if __name__ == "__main__":
    main()
