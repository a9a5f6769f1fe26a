"""Uncertain evidence is a likelihood (Pearl 1988), or else the probability afterwards (Jeffrey 1965).

The second is turned into the first by iterative proportional fitting. Of all distributions in which
every such probability holds, that gives the one nearest to the network's (Csiszár 1975).
"""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from quaysim.base.arrays import Floats
from quaysim.base.errors import InputError, listing
from quaysim.bn.elimination import Elimination, Potential
from quaysim.bn.network import Network
from quaysim.terminal.nodes import covered

#: The nodes whose probabilities are stated may have so many combinations of states.
MAX_COMBINATIONS = 100_000
_SWEEPS, _SETTLED, _NEAR_ENOUGH = 20_000, 1e-12, 1e-4


def likelihoods_for(
    network: Network,
    probabilities: Mapping[str, Mapping[str, float]],
    given: Mapping[str, str],
    likelihoods: Sequence[Potential] = (),
) -> list[Potential]:
    """Return the likelihoods that, beside the other evidence, give states these probabilities.

    The states that are not named share what is left, in the proportions that they would have had.
    """
    nodes = list(probabilities)
    if math.prod(len(network.states[node]) for node in nodes) > MAX_COMBINATIONS:
        raise InputError(
            f"probabilities are given for {len(nodes)} nodes, whose states have more than the limit "
            f"of {MAX_COMBINATIONS:,} combinations; give some as states or with --likelihood"
        )
    elimination = Elimination(network, given, kept=nodes, likelihoods=likelihoods)
    if not (nodes and elimination.possible):
        return []
    joint = elimination.joint
    groups = {node: _groups(network.states[node], probabilities[node]) for node in nodes}
    for node, (members, wanted) in groups.items():
        for member, chance in zip(members, wanted, strict=True):
            if chance > 0 and not member @ joint.over([node]) > 0:
                states = listing(np.array(network.states[node])[member > 0].tolist())
                raise InputError(
                    f"{node} cannot be {states} with probability {chance:.4g}, since the network "
                    "and the other evidence rule that out"
                )
    weights, miss = {node: np.ones(len(network.states[node])) for node in nodes}, 0.0
    for _ in range(_SWEEPS):
        miss = 0.0
        for node, (members, wanted) in groups.items():
            found = members @ joint.over([node])
            miss = max(miss, float(np.abs(found - wanted).max()))
            scale = (
                np.divide(wanted, found, out=np.zeros_like(found), where=found > 1e-200) @ members
            )
            joint = Potential(joint.nodes, joint.values * Potential((node,), scale).over(nodes))
            weights[node] *= scale
            weights[node] /= weights[node].max() or 1
        if miss < _SETTLED:
            break
    if miss > _NEAR_ENOUGH:
        raise InputError(
            f"the probabilities given for {listing(nodes)} contradict each other in this network"
        )
    return [Potential((node,), weight) for node, weight in weights.items()]


def _groups(states: Sequence[str], chances: Mapping[str, float]) -> tuple[Floats, Floats]:
    """Return a row for each state or band that is named, and one for the rest, and their probabilities."""
    members = np.array([np.isin(states, covered(states, state)) for state in chances], dtype=float)
    wanted, rest = np.array(list(chances.values())), 1 - members.sum(axis=0)
    if not rest.any():
        return members, wanted / wanted.sum()
    left = round(1 - float(wanted.sum()), 12)
    wanted = np.append(wanted, max(left, 0))
    return np.vstack([members, rest]), wanted / wanted.sum()
