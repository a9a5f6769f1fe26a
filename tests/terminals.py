"""Terminals for tests."""

from collections import defaultdict

import numpy as np
import pandas as pd

import quaysim
from quaysim.sim import streams
from quaysim.sim.clock import ticks
from quaysim.sim.plant import Disturbance, paces_of, plant_of
from quaysim.sim.script import (
    ENDLESS,
    NO_TASK,
    OFF_DUTY,
    TASK,
    TICK,
    Activity,
    Kind,
    Script,
    switches_of,
)
from quaysim.sim.timeline.replication import TABLES, replicate
from quaysim.sim.timeline.setting import setting_of
from quaysim.terminal.closures import read_closures
from quaysim.terminal.one_clock import read_on_one_clock

FLEETS = ("qc", "ht", "yc")
CONSTANT = {f"{fleet}.cv": 0 for fleet in FLEETS}
UNFAILING = {"network.model": "base", **{f"{fleet}.life.scale_hours": 1e15 for fleet in FLEETS}}
CALM = {"wind": "low", "rain": "dry", "visibility": "clear", "busyness": "low", "storage": "low"}
NO_PM = {"pm_minor": "never", "pm_medium": "never", "pm_major": "never"}
MID_AGED = {f"{fleet}_age": "mid" for fleet in FLEETS}
#: Spares, power, wear by use and warnings are all on, and each of them matters.
EVERY_DOWNTIME = {
    **{f"{fleet}.spares": {"share": 0.3, "stock": 1} for fleet in FLEETS},
    **{f"{fleet}.warning": {"share": 0.6, "false_per_year": 5, "act": True} for fleet in FLEETS},
    **{f"{fleet}.idle_wear": 0.3 for fleet in FLEETS},
    "timeline.power_supply": True,
    "schedule.generator.start_failure": 0.3,
}
LOADING_FACTORS = (
    "qc.loading.lift_factor",
    "qc.loading.pause_factor",
    "ht.loading.loaded_factor",
    "ht.loading.empty_factor",
    "yc.loading.lift_factor",
)


def study(*settings):
    return quaysim.load_study(
        None, {key: value for part in settings for key, value in part.items()}
    )


def counts(qc, ht, yc):
    return {"qc.count": qc, "ht.count": ht, "yc.count": yc}


def random_habits(rng):
    """Each mechanism that is off by default, on more often than not."""
    settings = {
        "qc.pause": {"chance": 0.2, "mean_minutes": 4, "cv": float(rng.choice([0, 1]))},
        "qc.paired": float(rng.choice([0.3, 1])),
        "yc.queue": "block",
        "yc.rotation": float(rng.choice([0.5, 1])),
        "yc.landside_per_hour": float(rng.choice([3, 25])),
        **{f"{fleet}.groups.slow": {"count": 1, "speed": 0.5} for fleet in FLEETS},
        "ht.hold_up": {"chance": float(rng.choice([0.3, 1])), "mean_minutes": 4},
        "yc.priority": "vessels",
        "yc.loading.blocks": "apart",
        "ht.loading.per_crane": int(rng.choice([1, 3, 9])),
        **{key: float(rng.choice([0.5, 1.3, 2])) for key in LOADING_FACTORS},
    }
    return {key: value for key, value in settings.items() if rng.random() < 0.7}


def random_script(seed, constant, windows=3, rostered=False):
    """A random small terminal with random stops that overlap, abut and fall on ends of work.

    If `rostered`, units also go off duty, and berths turn between discharging, loading and rest.
    """
    rng = np.random.default_rng(seed)
    settings = counts(*(int(rng.integers(1, most + 1)) for most in (4, 9, 4))) | {
        "qc.moves_per_hour": float(rng.choice([20, 30, 28])),
        "yc.moves_per_hour": float(rng.choice([20, 30, 25])),
        "ht.loaded_minutes": float(rng.integers(1, 5)),
        "ht.empty_minutes": float(rng.integers(1, 5)),
        "run.window_hours": 2.0,
        "run.warmup_hours": float(rng.choice([0, 0.5])),
    }
    terminal = study(settings, CONSTANT if constant else {}, random_habits(rng) if seed % 4 else {})
    plant = plant_of(terminal, int(rng.integers(1, terminal.qc.count + 1)) if rostered else 1)
    opens = ticks(terminal.run.warmup_hours)
    closes, size = opens + ticks(2), int(rng.integers(0, 25)) * windows
    lift = int(3_600_000_000 / settings["qc.moves_per_hour"]) + 1
    step = int(rng.choice([lift, 60_000_000, 1_234_567]))
    start = rng.integers(0, closes // step, size) * step
    end = start + rng.integers(1, closes // step // 2, size) * step
    unit = rng.integers(0, plant.counts.sum(), size)
    cause = rng.integers(0, Activity.IDLE, size)
    if rostered:
        cause[(unit >= terminal.qc.count) & (rng.random(size) < 0.5)] = OFF_DUTY
    stops = np.column_stack([rng.integers(0, windows, size), unit, cause, start, end])
    switches, offsets = switches_of(stops, windows)
    if rostered:
        tasks = rng.random(len(switches)) < 0.3
        switches = _with_tasks(switches, tasks, plant.berths.max() + 1, rng)
        offsets = offsets + np.append(0, tasks.cumsum())[offsets]
    speed, *others = (rng.choice(some, windows) for some in ([1, 0.7], [1, 1.6], [0, 0.35, 1.5]))
    paces = paces_of(
        terminal, Disturbance(np.column_stack([speed, *np.ones((2, windows))]), *others)
    )
    keys = streams.children(streams.root_key(seed, "test"), 0, windows)
    return Script(plant, ENDLESS, opens, closes, keys, paces, switches, offsets)


def _with_tasks(switches, before, berths, rng):
    size = before.sum()
    kinds = rng.choice([NO_TASK, Kind.DISCHARGE, Kind.LOAD, Kind.LOAD], size)
    tasks = [switches[before, TICK], rng.integers(0, berths, size), np.full(size, TASK), kinds]
    return np.insert(switches, np.flatnonzero(before), np.column_stack(tasks), axis=0)


def assert_mean(values, expected, errors=4):
    """The mean of independent values is within a few standard errors of what theory expects."""
    values = np.asarray(values, dtype=float)
    error = values.std(ddof=1) / np.sqrt(len(values))
    assert abs(values.mean() - expected) <= errors * error, (values.mean(), expected, error)
    assert error < 0.03 * abs(expected), "the sample is too small to show anything"


def timeline_tables(terminal, years, engine="fast", calls=None, weather=None, closures=None):
    """One replication's tables, its moves too, without a folder."""
    listed, record = read_on_one_clock(calls, weather, terminal.input)
    closed = None if closures is None else read_closures(closures, terminal.input)
    setting = setting_of(terminal, years, engine, listed, record, closures=closed)
    parts = defaultdict(list)
    totals = replicate(setting, 1, lambda name, rows: parts[name].append(rows), [*TABLES, "moves"])
    return {"totals": totals} | {n: pd.concat(own, ignore_index=True) for n, own in parts.items()}
