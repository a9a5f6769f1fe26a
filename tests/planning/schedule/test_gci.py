"""The GCI against closed forms."""

import itertools
import math
import re

import numpy as np
import pytest
from scipy import stats

from quaysim.base.errors import InputWarning
from quaysim.planning.schedule import gci
from quaysim.planning.schedule.years import MONTH_EDGES, YearSampler
from quaysim.terminal.power import G1, G2, L1, T1, T2, power_share
from tests.planning.schedule.quays import CLOCKWORK, STEADY, loads, quay
from tests.terminals import assert_mean

HOUR, VESSEL = range(2)
RELIABLE = {
    "power_supply": True,
    **{f"{kind}.mean_life_hours": 1e30 for kind in ("transformer", "line", "generator")},
    "generator.start_failure": 0,
}


@pytest.fixture(autouse=True)
def small_batches(monkeypatch):
    monkeypatch.setattr(gci, "BATCH_YEARS", 40)


def estimate(settings, starts=None):
    """The GCI by year and weighting. Only the units that `starts` numbers are stopped."""
    row = np.full(len(settings.units), gci.NEVER)
    for unit, hour in (starts or {}).items():
        row[unit] = hour
    return gci.play_until_precise(YearSampler(settings, 1, "test"), row[None])[:, 0]


def power(*units, at=1000):
    return {10 + unit: at for unit in units}


@pytest.mark.parametrize("row", range(9))
def test_random_gaps_match_the_closed_forms(reference, row):
    case = reference("szpytko_oracles.csv").iloc[row]
    arrivals = "rounded" if "rounded" in case["case"] else "exponential"
    load = int(re.match(r"C=(\d+)", case["inputs"])[1])
    years = estimate(quay(STEADY, loads(load), {"arrivals": arrivals, "gap_hours": 9.41}))
    years = years[:, VESSEL if "per vessel" in case["case"] else HOUR]
    assert_mean(years, case["gci_pct_exact"], errors=3)
    assert stats.sem(years) <= 0.01 * years.mean()


@pytest.mark.parametrize(
    ("starts", "expected"),
    [({}, 0), ({n: 336 * n for n in range(10)}, 2.1096), (dict.fromkeys(range(10), 77), 3.8356)],
)
def test_stops_without_failures(starts, expected):
    assert estimate(quay(CLOCKWORK), starts) == pytest.approx(expected, abs=5e-5)


def test_failures_match_the_binomial_law():
    failing = {"crane.life.scale_hours": 1219}
    assert_mean(
        estimate(quay(CLOCKWORK, failing, {"crane.repair.sd_hours": 0}))[:, HOUR], 1.0216, 3
    )

    repair = stats.truncnorm(-23.652 / 12.264, np.inf, 23.652, 12.264).mean()
    working = stats.binom(10, 1336.19 / (1336.19 + repair))
    expected = working.expect(lambda cranes: np.maximum(200 - 21 * cranes, 0)) / 2
    assert_mean(estimate(quay(CLOCKWORK, failing))[:, HOUR], expected, 3)


def test_scatter_in_moves_matches_the_normal_loss_function():
    spread = 5.56 * math.sqrt(10)
    z = (200 - 210) / spread
    expected = spread * (stats.norm.pdf(z) + z * stats.norm.cdf(z)) / 2
    assert_mean(estimate(quay(CLOCKWORK, {"crane.sd_moves_per_hour": 5.56}))[:, HOUR], expected)


def test_sizes_come_in_their_shares():
    vessels = [{"moves": 100, "share": 0.75}, {"moves": 310, "share": 0.25}]
    expected = 100 * 0.25 * (310 - 210) / (0.75 * 100 + 0.25 * 310)
    assert_mean(estimate(quay(CLOCKWORK, {"vessels": vessels}))[:, HOUR], expected)


def test_each_month_has_its_own_gap():
    settings = quay(CLOCKWORK, {"gap_hours": [1, 2, 3, 4, 6, 8, 12, 24, 1, 2, 3, 4]})
    ends = YearSampler(settings, 1, "test").draw(0).slot_ends
    days = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
    assert list(np.histogram(ends - 0.5, MONTH_EDGES)[0]) == list(24 * days / settings.gap_hours)


def test_the_64_states_of_the_power_supply():
    states = np.array(list(itertools.product([False, True], repeat=6))).T.copy()
    shares = [power_share(states[:, state]) for state in range(64)]
    assert [shares.count(share) for share in (0, 0.5, 1)] == [25, 10, 29]


@pytest.mark.parametrize(
    ("stopped", "lost"),
    [((T2,), 0), ((L1, T1, G1, G2), 0), ((T2, G1), 95), ((T2, G1, G2), 200), ((T1, T2), 200)],
)
def test_generators_stand_in_for_the_grid(stopped, lost):
    years = estimate(quay(CLOCKWORK, RELIABLE), power(*stopped))
    assert years == pytest.approx(100 * lost / 200 * 336 / 8760, abs=1e-9)


def test_grid_failures_match_their_availabilities():
    lives = {"transformer.mean_life_hours": 120, "line.mean_life_hours": 40}
    settings = quay(CLOCKWORK, RELIABLE, lives)
    transformer, line = 120 / (120 + 120), 40 / (40 + 10)
    grid = transformer * (1 - (1 - line) ** 2)
    assert_mean(estimate(settings)[:, HOUR], 100 * (1 - grid) * (1 - transformer))


def test_a_generator_that_fails_to_start_is_lost_until_repaired():
    # In a stop of one hour each generator is tried once, so the number that run is binomial.
    changes = {"generator.start_failure": 0.4, "transformer.stop_hours": 1, "relative_error": 0.025}
    expected = (2 * 0.4 * 0.6 * 95 + 0.4**2 * 200) / 2 / 8760
    assert_mean(estimate(quay(CLOCKWORK, RELIABLE, changes), power(T2))[:, HOUR], expected)


def test_running_generators_fail_by_their_running_hours():
    changes = {
        "generator.mean_life_hours": 100,
        "generator.start_failure": 0.2,
        "transformer.stop_hours": 8760,
    }
    # Repairs last 30 hours, and one start in five needs another. A start waits for a whole hour.
    down = 30 + 0.2 / 0.8 * (30 + 0.5)
    out = down / (down + 100.5)
    expected = (2 * out * (1 - out) * 95 + out**2 * 200) / 2
    assert_mean(estimate(quay(CLOCKWORK, RELIABLE, changes), power(T2, at=0))[:, HOUR], expected)


def test_a_smaller_error_takes_more_years_up_to_a_limit(monkeypatch):
    rare = quay(STEADY, loads(300), {"gap_hours": 9.41})
    years = estimate(rare)
    assert (stats.sem(years) <= 0.01 * years.mean(axis=0)).all()
    fewer = years[: -gci.BATCH_YEARS]
    assert (stats.sem(fewer) > 0.01 * fewer.mean(axis=0)).any()

    monkeypatch.setattr(gci, "MAX_YEARS", 40)
    with pytest.warns(InputWarning, match="limit of 40 years"):
        estimate(rare)
