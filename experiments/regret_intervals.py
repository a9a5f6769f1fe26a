"""How often does the interval of the recommended plan's worst regret cover that of a long run?

The leaders of a small terminal are found once, so that one long run can cost them all. Each seed
then chooses among them and scores its winner, as `plan portfolios` does. The screen and the long run
have seeds of their own.
"""

import argparse

import numpy as np
import pandas as pd

import quaysim
from quaysim.base.arrays import Floats
from quaysim.planning.portfolios.costing import Costing, PlanCase
from quaysim.planning.portfolios.fleet_plans import FleetPlans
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
YEARS, REPLICATIONS, SCREEN_SEED, LONG_SEED = 0.15, 6, 1000, 2000


def costing_of(seed: int, pool: Pool) -> Costing:
    study = quaysim.load_study(None, {**SETTINGS, "run.seed": seed})
    return Costing(setting_of(study, YEARS), pool, no_progress)


def scored(costing: Costing, leaders: list[FleetPlans], costs: Floats) -> dict[str, float]:
    """Return the winner's worst regret on this seed, and in the long run that gave the `costs`."""
    winner = regret_table(costing, AGEINGS, leaders, REPLICATIONS).iloc[0]
    excesses = costs[[plans.name for plans in leaders].index(winner["plan"])] - costs
    greatest = max(excesses.reshape(-1, costs.shape[-1]), key=np.mean)
    return {
        "choosing": winner["worst_regret"],
        "fresh": winner["fresh_worst_regret"],
        "low": winner["fresh_worst_regret_low"],
        "high": winner["fresh_worst_regret_high"],
        "long_run": greatest.mean(),
        "long_run_error": greatest.std(ddof=1) / np.sqrt(len(greatest)),
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--long", type=int, default=150, help="replications of the long run")
    arguments = parser.parse_args()
    with workers(1) as pool:
        leaders, _ = find_leaders(costing_of(SCREEN_SEED, pool), AGEINGS, REPLICATIONS)
        cases = [PlanCase(plans, ageing) for plans in leaders for ageing in AGEINGS]
        long_run = costing_of(LONG_SEED, pool).yearly(cases, arguments.long)["cost"].to_numpy()
        costs = long_run.reshape(len(leaders), len(AGEINGS), -1)
        seeds = range(1, arguments.seeds + 1)
        rows = {seed: scored(costing_of(seed, pool), leaders, costs) for seed in seeds}
    print(f"There are {len(leaders)} leaders.")
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("seed")
    print(pd.concat([table, table.mean().to_frame("mean").T]).round().to_string())
    covered = table["long_run"].between(table["low"], table["high"]).sum()
    understated = (table["choosing"] < table["long_run"]).sum()
    print(f"The interval covers the long run's regret for {covered} of {len(table)} seeds.")
    print(f"The choosing replications understate it for {understated}.")
