"""Every plan is screened, and the leading ones get more replications.

A single plan is one that all fleets follow. The first of the `ageings` is always the study's.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import optimize

from quaysim.base.arrays import Floats
from quaysim.base.statistics import MeanEstimate, estimate_mean
from quaysim.planning.portfolios.costing import Costing, PlanCase
from quaysim.planning.portfolios.fleet_plans import FleetPlans
from quaysim.terminal.maintenance import PLANS, Plan
from quaysim.terminal.nodes import FLEETS
from quaysim.terminal.study.schema import Study

#: So many single plans from each approximate ranking get a trial run with calls.
_CANDIDATES = 8
#: So many of the cheapest under the study's ageing become leaders, and so many of the safest.
_CHEAPEST, _SAFEST = 3, 2
_SINGLE_PLANS = [FleetPlans(qc=plan, ht=plan, yc=plan) for plan in PLANS]


class SimulatedCosts(NamedTuple):
    """These are the costs of each of `PLANS` under the study's ageing.

    Attributes:
        table: The hours and costs a year, the `cost_error` and the number of `replications`.
        differences: By how much each plan's cost exceeds each other's.
    """

    table: pd.DataFrame
    differences: MeanEstimate


def find_leaders(
    costing: Costing, ageings: Sequence[str], replications: int
) -> tuple[list[FleetPlans], SimulatedCosts]:
    """Return the plans that may be the cheapest or the safest, and the costs of all single plans."""
    leaders = _screen(costing, ageings)
    while True:
        leaders = sorted(dict.fromkeys(leaders), key=lambda plans: not plans.is_single)
        costs = _simulated_costs(costing, ageings[0], leaders, replications)
        cheapest = _SINGLE_PLANS[costs.table["cost"].argmin()]
        if cheapest in leaders:
            return leaders, costs
        leaders.append(cheapest)


def _screen(costing: Costing, ageings: Sequence[str]) -> list[FleetPlans]:
    """Choose the first leaders from one run of each single plan under each model of ageing."""
    study, screened = costing.study, []
    wears_by_use = any(fleet.idle_wear < 1 for fleet in study.fleets.values())
    for ageing in ageings:
        has_calls = ageing == ageings[0] or wears_by_use or bool(study.timeline.pm_operating_hours)
        screened.append(costing.yearly(PlanCase(p, ageing, has_calls) for p in _SINGLE_PLANS))

    # The approximate costs name some candidates, and one run of each, with calls, chooses among them.
    single_costs = np.einsum("aiii->ai", _approximate_costs(study, screened, screened[0]))
    single_costs[0] = screened[0]["cost"]
    rankings = [*single_costs, _worst_regret(single_costs)]
    named = [plans for costs in rankings for plans in _cheapest(costs, _SINGLE_PLANS, _CANDIDATES)]
    candidates = list(dict.fromkeys(named))
    trials = costing.yearly(PlanCase(plans, ageing) for ageing in ageings for plans in candidates)
    costs = trials["cost"].to_numpy().reshape(len(ageings), -1)
    runs_with_calls = pd.concat([screened[0], trials[len(candidates) :]])
    combination_costs = _approximate_costs(study, screened, runs_with_calls)
    return [
        *_cheapest(costs[0], candidates, _CHEAPEST),
        *(candidates[row.argmin()] for row in costs[1:]),
        *_cheapest(_worst_regret(costs), candidates, _SAFEST),
        _SINGLE_PLANS[PLANS.index(Plan.of(study.timeline.given))],
        *map(_cheapest_combination, [*combination_costs, _worst_regret(combination_costs)]),
    ]


def _cheapest(costs: Floats, plans: Sequence[FleetPlans], count: int) -> list[FleetPlans]:
    return [plans[index] for index in np.argsort(costs, kind="stable")[:count]]


def _cheapest_combination(costs: Floats) -> FleetPlans:
    return FleetPlans(*(PLANS[index] for index in np.unravel_index(costs.argmin(), costs.shape)))


def _worst_regret(costs_by_ageing: Floats) -> Floats:
    return np.asarray(np.max([costs - costs.min() for costs in costs_by_ageing], axis=0))


def _approximate_costs(
    study: Study, screened: Sequence[pd.DataFrame], runs_with_calls: pd.DataFrame
) -> Floats:
    """Return a cost by ageing and by the plan of each fleet, which serves only to choose leaders.

    A fleet's stops follow from its plan alone. What they cost the vessels comes from a regression
    of the logarithm of the delay cost on the fleets' shares of time down.
    """
    rates, columns = study.costs, [f"{fleet}_down" for fleet in FLEETS]
    down = runs_with_calls[columns].to_numpy()
    log_cost = np.log1p(runs_with_calls["delay_cost"].to_numpy())
    slopes, _ = optimize.nnls(down - down.mean(axis=0), log_cost - log_cost.mean())
    costs = []
    for table in screened:
        stop_costs = [
            table[f"{fleet}_pm_hours"] * rates.pm_per_hour[fleet]
            + table[f"{fleet}_repair_hours"] * rates.repair_per_hour[fleet]
            for fleet in FLEETS
        ]
        effects = (table[columns].to_numpy() - down.mean(axis=0)) * slopes
        delay_cost = np.expm1(np.minimum(log_cost.mean() + sum(np.ix_(*effects.T)), 100))
        costs.append(sum(np.ix_(*np.array(stop_costs))) + delay_cost)
    return np.array(costs)


def _simulated_costs(
    costing: Costing, ageing: str, leaders: Sequence[FleetPlans], replications: int
) -> SimulatedCosts:
    """Return the costs of all single plans. That of a leader is the mean of its replications.

    Any other plan has only the first replication, so its delay cost is scaled by the ratio of the
    leaders' mean to their first replication.
    """
    table = costing.yearly(PlanCase(plans, ageing) for plans in _SINGLE_PLANS)
    rows = [_SINGLE_PLANS.index(plans) for plans in leaders if plans.is_single]
    runs = costing.yearly([PlanCase(_SINGLE_PLANS[row], ageing) for row in rows], replications)
    means = runs.groupby(np.arange(len(runs)) // replications).mean()
    if first_delay_cost := table["delay_cost"][rows].sum():
        table["delay_cost"] *= means["delay_cost"].sum() / first_delay_cost
    table["cost"] = table["pm_cost"] + table["repair_cost"] + table["delay_cost"]
    table.iloc[rows] = means.to_numpy()
    table["replications"] = np.where(table.index.isin(rows), replications, 1)

    # A year is dear or cheap for all plans alike. Only the residual blurs a difference between two.
    costs = runs["cost"].to_numpy().reshape(len(rows), replications)
    relative = np.divide(costs.T, costs.mean(1), out=np.ones_like(costs.T), where=costs.any(1))
    degrees_of_freedom = (len(rows) - 1) * (replications - 1)
    residuals = relative - relative.mean(axis=1, keepdims=True)
    cost = table["cost"].to_numpy()
    scales = cost**2 / table["replications"].to_numpy()
    table["cost_error"] = np.sqrt(scales * relative.var(axis=0, ddof=1).mean())
    table.loc[rows, "cost_error"] = estimate_mean(costs).standard_error
    pair_errors = np.sqrt((residuals**2).sum() / degrees_of_freedom * np.add.outer(scales, scales))
    np.fill_diagonal(pair_errors, 0)
    differences = MeanEstimate(np.subtract.outer(cost, cost), pair_errors, degrees_of_freedom)
    return SimulatedCosts(table, differences)
