"""`Weather` holds the records of a file, once they are classed into states."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from quaysim.base.arrays import Floats
from quaysim.base.errors import InputError, notify
from quaysim.reading.clocks import DAY, Clock
from quaysim.terminal import nodes

#: A dataset has each variable's measurement in this column, beside its state.
MEASUREMENT_COLUMNS = {
    "wind": "wind_m_per_s",
    "rain": "rain_mm_per_day",
    "visibility": "visibility_m",
}


@dataclass(frozen=True, eq=False)
class Weather:
    """Each record lasts one `step`, is indexed by its start, and has each variable's state index or NaN."""

    source: str
    codes: pd.DataFrame
    #: The states come from these numbers, which are in m/s, mm in the record's day, and m.
    measurements: pd.DataFrame
    step: pd.Timedelta
    #: The times are on this clock, if it is known. Whole days are on none.
    clock: Clock | None = None
    #: These phrases give the period that was read, and the typical and extreme measurements.
    understood: tuple[str, ...] = ()

    def at(self, times: pd.DatetimeIndex) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Return the states and the measurements at these times, which are NaN in a gap."""
        # The latest record counts only while it lasts, so that a gap is never bridged.
        rows = self.codes.index.searchsorted(times, side="right") - 1
        lasts = (rows >= 0) & (times - self.codes.index[rows] < self.step)
        codes, measurements = (
            pd.DataFrame(
                np.where(lasts[:, None], t.to_numpy(float)[rows], np.nan), times, t.columns
            )
            for t in (self.codes, self.measurements)
        )
        return codes, measurements

    def between(self, start: pd.Timestamp | None, end: pd.Timestamp | None) -> Self:
        """Keep the records from `start` to `end`. An end without a time of day includes that whole day."""
        whole_day = end is not None and end == end.normalize()
        last = end + DAY - pd.Timedelta(microseconds=1) if end is not None and whole_day else end
        codes = self.codes.loc[start:last].dropna(axis="columns", how="all")
        if codes.empty:
            known = self.codes.dropna(how="all").index
            raise InputError(
                f"{self.source}: has no weather in that period; it covers "
                f"{known[0]:%Y-%m-%d} to {known[-1]:%Y-%m-%d}"
            )
        return replace(self, codes=codes, measurements=self.measurements.reindex_like(codes))

    def codes_at(self, times: pd.DatetimeIndex) -> pd.DataFrame:
        """Return the states at these times. A record counts only while it lasts, so no gap is bridged."""
        lasting = self.step - pd.Timedelta(microseconds=1)
        distinct = self.codes.reindex(
            times.unique().sort_values(), method="ffill", tolerance=lasting
        )
        return distinct.reindex(times)

    def report_gaps(self) -> None:
        for node, gaps in self.codes.isna().sum().items():
            if gaps:
                notify(
                    f"{self.source}: {gaps:,} of {len(self.codes):,} records lack {node}, "
                    "and are left out of its prior"
                )

    def counts(self) -> dict[str, dict[str, int]]:
        """Count the records in each state. Rain counts days, since its states are daily totals."""
        counts = {}
        for node in map(str, self.codes):
            codes = self.codes[node].dropna()
            if node == "rain":
                codes = codes.groupby(pd.DatetimeIndex(codes.index).normalize()).first()
            counts[node] = {
                state: int((codes == at).sum()) for at, state in enumerate(nodes.STATES[node])
            }
        return counts

    def joint_shares(self) -> Floats | None:
        """Return the share of the complete records with each combination of states.

        A variable that the file lacks is spread evenly. Return None unless two are recorded together.
        """
        complete = self.codes.dropna().astype(int)
        if complete.empty or len(complete.columns) < 2:
            return None
        shares = np.zeros([len(nodes.STATES[node]) for node in nodes.WEATHER])
        for states, count in complete.value_counts().items():
            known = dict(zip(complete.columns, np.atleast_1d(np.array(states)), strict=True))
            shares[tuple(known.get(node, slice(None)) for node in nodes.WEATHER)] = count
        return np.asarray(shares / shares.sum())

    def priors(self) -> dict[str, dict[str, float]]:
        return {
            node: {state: count / sum(counts.values()) for state, count in counts.items()}
            for node, counts in self.counts().items()
        }
