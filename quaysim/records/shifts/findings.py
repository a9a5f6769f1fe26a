"""These sentences say where the crane hours went, and what that rests on."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from quaysim.base.errors import listing
from quaysim.records.outages import listed_days
from quaysim.records.shifts.analysis import Analysis
from quaysim.records.shifts.hours import CAUSES, EXPLAINED, UNEXPLAINED
from quaysim.records.shifts.table import declared_roots
from quaysim.sim.clock import HOUR
from quaysim.terminal import nodes

NAMES = {
    "repair": "repairs",
    "pm": "preventive maintenance",
    "weather": "the weather",
    "staffing": "staffing",
    "vehicles": "waits for vehicles",
    "yard": "waits for the yard",
    "standstill": "an unexplained standstill",
    "idle": "unexplained idle cranes",
    "slow": "unexplained slow work",
}
CANNOT_GIVE = "The records cannot give"
#: A study's pace is questioned if the log's differs from it by more than this share.
_MOST_PACE_ERROR = 0.1
_FEWEST_LIFTS_IN_STORMS = 30


def _hours(hours: float) -> str:
    return f"{hours:z,.{1 if abs(hours) < 10 else 0}f}"


def _main_cause(row: pd.Series) -> str:
    """Name the cause of most of a row's lost hours."""
    return NAMES[max(CAUSES, key=lambda cause: np.nan_to_num(row[f"{cause}_hours"]))]


def of_losses(analysis: Analysis, by_shift: pd.DataFrame, by_call: pd.DataFrame) -> Iterator[str]:
    log, sums = analysis.records.log, analysis.hours.sum()
    lost = sums[list(CAUSES)].sum()
    work = (
        f"From {log.start:%Y-%m-%d %H:%M} to {log.end:%Y-%m-%d %H:%M}, the quay cranes made "
        f"{sums['moves']:,.0f} moves in {_hours(sums['worked'])} crane hours with a vessel"
    )
    if lost < 0.05:
        yield f"{work}, and so kept or beat the pace that they are measured against."
        return
    yield f"{work}. Of these hours, {_hours(lost)} were lost, or {lost / sums['worked']:.0%}."
    explained = sums[list(EXPLAINED)].sort_values(ascending=False)
    if parts := [f"{_hours(h)} to {NAMES[str(c)]}" for c, h in explained.items() if h >= 0.05]:
        yield f"The records explain {_hours(explained.sum())} of them: {listing(parts)}."
    kinds = {
        "standstill": "in which all cranes stood still",
        "idle": "in which some stood while others worked",
        "slow": "of work below the pace" if sums["slow"] > 0 else "made up by beating the pace",
    }
    parts = [f"{_hours(sums[c])} {text}" for c, text in kinds.items() if abs(sums[c]) >= 0.05]
    if (unexplained := sums[list(UNEXPLAINED)].sum()) >= 0.05:
        yield (
            f"No record explains {_hours(unexplained)} hours, or {unexplained / lost:.0%} of the loss: "
            f"{listing(parts)}.{_advice(analysis)}"
        )
    elif unexplained < -0.05:
        yield f"Between those losses the cranes beat the pace, and made up {_hours(-unexplained)} hours."
    shift, call = (table.iloc[table["lost_hours"].argmax()] for table in (by_shift, by_call))
    yield (
        f"The worst shift began on {shift['start']:%Y-%m-%d at %H:%M} and lost "
        f"{_hours(shift['lost_hours'])} crane hours, mainly to {_main_cause(shift)}. The worst "
        f"call, {call['vessel'] or 'unnamed'} from {call['first_lift']:%Y-%m-%d}, lost "
        f"{_hours(call['lost_hours'])}, mainly to {_main_cause(call)}."
    )


def _advice(analysis: Analysis) -> str:
    needs = {
        "repair": "stops (--outages)",
        "weather": "the weather (--weather)",
        "staffing": "strikes and missing drivers (--join)",
    }
    if analysis.lifts["approach"].count():
        needs["vehicles"] = "waits for vehicles and the yard (a study from `fit moves`)"
    unseen = [text for cause, text in needs.items() if cause in analysis.unseen_causes]
    return f" They include what could not be seen: {listing(unseen)}." if unseen else ""


def of_basis(analysis: Analysis, shifts: pd.DataFrame) -> Iterator[str]:
    """Say what the losses are measured against, and where that or the records look wrong."""
    pace, plain_hours = analysis.pace, analysis.hours["plain"].sum()
    source = (
        "the study's undisturbed terminal"
        if pace.is_studys
        else "a crane's better shifts in this log, since the default study does not fit it"
    )
    yield (
        f"Losses are measured against {pace.reference_rate:.1f} containers a crane hour, the pace of "
        f"{source}. Each 1% by which that is too high adds {_hours(plain_hours / 100)} lost hours."
        + (
            ""
            if pace.is_studys
            else " To compare months, fit a study with `fit moves` and give it here."
        )
    )
    running_rate = np.mean([1 / ticks for ticks in pace.lifting_ticks]) * HOUR
    too_slow = pace.logged_rate > (1 + _MOST_PACE_ERROR) * max(running_rate, pace.reference_rate)
    if pace.is_studys and (
        too_slow or pace.logged_rate < (1 - 2 * _MOST_PACE_ERROR) * pace.reference_rate
    ):
        yield (
            f"In their better shifts the log's cranes make {pace.logged_rate:.1f} containers an hour, so "
            f"the study's pace may be too {'low' if too_slow else 'high'}, and the delays with it. "
            "Check it with `validate`."
        )
    if pace.is_studys and analysis.counts["qc"] != analysis.study.qc.count:
        yield (
            f"The records name {analysis.counts['qc']} quay cranes and the study has "
            f"{analysis.study.qc.count}. Shares of time are taken over all that are named."
        )
    yield from _of_records(analysis)
    yield from _of_coverage(analysis)
    if declared := declared_roots(analysis.study):
        yield f"The shifts have {nodes.describe(declared)} because the study says so, and no record does."
    if (worked := int((shifts["worked_share"] > 0).sum())) < 30:
        yield f"Only {worked} of these shifts had work, which is too few to judge a network by."


def _of_records(analysis: Analysis) -> Iterator[str]:
    records, lifts, sums = analysis.records, analysis.lifts, analysis.hours.sum()
    if (in_storms := int((lifts["speed"] == 0).sum())) >= _FEWEST_LIFTS_IN_STORMS:
        yield (
            f"{in_storms:,} moves were made in weather that stops the study's cranes. Check that the "
            "weather is on the terminal's clock, and see input.wind_stops."
        )
    if not records.log.names["call"]:
        yield (
            "The log names no vessels, so a crane that stands for over two hours is taken to have "
            "none, and such losses are not seen. Name them with --column call=HEADER."
        )
    listed_loads = records.berthings and records.berthings.calls["loads"].any()
    stood = sums["idle"] + sums["standstill"] > sums["worked"] / 10
    if not lifts["load"].any() and (listed_loads or (stood and not records.berthings)):
        yield (
            "The log has no loads. If it leaves them out, a crane that loads between two discharges "
            "seems to stand, and the losses are too high."
        )
    if records.log.boxes.time_field != "at_quay":
        yield (
            "The log has one time for most moves, which was taken for that of the lift. It cannot show "
            "whether a crane waited for vehicles or for the yard."
        )


def _of_coverage(analysis: Analysis) -> Iterator[str]:
    """Say what the records lack. The readers have noted the dates, but a note does not reach a report."""
    records = analysis.records
    if len(holes := analysis.unlogged.iloc[1:-1]):
        hours = (holes["end"] - holes["start"]).sum() / HOUR
        yield (
            f"The move log seems to lack {_hours(hours)} hours, on {listed_days(holes, records.timebase)}. "
            "They count neither as work nor as loss."
        )
    if records.outages and len(days := records.outages.unrecorded):
        yield (
            f"The stop log seems to lack {listed_days(days, records.timebase)}, so the availabilities "
            "are empty then, and any stops are among the unexplained hours."
        )
    starts, ends = (analysis.pieces[edge].to_numpy() for edge in ("start", "end"))
    unknown = (ends - starts)[records.skies.at(starts).isna().all(axis="columns")].sum() / HOUR
    if records.skies.source and unknown >= 1:
        yield f"The weather is unknown for {_hours(unknown)} crane hours, in which it explains nothing."


def of_empty_columns(empty: pd.DataFrame, shifts: pd.DataFrame) -> Iterator[str]:
    never = [column for column in empty["column"] if shifts[column].isna().all()]
    sometimes = [column for column in empty["column"] if column not in never]
    also = f" They leave gaps in {listing(sometimes, 30)}." if sometimes else ""
    yield (
        f"{CANNOT_GIVE} {listing(never, 40)}, which are left empty.{also} The table `empty` "
        "says what would fill each."
    )
