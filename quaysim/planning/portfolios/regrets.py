"""The safest of the leading plans is chosen on some replications, and all are scored on fresh ones.

A plan's regret under a model of ageing is its expected cost above that of the cheapest leader.
Arrays of costs are indexed by leader, by model of ageing and by replication.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from quaysim.base.arrays import Floats
from quaysim.base.statistics import estimate_mean, may_be_best
from quaysim.planning.portfolios.costing import Costing, PlanCase
from quaysim.planning.portfolios.fleet_plans import FleetPlans
from quaysim.sim.timeline.estimates import estimates


def regret_table(
    costing: Costing, ageings: Sequence[str], leaders: Sequence[FleetPlans], replications: int
) -> pd.DataFrame:
    """Return a row for each leader and ageing. The safest on the choosing replications is first."""
    cases = [PlanCase(plans, ageing) for plans in leaders for ageing in ageings]
    costs = costing.yearly(cases, 2 * replications)["cost"].to_numpy()
    choosing, fresh = np.split(costs.reshape(len(leaders), len(ageings), -1), 2, axis=2)
    confidence = costing.study.audit.confidence
    table = pd.concat(
        [
            pd.DataFrame([_cost_row(costing, case, replications) for case in cases]),
            _regret_columns(choosing, confidence),
            _regret_columns(fresh, confidence).add_prefix("fresh_"),
            regret_intervals(choosing, fresh).add_prefix("fresh_"),
        ],
        axis="columns",
    )
    first = [name for name in table if not str(name).startswith("fresh_")]
    table = table[[*first, *table.columns.drop(first)]]
    return table.sort_values("worst_regret", kind="stable", ignore_index=True)


def regret_intervals(choosing: Floats, fresh: Floats) -> pd.DataFrame:
    """Return 95% confidence intervals of each regret and each worst regret, by leader and ageing.

    A regret is the greatest of a plan's excesses over its rivals, and the greatest of several noisy
    means is too high. So the lower end is that of a single excess, the one that was greatest on the
    choosing replications: no excess is above the regret, and the fresh runs did not pick this one.
    The upper end is the highest of all the upper ends, and so at least that of the truly greatest
    excess. Each end therefore fails at most 2.5% of the time, however many rivals there are.
    """
    leaders, ageings, _ = fresh.shape
    rows = []
    for leader in range(leaders):
        low, high = estimate_mean(fresh[leader] - fresh).interval()
        earlier_excess = (choosing[leader] - choosing).mean(axis=2)
        earlier_excess[leader] = -np.inf
        lows = np.maximum(low[earlier_excess.argmax(axis=0), range(ageings)], 0)
        columns = {
            "regret_low": lows,
            "regret_high": high.max(axis=0),
            "worst_regret_low": lows[earlier_excess.max(axis=0).argmax()],
            "worst_regret_high": high.max(),
        }
        rows.append(pd.DataFrame(columns))
    return pd.concat(rows, ignore_index=True)


def _regret_columns(costs: Floats, confidence: float) -> pd.DataFrame:
    """Return the regrets as one set of replications shows them, by leader and ageing."""
    leaders, ageings, _ = costs.shape
    excess = costs - costs[costs.mean(axis=2).argmin(axis=0), range(ageings)]
    regret = estimate_mean(excess)
    worst_excess = excess[range(leaders), regret.mean.argmax(axis=1)]
    return pd.DataFrame(
        {
            "regret": regret.mean.ravel(),
            "regret_error": regret.standard_error.ravel(),
            "worst_regret": regret.mean.max(axis=1).repeat(ageings),
            "may_be_safest": may_be_best(worst_excess, confidence).repeat(ageings),
        }
    )


def _cost_row(costing: Costing, case: PlanCase, replications: int) -> dict[str, object]:
    row: dict[str, object] = {
        "plan": case.plans.name,
        **{f"{fleet}_plan": plan.name for fleet, plan in case.plans._asdict().items()},
        "ageing": case.ageing,
    }
    runs = costing.totals([case], 2 * replications)
    for name, half in {"cost": runs[:replications], "fresh_cost": runs[replications:]}.items():
        figures = estimates(costing.study, pd.concat(half, ignore_index=True)).set_index("figure")
        cost = figures.loc["cost_per_year.total"]
        row |= {name: cost["estimate"], f"{name}_low": cost["low"], f"{name}_high": cost["high"]}
    return row
