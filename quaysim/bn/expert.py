"""The expert network of Coksayar (2025), as the thesis describes it."""

import tomllib
from collections.abc import Iterator, Mapping
from importlib.resources import files

from quaysim.bn.availability import availability_table
from quaysim.bn.network import Network, States, Table, tabulate
from quaysim.terminal import nodes
from quaysim.terminal.study.schema import Study

_PUBLISHED = tomllib.loads((files("quaysim.bn") / "data/delay_tables.toml").read_text("utf-8"))

#: The band of each efficiency bin. The thesis prints one row of `qc_delay` for a whole band.
BANDS = {state: band for band, bins in _PUBLISHED["efficiency_bands"].items() for state in bins}

#: Parents' states that force a delay high, whatever the other parents are.
FORCING = {"qc_operable": "no", "strike": "yes"}

DELAY_PARENTS = {
    "ht_delay_empty": ("ht_availability", "busyness"),
    "yc_delay": ("yc_availability", "storage"),
    "ht_delay_loaded": ("ht_availability", "yc_delay"),
    "qc_delay": ("qc_operable", "qc_availability", "ht_delay_empty", "qc_efficiency"),
    "total_delay": ("qc_delay", "ht_delay_loaded"),
}


def printed_network(study: Study) -> Network:
    """The base or the complete network, with the study's priors and equipment."""
    states = study.states
    tables = [
        *(prior_table(states, root, study.priors[root]) for root in nodes.ROOTS if root in states),
        *_weather_tables(states),
        *(availability_table(study, fleet) for fleet in nodes.FLEETS),
        *(_crew_tables(states) if study.network.model == "complete" else ()),
        *(_delay_table(states, node) for node in nodes.DELAYS),
    ]
    by_node = {table.node: table for table in tables}
    return Network(states, {node: by_node[node] for node in states})


def prior_table(states: States, node: str, prior: Mapping[str, float]) -> Table:
    return tabulate(states, node, [], lambda _: [prior[state] for state in states[node]])


def _certain(states: States, node: str, state: str) -> list[float]:
    return [float(option == state) for option in states[node]]


def _weather_tables(states: States) -> Iterator[Table]:
    def operable(given: dict[str, str]) -> list[float]:
        return _certain(states, "qc_operable", "no" if given["wind"] == "high" else "yes")

    def efficiency(given: dict[str, str]) -> list[float]:
        speed = nodes.quay_speed({node: states[node].index(given[node]) for node in given})
        return _certain(states, "qc_efficiency", f"bin{nodes.efficiency_bin(speed) + 1}")

    yield tabulate(states, "qc_operable", ["wind"], operable)
    yield tabulate(states, "qc_efficiency", nodes.WEATHER, efficiency)


def _crew_tables(states: States) -> Iterator[Table]:
    def tables(fleet: str) -> Iterator[Table]:
        operators, effective = f"{fleet}_operators", f"{fleet}_effective_availability"
        yield tabulate(
            states,
            operators,
            ["shift", "strike"],
            lambda given: nodes.operator_chances(fleet, given["shift"], given["strike"]),
        )
        yield tabulate(
            states,
            effective,
            [f"{fleet}_availability", operators],
            lambda given: _certain(states, effective, max(given.values(), key=nodes.FALLING.index)),
        )

    for fleet in nodes.FLEETS:
        yield from tables(fleet)


def _delay_table(states: States, node: str) -> Table:
    parents = list(DELAY_PARENTS[node])
    if "strike" in states and node != "total_delay":
        parents = [p.replace("_availability", "_effective_availability") for p in parents]
        parents.append("strike")

    def row(given: dict[str, str]) -> list[float]:
        if given.items() & FORCING.items():
            return _certain(states, node, "high")
        printed = {
            parent.replace("_effective", ""): BANDS[state] if parent == "qc_efficiency" else state
            for parent, state in given.items()
            if parent not in FORCING
        }
        rows = _PUBLISHED["tables"][node]["rows"]
        return list(next(row["p"] for row in rows if printed.items() <= row.items()))

    return tabulate(states, node, parents, row)
