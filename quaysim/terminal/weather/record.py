"""`Weather` holds the records of a file, once they are classed into states."""

from dataclasses import dataclass, replace
from typing import Self

import pandas as pd

from quaysim.base.errors import InputError, notify
from quaysim.reading.clocks import DAY, Clock
from quaysim.terminal import nodes


@dataclass(frozen=True, eq=False)
class Weather:
    """Each record lasts one `step`, is indexed by its start, and has each variable's state index or NaN."""

    source: str
    codes: pd.DataFrame
    step: pd.Timedelta
    #: The times are on this clock, if it is known. Whole days are on none.
    clock: Clock | None = None
    #: These phrases give the period that was read, and the typical and extreme measurements.
    understood: tuple[str, ...] = ()
    #: These are the speeds in m/s from which the states of the wind come.
    wind_speeds: pd.Series | None = None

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
        return replace(self, codes=codes)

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

    def priors(self) -> dict[str, dict[str, float]]:
        return {
            node: {state: count / sum(counts.values()) for state, count in counts.items()}
            for node, counts in self.counts().items()
        }
