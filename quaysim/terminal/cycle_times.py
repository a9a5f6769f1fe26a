"""These are the closed-form cycle times and rates of units that never wait for one another.

A `speed` is a factor on a unit's pace, from its group, from the weather or from both. It may be an
array, and 0 stops the unit. As in the simulation, it does not change the length of a pause.
Rates are those of discharge, unless a `load_share` of the containers are loads.
"""

import math
from typing import TypeVar

from quaysim.base.arrays import Floats
from quaysim.terminal.maintenance import YEAR_HOURS
from quaysim.terminal.study.schema import Study

Number = TypeVar("Number", float, Floats)


def containers_per_trip(study: Study) -> float:
    """Return the mean number of containers in one lift at the quay, and so on one vehicle."""
    return 1 / (1 - study.qc.paired / 2)


def _time_factor(loading_factor: float, load_share: float) -> float:
    """Return the mean time of a mix of discharges and loads, over that of a discharge."""
    return 1 + load_share * (loading_factor - 1)


def pause_chance(study: Study, load_share: float = 0.0) -> float:
    """Return the chance that a quay crane pauses before a lift."""
    before_load = min(study.qc.pause.chance * study.qc.loading.pause_factor, 1.0)
    return study.qc.pause.chance + load_share * (before_load - study.qc.pause.chance)


def quay_crane_rate(study: Study, speed: Number, load_share: float = 0.0) -> Number:
    """Return the containers an hour of one quay crane, with its pauses and its pairs."""
    factor = _time_factor(study.qc.loading.lift_factor, load_share)
    lifts_per_hour = study.qc.moves_per_hour / factor * speed
    pause_hours_per_lift = pause_chance(study, load_share) * study.qc.pause.mean_minutes / 60
    return containers_per_trip(study) * lifts_per_hour / (1 + lifts_per_hour * pause_hours_per_lift)


def loaded_leg_minutes(study: Study, load_share: float = 0.0) -> float:
    """Return the mean time of a loaded leg, with the hold-ups that only discharges have."""
    ht = study.ht
    held_up_minutes = (1 - load_share) * ht.hold_up.chance * ht.hold_up.mean_minutes
    return ht.loaded_minutes * _time_factor(ht.loading.loaded_factor, load_share) + held_up_minutes


def vehicle_rate(
    study: Study, speed: Number, congestion: Number, load_share: float = 0.0
) -> Number:
    """Return the containers an hour of one vehicle, whose empty leg `congestion` stretches.

    A round trip is both legs and a plain lift by a yard crane for each container.
    """
    ht = study.ht
    empty_minutes = ht.empty_minutes * _time_factor(ht.loading.empty_factor, load_share)
    driving_hours = (loaded_leg_minutes(study, load_share) + empty_minutes * congestion) / 60
    yard_rate = yard_crane_rate(study, study.yc.mean_speed, 0.0, load_share)
    yard_hours = containers_per_trip(study) / yard_rate
    return containers_per_trip(study) * speed / (driving_hours + yard_hours * speed)


def yard_crane_rate(
    study: Study, speed: Number, rehandles: Number, load_share: float = 0.0
) -> Number:
    """Return the containers an hour of one yard crane, if each needs so many extra moves."""
    lift = _time_factor(study.yc.loading.lift_factor, load_share)
    return study.yc.moves_per_hour * speed / (lift + rehandles)


def lifting_rate(study: Study, load_share: float = 0.0) -> float:
    """Return the containers an hour of the average quay crane between two of its pauses."""
    factor = _time_factor(study.qc.loading.lift_factor, load_share)
    return containers_per_trip(study) * study.qc.moves_per_hour * study.qc.mean_speed / factor


def vehicles_per_crane(study: Study) -> int:
    """Return how many vehicles keep a loading quay crane busy if none of them queues.

    They must keep up with the crane between its pauses. The smaller number that matches its
    long-run rate would leave it waiting, because vehicles cannot work ahead during a pause.
    """
    vehicles = lifting_rate(study, load_share=1.0) / vehicle_rate(
        study, study.ht.mean_speed, 1.0, load_share=1.0
    )
    return math.ceil(round(vehicles, 9))


def operating_hours_per_year(
    study: Study, fleet: str, containers_per_year: float, load_share: float = 0.0
) -> float:
    """Return the hours a year for which one unit lifts or drives in the undisturbed terminal.

    A pause adds nothing to a crane's operating hours, here or in a timeline.
    """
    # A landside job takes as long as the lift of a discharge.
    yard_lifts = containers_per_year * _time_factor(study.yc.loading.lift_factor, load_share)
    yard_lifts += study.yc.landside_per_hour * YEAR_HOURS
    fleet_hours = {
        "qc": containers_per_year / lifting_rate(study, load_share),
        "ht": containers_per_year / vehicle_rate(study, study.ht.mean_speed, 1.0, load_share),
        "yc": yard_lifts / yard_crane_rate(study, study.yc.mean_speed, 0.0),
    }
    return min(fleet_hours[fleet] / study.fleets[fleet].count, YEAR_HOURS)
