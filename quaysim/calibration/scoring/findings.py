"""These sentences say how well a network predicted real shifts."""

import pandas as pd

from quaysim.base.errors import listing
from quaysim.calibration.scoring.scores import FEWEST_UNUSUAL
from quaysim.calibration.shifts.table import Shifts
from quaysim.results.meanings import plain
from quaysim.terminal.nodes import ADDED_NODES


def counted(count: int) -> str:
    return f"{count:,} shift{'' if count == 1 else 's'}"


def percent_range(low: float, high: float) -> str:
    return f"{low:z.0%} to {high:z.0%}"


def of_shifts(shifts: int, whole_shifts: float, already_learned: int) -> list[str]:
    """Say what the scores rest on."""
    sentence = f"The network was scored on {counted(shifts)} with work"
    if round(whole_shifts) < shifts:
        sentence += f", worth {whole_shifts:,.0f} whole ones"
    if not already_learned:
        return [f"{sentence}."]
    return [
        f"{sentence}. It has already learned from {already_learned:,} of them, so these scores "
        "flatter it; score it on later shifts."
    ]


def of_scores(chances: pd.DataFrame, skill: pd.DataFrame) -> list[str]:
    """Say whether the network beats the base rate, and where it is too high or too low."""
    sentences = []
    openings = {
        "better": "It predicts better than the base rate for",
        "worse": "It predicts worse than the base rate for",
        "undecided": "These shifts cannot tell it from the base rate for",
    }
    judged = skill.dropna(subset="skill_low")[::-1]  # The total delay comes first.
    for verdict, opening in openings.items():
        named = [
            f"{plain(row['node'])} (skill {row['skill']:z.0%}, "
            f"{percent_range(row['skill_low'], row['skill_high'])})"
            for row in judged[judged["verdict"] == verdict].to_dict("records")
        ]
        sentences += [f"{opening} {listing(named)}."] if named else []
    if len(unjudged := skill.loc[skill["skill"].isna(), "node"]):
        sentences.append(
            f"No skill is given for {listing(map(plain, unjudged))}: fewer than {FEWEST_UNUSUAL} "
            "shifts differ from the commonest state."
        )
    return sentences + _of_biases(chances)


def _of_biases(chances: pd.DataFrame) -> list[str]:
    """Give the last state of the main outcome, and of any other whose difference is clear."""
    sentences, any_clear = [], False
    for row in chances.drop_duplicates("node", keep="last")[::-1].to_dict("records"):
        low, high = 100 * row["difference_low"], 100 * row["difference_high"]
        opening = (
            f"It expected {plain(row['node'])} to be {row['state']} in {row['predicted']:.0%} of "
            f"the shifts, and it was in {row['observed']:.0%}"
        )
        if low > 0:
            sentences.append(f"{opening}: {low:.0f} to {high:.0f} points too many.")
        elif high < 0:
            sentences.append(f"{opening}: {-high:.0f} to {-low:.0f} points too few.")
        elif not sentences and low < high:
            sentences.append(f"{opening}: from {-low:.0f} points too few to {high:.0f} too many.")
        any_clear |= low > 0 or high < 0
    advice = ["To correct a fitted network by these shifts, run quaysim update."]
    return sentences + (advice if any_clear else [])


def of_gaps(shifts: Shifts, roots: list[str]) -> list[str]:
    """Say what the records lack, and what was assumed in its place."""
    sentences = []
    if unknown := [root for root in roots if root not in {*shifts.shown, *ADDED_NODES}]:
        sentences.append(
            f"No shift shows {listing(unknown, 20)}, so the network's own priors stand for them. "
            "A column for each that you know would sharpen the predictions."
        )
    if not shifts.correlated:
        sentences.append("The shifts have no start or block, so they are taken as independent.")
    return sentences
