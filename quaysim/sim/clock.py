"""Simulated time is a whole number of microseconds.

Sums of whole numbers are exact, so "at the same moment" means the same in both engines, and the
order of simultaneous events can be a rule and not an accident of rounding.
"""

HOUR = 3_600_000_000
MINUTE = 60_000_000


def ticks(hours: float) -> int:
    return round(hours * HOUR)
