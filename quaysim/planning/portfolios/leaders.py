"""Screen every plan, spend replications on the leaders, and find what each may be regretted by.

Throughout, the first of `ageings` is the study's own.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import optimize

from quaysim.base.arrays import Floats
from quaysim.planning.portfolios.costing import Case, Costing
from quaysim.planning.portfolios.fleet_plans import FleetPlans
from quaysim.sim.timeline.estimates import estimates
from quaysim.terminal.maintenance import PLANS, Plan
from quaysim.terminal.nodes import FLEETS

#: How many single plans go on: the cheapest under the study's ageing, under another, and the safest.
_OWN, _OTHER, _SAFEST = 3, 1, 2
_CANDIDATES = 8  # by each rough ranking
_SINGLE = [FleetPlans.all(plan) for plan in PLANS]


class Costed(NamedTuple):
    """Each of `PLANS` under the study's own ageing."""

    table: pd.DataFrame  # hours and costs a year, `cost_error` and `replications`
    pair_errors: Floats  # the standard error of each difference in cost
    freedom: int  # the degrees of freedom of those errors


def find_leaders(costing: Costing, ageings: Sequence[str], replications: int) -> list[FleetPlans]:
    """The plans that may be cheapest or safest, each run so often under every ageing."""
    study = costing.setting.study
    needs_calls = bool(study.timeline.pm_operating_hours)
    cases = [[Case(p, a, a == ageings[0] or needs_calls) for p in _SINGLE] for a in ageings]
    costing.run((case for row in cases for case in row), 1)
    screened = [costing.yearly(row, 1) for row in cases]

    # The rough costs name some candidates, and one run of each, with calls, chooses among them.
    rough = np.einsum("aiii->ai", _guesses(costing, screened, screened[0]))
    rough[0] = screened[0]["cost"]
    firsts = (_first(costs, _SINGLE, _CANDIDATES) for costs in [*rough, _worst_regret(rough)])
    candidates = list(dict.fromkeys(plans for some in firsts for plans in some))
    trials = [Case(plans, ageing) for ageing in ageings for plans in candidates]
    costing.run(trials, 1)
    tried = costing.yearly(trials, 1)
    costs = tried["cost"].to_numpy().reshape(len(ageings), -1)
    guesses = _guesses(costing, screened, pd.concat([screened[0], tried[len(candidates) :]]))

    leaders = [
        *_first(costs[0], candidates, _OWN),
        *(plans for row in costs[1:] for plans in _first(row, candidates, _OTHER)),
        *_first(_worst_regret(costs), candidates, _SAFEST),
        FleetPlans.all(Plan.of(study.timeline.given)),
        *map(_first_combination, [*guesses, _worst_regret(guesses)]),
    ]
    while True:
        leaders = sorted(dict.fromkeys(leaders), key=lambda plans: not plans.single)
        costing.run((Case(p, a) for p in leaders for a in ageings), replications)
        cheapest = _SINGLE[
            costed(costing, ageings[0], leaders, replications).table["cost"].argmin()
        ]
        if cheapest in leaders:
            return leaders
        leaders.append(cheapest)


def _first(costs: Floats, plans: Sequence[FleetPlans], count: int) -> list[FleetPlans]:
    return [plans[at] for at in np.argsort(costs, kind="stable")[:count]]


def _first_combination(costs: Floats) -> FleetPlans:
    return FleetPlans(*(PLANS[at] for at in np.unravel_index(costs.argmin(), costs.shape)))


def _worst_regret(costs: Floats) -> Floats:
    """The first axis is the ageing."""
    return np.asarray(np.max([own - own.min() for own in costs], axis=0))


def _guesses(costing: Costing, screened: Sequence[pd.DataFrame], called: pd.DataFrame) -> Floats:
    """A rough cost by ageing and by the plan of each fleet, good only for choosing the leaders.

    A fleet's stops follow from its own plan. What they cost the vessels is learnt from the runs
    in `called`, which had some.
    """
    rates, down = costing.setting.study.costs, [f"{fleet}_down" for fleet in FLEETS]
    shares, lost = called[down].to_numpy(), np.log1p(called["delay_cost"].to_numpy())
    slopes = optimize.nnls(shares - shares.mean(axis=0), lost - lost.mean())[0]
    guesses = []
    for table in screened:
        stops = [
            table[f"{f}_pm_hours"] * rates.pm_per_hour[f]
            + table[f"{f}_repair_hours"] * rates.repair_per_hour[f]
            for f in FLEETS
        ]
        effects = (table[down].to_numpy() - shares.mean(axis=0)) * slopes
        delay = np.expm1(np.minimum(lost.mean() + sum(np.ix_(*effects.T)), 100))
        guesses.append(sum(np.ix_(*np.array(stops))) + delay)
    return np.array(guesses)


def costed(
    costing: Costing, ageing: str, leaders: Sequence[FleetPlans], replications: int
) -> Costed:
    """A leader has the mean of its replications. Any other plan has only the first, so its delay
    cost is scaled by how that one went for the leaders."""
    table = costing.yearly([Case(plans, ageing) for plans in _SINGLE], 1)
    rows = [_SINGLE.index(plans) for plans in leaders if plans.single]
    runs = costing.yearly([Case(_SINGLE[row], ageing) for row in rows], replications)
    means = runs.groupby(np.arange(len(runs)) // replications).mean()
    if first := table["delay_cost"][rows].sum():
        table["delay_cost"] *= means["delay_cost"].sum() / first
    table["cost"] = table["pm_cost"] + table["repair_cost"] + table["delay_cost"]
    table.iloc[rows] = means.to_numpy()
    counts = np.ones(len(table), int)
    counts[rows] = replications

    # A year is dear or cheap for all plans alike. Only the rest blurs a difference between two.
    costs = runs["cost"].to_numpy().reshape(len(rows), replications)
    relative = np.divide(
        costs.T, costs.mean(axis=1), out=np.ones_like(costs.T), where=costs.any(axis=1)
    )
    freedom = (len(rows) - 1) * (replications - 1)
    own = ((relative - relative.mean(axis=1, keepdims=True)) ** 2).sum() / freedom
    squares = table["cost"].to_numpy() ** 2 / counts
    errors = np.sqrt(squares * relative.var(axis=0, ddof=1).mean())
    errors[rows] = costs.std(axis=1, ddof=1) / np.sqrt(replications)
    pairs = np.sqrt(own * np.add.outer(squares, squares)) * (1 - np.eye(len(table)))
    return Costed(table.assign(cost_error=errors, replications=counts), pairs, freedom)


def regrets(
    costing: Costing, ageings: Sequence[str], leaders: Sequence[FleetPlans], replications: int
) -> pd.DataFrame:
    """A row for each leader and ageing, the safest first. Regret is the cost above the cheapest."""
    rows = []
    for ageing in ageings:
        cases = [Case(plans, ageing) for plans in leaders]
        costs = costing.yearly(cases, replications)["cost"].to_numpy().reshape(len(cases), -1)
        for case, excess in zip(cases, costs - costs[costs.mean(axis=1).argmin()], strict=True):
            figures = estimates(costing.setting.study, costing.totals(case, replications))
            total = figures.set_index("figure").loc["cost_per_year.total"]
            rows.append(
                {
                    "plan": case.plans.name,
                    **{f"{f}_plan": plan.name for f, plan in zip(FLEETS, case.plans, strict=True)},
                    "ageing": ageing,
                    "cost": total["estimate"],
                    "cost_low": total["low"],
                    "cost_high": total["high"],
                    "regret": excess.mean(),
                    "regret_error": excess.std(ddof=1) / np.sqrt(replications),
                }
            )
    table = pd.DataFrame(rows)
    table["worst_regret"] = table.groupby("plan")["regret"].transform("max")
    order = table["plan"].map({plans.name: at for at, plans in enumerate(leaders)})
    return table.iloc[np.lexsort([order, table["worst_regret"]])].reset_index(drop=True)
