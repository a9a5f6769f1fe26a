"""Profile intervals against a search of the whole likelihood, which shares no code with the fits."""

import itertools
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

from experiments.failure_intervals import coverage
from quaysim.reading.options import Input
from quaysim.records.failures.lives import fit_life
from quaysim.records.failures.log import read_failure_log
from quaysim.records.failures.virtual_age import Spells
from tests.records.logs import draw_log

pytestmark = pytest.mark.filterwarnings("ignore::quaysim.InputWarning")

CUT = stats.chi2.ppf(0.95, 1) / 2
SHAPES = np.geomspace(0.2, 12, 200)[:, None]
SHARES = np.concatenate([[0], np.geomspace(1e-4, 0.04, 10), np.linspace(0.05, 1, 30)])


def spans(log, kijima, q, q_pm):
    """The virtual ages at which each row's spell begins and ends, in thousands of hours."""
    unit = None
    for name, time, event in log:
        if name != unit:
            unit, before, age, floors = name, 0, 0, {"failure": 0, "pm": 0, "end": 0}
        begin, age, before = age, age + (time - before) / 1000, time
        yield begin, age
        floor = floors[event] * (kijima == 1)
        age = floor + (q if event == "failure" else q_pm) * (age - floor)
        floors = {kind: age if kind == event else min(age, at) for kind, at in floors.items()}


def searched(log, kijima):
    """The highest log-likelihood on a grid, and the range of each parameter within the cut."""
    failed, rows, points = (log["event"] == "failure").to_numpy(), log.to_numpy().tolist(), []
    n = failed.sum()
    for q, q_pm in itertools.product(SHARES, SHARES if (log["event"] == "pm").any() else [1]):
        begin, end = np.transpose(list(spans(rows, kijima, q, q_pm)))
        shape, exposure = SHAPES[:, 0], (end**SHAPES - begin**SHAPES).sum(axis=1)
        loglik = n * np.log(n * shape / exposure / 1000) + (shape - 1) * np.log(end[failed]).sum()
        scale = 1000 * (exposure / n) ** (1 / shape)
        points.append(np.broadcast_arrays(loglik - n, shape, scale, q, q_pm))
    grid = pd.DataFrame(np.hstack(points).T, columns=["loglik", "shape", "scale", "q", "q_pm"])
    best = grid["loglik"].max()
    return best, grid[grid["loglik"] > best - CUT + 0.05].agg(["min", "max"])


def check(log, kijima):
    fit = fit_life(Spells.of(read_failure_log(log, Input())), f"kijima{kijima}")
    best, ranges = searched(log, kijima)
    assert best - 1e-3 < fit.loglik < best + 0.1
    for name, (_, low, high) in fit.estimates.items():
        assert low - 1e-6 <= ranges[name]["min"], name
        assert ranges[name]["max"] <= high + 1e-6, name
        if name != "scale":  # the grid holds only the best scale for each other parameter
            assert (low, high) == approx(tuple(ranges[name]), rel=0.1, abs=0.08), name
    return fit.estimates


def test_intervals_span_both_peaks():
    found = check(pd.read_csv(Path(__file__).parents[1] / "cases" / "two_peaks.csv"), 1)
    assert found["q"][1:] == (0, 1)
    assert found["shape"].low <= 0.77


def small_log(seed, kijima, with_pm):
    pm = [("minor", 700, 0.6)] * with_pm
    log = draw_log(1.3, 500, q=0.5, kijima=kijima, units=3, hours=2500, pm=pm, seed=seed)
    return log[["unit", "time", "event"]]


@pytest.mark.parametrize(
    ("seed", "kijima", "with_pm"),
    [(2, 1, False), (3, 1, False), (9, 2, False), (0, 1, True), (11, 1, True), (2, 2, True)],
)
def test_small_logs_with_several_hills(seed, kijima, with_pm):
    check(small_log(seed, kijima, with_pm), kijima)


@pytest.mark.parametrize(("case", "logs"), [("minimal", 40), ("kijima2", 30)])
def test_intervals_hold_the_truth_about_95_times_in_100(case, logs):
    held = coverage(case, 6, logs)["coverage"] * logs
    assert (held.round() >= stats.binom.ppf(0.002, logs, 0.95)).all(), held
    assert held.min() < logs  # intervals that never miss are too wide
