"""Units that are down now come back at known or random times, and that sets the next shifts' CPTs.

The network itself knows only how many units are down. A state also says since or until when. So for
as long as one of its units may be down, a fleet's availability is what the network expects of a
whole fleet, less the time that those units lose.
"""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from quaysim.base.arrays import Floats
from quaysim.bn.network import Table
from quaysim.forecasting.dynamic.model import DynamicNetwork, Scale
from quaysim.forecasting.dynamic.structure import WORKED, at_end
from quaysim.sim.timeline.remaining import pm_hours_left, repair_hours_left
from quaysim.terminal import nodes
from quaysim.terminal.cycle_times import quay_crane_rate
from quaysim.terminal.state import Down, State
from quaysim.terminal.study.schema import Study

_HOUR = pd.Timedelta(hours=1)
#: The time that a unit has left is represented by so many equally likely values.
_POINTS = 400
#: Once the chance that any of the units is still down is under this, the network takes over.
_NEGLIGIBLE = 0.005
#: Weather that stops the work will pass, so vessels are taken to go at least at this share of full speed.
_SLOWEST = 0.3


def repair_tables(
    network: DynamicNetwork, study: Study, state: State, edges: pd.DatetimeIndex
) -> Iterator[tuple[int, Table]]:
    """Yield the CPTs that hold in the shifts between these edges, each after its shift's number."""
    hours = ((edges - pd.Timestamp(state.time)) / _HOUR).to_numpy()
    for fleet in nodes.FLEETS:
        yield from _fleet_tables(network, study, state, fleet, hours)


def _fleet_tables(
    network: DynamicNetwork, study: Study, state: State, fleet: str, hours: Floats
) -> Iterator[tuple[int, Table]]:
    down, availability = f"{fleet}_down", nodes.fine_node(f"{fleet}_availability")
    units = [unit for unit in state.down if unit.fleet == fleet]
    left = _hours_left(units, study, state)
    counts = (left[..., None] > hours).sum(axis=0)
    has_own_berths = fleet == "qc" and not study.timeline.cranes.shared
    berths = _Berths(network, study, state, units) if has_own_berths else None
    scale = network.scales[down]
    others = np.eye(len(scale.means))[0]  # These are the units that go down from now on.
    yield 0, Table(down, (), _shifted(others, scale, counts[:, 0]))
    for number, (start, end) in enumerate(itertools.pairwise(hours)):
        if (counts[:, number] > 0).mean() < _NEGLIGIBLE:
            return
        part = min((end - start) / network.description.shift_hours, 1)
        pairs = others[:, None] * network.in_part_of_shift(down, part).values
        usual = np.tensordot(pairs, network.two_slice.first.tables[availability].values, 2)
        lost = (left.clip(start, end) - start) / (end - start)
        share = lost.sum(axis=0) / study.fleets[fleet].count
        yield number, Table(availability, (), _shifted(usual, network.scales[availability], -share))
        others = pairs.sum(axis=0)
        yield number, Table(at_end(down), (), _shifted(others, scale, counts[:, number + 1]))
        if berths:
            yield number, berths.next_delay_table(usual, lost, end - start)


class _Berths:
    """Where each berth has its own cranes, one that is down delays only a vessel at its berth.

    So the quay's delay is looked up by the availability of the cranes that have work. The vessels in
    port keep their berths busy at the usual pace, and further work takes the first that is free.
    """

    def __init__(
        self, network: DynamicNetwork, study: Study, state: State, units: Sequence[Down]
    ) -> None:
        self.network, berth_of = network, study.qc.berths_of(study.timeline.berths)
        self.cranes = np.bincount(berth_of)[:, None]
        self.unit_berths = [berth_of[_index(unit)] for unit in units]
        moves = np.zeros(len(self.cranes))
        for vessel in state.alongside:
            moves[(vessel.berth or 1) - 1] = vessel.moves_left
        for waiting in state.waiting:
            moves[(moves / self.cranes[:, 0]).argmin()] += waiting.moves_left
        #: Further vessels take the berths in this order, in which they fall free.
        self.order = np.argsort(moves / self.cranes[:, 0], kind="stable")
        speed = _expected_speed(study, state)
        self.crane_hours_left = moves[:, None] / quay_crane_rate(study, study.qc.mean_speed * speed)

    def next_delay_table(self, usual: Floats, lost: Floats, hours: float) -> Table:
        """Return the CPT of quay delay in the next shift, without availability among its parents.

        `usual` is the distribution of availability without the state's units, and `lost` has the
        equally likely shares of the shift for which each of those is down.
        """
        down = np.zeros((len(self.cranes), _POINTS))
        np.add.at(down, self.unit_berths, lost)
        offered = np.maximum((self.cranes - down) * hours, 1e-9)
        busy = (self.crane_hours_left / offered).clip(0, 1)
        self.crane_hours_left = (self.crane_hours_left - offered).clip(0)
        known = (busy * self.cranes).sum(axis=0) / self.cranes.sum()
        free, free_before = (1 - busy) * self.cranes, np.empty_like(busy)
        free_before[self.order] = free[self.order].cumsum(axis=0) - free[self.order]

        availability = nodes.fine_node("qc_availability")
        by_worked, scale = [], self.network.scales[WORKED]
        for state, worked in enumerate(scale.means):
            further = np.where(scale.codes(known) < state, worked - known, 0) * self.cranes.sum()
            engaged = busy + np.clip(further - free_before, 0, free) / self.cranes
            engaged[self.order[0], ~engaged.any(axis=0)] = 1  # An idle shift needs a row too.
            share = (down * engaged).sum(axis=0) / (self.cranes * engaged).sum(axis=0)
            by_worked.append(_shifted(usual, self.network.scales[availability], -share))
        # In a shift that is fully worked, the cranes with work are all the cranes.
        table = self.network.two_slice.first.tables[nodes.fine_node("qc_delay")]
        fully_worked = np.moveaxis(table.values[..., -1, :], table.parents.index(availability), -2)
        parents = tuple(parent for parent in table.parents if parent != availability)
        return Table(table.node, parents, np.array(by_worked) @ fully_worked)


def _expected_speed(study: Study, state: State) -> float:
    """Return the quay cranes' share of their speed, in the weather that is known or else in the mean."""
    speed = 1.0
    for node in nodes.WEATHER:
        factors = getattr(study.qc.weather, node)
        chances = {state.given[node]: 1.0} if node in state.given else study.priors[node]
        speed *= sum(chance * factors[name] for name, chance in chances.items())
    return max(speed, _SLOWEST)


def _index(unit: Down) -> int:
    """Return a unit's place in its fleet, from 0."""
    return int(unit.unit.removeprefix(unit.fleet)) - 1


def _shifted(chances: Floats, scale: Scale, amounts: Floats) -> Floats:
    """Return the distribution of a node's states once one of these equally likely amounts is added."""
    codes = scale.codes(np.array(scale.means)[:, None] + amounts)
    weights = np.broadcast_to(chances[:, None] / len(amounts), codes.shape)
    return np.asarray(np.bincount(codes.ravel(), weights.ravel(), len(chances)), dtype=float)


def _hours_left(units: Sequence[Down], study: Study, state: State) -> Floats:
    """Return equally likely hours until each unit is back, as a Latin hypercube with a row for each."""
    generator = np.random.default_rng(0)
    rows = [generator.permutation(_quantiles(unit, study, state)) for unit in units]
    return np.array(rows).reshape(len(units), _POINTS)


def _quantiles(unit: Down, study: Study, state: State) -> Floats:
    """Return quantiles of the hours that a stop has left, given what is known of it."""
    shares = (np.arange(_POINTS) + 0.5) / _POINTS
    if unit.until:
        return np.full(_POINTS, (unit.until - state.time) / _HOUR)
    elapsed = (state.time - unit.since) / _HOUR if unit.since else None
    if unit.cause == "pm":
        from quaysim.sim.timeline.maintenance import study_plans  # This loads Numba.

        regime = next(plan.regime for plan in study_plans(study) if plan.name == unit.unit)
        return pm_hours_left(regime, elapsed, shares)
    kinds = [kind for kind in study.fleets[unit.fleet].kinds for _ in range(kind.count)]
    law = kinds[_index(unit)].laws.repair.law
    return repair_hours_left(law, elapsed if unit.begun else 0.0, shares)
