"""A timeline's figures need little of its tables: one week, and the delay of each call."""

import numpy as np
import pandas as pd

from quaysim.base.arrays import Floats
from quaysim.sim.timeline.diary import Diary, Period
from quaysim.sim.timeline.setting import Setting


class FigureData:
    """This takes the tables' rows as they come. The week is the middle one of replication 1."""

    def __init__(self, setting: Setting, diary: Diary) -> None:
        study, period = setting.study, setting.period
        middle = period.start + (period.end - period.start) / 2
        first = max((middle - pd.Timedelta(days=3)).normalize(), period.start)
        self.study, self.week = study, (first, min(first + pd.Timedelta(days=7), period.end))
        self.conditions = self._conditions(period, diary)
        #: These are the closures of the port, or None if the run can have none.
        self.closures: pd.DataFrame | None = None
        if setting.has_closures:
            starts, ends = np.reshape(setting.closed_ticks(), (-1, 2)).T
            spans = pd.DataFrame({"start": period.times(starts), "end": period.times(ends)})
            self.closures = spans[(spans["start"] < self.week[1]) & (spans["end"] > first)]
        self.week_rows: dict[str, list[pd.DataFrame]] = {"calls": [], "outages": []}
        self.delay_hours: list[Floats] = []

    def add(self, name: str, rows: pd.DataFrame) -> None:
        if name == "calls":
            self.delay_hours.append(rows["delay_hours"].dropna().to_numpy(copy=True))
        if name in self.week_rows and not (rows["replication"] > 1).any():
            begin, end = ("arrival", "departed") if name == "calls" else ("down", "end")
            within = rows[(rows[begin] < self.week[1]) & ~(rows[end] < self.week[0])]
            if len(within) or not self.week_rows[name]:
                self.week_rows[name].append(within)

    def _conditions(self, period: Period, diary: Diary) -> pd.DataFrame:
        """Return the week's spells, with `start`, `end`, the slowest fleet's `speed`, and `strike`."""
        first, last = period.ticks_of(pd.DatetimeIndex(self.week))
        in_week = slice(
            np.searchsorted(diary.starts, first, "right") - 1, np.searchsorted(diary.starts, last)
        )
        codes = {node: states[in_week] for node, states in diary.codes.items()}
        speeds = [fleet.weather.speed(codes) for fleet in self.study.fleets.values()]
        return pd.DataFrame(
            {
                "start": period.times(diary.starts[in_week]),
                "end": period.times(np.append(diary.starts[in_week][1:], last)),
                "speed": np.min(speeds, axis=0),
                "strike": codes.get("strike", 0) == 1,
            }
        )
