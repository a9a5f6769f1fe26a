"""Networks are compared with windows that they were not fitted on, by scenario and by proper scores."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd

from quaysim.base.errors import InputError
from quaysim.bn.inference import answers
from quaysim.bn.network import Network
from quaysim.bn.terminal_names import is_terminal
from quaysim.calibration.observations import MISSING, Observations
from quaysim.calibration.tally import tally_table, total_variation, total_variation_bounds
from quaysim.reading.names import find
from quaysim.terminal import interventions, nodes
from quaysim.terminal.study.schema import Scenario, Study

#: A scenario with fewer effective windows is reported, but left out of the means.
ENOUGH_WINDOWS = 100
#: The log score of an outcome that a network calls impossible is that of this probability.
SMALLEST_PROBABILITY = 1e-4
_MOST_SCENARIOS, _MOST_OUTCOMES = 24, 8


def scenarios_for(study: Study, network: Network) -> list[Scenario]:
    """Return the study's scenarios that the network can express.

    Each unusual state of a factor gets a scenario too. A network of another subject that can express
    none gets one for each state of each root.
    """
    scenarios = []
    for scenario in study.scenario:
        names = [study.names.our_node(node) for node in scenario.given]
        absent = [node for node in names if find(node, network.states) is None]
        if absent and all(find(node, [*nodes.STATES, *study.factor]) for node in absent):
            continue
        try:
            given = study.evidence(_in_network_states(scenario.given, network), network.states)
        except InputError as error:
            if not is_terminal(network) and all(find(n, nodes.STATES) for n in scenario.given):
                continue  # Another subject's `rain` has states of its own.
            raise InputError(f"scenario {scenario.name!r}: {error}") from None
        scenarios.append(Scenario(name=scenario.name, given=given))
    for name, factor in study.factor.items() if is_terminal(network) else ():
        if not any(name in scenario.given for scenario in scenarios):
            likeliest = max(factor.prior, key=factor.prior.__getitem__)
            others = [s for s, p in factor.prior.items() if p and s != likeliest]
            scenarios += [scenario_of({name: s}) for s in others if s in network.states[name]]
    if not is_terminal(network) and not any(scenario.given for scenario in scenarios):
        root_states = [{root: state} for root in network.roots for state in network.states[root]]
        scenarios += [scenario_of(given) for given in root_states[:_MOST_SCENARIOS]]
    return scenarios or [scenario_of({})]


def _in_network_states(given: Mapping[str, str], network: Network) -> dict[str, str]:
    """Translate the best or worst state of a measured node into the network's name for it."""
    translated = dict(given)
    for node in nodes.MEASURED if is_terminal(network) else ():
        best, _, worst = nodes.STATES[node]
        if node in network.states and given.get(node) in (best, worst):
            states = network.states[node]
            translated[node] = find(given[node], states) or states[0 if given[node] == best else -1]
    return translated


def scenario_of(given: Mapping[str, str], do: Mapping[str, str] | None = None) -> Scenario:
    """Return a scenario that is named after its evidence, and any intervention that it is under."""
    name = interventions.describe(given, do or {})[:200]
    return Scenario(name=name or "No evidence", given=dict(given))


def outcomes_of(network: Network, observed_nodes: Sequence[str]) -> list[str]:
    """Return the nodes to compare: the delays, or for another subject those with most ancestors."""
    if is_terminal(network):
        return [node for node in nodes.DELAYS if node in network.states and node in observed_nodes]
    ancestors = {node: len(nx.ancestors(network.graph, node)) for node in observed_nodes}
    return sorted(observed_nodes, key=lambda node: -ancestors[node])[:_MOST_OUTCOMES]


def compare_scenarios(
    networks: Mapping[str, Network],
    by_scenario: Iterable[tuple[Scenario, Observations]],
    outcomes: Sequence[str],
    confidence: float,
) -> pd.DataFrame:
    """Return a row for each scenario and each state of each outcome that is not itself evidence.

    Each probability's interval has the given confidence. A network in which the evidence is
    impossible has no answer.
    """
    frames = []
    for scenario, observed in by_scenario:
        asked = [node for node in outcomes if node not in scenario.given]
        posteriors = {name: answers(net, scenario.given, asked) for name, net in networks.items()}
        for node in asked:
            states, tallied = observed.states[node], tally_table(observed, node, ())
            simulated = tallied.p[0] if tallied.windows[0] else np.full(len(states), np.nan)
            low, high = tallied.interval(1 - confidence)
            simultaneous = tallied.interval((1 - confidence) / len(states))
            columns = {
                "scenario": scenario.name,
                "given": nodes.describe(scenario.given),
                "node": node,
                "state": states,
                "n": tallied.n[0].round(1),
                "enough": tallied.n[0].round(1) >= ENOUGH_WINDOWS,
                "simulated": simulated,
                "simulated_low": low[0],
                "simulated_high": high[0],
            }
            for name in networks:
                p = posteriors[name].get(node, simulated * np.nan)
                tv_low, tv_high = total_variation_bounds(*simultaneous, p[None])
                columns |= {name: p, f"tv_{name}": float(total_variation(p, simulated))}
                columns |= {f"tv_{name}_low": tv_low[0], f"tv_{name}_high": tv_high[0]}
            frames.append(pd.DataFrame(columns))
    return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame()


def target_rows(comparison: pd.DataFrame, target: Mapping[str, Any]) -> pd.DataFrame:
    """Return the target's row in each scenario that has enough windows."""
    if comparison.empty:
        return comparison
    is_target = (comparison["node"] == target["node"]) & (comparison["state"] == target["state"])
    return pd.DataFrame(comparison[is_target & comparison["enough"]])


def mean_distances(comparison: pd.DataFrame, names: Sequence[str]) -> dict[str, float | None]:
    """Return each network's mean total variation, over the scenarios and nodes that all answer."""
    if comparison.empty:
        return dict.fromkeys(names)
    cells = comparison[comparison["enough"]].drop_duplicates(["scenario", "node"])
    cells = cells.dropna(subset=[f"tv_{name}" for name in names])
    return {name: float(cells[f"tv_{name}"].mean()) if len(cells) else None for name in names}


def scores(
    networks: Mapping[str, Network], observed: Observations, outcomes: Sequence[str]
) -> pd.DataFrame:
    """Return each network's log and Brier score for each outcome given its parents. Lower is better.

    All networks are scored on the same windows: those that are complete for every one of them.
    """
    records = []
    for node in outcomes:
        needed = {p for network in networks.values() for p in network.tables[node].parents}
        known = np.all([observed.index([n]) != MISSING for n in (node, *needed)], axis=0)
        usable = observed.take(known & (observed.weight > 0))
        if not len(usable):
            continue
        for name, network in networks.items():
            table = network.tables[node]
            forecast = table.rows[usable.index(table.parents)]
            hit = forecast[np.arange(len(usable)), usable.codes[node]]
            losses = {
                "log_score": -np.log(np.maximum(hit, SMALLEST_PROBABILITY)),
                "brier_score": (forecast**2).sum(axis=1) - 2 * hit + 1,
                "impossible": hit == 0,
            }
            means = {key: np.average(loss, weights=usable.weight) for key, loss in losses.items()}
            records.append({"network": name, "node": node, **means})
    columns = ["network", "node", "log_score", "brier_score", "impossible"]
    return pd.DataFrame(records, columns=columns)
