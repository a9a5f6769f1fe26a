"""Terminals for tests."""

import numpy as np

import quaysim
from quaysim.sim import streams
from quaysim.sim.script import Activity, paces_of
from quaysim.sim.windows import Simulator

FLEETS = ("qc", "ht", "yc")
CONSTANT = {f"{fleet}.cv": 0 for fleet in FLEETS}
UNFAILING = {"network.model": "base", **{f"{fleet}.life.scale_hours": 1e15 for fleet in FLEETS}}
CALM = {"wind": "low", "rain": "dry", "visibility": "clear", "busyness": "low", "storage": "low"}
NO_PM = {"pm_minor": "never", "pm_medium": "never", "pm_major": "never"}
MID_AGED = {f"{fleet}_age": "mid" for fleet in FLEETS}


def study(*settings):
    return quaysim.load_study(
        None, {key: value for part in settings for key, value in part.items()}
    )


def counts(qc, ht, yc):
    return {"qc.count": qc, "ht.count": ht, "yc.count": yc}


def random_script(seed, constant, windows=3):
    """A random small terminal with random stops that overlap, abut and fall on ends of work."""
    rng = np.random.default_rng(seed)
    settings = counts(*(int(rng.integers(1, most + 1)) for most in (4, 9, 4))) | {
        "qc.moves_per_hour": float(rng.choice([20, 30, 28])),
        "yc.moves_per_hour": float(rng.choice([20, 30, 25])),
        "ht.loaded_minutes": float(rng.integers(1, 5)),
        "ht.empty_minutes": float(rng.integers(1, 5)),
        "run.window_hours": 2.0,
        "run.warmup_hours": float(rng.choice([0, 0.5])),
    }
    simulator = Simulator(study(settings, CONSTANT if constant else {}))
    size = int(rng.integers(0, 25)) * windows
    lift = int(3_600_000_000 / settings["qc.moves_per_hour"]) + 1
    step = int(rng.choice([lift, 60_000_000, 1_234_567]))
    start = rng.integers(0, simulator.closes // step, size) * step
    end = start + rng.integers(1, simulator.closes // step // 2, size) * step
    unit = rng.integers(0, simulator.counts.sum(), size)
    cause = rng.integers(0, Activity.IDLE, size)
    stops = np.column_stack([rng.integers(0, windows, size), unit, cause, start, end])
    conditions = (rng.choice(options, windows) for options in ([1, 0.7], [1, 1.6], [0, 0.35, 1.5]))
    keys = streams.children(streams.root_key(seed, "test"), 0, windows)
    return simulator.script(keys, paces_of(simulator.study, *conditions), stops)


def assert_mean(values, expected, errors=4):
    """The mean of independent values is within a few standard errors of what theory expects."""
    values = np.asarray(values, dtype=float)
    error = values.std(ddof=1) / np.sqrt(len(values))
    assert abs(values.mean() - expected) <= errors * error, (values.mean(), expected, error)
    assert error < 0.03 * abs(expected), "the sample is too small to show anything"
