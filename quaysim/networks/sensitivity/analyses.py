"""Each of the thesis's what-if analyses sets scenarios of evidence against a baseline."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import networkx as nx
import numpy as np
import pandas as pd

from quaysim.bn.inference import answers, evidence_probability
from quaysim.bn.network import Network
from quaysim.bn.terminal_names import is_terminal
from quaysim.terminal import nodes
from quaysim.terminal.maintenance import Plan

Evidence = dict[str, str]


class Analysis(NamedTuple):
    baseline: Evidence
    scenarios: dict[str, Evidence]


def _one_worse(names: Sequence[str], held: Mapping[str, str] | None = None) -> dict[str, Evidence]:
    """Return a scenario for each state of each node but its best, with the rest free or `held`."""
    return {
        f"{node}={state}": {**(held or {}), node: state}
        for node in names
        for state in nodes.STATES[node][1:]
    }


def _all_best(names: Sequence[str]) -> Evidence:
    """Return the evidence that each of these nodes is in its best state, which is its first."""
    return {node: nodes.STATES[node][0] for node in names}


_LOAD = ("busyness", "storage")
_INPUTS = (*nodes.WEATHER, *_LOAD, *nodes.AVAILABILITIES)
_STRATEGIES = (
    Plan("weekly"),
    Plan("monthly"),
    Plan(major="yearly"),
    Plan("weekly", "monthly", "yearly"),
)

THESIS_ANALYSES = {
    "weather": Analysis(
        _all_best(nodes.WEATHER),
        _one_worse(nodes.WEATHER) | {"severe weather": {"wind": "high", "rain": "heavy"}},
    ),
    "availability": Analysis(
        _all_best(nodes.AVAILABILITIES),
        _one_worse(nodes.AVAILABILITIES, _all_best(nodes.AVAILABILITIES)),
    ),
    "terminal_state": Analysis(
        _all_best(_LOAD),
        _one_worse(_LOAD, _all_best(_LOAD)) | {"busy and full": dict.fromkeys(_LOAD, "high")},
    ),
    "propagation": Analysis({}, _one_worse(nodes.DELAYS[:-1])),
    "operators": Analysis(
        _all_best(["shift", "strike"]),
        {"night": {"shift": "night", "strike": "no"}, "strike": {"strike": "yes"}},
    ),
    "maintenance": Analysis(Plan().given, {plan.name: plan.given for plan in _STRATEGIES}),
    "combined": Analysis(_all_best(_INPUTS), _one_worse(_INPUTS)),
}
_MOST_ANCESTORS = 12


def analyses_for(network: Network, target: str) -> dict[str, Analysis]:
    """Return the thesis's analyses that the network can express.

    A network of another subject gets only the propagation from the target's nearest ancestors.
    """
    if not is_terminal(network):
        steps = nx.single_source_shortest_path_length(network.graph.reverse(copy=False), target)
        nearest = [node for node in steps if node != target][:_MOST_ANCESTORS]
        scenarios = {f"{n}={state}": {n: state} for n in nearest for state in network.states[n]}
        return {"propagation": Analysis({}, scenarios)} if scenarios else {}

    def fits(given: Evidence) -> bool:
        return all(state in network.states.get(node, ()) for node, state in given.items())

    analyses = {}
    for name, analysis in THESIS_ANALYSES.items():
        scenarios = {label: given for label, given in analysis.scenarios.items() if fits(given)}
        if scenarios and fits(analysis.baseline):
            analyses[name] = Analysis(analysis.baseline, scenarios)
    return analyses


def run_analysis(network: Network, analysis: Analysis, outcomes: Sequence[str]) -> pd.DataFrame:
    """Return each outcome's expected level in each scenario, and its change on the baseline.

    States count as 1, 2, 3 and so on. Impossible evidence has no level.
    """
    scenarios = {"baseline": analysis.baseline, **analysis.scenarios}
    levels = {name: _levels(network, given, outcomes) for name, given in scenarios.items()}
    rows = [
        (name, nodes.describe(given), node, level, 100 * (level / baseline - 1))
        for name, given in scenarios.items()
        for node, level, baseline in zip(outcomes, levels[name], levels["baseline"], strict=True)
    ]
    return pd.DataFrame(rows, columns=["scenario", "given", "node", "level", "change_percent"])


def _levels(network: Network, given: Evidence, outcomes: Sequence[str]) -> list[float]:
    """Return each outcome's expected level given the evidence, or NaN if that is impossible."""
    posteriors = answers(network, given, [node for node in outcomes if node not in given])
    if not posteriors and evidence_probability(network, given) == 0:
        return [np.nan] * len(outcomes)
    levels = {node: float(p @ np.arange(1, len(p) + 1)) for node, p in posteriors.items()}
    levels |= {node: network.states[node].index(state) + 1.0 for node, state in given.items()}
    return [levels[node] for node in outcomes]
