"""A timebase puts the times of all a terminal's records on the ticks of its move log."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from quaysim.base.arrays import Ints
from quaysim.reading.clocks import Clock
from quaysim.reading.moments import Moments

_TICK = pd.Timedelta(microseconds=1)


@dataclass(frozen=True)
class Timebase:
    """Ticks count the time that really passed, so a change of the clocks adds nothing to them."""

    #: This instant is tick 0. It is in UTC if the time zone is known.
    origin: pd.Timestamp
    #: This is the terminal's clock. Without one, times are taken as they stand.
    clock: Clock | None = None
    #: If true, the clock's offset from UTC is known, and not only its changes.
    knows_zone: bool = False

    def ticks(self, local: Any) -> Ints:
        """Return the ticks at which the terminal's clock first showed these times."""
        times = pd.Series(pd.DatetimeIndex(local).as_unit("us"))
        instants = self.clock.instants(times)[0] if self.clock else times
        return np.asarray((instants - self.origin) // _TICK, np.int64)

    def times(self, ticks: Any) -> pd.DatetimeIndex:
        """Return what the terminal's clock showed at these ticks."""
        instants = pd.Series(self.origin + pd.to_timedelta(np.asarray(ticks), unit="us"))
        return pd.DatetimeIndex(self.clock.shows(instants) if self.clock else instants).as_unit(
            "us"
        )

    def ticks_of(self, moments: Moments) -> pd.DataFrame:
        """Return another file's moments as ticks, which are NaN where a moment is missing.

        Unless both files' zones are known, they are taken to be written on the same clock.
        """
        if self.knows_zone and moments.clock:
            instants = moments.instants
        elif clock := self.clock:
            instants = moments.local.apply(lambda times: clock.instants(times)[0])
        else:
            instants = moments.local
        return pd.DataFrame(
            {name: (times - self.origin) / _TICK for name, times in instants.items()}
        )
