"""A variant is the terminal in one combination of the factors' states."""

import itertools
from typing import NamedTuple

import numpy as np

from quaysim.base.arrays import Floats, Ints
from quaysim.base.errors import listing, notify
from quaysim.reading.names import fold
from quaysim.sim.plant import plant_of
from quaysim.sim.script import Plant
from quaysim.sim.windows.histories import Wear
from quaysim.sim.windows.outages import wear_of
from quaysim.terminal.cycle_times import loaded_leg_minutes
from quaysim.terminal.study.fleets import MAX_UNITS
from quaysim.terminal.study.schema import Study


class Variant(NamedTuple):
    study: Study
    plant: Plant
    wear: list[Wear]
    speed: Floats  # Each fleet lifts, or drives loaded, at this share of the study's speed.
    congestion: float  # The empty leg is stretched this much more than the loaded one.
    size: Floats  # Each fleet has this share of the study's units.


def variants_of(study: Study, paired: bool) -> tuple[list[Variant], Ints]:
    """Return the distinct variants, the unchanged one first, and each combination's number."""
    _mention_shared_keys(study)
    studies, variant_numbers = [study.under({})], []
    for states in itertools.product(*(factor.prior for factor in study.factor.values())):
        changed = study.under(dict(zip(study.factor, states, strict=True)))
        if changed not in studies:
            studies.append(changed)
        variant_numbers.append(studies.index(changed))
    unchanged = plant_of(study, paired=paired)
    return [_variant(study, unchanged, changed) for changed in studies], np.array(variant_numbers)


def _variant(study: Study, unchanged: Plant, changed: Study) -> Variant:
    plant = plant_of(changed, paired=True)
    # A unit keeps its random streams from the study. Only those that the study lacks get new ones.
    streams = plant.streams + 4 * MAX_UNITS
    for fleet in range(4):
        units = np.flatnonzero(plant.fleets == fleet)
        kept = unchanged.streams[unchanged.fleets == fleet]
        streams[units[: len(kept)]] = kept[: len(units)]
    loaded = loaded_leg_minutes(study) / loaded_leg_minutes(changed)
    qc, yc = changed.qc.moves_per_hour, changed.yc.moves_per_hour
    return Variant(
        study=changed,
        plant=plant._replace(streams=streams),
        wear=[wear._replace(streams=streams[wear.units]) for wear in wear_of(changed)],
        speed=np.array([qc / study.qc.moves_per_hour, loaded, yc / study.yc.moves_per_hour]),
        congestion=changed.ht.empty_minutes / study.ht.empty_minutes * loaded,
        size=np.minimum(plant.counts / unchanged.counts, 1),
    )


def _mention_shared_keys(study: Study) -> None:
    keys = {
        name: {fold(key) for changes in factor.set.values() for key in changes}
        for name, factor in study.factor.items()
    }
    for first, second in itertools.combinations(keys, 2):
        if shared := sorted(keys[first] & keys[second]):
            notify(
                f"the factors {first} and {second} both set {listing(shared)}; in a window where "
                f"both do, the value of {second} is used"
            )
