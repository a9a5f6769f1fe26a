"""What the report's explorer works from: two networks, the held-out windows and the verdicts.

The scripts that read it are in `templates/explorer`. They know a node by its place in the network.
"""

import base64
import zlib
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from quaysim.bn.expert import BANDS
from quaysim.bn.layout import layered
from quaysim.bn.network import Network
from quaysim.bn.ordering import order_of
from quaysim.bn.terminal_names import is_terminal
from quaysim.calibration.analysis import Calibration
from quaysim.calibration.compare import ENOUGH_WINDOWS, scenarios_for
from quaysim.calibration.observations import Observations
from quaysim.calibration.terms import NETWORKS
from quaysim.results.meanings import NODE_MEANINGS, condition, cut_ranges, decoded

#: These keep the page to a few megabytes, and a click to about a second.
MOST_STATES, MOST_TABLE_ENTRIES, MOST_INFERENCE_ENTRIES = 2_000, 400_000, 60_000_000
MOST_WINDOWS, MOST_CELLS = 50_000, 2_000_000
_MOST_ROWS = 5_000
#: Probabilities keep eight digits. The zeros that replace the rest take no room once compressed.
_KEPT_BITS = np.uint64(2**64 - 2**24)


def explorer_data(result: Calibration, with_windows: bool) -> dict[str, Any] | str:
    """The data as plain values, or the reason why the page can have no explorer."""
    expert = result._networks["expert"]
    place = {node: at for at, node in enumerate(expert.states)}
    if sum(map(len, expert.states.values())) > MOST_STATES:
        return f"the network has over {MOST_STATES:,} states"
    if (first := _network("expert", expert, place)) is None:
        return "the network's tables are too large for a browser"
    fitted = (_network(name, result._networks[name], place) for name in _ranked(result))
    best = next(filter(None, fitted), None)
    layout, alpha = layered(expert.graph), 1 - result.study.audit.confidence
    seen = result._held_out if with_windows else None
    rows, judged = _rows(result), result.audit["node"].value_counts()
    return {
        "nodes": [
            _node(result, node)
            | {"point": layout.nodes[node], "rows": rows.get(node, [])}
            | {"judged": int(judged.get(node, 0))}
            for node in place
        ],
        "edges": list(layout.edges.values()),
        "target": place[result.target["node"]],
        "networks": [first, best] if best else [first],
        "windows": None if seen is None else _windows(seen, result.study.run.seed),
        "level": {"alpha": alpha, "z": float(special.ndtri(alpha / 2))},
        "enough": ENOUGH_WINDOWS,
        "scenarios": [
            {
                "name": scenario.name,
                "given": [(place[n], expert.states[n].index(s)) for n, s in scenario.given.items()],
            }
            for scenario in scenarios_for(result.study, expert)
        ],
        "command": f"quaysim query study.toml --network {best['name'] if best else 'calibrated'}.bif",
    }


def _ranked(result: Calibration) -> list[str]:
    """The fitted networks, from the best on the questions to the worst. Of equals, the simpler leads."""
    tv = result.question_tv
    return sorted(NETWORKS[1:], key=lambda name: round(tv[name]["mean"], 12) if tv else 0)


def _node(result: Calibration, node: str) -> dict[str, Any]:
    expert = result._networks["expert"]
    states, terminal = expert.states[node], is_terminal(expert)
    ranges = cut_ranges(result.study, node) if terminal else {}
    labels = [decoded(node, state) for state in states]
    return {
        "name": node,
        "meaning": f"The {NODE_MEANINGS[node]}." if terminal and node in NODE_MEANINGS else "",
        "states": states,
        "labels": labels,
        "meanings": [
            ranges.get(state, "" if label == state else label)
            for state, label in zip(states, labels, strict=True)
        ],
    }


def _rows(result: Calibration) -> dict[str, list[dict[str, Any]]]:
    """Each audited node's rows of most impact, in the order of its table."""
    audit, found = result.audit, dict[str, list[dict[str, Any]]]()
    each = max(_MOST_ROWS // audit["node"].nunique(), 1)
    shown = audit.groupby("node").head(each).sort_index().astype({"survives": object})
    for row in shown.to_dict("records"):
        found.setdefault(row["node"], []).append(
            {
                "label": condition(row["parents"]),
                "given": [(n, _members(n, state)) for n, state in row["parents"].items()],
                "verdict": row["verdict"],
                "fragile": row["survives"] is False,
                "assumed": list(row["assumed"].values()),
                "observed": row["observed"] and list(row["observed"].values()),
                "windows": row["windows"],
            }
        )
    return found


def _members(node: str, state: str) -> list[str]:
    """The states that a row covers, which are several for a band of efficiency bins."""
    band = [own for own in BANDS if node == "qc_efficiency" and BANDS[own] == state]
    return band or [state]


def _network(name: str, network: Network, shown: dict[str, int]) -> dict[str, Any] | None:
    """The tables, and the order of elimination. None if they are too large."""
    place = {node: at for at, node in enumerate({**shown, **network.states})}
    tables = [network.tables[node] for node in place]
    families = [(*table.parents, table.node) for table in tables]
    if sum(table.values.size for table in tables) > MOST_TABLE_ENTRIES:
        return None
    order = order_of(network, families)
    if order.entries > MOST_INFERENCE_ENTRIES:
        return None
    values = np.concatenate([table.values.ravel() for table in tables], dtype=float)
    return {
        "name": name,
        "sizes": [len(network.states[node]) for node in place],
        "families": [[place[node] for node in family] for family in families],
        "order": [place[node] for node in order.nodes],
        "values": _packed((values.view(np.uint64) & _KEPT_BITS).view(float), "<f8"),
    }


def _windows(seen: Observations, seed: int) -> dict[str, Any] | None:
    """The states alone, without times or values; of too many windows, a random part."""
    seen = seen.take(seen.weight > 0)
    count, most = len(seen), min(MOST_WINDOWS, MOST_CELLS // len(seen.states))
    if not count:
        return None
    seen = seen.take(np.random.default_rng(seed).permutation(count) < most)
    return {
        "count": len(seen),
        "of": count,
        "codes": _packed([seen.index([node]) for node in seen.states], "<i2"),
        "weight": _packed(seen.weight, "<f8"),
        "block": None if seen.block is None else _packed(seen.block, "<i4"),
    }


def _packed(numbers: ArrayLike, kind: str) -> str:
    return base64.b64encode(zlib.compress(np.asarray(numbers, kind).tobytes(), 3)).decode()
