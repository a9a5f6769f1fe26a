"""These sentences say what a move log cannot tell a fit, and how the log differs from its replays."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from quaysim.base.errors import listing
from quaysim.records.moves.boxes import Boxes
from quaysim.records.moves.fit import UNDECIDED_NOTES, FittedStudy
from quaysim.records.moves.log import MoveLog
from quaysim.records.moves.measures import successive_moves
from quaysim.sim.script import Kind

#: Two real shifts at one terminal were up to 0.12 apart, so a distance below this is small.
CLOSE_DISTANCE = 0.1
MOVE_COUNTS = "{discharge:,} discharges, {load:,} loads and {landside:,} other moves"

_POOR_MISFIT = 4
_FEW_CHANGES = 0.15


def describe(log: MoveLog) -> str:
    """Return a log's name, its numbers of moves and its period, for the head of a report."""
    period = f"from {log.start:%Y-%m-%d %H:%M} to {log.end:%Y-%m-%d %H:%M}"
    return f"{Path(log.source).name}: {MOVE_COUNTS.format(**log.moves)}, {period}"


def of_fit(real: Boxes, fitted: FittedStudy) -> Iterator[str]:
    """Yield sentences on what the log could not tell the fit."""
    if min(real.known_share("at_quay"), real.known_share("at_stack")) < 0.5:
        location = real.time_field.removeprefix("at_")
        yield (
            f"The log has one time for each container, taken to be at the {location}. So it cannot "
            "tell how long a container is under way, nor the loaded drive from the empty one."
        )
        if location == "stack":
            yield "Its crane rates and gaps are as seen from the yard, blurred by the trip there."
    if len(keys := fitted.values["key"][fitted.values["note"].isin(UNDECIDED_NOTES)]):
        yield f"It says little or nothing of {listing(keys)}, as the ranges show."
    if "load_turn" in fitted.measures and _share_changing_cranes(real) > _FEW_CHANGES:
        yield (
            "Its vehicles often change cranes between two loads, while in a replay each crane has its "
            "own. So the replays wait longer at the quay, and loading's values may be too low, "
            "even beyond their ranges."
        )
    if fitted.misfit > _POOR_MISFIT:
        yield (
            f"The best replay still differs from it {fitted.misfit:.0f} times as much as chance would "
            "explain, so the ranges were widened. See where with quaysim validate."
        )
    yield (
        "No move log tells failures, repairs, maintenance, weather or traffic over a year. Those "
        "keys stay as they were, and the log is taken to show an undisturbed terminal."
    )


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


def of_validation(real: Boxes, measures: pd.DataFrame, queues: pd.DataFrame) -> Iterator[str]:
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
    if len(queues) > 1:
        rise = queues.head(4).iloc[-1] - queues.iloc[0]
        slopes = rise / rise["ahead"]
        yield (
            f"Each vehicle already bound for a yard crane adds {slopes['real']:.1f} minutes to the "
            f"next one's trip in the log, and {slopes['simulated']:.1f} in the replays."
        )
    if lacking := measures.loc[measures["n"] == 0, "measure"].tolist():
        yield f"The log cannot show {listing(lacking)}."
    if real.time_field == "at_stack":
        yield "It has no times at the quay, so on both sides gaps and turns are taken at the stack."
    yield "Nothing about failures, maintenance or weather is tested by a move log."
