"""A network gives expected delay and availability as shares of time.

A refined network has a fine node behind each delay and availability. Each fine state is named by
the mean share of time that it stands for, so the numbers survive every file format.
"""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from quaysim.base.arrays import Floats
from quaysim.bn.inference import joint
from quaysim.bn.network import Network
from quaysim.terminal.nodes import ADDED_NODES, fine_node

_STATE = re.compile(r"at_([0-9]{1,6})_([0-9]{1,17})")


def named_amounts(amounts: Floats) -> tuple[str, ...]:
    """Return state names such as ``at_0_1250``, with enough digits to tell the amounts apart."""
    digits = next(d for d in range(4, 18) if len({f"{a:.{d}f}" for a in amounts}) == len(amounts))
    return tuple(f"at_{amount:.{digits}f}".replace(".", "_") for amount in amounts)


def fine_amounts(network: Network, node: str) -> Floats | None:
    """Return the amount of each state of the fine node behind `node`, or None if it has none."""
    matches = [_STATE.fullmatch(state) for state in network.states.get(fine_node(node), ())]
    amounts = [float(f"{match[1]}.{match[2]}") for match in matches if match]
    return np.array(amounts) if matches and all(matches) else None


def is_refined(network: Network) -> bool:
    """Say whether the network has the capacities or the fine states of a refined network."""
    return any(_STATE.fullmatch(network.states[n][0]) for n in ADDED_NODES & network.states.keys())


def expected_delay(
    network: Network,
    state_delays: Floats,
    given: Mapping[str, str] | None = None,
    by: Sequence[str] = (),
    node: str = "total_delay",
) -> Floats:
    """Return the expected share of time lost, with an axis for each node in `by`.

    A refined network answers from its fine states. For any other, `state_delays` says what each
    state of the node stands for. The evidence must be on other nodes than those in `by`. An impossible
    combination of states gets NaN.
    """
    given, amounts = given or {}, fine_amounts(network, node)
    source, amounts = (node, state_delays) if amounts is None else (fine_node(node), amounts)
    if source in given:
        observed = np.array(network.states[source]) == given[source]
        probabilities = joint(network, by, given)[..., None] * observed
    else:
        probabilities = joint(network, [*by, source], given)
    total = probabilities.sum(axis=-1)
    return np.asarray(probabilities @ amounts / np.where(total > 0, total, np.nan))
