"""A simulator draws each window's conditions and outages, plays it, and measures its delays."""

import functools
import json
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from quaysim.base.arrays import Floats, Ints, Mask
from quaysim.base.errors import InputError
from quaysim.sim import streams
from quaysim.sim.clock import ticks
from quaysim.sim.conditions import Codes, draw_conditions, staffed_units
from quaysim.sim.engines import ENGINES, Engine
from quaysim.sim.fast import engine as engine_fast
from quaysim.sim.plant import disturbance_of, paces_of, plant_of, steady_paces
from quaysim.sim.script import ENDLESS, HT, QC, YC, Activity, Plant, Script, switches_of
from quaysim.sim.windows.interventions import availability_under, fleet_outages, set_codes
from quaysim.sim.windows.measures import Reference, measure
from quaysim.sim.windows.outages import Stops
from quaysim.sim.windows.readings import long_run_availability, reread
from quaysim.sim.windows.variants import Variant, variants_of
from quaysim.terminal import nodes
from quaysim.terminal.study.loading import load_study
from quaysim.terminal.study.schema import Study
from quaysim.terminal.windows import state_codes, value_column, windows_table

# The reference runs about this many moves, which leaves an error near 0.02% in its throughput.
_REFERENCE_MOVES = 2_000_000


@dataclass(frozen=True)
class Draw:
    """A draw names a sequence of windows. Window i is fixed by the study, the draw and i.

    `given` is evidence. `do` sets roots, operators and availabilities from outside.
    """

    purpose: str = "simulate"
    given: Mapping[str, str] = field(default_factory=dict)
    oversample: bool = False
    #: The windows are measured, and the evidence is meant, under these readings of the thesis.
    readings: tuple[str, ...] = ()
    do: Mapping[str, str] = field(default_factory=dict)


class Simulator:
    """A simulator tabulates a study's distributions once, and can then simulate any window."""

    def __init__(self, study: Study, engine: Engine = "fast", paired: bool = False) -> None:
        """If `paired`, a unit keeps its random numbers whatever the sizes of the other fleets."""
        self.study = study
        self.engine = engine
        self.variants, self._variant_numbers = variants_of(study, paired)
        self.opens, self.closes = _opens_and_closes(study)
        self.reference = reference_of(study)

    @property
    def work_per_window(self) -> float:
        return max(_work_per_window(variant.study) for variant in self.variants)

    def windows(self, draw: Draw, start: int, stop: int) -> pd.DataFrame:
        """Return the windows from `start` to `stop` that agree with the evidence, by number."""
        study, keys = self.study, self._keys(draw, start, stop)
        codes, weight = draw_conditions(study, keys, draw.given, draw.oversample, draw.do)
        codes |= set_codes(study, draw.do, len(keys))
        moves = np.zeros(len(keys), np.int64)
        values = {node: np.zeros(len(keys)) for node in nodes.MEASURED}
        played = np.zeros(len(keys), bool)
        for variant, rows in self._by_variant(codes):
            rows = rows[self._may_agree(draw, variant, keys[rows], _codes_at(codes, rows))]
            if not len(rows):
                continue
            played[rows] = True
            moves[rows], measured = self._play(variant, keys[rows], _codes_at(codes, rows))
            measured |= reread(measured, draw.readings, variant, _codes_at(codes, rows))
            for node, value in measured.items():
                values[node][rows] = value
        table = windows_table(study, codes, values, weight, moves)
        table.index += start
        for node in draw.given.keys() - study.roots.keys():
            allowed = nodes.covered(study.states[node], draw.given[node])
            played &= table[node].isin(allowed).to_numpy()
        return table if played.all() else table[played]

    def reread(self, windows: pd.DataFrame, readings: Collection[str]) -> pd.DataFrame:
        """Return windows that have the usual measures as they are under these readings."""
        conditions = [node for node in self.study.states if node not in nodes.MEASURED]
        codes = {node: np.asarray(windows[node].cat.codes, np.int64) for node in conditions}
        values = {node: windows[value_column(node)].to_numpy(copy=True) for node in nodes.MEASURED}
        for variant, rows in self._by_variant(codes):
            measured = {node: value[rows] for node, value in values.items()}
            for node, value in reread(measured, readings, variant, _codes_at(codes, rows)).items():
                values[node][rows] = value
        weight, moves = windows["weight"].to_numpy(), windows["moves"].to_numpy()
        return windows_table(self.study, codes, values, weight, moves)

    def moments(self, draw: Draw, count: int) -> Floats:
        """Return the share of the maintenance year that has passed as each window opens."""
        return streams.uniforms(self._keys(draw, 0, count), streams.MOMENT, 1)[:, 0]

    def _keys(self, draw: Draw, start: int, stop: int) -> streams.Keys:
        return streams.children(streams.root_key(self.study.run.seed, draw.purpose), start, stop)

    def _by_variant(self, codes: Codes) -> Iterator[tuple[Variant, Ints]]:
        """Yield each variant that the factors' states call for, with the numbers of its windows."""
        combination = np.zeros(len(codes["wind"]), np.int64)
        for name, factor in self.study.factor.items():
            combination = combination * len(factor.prior) + codes[name]
        numbers = self._variant_numbers[combination]
        for number in np.unique(numbers):
            yield self.variants[number], np.flatnonzero(numbers == number)

    def _may_agree(self, draw: Draw, variant: Variant, keys: streams.Keys, codes: Codes) -> Mask:
        """Rule out the windows whose outages alone contradict a given availability."""
        possible = np.ones(len(keys), bool)
        for index, node in enumerate(nodes.AVAILABILITIES):
            if node in draw.given:
                if nodes.LONG_RUN in draw.readings:
                    share = long_run_availability(variant.study, nodes.FLEETS[index], codes)
                else:
                    outages = fleet_outages(self.study, variant, index, keys, codes)
                    units = variant.plant.counts[index]
                    share = availability_under(self.study, outages, units, len(keys))
                best = state_codes(self.study, node, share + 1e-6)
                worst = state_codes(self.study, node, share - 1e-6)
                state = self.study.states[node].index(draw.given[node])
                possible &= (best <= state) & (state <= worst)
        return possible

    def _play(
        self, variant: Variant, keys: streams.Keys, codes: Codes
    ) -> tuple[Ints, dict[str, Floats]]:
        study, disturbance = variant.study, disturbance_of(variant.study, codes)
        stops = self._stops(keys, codes, disturbance.speed, variant)
        script = _script(study, variant.plant, keys, paces_of(study, disturbance), stops)
        ledger = ENGINES[self.engine].play(script)
        # What a factor takes from a fleet's speed is lost in the same way as what weather takes.
        speed = disturbance.speed * variant.speed
        congestion = disturbance.congestion * variant.congestion
        return ledger.moves, measure(ledger, self.reference, speed, congestion, variant.size)

    def _stops(self, keys: streams.Keys, codes: Codes, speed: Floats, variant: Variant) -> Stops:
        """Return the outages, and the stops by which storms and missing drivers fill a window."""
        counts = variant.plant.counts
        stops = [fleet_outages(self.study, variant, index, keys, codes) for index in (QC, HT, YC)]
        for index, fleet in enumerate(nodes.FLEETS):
            spared = {
                Activity.STORM: np.where(speed[:, index] > 0, counts[index], 0),
                Activity.UNSTAFFED: staffed_units(variant.study, fleet, codes),
            }
            for cause, count in spared.items():
                window, member = np.nonzero(np.arange(counts[index]) >= count[:, None])
                columns = window, counts[:index].sum() + member, cause, 0, self.closes
                stops.append(np.column_stack(np.broadcast_arrays(*columns)))
        return np.concatenate(stops)


def _codes_at(codes: Codes, windows: Ints) -> Codes:
    return {node: states[windows] for node, states in codes.items()}


def _work_per_window(study: Study) -> float:
    """Return a rough cost in moves: the quay cranes' at full speed, and each unit's history."""
    hours = study.run.warmup_hours + study.run.window_hours
    units = sum(fleet.count for fleet in study.fleets.values())
    return study.qc.count * study.qc.moves_per_hour * hours + 10 * units


def reference_of(study: Study) -> Reference:
    """Return the terminal's reference, which depends on neither the seed nor the engine."""
    run = {"window_hours", "warmup_hours", "time_law"}
    terminal = study.model_dump_json(include={"run": run, **dict.fromkeys(nodes.FLEETS, True)})
    return _reference(terminal)


@functools.lru_cache(maxsize=256)
def _reference(terminal: str) -> Reference:
    study = load_study(None, json.loads(terminal))
    count = int(np.clip(_REFERENCE_MOVES / _work_per_window(study), 4, 20_000))
    keys = streams.children(streams.root_key(0, "reference"), 0, count)
    paces, no_stops = steady_paces(study, count), np.empty((0, 5), dtype=np.int64)
    reference = Reference.of(
        engine_fast.play(_script(study, plant_of(study), keys, paces, no_stops))
    )
    if reference.moves == 0:
        raise InputError(
            f"run.window_hours: found {study.run.window_hours:g}, in which even the undisturbed "
            "terminal stacks no container; expected a longer window"
        )
    return reference


def _script(study: Study, plant: Plant, keys: streams.Keys, paces: Floats, stops: Stops) -> Script:
    return Script(
        plant, ENDLESS, *_opens_and_closes(study), keys, paces, *switches_of(stops, len(keys))
    )


def _opens_and_closes(study: Study) -> tuple[int, int]:
    opens = ticks(study.run.warmup_hours)
    return opens, opens + ticks(study.run.window_hours)
