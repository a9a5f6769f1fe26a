"""Bounds on the measures of delay show which verdicts follow from arithmetic alone.

A delay includes the time for which its fleet is stopped, and a quay crane's also what weather
takes from its speed. So a row's conditions may rule out some states. The bounds use the
thresholds, the staffed shares and the weather speeds, and no fleet size, rate or failure law.

They take two things for granted: that a slowed quay crane has work, and that a fleet is large
enough to lose its share of drivers. `settled_by_bounds` looks whether the windows bear that out.
"""

from collections.abc import Mapping

import numpy as np

from quaysim.base.arrays import Floats, Mask
from quaysim.bn.expert import BANDS
from quaysim.calibration.rows import AuditedRows
from quaysim.terminal import nodes
from quaysim.terminal.study.schema import Study
from quaysim.terminal.windows import levels, weather_nodes

_Given = Mapping[str, str]
_ROUNDING = 1e-9


def settled_by_bounds(rows: AuditedRows, shares: Floats, study: Study) -> tuple[Mask, Mask]:
    """Say which rows must fail, and which must hold. `shares` are those of the rows' windows."""
    tolerance, possible = study.audit.tolerance, possible_states(rows, study)
    assumed_outside = (rows.assumed * ~possible).sum(axis=1)
    observed_outside = (shares * ~possible).sum(axis=1)
    must_fail = assumed_outside - observed_outside > tolerance + _ROUNDING
    # The furthest distribution that is possible puts everything on the least likely state.
    must_hold = 1 - np.where(possible, rows.assumed, 1).min(axis=1) < tolerance - _ROUNDING
    borne_out = observed_outside <= tolerance
    return must_fail & borne_out, must_hold & borne_out


def possible_states(rows: AuditedRows, study: Study) -> Mask:
    """Say which of the node's states each row's conditions leave possible."""
    if rows.node not in nodes.DELAYS:
        return np.ones(rows.assumed.shape, bool)
    ranges = [delay_range(rows.node, given, study) for given in rows.given]
    ends, states = nodes.cut(ranges, study.limits[rows.node]), np.arange(rows.assumed.shape[1])
    return (ends[:, :1] <= states) & (states <= ends[:, 1:])


def delay_range(node: str, given: _Given, study: Study) -> tuple[float, float]:
    """Return the least and the greatest value that a delay can have under these conditions."""
    stopped = {fleet: _least_stopped(fleet, given, study) for fleet in nodes.FLEETS}
    match node:
        case "qc_delay":
            return 1 - (1 - stopped["qc"]) * _greatest_speed("qc", given, study), 1
        case "yc_delay":
            return stopped["yc"], 1
        case "ht_delay_empty":
            return stopped["ht"], 1
        case "ht_delay_loaded" if nodes.BOTH_LEGS in study.audit.readings:
            return stopped["ht"], 1
        case "ht_delay_loaded":
            return 0, 1 - stopped["ht"]
    # The other fleets may have capacity to spare, so only a whole fleet's stop bounds the total.
    return float(1 in stopped.values()), 1


def _least_stopped(fleet: str, given: _Given, study: Study) -> float:
    """Return the least share of the fleet's time that is spent out of service or unstaffed."""
    if _greatest_speed(fleet, given, study) == 0:
        return 1
    node, staffed = f"{fleet}_availability", study.operators.staffed
    # A state's availability is below its upper threshold. That of the long run bounds no window.
    down = 1 - np.array([1, *reversed(study.limits[node])])
    if nodes.LONG_RUN in study.audit.readings:
        down[:] = 0
    # A network of the user's own may have a node of the complete model that nothing simulates.
    is_base = study.network.model == "base"
    known = {n: s for n, s in given.items() if not (is_base and n in nodes.COMPLETE_ONLY)}
    least = [0.0]
    if node in known:
        least.append(down[study.states[node].index(known[node])])
    if operators := "low" if known.get("strike") == "yes" else known.get(f"{fleet}_operators"):
        least.append(1 - staffed[operators])
    # Weather that lowers a fleet's effective availability costs an idle unit nothing.
    if (level := known.get(f"{fleet}_effective_availability")) and not weather_nodes(study, fleet):
        by_outages = down[levels(study, node) == nodes.FALLING.index(level)]
        least.append(min([*by_outages, 1 - staffed[level]]))
    return float(max(least))


def _greatest_speed(fleet: str, given: _Given, study: Study) -> float:
    """Return the greatest share of its speed that the weather can leave a fleet."""
    codes = {n: nodes.STATES[n].index(given[n]) for n in nodes.WEATHER if n in given}
    speed = float(study.fleets[fleet].weather.speed(codes))
    if fleet != "qc":
        return speed
    if given.get("qc_operable") == "no":
        return 0
    bins, stated = nodes.STATES["qc_efficiency"], given.get("qc_efficiency", "bin1")
    fastest = next(index for index, name in enumerate(bins) if stated in (name, BANDS[name]))
    return min(speed, 1 - fastest / len(bins))
