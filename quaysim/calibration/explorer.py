"""The report's explorer works from two networks, the held-out windows and the verdicts.

The scripts that read it are in `templates/explorer`. They know a node by its index in the network.
"""

import base64
import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from quaysim.bn.expert import BANDS
from quaysim.bn.layout import layered
from quaysim.bn.network import Network
from quaysim.bn.ordering import order_of
from quaysim.bn.terminal_names import is_terminal
from quaysim.calibration.advice import best_fitted
from quaysim.calibration.analysis import CalibrationData
from quaysim.calibration.compare import ENOUGH_WINDOWS, scenarios_for
from quaysim.calibration.observations import Observations
from quaysim.calibration.wording import rests_on
from quaysim.results.meanings import NODE_MEANINGS, condition, cut_ranges, decoded

#: These keep the page to a few megabytes, and a click to about a second.
MOST_STATES, MOST_TABLE_ENTRIES, MOST_INFERENCE_ENTRIES = 2_000, 400_000, 60_000_000
MOST_WINDOWS, MOST_CELLS = 50_000, 2_000_000
_MOST_ROWS = 5_000
#: Probabilities keep eight digits. The zeros that replace the rest take no room once compressed.
_KEPT_BITS = np.uint64(2**64 - 2**24)


def explorer_data(data: CalibrationData, with_windows: bool) -> dict[str, Any] | str:
    """Return the data as plain values, or else the reason why the page can have no explorer."""
    expert = data._networks["expert"]
    index_of = {node: index for index, node in enumerate(expert.states)}
    if sum(map(len, expert.states.values())) > MOST_STATES:
        return f"the network has over {MOST_STATES:,} states"
    if (packed_expert := _packed_network("expert", expert, index_of)) is None:
        return "the network's tables are too large for a browser"
    fitted = (_packed_network(name, data._networks[name], index_of) for name in best_fitted(data))
    best = next(filter(None, fitted), None)
    layout, alpha = layered(expert.graph), 1 - data.study.audit.confidence
    observed = data._held_out if with_windows else None
    scenarios = []
    for scenario in scenarios_for(data.study, expert):
        if any(state not in expert.states[node] for node, state in scenario.given.items()):
            continue  # The page can hold a node at one state only, and not at a band of them.
        given = [(index_of[n], expert.states[n].index(s)) for n, s in scenario.given.items()]
        scenarios.append({"name": scenario.name, "given": given})
    rows_per_node = max(_MOST_ROWS // data.audit["node"].nunique(), 1)
    return {
        "nodes": [_node(data, n, rows_per_node) | {"point": layout.nodes[n]} for n in index_of],
        "edges": list(layout.edges.values()),
        "target": index_of[data.target["node"]],
        "networks": [packed_expert, best] if best else [packed_expert],
        "windows": None if observed is None else _packed_windows(observed, data.study.run.seed),
        "level": {"alpha": alpha, "z": float(special.ndtri(alpha / 2))},
        "enough": ENOUGH_WINDOWS,
        "scenarios": scenarios,
        "command": f"quaysim query study.toml --network {best['name'] if best else 'calibrated'}.bif",
    }


def _node(data: CalibrationData, node: str, most_rows: int) -> dict[str, Any]:
    """Describe a node, its states, and its audited rows of most impact in the order of its CPT."""
    expert = data._networks["expert"]
    states, terminal = expert.states[node], is_terminal(expert)
    ranges = cut_ranges(data.study, node) if terminal else {}
    labels = [decoded(node, state) for state in states]
    audit = data.audit[data.audit["node"] == node]
    return {
        "name": node,
        "judged": len(audit),
        "rows": [
            _row(row, data.simulated)
            for row in audit.head(most_rows).sort_index().to_dict("records")
        ],
        "meaning": f"The {NODE_MEANINGS[node]}." if terminal and node in NODE_MEANINGS else "",
        "states": states,
        "labels": labels,
        "meanings": [
            ranges.get(state, "" if label == state else label)
            for state, label in zip(states, labels, strict=True)
        ],
    }


def _row(row: Mapping[Any, Any], simulated: bool) -> dict[str, Any]:
    """Describe one row of the audit."""
    return {
        "label": condition(row["parents"]),
        "given": [(node, _members(node, state)) for node, state in row["parents"].items()],
        "verdict": row["verdict"],
        "grounds": rests_on(row, simulated),
        "assumed": list(row["assumed"].values()),
        "observed": row["observed"] and list(row["observed"].values()),
        "windows": row["windows"],
    }


def _members(node: str, state: str) -> list[str]:
    """Return the states that a row covers, which are several for a band of efficiency bins."""
    band = [name for name in BANDS if node == "qc_efficiency" and BANDS[name] == state]
    return band or [state]


def _packed_network(name: str, network: Network, shown: dict[str, int]) -> dict[str, Any] | None:
    """Return the CPTs and the order of elimination, or None if they are too large."""
    index_of = {node: index for index, node in enumerate({**shown, **network.states})}
    tables = [network.tables[node] for node in index_of]
    families = [(*table.parents, table.node) for table in tables]
    if sum(table.values.size for table in tables) > MOST_TABLE_ENTRIES:
        return None
    order = order_of(network, families)
    if order.entries > MOST_INFERENCE_ENTRIES:
        return None
    values = np.concatenate([table.values.ravel() for table in tables], dtype=float)
    return {
        "name": name,
        "sizes": [len(network.states[node]) for node in index_of],
        "families": [[index_of[node] for node in family] for family in families],
        "order": [index_of[node] for node in order.nodes],
        "values": _packed((values.view(np.uint64) & _KEPT_BITS).view(float), "<f8"),
    }


def _packed_windows(observed: Observations, seed: int) -> dict[str, Any] | None:
    """Return the windows' states, without times or values. Of too many, a random part is kept."""
    observed = observed.take(observed.weight > 0)
    count, limit = len(observed), min(MOST_WINDOWS, MOST_CELLS // len(observed.states))
    if not count:
        return None
    observed = observed.take(np.random.default_rng(seed).permutation(count) < limit)
    return {
        "count": len(observed),
        "of": count,
        "codes": _packed([observed.index([node]) for node in observed.states], "<i2"),
        "weight": _packed(observed.weight, "<f8"),
        "block": None if observed.block is None else _packed(observed.block, "<i4"),
    }


def _packed(numbers: ArrayLike, dtype: str) -> str:
    """Return the numbers as compressed bytes in Base64."""
    return base64.b64encode(zlib.compress(np.asarray(numbers, dtype).tobytes(), 3)).decode()
