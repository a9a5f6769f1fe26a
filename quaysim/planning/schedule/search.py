"""The search chooses among the starts that are allowed, and is compared with plain schedules."""

from collections.abc import Sequence

import numpy as np

from quaysim.base.arrays import Floats, Ints
from quaysim.base.errors import InputError, listing
from quaysim.planning.schedule import gci, swarm
from quaysim.planning.schedule.years import HOURS, MONTH_EDGES, SampledYear
from quaysim.runtime.workers import Progress
from quaysim.terminal.study.planning import Schedule, Stopped, day_of_year

_MAX_SWEEPS, _POSITIONS_PER_SWEEP = 3, 100


class AllowedStarts:
    """These are the hours at which each unit's first stop may start, so that all its stops are allowed.

    A position from 0 to 1 picks one of them, so the search never sees the gaps between periods.
    """

    def __init__(self, settings: Schedule) -> None:
        self.settings = settings
        self.stopped = dict(zip(settings.units, settings.stopped, strict=True))
        self.stop_hours = np.array([stops.stop_hours for stops in settings.stopped])
        if not self.stop_hours.any():
            raise InputError("schedule: every stop_hours is 0, expected a stop to schedule")
        self.is_open = {unit: self._open_hours(unit) for unit in settings.units}
        self.choices = [self._allowed_starts(unit) for unit in settings.units]

    def starts(self, positions: Floats) -> Ints:
        """Return a schedule for each row of positions."""
        picks = np.rint(positions * [len(hours) - 1 for hours in self.choices]).astype(int)
        return np.column_stack([hours[picks[:, unit]] for unit, hours in enumerate(self.choices)])

    def staggered(self, choices: Sequence[Ints] | None = None) -> Ints:
        """Return the schedule that spreads the cranes evenly over their choices, and the power units too."""
        choices, cranes = choices or self.choices, self.settings.crane.count
        group_sizes = (cranes, len(choices) - cranes)
        middles = np.concatenate([(np.arange(size) + 0.5) / size for size in group_sizes])
        room = np.array([len(hours) - 1 for hours in choices])
        picks = np.rint(middles * (room + self.stop_hours) - self.stop_hours / 2).clip(0, room)
        return np.array([hours[int(pick)] for hours, pick in zip(choices, picks, strict=True)])

    def through_quiet_months(self) -> Ints:
        """Return schedules that are staggered through the quietest month, the two quietest, and so on."""
        calls_per_hour = 1 / np.array(self.settings.gap_hours)
        limits = np.unique(calls_per_hour)
        traffic, quiet_starts = np.repeat(calls_per_hour, np.diff(MONTH_EDGES)), []
        for stops, hours in zip(self.stopped.values(), self.choices, strict=True):
            stopped_hours = max(stops.stop_hours * stops.stops_per_year, 1)
            busy = _sum_during_stops(stops, traffic)[hours] / stopped_hours
            quiet_starts.append([hours[busy <= max(limit, busy.min()) + 1e-9] for limit in limits])
        return np.array([self.staggered(choices) for choices in zip(*quiet_starts, strict=True)])

    def all_at_once(self) -> Ints:
        """Return the first start that suits every unit, or else the first of each unit."""
        starts, unit_counts = np.unique(np.concatenate(self.choices), return_counts=True)
        common = starts[unit_counts == len(self.choices)]
        return np.array([common[0] if len(common) else hours[0] for hours in self.choices])

    def _open_hours(self, unit: str) -> Ints:
        days, is_open = np.arange(HOURS) // 24, np.zeros(HOURS, dtype=np.int64)
        for period in self.settings.periods(unit):
            first, last = map(day_of_year, period)
            is_open |= (days - first) % 365 <= (last - first) % 365  # It may span New Year.
        return is_open

    def _allowed_starts(self, unit: str) -> Ints:
        stops = self.stopped[unit]
        starts = np.flatnonzero(_sum_during_stops(stops, 1 - self.is_open[unit]) == 0)
        if not len(starts):
            periods = listing(" to ".join(period) for period in self.settings.periods(unit))
            wanted, count = f"stop of {stops.stop_hours} hours", stops.stops_per_year
            if count > 1:
                wanted = f"{count} stops of {stops.stop_hours} hours"
                wanted += f", {stops.offsets[1]} hours apart"
            raise InputError(
                f"schedule.allowed: found {periods or 'no period'} for {unit}, expected room "
                f"within one calendar year for its {wanted}"
            )
        return starts


def _sum_during_stops(stops: Stopped, hourly: Floats | Ints) -> Floats:
    """Sum an hourly quantity over a unit's stops, for each first start that keeps them in the year."""
    cumulative = np.cumulative_sum(hourly, include_initial=True)
    first_starts = np.arange(HOURS + 1 - stops.offsets[-1] - stops.stop_hours)
    starts = np.add.outer(stops.offsets, first_starts)
    return np.asarray((cumulative[starts + stops.stop_hours] - cumulative[starts]).sum(axis=0))


def search(
    allowed: AllowedStarts,
    years: Sequence[SampledYear],
    seed: int,
    map_years: gci.Map,
    progress: Progress,
) -> dict[str, Ints]:
    """Return, by name, the schedule with the least GCI that was found, and then the plain ones."""
    settings = allowed.settings
    weighting = gci.WEIGHTINGS.index(settings.weighting)

    def mean_gci(starts: Ints) -> Floats:
        progress(len(starts))
        return np.asarray(gci.play(settings, years, starts, map_years)[..., weighting].mean(axis=0))

    # Gains are measured against the part of the GCI that stops cause, which may be a small part.
    no_stops = np.full(len(settings.units), gci.NEVER)
    gci_without_stops = mean_gci(no_stops[None])

    def cost(positions: Floats) -> Floats:
        return mean_gci(allowed.starts(positions)) - gci_without_stops

    rng = np.random.default_rng(seed)
    best, least = swarm.minimise(cost, rng.random((settings.particles, len(settings.units))), rng)
    best = _sweep_each_unit(cost, best, least, np.flatnonzero(allowed.stop_hours))
    quiet = allowed.through_quiet_months()
    return {
        "optimised": allowed.starts(best[None])[0],
        "staggered": allowed.staggered(),
        "all_at_once": allowed.all_at_once(),
        "no_maintenance": no_stops,
        "quiet_months": quiet[mean_gci(quiet).argmin()],
    }


def _sweep_each_unit(cost: swarm.Cost, best: Floats, least: float, units: Ints) -> Floats:
    """Try each stop all through its periods. A swarm that has settled cannot make such a leap."""
    for _ in range(_MAX_SWEEPS):
        before = least
        for unit in units:
            trials = np.tile(best, (_POSITIONS_PER_SWEEP, 1))
            trials[:, unit] = np.linspace(0, 1, _POSITIONS_PER_SWEEP)
            costs = cost(trials)
            if costs.min() < least:
                best, least = trials[costs.argmin()], costs.min()
        if before - least <= swarm.MIN_GAIN * least:
            break
    return best
