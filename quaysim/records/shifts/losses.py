"""These tables sum the crane hours by cause: in all, and by week, shift, crane and call."""

import numpy as np
import pandas as pd

from quaysim.records.shifts.analysis import Analysis
from quaysim.records.shifts.hours import CAUSES, EXPLAINED

HOUR_COLUMNS = [f"{name}_hours" for name in ("worked", "lost", *CAUSES)]


def _summed(analysis: Analysis, keys: object) -> pd.DataFrame:
    sums = analysis.hours.groupby(np.asarray(keys))[["moves", "worked", *CAUSES]].sum()
    sums["lost"] = sums[list(CAUSES)].sum(axis="columns")
    sums[analysis.unseen_causes] = np.nan
    return sums[["moves"]].join(sums.add_suffix("_hours")[HOUR_COLUMNS])


def by_cause(analysis: Analysis) -> pd.DataFrame:
    hours = analysis.hours[list(CAUSES)].sum()
    hours[analysis.unseen_causes] = np.nan
    return pd.DataFrame(
        {
            "cause": list(CAUSES),
            "explained": [cause in EXPLAINED for cause in CAUSES],
            "hours": hours.to_numpy(),
            "share": hours.to_numpy() / hours.sum() if hours.sum() > 0 else np.nan,
            "meaning": list(CAUSES.values()),
        }
    )


def _shift_starts(analysis: Analysis) -> pd.DatetimeIndex:
    return analysis.records.timebase.times(analysis.records.edges[analysis.hours["shift"]])


def by_shift(analysis: Analysis) -> pd.DataFrame:
    return _summed(analysis, _shift_starts(analysis)).reset_index(names="start")


def by_week(analysis: Analysis) -> pd.DataFrame:
    """A shift belongs to the week in which it starts, and a week is named by its Monday."""
    days = _shift_starts(analysis).normalize()
    return _summed(analysis, days - pd.to_timedelta(days.day_of_week, unit="D")).reset_index(
        names="week"
    )


def by_crane(analysis: Analysis) -> pd.DataFrame:
    names = np.array(analysis.records.log.names["crane"], object)
    return _summed(analysis, names[analysis.hours["crane"]]).reset_index(names="crane")


def by_call(analysis: Analysis) -> pd.DataFrame:
    visits, times = analysis.visits, analysis.records.timebase.times
    described = pd.DataFrame(
        {
            "vessel": visits["name"],
            "first_lift": times(visits["first"]),
            "last_lift": times(visits["last"]),
        }
    )
    return described.join(_summed(analysis, analysis.hours["visit"]), how="inner").reset_index(
        drop=True
    )
