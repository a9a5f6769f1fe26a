"""Each column that is empty in some shifts is named here, with the record that would fill it."""

import pandas as pd

from quaysim.records.shifts.analysis import Analysis
from quaysim.terminal import nodes
from quaysim.terminal.weather.record import MEASUREMENT_COLUMNS

_OWN = "no record shows it; add it with --join"
_UNLOGGED = "the move log does not cover these shifts"
_FROM_THE_LOG = ("moves", "worked_share", "moves_possible", "lost_crane_hours")
_NEVER_TOLD = {
    "ht_delay_empty": "a log cannot tell congestion from queueing, nor unstaffed vehicles from spare ones",
    "yc_delay": "a log cannot time rehandles, nor tell unstaffed yard cranes from spare ones",
    "crew_wait_hours": "a stop's wait for a crew is counted as part of it",
}


def empty_columns(shifts: pd.DataFrame, analysis: Analysis) -> pd.DataFrame:
    """Return each `column` with empty cells, in how many `shifts`, and the `reason`.

    The delays of a shift without a vessel are empty by definition, and are not counted.
    """
    rows = []
    for column in map(str, shifts):
        name = column.removesuffix("_value")
        counted = (
            shifts[column][shifts["worked_share"] != 0] if name in nodes.DELAYS else shifts[column]
        )
        if (name == column or name not in nodes.MEASURED) and (count := counted.isna().sum()):
            rows.append((column, int(count), _reason(name, analysis)))
    return pd.DataFrame(rows, columns=["column", "shifts", "reason"])


def _reason(name: str, analysis: Analysis) -> str:
    records, fleet = analysis.records, name.partition("_")[0]
    if name in analysis.own:
        return "your own table does not cover these shifts"
    if name in _NEVER_TOLD:
        return _NEVER_TOLD[name]
    if name in (*_FROM_THE_LOG, "qc_delay", "total_delay"):
        return _UNLOGGED
    if name == "ht_delay_loaded":
        if not analysis.pace.is_studys:
            return "it needs the travel times of a study that is fitted to this terminal"
        return "it needs a whole shift of discharges, each with a vehicle and both of its times"
    if name in (*nodes.WEATHER, *MEASUREMENT_COLUMNS.values(), "qc_operable", "qc_efficiency"):
        return "the weather record lacks it" if records.skies.source else "it needs --weather"
    if name.endswith("_effective_availability"):
        return "unless the availability is low, it needs the fleet's operators"
    if name in (f"{fleet}_availability", f"{fleet}_down") and fleet in nodes.FLEETS:
        if not records.outages:
            return "it needs --outages"
        has_fleet = fleet in records.outages.fleets
        return (
            "the stop log lacks these days"
            if has_fleet
            else "the stop log has no stop of this fleet"
        )
    if name in (*nodes.PM_NODES, f"{fleet}_age") and name in nodes.ROOTS:
        return "no record shows it; state it under timeline.given, or add it with --join"
    if name in analysis.study.states:
        return _OWN
    if not records.berthings:
        return "it needs --calls"
    if name != "berths_occupied" and not records.berthings.has_waits:
        return "it needs calls with both an arrival and a time of berthing"
    return "the list of calls or the move log lacks some of that time"
