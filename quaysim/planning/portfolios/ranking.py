"""Each model ranks the 64 plans of preventive maintenance (PM) by delay and by cost."""

import itertools
from collections.abc import Mapping

import numpy as np
import pandas as pd

from quaysim.base.arrays import Floats
from quaysim.base.statistics import MeanEstimate, estimate_mean, paired_differences, rank_ranges
from quaysim.bn.amounts import expected_delay
from quaysim.bn.availability import planned_life
from quaysim.bn.inference import joint
from quaysim.bn.network import Network
from quaysim.planning.portfolios.leaders import SimulatedCosts
from quaysim.runtime.windows import collect
from quaysim.runtime.workers import Pool, Progress
from quaysim.sim.windows.simulator import Draw, Simulator
from quaysim.terminal.maintenance import PLANS, expected_year
from quaysim.terminal.nodes import PM_NODES
from quaysim.terminal.study.schema import Study
from quaysim.terminal.windows import value_column

MEASURES = ("delay", "cost")
SIMULATED = "simulated"
_PLANS_AT_ONCE = 16
_STOP_COLUMNS = ["pm_hours", "repair_hours", "pm_cost", "repair_cost"]
_COST_COLUMNS = [*_STOP_COLUMNS, "delay_cost", "cost"]
_DELAY = value_column("total_delay")


def simulate_delays(pool: Pool, simulator: Simulator, progress: Progress) -> tuple[Floats, Floats]:
    """Return the delay by plan and window, and each plan's share of windows in the worst state."""
    study, delays, p_high = simulator.study, [], []
    for first in range(0, len(PLANS), _PLANS_AT_ONCE):
        draws = [Draw("portfolios", plan.given) for plan in PLANS[first : first + _PLANS_AT_ONCE]]
        for table in collect(pool, simulator, draws, study.run.scenario_windows, progress):
            delays.append(table[_DELAY].to_numpy())
            p_high.append((table["total_delay"] == study.states["total_delay"][-1]).mean())
    return np.array(delays), np.array(p_high)


def simulated_ranking(
    delays: Floats, p_high: Floats, costs: SimulatedCosts, confidence: float
) -> tuple[pd.DataFrame, dict[str, MeanEstimate]]:
    """Return the simulation's row for each plan, and the differences between plans by measure."""
    delay = estimate_mean(delays)
    table = _ranking(SIMULATED, delay.mean, p_high, costs.table)
    errors = {"delay": delay.standard_error, "cost": costs.table["cost_error"].to_numpy()}
    differences = {"delay": paired_differences(delays), "cost": costs.differences}
    for measure in MEASURES:
        best_rank, worst_rank = rank_ranges(differences[measure], confidence)
        table[f"{measure}_error"] = errors[measure]
        table[f"{measure}_rank_low"] = pd.array(best_rank, dtype="Int64")
        table[f"{measure}_rank_high"] = pd.array(worst_rank, dtype="Int64")
    return table.assign(replications=costs.table["replications"].astype("Int64")), differences


def network_rankings(
    study: Study, networks: Mapping[str, Network], windows: pd.DataFrame, simulated: pd.DataFrame
) -> list[pd.DataFrame]:
    """Return each network's row for each plan. The `windows` give each state of delay an amount."""
    state_delays, stops, tables = _state_delays(study, windows), _stops_by_formula(study), []
    for name, network in networks.items():
        delay = expected_delay(network, state_delays, by=PM_NODES).reshape(len(PLANS))
        probabilities = joint(network, [*PM_NODES, "total_delay"]).reshape(len(PLANS), -1)
        costs = stops.assign(delay_cost=_delay_cost(delay, simulated))
        costs["cost"] = costs["pm_cost"] + costs["repair_cost"] + costs["delay_cost"]
        p_high = probabilities[:, -1] / probabilities.sum(axis=1)
        tables.append(_ranking(name, delay, p_high, costs))
    return tables


def choice_table(plans: pd.DataFrame, differences: Mapping[str, MeanEstimate]) -> pd.DataFrame:
    """Return each model's first plan by each measure, and how that plan fares in the simulation."""
    by_model = {name: rows.reset_index() for name, rows in plans.groupby("model", sort=False)}
    simulated, rows = by_model[SIMULATED], []
    for measure, (model, table) in itertools.product(MEASURES, by_model.items()):
        chosen, best = int(table[measure].argmin()), int(simulated[measure].argmin())
        ranks, simulated_ranks = table[measure].rank(), simulated[measure].rank()
        both_vary = min(ranks.nunique(), simulated_ranks.nunique()) > 1
        rows.append(
            {
                "measure": measure,
                "model": model,
                **PLANS[chosen].given,
                "simulated_rank": simulated[f"{measure}_rank"][chosen],
                "excess": simulated[measure][chosen] - simulated[measure][best],
                "excess_error": differences[measure].standard_error[chosen, best],
                "may_be_best": simulated[f"{measure}_rank_low"][chosen] == 1,
                "rank_correlation": ranks.corr(simulated_ranks) if both_vary else np.nan,
            }
        )
    return pd.DataFrame(rows)


def plan_labels(table: pd.DataFrame) -> "pd.Series[str]":
    """Return a label such as ``weekly / never / yearly`` for the plan in each row."""
    return table[list(PM_NODES)].agg(" / ".join, axis=1)


def _ranking(model: str, delay: Floats, p_high: Floats, costs: pd.DataFrame) -> pd.DataFrame:
    table = pd.DataFrame([{"model": model, **plan.given} for plan in PLANS])
    table = table.assign(delay=delay, p_high=p_high).join(costs[_COST_COLUMNS])
    return table.assign(**{f"{m}_rank": table[m].rank(method="min").astype(int) for m in MEASURES})


def _state_delays(study: Study, windows: pd.DataFrame) -> Floats:
    """Return the mean share of time lost in each state of `total_delay`, or else the state's middle."""
    edges = np.array([0, *study.limits["total_delay"], 1])
    state, weight = windows["total_delay"].cat.codes.to_numpy(), windows["weight"].to_numpy()
    lost = np.bincount(state, weight * windows[_DELAY].to_numpy(), len(edges) - 1)
    mass = np.bincount(state, weight, len(edges) - 1)
    return np.asarray(np.divide(lost, mass, out=(edges[:-1] + edges[1:]) / 2, where=mass > 0))


def _delay_cost(delay: Floats, simulated: pd.DataFrame) -> Floats:
    """Price a network's delays by a regression on the simulated plans, since it knows no vessels."""
    mean_delay, log_cost = simulated["delay"].mean(), np.log1p(simulated["delay_cost"].to_numpy())
    centred = simulated["delay"].to_numpy() - mean_delay
    slope = max(centred @ log_cost / (centred @ centred), 0.0) if np.ptp(centred) > 1e-9 else 0.0
    return np.asarray(np.expm1(np.minimum(log_cost.mean() + slope * (delay - mean_delay), 100)))


def _stops_by_formula(study: Study) -> pd.DataFrame:
    """Return each plan's yearly hours and costs of stops, by the formula behind the expert's CPTs."""
    stops = np.zeros((len(PLANS), len(_STOP_COLUMNS)))
    for name, fleet in study.fleets.items():
        hourly_costs = [study.costs.pm_per_hour[name], study.costs.repair_per_hour[name]]
        for kind, (row, plan) in itertools.product(fleet.kinds, enumerate(PLANS)):
            repair_times, repair_hours = kind.laws.repair.law.nodes(500), 0.0
            for age, share in study.priors[f"{name}_age"].items():
                life, pm_hours = planned_life(study, name, kind, {**plan.given, f"{name}_age": age})
                year = expected_year(life, pm_hours, repair_times)
                repair_hours += share * year.repair_hours.mean()
            hours = kind.count * np.array([plan.hours(kind.laws.pm_hours), repair_hours])
            stops[row] += [*hours, *(hours * hourly_costs)]
    return pd.DataFrame(stops, columns=_STOP_COLUMNS)
