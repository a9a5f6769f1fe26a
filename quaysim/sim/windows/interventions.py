"""An intervention runs the terminal with a fleet's staffing or its stops set from outside.

A fleet whose availability is set gets the repairs and PM stops of a donor: another window, with its
own ages, PM plan and time of year, in which that fleet had the wanted availability. So the stops say
nothing about the window that receives them, and the other fleets fail as they would have.
"""

import itertools
from collections.abc import Mapping

import numpy as np

from quaysim.base.arrays import Floats
from quaysim.base.errors import InputError
from quaysim.sim import streams
from quaysim.sim.clock import ticks
from quaysim.sim.conditions import Codes, draw_conditions
from quaysim.sim.windows.outages import Stops, draw_outages
from quaysim.sim.windows.variants import Variant
from quaysim.terminal import nodes
from quaysim.terminal.study.schema import Study
from quaysim.terminal.windows import state_codes

_FIRST_DONOR_STREAM = 2**40  # This is far from the streams of the conditions.
#: A window tries twice as many donors in each round as in the last, up to this many.
_MOST_DONORS_A_ROUND = 64
#: After a fair trial, a state that fewer than one donor in so many has is refused.
_FAIR_TRIAL, _RAREST = 20_000, 1000


def set_codes(study: Study, do: Mapping[str, str], count: int) -> Codes:
    """Return the states of the nodes that are set, for so many windows."""
    return {node: np.full(count, study.states[node].index(state)) for node, state in do.items()}


def fleet_outages(
    study: Study, variant: Variant, fleet: int, keys: streams.Keys, codes: Codes
) -> Stops:
    """Return a fleet's outages, which are those of donors if the `codes` set its availability."""
    if (state := codes.get(nodes.AVAILABILITIES[fleet])) is None:
        return _own_outages(study, variant, fleet, keys, codes)
    donors = _donors(study, variant, fleet, keys, int(state[0]))
    return _own_outages(study, variant, fleet, donors, draw_conditions(study, donors, {})[0])


def availability_under(study: Study, outages: Stops, units: int, windows: int) -> Floats:
    """Return the share of each window for which its outages leave a fleet's units available."""
    opens, length = ticks(study.run.warmup_hours), ticks(study.run.window_hours)
    spans = np.diff(outages[:, 3:].clip(opens, opens + length))[:, 0]
    return np.asarray(1 - np.bincount(outages[:, 0], spans, windows) / (units * length))


def _own_outages(
    study: Study, variant: Variant, fleet: int, keys: streams.Keys, codes: Codes
) -> Stops:
    ages = codes[f"{nodes.FLEETS[fleet]}_age"]
    hours = study.run.warmup_hours, study.run.window_hours
    kinds = [wear for wear in variant.wear if wear.fleet == fleet]
    return np.concatenate([draw_outages(wear, keys, ages, codes, *hours) for wear in kinds])


def _donors(
    study: Study, variant: Variant, fleet: int, keys: streams.Keys, state: int
) -> streams.Keys:
    """Return the key of each window's first donor in which the fleet's availability has this state."""
    node, units = nodes.AVAILABILITIES[fleet], variant.plant.counts[fleet]
    donors, waiting, tried = np.zeros_like(keys), np.arange(len(keys)), 0
    for round_number in itertools.count():
        count = min(2**round_number, _MOST_DONORS_A_ROUND)
        stream = _FIRST_DONOR_STREAM + len(nodes.FLEETS) * round_number + fleet
        candidates = (streams.uniforms(keys[waiting], stream, count) * 2.0**63).astype(np.uint64)
        flat = candidates.ravel()
        outages = _own_outages(study, variant, fleet, flat, draw_conditions(study, flat, {})[0])
        states = state_codes(study, node, availability_under(study, outages, units, len(flat)))
        suits = states.reshape(candidates.shape) == state
        donors[waiting] = candidates[np.arange(len(waiting)), suits.argmax(axis=1)]
        waiting, tried = waiting[~suits.any(axis=1)], tried + len(flat)
        if not len(waiting):
            break
        if tried >= max(_FAIR_TRIAL, _RAREST * (len(keys) - len(waiting))):
            raise InputError(
                f"--do {node}={study.states[node][state]}: the fleet has that availability in "
                f"fewer than 1 in {_RAREST:,} windows, so there are no stops to give it; change "
                f"{study.limits_key(node)}, or the fleet's lives and repairs"
            )
    return donors
