"""The dynamic network is told what the futures are told, and the two forecasts are compared."""

import numpy as np
import pandas as pd

from quaysim.base.arrays import Floats
from quaysim.forecasting.briefing import Briefing
from quaysim.forecasting.dynamic.history import History
from quaysim.forecasting.dynamic.model import DynamicNetwork
from quaysim.forecasting.dynamic.outlook import Outlook, outlook
from quaysim.terminal import nodes
from quaysim.terminal.interventions import OPERATORS
from quaysim.terminal.study.schema import Study

#: A trouble is there unless its node is in the first state. Of an availability, it is in the last.
TROUBLES = {
    "qc_efficiency": "Weather slows the quay cranes by over a tenth",
    "qc_operators": "Quay cranes lack drivers",
    "qc_availability": "Quay crane availability is low",
    "ht_availability": "Vehicle availability is low",
    "yc_availability": "Yard crane availability is low",
}


def outlook_of(
    network: DynamicNetwork, study: Study, briefing: Briefing, history: History | None
) -> Outlook:
    """The network knows only whole shifts, so its first is the one that starts nearest to now."""
    whole = briefing.edges if briefing.first_ahead else briefing.edges[1:]
    chances, state = briefing.weather.by_shift(whole) if briefing.weather else {}, briefing.state
    if state:
        lasting = [node for node, condition in state.conditions.items() if not condition.until]
        if briefing.first_ahead:
            ending = _soon_superseded(briefing, chances)
        else:  # What is known is of the shift before.
            ending = lasting
            for node in set(lasting) - set(OPERATORS):
                rows = chances.setdefault(node, _no_forecast(node, len(whole) - 1))
                if np.isnan(rows[0, 0]):
                    rows[0] = _a_shift_later(study, node, state.given[node])
        kept = {n: c for n, c in state.conditions.items() if n not in lasting or n not in ending}
        state = state.model_copy(update={"conditions": kept})
    edges = whole[1:].insert(0, briefing.now)
    arriving = _arriving(briefing.expected, edges)
    return outlook(
        network, study, edges, state=state, history=history, weather=chances, arriving=arriving
    )


def _soon_superseded(briefing: Briefing, chances: dict[str, Floats]) -> list[str]:
    """Return the variables of which the forecast has a new record by the middle of the first shift."""
    weather, now, middle = briefing.weather, briefing.now, briefing.edges[:2].mean()
    return [
        node
        for node, rows in chances.items()
        if weather
        and not np.isnan(rows[0, 0])
        and ((weather.changes(node) > now) & (weather.changes(node) <= middle)).any()
    ]


def _no_forecast(node: str, shifts: int) -> Floats:
    return np.full((shifts, len(nodes.STATES[node])), np.nan)


def _a_shift_later(study: Study, node: str, state: str) -> Floats:
    """Return the chances of a condition's states in the shift after one in which it is known."""
    names = np.array(nodes.STATES[node])
    if held := study.timeline.given.get(node):
        return np.asarray(names == held, float)
    redrawn = study.timeline.redraw_chance(node, study.run.window_hours)
    prior = np.array(list(study.priors[node].values()))
    return np.asarray((1 - redrawn) * (names == state) + redrawn * prior)


def _arriving(expected: pd.DataFrame | None, edges: pd.DatetimeIndex) -> Floats | None:
    """Return the containers that are due in each shift, or NaN after the last expected call."""
    if expected is None or expected.empty:
        return None
    shift = edges.searchsorted(expected["arrival"].to_numpy(), side="right") - 1
    moves = (expected["containers"] + expected["loads"]).to_numpy()
    due = np.bincount(shift, moves, len(edges))[: len(edges) - 1]
    return np.where(np.arange(len(due)) <= shift.max(), due, np.nan)


def shifts_table(seen: Outlook, briefing: Briefing) -> pd.DataFrame:
    whole = briefing.shift_columns().query("ahead > 0").reset_index(drop=True)
    return whole.join(seen.table().drop(columns="start"))


def troubles_table(seen: Outlook, briefing: Briefing) -> pd.DataFrame:
    """Return the chance of each trouble in each shift."""
    wanted = [node for node in TROUBLES if node in seen.network.states]
    starts = briefing.shift_columns().query("ahead > 0")["start"]
    rows = [
        (ahead, start, node, found[node][-1] if node in nodes.MEASURED else found[node][1:].sum())
        for ahead, (start, found) in enumerate(zip(starts, seen.posteriors(wanted), strict=True), 1)
        for node in wanted
    ]
    return pd.DataFrame(rows, columns=["ahead", "start", "node", "probability"])


def comparison_table(simulated: pd.DataFrame, network: pd.DataFrame, study: Study) -> pd.DataFrame:
    """Set the two models' chances side by side, for the shifts that both forecast."""
    states = list(study.states["total_delay"])
    ours, theirs = (
        table.set_index("ahead").loc[network["ahead"]] for table in (simulated, network)
    )
    distance = (ours[states] - theirs[states]).abs().sum(axis="columns", skipna=False) / 2
    table = ours[["start"]].assign(
        simulation=ours[states[-1]],
        network=theirs[states[-1]],
        difference=theirs[states[-1]] - ours[states[-1]],
        distance=distance,
        margin=ours["margin"],
        disagree=distance - ours["margin"] > study.audit.tolerance,
    )
    return table.reset_index()
