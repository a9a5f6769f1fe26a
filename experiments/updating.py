"""How near the truth does `update` come, and how often do the intervals of `compare --data` hold it?

`distances` updates the default study's fitted networks by the records of other terminals. The truth
is counted from far more records with another seed. "Records alone" is the network of the same kind
that `calibrate --data` fits. `intervals` scores a known network on shifts that come in spells.
"""

import argparse
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import quaysim
from quaysim.bn.build import study_network
from quaysim.bn.formats.files import read_network
from quaysim.bn.inference import answers
from quaysim.bn.network import Network
from quaysim.calibration import samples
from quaysim.calibration.analysis import _fit_all
from quaysim.calibration.recorded import read_windows
from quaysim.calibration.scoring import scores
from quaysim.calibration.shifts.serial import Series
from quaysim.calibration.shifts.table import Shifts, read_shifts
from quaysim.calibration.terms import FITTED_NETWORKS
from quaysim.calibration.updating.edges import Updater
from quaysim.terminal.nodes import DELAYS

TERMINALS = {
    "like": {},
    "far": {
        "qc.moves_per_hour": 33,
        "qc.weather.rain.light": 0.8,
        "ht.count": 14,
        "ht.repair.mean_hours": 30,
        "yc.count": 11,
        "yc.rehandles.high": 0.8,
    },
}
SIZES = (100, 400, 3000)
TRUTH_WINDOWS, TRUTH_YEARS, BEHIND_A_QUESTION = 40_000, 25, 1500


def records(study, kind: str, seed: int, truth: bool, jobs: int) -> pd.DataFrame:
    if kind == "windows":
        count = TRUTH_WINDOWS if truth else max(SIZES)
        return quaysim.simulate(study, windows=count, seed=seed, jobs=jobs)
    return quaysim.timeline(study, years=TRUTH_YEARS if truth else 3, seed=seed, jobs=jobs).shifts


def random_questions(truth: pd.DataFrame, states, count: int, seed: int) -> list:
    """Each is evidence on one to four nodes, with every other delay's shares among those rows."""
    rng, found = np.random.default_rng(seed), []
    weight = truth["worked_share" if "worked_share" in truth else "weight"].to_numpy()
    codes = {node: truth[node].cat.codes.to_numpy() for node in states}
    while len(found) < count:
        nodes = map(str, rng.choice(list(states), len(found) % 4 + 1, replace=False))
        held = {node: rng.integers(len(states[node])) for node in nodes}
        agree = np.all([weight > 0, *(codes[node] == at for node, at in held.items())], axis=0)
        if agree.sum() >= BEHIND_A_QUESTION:
            w = weight[agree] / weight[agree].sum()
            shares = {d: np.bincount(codes[d][agree], w, 3) for d in DELAYS if d not in held}
            found.append(({node: states[node][at] for node, at in held.items()}, shares))
    return found


def distance(network: Network, questions: list) -> float:
    found = []
    for given, shares in questions:
        answer = answers(network, given, list(shares))
        found += [np.abs(answer[d] - p).sum() / 2 if answer else 1 for d, p in shares.items()]
    return float(np.mean(found))


def distances(
    calibration: Path, names: list[str], seed: int, evidence_sets: int, jobs: int
) -> None:
    study = quaysim.load_study()
    if not (calibration / "refined.bif").exists():
        quaysim.calibrate(study, out=calibration, jobs=jobs)
    priors = {name: read_network(calibration / f"{name}.bif") for name in names}
    expert = study_network(study)
    print("terminal  records  number  network     simulation  records  updated  allowed")
    for terminal, settings in TERMINALS.items():
        real = quaysim.load_study(None, settings)
        for kind in ("windows", "shifts"):
            truth = records(real, kind, seed + 1, True, jobs)
            questions = random_questions(truth, expert.states, evidence_sets, seed)
            simulation = {name: distance(prior, questions) for name, prior in priors.items()}
            table = records(real, kind, seed, False, jobs)
            for size in SIZES:
                split = samples.recorded(
                    read_windows(table[:size], expert, study)[0], expert, [], study
                )
                fitted, _ = _fit_all(expert, split.everything, split, study)
                for name, prior in priors.items():
                    shifts = Shifts.of(read_shifts(table[:size], prior, study), prior)
                    updated = distance(Updater(prior, shifts, study).update().network, questions)
                    alone = distance(fitted[name], questions)
                    allowed = 1.15 * min(simulation[name], alone) + 0.005
                    print(
                        f"{terminal:9} {kind:8} {size:6}  {name:11} {simulation[name]:10.3f} "
                        f"{alone:8.3f} {updated:8.3f} {allowed:8.3f}"
                        + ("" if updated <= allowed else "  missed"),
                        flush=True,
                    )


def spells(rng, shifts: int, stay: float) -> np.ndarray:
    """These uniform numbers each stay as they were with the chance `stay`."""
    drawn = np.maximum.accumulate(np.arange(shifts) * (rng.random(shifts) >= stay))
    return rng.random(shifts)[drawn]


def intervals(repeats: int, seed: int) -> None:
    """The network is right, and both its cause and its own luck last a day or so."""
    rng, rows = np.random.default_rng(seed), np.array([[0.6, 0.3, 0.1], [0.1, 0.3, 0.6]])
    base = rows.mean(axis=0)
    true_skill = 1 - (1 - (rows**2).sum(axis=1).mean()) / (1 - (base**2).sum())
    print("shifts  correlation allowed for  observed  difference  skill")
    for shifts in (90, 400):
        for correlated in (True, False):
            held = []
            for _ in range(repeats):
                p = rows[(spells(rng, shifts, 0.7) < 0.5).astype(int)]
                state = (spells(rng, shifts, 0.6)[:, None] > p.cumsum(axis=1)).sum(axis=1)
                series = Series(rng.uniform(0.1, 1.6, shifts).clip(max=1), correlated)
                outcome = scores.Scored("delay", ("a", "b", "c"), series, p, np.eye(3)[state])
                row = {**scores.chances(outcome, 0.95).iloc[-1], **scores.skill(outcome, 0.95)}
                truths = {"observed": base[-1], "difference": 0, "skill": true_skill}
                held.append([row[f"{n}_low"] <= t <= row[f"{n}_high"] for n, t in truths.items()])
            shares = "".join(f"{share:10.1%}" for share in np.mean(held, axis=0))
            print(f"{shifts:6}  {correlated!s:22}{shares}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["distances", "intervals"])
    parser.add_argument("--calibration", type=Path, help="the default study's; made if absent")
    parser.add_argument("--networks", nargs="+", default=FITTED_NETWORKS)
    parser.add_argument("--seed", type=int, default=2040)
    parser.add_argument("--evidence-sets", type=int, default=32)
    parser.add_argument("--repeats", type=int, default=1000)
    parser.add_argument("--jobs", type=int, default=-1)
    options = parser.parse_args()
    warnings.simplefilter("ignore", quaysim.InputWarning)
    if options.part == "intervals":
        intervals(options.repeats, options.seed)
        return
    with tempfile.TemporaryDirectory() as folder:
        calibration = options.calibration or Path(folder)
        distances(calibration, options.networks, options.seed, options.evidence_sets, options.jobs)


if __name__ == "__main__":
    main()
