"""This is the result of scheduling the yearly stops."""

import datetime
import math
from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np
import pandas as pd

from quaysim.base.statistics import MeanEstimate, is_beaten
from quaysim.planning.schedule.search import AllowedStarts
from quaysim.results.result import Plot, Result
from quaysim.terminal.study.planning import MONTHS, NEW_YEAR

#: These are the plain schedules that may be recommended in place of the optimised one.
BASELINES = {"staggered": "even staggering", "quiet_months": "staggering through the quiet months"}


@dataclass(frozen=True, eq=False)
class SchedulePlan(Result):
    """This holds a year's stops, and how they compare on years that the search never saw.

    Attributes:
        recommended: `optimised`, or the `baseline` if that does at least as well.
        weighting: The weighting of the GCI that was minimised, `hour` or `vessel`.
        years: How many fresh years the schedules were judged on.
        stops: The recommended schedule: `unit`, `start_hour` and `end_hour`.
        gci: A row for each `weighting` and `schedule` (`optimised`, `staggered`, `all_at_once`,
            `no_maintenance`, `quiet_months`): `gci_percent` with its standard `error`, and its
            `excess` over the optimised schedule with the `excess_error` of that paired difference.
        baseline: The better of the plain schedules `staggered` and `quiet_months`.
        gain: The baseline's `excess`, in points of GCI.
        gain_error: Its standard error.
        quay: Where the cranes and the traffic came from: `terminal` or `schedule`.
        cranes: How many there are.
    """

    _kind = "schedule"

    recommended: str
    weighting: str
    years: int
    stops: pd.DataFrame
    gci: pd.DataFrame
    baseline: str = "staggered"
    gain: float = math.nan
    gain_error: float = math.nan
    quay: str = "schedule"
    cranes: int = 0
    _allowed: AllowedStarts | None = field(default=None, repr=False, kw_only=True)

    @property
    def calendar(self) -> pd.DataFrame:
        """These are the stops in words, in order of time: `unit`, `from` and `until`."""
        stops = self.stops.sort_values("start_hour", kind="stable", ignore_index=True)
        starts, ends = (stops[name].map(_date_text) for name in ("start_hour", "end_hour"))
        return pd.DataFrame({"unit": stops["unit"], "from": starts, "until": ends})

    @cached_property
    def findings(self) -> list[str]:
        quay = f"The quay has {self.cranes} cranes, and follows [qc] and [timeline]."
        if self.quay != "terminal":
            count = self._origin.study.qc.count
            contrast = "" if self.cranes == count else f", and not the {count} of [qc]"
            quay = f"The quay has the {self.cranes} cranes of [schedule]{contrast}."
        gci = self.gci[self.gci["weighting"] == self.weighting].set_index("schedule")["gci_percent"]
        recommendation = (
            f"Recommended: the {self.recommended.replace('_', ' ')} schedule, with a GCI of "
            f"{gci[self.recommended]:.2f}% against {gci['no_maintenance']:.2f}% without stops."
        )
        if self.recommended != "optimised":
            return [quay, recommendation, "The search found nothing better."]
        gain = MeanEstimate(np.array(self.gain), np.array(self.gain_error), self.years - 1)
        caveat = "" if is_beaten(gain, option_count=1 + len(BASELINES)) else ", which may be chance"
        margin = f"{self.gain:.3f} ± {self.gain_error:.3f} points{caveat}"
        verdict = f"It beats the best plain schedule, {BASELINES[self.baseline]}, by {margin}."
        return [quay, recommendation, verdict]

    def _plots(self) -> dict[str, Plot]:
        from quaysim.planning.schedule import figures  # This loads Matplotlib.

        if self._allowed is None:
            return {}
        return {"calendar": partial(figures.calendar, self._allowed, self.stops, self.recommended)}


def _date_text(hour: int) -> str:
    day = NEW_YEAR + datetime.timedelta(days=hour // 24)
    return f"{day.day:2} {MONTHS[day.month - 1][:3]} {hour % 24:02}:00"
