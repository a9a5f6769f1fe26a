"""The tables of `validate`, against sampling theory.

One crane lifts every two minutes and nothing queues. So the legs from quay to stack in a replay are
independent draws from the study's lognormal distribution.
"""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import quaysim
from tests.terminals import study

pytestmark = pytest.mark.filterwarnings("ignore::quaysim.InputWarning")

MOVES, BLOCKS = 600, 4
DRIVE_MINUTES, DRIVE_CV, YARD_LIFT_MINUTES = 16, 0.5, 0.3
LEG = stats.lognorm(
    np.sqrt(np.log1p(DRIVE_CV**2)), YARD_LIFT_MINUTES, DRIVE_MINUTES / np.sqrt(1 + DRIVE_CV**2)
)
#: Lifts at the quay end on whole minutes, so a log rounds each leg down.
MEAN_MINUTES = LEG.mean() - 0.5
Z = stats.norm.ppf(0.975)


@pytest.fixture(scope="module")
def result():
    """In the log itself, the first 200 legs take 7 minutes and the others 20."""
    move = np.arange(MOVES)
    lifted = pd.Timestamp("2025-03-13 06:00") + pd.to_timedelta(2 * move, "min")
    log = pd.DataFrame(
        {
            "Move Kind": "Discharge",
            "Time of Fetch": lifted,
            "Time Completed": lifted + pd.to_timedelta(np.where(move < 200, 7, 20), "min"),
            "Fetch CHE Name": "QC1",
            "Put CHE Name": [f"RTG{number % BLOCKS}" for number in move],
        }
    )
    terminal = {
        "qc": {"count": 1, "moves_per_hour": 30, "cv": 0},
        "ht": {"count": 30, "loaded_minutes": DRIVE_MINUTES, "empty_minutes": 1, "cv": DRIVE_CV},
        "yc": {"moves_per_hour": 60 / YARD_LIFT_MINUTES, "cv": 0, "queue": "block"},
    }
    return quaysim.validate(log, study(terminal), undisturbed=True, replications=1000, jobs=1)


@pytest.fixture(scope="module")
def legs(result):
    return result.measures.set_index("measure").loc["quay_to_stack"]


def test_the_distance_that_chance_explains_is_kolmogorovs_critical_value(legs):
    # Whole minutes make the distance somewhat smaller than that of a continuous distribution.
    assert 0.83 < legs["ks_chance"] / stats.kstwo.ppf(0.95, MOVES) < 1


def test_the_band_of_the_mean_is_that_of_the_central_limit_theorem(legs):
    assert (legs["n"], legs["real_mean"]) == approx((MOVES, (200 * 7 + 400 * 20) / MOVES))
    assert legs["simulated_mean"] == approx(MEAN_MINUTES, abs=0.05)
    reaches = legs["simulated_high"] - MEAN_MINUTES, MEAN_MINUTES - legs["simulated_low"]
    assert reaches == approx([Z * LEG.std() / np.sqrt(MOVES)] * 2, rel=0.12)


def test_the_share_of_each_whole_minute_has_a_binomial_band(result):
    shares = result.distributions.query("measure == 'quay_to_stack'").set_index("value")
    assert shares["real"][shares["real"] > 0].to_dict() == approx({7: 1 / 3, 20: 2 / 3})
    minutes = np.arange(8, 21)
    chances, rows = LEG.cdf(minutes + 1) - LEG.cdf(minutes), shares.loc[minutes]
    assert rows["simulated"].tolist() == approx(chances, abs=0.0015)
    for end, level in (("low", 0.025), ("high", 0.975)):
        expected = stats.binom.ppf(level, MOVES, chances)
        assert (MOVES * rows[end]).mean() == approx(expected.mean(), abs=0.7)


def test_legs_by_the_queue_ahead_have_the_band_of_their_own_number(result):
    # A block gets every fourth container, one in 8 minutes. So a leg of 7 minutes has ended by the
    # next, and one of 20 lasts through two more.
    queues = result.queues.set_index("ahead")
    assert queues["n"].to_dict() == {0: 200 + BLOCKS, 2: 400 - 2 * BLOCKS}
    assert queues["real"].tolist() == approx([(200 * 7 + BLOCKS * 20) / (200 + BLOCKS), 20])
    # In a replay, each earlier container is bound for the same block with a chance of a quarter.
    under_way = LEG.sf(2 * np.arange(1, 100) + 1) / BLOCKS
    numbers = MOVES * stats.poisson_binom(under_way).pmf([0, 2])
    assert queues["simulated"].tolist() == approx([MEAN_MINUTES] * 2, abs=0.1)
    widths = queues["high"] - queues["low"]
    assert widths.tolist() == approx(2 * Z * LEG.std() / np.sqrt(numbers), rel=0.1)
