"""Weather that goes together has edges from wind to rain, and from both to visibility.

They stand for a common cause, the state of the atmosphere, and their direction means nothing.
"""

from collections.abc import Collection

import numpy as np

from quaysim.base.arrays import Floats
from quaysim.bn.inference import joint
from quaysim.bn.network import Network, Table
from quaysim.terminal.nodes import STATES, WEATHER
from quaysim.terminal.study.weather import conditional


def has_plain_weather(network: Network) -> bool:
    """Say whether the network has the terminal's weather nodes, with no parents but each other."""
    return all(
        network.states.get(node) == STATES[node] and {*network.tables[node].parents} <= {*WEATHER}
        for node in WEATHER
    )


def joint_weather(network: Network) -> Floats | None:
    """Return the chance of each combination of weather, or None unless edges join the three alone."""
    if has_plain_weather(network) and any(network.tables[node].parents for node in WEATHER):
        return joint(network, list(WEATHER))
    return None


def drawn_roots(network: Network) -> list[str]:
    """Return the roots, among which weather still counts when it has edges to itself."""
    return list(dict.fromkeys([*network.roots, *(WEATHER if has_plain_weather(network) else ())]))


def with_joint_weather(
    network: Network, shares: Floats | None, without: Collection[str] = ()
) -> Network:
    """Return the network whose weather has these shares. The nodes in `without` get no edges out."""
    if shares is None or not has_plain_weather(network):
        return network
    shares, tables = np.maximum(shares, 1e-300), []
    for index, node in enumerate(WEATHER):
        parents = tuple(parent for parent in WEATHER[:index] if parent not in without)
        tables.append(Table(node, parents, conditional(shares, node, parents)))
    return network.replace(*tables)
