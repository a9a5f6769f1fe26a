"""The network forecasts the next shifts from a state, from a history, or from both."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from quaysim.base.arrays import Floats
from quaysim.base.errors import notify
from quaysim.bn.network import Network, Table
from quaysim.bn.two_slice import Belief, Slice
from quaysim.forecasting.dynamic.history import History
from quaysim.forecasting.dynamic.model import DynamicNetwork, if_worked
from quaysim.forecasting.dynamic.repairs import repair_tables
from quaysim.forecasting.dynamic.structure import ARRIVED, BACKLOG, CLOSED, COUNTED, TARGET, at_end
from quaysim.terminal import nodes
from quaysim.terminal.state import State
from quaysim.terminal.study.schema import Study

#: After so many shifts without a record, a history says nothing of the present.
_LONGEST_GAP = 300


@dataclass(frozen=True, eq=False)
class Outlook:
    """An outlook is a network with all that is known of the next shifts."""

    network: DynamicNetwork
    starts: pd.DatetimeIndex
    #: This is the belief as the first shift begins.
    belief: Belief
    slices: Sequence[Slice]

    def posteriors(self, wanted: Sequence[str]) -> list[dict[str, Floats]]:
        """Return the distribution of some nodes in each shift."""
        two_slice = self.network.two_slice
        beliefs = two_slice.beliefs(self.slices[:-1], self.belief)
        return [
            two_slice.posteriors(belief, known, wanted)
            for belief, known in zip(beliefs, self.slices, strict=True)
        ]

    def table(self) -> pd.DataFrame:
        """Return each shift's `start`, the chance that it is `worked`, and if so, of each total delay."""
        chances = np.array([found[TARGET] for found in self.posteriors([TARGET])])
        by_state = dict(zip(self.network.delay_states, if_worked(chances).T, strict=True))
        return pd.DataFrame({"start": self.starts, "worked": 1 - chances[:, -1], **by_state})

    def unrolled(self) -> Network:
        """Return these shifts as an ordinary network, which without evidence gives this forecast.

        After a history, the first shift's carried nodes each have their right distribution, but the
        file cannot hold how those that were not seen depend on each other.
        """
        start = [Table(node, (), part.over([node])) for part in self.belief for node in part.nodes]
        first = Slice(tables=[*start, *self.slices[0].tables])
        return self.network.two_slice.unrolled([first, *self.slices[1:]])


def outlook(
    network: DynamicNetwork,
    study: Study,
    edges: pd.DatetimeIndex,
    *,
    state: State | None = None,
    history: History | None = None,
    weather: Mapping[str, Floats] | None = None,
    arriving: Floats | None = None,
) -> Outlook:
    """Put together what is known of the next shifts.

    Args:
        network: The fitted network.
        study: The study, which says how long the stops that are under way may last.
        edges: When each shift starts, and when the last ends. With a state, the first is its time.
        state: The terminal now, from `load_state`.
        history: Past shifts. Only those that are over by the first edge count.
        weather: By node, a row for each shift with the chances of its states, or with NaN where the
            forecast says nothing. A row takes the place of what the network would expect.
        arriving: The containers of the calls that are expected in each shift, or NaN if unknown.
    """
    starts = edges[:-1]
    tables: list[dict[str, Table]] = [{} for _ in starts]
    known = [
        *_clock(network, edges),
        *_rest_of_shift(network, min((edges[1] - edges[0]) / network.shift_length, 1)),
        *_expected(network, weather or {}, arriving),
        *(_from_state(network, study, state, edges) if state else ()),
    ]
    for number, table in known:
        tables[number][table.node] = table
    belief = _belief_at(history, starts[0]) if history else network.two_slice.prior
    return Outlook(network, starts, belief, [Slice(tables=list(t.values())) for t in tables])


def _belief_at(history: History, start: pd.Timestamp) -> Belief:
    """Return the belief as the shift that is under way at `start` began, from earlier shifts alone."""
    network = history.network
    slack = min(pd.Timedelta(hours=1), network.shift_length / 4)
    over = int((history.starts + network.shift_length <= start + slack).sum())
    if later := int((history.listed >= over).sum()):
        notify(
            f"{history.source}: {later:,} of its shifts are not over by {start:%Y-%m-%d %H:%M}, "
            "when the forecast begins, and so do not bear on it"
        )
    gap = max((start + slack - history.end) // network.shift_length, 0)
    if gap > _LONGEST_GAP:
        notify(
            f"{history.source}: ends on {history.end:%Y-%m-%d}, {gap:,} shifts before the forecast "
            "begins, and so does not bear on it"
        )
        return network.two_slice.prior
    missing = pd.date_range(history.end, periods=gap + 1, freq=network.shift_length)
    slices = [Slice(tables=[table]) for _, table in _clock(network, missing)] or [Slice()] * gap
    *_, belief = network.two_slice.beliefs(slices, history.belief_before(over))
    return belief


def _clock(network: DynamicNetwork, edges: pd.DatetimeIndex) -> Iterator[tuple[int, Table]]:
    """Yield whether each shift is by day. The first may be under way, so its end tells."""
    if "shift" in network.states:
        for number, name in enumerate(network.day_or_night(edges[1:] - network.shift_length)):
            yield number, network.set_to("shift", name)


def _rest_of_shift(network: DynamicNetwork, share: float) -> Iterator[tuple[int, Table]]:
    """Yield the first shift's CPTs if only a share of it is left, in which less can happen."""
    if share == 1:
        return
    for node in (node for node in COUNTED if node != BACKLOG):
        yield 0, network.in_part_of_shift(node, share)
    arrived = network.two_slice.first.tables[ARRIVED].values
    none = arrived[0] ** share
    yield 0, Table(ARRIVED, (), np.append(none, (1 - none) * arrived[1:] / arrived[1:].sum()))
    # What arrives is all there at the end, but only a share of a shift's moves have been made.
    table, backlog = network.two_slice.first.tables[at_end(BACKLOG)], network.scales[BACKLOG]
    unworked = backlog.codes(np.add.outer(backlog.means, network.scales[ARRIVED].means))
    others = tuple(range(2, len(table.parents)))
    piled_up = np.expand_dims(np.eye(len(backlog.means))[unworked], others)
    yield 0, Table(table.node, table.parents, share * table.values + (1 - share) * piled_up)


def _expected(
    network: DynamicNetwork, weather: Mapping[str, Floats], arriving: Floats | None
) -> Iterator[tuple[int, Table]]:
    for node, rows in weather.items():
        for number in np.flatnonzero(~np.isnan(rows).any(axis=1)).tolist():
            yield number, Table(node, (), rows[number] / rows[number].sum())
    for number, containers in enumerate(() if arriving is None else arriving):
        if not np.isnan(containers):
            yield number, network.set_near(ARRIVED, containers)


def _from_state(
    network: DynamicNetwork, study: Study, state: State, edges: pd.DatetimeIndex
) -> Iterator[tuple[int, Table]]:
    situation = state.situation
    for node, count in situation.items():
        if count > (greatest := network.scales[node].greatest) and node.endswith("_down"):
            notify(
                f"{node} is {count}, but the network's timelines never had more than {greatest:g}, "
                "so it will make too little of that; trust the simulation"
            )
    for node in (BACKLOG, "berths_occupied", "vessels_waiting"):
        yield 0, network.set_near(node, situation[node])
    yield from repair_tables(network, study, state, edges)

    middles = edges[:-1] + (edges[1:] - edges[:-1]) / 2
    for node, condition in state.conditions.items():
        lasts = int((middles < pd.Timestamp(condition.until)).sum()) if condition.until else 1
        if node in network.states:
            for number in range(max(lasts, 1)):
                yield number, network.set_to(node, condition.state)
    if state.given.get("strike") is None and "strike" in network.states:
        crews = [state.given.get(f"{fleet}_operators", "low") for fleet in nodes.FLEETS]
        if any(crew != "low" for crew in crews):
            yield 0, network.set_to("strike", "no")
    yield from _closure(network, state, edges)


def _closure(
    network: DynamicNetwork, state: State, edges: pd.DatetimeIndex
) -> Iterator[tuple[int, Table]]:
    """Yield the hours for which the port is closed, as far as the state tells them."""
    if CLOSED not in network.states:
        if state.closure:
            notify(
                "the port is closed, but the network was fitted to a study without closures and "
                "cannot allow for that; trust the simulation, or set timeline.closures.per_year"
            )
        return
    hours = network.description.shift_hours
    if state.closure is None:
        yield 0, Table(CLOSED, (), network.two_slice.transitions[CLOSED].values[0])
    elif state.closure.until is None:
        yield 0, Table(CLOSED, (), network.two_slice.transitions[CLOSED].values[-1])
    else:
        shares = (
            (pd.Timestamp(state.closure.until) - edges[:-1]) / (edges[1:] - edges[:-1])
        ).to_numpy()
        for number, share in enumerate(shares[: (shares > 0).sum() + 1].clip(0, 1)):
            yield number, network.set_near(CLOSED, share * hours)
