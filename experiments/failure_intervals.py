"""How often do the 95% intervals of `fit failures` hold the truth, over logs drawn from known laws?"""

import argparse
import warnings
from collections.abc import Iterator

import numpy as np
import pandas as pd

import quaysim
from quaysim.reading.options import Input
from quaysim.records.failures.likelihood import Estimate
from quaysim.records.failures.lives import fit_life, fit_life_and_pm
from quaysim.records.failures.log import read_failure_log
from quaysim.records.failures.repairs import fit_repairs
from quaysim.records.failures.virtual_age import Spells
from quaysim.terminal.laws import TruncatedNormal
from tests.records.logs import draw_log

SHAPE, SCALE_HOURS, PM_EVERY_HOURS, RECORD_HOURS = 2.0, 500.0, 700, 2000
REPAIR = TruncatedNormal(8, 4)
#: Each case's model, its q, and the share of age that its PM leaves if it has any.
CASES = {
    "renewal": ("renewal", 0.0, None),
    "minimal": ("minimal", 1.0, None),
    "kijima1": ("kijima1", 0.5, 0.3),
    "kijima2": ("kijima2", 0.5, 0.3),
    "fitted_pm": ("kijima2", 1.0, 0.3),
}
SIZES = {"small": 3, "large": 16}  # units

Trial = Iterator[tuple[str, str, int, Estimate | None, float]]


def repairable(case: str, units: int, seed: int) -> Trial:
    """The case, parameter, number of failures, estimate and truth, under the true model."""
    model, q, q_pm = CASES[case]
    table = draw_log(
        SHAPE,
        SCALE_HOURS,
        q=q,
        kijima=1 if model == "kijima1" else 2,
        units=units,
        hours=RECORD_HOURS,
        pm=[("major", PM_EVERY_HOURS, q_pm)] if q_pm else [],
        repair=(REPAIR.location, REPAIR.sd),
        seed=seed,
    )
    failures = table[table["event"] == "failure"]
    spells = Spells.of(read_failure_log(table[["unit", "time", "event"]], Input()))
    fit = (fit_life_and_pm if case == "fitted_pm" else fit_life)(spells, model)
    truth = {"shape": SHAPE, "scale": SCALE_HOURS}
    truth |= {"q": q} if 0 < q < 1 else {}
    truth |= {"q_pm": q_pm} if q_pm else {}
    for name, value in truth.items():
        yield case, name, len(failures), fit.estimates.get(name), value
    if case == "minimal":
        hours = (failures["end"] - failures["start"]).dt.total_seconds() / 3600
        repair = fit_repairs(pd.DataFrame({"hours": hours, "finished": True}))
        laws = {"mean_hours": REPAIR.location, "sd_hours": REPAIR.sd, "average_hours": REPAIR.mean}
        for name, value in laws.items():
            yield "repair", name, len(failures), getattr(repair, name, None), value


def lives(units: int, seed: int) -> Trial:
    """Lives that are seen only if they outlast an entry age, and are then watched for a while."""
    random = np.random.default_rng(seed)
    entry = random.uniform(0, SCALE_HOURS / 2, units)
    life = SCALE_HOURS * ((entry / SCALE_HOURS) ** SHAPE + random.exponential(size=units)) ** (
        1 / SHAPE
    )
    end = entry + 0.8 * SCALE_HOURS
    table = pd.DataFrame({"time": np.minimum(life, end), "failed": life < end, "entry": entry})
    spells = Spells.of(read_failure_log(table, Input()))
    fit = fit_life(spells, "renewal")
    for name, value in (("shape", SHAPE), ("scale", SCALE_HOURS)):
        yield "lives", name, spells.failures, fit.estimates.get(name), value


def coverage(case: str, units: int, logs: int) -> pd.DataFrame:
    """A fit that diverges, or gives no interval, counts as a miss."""
    rows = []
    for seed in range(logs):
        trial = lives(10 * units, seed) if case == "lives" else repairable(case, units, seed)
        for model, name, failures, found, truth in trial:
            held = found is not None and found.low <= truth <= found.high
            rows.append((model, name, failures, held))
    table = pd.DataFrame(rows, columns=["model", "parameter", "failures", "coverage"])
    return table.groupby(["model", "parameter"], sort=False).mean()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--logs", type=int, default=400, help="for each case and size")
    logs = parser.parse_args().logs
    warnings.simplefilter("ignore", quaysim.InputWarning)
    tables = {
        size: pd.concat([coverage(case, units, logs) for case in (*CASES, "lives")])
        for size, units in SIZES.items()
    }
    print(pd.concat(tables, axis="columns").round(3).to_string())
    print(f"\nA coverage of 95% has a standard error of {np.sqrt(0.95 * 0.05 / logs):.1%}.")


if __name__ == "__main__":
    main()
