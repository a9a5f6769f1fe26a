"""The dynamic network has the expert's nodes, finer ones behind them, and those that carry over.

A node with the ending ``_end`` is a count as the shift ends, which is the next shift's count as it
begins. Conditions carry over directly.
"""

from quaysim.terminal import nodes
from quaysim.terminal.nodes import FLEETS, fine_node
from quaysim.terminal.study.schema import Study
from quaysim.terminal.windows import value_column, weather_nodes

TARGET = "total_delay"
#: This is the first state of `worked_share`, and the last of each delay: no vessel was worked.
IDLE = "idle"
WORKED, BACKLOG, ARRIVED = "worked_share", "containers_waiting", "containers_arrived"
CLOSED = "closed_hours"
#: This is the share of their speed that the weather, and any closure, leave the quay cranes.
SPEED = "qc_speed"

#: These conditions last from shift to shift. The study says how long.
LASTING = (*nodes.WEATHER, "busyness", "storage", "strike")
#: These counts are taken as a shift begins.
COUNTED = (*(f"{fleet}_down" for fleet in FLEETS), BACKLOG)

#: These nodes are numbers cut into at most so many states, where the timelines say it matters most.
STATE_COUNTS = {
    "qc_down": 4,
    "ht_down": 2,
    "yc_down": 3,
    "berths_occupied": 4,
    "vessels_waiting": 3,
    WORKED: 4,
    CLOSED: 4,
    fine_node("qc_availability"): 8,
    fine_node("ht_availability"): 4,
    fine_node("yc_availability"): 4,
    fine_node("ht_delay_empty"): 5,
    fine_node("yc_delay"): 5,
    fine_node("ht_delay_loaded"): 5,
    fine_node("qc_delay"): 9,
    fine_node("total_delay"): 7,
}
#: Work is cut at these multiples of the moves of one undisturbed shift, and at one container.
WORK_THRESHOLDS_IN_SHIFTS = {BACKLOG: (0.25, 0.5, 1, 1.75, 3), ARRIVED: (0.5, 1, 2)}


def at_end(node: str) -> str:
    return f"{node}_end"


def column_of(node: str) -> str:
    """Return the column of a table of shifts that has the numbers behind a node."""
    return value_column(node.removesuffix("_fine")) if node.endswith("_fine") else node


def fitted_parents(study: Study, has_closures: bool) -> dict[str, list[str]]:
    """Return the parents of each node whose CPT is fitted. The delays follow the expert's edges."""
    qc_delay, empty, loaded, yc_delay, total_delay = map(fine_node, nodes.DELAYS)
    availability = {fleet: fine_node(f"{fleet}_availability") for fleet in FLEETS}
    complete = study.network.model == "complete"
    crew = {fleet: [f"{fleet}_operators"] if complete else [] for fleet in FLEETS}
    weather = {fleet: weather_nodes(study, fleet) for fleet in FLEETS}
    strike = ["strike"] if complete else []
    closed = [CLOSED] if has_closures else []
    parents: dict[str, list[str]] = {node: [] for node in (*COUNTED, ARRIVED, *closed)}
    if study.timeline.busyness_follows_traffic:
        parents["busyness"] = [WORKED]
    for fleet in FLEETS:
        down = f"{fleet}_down"
        parents[at_end(down)] = [down]
        parents[availability[fleet]] = [down, at_end(down)]
    return parents | {
        "berths_occupied": [BACKLOG],
        "vessels_waiting": [BACKLOG, "berths_occupied"],
        WORKED: [BACKLOG, "berths_occupied", ARRIVED, *closed],
        # With the delay's own parents here, inference in a sparse history would be far slower.
        at_end(BACKLOG): [BACKLOG, ARRIVED, "qc_efficiency", *strike, *closed],
        empty: [availability["ht"], *crew["ht"], *weather["ht"], "busyness", WORKED],
        yc_delay: [availability["yc"], *crew["yc"], *weather["yc"], "storage", WORKED],
        loaded: [yc_delay, "storage", *weather["ht"], WORKED],
        qc_delay: [SPEED, availability["qc"], *crew["qc"], empty, WORKED],
        total_delay: [qc_delay, loaded, empty, WORKED],
    }
