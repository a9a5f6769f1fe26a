"""Does `fit moves` recover the study that made a log? With --example, write the made-up example log."""

import argparse
import tempfile
import time
import warnings
from importlib.resources import files
from operator import attrgetter
from pathlib import Path

import numpy as np
import pandas as pd

import quaysim

FITTED = files("quaysim") / "examples/study-fitted.toml"
CALM = {"wind": "low", "rain": "dry", "visibility": "clear", "busyness": "low", "storage": "low"}
UNDISTURBED = {
    "network.model": "base",
    **{f"{f}.life.scale_hours": 1e15 for f in ("qc", "ht", "yc")},
}
_KINDS = {"discharge": "Discharge", "load": "Load", "landside": "Receival"}


def simulated_moves(study: quaysim.Study, hours: float, calls: pd.DataFrame) -> pd.DataFrame:
    """The moves of an undisturbed timeline."""
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        quaysim.timeline(
            quaysim.load_study(study, UNDISTURBED),
            years=hours / 8760,
            calls=calls,
            start=calls["arrival"].min(),
            given=CALM,
            out=folder,
            moves=True,
            format="parquet",
        )
        return pd.read_parquet(Path(folder) / "moves.parquet")


def as_exported(moves: pd.DataFrame) -> pd.DataFrame:
    """With the headers of Navis N4, newest first, and times only to the minute."""
    quay, yard = (moves[role].astype("str").str.upper() for role in ("quay_crane", "yard_crane"))
    loads = moves["kind"] == "load"
    table = {
        "Move Kind": moves["kind"].astype("str").map(_KINDS),
        "Time Completed": moves["stacked"].dt.strftime("%Y-%m-%d %H:%M"),
        "Time of Fetch": moves["loaded"].dt.strftime("%Y-%m-%d %H:%M"),
        "Fetch CHE Name": quay.mask(loads, yard),
        "Carry CHE Name": moves["vehicle"].astype("str").str.upper(),
        "Put CHE Name": yard.mask(loads, quay),
        "Carrier Visit": moves["call"].map("V{:.0f}".format, na_action="ignore"),
    }
    return pd.DataFrame(table).iloc[::-1]


def shift_log(study: quaysim.Study, hours: float = 12) -> pd.DataFrame:
    """A busy shift, in which vessels that discharge more than they load follow each other."""
    size = round(2.5 * study.qc.count / study.timeline.berths * study.qc.moves_per_hour)
    arrivals = pd.date_range("2025-03-03 06:00", periods=4 * study.timeline.berths, freq="20min")
    calls = pd.DataFrame({"arrival": arrivals, "containers": size, "loads": size // 3})
    return as_exported(simulated_moves(study, hours, calls))


def random_terminal(seed: int) -> quaysim.Study:
    rng = np.random.default_rng(seed)
    cranes, blocks = int(rng.integers(4, 9)), rng.random() < 0.6
    settings = {
        "run.seed": seed,
        "qc.count": cranes,
        "ht.count": round(cranes * rng.uniform(4, 7)),
        "yc.count": round(cranes * rng.uniform(1.8, 2.6)),
        "qc.moves_per_hour": rng.uniform(24, 40),
        "qc.pause": {"chance": rng.uniform(0, 0.06), "mean_minutes": rng.uniform(4, 10)},
        "qc.paired": rng.uniform(0, 0.25),
        "ht.loaded_minutes": rng.uniform(2, 6),
        "ht.empty_minutes": rng.uniform(1.5, 5),
        "yc.moves_per_hour": rng.uniform(18, 30),
        "yc.queue": "block" if blocks else "shared",
        "yc.rotation": rng.random() * blocks,
        "yc.landside_per_hour": cranes * rng.uniform(0, 5),
        **{f"{fleet}.cv": rng.uniform(0.15, 0.55) for fleet in ("qc", "ht", "yc")},
        "ht.hold_up": {
            "chance": max(rng.uniform(-0.1, 0.35), 0),
            "mean_minutes": rng.uniform(3, 8),
        },
        "yc.priority": str(rng.choice(["arrival", "vessels"])),
        "yc.loading.blocks": "apart" if blocks and rng.random() < 0.5 else "mixed",
        "yc.loading.lift_factor": rng.uniform(0.7, 1.3),
        "qc.loading": {"lift_factor": rng.uniform(0.7, 1.3), "pause_factor": rng.uniform(0.3, 1.5)},
        "ht.loading": {
            "loaded_factor": rng.uniform(0.6, 1.4),
            "empty_factor": rng.uniform(0.6, 1.4),
            "per_crane": int(rng.integers(4, 9)),
        },
    }
    return quaysim.load_study(None, settings)


def recovery(seed: int, shared_vehicles: bool) -> pd.DataFrame:
    """The fit starts from the default study, and knows nothing of the true one."""
    truth, began = random_terminal(seed), time.process_time()
    if not shared_vehicles:  # As in a replay, and in the real logs, each loading crane has its own.
        truth = quaysim.load_study(truth, {"timeline.berths": truth.qc.count})
    values = quaysim.fit_moves(shift_log(truth), seed=10_000 + seed, jobs=1).values
    true = values["key"].map(lambda key: attrgetter(key)(truth))
    ranged = values["low"].notna()
    number = true.where(ranged).astype(float)
    return values.assign(
        true=true,
        held=number.between(values["low"], values["high"]).where(ranged, values["value"] == true),
        error=(values["value"].where(ranged).astype(float) / number - 1).abs(),
        seconds=time.process_time() - began,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--logs", type=int, default=20)
    parser.add_argument(
        "--shared-vehicles", action="store_true", help="put the cranes at two berths"
    )
    parser.add_argument("--example", metavar="FILE")
    options = parser.parse_args()
    if options.example:
        shift_log(quaysim.load_study(str(FITTED)), hours=6).to_csv(options.example, index=False)
        return
    fits = pd.concat(
        {seed: recovery(seed, options.shared_vehicles) for seed in range(options.logs)}
    )
    # A choice that the log leaves open keeps the study's value, and claims nothing.
    left_open = fits["low"].isna() & (fits["source"] == "assumed")
    print("Left as assumed, without a range:\n", fits["key"][left_open].value_counts().to_string())
    fits = fits[~left_open]
    by_key = fits.groupby("key", sort=False).agg(
        logs=("held", "size"), in_range=("held", "sum"), median_error=("error", "median")
    )
    print(
        by_key.to_string(),
        "\n\nMissed:\n",
        fits[~fits["held"].astype(bool)].drop(columns=["note", "seconds"]).to_string(),
    )
    print(
        f"\n{fits['held'].sum()} of {len(fits)} in range; {fits['seconds'].max():.0f} core-seconds at most"
    )


if __name__ == "__main__":
    main()
