"""What does an experiment of 50 small cases cost beside its simulations alone, and on two workers?

Each contender is a new process, so each pays for its imports and for every case's reference.
"""

import argparse
import itertools
import subprocess
import sys
import tempfile
from pathlib import Path

import quaysim
from experiments.measuring import best_of, command, machine
from quaysim.sim.windows.simulator import Draw, Simulator

GRID = {"ht.count": list(range(12, 22)), "yc.count": list(range(6, 11))}
REPLICATIONS = 5


def simulations_alone(windows: int) -> None:
    """The same number of windows for each case, in one call, and nothing done with them."""
    for values in itertools.product(*GRID.values()):
        study = quaysim.load_study(None, dict(zip(GRID, values, strict=True)))
        Simulator(study, paired=True).windows(Draw(), 0, REPLICATIONS * windows)


def experiment(windows: int, jobs: int) -> None:
    options = [f"--vary={key}={values}" for key, values in GRID.items()]
    options += [f"--replications={REPLICATIONS}", f"--windows={windows}", f"--jobs={jobs}"]
    with tempfile.TemporaryDirectory() as scratch:
        command(Path.cwd(), "experiment", *options, "--out", scratch)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--windows", type=int, default=1000, help="in each replication")
    parser.add_argument("--repeats", type=int, default=2)
    options = parser.parse_args()
    print(machine())
    Simulator(quaysim.load_study()).windows(Draw(), 0, 1)  # compiles, if that is needed
    call = f"from {__spec__.name} import simulations_alone; simulations_alone({options.windows})"
    alone, one, two = best_of(
        options.repeats,
        lambda: subprocess.run([sys.executable, "-c", call], check=True),
        lambda: experiment(options.windows, 1),
        lambda: experiment(options.windows, 2),
    )
    print(f"50 cases, {REPLICATIONS} replications of {options.windows:,} windows each")
    print(f"simulations alone {alone:.1f} s, experiment {one:.1f} s, a ratio of {one / alone:.2f}")
    print(f"two workers {two:.1f} s, which is {one / two:.2f} times as fast")


if __name__ == "__main__":
    main()
