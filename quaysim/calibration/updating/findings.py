"""These sentences say what an update learned from, what it changed, and whether that helped."""

from dataclasses import dataclass

import pandas as pd

from quaysim.base.errors import listing
from quaysim.calibration.scoring.findings import counted, percent_range
from quaysim.calibration.updating.held_out import ALL, FEWEST_SHIFTS
from quaysim.results.meanings import plain

#: A CPT is said to have given way if it moved this far, on average over the shifts.
_NOTICEABLE = 0.03
_MOST_NAMED = 6


@dataclass(frozen=True, kw_only=True)
class Intake:
    """This says what became of the shifts of one table.

    Attributes:
        earlier: Those that the network held before.
        new: Those that it had never seen.
        repeated: Those that it had seen, and that count once.
        revised: Those of the repeated ones that now have other cells.
        idle: Those of the new ones without work, which count for nothing.
    """

    earlier: int
    new: int
    repeated: int
    revised: int
    idle: int


def of_intake(intake: Intake, shifts: int, whole_shifts: float) -> list[str]:
    """Say which shifts the network now rests on."""
    held = f"held {counted(intake.earlier)}" if intake.earlier else "held no earlier shifts"
    idle = f", of which {intake.idle:,} had no work" if intake.idle else ""
    worth = f", worth {whole_shifts:,.0f} whole ones" if round(whole_shifts) < shifts else ""
    sentences = [
        f"The network {held}, and gains {intake.new:,}{idle}. It now rests on its prior and "
        f"{counted(shifts)} with work{worth}."
    ]
    if intake.repeated:
        sentences.append(f"It had already seen {counted(intake.repeated)}, which count once.")
    if intake.revised:
        sentences[-1] += (
            f" The cells of {intake.revised:,} differ, and replace the earlier ones; if they are of "
            "another run or terminal, give them a column replication."
        )
    return sentences


def of_changes(cpts: pd.DataFrame, chances: pd.DataFrame, target: tuple[str, str]) -> list[str]:
    """Say which CPTs gave way, and what that does to the target."""
    moved = cpts[cpts["change"] >= _NOTICEABLE]
    named = [
        f"{plain(node.removesuffix('_fine'))} ({100 * change:.0f})"
        for node, change in zip(moved["node"], moved["change"], strict=True)
    ]
    limit = f"{100 * _NOTICEABLE:.0f} points"
    sentences = [
        f"The CPTs that moved by {limit} or more are those of {listing(named, _MOST_NAMED)}."
        if named
        else f"The prior stands: no CPT moved by {limit} or more."
    ]
    node, state = target
    for row in chances[(chances["node"] == node) & (chances["state"] == state)].to_dict("records"):
        sentences.append(
            f"The chance that {plain(node)} is {state} goes from {row['before']:.0%} to "
            f"{row['after']:.0%}. In the shifts it was {row['observed']:.0%} "
            f"({percent_range(row['observed_low'], row['observed_high'])})."
        )
    return sentences


def of_edges(edges: list[tuple[str, str]]) -> list[str]:
    """Name the edges that the shifts called for."""
    named = listing(f"from {plain(parent)} to {plain(node)}" for parent, node in edges)
    return [f"The shifts call for further edges, which were added: {named}."] if edges else []


def of_held_out(held_out: pd.DataFrame) -> list[str]:
    """Say whether the update predicts shifts that it has not seen better than the prior does."""
    if held_out.empty or pd.isna(held_out["gain_low"].iloc[-1]):
        return [f"The update could not be tested, which takes {FEWEST_SHIFTS} shifts with a delay."]
    *each, overall = held_out.to_dict("records")
    assert overall["node"] == ALL
    how = {
        "better": "better than the prior",
        "worse": "worse than the prior, so keep the prior for now",
        "undecided": "neither clearly better nor clearly worse than the prior",
    }
    sentences = [
        f"On held-out shifts, the updated network predicts {how[overall['verdict']]}: it saves "
        f"{overall['gain']:z.0%} of the Brier score "
        f"({percent_range(overall['gain_low'], overall['gain_high'])})."
    ]
    worse = [row["node"] for row in each if row["verdict"] == "worse"]
    if worse and overall["verdict"] != "worse":
        sentences.append(f"It predicts {listing(map(plain, worse))} worse.")
    return sentences
