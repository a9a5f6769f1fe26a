"""The update is judged by cross-validation: each stretch of shifts is predicted from all the others."""

import numpy as np
import pandas as pd

from quaysim.base.arrays import Floats
from quaysim.bn.network import Network
from quaysim.calibration.compare import outcomes_of
from quaysim.calibration.observations import MISSING
from quaysim.calibration.scoring import scores
from quaysim.calibration.shifts.table import Shifts
from quaysim.calibration.updating.edges import Updater

STRETCHES, FEWEST_SHIFTS = 5, 20
#: This stands in place of a node in the row that sums the scores of all outcomes.
ALL = "all"
_COLUMNS = ["node", "shifts", "brier_before", "brier_after", "gain", "gain_low", "gain_high"]


def held_out_scores(
    prior: Network, updater: Updater, shifts: Shifts, confidence: float
) -> pd.DataFrame:
    """Return the Brier score of the prior and of the update, for each outcome and for `ALL`.

    The stretches are consecutive, so that a shift is seldom predicted from its own neighbours.
    """
    outcomes, records = outcomes_of(prior, shifts.shown), []
    if outcomes and len(shifts) >= FEWEST_SHIFTS:
        stretch = np.arange(len(shifts)) * STRETCHES // len(shifts)
        parts = [stretch == number for number in range(STRETCHES)]
        before = _losses(shifts, [scores.predict(prior, shifts, part) for part in parts])
        after = _losses(
            shifts, [scores.predict(updater.update(~part).network, shifts, part) for part in parts]
        )
        for node, old, new in zip([*outcomes, ALL], before, after, strict=True):
            known = ~np.isnan(old)
            series = shifts.series(shifts.observed.weight[known])
            means = (float(series.mean(loss[known]).mean) for loss in (old, new))
            gain = scores.share_saved(series, new[known], old[known], confidence)
            records.append((node, int(known.sum()), *means, *gain))
    table = pd.DataFrame(records, columns=_COLUMNS)
    return table.assign(verdict=list(map(scores.verdict, table["gain_low"], table["gain_high"])))


def _losses(shifts: Shifts, parts: list[dict[str, Floats]]) -> Floats:
    """Return each shift's Brier score, with a row for each outcome and one for their mean."""
    predicted = {node: np.concatenate([part[node] for part in parts]) for node in parts[0]}
    losses = np.full((len(predicted), len(shifts)), np.nan)
    for row, outcome in zip(losses, scores.scored(shifts, predicted), strict=True):
        row[shifts.observed.codes[outcome.node] != MISSING] = outcome.brier
    return np.vstack([losses, pd.DataFrame(losses).mean()])
