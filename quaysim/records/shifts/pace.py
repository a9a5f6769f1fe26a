"""Lost time is measured against the pace of undisturbed work, which the study or else the log gives."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from quaysim.base.arrays import Floats
from quaysim.records.shifts.joining import Records
from quaysim.sim.clock import HOUR, MINUTE
from quaysim.sim.windows.simulator import reference_of
from quaysim.terminal import cycle_times, nodes
from quaysim.terminal.laws import Spread
from quaysim.terminal.study.schema import Study, default_study

#: A crane that lifts nothing for longer than this stands. Shorter gaps are part of its work.
STANDING_TICKS = 15 * MINUTE
#: The log's own pace is one that a crane beats in this share of its shifts.
BEATEN_IN = 0.2
#: The default study's pace is kept if the log's is within this share of it.
_NEAR = 0.05
_FEWEST_LIFTS = 30


@dataclass(frozen=True)
class Pace:
    """Rates are in containers an hour of one quay crane. Pairs are for a discharge and for a load."""

    #: If true, these values are the study's. Otherwise they were found in the log.
    is_studys: bool
    #: This is the rate of the undisturbed terminal, whose cranes sometimes wait for a vehicle.
    reference_rate: float
    #: The log's cranes reach this rate in their better shifts.
    logged_rate: float
    plain_ticks: tuple[float, float]  # A crane that never waits takes so long for a container,
    lifting_ticks: tuple[float, float]  # of which the weather slows this part.
    #: A vehicle that never waits comes from the yard in so long. Only a study tells this and the rest.
    approach_ticks: tuple[float, float] = (np.nan, np.nan)
    leg_ticks: float = np.nan  # It takes a discharge to the stack in so long.
    cranes_holding: float = 0.0  # These two shares are ordinary queueing, as in a `Reference`.
    vehicles_held: float = 0.0
    #: So much of a container's plain time is in ordinary pauses that are long enough to look like standing.
    long_pause_ticks: float = 0.0


def with_gaps(lifts: pd.DataFrame, records: Records, study: Study) -> pd.DataFrame:
    """Add each lift's `shift`, the `speed` that the weather left, and its `gap` in running work.

    The gap is the time since the crane's last lift, and NaN if it stood or had another vessel.
    """
    gaps = lifts["tick"].diff()
    running = (gaps <= STANDING_TICKS) & (lifts["crane"].diff() == 0) & (lifts["visit"].diff() == 0)
    ticks = lifts["tick"].to_numpy() - 1  # A lift's work comes before its tick.
    speed = records.skies.crane_speed(study, ticks)
    return lifts.assign(shift=records.shift_of(ticks), gap=gaps.where(running), speed=speed)


def pace_of(lifts: pd.DataFrame, study: Study, crane_count: int) -> Pace:
    """Return the study's pace, unless that is the default study's and does not fit the log."""
    reference, logged = reference_of(study), _logged_rate(lifts)
    rate = reference.moves / (study.qc.count * study.run.window_hours)
    fits = crane_count == study.qc.count and abs(logged / rate - 1) <= _NEAR
    is_default = all(study.fleets[f] == default_study().fleets[f] for f in nodes.FLEETS)
    if is_default and not fits and not np.isnan(logged):
        cycles = (HOUR / logged, HOUR / logged)
        return Pace(
            is_studys=False,
            reference_rate=logged,
            logged_rate=logged,
            plain_ticks=cycles,
            lifting_ticks=cycles,
        )
    qc, ht, per_trip = study.qc, study.ht, cycle_times.containers_per_trip(study)
    plain = [HOUR / cycle_times.quay_crane_rate(study, qc.mean_speed, load) for load in (0, 1)]
    lifting = [HOUR / cycle_times.lifting_rate(study, load) for load in (0, 1)]
    legs = [MINUTE * cycle_times.loaded_leg_minutes(study, load) / ht.mean_speed for load in (0, 1)]
    stacking = HOUR / cycle_times.yard_crane_rate(study, study.yc.mean_speed, 0.0)
    return Pace(
        is_studys=True,
        reference_rate=rate,
        logged_rate=logged,
        plain_ticks=(plain[0], plain[1]),
        lifting_ticks=(lifting[0], lifting[1]),
        approach_ticks=(MINUTE * ht.empty_minutes / ht.mean_speed, legs[1] + per_trip * lifting[1]),
        leg_ticks=legs[0] + (1 + qc.paired / 2) * stacking,
        cranes_holding=reference.cranes_holding,
        vehicles_held=reference.vehicles_held,
        long_pause_ticks=(plain[0] - lifting[0]) * _share_in_long_pauses(study, lifting[0]),
    )


def _share_in_long_pauses(study: Study, lift_ticks: float) -> float:
    """Return the share of the pauses' time that is in those which, with a lift, make a crane stand."""
    pause = study.qc.pause
    lengths = Spread(pause.cv, study.run.time_law).quantile(np.arange(0.5, 1000) / 1000)
    is_long = lengths * pause.mean_minutes * MINUTE + lift_ticks > STANDING_TICKS
    return float(lengths[is_long].sum() / lengths.sum())


def _logged_rate(lifts: pd.DataFrame) -> float:
    """Return the rate of running work in a crane's better shifts, in the fairest weather with enough."""
    running = lifts[["shift", "crane", "gap", "speed"]].dropna()
    for chosen in (running[running["speed"] == 1], running):
        by_shift = chosen.groupby(["shift", "crane"])["gap"].agg(["size", "mean"]).query("mean > 0")
        full = by_shift[by_shift["size"] >= _FEWEST_LIFTS]
        if len(full) >= 1 / BEATEN_IN:
            return float(HOUR / full["mean"].quantile(BEATEN_IN))
    return float(HOUR / running["gap"].mean()) if running["gap"].sum() else np.nan


def slowness_of(lifts: pd.DataFrame, pace: Pace, study: Study) -> Floats:
    """Return each visit's own factor on its lifts. It is 1 unless the study gives vessels a `pace_cv`.

    A vessel's factor is the mean of its gaps over those of plain work in its weather. It is drawn
    towards 1 as far as it has too few lifts to tell.
    """
    visits = lifts["visit"].max() + 1
    if not (study.timeline.pace_cv and pace.is_studys):
        return np.ones(visits)
    running = lifts.dropna(subset="gap")
    plain, slowed = plain_and_slowed(running, pace)
    ratios = running["gap"] * (1 - pace.cranes_holding) / (plain + slowed)
    prior_lifts = np.nan_to_num(ratios.var()) / study.timeline.pace_cv**2 + 1
    sums, counts = (np.bincount(running["visit"], w, visits) for w in (ratios, None))
    return np.asarray((sums + prior_lifts) / (counts + prior_lifts))


def plain_and_slowed(lifts: pd.DataFrame, pace: Pace) -> tuple[Floats, Floats]:
    """Return the ticks of each lift in fair weather, and those that its weather is assumed to add."""
    load, speed = lifts["load"].to_numpy(np.int64), lifts["speed"].to_numpy()
    added = 1 / np.where(speed > 0, speed, 1) - 1
    return np.take(pace.plain_ticks, load), np.take(pace.lifting_ticks, load) * added
