"""A clock is the time zone that a file's times are in, whether it is named or inferred from offsets."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Self

import numpy as np
import pandas as pd

from quaysim.reading.options import zone_of

HOUR = pd.Timedelta(hours=1)
DAY = pd.Timedelta(days=1)


@dataclass(frozen=True)
class Clock:
    """A clock converts times in UTC to local times."""

    name: str
    #: This function takes times in UTC, and returns what the clock shows at each.
    shows: Callable[[pd.Series], pd.Series] = field(compare=False)

    def __str__(self) -> str:
        return self.name

    def instants(self, local: pd.Series) -> tuple[pd.Series, pd.Series]:
        """Return the first and the last time in UTC at which this clock shows each local time.

        They differ only in the hour that is repeated when the clocks go back. A time that is skipped
        when they go forward is read as if they had not yet.
        """
        before, after = (local - (self.shows(near) - near) for near in (local - DAY, local + DAY))
        last = after.where(self.shows(after) == local, before)
        return before.where(self.shows(before) == local, last), last

    @classmethod
    def named(cls, name: str) -> Self | None:
        """Return the clock of `input.timezone`, or None if that is empty."""
        if not name:
            return None
        zone = zone_of(name)
        return cls(
            str(zone),
            lambda utc: utc.dt.tz_localize("UTC").dt.tz_convert(zone).dt.tz_localize(None),
        )

    @classmethod
    def ahead(cls, offset: pd.Timedelta) -> Self:
        """Return the clock that is a fixed offset ahead of UTC."""
        hours, minutes = divmod(abs(round(offset.total_seconds() / 60)), 60)
        sign = "-" if offset < pd.Timedelta(0) else "+"
        name = f"UTC{sign}{hours:02d}:{minutes:02d}" if offset else "UTC"
        return cls(name, lambda utc: utc + offset)

    @classmethod
    def stated(cls, utc: pd.Series, offsets: pd.Series) -> Self | None:
        """Return the clock that these times were written on, or None if none states an offset.

        Two offsets an hour apart are winter and summer time, each in force until the next stamp
        with the other. Of any other mixture, the commonest holds.
        """
        stamps = pd.DataFrame({"utc": utc, "offset": offsets}).dropna().sort_values("utc")
        if stamps.empty:
            return None
        winter, summer = stamps["offset"].min(), stamps["offset"].max()
        if summer - winter != HOUR:
            return cls.ahead(stamps["offset"].mode().iloc[0])

        def shows(times: pd.Series) -> pd.Series:
            latest = np.searchsorted(stamps["utc"].to_numpy(), times.to_numpy(), "right") - 1
            return times.add(stamps["offset"].iloc[latest.clip(0)].set_axis(times.index))

        return cls(f"{cls.ahead(winter)} with summer time", shows)


UTC = Clock.ahead(pd.Timedelta(0))
