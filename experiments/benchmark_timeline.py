"""What does a year cost on each engine, how do workers scale, and does memory grow with the run?"""

import argparse
import tempfile
import time
import warnings
from pathlib import Path

import quaysim
from experiments.measuring import best_of, command, machine

WEATHER = Path(quaysim.__file__).parent / "examples/weather-years.csv"
FLEETS = ("qc", "ht", "yc")
#: With these, units wear by use, but fail about as often as by default.
SHORTER_LIVES = {"qc.life.scale_hours": 300, "ht.life.scale_hours": 160, "yc.life.scale_hours": 110}
EVERYTHING = {
    **SHORTER_LIVES,
    **{f"{fleet}.idle_wear": 0.2 for fleet in FLEETS},
    **{f"{fleet}.spares": {"share": 0.3, "stock": 3} for fleet in FLEETS},
    **{f"{fleet}.warning": {"share": 0.6, "false_per_year": 4, "act": True} for fleet in FLEETS},
    **{f"{fleet}.repair.distribution": "lognormal" for fleet in FLEETS},
    "weather.record": "draw",
    "timeline.power_supply": True,
    "timeline.busyness.follows": "traffic",
}


def engines() -> None:
    moves = quaysim.timeline().summary["moves"]
    jobs = quaysim.timeline, lambda: quaysim.timeline(engine="simpy")
    fast, simpy = best_of(2, *jobs, clock=time.process_time)
    print(
        f"a year of {moves:,} moves: {fast:.2f} s fast, {simpy:.1f} s on SimPy, 1/{simpy / fast:.0f}"
    )


def mechanisms(rounds: int = 5) -> None:
    """Drawing weather needs a file, and reading one takes time with or without any mechanism."""
    off, on = quaysim.load_study(), quaysim.load_study(None, EVERYTHING)
    plain, replayed, everything, with_units = best_of(
        rounds,
        lambda: quaysim.timeline(off, years=3),
        lambda: quaysim.timeline(off, years=3, weather=WEATHER),
        lambda: quaysim.timeline(on, years=3, weather=WEATHER),
        lambda: quaysim.timeline(on, years=3, weather=WEATHER, units=True),
        clock=time.process_time,
    )
    for name, seconds in (("the same weather file", replayed), ("no weather file", plain)):
        print(
            f"beside the default with {name}, every mechanism takes {everything / seconds:.2f} times "
            f"as long, and {with_units / seconds:.2f} with the table of units"
        )


def memory(folder: Path) -> None:
    (folder / "on.toml").write_text(quaysim.load_study(None, EVERYTHING).to_toml(), "utf-8")
    options = ["timeline", "on.toml", "--weather", WEATHER, "--units", "--format", "parquet"]
    options += ["--out", "on", "--years"]
    (_, ten), (_, hundred) = (command(folder, *options, years) for years in (10, 100))
    print(f"every mechanism and --units, 10 and 100 years: peaks of {ten:.0f} and {hundred:.0f} MB")


def commands(folder: Path) -> None:
    def run(*options: object) -> tuple[float, float]:
        return command(folder, "timeline", *options, "--format", "parquet", "--out", "out")

    (one, _), (two, _) = (run("--replications", 200, "--jobs", jobs) for jobs in (1, 2))
    print(
        f"200 replications: {one:.0f} s on one worker, {two:.0f} s on two, a gain of {one / two:.2f}"
    )
    for options in (["--years"], ["--moves", "--years"], ["--jobs", 1, "--replications"]):
        (_, ten), (seconds, hundred) = (run(*options, count) for count in (10, 100))
        print(
            *options,
            f"10 and 100: peaks of {ten:.0f} and {hundred:.0f} MB; {seconds:.0f} s for 100",
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=["engines", "mechanisms", "memory", "commands"])
    only = parser.parse_args().only
    print(machine())
    warnings.simplefilter("ignore", quaysim.InputWarning)
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        for part, *arguments in ([engines], [mechanisms], [memory, folder], [commands, folder]):
            if only in (None, part.__name__):
                part(*arguments)
