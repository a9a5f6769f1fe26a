"""A network predicts each shift's delays from its conditions, and is scored on what happened."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import networkx as nx
import numpy as np
import pandas as pd

from quaysim.base.arrays import Floats, Mask
from quaysim.base.statistics import MeanEstimate
from quaysim.bn.network import Network
from quaysim.bn.terminal_names import is_terminal
from quaysim.calibration.compare import SMALLEST_PROBABILITY, outcomes_of
from quaysim.calibration.observations import MISSING
from quaysim.calibration.shifts.completions import completions_each, evidence_of, predictions
from quaysim.calibration.shifts.serial import Series
from quaysim.calibration.shifts.table import Shifts
from quaysim.terminal import nodes

#: Skill needs this many shifts outside the commonest state, or the base rate is all but perfect.
FEWEST_UNUSUAL = 5
_BINS, _SMALLEST_GAIN = 5, 0.005


class Scored(NamedTuple):
    """These are the shifts that show one outcome, with a row for each and a column for each state."""

    node: str
    states: tuple[str, ...]
    series: Series
    predicted: Floats
    happened: Floats

    @property
    def brier(self) -> Floats:
        """This is each shift's Brier score, from 0 for a sure hit to 2 for a sure miss."""
        return np.asarray(((self.predicted - self.happened) ** 2).sum(axis=1))


def predict(network: Network, shifts: Shifts, chosen: Mask | None = None) -> dict[str, Floats]:
    """Predict the outcomes of all shifts or the chosen ones, from all but their consequences.

    No delay is predicted from another, since they are measured in the same hours.
    """
    outcomes, by_withheld = outcomes_of(network, shifts.shown), defaultdict(list)
    for outcome in outcomes:
        together = nodes.DELAYS if is_terminal(network) else [outcome]
        withheld = {*together, *map(nodes.fine_node, together)} & network.states.keys()
        withheld = withheld.union(*(nx.descendants(network.graph, node) for node in withheld))
        by_withheld[frozenset(withheld)].append(outcome)
    part = shifts if chosen is None else shifts.take(chosen)
    evidence = evidence_of(network, part.observed)
    found: dict[str, Floats] = {}
    for hidden, asked in by_withheld.items():
        given = {node: rows for node, rows in evidence.items() if node not in hidden}
        found |= predictions(network, given, asked, len(part), completions_each(len(shifts)))
    return {outcome: found[outcome] for outcome in outcomes}


def scored(shifts: Shifts, predicted: Mapping[str, Floats]) -> Iterator[Scored]:
    """Set each outcome's predictions beside the shifts that show it."""
    observed = shifts.observed
    for node, chances in predicted.items():
        states, known = observed.states[node], observed.codes[node] != MISSING
        happened = np.eye(len(states))[observed.codes[node][known]]
        yield Scored(node, states, shifts.series(observed.weight[known]), chances[known], happened)


def chances(outcome: Scored, confidence: float) -> pd.DataFrame:
    """Return each state's mean predicted probability, its observed share, and their difference."""
    series, p = outcome.series, outcome.predicted
    shares = np.array([series.share(column, confidence) for column in outcome.happened.T])
    excess = series.mean(p - outcome.happened)
    # A state that is too rare to have occurred still varies as much as the network says.
    least = np.sqrt(series.weight**2 @ (p * (1 - p)).clip(0)) / series.weight.sum()
    error = np.maximum(excess.standard_error, least)
    low, high = MeanEstimate(excess.mean, error, excess.degrees_of_freedom).interval(confidence)
    columns = {"node": outcome.node, "state": outcome.states, "predicted": series.mean(p).mean}
    columns |= dict(zip(("observed", "observed_low", "observed_high"), shares.T, strict=True))
    columns |= {"difference": excess.mean}
    columns |= {"difference_low": low.clip(-1, 1), "difference_high": high.clip(-1, 1)}
    return pd.DataFrame(columns)


def skill(outcome: Scored, confidence: float) -> dict[str, object]:
    """Return the proper scores, and the share of the base rate's Brier score that is saved.

    The base rate is the states' frequency in these same shifts, so it has the benefit of hindsight.
    """
    series, happened = outcome.series, outcome.happened
    base = outcome._replace(predicted=series.mean(happened).mean).brier
    hit = (outcome.predicted * happened).sum(axis=1)
    saved = (np.nan,) * 3
    if len(happened) - happened.sum(axis=0).max() >= FEWEST_UNUSUAL:
        saved = share_saved(series, outcome.brier, base, confidence)
    return {
        "node": outcome.node,
        "shifts": len(happened),
        "whole_shifts": series.weight.sum(),
        "log_score": float(series.mean(-np.log(np.maximum(hit, SMALLEST_PROBABILITY))).mean),
        "brier_score": float(series.mean(outcome.brier).mean),
        "base_brier_score": float(series.mean(base).mean),
        **dict(zip(("skill", "skill_low", "skill_high"), saved, strict=True)),
        "verdict": verdict(*saved[1:]),
    }


def share_saved(
    series: Series, loss: Floats, rival: Floats, confidence: float
) -> tuple[float, float, float]:
    """Return 1 less the ratio of two mean losses on the same shifts, with its confidence interval.

    The interval is made for the ratio's logarithm, so it never passes 1.
    """
    ours, theirs = (float(series.mean(values).mean) for values in (loss, rival))
    if min(ours, theirs) < 1e-12:
        return 1 - ours / theirs if theirs >= 1e-12 else np.nan, np.nan, np.nan
    low, high = series.mean(loss / ours - rival / theirs).interval(confidence)
    left = ours / theirs
    return 1 - left, float(1 - left * np.exp(high)), float(1 - left * np.exp(low))


def verdict(low: float, high: float) -> str:
    """Say on which side of 0 the confidence interval of a gain lies, by a margin worth telling."""
    return "better" if low > _SMALLEST_GAIN else "worse" if high < -_SMALLEST_GAIN else "undecided"


def reliability(outcome: Scored, confidence: float) -> pd.DataFrame:
    """Group the shifts by the probability that a state was given, and say how often it occurred."""
    records = []
    for state, p, happened in zip(
        outcome.states, outcome.predicted.T, outcome.happened.T, strict=True
    ):
        bins = np.minimum((p.round(9) * _BINS).astype(int), _BINS - 1)
        for within in (bins == number for number in np.unique(bins)):
            series = Series(outcome.series.weight[within], outcome.series.correlated)
            observed = series.share(happened[within], confidence)
            predicted = float(series.mean(p[within]).mean)
            records.append((outcome.node, state, int(within.sum()), predicted, *observed))
    columns = ["node", "state", "shifts", "predicted", "observed", "observed_low", "observed_high"]
    return pd.DataFrame(records, columns=columns)
