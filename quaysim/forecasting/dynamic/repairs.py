"""Units that are down now come back at known or random times, and that sets the next shifts' CPTs.

The network itself knows only how many units are down. A state also says since or until when. So for
as long as one of its units may be down, a fleet's availability is what the network expects of a
whole fleet, less the time that those units lose.
"""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from quaysim.base.arrays import Floats
from quaysim.bn.network import Table
from quaysim.forecasting.dynamic.model import DynamicNetwork, Scale
from quaysim.forecasting.dynamic.structure import at_end
from quaysim.sim.timeline.remaining import pm_hours_left, repair_hours_left
from quaysim.terminal import nodes
from quaysim.terminal.state import Down, State
from quaysim.terminal.study.schema import Study

_HOUR = pd.Timedelta(hours=1)
#: The time that a unit has left is represented by so many equally likely values.
_POINTS = 400
#: Once the chance that any of the units is still down is under this, the network takes over.
_NEGLIGIBLE = 0.005


def repair_tables(
    network: DynamicNetwork, study: Study, state: State, edges: pd.DatetimeIndex
) -> Iterator[tuple[int, Table]]:
    """Yield the CPTs that hold in the shifts between these edges, each after its shift's number."""
    hours = ((edges - pd.Timestamp(state.time)) / _HOUR).to_numpy()
    for fleet in nodes.FLEETS:
        down = f"{fleet}_down"
        availability = nodes.fine_node(f"{fleet}_availability")
        left = _hours_left([unit for unit in state.down if unit.fleet == fleet], study, state)
        counts = (left[..., None] > hours).sum(axis=0)
        tables, scale = network.two_slice.first.tables, network.scales[down]
        others = np.eye(len(scale.means))[0]  # These are the units that go down from now on.
        yield 0, Table(down, (), _shifted(others, scale, counts[:, 0]))
        for number in range(len(hours) - 1):
            if (counts[:, number] > 0).mean() < _NEGLIGIBLE:
                break
            start, end = hours[number : number + 2]
            part = min((end - start) / network.description.shift_hours, 1)
            pairs = others[:, None] * network.in_part_of_shift(down, part).values
            whole = np.tensordot(pairs, tables[availability].values, 2)
            lost = (left.clip(start, end) - start).sum(axis=0) / (end - start)
            share = lost / study.fleets[fleet].count
            yield (
                number,
                Table(availability, (), _shifted(whole, network.scales[availability], -share)),
            )
            others = pairs.sum(axis=0)
            yield number, Table(at_end(down), (), _shifted(others, scale, counts[:, number + 1]))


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
    law = kinds[int(unit.unit.removeprefix(unit.fleet)) - 1].laws.repair.law
    return repair_hours_left(law, elapsed if unit.begun else 0.0, shares)
