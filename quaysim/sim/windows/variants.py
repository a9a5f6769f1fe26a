"""The terminal in each combination of the factors' states, and how it compares with the study's."""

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
from quaysim.terminal.study.fleets import MAX_UNITS
from quaysim.terminal.study.schema import Study


class Variant(NamedTuple):
    study: Study
    plant: Plant
    wear: list[Wear]
    speed: Floats  # by fleet, of its lifts or its loaded leg, as a share of the study's
    congestion: float  # how much more the empty leg is stretched than the loaded one
    size: Floats  # by fleet, the share of the study's units that are there


def variants_of(study: Study, paired: bool) -> tuple[list[Variant], Ints]:
    """The distinct terminals, the study's own first, and which one each combination has."""
    _mention_shared_keys(study)
    studies, which = [study.under({})], []
    for states in itertools.product(*(factor.prior for factor in study.factor.values())):
        changed = study.under(dict(zip(study.factor, states, strict=True)))
        if changed not in studies:
            studies.append(changed)
        which.append(studies.index(changed))
    usual = plant_of(study, paired=paired)
    return [_variant(study, usual, changed) for changed in studies], np.array(which)


def _variant(study: Study, usual: Plant, changed: Study) -> Variant:
    plant = plant_of(changed, paired=True)
    # A unit keeps the luck that it has in the study. Only those that the study lacks get new luck.
    streams = plant.streams + 4 * MAX_UNITS
    for fleet in range(4):
        own, kept = np.flatnonzero(plant.fleets == fleet), usual.streams[usual.fleets == fleet]
        streams[own[: len(kept)]] = kept[: len(own)]
    loaded = study.ht.loaded_minutes / changed.ht.loaded_minutes
    qc, yc = changed.qc.moves_per_hour, changed.yc.moves_per_hour
    return Variant(
        changed,
        plant._replace(streams=streams),
        [wear._replace(streams=streams[wear.units]) for wear in wear_of(changed)],
        np.array([qc / study.qc.moves_per_hour, loaded, yc / study.yc.moves_per_hour]),
        changed.ht.empty_minutes / study.ht.empty_minutes * loaded,
        np.minimum(plant.counts / usual.counts, 1),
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
