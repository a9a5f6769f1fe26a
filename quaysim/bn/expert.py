"""The expert network is built here as Coksayar (2025) describes it."""

import tomllib
from collections.abc import Iterator, Mapping
from importlib.resources import files

import numpy as np

from quaysim.base.arrays import Floats
from quaysim.base.errors import notify
from quaysim.bn.availability import availability_table
from quaysim.bn.network import Network, States, Table, tabulate
from quaysim.terminal import nodes
from quaysim.terminal.study.schema import Study, default_study
from quaysim.terminal.windows import levels, weather_code, weather_nodes

_PUBLISHED = tomllib.loads((files("quaysim.bn") / "data/delay_tables.toml").read_text("utf-8"))

#: Each efficiency bin has a band, for which the thesis prints one row of `qc_delay`.
BANDS = {state: band for band, bins in _PUBLISHED["efficiency_bands"].items() for state in bins}

#: These states of parents force a delay high, whatever the other parents are.
FORCING = {"qc_operable": "no", "strike": "yes"}

DELAY_PARENTS = {
    "ht_delay_empty": ("ht_availability", "busyness"),
    "yc_delay": ("yc_availability", "storage"),
    "ht_delay_loaded": ("ht_availability", "yc_delay"),
    "qc_delay": ("qc_operable", "qc_availability", "ht_delay_empty", "qc_efficiency"),
    "total_delay": ("qc_delay", "ht_delay_loaded"),
}


def printed_network(study: Study) -> Network:
    """Return the base or the complete network, with the study's priors and equipment.

    The thesis says nothing of a study's factors, so they are roots without edges.
    """
    states = study.states
    if study.network.model == "base" and any(weather_nodes(study, f) for f in nodes.FLEETS):
        notify(
            "the base network has no place for ht.weather or yc.weather; only the simulation follows them"
        )
    tables = [
        *input_tables(study),
        *(availability_table(study, fleet) for fleet in nodes.FLEETS),
        *(_delay_table(study, node) for node in nodes.DELAYS),
    ]
    by_node = {table.node: table for table in tables}
    return Network(states, {node: by_node[node] for node in states})


def input_tables(study: Study) -> Iterator[Table]:
    """Yield the CPTs of all but the measured nodes: the priors and rules that the simulation shares."""
    yield from (prior_table(study.states, root, prior) for root, prior in study.roots.items())
    yield from _weather_tables(study)
    for fleet in nodes.FLEETS if study.network.model == "complete" else ():
        yield from _crew_tables(study, fleet)


def prior_table(states: States, node: str, prior: Mapping[str, float]) -> Table:
    """Return the CPT of a root, from its probabilities by state."""
    return tabulate(states, node, [], lambda _: [prior[state] for state in states[node]])


def _certain(states: States, node: str, state: str) -> list[float]:
    """Return the row of a CPT that gives all probability to one state."""
    return [float(option == state) for option in states[node]]


def _codes(given: Mapping[str, str]) -> dict[str, int]:
    return {node: nodes.STATES[node].index(state) for node, state in given.items()}


def _weather_tables(study: Study) -> Iterator[Table]:
    """Yield the CPTs that say whether quay cranes can work in the weather, and how fast."""
    states, weather = study.states, study.qc.weather
    stopping = [n for n in nodes.WEATHER if n == "wind" or 0 in getattr(weather, n).values()]

    def operable(given: dict[str, str]) -> list[float]:
        return _certain(states, "qc_operable", "yes" if weather.speed(_codes(given)) else "no")

    def efficiency(given: dict[str, str]) -> list[float]:
        number = nodes.efficiency_bin(weather.speed(_codes(given))) + 1
        return _certain(states, "qc_efficiency", f"bin{number}")

    yield tabulate(states, "qc_operable", stopping, operable)
    yield tabulate(states, "qc_efficiency", nodes.WEATHER, efficiency)


def _crew_tables(study: Study, fleet: str) -> Iterator[Table]:
    """Yield the CPTs of a fleet's operators and of its effective availability."""
    states, effective = study.states, f"{fleet}_effective_availability"
    availability, operators = f"{fleet}_availability", f"{fleet}_operators"

    def worst(given: dict[str, str]) -> list[float]:
        codes = {node: states[node].index(state) for node, state in given.items()}
        level = levels(study, availability)[codes[availability]]
        code = max(level, codes[operators], int(weather_code(study, fleet, codes)))
        return _certain(states, effective, nodes.FALLING[code])

    crew = ["shift", "strike"]
    yield tabulate(states, operators, crew, lambda given: nodes.operator_chances(fleet, **given))
    parents = [availability, operators, *weather_nodes(study, fleet)]
    yield tabulate(states, effective, parents, worst)


def _delay_table(study: Study, node: str) -> Table:
    """Return a delay's CPT, with the published rows shared out over the study's states."""
    states, parents = study.states, list(DELAY_PARENTS[node])
    if "strike" in states and node != "total_delay":
        parents = [p.replace("_availability", "_effective_availability") for p in parents]
        parents.append("strike")
    as_printed = {
        parent: _printed_states(study, parent) for parent in parents if parent not in FORCING
    }
    overlap = _overlap(study, node).T
    shared_out = overlap / overlap.sum(axis=1, keepdims=True)

    def row(given: dict[str, str]) -> Floats | list[float]:
        if given.items() & FORCING.items():
            return _certain(states, node, states[node][-1])
        printed = {p.replace("_effective", ""): as_printed[p][given[p]] for p in as_printed}
        rows = _PUBLISHED["tables"][node]["rows"]
        published = next(row["p"] for row in rows if printed.items() <= row.items())
        return np.asarray(published @ shared_out)

    return tabulate(states, node, parents, row)


def _printed_states(study: Study, node: str) -> Mapping[str, str]:
    """Map each of a node's states in the study to the state whose printed rows it takes."""
    if node == "qc_efficiency":
        return BANDS
    states = study.states[node]
    if node in nodes.DELAYS:
        printed = _overlap(study, node).argmax(axis=1)
    else:
        printed = levels(study, node) if node in nodes.MEASURED else np.arange(len(states))
    return {state: nodes.STATES[node][code] for state, code in zip(states, printed, strict=True)}


def _overlap(study: Study, node: str) -> Floats:
    """Return how much of each state of a delay lies in the default low, medium and high.

    Three states always count as the thesis's three, whatever their thresholds.
    """
    if len(study.limits[node]) == 2:
        return np.eye(3)
    edges = np.array([0, *study.limits[node], 1 + 1e-9])[:, None]
    default_edges = np.array([0, *default_study().limits[node], 1 + 1e-9])
    return np.asarray(np.diff(np.clip(default_edges, edges[:-1], edges[1:])))
