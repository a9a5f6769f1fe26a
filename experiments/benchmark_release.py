"""How fast are the default study's windows and timelines, beside those of the last release?"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from experiments.measuring import machine

LAST_RELEASE = "df57c64"
CHECKOUT = Path(__file__).parents[1]
JOBS = {
    "windows": "quaysim.simulate(windows=4000, jobs=1)",
    "timelines": "quaysim.timeline(jobs=1)",
}
TIMER = """
import sys, time, timeit, quaysim
for job in sys.stdin:
    print(timeit.timeit(job, "import quaysim", time.process_time, 1), flush=True)
"""


def start_timer(tree: Path) -> subprocess.Popen[str]:
    """Start a process that imports the package in `tree`, and times each job that it is sent."""
    return subprocess.Popen(
        [sys.executable, "-Wignore", "-c", TIMER],
        cwd=tree,
        env=os.environ | {"PYTHONPATH": str(tree)},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    )


def seconds(timer: subprocess.Popen[str], job: str) -> float:
    print(job, file=timer.stdin, flush=True)
    return float(timer.stdout.readline())


def main(release: Path, rounds: int) -> None:
    """The two versions take short turns, so that a change in the machine's speed meets both."""
    with start_timer(release) as old, start_timer(CHECKOUT) as new:
        for name, job in JOBS.items():
            ratios = [seconds(old, job) / seconds(new, job) for _ in range(rounds + 1)]
            low, median, high = statistics.quantiles(ratios[1:])  # The first turn may compile.
            print(
                f"{name}: {median:.0%} of the release's speed (quartiles {low:.0%} to {high:.0%})"
            )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--commit", default=LAST_RELEASE)
    parser.add_argument("--rounds", type=int, default=30)
    arguments = parser.parse_args()
    print(machine())
    with tempfile.TemporaryDirectory() as scratch:
        archive = subprocess.check_output(
            ["git", "archive", arguments.commit, "quaysim"], cwd=CHECKOUT
        )
        subprocess.run(["tar", "-x", "-C", scratch], input=archive, check=True)
        main(Path(scratch), arguments.rounds)
