"""A window's conditions are its root states, its operators and its importance weight."""

import zlib
from collections.abc import Mapping

import numpy as np

from quaysim.base.arrays import Floats, Ints
from quaysim.sim import streams
from quaysim.terminal import nodes
from quaysim.terminal.study.schema import Study
from quaysim.terminal.study.weather import conditional

#: Codes give the index of each node's state in each window.
Codes = dict[str, Ints]

#: Oversampling raises a rarer state to about this share. Common states keep nearly equal weights.
RARE = 0.10

# Each of these roots, and each fleet's operators, takes the random number at its position here.
# Seeded results depend on it, so never change this list: any other root gets a stream by its name.
_SLOTS = (
    *("wind", "rain", "visibility", "busyness", "storage", "qc_age", "ht_age", "yc_age"),
    *("shift", "strike", "pm_minor", "pm_medium", "pm_major", "qc", "ht", "yc"),
)
_FIRST_NAMED_STREAM = 2**32  # This is far from the streams that `streams` names.


def draw_conditions(
    study: Study,
    keys: streams.Keys,
    given: Mapping[str, str],
    oversample: bool = False,
    do: Mapping[str, str] | None = None,
) -> tuple[Codes, Floats]:
    """Draw the roots that are not given or set, and the operators. Return the states and the weights.

    Weather that is given tells of the other weather. Weather that is set by `do` does not.
    """
    # Every node has its own number, so that giving or adding one leaves the others unchanged.
    slots = dict(
        zip(_SLOTS, streams.uniforms(keys, streams.CONDITIONS, len(_SLOTS)).T, strict=True)
    )
    numbers = slots | {
        root: streams.uniforms(keys, _FIRST_NAMED_STREAM + zlib.crc32(root.encode()), 1)[:, 0]
        for root in study.roots
        if root in study.factor or root not in slots  # A factor may be named after a fleet.
    }
    fixed, do = {**given, **(do or {})}, do or {}
    codes: Codes = {
        root: np.full(len(keys), list(shares).index(fixed[root]))
        for root, shares in study.roots.items()
        if root in fixed
    }
    weight, windows = np.ones(len(keys)), np.arange(len(keys))
    for root in (root for root in study.roots if root not in fixed):
        seen = {node: states for node, states in codes.items() if node not in do}
        prior = chances = chances_of(study, root, seen)
        if oversample:
            chances = np.where(prior > 0, np.maximum(prior, RARE), 0.0)
            chances /= chances.sum(axis=-1, keepdims=True)
        codes[root] = pick(chances, numbers[root])
        drawn = (windows, codes[root]) if prior.ndim > 1 else codes[root]
        weight *= prior[drawn] / chances[drawn]
    if study.network.model == "complete":
        for fleet in nodes.FLEETS:
            codes[f"{fleet}_operators"] = draw_operators(fleet, codes, slots[fleet])
    return codes, weight


def chances_of(study: Study, root: str, seen: Codes) -> Floats:
    """Return a root's prior, or for weather that goes with what is `seen`, a row for each case."""
    prior = np.array(list(study.roots[root].values()))
    parents = [node for node in nodes.WEATHER if node in seen]
    if root not in nodes.WEATHER or not parents or (joint := study.joint_weather) is None:
        return prior
    rows = conditional(joint, root, parents)[tuple(seen[node] for node in parents)]
    return np.asarray(rows * (prior > 0))


def draw_operators(fleet: str, codes: Codes, numbers: Floats) -> Ints:
    """Return the state of a fleet's operators, given each window's shift and strike."""
    chances = np.array(
        [
            [nodes.operator_chances(fleet, shift, strike) for strike in nodes.STATES["strike"]]
            for shift in nodes.STATES["shift"]
        ]
    )
    return pick(chances[codes["shift"], codes["strike"]], numbers)


def pick(chances: Floats, numbers: Floats) -> Ints:
    """Return the state that each uniform number falls on, from one row of chances or one each."""
    edges = np.cumsum(chances, axis=-1)
    return np.asarray((numbers[:, None] * edges[..., -1:] >= edges[..., :-1]).sum(axis=1))


def by_state(table: Mapping[str, float], codes: Ints) -> Floats:
    """Return each window's entry of a table such as ``ht.congestion``."""
    return np.array(list(table.values()), dtype=float)[codes]


def staffed_units(study: Study, fleet: str, codes: Codes) -> Ints:
    """Return how many units have a driver: the staffed share of the fleet, halves rounded up."""
    count = study.fleets[fleet].count
    if f"{fleet}_operators" not in codes:
        return np.full(len(codes["wind"]), count)
    share = by_state(study.operators.staffed, codes[f"{fleet}_operators"])
    return np.floor(share * count + 0.5).astype(np.int64)
