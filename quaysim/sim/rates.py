"""Crane and berth rates follow from the times of lifts, in a real log as in a timeline."""

from typing import NamedTuple

import numpy as np

from quaysim.base.arrays import Ints
from quaysim.sim.clock import HOUR, MINUTE
from quaysim.sim.script import Kind, Moves

#: A longer gap between two of a crane's containers is a delay.
DELAY_MINUTES = 5


class QuayWork(NamedTuple):
    lifted: float
    gross_hours: float
    net_hours: float
    berth_hours: float


class Rate(NamedTuple):
    """A rate is the ratio of two fields of `QuayWork`."""

    top: str
    bottom: str
    unit: str
    over: str


_GROSS = "crane-hours, from a crane's first lift on a vessel to its last"
_BERTH = "berth-hours, from a vessel's first lift to its last"
RATES = {
    "gross_crane_rate": Rate("lifted", "gross_hours", "containers a crane-hour", _GROSS),
    "net_crane_rate": Rate(
        "lifted",
        "net_hours",
        "containers a crane-hour",
        f"crane-hours, less gaps of over {DELAY_MINUTES} minutes",
    ),
    "berth_rate": Rate("lifted", "berth_hours", "containers a berth-hour", _BERTH),
    "crane_intensity": Rate("gross_hours", "berth_hours", "cranes a vessel", _BERTH),
}


def quay_ticks(moves: Moves) -> Ints:
    """Return the tick at which each container passed the quay: onto its vehicle, or aboard."""
    return np.where(moves["kind"] == Kind.LOAD, moves["stacked"], moves["loaded"])


def quay_work(ticks: Ints, cranes: Ints, calls: Ints) -> QuayWork:
    """Sum the work of containers that come in any order. Cranes and calls are numbered from 0."""
    if not len(ticks):
        return QuayWork(0, 0, 0, 0)
    # Logs are nearly in order and cranes are few, which makes these two sorts quick.
    order = np.argsort(ticks, kind="stable")
    order = order[np.argsort(cranes[order].astype(np.min_scalar_type(cranes.max())), kind="stable")]
    ticks, cranes, calls = ticks[order], cranes[order], calls[order] - calls.min()
    gaps = np.diff(ticks)[(cranes[1:] == cranes[:-1]) & (calls[1:] == calls[:-1])]
    first, last = np.full(calls.max() + 1, ticks.max()), np.full(calls.max() + 1, ticks.min())
    np.minimum.at(first, calls, ticks)
    np.maximum.at(last, calls, ticks)
    spans = gaps, gaps[gaps <= DELAY_MINUTES * MINUTE], np.maximum(last - first, 0)
    return QuayWork(len(ticks), *(float(span.sum()) / HOUR for span in spans))
