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


TIMELINE_COLUMNS = {
    "calls": {
        "call": "number, in order of arrival",
        "arrival": "when the vessel arrived",
        "containers": "to discharge",
        "line": "in your list of calls",
        "recorded_stay_hours": "from arrival to departure in your list",
        "vessel": "as in your list",
        "berth": "number; empty if the vessel was still waiting when the run ended",
        "berthed": "when its discharge began",
        "departed": "when its last container was lifted; empty if the run ended first",
        "wait_hours": "from arrival to berthing",
        "discharge_hours": "from berthing to departure",
        "delay_hours": "wait and discharge, less plain lifting in fair weather; the sum of the next eight",
        "delay_berth_hours": "waiting for a berth",
        "delay_repair_hours": "the berth's average crane was in repair, or waiting for a crew",
        "delay_pm_hours": "it was in preventive maintenance",
        "delay_staffing_hours": "it had no driver",
        "delay_weather_hours": "it was stopped or slowed by weather",
        "delay_vehicles_hours": "it waited for vehicles that were too few, stopped or in congestion",
        "delay_yard_hours": "it waited for vehicles that were held at the yard",
        "delay_finishing_hours": "it had nothing left to lift while another made the last lift",
    },
    "windows": WINDOW_COLUMNS,
    "outages": {
        "fleet": "qc, ht or yc",
        "unit": "name, such as qc1",
        "time": "the unit's up hours since the start of the run",
        "event": "failure, pm, or end of observation",
        "level": "of a PM: minor, medium, major, planned, or year for the yearly reset of the age",
        "down": "when the unit stopped",
        "start": "when the work began, after any wait for a crew",
        "end": "when the work ended; empty if the run ended first",
    },
    "moves": {
        "call": "the vessel's call",
        "quay_crane": "that lifted the container",
        "vehicle": "that carried it",
        "yard_crane": "that stacked it",
        "rehandles": "extra moves in the yard",
        "picked": "when the quay crane began its lift",
        "loaded": "when the container was on the vehicle",
        "at_yard": "when the vehicle reached the yard",
        "stacked": "when it was stacked",
    },
}
