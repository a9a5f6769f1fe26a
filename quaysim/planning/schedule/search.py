"""When to stop each unit: the starts that are allowed, the plain schedules, and the search."""

from collections.abc import Callable, Sequence

import numpy as np

from quaysim.base.arrays import Floats, Ints
from quaysim.base.errors import InputError, listing
from quaysim.planning.schedule import gci, swarm
from quaysim.planning.schedule.years import HOURS, MONTH_EDGES, Year
from quaysim.terminal.study.planning import Schedule, day_of_year

_SWEEPS = 3
_SWEEP_PLACES = 100


class Calendar:
    """The hours at which each unit's first stop may start, so that all its stops are allowed.

    A place from 0 to 1 picks one of them, so the search never sees the gaps between periods.
    """

    def __init__(self, settings: Schedule) -> None:
        self.settings = settings
        self.stop_hours = np.array([own.stop_hours for own in settings.stopped])
        if not self.stop_hours.any():
            raise InputError("schedule: every stop_hours is 0, expected a stop to schedule")
        self.open = np.array([self._open_hours(unit) for unit in settings.units])
        self.choices = [self._choices(at, unit) for at, unit in enumerate(settings.units)]

    def starts(self, places: Floats) -> Ints:
        """A schedule for each row of places."""
        picks = zip(self.choices, places.T, strict=True)
        return np.column_stack([own[np.rint(at * (len(own) - 1)).astype(int)] for own, at in picks])

    def staggered(self, choices: Sequence[Ints] | None = None) -> Ints:
        """The schedule that spreads the cranes evenly over their choices, and the power units too."""
        choices, cranes = choices or self.choices, self.settings.crane.count
        groups = (cranes, len(choices) - cranes)
        middles = np.concatenate([(np.arange(size) + 0.5) / size for size in groups])
        room = np.array([len(own) - 1 for own in choices])
        picks = np.rint(middles * (room + self.stop_hours) - self.stop_hours / 2).clip(0, room)
        return np.array([own[int(pick)] for own, pick in zip(choices, picks, strict=True)])

    def through_quiet_months(self) -> Ints:
        """Schedules that are staggered through the quietest month, the two quietest, and so on."""
        rates = 1 / np.array(self.settings.gap_hours)
        traffic, met = np.repeat(rates, np.diff(MONTH_EDGES)), []
        for at, own in enumerate(self.choices):
            stopped = self.settings.stopped[at]
            hours = max(stopped.stop_hours * stopped.stops_per_year, 1)
            met.append(self._during_stops(at, traffic)[own] / hours)

        def quiet(rate: float) -> list[Ints]:
            pairs = zip(self.choices, met, strict=True)
            return [own[busy <= max(rate, busy.min()) + 1e-9] for own, busy in pairs]

        return np.array([self.staggered(quiet(rate)) for rate in np.unique(rates)])

    def together(self) -> Ints:
        """The first start that suits every unit; failing that, each unit's own first."""
        hours, units = np.unique(np.concatenate(self.choices), return_counts=True)
        common = hours[units == len(self.choices)]
        return np.array([common[0] if len(common) else own[0] for own in self.choices])

    def _open_hours(self, unit: str) -> Ints:
        days, is_open = np.arange(HOURS) // 24, np.zeros(HOURS, dtype=np.int64)
        for period in self.settings.periods(unit):
            first, last = map(day_of_year, period)
            is_open |= (days - first) % 365 <= (last - first) % 365  # it may span New Year
        return is_open

    def _during_stops(self, at: int, hourly: Floats | Ints) -> Floats:
        """The sum of something over a unit's stops, for each first start that keeps them in the year."""
        own, so_far = self.settings.stopped[at], np.cumulative_sum(hourly, include_initial=True)
        first = np.arange(HOURS + 1 - own.offsets[-1] - own.stop_hours)
        starts = np.add.outer(own.offsets, first)
        return np.asarray((so_far[starts + own.stop_hours] - so_far[starts]).sum(axis=0))

    def _choices(self, at: int, unit: str) -> Ints:
        own = self.settings.stopped[at]
        starts = np.flatnonzero(self._during_stops(at, 1 - self.open[at]) == 0)
        if not len(starts):
            periods = listing(" to ".join(period) for period in self.settings.periods(unit))
            stops = f"stop of {own.stop_hours} hours"
            if own.stops_per_year > 1:
                stops = f"{own.stops_per_year} stops of {own.stop_hours} hours, {own.offsets[1]} hours apart"
            raise InputError(
                f"schedule.allowed: found {periods or 'no period'} for {unit}, expected room "
                f"within one calendar year for its {stops}"
            )
        return starts


def search(
    calendar: Calendar,
    years: Sequence[Year],
    seed: int,
    each: gci.Map = map,
    progress: Callable[[int], None] = lambda _: None,
) -> tuple[Ints, Ints]:
    """The schedule with the least GCI that was found on these years, and the best through quiet months.

    `progress` is called with the number of schedules that have just been tried.
    """
    settings = calendar.settings
    weighting = gci.WEIGHTINGS.index(settings.weighting)

    def mean_gci(starts: Ints) -> Floats:
        progress(len(starts))
        return np.asarray(gci.play(settings, years, starts, each)[:, :, weighting].mean(axis=0))

    # Gains are measured against the part of the GCI that stops cause, which may be a small part.
    floor = mean_gci(np.full((1, len(settings.units)), gci.NEVER))

    def cost(places: Floats) -> Floats:
        return mean_gci(calendar.starts(places)) - floor

    rng = np.random.default_rng(seed)
    best, least = swarm.minimise(cost, rng.random((settings.particles, len(settings.units))), rng)
    best = _polish(cost, best, least, np.flatnonzero(calendar.stop_hours))
    quiet = calendar.through_quiet_months()
    return calendar.starts(best[None])[0], quiet[mean_gci(quiet).argmin()]


def _polish(cost: Callable[[Floats], Floats], best: Floats, least: float, units: Ints) -> Floats:
    """Try each stop all through its periods. A swarm that has settled cannot make such a leap."""
    for _ in range(_SWEEPS):
        before = least
        for unit in units:
            trials = np.tile(best, (_SWEEP_PLACES, 1))
            trials[:, unit] = np.linspace(0, 1, _SWEEP_PLACES)
            costs = cost(trials)
            if costs.min() < least:
                best, least = trials[costs.argmin()], costs.min()
        if before - least <= swarm.MIN_GAIN * least:
            break
    return best
