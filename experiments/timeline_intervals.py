"""How often do a timeline's 95% intervals cover an answer that theory knows?

One berth with Poisson arrivals and a lift of constant length is an M/G/1 queue, whose mean wait is
that of Pollaczek and Khinchine. Vehicles that each repair renews have a known availability.
"""

import argparse
import math

import numpy as np
import pandas as pd
from scipy import stats

import quaysim
from experiments.move_logs import CALM
from quaysim.sim.timeline.estimates import estimates
from quaysim.sim.timeline.replication import replicate
from quaysim.sim.timeline.setting import setting_of

CALLS_PER_YEAR, LIFT_HOURS, SIZE, SIZE_CV = 600, 2.0, 4, 0.6
SETTINGS = {
    "network.model": "base",
    "run.window_hours": 720,
    "qc": {"count": 1, "moves_per_hour": 1 / LIFT_HOURS, "cv": 0, "life": {"scale_hours": 1e15}},
    "ht": {"count": 6, "life": {"shape": 1, "scale_hours": 400}, "repair": {"sd_hours": 0}},
    "yc": {"count": 1, "life": {"scale_hours": 1e15}},
    "timeline": {"berths": 1, "calls_per_year": CALLS_PER_YEAR, "season": [1] * 12, "given": CALM},
    "timeline.containers": {"mean": SIZE, "cv": SIZE_CV},
}
#: Years, and replications.
DESIGNS = ((1, 1), (3, 1), (1, 3), (1, 6), (6, 1))


def known() -> dict[str, float]:
    sigma = math.sqrt(math.log1p(SIZE_CV**2))
    law, sizes = stats.lognorm(sigma, scale=SIZE * math.exp(-(sigma**2) / 2)), np.arange(1, 500)
    chances, hours = np.diff(law.cdf(sizes + 0.5), prepend=0), LIFT_HOURS * sizes
    rate, mean = CALLS_PER_YEAR / 8760, chances @ hours
    return {
        "mean_wait_hours": rate * (chances @ hours**2) / (2 * (1 - rate * mean)),
        "mean_discharge_hours": mean,
        "berth_occupancy": rate * mean,
        "availability.ht": 400 / 408,
        "cost_per_year.repairs": 6 * 8760 * 8 / 408 * 150,
    }


def covered(seed: int) -> pd.DataFrame:
    study, truth = quaysim.load_study(None, {**SETTINGS, "run.seed": seed}), pd.Series(known())
    runs = {
        years: [replicate(setting_of(study, years), n + 1) for n in range(count)]
        for years, count in dict(DESIGNS).items()
    }
    found = {}
    for years, count in DESIGNS:
        rows = estimates(study, pd.concat(runs[years][:count])).set_index("figure").loc[truth.index]
        found[f"{count} x {years} y"] = truth.between(rows["low"], rows["high"])
    return pd.DataFrame(found)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=200)
    seeds = range(parser.parse_args().runs)
    print((100 * sum(map(covered, seeds)) / len(seeds)).round(1).to_string())
