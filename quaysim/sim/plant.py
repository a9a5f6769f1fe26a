"""These functions turn a study's equipment and conditions into the numbers that engines take."""

import functools
import math
from collections.abc import Mapping
from typing import Literal, NamedTuple

import numpy as np

from quaysim.base.arrays import Floats, Ints
from quaysim.sim.ageing import ADJUSTED, KIJIMA1, KIJIMA2, RENEWAL
from quaysim.sim.clock import HOUR, MINUTE
from quaysim.sim.conditions import by_state
from quaysim.sim.script import HT, LORRY, QC, YC, Plant, WorkRules
from quaysim.sim.streams import quantile_table
from quaysim.terminal import nodes
from quaysim.terminal.cycle_times import pause_chance, vehicles_per_crane
from quaysim.terminal.laws import Spread, Weibull
from quaysim.terminal.study.fleets import MAX_UNITS
from quaysim.terminal.study.schema import Study

# Landside jobs are the visits of so many lorries that each comes about once in this many hours.
# Together they are a Poisson stream, unless the yard falls so far behind that all are waiting.
_LORRY_HOURS = 2
_AGEING = {"adjusted-weibull": ADJUSTED, "kijima1": KIJIMA1, "kijima2": KIJIMA2}


class Disturbance(NamedTuple):
    """A disturbance is what the conditions do to the work, with a row for each set of them."""

    speed: Floats  # The weather leaves each fleet this share of its speed, and 0 is a stop.
    congestion: Floats  # The empty leg is stretched by this factor.
    rehandles: Floats

    @property
    def working_speed(self) -> Floats:
        """Return the speeds with 1 in place of 0, since a storm is a stop and not a slow pace."""
        return np.where(self.speed > 0, self.speed, 1.0)


def disturbance_of(study: Study, codes: Mapping[str, Ints]) -> Disturbance:
    return Disturbance(
        np.column_stack([fleet.weather.speed(codes) for fleet in study.fleets.values()]),
        by_state(study.ht.congestion, codes["busyness"]),
        by_state(study.yc.rehandles, codes["storage"]),
    )


def steady_paces(study: Study, count: int, given: Mapping[str, str] | None = None) -> Floats:
    """Return `count` equal rows of `Pace`, with each root that is not given in its first state."""
    codes = {
        root: np.full(count, states.index((given or {}).get(root, states[0])))
        for root, states in nodes.ROOTS.items()
    }
    return paces_of(study, disturbance_of(study, codes))


def paces_of(study: Study, disturbance: Disturbance) -> Floats:
    """Return a row of `Pace` for each set of conditions."""
    speed = disturbance.working_speed
    lift = HOUR / study.qc.moves_per_hour / speed[:, QC]
    loaded = study.ht.loaded_minutes * MINUTE / speed[:, HT]
    empty = study.ht.empty_minutes * MINUTE * disturbance.congestion / speed[:, HT]
    stack = HOUR / study.yc.moves_per_hour / speed[:, YC]
    return np.column_stack([lift, loaded, empty, stack, disturbance.rehandles])


def plant_of(study: Study, berths: int = 1, paired: bool = False) -> Plant:
    """Return the study's equipment, with the quay cranes shared out among the berths in order.

    If `paired`, a unit keeps its random numbers whatever the sizes of the other fleets.
    """
    qc, fleets, family = study.qc, study.fleets.values(), study.run.time_law
    counts = np.array([fleet.count for fleet in fleets])
    lorries = math.ceil(study.yc.landside_per_hour * _LORRY_HOURS)
    slowness = [1 / kind.speed for f in fleets for kind in f.kinds for _ in range(kind.count)]
    streams = np.concatenate([np.arange(count) for count in [*counts, lorries]])
    streams += MAX_UNITS * np.repeat([QC, HT, YC, LORRY], [*counts, lorries])
    spreads = [_spread(fleet.cv, family) for fleet in fleets]
    rules = WorkRules(
        pause_chance=qc.pause.chance,
        load_pause_chance=pause_chance(study, load_share=1.0),
        pause_ticks=qc.pause.mean_minutes * MINUTE,
        pair_chance=qc.paired / (2 - qc.paired),
        blocks=study.yc.queue == "block",
        rotation=study.yc.rotation,
        lorry_gap_ticks=lorries * HOUR / study.yc.landside_per_hour if lorries else 0.0,
        vehicles_ahead=study.ht.loading.per_crane or vehicles_per_crane(study) + 1,
        hold_up_chance=study.ht.hold_up.chance,
        hold_up_legs=study.ht.hold_up.mean_minutes / study.ht.loaded_minutes,
        vessels_first=study.yc.priority == "vessels",
        kinds_apart=study.yc.queue == "block" and study.yc.loading.blocks == "apart",
        lift_factor=qc.loading.lift_factor,
        loaded_factor=study.ht.loading.loaded_factor,
        empty_factor=study.ht.loading.empty_factor,
        stack_factor=study.yc.loading.lift_factor,
    )
    return Plant(
        counts=counts,
        lorries=lorries,
        berths=qc.berths_of(berths),
        slowness=np.array(slowness + [1.0] * lorries),
        streams=streams if paired else np.arange(len(streams)),
        spreads=np.array([*spreads, _spread(1.0, "gamma"), _spread(qc.pause.cv, family)]),
        rules=rules,
    )


@functools.lru_cache(maxsize=64)
def _spread(cv: float, family: Literal["lognormal", "gamma"]) -> Floats:
    return quantile_table(Spread(cv, family).quantile, 1.0)


def ageing_of(study: Study) -> int:
    """Return the study's rule of ageing, as one of the constants of `quaysim.sim.ageing`."""
    return RENEWAL if study.network.model == "base" else _AGEING[study.maintenance.effect]


def life_under(study: Study, life: Weibull, per_year: Mapping[str, float]) -> Weibull:
    """Return a unit's life distribution under a PM plan. Only the thesis's formula changes it."""
    if ageing_of(study) == ADJUSTED:
        return study.maintenance.effects.adjust(life, per_year)
    return life


def stagger(count: int) -> Floats:
    """Spread a fleet evenly over a period, and return the share at which each unit has its turn."""
    return (np.arange(count) + 0.5) / count
