"""What does a timeline cost beside a bare SimPy loop, and does its memory grow with its length?"""

import tempfile
from pathlib import Path

import quaysim
from experiments import bare_simpy
from experiments.measuring import best_of, command, machine

if __name__ == "__main__":
    print(machine())
    moves = quaysim.timeline().summary["moves"]
    hours = 1000 * moves / bare_simpy.moves_in(1000)
    ours, bare = best_of(2, quaysim.timeline, lambda: bare_simpy.moves_in(hours))
    print(
        f"a year of {moves:,} moves: {ours:.1f} s, bare SimPy {bare:.1f} s, a ratio of {ours / bare:.2f}"
    )
    with tempfile.TemporaryDirectory() as scratch:
        for years in (1, 10):
            options = ["--years", years, "--moves", "--format", "parquet", "--out", "out"]
            seconds, peak = command(Path(scratch), "timeline", *options)
            print(f"{years} years with every move streamed: {seconds:.0f} s, peak {peak:.0f} MB")
