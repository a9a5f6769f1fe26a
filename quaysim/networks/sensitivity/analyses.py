"""The thesis's what-if analyses: scenarios of evidence, each against its analysis's baseline."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import networkx as nx
import numpy as np
import pandas as pd

from quaysim.bn.inference import answers, evidence_probability
from quaysim.bn.network import Network
from quaysim.bn.terminal_names import is_terminal
from quaysim.terminal import nodes
from quaysim.terminal.maintenance import Plan

Given = dict[str, str]


class Analysis(NamedTuple):
    baseline: Given
    scenarios: dict[str, Given]


def _each(names: Sequence[str], held: Mapping[str, str] | None = None) -> dict[str, Given]:
    """Each node in each state but its first, which is its best, with the rest free or `held`."""
    return {
        f"{node}={state}": {**(held or {}), node: state}
        for node in names
        for state in nodes.STATES[node][1:]
    }


def _best(names: Sequence[str]) -> Given:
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
        _best(nodes.WEATHER),
        _each(nodes.WEATHER) | {"severe weather": {"wind": "high", "rain": "heavy"}},
    ),
    "availability": Analysis(
        _best(nodes.AVAILABILITIES), _each(nodes.AVAILABILITIES, _best(nodes.AVAILABILITIES))
    ),
    "terminal_state": Analysis(
        _best(_LOAD), _each(_LOAD, _best(_LOAD)) | {"busy and full": dict.fromkeys(_LOAD, "high")}
    ),
    "propagation": Analysis({}, _each(nodes.DELAYS[:-1])),
    "operators": Analysis(
        _best(["shift", "strike"]),
        {"night": {"shift": "night", "strike": "no"}, "strike": {"strike": "yes"}},
    ),
    "maintenance": Analysis(Plan().given, {plan.name: plan.given for plan in _STRATEGIES}),
    "combined": Analysis(_best(_INPUTS), _each(_INPUTS)),
}
_MOST_INNER_NODES = 12


def analyses_for(network: Network, target: str) -> dict[str, Analysis]:
    """The thesis's analyses that the network can express. For another subject: propagation alone."""
    if not is_terminal(network):
        steps = nx.single_source_shortest_path_length(network.graph.reverse(copy=False), target)
        nearest = [node for node in steps if node != target][:_MOST_INNER_NODES]
        each = {
            f"{node}={state}": {node: state} for node in nearest for state in network.states[node]
        }
        return {"propagation": Analysis({}, each)} if each else {}

    def fits(given: Given) -> bool:
        return all(state in network.states.get(node, ()) for node, state in given.items())

    return {
        name: Analysis(
            baseline, {label: given for label, given in scenarios.items() if fits(given)}
        )
        for name, (baseline, scenarios) in THESIS_ANALYSES.items()
        if fits(baseline) and any(map(fits, scenarios.values()))
    }


def run_analysis(network: Network, analysis: Analysis, outcomes: Sequence[str]) -> pd.DataFrame:
    """Each outcome's expected level, its states counting 1, 2, 3, and its change on the baseline.

    Impossible evidence has no level.
    """
    scenarios = {"baseline": analysis.baseline, **analysis.scenarios}
    levels = {
        name: np.array(list(_levels(network, given, outcomes))) for name, given in scenarios.items()
    }
    rows = [
        (name, nodes.describe(given), node, level, 100 * (level / baseline - 1))
        for name, given in scenarios.items()
        for node, level, baseline in zip(outcomes, levels[name], levels["baseline"], strict=True)
    ]
    return pd.DataFrame(rows, columns=["scenario", "given", "node", "level", "change_percent"])


def _levels(network: Network, given: Given, outcomes: Sequence[str]) -> Iterator[float]:
    found = answers(network, given, [node for node in outcomes if node not in given])
    possible = bool(found) or evidence_probability(network, given) > 0
    for node in outcomes:
        states = network.states[node]
        if not possible:
            yield np.nan
        elif node in given:
            yield states.index(given[node]) + 1.0
        else:
            yield float(found[node] @ np.arange(1, len(states) + 1))
