"""Rank the 64 plans of preventive maintenance (PM) by delay and by cost, in each model."""

import itertools
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from quaysim.base.arrays import Floats, Ints
from quaysim.bn.amounts import expected_delay
from quaysim.bn.availability import planned_life
from quaysim.bn.inference import joint
from quaysim.bn.network import Network
from quaysim.planning.portfolios.leaders import Costed
from quaysim.runtime.windows import Progress, collect
from quaysim.runtime.workers import Pool
from quaysim.sim.windows.simulator import Draw, Simulator
from quaysim.terminal.maintenance import PLANS, expected_year
from quaysim.terminal.nodes import FLEETS, PM_NODES
from quaysim.terminal.study.schema import Study
from quaysim.terminal.windows import value_column

MEASURES = ("delay", "cost")
SIMULATED = "simulated"
MIN_WINDOWS, MAX_WINDOWS = 30, 200_000
_PLANS_AT_ONCE = 16
_COSTS = ["pm_hours", "repair_hours", "pm_cost", "repair_cost", "delay_cost", "cost"]
_DELAY = value_column("total_delay")


class Simulated(NamedTuple):
    """Every plan on the same windows. Each array has a row for each of `PLANS`."""

    delay: Floats  # by window
    p_high: Floats


def simulate_plans(pool: Pool, simulator: Simulator, windows: int, progress: Progress) -> Simulated:
    worst, rows = simulator.study.states["total_delay"][-1], []
    for first in range(0, len(PLANS), _PLANS_AT_ONCE):
        draws = [Draw("portfolios", plan.given) for plan in PLANS[first : first + _PLANS_AT_ONCE]]
        for table in collect(pool, simulator, draws, windows, progress):
            rows.append((table[_DELAY].to_numpy(), (table["total_delay"] == worst).mean()))
    return Simulated(*map(np.array, zip(*rows, strict=True)))


def state_delays(study: Study, windows: pd.DataFrame) -> Floats:
    """The share of time lost for which each state of `total_delay` stands: its simulated mean."""
    edges = np.array([0, *study.limits["total_delay"], 1])
    state, weight = windows["total_delay"].cat.codes.to_numpy(), windows["weight"].to_numpy()
    lost, mass = (
        np.bincount(state, w, len(edges) - 1) for w in (weight * windows[_DELAY].to_numpy(), weight)
    )
    return np.asarray(np.divide(lost, mass, out=(edges[:-1] + edges[1:]) / 2, where=mass > 0))


def rank_plans(
    study: Study,
    networks: Mapping[str, Network],
    delays: Floats,
    simulated: Simulated,
    costed: Costed,
) -> pd.DataFrame:
    """A row for each model and plan. `delays` are those of `state_delays`."""
    delay, stops, tables = simulated.delay.mean(axis=1), _formula_stops(study), []
    price = _price_of_delay(delay, costed.table["delay_cost"].to_numpy())
    for name, network in networks.items():
        expected = expected_delay(network, delays, by=PM_NODES).reshape(len(PLANS))
        chances = joint(network, [*PM_NODES, "total_delay"]).reshape(len(PLANS), -1)
        costs = stops.assign(delay_cost=price(expected))
        costs["cost"] = costs["pm_cost"] + costs["repair_cost"] + costs["delay_cost"]
        tables.append(_table(name, expected, chances[:, -1] / chances.sum(axis=1), costs))

    own = _table(SIMULATED, delay, simulated.p_high, costed.table)
    windows = simulated.delay.shape[1]
    errors = simulated.delay.std(axis=1, ddof=1) / np.sqrt(windows), costed.table["cost_error"]
    for (measure, pairs), error in zip(pair_errors(simulated, costed).items(), errors, strict=True):
        freedom = windows - 1 if measure == "delay" else costed.freedom
        low, high = rank_ranges(own[measure].to_numpy(), pairs, freedom, study.audit.confidence)
        own[f"{measure}_error"] = error
        own[f"{measure}_rank_low"] = pd.array(low, dtype="Int64")
        own[f"{measure}_rank_high"] = pd.array(high, dtype="Int64")
    own["replications"] = costed.table["replications"].astype("Int64")
    return pd.concat([*tables, own], ignore_index=True)


def pair_errors(simulated: Simulated, costed: Costed) -> dict[str, Floats]:
    """By measure, the standard error of the difference between each two plans."""
    return {"delay": paired_errors(simulated.delay), "cost": costed.pair_errors}


def paired_errors(values: Floats) -> Floats:
    """The standard error of the difference between each two rows, from columns that are paired."""
    covariance = np.cov(values)
    variances = np.add.outer(covariance.diagonal(), covariance.diagonal()) - 2 * covariance
    return np.asarray(np.sqrt(variances.clip(0) / values.shape[1]))


def rank_ranges(
    means: Floats, errors: Floats, freedom: int, confidence: float
) -> tuple[Ints, Ints]:
    """The best and the worst rank that each mean may truly have, from the errors of their differences.

    A plan's comparisons with all the others hold at once (Bonferroni), so its range has the stated
    confidence, and the plans that may be first include the true best with at least that.
    """
    t = special.stdtrit(freedom, 1 - (1 - confidence) / (2 * (len(means) - 1)))
    worse = np.subtract.outer(means, means) > t * errors
    return 1 + worse.sum(axis=1), len(means) - worse.sum(axis=0)


def choices(plans: pd.DataFrame, errors: Mapping[str, Floats]) -> pd.DataFrame:
    """Each model's first plan by each measure, and how that plan fares in the simulation."""
    by_model = {name: rows.reset_index() for name, rows in plans.groupby("model", sort=False)}
    judge, rows = by_model[SIMULATED], []
    for measure in MEASURES:
        best = int(judge[measure].argmin())
        for name, table in by_model.items():
            first = int(table[measure].argmin())
            ranks, judged = table[measure].rank(), judge[measure].rank()
            varied = min(ranks.nunique(), judged.nunique()) > 1
            rows.append(
                {
                    "measure": measure,
                    "model": name,
                    **PLANS[first].given,
                    "simulated_rank": judge[f"{measure}_rank"].iloc[first],
                    "excess": judge[measure].iloc[first] - judge[measure].iloc[best],
                    "excess_error": errors[measure][first, best],
                    "may_be_best": judge[f"{measure}_rank_low"].iloc[first] == 1,
                    "rank_correlation": ranks.corr(judged) if varied else np.nan,
                }
            )
    return pd.DataFrame(rows)


def _table(model: str, delay: Floats, p_high: Floats, costs: pd.DataFrame) -> pd.DataFrame:
    table = pd.DataFrame([{"model": model, **plan.given} for plan in PLANS])
    table = table.assign(delay=delay, p_high=p_high).join(costs[_COSTS])
    return table.assign(**{f"{m}_rank": table[m].rank(method="min").astype(int) for m in MEASURES})


def _price_of_delay(delay: Floats, cost: Floats) -> Callable[[Floats], Floats]:
    """A network knows no vessels. So learn what a share of time lost costs them, from the plans."""
    spread, logs = delay - delay.mean(), np.log1p(cost)
    slope = max(spread @ logs / (spread @ spread), 0.0) if np.ptp(delay) > 1e-9 else 0.0
    return lambda share: np.expm1(np.minimum(logs.mean() + slope * (share - delay.mean()), 100))


def _formula_stops(study: Study) -> pd.DataFrame:
    """Each plan's hours and costs of stops in a year, as a network sees them."""
    rates, pm, repair = study.costs, _pm_hours(study), _formula_repair_hours(study)
    return pd.DataFrame(
        {
            "pm_hours": pm.sum(axis=1),
            "repair_hours": repair.sum(axis=1),
            "pm_cost": pm @ [rates.pm_per_hour[fleet] for fleet in FLEETS],
            "repair_cost": repair @ [rates.repair_per_hour[fleet] for fleet in FLEETS],
        }
    )


def _pm_hours(study: Study) -> Floats:
    """A year's hours in PM, by plan and fleet."""
    return np.array(
        [
            [
                sum(k.count * plan.hours(k.laws.pm_hours) for k in f.kinds)
                for f in study.fleets.values()
            ]
            for plan in PLANS
        ]
    )


def _formula_repair_hours(study: Study) -> Floats:
    """A year's hours in repair by plan and fleet, from the formula behind the expert's tables."""
    hours = np.zeros((len(PLANS), len(FLEETS)))
    for column, (name, fleet) in enumerate(study.fleets.items()):
        for kind, (row, plan) in itertools.product(fleet.kinds, enumerate(PLANS)):
            repairs = kind.laws.repair.law.nodes(500)
            for age, share in study.priors[f"{name}_age"].items():
                life, pm_hours = planned_life(study, name, kind, {**plan.given, f"{name}_age": age})
                year = expected_year(life, pm_hours, repairs)
                hours[row, column] += kind.count * share * year.repair_hours.mean()
    return hours
