"""The data dictionary gives each column's meaning, its unit, and its role in a model of delay."""

from collections.abc import Iterable
from typing import NamedTuple

from quaysim.terminal import nodes
from quaysim.terminal.study.schema import Study
from quaysim.terminal.windows import value_column

#: A cause is set from outside the terminal's work. What is known in advance follows from causes or
#: from the past, and is settled when the row begins. An outcome is not, so it gives delay away.
CAUSE, KNOWN, OUTCOME = "cause", "known in advance", "outcome"


class Column(NamedTuple):
    meaning: str
    unit: str
    role: str


def _role(node: str) -> str:
    if node in nodes.ROOTS or node.endswith("_operators"):
        return CAUSE
    return KNOWN if node in ("qc_operable", "qc_efficiency") else OUTCOME


DELAY_MEANINGS = {
    "qc_delay": "share of quay-crane time stopped, lost to weather, or waiting for empty vehicles",
    "ht_delay_empty": "share of vehicle time stopped, or added to the empty leg by congestion or weather",
    "ht_delay_loaded": "share of vehicle time held at the yard beyond the plain lift, or slowed by weather",
    "yc_delay": "share of yard-crane time stopped, rehandling or lost to weather",
    "total_delay": "share lost of this study's own undisturbed throughput; across studies, compare moves",
}
_TIME, _HOURS, _BOXES, _SHARE = "date and time", "hours", "containers", "share"

_STATES = {
    node: Column(f"state: {', '.join(states)}", "state", _role(node))
    for node, states in nodes.STATES.items()
}
_REPLICATION = {"replication": Column("number of the independent run", "number", KNOWN)}
_SITUATION = {
    "vessels_waiting": Column("for a berth, as the row begins", "vessels", KNOWN),
    "berths_occupied": Column("as the row begins", "berths", KNOWN),
    "containers_waiting": Column("still to be moved for vessels that came earlier", _BOXES, KNOWN),
    **{
        f"{fleet}_down": Column(f"{name}s in repair or PM as the row begins", "units", KNOWN)
        for fleet, name in nodes.FLEET_NAMES.items()
    },
}

_MEASUREMENTS = {
    "wind_m_per_s": Column("wind behind the state; only from a weather record", "m/s", CAUSE),
    "rain_mm_per_day": Column("the whole day's rain; only from a weather record", "mm", CAUSE),
    "visibility_m": Column("visibility behind the state; only from a weather record", "m", CAUSE),
}

WINDOW_COLUMNS = {
    **_REPLICATION,
    **_STATES,
    **_MEASUREMENTS,
    **{
        value_column(f"{fleet}_availability"): Column(
            f"share of {name} time not in repair or PM", _SHARE, OUTCOME
        )
        for fleet, name in nodes.FLEET_NAMES.items()
    },
    **{value_column(n): Column(meaning, _SHARE, OUTCOME) for n, meaning in DELAY_MEANINGS.items()},
    "weight": Column(
        "importance weight; 1 unless rare conditions were oversampled", "number", KNOWN
    ),
    "moves": Column(
        "containers moved; total_delay follows from it, so it is no predictor", _BOXES, OUTCOME
    ),
    "start": Column("when it began", _TIME, KNOWN),
    "block": Column(
        "rows of one block are correlated, and intervals allow for that", "number", KNOWN
    ),
}

_CALL_DELAYS = {
    "berth": "waiting for a berth while the port was open",
    "repair": "the average crane that it asked for was in repair, or waiting for a crew",
    "pm": "it was in preventive maintenance",
    "staffing": "it had no driver",
    "weather": "it was stopped or slowed by weather",
    "vehicles": "it waited for vehicles that were too few, stopped or slowed",
    "yard": "it waited for vehicles that were held at the yard",
    "finishing": "it had nothing left to lift while another made the last lift",
    "cranes": "it was at another vessel; only with shared cranes",
    "closure": "the port was closed, as the vessel waited or was worked; only with closures",
    "parts": "it waited for a spare part; only with qc.spares",
    "power": "it was stopped or slowed for want of power; only with a power supply",
}

TIMELINE_COLUMNS = {
    "calls": {
        **_REPLICATION,
        "call": Column("number, in order of arrival", "number", KNOWN),
        "arrival": Column("when the vessel arrived", _TIME, CAUSE),
        "containers": Column("to discharge", _BOXES, CAUSE),
        "loads": Column("to load", _BOXES, CAUSE),
        "line": Column("in your list of calls", "number", KNOWN),
        "recorded_stay_hours": Column("from arrival to departure in your list", _HOURS, OUTCOME),
        "vessel": Column("as in your list", "name", KNOWN),
        "cranes_asked": Column("by its size; only with shared cranes", "cranes", KNOWN),
        "slowness": Column("factor on its lifts and pauses; only with a pace_cv", "number", CAUSE),
        **_SITUATION,
        **{n: Column(f"on arrival; {c.meaning}", c.unit, KNOWN) for n, c in _STATES.items()},
        **{n: Column(f"on arrival; {c.meaning}", c.unit, KNOWN) for n, c in _MEASUREMENTS.items()},
        "berth": Column("empty if the vessel was still waiting at the end", "number", OUTCOME),
        "berthed": Column("when it came alongside", _TIME, OUTCOME),
        "departed": Column("when it left the berth; empty if the run ended first", _TIME, OUTCOME),
        "wait_hours": Column("from arrival to berthing", _HOURS, OUTCOME),
        "discharge_hours": Column("from berthing to departure, with any loading", _HOURS, OUTCOME),
        "delay_hours": Column(
            "the whole stay, less its fixed hours, pauses and plain lifts in fair weather; "
            "the sum of the causes that follow",
            _HOURS,
            OUTCOME,
        ),
        **{f"delay_{c}_hours": Column(text, _HOURS, OUTCOME) for c, text in _CALL_DELAYS.items()},
    },
    "shifts": {
        **WINDOW_COLUMNS,
        **_SITUATION,
        "hours": Column("its length; the last may be short", _HOURS, KNOWN),
        "containers_arrived": Column("of the vessels that came during it", _BOXES, CAUSE),
        "worked_share": Column(
            "of quay-crane time, with a vessel to work on; at 0 the delays are empty",
            _SHARE,
            OUTCOME,
        ),
        "moves_possible": Column(
            "what the undisturbed terminal moves in that time", _BOXES, OUTCOME
        ),
        "lost_crane_hours": Column("of that time, less plain lifts and pauses", _HOURS, OUTCOME),
        "vessel_wait_hours": Column("spent by all vessels waiting for a berth", _HOURS, OUTCOME),
        "crew_wait_hours": Column("spent by all units waiting for a repair crew", _HOURS, OUTCOME),
        "closed_hours": Column("for which the port was closed; only with closures", _HOURS, CAUSE),
        "part_wait_hours": Column(
            "spent by all units waiting for a part; only with spares", _HOURS, OUTCOME
        ),
        "no_power_hours": Column("without power; only with a power supply", _HOURS, CAUSE),
        "half_power_hours": Column("on one generator; only with a power supply", _HOURS, CAUSE),
    },
    "windows": WINDOW_COLUMNS,
    "outages": {
        **_REPLICATION,
        "fleet": Column("qc, ht or yc", "name", KNOWN),
        "unit": Column("such as qc1", "name", KNOWN),
        "time": Column("the unit's up hours so far", _HOURS, KNOWN),
        "event": Column("failure, pm, or the start or end of observation", "name", OUTCOME),
        "level": Column(
            "of a PM: minor, medium, major, planned, year for the yearly reset of the age, or "
            "warning or false_warning for a repair that a warning prompted",
            "name",
            CAUSE,
        ),
        "down": Column("when the unit stopped", _TIME, OUTCOME),
        "start": Column("when the work began, after any wait for a part or a crew", _TIME, OUTCOME),
        "end": Column("when the work ended; empty if the run ended first", _TIME, OUTCOME),
        "warned": Column("when its warning came, if any; only with warnings", _TIME, KNOWN),
        "part_ready": Column(
            "when the stopped unit had its part, if it needed one; only with spares", _TIME, OUTCOME
        ),
    },
    "units": {
        **_REPLICATION,
        "fleet": Column("qc, ht or yc", "name", KNOWN),
        "unit": Column("such as qc1", "name", KNOWN),
        "start": Column("when the day began, which is the moment that the row shows", _TIME, KNOWN),
        "down": Column("1 if the unit is in repair or PM", "0 or 1", KNOWN),
        "age_hours": Column("its age by the study's rules of wear, repair and PM", _HOURS, KNOWN),
        "up_hours": Column("in service so far, as the time in outages", _HOURS, KNOWN),
        "operating_hours": Column("of lifting or driving so far", _HOURS, KNOWN),
        "failures": Column("so far", "number", KNOWN),
        "hours_since_repair": Column(
            "since the last repair of a defect ended; empty before the first", _HOURS, KNOWN
        ),
        "hours_since_pm": Column("since the last PM ended; empty before the first", _HOURS, KNOWN),
        "warning": Column("1 if a warning is open, be it true or false", "0 or 1", KNOWN),
        "hours_since_warning": Column("since the oldest open warning came", _HOURS, KNOWN),
        "hours_to_failure": Column(
            "a label; empty if no failure follows in the run", _HOURS, OUTCOME
        ),
        "fails_in_day": Column(
            "a label: 1 if it fails within 24 hours; empty if the run has fewer left",
            "0 or 1",
            OUTCOME,
        ),
        "fails_in_week": Column("a label: the same for 168 hours", "0 or 1", OUTCOME),
    },
    "moves": {
        **_REPLICATION,
        "call": Column("the vessel's call; below 1 if it came before the run", "number", KNOWN),
        "kind": Column("discharge, load or landside", "name", CAUSE),
        "quay_crane": Column("that lifted the container", "name", OUTCOME),
        "vehicle": Column("that carried it", "name", OUTCOME),
        "yard_crane": Column("that stacked or fetched it", "name", OUTCOME),
        "rehandles": Column("extra moves in the yard", "moves", OUTCOME),
        "picked": Column("when its first crane began to lift it", _TIME, OUTCOME),
        "loaded": Column("when it was on the vehicle", _TIME, OUTCOME),
        "at_yard": Column("when the vehicle reached the yard", _TIME, OUTCOME),
        "stacked": Column("when it was set down, in the yard or aboard", _TIME, OUTCOME),
    },
}


def column_of(name: str, study: Study, table: str) -> Column:
    """Look up a column. A node has the study's states, which may be the user's own."""
    if name in study.states and table in ("windows", "shifts"):
        role = CAUSE if name in study.factor else _role(name)
        if name == "busyness" and table == "shifts" and study.timeline.busyness_follows_traffic:
            role = OUTCOME  # Slow work keeps vessels at the quay.
        return Column(f"state: {', '.join(study.states[name])}", "state", role)
    return TIMELINE_COLUMNS[table].get(name, Column("state", "state", ""))  # It is a user's node.


def described(
    columns: Iterable[str], study: Study, table: str = "windows"
) -> dict[str, dict[str, str]]:
    """Return the meanings (as `columns`), `units` and `roles` for the description of a dataset."""
    found = {name: column_of(name, study, table) for name in columns}
    return {
        key: {name: column[index] for name, column in found.items()}
        for index, key in enumerate(("columns", "units", "roles"))
    }
