"""How fast is the fast engine, and how do time and memory grow? Run it on a quiet machine."""

import tempfile
import time
from pathlib import Path

import quaysim
from experiments import bare_simpy
from experiments.measuring import best_of, command, machine
from experiments.move_logs import CALM, FITTED, UNDISTURBED
from quaysim.sim.windows.simulator import Draw, Simulator


def engines() -> None:
    for name, settings in {
        "complete": {},
        "base": {"network.model": "base"},
        "kijima2": {"maintenance.effect": "kijima2"},
    }.items():
        side_by_side(name, quaysim.load_study(None, settings))


def side_by_side(name: str, study: quaysim.Study) -> None:
    """Everything that a window costs, from drawing its conditions to its row of the table."""
    fast, simpy = Simulator(study, "fast"), Simulator(study, "simpy")
    jobs = {
        "fast": (10_000, lambda: fast.windows(Draw(), 0, 10_000)["moves"].sum() * 8.5 / 8),
        "simpy": (150, lambda: simpy.windows(Draw(), 0, 150)["moves"].sum() * 8.5 / 8),
        "bare": (100, lambda: sum(bare_simpy.moves_in(8.5, seed) for seed in range(100))),
    }
    moves = [job() for _, job in jobs.values()]  # warm-up moves are counted for all three
    seconds = best_of(3, *(job for _, job in jobs.values()), clock=time.process_time)
    windows = [count / spent for (count, _), spent in zip(jobs.values(), seconds, strict=True)]
    per_move = [made / spent for made, spent in zip(moves, seconds, strict=True)]
    for at, engine in enumerate(jobs):
        print(
            f"{name:9}{engine:6}{windows[at]:7,.0f} windows and {per_move[at]:10,.0f} moves a "
            f"core-second; fast is {windows[0] / windows[at]:4.0f} "
            f"and {per_move[0] / per_move[at]:4.0f} times"
        )


def fitted() -> None:
    study = quaysim.load_study(str(FITTED))
    fast, simpy = Simulator(study, "fast"), Simulator(study, "simpy")
    jobs = lambda: fast.windows(Draw(), 0, 5000), lambda: simpy.windows(Draw(), 0, 50)
    ours, theirs = best_of(3, *jobs, clock=time.process_time)
    print(
        f"fitted terminal: {5000 / ours:,.0f} windows a core-second, {100 * theirs / ours:.0f} times SimPy"
    )


def against_cimba() -> None:
    try:
        from experiments import bare_cimba
    except ImportError:
        print("Cimba is not installed")
        return
    bare_cimba.moves_in(1, 1)  # its compiler fails if Numba has compiled our records first
    ours = Simulator(
        quaysim.load_study(None, {**UNDISTURBED, "run.window_hours": 720, "run.warmup_hours": 0})
    )
    jobs = (
        lambda: ours.windows(Draw(given=CALM), 0, 50)["moves"].sum(),
        lambda: bare_cimba.moves_in(720, 50),
    )
    rates = [job() / 720 / 50 for job in jobs]
    seconds = best_of(3, *jobs, clock=time.process_time)
    print(
        f"without failures: {rates[0]:.1f} moves an hour, and {rates[1]:.1f} in Cimba; "
        f"we are {seconds[1] / seconds[0]:.1f} times as fast"
    )


def scaling() -> None:
    one, two, tenth = best_of(
        3,
        lambda: quaysim.simulate(windows=100_000, jobs=1),
        lambda: quaysim.simulate(windows=100_000, jobs=2),
        lambda: quaysim.simulate(windows=10_000, jobs=1),
    )
    print(
        f"100,000 windows: {one:.1f} s on one worker, {two:.1f} s on two, a gain of {one / two:.2f}"
    )
    print(f"ten times the windows cost {one / tenth:.1f} times the time")

    small = Simulator(quaysim.load_study())
    large = Simulator(quaysim.load_study(None, {"qc.count": 40, "ht.count": 200, "yc.count": 80}))
    jobs = [
        lambda: small.windows(Draw(), 0, 10_000)["moves"].sum(),
        lambda: large.windows(Draw(), 0, 1000)["moves"].sum(),
    ]
    costs = [spent / job() for spent, job in zip(best_of(3, *jobs), jobs, strict=True)]
    print(f"with ten times the fleet, a move costs {costs[1] / costs[0]:.2f} times as much")


def commands(folder: Path) -> None:
    for windows in (100_000, 1_000_000):
        seconds, peak = command(folder, "simulate", "--windows", windows, "--out", "w.parquet")
        print(f"simulate {windows:,} windows: {seconds:.0f} s, peak {peak:.0f} MB")
    print(f"calibrate: {command(folder, 'calibrate', '--out', 'out')[0]:.0f} s")
    print(f"--help: {command(folder, '--help')[0]:.1f} s")


if __name__ == "__main__":
    print(machine())
    against_cimba()
    engines()
    fitted()
    scaling()
    with tempfile.TemporaryDirectory() as scratch:
        commands(Path(scratch))
