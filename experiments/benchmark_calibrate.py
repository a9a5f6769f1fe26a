"""How long does `calibrate` take beside simulating as many windows, and `query` beside pandas?"""

import argparse
import subprocess
import sys
import tempfile
from pathlib import Path

import quaysim
from experiments.measuring import best_of, command, machine
from quaysim.calibration.samples import held_out_count


def python(*arguments: str) -> None:
    subprocess.run([sys.executable, *arguments], check=True, stdout=subprocess.DEVNULL)


def main(windows: int, repeats: int, folder: Path) -> None:
    sizes = {"run.windows": windows, "run.scenario_windows": max(windows // 40, 1)}
    study = quaysim.load_study(None, sizes)
    total = windows + held_out_count(study) + len(study.scenario) * study.run.scenario_windows
    settings = [word for key, value in sizes.items() for word in ("--set", f"{key}={value}")]
    command(folder, "simulate", "--windows", 10, "--out", "w.parquet")  # compiles, if need be
    simulate, calibrate = best_of(
        repeats,
        lambda: command(folder, "simulate", "--windows", total, "--out", "w.parquet"),
        lambda: command(folder, "calibrate", *settings, "--out", "out"),
    )
    print(
        f"{total:,} windows: simulate {simulate:.1f} s, calibrate {calibrate:.1f} s, "
        f"a ratio of {calibrate / simulate:.2f}"
    )
    print(f"report.html: {(folder / 'out/report.html').stat().st_size / 1e6:.1f} MB")
    pandas, query = best_of(
        15,
        lambda: python("-c", "import pandas"),
        lambda: python("-m", "quaysim", "query", "--given", "rain=heavy"),
    )
    print(f"importing pandas {pandas:.2f} s, query {query:.2f} s, a ratio of {query / pandas:.2f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--windows", type=int, default=quaysim.load_study().run.windows)
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    print(machine())
    with tempfile.TemporaryDirectory() as scratch:
        main(arguments.windows, arguments.repeats, Path(scratch))
