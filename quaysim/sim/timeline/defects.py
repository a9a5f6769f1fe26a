"""Each failure has a defect behind it, which may need a spare part and may give a warning."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import simpy

from quaysim.sim import streams
from quaysim.sim.timeline.draws import DEFECTS, exponential_hours
from quaysim.terminal.study.fleets import Fleet


@dataclass(slots=True, eq=False)
class Defect:
    """A defect will make its unit fail, unless it is not `real`, but only what a false warning reports."""

    repair_hours: Iterator[float]
    needs_part: bool = False
    lead_hours: float | None = None  # Its warning comes so many hours of ageing before the failure.
    real: bool = True
    warned: float = math.nan  # Its warning came at this tick.
    part: simpy.Event | None = None  # Once its part has been asked for, this is when it comes.


def defects_of(
    fleet: Fleet, key: np.uint64, stream: int, repair_hours: Iterator[float]
) -> Iterator[Defect]:
    """Yield a unit's defects. Each has its own numbers, so a better detector only warns of more."""
    spares, warning = fleet.spares, fleet.warning
    while not (spares.share or warning.share):
        yield Defect(repair_hours)
    uniforms = streams.stream(key, DEFECTS, stream)
    while True:
        needs_part, is_seen = next(uniforms) < spares.share, next(uniforms) < warning.share
        lead_hours = exponential_hours(uniforms, warning.lead_hours)
        yield Defect(repair_hours, needs_part, lead_hours if is_seen else None)
