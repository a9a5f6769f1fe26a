"""The workshop has the crews and the stores that all units share, and the log of their outages."""

import math
from collections import Counter, deque
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import simpy

from quaysim.base.arrays import Floats
from quaysim.sim.clock import HOUR
from quaysim.sim.plant import ageing_of
from quaysim.sim.script import Activity
from quaysim.sim.timeline.quay import Quay
from quaysim.sim.timeline.store import PartStore
from quaysim.terminal.study.schema import Study

#: A repair that follows a true or a false warning is logged as PM of these levels.
WARNING_LEVELS = TRUE_WARNING, FALSE_WARNING = "warning", "false_warning"
#: A workshop counts these events for each fleet.
TALLIES = ("failures", "averted", "false_stops", "parts", "parts_from_shelf")

_OPERATING = np.isin(
    list(Activity),
    [Activity.LIFTING, Activity.LOADED, Activity.EMPTY, Activity.REHANDLING, Activity.LANDSIDE],
).astype(np.int64)


@dataclass(slots=True)
class Outage:
    """An outage is one row of its table, filled in as it happens. Its moments are ticks."""

    unit: int
    time: float  # The unit has been up for so many hours.
    event: str
    level: str | None = None
    down: float = math.nan
    start: float = math.nan
    end: float = math.nan
    warned: float = math.nan
    part_ready: float = math.nan

    @property
    def over(self) -> bool:
        return math.isnan(self.down) or not math.isnan(self.end)


@dataclass
class Workshop:
    """The workshop holds what the upkeep of all units shares."""

    study: Study
    quay: Quay
    crews: simpy.Resource
    closes: int  # The run ends at this tick.
    origin: int  # The calendars of PM count from this tick.
    stores: dict[int, PartStore]  # Each fleet that needs spares has one.
    #: These are the counts so far, by fleet and by the names in `TALLIES`.
    tally: Counter[tuple[int, str]] = field(default_factory=Counter)
    on_failure: Callable[[int], None] = lambda unit: None
    #: Outages are in order of their beginning. Whoever has used them takes them away.
    log: deque[Outage] = field(default_factory=deque)

    @property
    def ageing(self) -> int:
        return ageing_of(self.study)

    def operating_ticks(self, unit: int) -> int:
        """Return how long a unit has lifted or driven so far."""
        return int(self.quay.site.loop.time()[unit].dot(_OPERATING))

    def operating_hours(self) -> Floats:
        """Return the same for all units, in hours."""
        return self.quay.site.loop.time() @ _OPERATING / HOUR
