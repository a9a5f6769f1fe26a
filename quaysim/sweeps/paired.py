"""Means over replications, paired differences, and the cases that may be the best.

Values come as an array with a row for each case and a column for each replication. A column shares
its random numbers, the columns are independent, and NaN is a run without a value.
"""

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import special

from quaysim.base.arrays import Floats
from quaysim.sweeps.design import Design
from quaysim.sweeps.measures import about

CONFIDENCE = 0.95


def mean_and_reach(values: Floats, tail: float = (1 - CONFIDENCE) / 2) -> tuple[Floats, Floats]:
    """Each row's mean, and how far Student's interval reaches, with the chance `tail` beyond an end."""
    count = np.isfinite(values).sum(axis=1)
    with np.errstate(invalid="ignore", divide="ignore"):
        mean = np.nansum(values, axis=1) / count
        variance = np.nansum((values - mean[:, None]) ** 2, axis=1) / (count - 1)
        reach = -special.stdtrit(count - 1, tail) * np.sqrt(variance / count)
    return mean, np.where(count > 1, reach, np.nan)


def among_best(values: Floats) -> NDArray[np.bool_]:
    """The cases that no other is surely above.

    The best case can be dropped by any of k - 1 paired tests, so each gets that share of the risk.
    """
    tail = (1 - CONFIDENCE) / max(len(values) - 1, 1)
    beaten = [np.any(np.greater(*mean_and_reach(values - own, tail))) for own in values]
    return ~np.array(beaten) & np.isfinite(values).any(axis=1)


def estimates_of(design: Design, runs: pd.DataFrame, measures: list[str]) -> pd.DataFrame:
    """A row for each measure and case. `runs` has every replication of a case, then the next case's."""
    baseline, frames = design.table["case"].tolist().index(design.baseline), []
    for measure in measures:
        values = runs[measure].to_numpy(float).reshape(len(design.cases), -1)
        (mean, reach), (unit, better) = mean_and_reach(values), about(measure)
        gap, gap_reach = mean_and_reach(values - values[baseline])
        ranked = better and values.shape[1] > 1
        frames.append(
            design.table.assign(
                measure=measure,
                unit=unit,
                replications=np.isfinite(values).sum(axis=1),
                mean=mean,
                low=mean - reach,
                high=mean + reach,
                difference=gap,
                difference_low=gap - gap_reach,
                difference_high=gap + gap_reach,
                among_best=pd.array(
                    among_best(better * values) if ranked else [None] * len(values), "boolean"
                ),
            )
        )
    return pd.concat(frames, ignore_index=True)
