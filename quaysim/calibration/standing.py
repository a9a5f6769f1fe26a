"""What a reader should know before trusting a calibration: what it rests on, and what is surest."""

from typing import Any

import pandas as pd

from quaysim.base.errors import listing
from quaysim.calibration.analysis import Calibration
from quaysim.terminal.study.changes import changed_keys
from quaysim.terminal.study.schema import Study

#: The tables of a study that describe the terminal to a simulation of windows.
_TERMINAL = {"qc", "ht", "yc", "operators", "maintenance", "priors", "factor"}
_MOST_GAPS = 3


def changed_terminal(study: Study) -> list[tuple[str, Any, Any]]:
    return changed_keys(study, _TERMINAL)


def validation(result: Calibration) -> str:
    """How far the terminal is known to be like a real one. A study can claim that, but not prove it."""
    if not result.simulated:
        return ""
    changed = [key for key, _, _ in changed_terminal(result.study)]
    terminal = (
        "This is the default terminal, whose fleets, travel times and congestion are assumed."
    )
    if changed:
        terminal = (
            f"The terminal differs from the default one in {listing(changed, 4)}. "
            "The rest is as in the default, where much is assumed."
        )
    if ranges := result.study.experiment.ranges:
        terminal += (
            f" The study gives ranges for {len(ranges)} of its values, as a fit to a move log does."
        )
    return f"{terminal} A study cannot show whether it was validated, so take it that this one was not."


def target_rows(result: Calibration) -> pd.DataFrame:
    """The chance of the target in each scenario that has enough windows."""
    table, target = result.scenarios, result.target
    if table.empty:
        return table
    rows: pd.DataFrame = table[
        (table["node"] == target["node"]) & (table["state"] == target["state"]) & table["enough"]
    ]
    return rows


def clearest_gaps(result: Calibration, source: str, event: str) -> str:
    """The scenarios in which the expert's chance of the target lies furthest outside the interval."""
    if (rows := target_rows(result)).empty:
        return ""
    # Of many scenarios some miss their intervals by chance, but hardly by the tolerance as well.
    gap = (
        rows["expert"] - rows["expert"].clip(rows["simulated_low"], rows["simulated_high"])
    ).abs()
    sure = gap[gap > result.study.audit.tolerance]
    if sure.empty:
        return ""
    each = [
        f"{row['expert']:.0%} against {row['simulated']:.0%} in “{row['scenario']}”"
        for row in rows.loc[sure.nlargest(_MOST_GAPS).index].to_dict("records")
    ]
    return (
        f"The expert and {source} clearly disagree on the chance that {event} in {len(sure)} of "
        f"{len(rows)} scenarios. The widest gaps, with the expert first, are {', '.join(each)}."
    )
