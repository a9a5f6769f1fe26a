"""The berths and the fleets are sized for the vessels that a list shows alongside together."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from quaysim.base.arrays import Floats
from quaysim.records.calls.berthings import alongside, hours_of
from quaysim.records.values import ASSUMED, FITTED, MEASURED, StudyValue
from quaysim.terminal.cycle_times import lifting_rate, vehicles_per_crane, yard_crane_rate
from quaysim.terminal.study.changes import is_changed
from quaysim.terminal.study.fleets import MAX_UNITS
from quaysim.terminal.study.schema import Study

KEPT_NOTE = "as in your study"
TOO_FEW_NOTE = f"{KEPT_NOTE}; the fit would take"

_OVERLAP_HOURS = 1.0  # Stays that overlap by less may have followed each other at one berth.
_BERTHINGS_WITH_ROOM = 0.98
_RAREST_BERTH_SHARE = 0.005  # A rarer name is taken as a misprint.
#: The quay cranes meet all that vessels ask for in these shares of the time: low, chosen and high.
_DEMAND_MET = (0.75, 0.95, 1.0)
_CRANES_IN_SERVICE = 0.9
_YARD_UTILISATION = 0.7


def named_berths(calls: pd.DataFrame) -> int:
    """Return how many berths the list names, or 0 if it has no such column."""
    if "berth" not in calls:
        return 0
    shares = calls["berth"][calls["berth"] != ""].str.casefold().value_counts(normalize=True)
    return int((shares >= _RAREST_BERTH_SHARE).sum())


def berths_value(study: Study, calls: pd.DataFrame, stay_hours: Floats) -> StudyValue:
    """Return the study's berths or those that the list names, or more if more lay alongside."""
    starts = hours_of(calls["berthed"])
    ends = starts + np.maximum(stay_hours - _OVERLAP_HOURS, stay_hours / 2)
    counts = alongside(starts, ends, starts)
    most, usual = int(counts.max()), int(np.quantile(counts, _BERTHINGS_WITH_ROOM, method="lower"))
    named, source = named_berths(calls), MEASURED
    if is_changed(study, "timeline.berths"):
        stated, note = study.timeline.berths, f"your study has {study.timeline.berths}"
        source = ASSUMED if stated > usual else MEASURED
    elif 0 < named <= 2 * most:  # Far more names than vessels are positions along the quay.
        stated, note = named, f"the list names {named}"
    else:
        stated, note = 1, "neither the list nor the study names any"
    if usual > stated:
        note += f", and {np.mean(counts > stated):.0%} of berthings made more vessels alongside"
    berths, high = (min(max(stated, count), MAX_UNITS) for count in (usual, most))
    low = berths if usual <= stated else max(stated, usual - 1)
    return StudyValue("timeline.berths", berths, source, low, high, note)


def fleet_values(
    study: Study, calls: pd.DataFrame, stay_hours: Floats, cranes: Floats
) -> Iterator[StudyValue]:
    """Yield each fleet's count: the user's, or one that seldom holds up the `cranes` of each call."""
    starts = hours_of(calls["berthed"])
    demand = alongside(starts, starts + stay_hours, starts + stay_hours / 2, cranes)
    quay_cranes = np.ceil(np.quantile(demand, _DEMAND_MET) / _CRANES_IN_SERVICE)
    yield _count(study, "qc", quay_cranes, "enough that a vessel seldom waits for a crane")
    if is_changed(study, "qc.count"):
        quay_cranes = np.minimum(quay_cranes, study.qc.count)
    vehicles = quay_cranes * (vehicles_per_crane(study) + 1)
    yield _count(study, "ht", vehicles, "enough to keep the quay cranes busy")
    rehandles = sum(study.yc.rehandles[s] * share for s, share in study.priors["storage"].items())
    yard_jobs = quay_cranes * lifting_rate(study) + study.yc.landside_per_hour
    yard_rate = _YARD_UTILISATION * yard_crane_rate(study, study.yc.mean_speed, rehandles)
    yield _count(study, "yc", yard_jobs / yard_rate, "enough to keep the quay cranes busy")


def kept(study: Study, key: str, value: float, note: str = KEPT_NOTE) -> StudyValue:
    """Return a value that stays as it is, with the range that the study already gives it."""
    ends = [end for end in study.experiment.ranges.get(key, ()) if not isinstance(end, str)]
    low, high = ends or (math.nan, math.nan)
    return StudyValue(key, value, ASSUMED, low, high, note)


def _count(study: Study, fleet: str, sizes: Floats, note: str) -> StudyValue:
    key, units = f"{fleet}.count", study.fleets[fleet]
    grouped = sum(group.count for group in units.groups.values())
    low, count, high = (min(max(math.ceil(size), grouped, 1), MAX_UNITS) for size in sizes)
    if is_changed(study, key):
        note = f"{TOO_FEW_NOTE} {count}" if units.count < low else KEPT_NOTE
        return kept(study, key, units.count, note)
    return StudyValue(key, count, FITTED, low, high, note)
