"""The cases of an experiment are compared in pairs, on common random numbers."""

import numpy as np
import pandas as pd

from quaysim.base.statistics import estimate_mean, may_be_best
from quaysim.sweeps.design import Design
from quaysim.sweeps.measures import measure_named


def estimates_of(design: Design, runs: pd.DataFrame, measures: list[str]) -> pd.DataFrame:
    """Return a row for each measure and case, with its mean and its difference from the baseline.

    `runs` has every replication of one case, and then those of the next. A failed run has NaN.
    """
    baseline = design.table["case"].tolist().index(design.baseline)
    tables = []
    for measure in measures:
        values = runs[measure].to_numpy(float).reshape(len(design.cases), -1)
        unit, better = measure_named(measure)
        estimate, difference = estimate_mean(values), estimate_mean(values - values[baseline])
        low, high = estimate.interval()
        difference_low, difference_high = difference.interval()
        is_ranked = better and values.shape[1] > 1
        among_best = may_be_best(-better * values) if is_ranked else [None] * len(values)
        tables.append(
            design.table.assign(
                measure=measure,
                unit=unit,
                replications=np.isfinite(values).sum(axis=1),
                mean=estimate.mean,
                low=low,
                high=high,
                difference=difference.mean,
                difference_low=difference_low,
                difference_high=difference_high,
                among_best=pd.array(among_best, "boolean"),
            )
        )
    return pd.concat(tables, ignore_index=True)
