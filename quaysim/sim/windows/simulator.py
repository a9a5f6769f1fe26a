"""Simulate windows: draw their conditions and outages, play them on an engine, and measure them."""

import functools
import json
from collections.abc import Container, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from quaysim.base.arrays import Floats, Ints
from quaysim.base.errors import InputError
from quaysim.sim import streams
from quaysim.sim.clock import ticks
from quaysim.sim.conditions import Codes, draw_conditions, staffed_units
from quaysim.sim.engines import ENGINES, Engine
from quaysim.sim.fast import engine as engine_fast
from quaysim.sim.plant import disturbance_of, paces_of, plant_of, steady_paces
from quaysim.sim.script import ENDLESS, HT, QC, YC, Activity, Plant, Script, switches_of
from quaysim.sim.windows.measures import Reference, measure
from quaysim.sim.windows.outages import Stops, draw_outages
from quaysim.sim.windows.variants import Variant, variants_of
from quaysim.terminal import nodes
from quaysim.terminal.study.loading import load_study
from quaysim.terminal.study.schema import Study
from quaysim.terminal.windows import state_codes, windows_table

# The reference runs about this many moves, which leaves an error near 0.02% in its throughput.
_REFERENCE_MOVES = 2_000_000


@dataclass(frozen=True)
class Draw:
    """Which windows: window i is fixed by the study, these three and i."""

    purpose: str = "simulate"
    given: Mapping[str, str] = field(default_factory=dict)
    oversample: bool = False


class Simulator:
    """A study with its laws tabulated and its reference measured, ready to simulate any window."""

    def __init__(self, study: Study, engine: Engine = "fast", paired: bool = False) -> None:
        """If `paired`, each unit keeps its luck whatever the sizes of the other fleets."""
        self.study = study
        self.engine = engine
        self.variants, self._variant_numbers = variants_of(study, paired)
        self.plant, self.wear = self.variants[0].plant, self.variants[0].wear
        self.counts = self.plant.counts
        self.opens, self.closes = _opens_and_closes(study)
        self.reference = reference_of(study)

    @property
    def work_per_window(self) -> float:
        return max(_work_per_window(variant.study) for variant in self.variants)

    def windows(self, draw: Draw, start: int, stop: int) -> pd.DataFrame:
        """Of windows `start` to `stop`, those that agree with the evidence, indexed by number."""
        study, keys = self.study, self._keys(draw, start, stop)
        codes, weight = draw_conditions(study, keys, draw.given, draw.oversample)
        combination = np.zeros(len(keys), np.int64)
        for name, factor in study.factor.items():
            combination = combination * len(factor.prior) + codes[name]
        numbers, moves = self._variant_numbers[combination], np.zeros(len(keys), np.int64)
        values = {node: np.zeros(len(keys)) for node in nodes.MEASURED}
        played = np.zeros(len(keys), bool)
        for number in np.unique(numbers):
            own, variant = np.flatnonzero(numbers == number), self.variants[number]
            own = own[self._may_agree(draw, variant, keys[own], _of(codes, own))]
            if not len(own):
                continue
            played[own] = True
            moves[own], measured = self._play(variant, keys[own], _of(codes, own))
            for node, value in measured.items():
                values[node][own] = value
        table = windows_table(study, codes, values, weight, moves)
        table.index += start
        for node in draw.given.keys() - study.roots.keys():
            played &= (table[node] == draw.given[node]).to_numpy()
        return table if played.all() else table[played]

    def moments(self, draw: Draw, count: int) -> Floats:
        """The share of the maintenance year that has passed when each of the first windows opens."""
        return streams.uniforms(self._keys(draw, 0, count), streams.MOMENT, 1)[:, 0]

    def _keys(self, draw: Draw, start: int, stop: int) -> streams.Keys:
        return streams.children(streams.root_key(self.study.run.seed, draw.purpose), start, stop)

    def _may_agree(
        self, draw: Draw, variant: Variant, keys: streams.Keys, codes: Codes
    ) -> NDArray[np.bool_]:
        """Outages alone decide an availability, so most windows need no engine to be ruled out."""
        possible = np.ones(len(keys), bool)
        for at, node in enumerate(nodes.AVAILABILITIES):
            if node in draw.given:
                outages = np.concatenate(self._outages(keys, codes, variant, [at]))
                spans = np.diff(outages[:, 3:].clip(self.opens, self.closes))[:, 0]
                whole = variant.plant.counts[at] * (self.closes - self.opens)
                share = 1 - np.bincount(outages[:, 0], spans, len(keys)) / whole
                best, worst = (state_codes(self.study, node, share + d) for d in (1e-6, -1e-6))
                state = self.study.states[node].index(draw.given[node])
                possible &= (best <= state) & (state <= worst)
        return possible

    def _outages(
        self, keys: streams.Keys, codes: Codes, variant: Variant, fleets: Container[int]
    ) -> list[Stops]:
        hours = self.study.run.warmup_hours, self.study.run.window_hours
        return [
            draw_outages(wear, keys, codes[f"{nodes.FLEETS[wear.fleet]}_age"], codes, *hours)
            for wear in variant.wear
            if wear.fleet in fleets
        ]

    def _play(
        self, variant: Variant, keys: streams.Keys, codes: Codes
    ) -> tuple[Ints, dict[str, Floats]]:
        study, disturbance = variant.study, disturbance_of(variant.study, codes)
        stops = self._stops(keys, codes, disturbance.speed, variant)
        script = _script(study, variant.plant, keys, paces_of(study, disturbance), stops)
        ledger = ENGINES[self.engine].play(script)
        # What a factor takes from a fleet's speed is lost in the same way as what weather takes.
        speed, congestion = (
            disturbance.speed * variant.speed,
            disturbance.congestion * variant.congestion,
        )
        return ledger.moves, measure(ledger, self.reference, speed, congestion, variant.size)

    def _stops(self, keys: streams.Keys, codes: Codes, speed: Floats, variant: Variant) -> Stops:
        counts, stops = variant.plant.counts, self._outages(keys, codes, variant, (QC, HT, YC))
        for at, fleet in enumerate(nodes.FLEETS):
            working = counts[at] * (speed[:, at] > 0)
            staffed = staffed_units(variant.study, fleet, codes)
            stops.append(self._throughout(Activity.STORM, counts, at, working))
            stops.append(self._throughout(Activity.UNSTAFFED, counts, at, staffed))
        return np.concatenate(stops)

    def _throughout(self, cause: Activity, counts: Ints, fleet: int, spared: Ints) -> Stops:
        """Stops for the whole of each window, of all but a fleet's first `spared` units."""
        window, member = np.nonzero(np.arange(counts[fleet]) >= spared[:, None])
        unit = counts[:fleet].sum() + member
        return np.column_stack(np.broadcast_arrays(window, unit, cause, 0, self.closes))


def _of(codes: Codes, windows: Ints) -> Codes:
    return {node: states[windows] for node, states in codes.items()}


def _work_per_window(study: Study) -> float:
    """A rough cost, in moves: those of the quay cranes at full speed, and each unit's history."""
    hours = study.run.warmup_hours + study.run.window_hours
    units = sum(fleet.count for fleet in study.fleets.values())
    return study.qc.count * study.qc.moves_per_hour * hours + 10 * units


def reference_of(study: Study) -> Reference:
    """The reference belongs to the terminal, so it depends on neither the seed nor the engine."""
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
