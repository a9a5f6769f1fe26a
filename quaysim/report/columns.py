"""The data dictionary: what each column of a dataset means."""

from collections.abc import Iterable

from quaysim.terminal import nodes
from quaysim.terminal.windows import value_column

DELAY_MEANINGS = {
    "qc_delay": "share of quay-crane time stopped, lost to weather, or waiting for empty vehicles",
    "ht_delay_empty": "share of vehicle time stopped, or added to the empty leg by congestion",
    "ht_delay_loaded": "share of vehicle time held at the yard beyond the plain lift",
    "yc_delay": "share of yard-crane time stopped or rehandling",
    "total_delay": "share of the undisturbed terminal's throughput that was lost",
}

WINDOW_COLUMNS = {
    **{node: f"state: {', '.join(states)}" for node, states in nodes.STATES.items()},
    **{
        value_column(f"{fleet}_availability"): f"share of {name} time not in repair or PM"
        for fleet, name in nodes.FLEET_NAMES.items()
    },
    **{value_column(node): meaning for node, meaning in DELAY_MEANINGS.items()},
    "weight": "importance weight; 1 unless rare conditions were oversampled",
    "moves": "containers stacked",
    "start": "when the window opened",
    "block": "windows of one block are correlated, and intervals allow for that",
}


def window_dictionary(columns: Iterable[str]) -> dict[str, str]:
    return {column: WINDOW_COLUMNS.get(column, "state") for column in columns}
