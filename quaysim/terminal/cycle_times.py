"""These are the closed-form cycle times and rates of units that never wait for one another.

A `speed` is a factor on a unit's pace, from its group, from the weather or from both. It may be an
array, and 0 stops the unit. As in the simulation, it does not change the length of a pause.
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


def quay_crane_rate(study: Study, speed: Number) -> Number:
    """Return the containers an hour of one quay crane, with its pauses and its pairs."""
    lifts_per_hour = study.qc.moves_per_hour * speed
    pause_hours_per_lift = study.qc.pause.chance * study.qc.pause.mean_minutes / 60
    return containers_per_trip(study) * lifts_per_hour / (1 + lifts_per_hour * pause_hours_per_lift)


def vehicle_rate(study: Study, speed: Number, congestion: Number) -> Number:
    """Return the containers an hour of one vehicle, whose empty leg `congestion` stretches.

    A round trip is both legs and a plain lift by a yard crane for each container.
    """
    driving_hours = (study.ht.loaded_minutes + study.ht.empty_minutes * congestion) / 60
    yard_hours = containers_per_trip(study) / yard_crane_rate(study, study.yc.mean_speed, 0.0)
    return containers_per_trip(study) * speed / (driving_hours + yard_hours * speed)


def yard_crane_rate(study: Study, speed: Number, rehandles: Number) -> Number:
    """Return the containers an hour of one yard crane, if each needs so many extra moves."""
    return study.yc.moves_per_hour * speed / (1 + rehandles)


def lifting_rate(study: Study) -> float:
    """Return the containers an hour of the average quay crane between two of its pauses."""
    return containers_per_trip(study) * study.qc.moves_per_hour * study.qc.mean_speed


def vehicles_per_crane(study: Study) -> int:
    """Return how many vehicles keep a quay crane busy if none of them queues.

    They must keep up with the crane between its pauses. The smaller number that matches its
    long-run rate would leave it waiting, because vehicles cannot work ahead during a pause.
    """
    vehicles = lifting_rate(study) / vehicle_rate(study, study.ht.mean_speed, 1.0)
    return math.ceil(round(vehicles, 9))


def operating_hours_per_year(study: Study, fleet: str, containers_per_year: float) -> float:
    """Return the hours a year for which one unit lifts or drives in the undisturbed terminal.

    A pause adds nothing to a crane's operating hours, here or in a timeline.
    """
    yard_jobs = containers_per_year + study.yc.landside_per_hour * YEAR_HOURS
    fleet_hours = {
        "qc": containers_per_year / lifting_rate(study),
        "ht": containers_per_year / vehicle_rate(study, study.ht.mean_speed, 1.0),
        "yc": yard_jobs / yard_crane_rate(study, study.yc.mean_speed, 0.0),
    }
    return min(fleet_hours[fleet] / study.fleets[fleet].count, YEAR_HOURS)
