"""How often does the interval of the recommended plan's worst regret cover that of a long run?

Each seed goes through the steps of `plan portfolios` on a small terminal: it finds its leaders,
chooses one and scores it. The long run has a seed of its own, and costs each seed's leaders again.
"""

import argparse

import numpy as np
import pandas as pd

import quaysim
from quaysim.planning.portfolios.costing import Costing, PlanCase
from quaysim.planning.portfolios.leaders import find_leaders
from quaysim.planning.portfolios.regrets import regret_table
from quaysim.runtime.workers import Pool, no_progress, workers
from quaysim.sim.timeline.setting import setting_of

SETTINGS = {
    "qc.count": 2,
    "ht.count": 4,
    "yc.count": 2,
    "run.window_hours": 24.0,
    "timeline": {"calls_per_year": 200, "containers": {"mean": 300}, "given": {"qc_age": "old"}},
}
AGEINGS = ("adjusted-weibull", "kijima1", "kijima2")
YEARS, REPLICATIONS, LONG_SEED = 0.15, 6, 1000


def costing_of(seed: int, pool: Pool) -> Costing:
    study = quaysim.load_study(None, {**SETTINGS, "run.seed": seed})
    return Costing(setting_of(study, YEARS), pool, no_progress)


def scored(costing: Costing, long_run: Costing, long_replications: int) -> dict[str, float]:
    leaders, _ = find_leaders(costing, AGEINGS, REPLICATIONS)
    winner = regret_table(costing, AGEINGS, leaders, REPLICATIONS).iloc[0]
    cases = [PlanCase(plans, ageing) for plans in leaders for ageing in AGEINGS]
    costs = long_run.yearly(cases, long_replications)["cost"].to_numpy()
    costs = costs.reshape(len(leaders), len(AGEINGS), -1)
    excesses = costs[[plans.name for plans in leaders].index(winner["plan"])] - costs
    greatest = max(excesses.reshape(-1, long_replications), key=np.mean)
    return {
        "choosing": winner["worst_regret"],
        "fresh": winner["fresh_worst_regret"],
        "low": winner["fresh_worst_regret_low"],
        "high": winner["fresh_worst_regret_high"],
        "long_run": greatest.mean(),
        "long_run_error": greatest.std(ddof=1) / np.sqrt(long_replications),
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--long", type=int, default=100, help="replications of the long run")
    arguments = parser.parse_args()
    with workers(1) as pool:
        long_run, seeds = costing_of(LONG_SEED, pool), range(1, arguments.seeds + 1)
        rows = {seed: scored(costing_of(seed, pool), long_run, arguments.long) for seed in seeds}
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("seed")
    print(pd.concat([table, table.mean().to_frame("mean").T]).round().to_string())
    covered = table["long_run"].between(table["low"], table["high"]).sum()
    understated = (table["choosing"] < table["long_run"]).sum()
    print(f"The interval covers the long run's regret for {covered} of {len(table)} seeds.")
    print(f"The choosing replications understate it for {understated}.")
