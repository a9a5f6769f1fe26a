"""The ranges of the values that are fitted to a move log, against textbook intervals."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

from quaysim.records.moves.direct import measured_values
from quaysim.records.moves.excerpt import excerpt_of
from quaysim.records.moves.log import read_moves
from quaysim.records.moves.replay import Replay
from quaysim.records.moves.search import Parameter, Search
from tests.terminals import study

#: Two straight-line coefficients, each of which is the logarithm of a study's value.
DESIGN = np.column_stack([np.ones(12), np.linspace(-1, 2, 12)])
NOISE_SD = 0.01


def straight_line_fit(misfit):
    """Least squares on statistics that miss their line by `misfit` times the variance of chance.

    Returns how far each range reaches below and above its value, and the misfit that was found.
    """
    rng, (rows, columns) = np.random.default_rng(1), DESIGN.shape
    off_line = rng.normal(size=rows)
    off_line -= DESIGN @ np.linalg.lstsq(DESIGN, off_line)[0]
    off_line *= NOISE_SD * np.sqrt(misfit * (rows - columns) / (off_line @ off_line))
    best = np.array([1.0, 2.0])
    replay = SimpleNamespace(
        study=SimpleNamespace(
            model_dump=lambda: {"intercept": np.exp(best[0]), "slope": np.exp(best[1])}
        ),
        conditions=None,
        simulate=lambda numbers, purpose, values: np.log(list(values.values())),
    )
    statistics = SimpleNamespace(
        real=DESIGN @ best + off_line, by_run=lambda logs, runs: (DESIGN @ logs)[None]
    )
    parameters = [Parameter(key, 5.0, 1e-9, 1e9) for key in ("intercept", "slope")]
    weights, pool = np.eye(rows) / NOISE_SD, SimpleNamespace(map=map)
    search = Search(replay, statistics, parameters, runs=1000, weights=weights, pool=pool, fixed={})
    found = search.uncertainty(best, NOISE_SD * rng.normal(size=(20_000, rows)))
    return np.abs(found.ranges() - best), found


@pytest.mark.parametrize("misfit", [0.2, 1, 25])
def test_a_range_is_three_standard_errors_and_widens_with_the_root_of_a_misfit_above_one(misfit):
    reaches, found = straight_line_fit(misfit)
    errors = NOISE_SD * np.sqrt(max(misfit, 1) * np.linalg.inv(DESIGN.T @ DESIGN).diagonal())
    assert found.misfit == approx(misfit, rel=0.02)
    # The walk along a range may take one more stride, which is a quarter of the way so far.
    assert (reaches > 0.98 * 3 * errors).all()
    assert (reaches < 1.02 * 1.25 * 3 * errors).all()


@pytest.fixture(scope="module")
def counted():
    """The values counted in 400 trips, one every 3 minutes, of which every fourth carries a pair.

    The one yard crane also has a landside job every 10 minutes.
    """
    trips = [(3 * trip, f"TT{trip % 5}") for trip in range(400) for _ in range(1 + (trip % 4 == 0))]
    rows = [("Discharge", minute, minute + 7, "QC1", vehicle, "RTG1") for minute, vehicle in trips]
    rows += [("Receival", minute, minute, "", "", "RTG1") for minute in range(5, 1200, 10)]
    times = ["Time of Fetch", "Time Completed"]
    units = ["Fetch CHE Name", "Carry CHE Name", "Put CHE Name"]
    log = pd.DataFrame(rows, columns=["Move Kind", *times, *units])
    for name in times:
        log[name] = pd.Timestamp("2025-03-13 06:00") + pd.to_timedelta(log[name], "min")
    log["Unit Nbr"] = log.index.astype(str)
    replay = Replay(excerpt_of(read_moves(log, study().input).boxes), study())
    return {found.key: (found.value, found.low, found.high) for found in measured_values(replay)}


THREE_SIGMA = stats.norm.cdf([-3, 3])


def test_the_share_of_paired_containers_has_the_exact_binomial_range(counted):
    # Of 500 containers, 200 travel in pairs.
    trips = np.array(stats.binomtest(100, 400).proportion_ci(np.ptp(THREE_SIGMA)))
    assert counted["qc.paired"] == approx([200 / 500, *(2 * trips / (1 + trips))], rel=0.015)


def test_the_rate_of_landside_jobs_has_the_exact_poisson_range(counted):
    jobs = stats.gamma([120, 121]).ppf(THREE_SIGMA)
    assert counted["yc.landside_per_hour"] == approx([6, *(jobs / 20)], rel=0.015)


def test_a_steady_fleet_is_counted_without_a_spread(counted):
    assert [counted[f"{fleet}.count"] for fleet in ("qc", "ht")] == [(1, 1, 1), (5, 5, 5)]
