"""Estimates are written to as many digits as their error allows."""

import math


def with_interval(estimate: float, low: float, high: float) -> tuple[str, str]:
    """Return texts such as ``6.4`` and ``5.1 to 7.9``. The second is empty without an interval."""
    half_width = (high - low) / 2
    scale = half_width if half_width > 0 else abs(estimate) / 100
    digits = min(1 - math.floor(math.log10(scale)), 6) if 0 < scale < math.inf else 0
    middle, *ends = (f"{round(n, digits):z,.{max(digits, 0)}f}" for n in (estimate, low, high))
    return middle, "" if math.isnan(half_width) else " to ".join(ends)
