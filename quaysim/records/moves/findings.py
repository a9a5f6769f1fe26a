"""These sentences say what a move log cannot tell a fit, and how the log differs from its replays."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from quaysim.base.errors import listing
from quaysim.records.moves.boxes import Boxes
from quaysim.records.moves.circumstances import PACE_ROOTS, UNKNOWN, Records
from quaysim.records.moves.fit import UNDECIDED_NOTES, FittedStudy
from quaysim.records.moves.measures import successive_moves
from quaysim.records.moves.replay import Replay
from quaysim.records.moves.traffic import FEWEST_CALLS, TimelineCheck
from quaysim.sim.script import Kind

#: Two real shifts at one terminal were up to 0.12 apart, so a distance below this is small.
CLOSE_DISTANCE = 0.1
MOVE_COUNTS = "{discharge:,} discharges, {load:,} loads and {landside:,} other moves"

_POOR_MISFIT = 4
_WEAK_TEST = 2 * CLOSE_DISTANCE
_POOR_RATE = 0.06
_FEW_CHANGES = 0.15


def describe(records: Records) -> str:
    """Return a phrase with the files' names, the log's numbers of moves and its period."""
    log = records.log
    others = [Path(file.source).name for file in (records.outages, records.weather) if file]
    names = ", ".join(Path(source).name for source in log.source.split(", "))
    names += f" with {' and '.join(others)}" if others else ""
    period = f"from {log.start:%Y-%m-%d %H:%M} to {log.end:%Y-%m-%d %H:%M}"
    return f"{names}: {MOVE_COUNTS.format(**log.moves)}, {period}"


def circumstances(replay: Replay) -> str:
    """Say what the replays were told of the log's stops and conditions, and what was assumed."""
    if replay.records is None or replay.conditions is None:
        held = [f"{r}={s}" for r, s in replay.study.timeline.given.items() if r in PACE_ROOTS]
        but = f", but for {listing(held)}" if held else ""
        return f"The log was taken to show an undisturbed terminal{but}."
    known = replay.conditions.known
    assumed = [root for root in PACE_ROOTS if (known[root] == UNKNOWN).mean() > 0.5]
    assumed += [] if replay.records.outages else ["short stops"]
    if not assumed:
        return "The replays were told all of the log's stops and conditions."
    return f"What the records do not show was taken as the study has it: {listing(assumed)}."


def of_timeline(check: TimelineCheck | None) -> Iterator[str]:
    if check:
        yield (
            f"Run as a timeline on the log's {check.calls:,} latest calls, the study makes "
            f"{check.simulated:.1f} containers a crane-hour (95% of runs: {check.low:.1f} to "
            f"{check.high:.1f}), and the log made {check.real:.1f}."
        )


def timeline_warnings(check: TimelineCheck | None) -> Iterator[str]:
    if not check or check.low <= check.real <= check.high:
        return
    if abs(excess := check.simulated / check.real - 1) > _POOR_RATE:
        yield (
            f"As a timeline the study is {abs(excess):.0%} {'faster' if excess > 0 else 'slower'} "
            "than its move log, which is beyond chance. Its failures, staffing, strikes or berths "
            "are probably not this terminal's: see quaysim fit failures and fit calls."
        )


def warnings_of_fit(
    whole: Replay, fitted: FittedStudy, check: TimelineCheck | None
) -> Iterator[str]:
    """Yield the reasons to distrust a fit. They travel with the study, so each can stand alone."""
    if "load_turn" in fitted.measures and _share_changing_cranes(whole.real) > _FEW_CHANGES:
        yield (
            "The log's vehicles often change cranes between two loads, while in a replay each crane "
            "has its own. So the replays wait longer at the quay, and loading's values may be too "
            "low, even beyond their ranges."
        )
    if fitted.misfit > _POOR_MISFIT:
        yield (
            f"The study fits its move log badly: the best replay differs from it {fitted.misfit:.0f} "
            "times as much as chance would explain, so the ranges were widened. See where with "
            "quaysim validate."
        )
    if whole.records is None and len(whole.excerpt.log_hours) > 2 * 24:
        yield (
            "The study was fitted to several days as if nothing disturbed them. What weather, traffic "
            "and storage cost then is now part of its pace, and a simulation counts it again."
        )
    yield from timeline_warnings(check)


def of_fit(whole: Replay, fitted: FittedStudy, check: TimelineCheck | None) -> Iterator[str]:
    """Yield sentences on what the log could not tell the fit."""
    real = whole.real
    if min(real.known_share("at_quay"), real.known_share("at_stack")) < 0.5:
        location = real.time_field.removeprefix("at_")
        yield (
            f"The log has one time for each container, taken to be at the {location}. So it cannot "
            "tell how long a container is under way, nor the loaded drive from the empty one."
        )
        if location == "stack":
            yield "Its crane rates and gaps are as seen from the yard, blurred by the trip there."
    if keys := undecided_keys(fitted):
        yield f"It says little or nothing of {listing(keys)}, as the ranges show."
    yield from warnings_of_fit(whole, fitted, check)
    if whole.records is None:
        yield "If weather, traffic or a full yard slowed this log, fit it again with --disturbed."
    elif check is None:
        yield f"It names fewer than {FEWEST_CALLS} calls, so no timeline was run as a check."
    yield (
        "This fit leaves failures, repairs, maintenance and the cost of weather as they were. "
        "Use quaysim fit failures and fit calls for those."
    )


def undecided_keys(fitted: FittedStudy) -> tuple[str, ...]:
    return tuple(fitted.values["key"][fitted.values["note"].isin(UNDECIDED_NOTES)])


def _share_changing_cranes(real: Boxes) -> float:
    """Return the share of a vehicle's successive loads for one vessel that went to another crane."""
    loads = real.of_kind(Kind.LOAD)
    later, earlier = successive_moves(loads, "vehicle", real.time_field)
    changes = (loads.crane[later] != loads.crane[earlier]) & (
        loads.call[later] == loads.call[earlier]
    )
    return float(changes.mean())


def with_verdicts(measures: pd.DataFrame) -> pd.DataFrame:
    """Return the measures that the log shows, each with a `verdict`: matches, close or differs."""
    verdicts = pd.Series("differs", measures.index).mask(measures["ks"] < CLOSE_DISTANCE, "close")
    verdicts = verdicts.mask(measures["ks"] <= measures["ks_chance"], "matches")
    return measures.assign(verdict=verdicts).query("n > 0")


def of_validation(
    replay: Replay, measures: pd.DataFrame, queues: pd.DataFrame, check: TimelineCheck | None
) -> Iterator[str]:
    """Yield sentences on where the log is like its replays, and where it is not."""
    judged = with_verdicts(measures)
    names = judged.groupby("verdict")["measure"].agg(listing)
    if "matches" in names:
        yield f"The log matches the replays, within chance, in {names['matches']}."
    if "close" in names:
        yield (
            f"It is within a distance of {CLOSE_DISTANCE} of them, though beyond chance, "
            f"in {names['close']}."
        )
    for row in judged[judged["verdict"] == "differs"].to_dict("records"):
        yield (
            f"It differs in {row['measure']}, by a distance of {row['ks']:.2f}: the real mean is "
            f"{row['real_mean']:.1f}, and the simulated {row['simulated_mean']:.1f}."
        )
    if replay.records and len(
        weak := judged["measure"][judged["fitted"] & (judged["ks_chance"] > _WEAK_TEST)]
    ):
        yield (
            f"This is a weak test of {listing(weak)}: the replays themselves differ widely, since "
            "the log's conditions are not known. A weather record, or a longer log, would sharpen it."
        )
    if len(queues) > 1:
        rise = queues.head(4).iloc[-1] - queues.iloc[0]
        slopes = rise / rise["ahead"]
        yield (
            f"Each vehicle already bound for a yard crane adds {slopes['real']:.1f} minutes to the "
            f"next one's trip in the log, and {slopes['simulated']:.1f} in the replays."
        )
    if lacking := measures.loc[measures["n"] == 0, "measure"].tolist():
        yield f"The log cannot show {listing(lacking)}."
    if replay.real.time_field == "at_stack":
        yield "It has no times at the quay, so on both sides gaps and turns are taken at the stack."
    yield from timeline_warnings(check)
    if check is None:
        yield "Nothing about failures, maintenance or staffing is tested by this log."
