"""A timeline has random streams beyond those of a window, so that no mechanism shifts another's."""

import math
from collections.abc import Iterator

from quaysim.sim import streams

DEFECTS, FALSE_WARNINGS, FALSE_STOPS, POWER = range(streams.CHOICES + 1, streams.CHOICES + 5)

_LONGEST_HOURS = 1e9  # This is beyond the end of any run.


def exponential_hours(uniforms: Iterator[float], mean_hours: float) -> float:
    return min(-math.log(next(uniforms)) * mean_hours, _LONGEST_HOURS)
