"""The little of a timeline that its figures need: one week, and the delay of each call."""

from typing import Any

import numpy as np
import pandas as pd

from quaysim.base.arrays import Floats
from quaysim.sim.timeline.diary import Diary, Period
from quaysim.terminal.calls import unit_names
from quaysim.terminal.study.schema import Study


class Glimpse:
    """Takes the tables' rows as they come. The week is the middle one of the first replication."""

    def __init__(self, study: Study, period: Period, diary: Diary) -> None:
        middle = period.start + (period.end - period.start) / 2
        first = max((middle - pd.Timedelta(days=3)).normalize(), period.start)
        self.study, self.week = study, (first, min(first + pd.Timedelta(days=7), period.end))
        self.spells = self._spells(period, diary)
        self._shown: dict[str, list[pd.DataFrame]] = {"calls": [], "outages": []}
        self._delays: list[Floats] = []

    def note(self, name: str, rows: pd.DataFrame) -> None:
        if name == "calls":
            self._delays.append(rows["delay_hours"].dropna().to_numpy(copy=True))
        if name in self._shown and not (rows["replication"] > 1).any():
            begin, end = ("arrival", "departed") if name == "calls" else ("down", "end")
            within = rows[(rows[begin] < self.week[1]) & ~(rows[end] < self.week[0])]
            self._shown[name] += [within] if len(within) or not self._shown[name] else []

    def figures(self, estimates: pd.DataFrame) -> dict[str, Any]:
        from quaysim.datasets.timeline import figures as draw  # loads matplotlib

        calls, outages = (pd.concat(parts) for parts in self._shown.values())
        berths = [f"berth {number + 1}" for number in range(self.study.timeline.berths)]
        units = unit_names(self.study)
        drawn = {"week": draw.week(calls, outages, self.spells, berths, units, *self.week)}
        if len(delays := np.concatenate(self._delays)):
            drawn["delays"] = draw.delays(delays, estimates)
        return drawn

    def _spells(self, period: Period, diary: Diary) -> pd.DataFrame:
        """The week's conditions: from `start` to `end`, the slowest fleet's `speed`, and `strike`."""
        first, last = period.ticks_of(pd.DatetimeIndex(self.week))
        own = slice(
            np.searchsorted(diary.starts, first, "right") - 1, np.searchsorted(diary.starts, last)
        )
        study = self.study
        codes = {node: states[own] for node, states in diary.codes.items()}
        return pd.DataFrame(
            {
                "start": period.times(diary.starts[own]),
                "end": period.times(np.append(diary.starts[own][1:], last)),
                "speed": np.min([f.weather.speed(codes) for f in study.fleets.values()], axis=0),
                "strike": codes.get("strike", 0) == 1,
            }
        )
