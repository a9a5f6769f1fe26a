"""An analysis holds all that is worked out from the joined records, before it is put in tables."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from quaysim.base.arrays import Floats
from quaysim.records.moves.boxes import UNIT_FIELDS
from quaysim.records.shifts import hours
from quaysim.records.shifts.coverage import unlogged_spans
from quaysim.records.shifts.joining import Records
from quaysim.records.shifts.pace import Pace, pace_of, slowness_of, with_gaps
from quaysim.records.shifts.stints import stints_of
from quaysim.records.shifts.vehicles import vehicle_losses, waits_for_last_loads
from quaysim.records.shifts.visits import lifts_of, visits_of
from quaysim.terminal import nodes
from quaysim.terminal.study.changes import is_changed
from quaysim.terminal.study.schema import Study

_STAFF_NODES = ["strike", "qc_operators"]


@dataclass(frozen=True, eq=False)
class Analysis:
    """The modules that make these parts describe their columns."""

    records: Records
    study: Study
    #: The user's own columns have a row for each shift.
    own: pd.DataFrame
    #: Each fleet has so many units.
    counts: dict[str, int]
    pace: Pace
    lifts: pd.DataFrame
    visits: pd.DataFrame
    slowness: Floats
    unlogged: pd.DataFrame
    own_cranes: bool
    pieces: pd.DataFrame
    hours: pd.DataFrame
    vehicles: pd.DataFrame

    @property
    def unseen_causes(self) -> list[str]:
        """Return the causes that these records could not have shown. Their hours are unexplained."""
        outages, sees_waits = (
            self.records.outages,
            self.pace.is_studys and self.lifts["approach"].count(),
        )
        can_show = {
            **dict.fromkeys(("repair", "pm"), bool(outages and "qc" in outages.fleets)),
            "weather": bool(self.records.skies.source),
            "staffing": any(node in self.own for node in _STAFF_NODES),
            **dict.fromkeys(("vehicles", "yard"), bool(sees_waits)),
        }
        return [cause for cause, can in can_show.items() if not (can or self.hours[cause].any())]


def analyse(records: Records, own: pd.DataFrame, study: Study) -> Analysis:
    """Work out when each crane had a vessel, and what became of that time."""
    lifts = with_gaps(lifts_of(records.log), records, study)
    visits = visits_of(lifts, records.log, records.berthings)
    counts = _fleet_sizes(records, study)
    pace = pace_of(lifts, study, counts["qc"])
    slowness = slowness_of(lifts, pace, study)
    unlogged = unlogged_spans(records, visits, study)
    stints = stints_of(lifts, visits, unlogged, records, pace, study)

    staff = own.reindex(columns=_STAFF_NODES).isin(["yes", "medium", "low"])
    pieces = hours.pieces_of(
        stints.table,
        waits_for_last_loads(lifts, records),
        records,
        study,
        staff.any(axis=1).to_numpy(),
    )
    vehicles = vehicle_losses(lifts, counts["ht"], records, pace, study)
    yard_share = (vehicles["yard"] / (vehicles["yard"] + vehicles["road"])).fillna(0).to_numpy()
    return Analysis(
        records=records,
        study=study,
        own=own,
        counts=counts,
        pace=pace,
        lifts=lifts,
        visits=visits,
        slowness=slowness,
        unlogged=unlogged,
        own_cranes=stints.own_cranes,
        pieces=pieces,
        hours=hours.hours_by_cause(
            pieces, lifts, slowness, np.asarray(yard_share), records, pace, study
        ),
        vehicles=vehicles,
    )


def _fleet_sizes(records: Records, study: Study) -> dict[str, int]:
    """Count the units that the records name. The study's count holds if it is larger and not a default."""
    counts = {}
    for fleet, field in zip(nodes.FLEETS, UNIT_FIELDS, strict=True):
        named = len(records.log.names[field])
        is_known = is_changed(study, f"{fleet}.count") or not named
        in_stops = records.outages.counts[fleet] if records.outages else 0
        counts[fleet] = max(named, in_stops, study.fleets[fleet].count if is_known else 0)
    return counts
