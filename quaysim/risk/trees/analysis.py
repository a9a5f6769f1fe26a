"""Solving a fault tree gives its probability, cut sets, importances, and the worth of redundancy."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from quaysim.base.arrays import Floats
from quaysim.base.errors import InputError, listing, notify
from quaysim.risk.trees.cut_sets import MAX_STEPS, CutSets, TooManySteps
from quaysim.risk.trees.diagram import Diagram, Diagrams, diagrams_of
from quaysim.risk.trees.tree import NEVER, FaultTree

MAX_LISTED = 100_000


@dataclass(frozen=True, eq=False)
class Solution:
    """These are the numbers and tables of one tree. `quaysim.TreeAnalysis` describes each."""

    top: str
    probability: float
    cut_sets: int | None
    likeliest: pd.DataFrame = field(repr=False)
    events: pd.DataFrame = field(repr=False)
    gates: pd.DataFrame = field(repr=False)
    redundancy: pd.DataFrame = field(repr=False)


def top_probability(tree: FaultTree) -> float:
    """Return the probability of the top event, and work out nothing else."""
    diagrams = diagrams_of(tree)
    return diagrams.top.root_probabilities([tree.events[name] for name in diagrams.events])[0]


def solve(tree: FaultTree, listed: int = 100) -> Solution:
    """Solve the tree exactly. `listed` is how many of the likeliest cut sets to list."""
    if not 0 <= listed <= MAX_LISTED:
        raise InputError(f"cut sets to list: found {listed}, expected 0 to {MAX_LISTED:,}")
    diagrams = diagrams_of(tree)
    priors = [tree.events[event] for event in diagrams.events]
    top = diagrams.top.root_probabilities(priors)[0]
    slopes = dict(zip(diagrams.events, diagrams.top.derivatives(priors), strict=True))
    events = _importance(tree, top, np.array([slopes[event] for event in tree.events]))
    count, likeliest = _cut_sets(diagrams, priors, listed)
    return Solution(
        top=tree.top,
        probability=top,
        cut_sets=count,
        likeliest=likeliest,
        events=_ranked(events, "fussell_vesely"),
        gates=_gates(tree, diagrams, priors, top),
        redundancy=_redundancy(events, top, tree.copy_costs),
    )


def _given_top(part: Floats, top: float) -> Floats:
    """Divide by the probability of the top event. If that never occurs, the result is NaN."""
    with np.errstate(over="ignore"):
        return part / (top or math.nan)


def _ranked(table: pd.DataFrame, column: str) -> pd.DataFrame:
    """Sort the rows from the largest down. Those that differ only by rounding keep their order."""
    order = np.argsort([-float(f"{value:.10g}") for value in table[column]], kind="stable")
    return table.iloc[order].reset_index(drop=True)


def _importance(tree: FaultTree, top: float, birnbaum: Floats) -> pd.DataFrame:
    """Return the importance measures of each basic event.

    The top probability is linear in each event's, so every measure follows from the slope, which is
    Birnbaum's importance.
    """
    p = np.array(list(tree.events.values()))
    if_occurred = np.clip(top + (1 - p) * birnbaum, 0, 1)
    return pd.DataFrame(
        {
            "event": list(tree.events),
            "label": [tree.labels.get(event, "") for event in tree.events],
            "probability": p,
            "posterior": np.minimum(_given_top(p * if_occurred, top), 1),
            "birnbaum": birnbaum,
            "fussell_vesely": _given_top(p * birnbaum, top),
            "achievement_worth": _given_top(if_occurred, top),
        }
    )


def _redundancy(events: pd.DataFrame, top: float, costs: Mapping[str, float]) -> pd.DataFrame:
    """Return the gain from a second copy of each event, which takes its probability to its square.

    Events with a cost come first, by their gain for it, and then the others by their gain.
    """
    p = events["probability"].to_numpy()
    gain = p * (1 - p) * events["birnbaum"].to_numpy()
    table = events[["event", "label"]].assign(
        top_probability=np.clip(top - gain, 0, 1),
        reduction=_given_top(gain, top),
        copy_cost=[costs.get(event, math.nan) for event in events["event"]],
        reduction_per_cost=lambda table: table["reduction"] / table["copy_cost"],
    )
    table = table[table["copy_cost"] != NEVER]
    if 0 < len(unpriced := table["event"][table["copy_cost"].isna()]) < len(table):
        notify(f"ranked last for redundancy, for want of a copy_cost: {listing(unpriced)}")
    return _ranked(_ranked(table, "reduction"), "reduction_per_cost")


def _gates(tree: FaultTree, diagrams: Diagrams, priors: list[float], top: float) -> pd.DataFrame:
    """Return each gate's probability and its posterior given the top event, from the top down."""

    only_top = [top if gate == tree.top else math.nan for gate in tree.gates]

    def values(diagram: Diagram | None) -> Floats:
        return np.array(diagram.root_probabilities(priors) if diagram else only_top)

    table = pd.DataFrame(
        {
            "gate": list(tree.gates),
            "label": [tree.labels.get(gate, "") for gate in tree.gates],
            "probability": values(diagrams.gates),
            "posterior": np.minimum(_given_top(values(diagrams.gates_and_top), top), 1),
        }
    )
    return table[::-1].reset_index(drop=True)


def _cut_sets(
    diagrams: Diagrams, priors: list[float], listed: int
) -> tuple[int | None, pd.DataFrame]:
    """Return the number of minimal cut sets, and a table of the likeliest."""
    try:
        sets = CutSets(diagrams.top)
        count, likeliest = sets.count(), list(sets.likeliest(priors, listed))
    except TooManySteps:
        notify(f"the cut sets are left out: they are beyond the limit of {MAX_STEPS:,} steps")
        count, likeliest = None, []
    rows = []
    for levels in likeliest:
        events = tuple(diagrams.events[level] for level in levels)
        rows.append((events, len(events), math.prod(priors[level] for level in levels)))
    table = pd.DataFrame(rows, columns=["events", "order", "probability"])
    return count, table.astype({"order": int, "probability": float})
