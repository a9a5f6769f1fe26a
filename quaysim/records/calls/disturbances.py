"""Assumed disturbances leave marks on stays, and are made milder if the list lacks those marks.

Weather slows successive calls together. A vehicle or a yard crane that breaks down with a load holds
the vessel until it is repaired, and so gives stays a long upper tail. The user's own values stay.
"""

import math
from collections.abc import Iterator

from quaysim.records.calls.stays import Estimate, StayStatistics
from quaysim.records.values import FITTED, StudyValue
from quaysim.terminal import nodes
from quaysim.terminal.study.changes import is_changed
from quaysim.terminal.study.schema import Study

#: A list that the study itself made is this many standard errors short once in a hundred times.
RULED_OUT_Z = 2.33

#: Repairs are cut to no less than this share. A list cannot tell shorter ones from a slow call.
_SHORTEST_REPAIRS = 0.1


def milder_values(
    study: Study, real: StayStatistics, simulated: StayStatistics, recorded: list[str]
) -> Iterator[StudyValue]:
    """Yield new values for what the list rules out. The `recorded` weather has been estimated."""
    if shares := _shares_allowed(real.shared_variance, simulated.shared_variance):
        share, most = map(math.sqrt, shares)
        note = f"{share:.0%} of the assumed loss"
        for node in nodes.WEATHER:
            key = f"qc.weather.{node}"
            if node in recorded or is_changed(study, key):
                continue
            for state, speed in getattr(study.qc.weather, node).items():
                if 0 < speed < 1:
                    milder, low = (1 - kept * (1 - speed) for kept in (share, most))
                    yield StudyValue(f"{key}.{state}", milder, FITTED, low, 1.0, note)
    if shares := _shares_allowed(real.third_moment, simulated.third_moment):
        share, most = (max(share, _SHORTEST_REPAIRS) for share in shares)
        note = f"{share:.0%} of the assumed time"
        for fleet in ("ht", "yc"):
            key = f"{fleet}.repair"
            if is_changed(study, key):
                continue
            repair = study.fleets[fleet].repair
            for name, hours in repair.model_dump(exclude={"distribution"}).items():
                low = _SHORTEST_REPAIRS**2 * hours
                yield StudyValue(f"{key}.{name}", share * hours, FITTED, low, most * hours, note)


def _shares_allowed(real: Estimate, simulated: Estimate) -> tuple[float, float] | None:
    """Return the share of a simulated statistic that the list has, and the most that it may have.

    Return None unless the list has clearly less.
    """
    seen = max(real.value, 0)
    margin = RULED_OUT_Z * math.hypot(real.standard_error, simulated.standard_error)
    if simulated.value - seen <= margin:
        return None
    return seen / simulated.value, (seen + RULED_OUT_Z * real.standard_error) / simulated.value
