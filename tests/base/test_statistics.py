"""Means, confidence intervals and the rule for the best option, against theory and SciPy."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from quaysim.base.statistics import (
    MeanEstimate,
    critical_t,
    estimate_mean,
    is_beaten,
    may_be_best,
    paired_differences,
    rank_ranges,
)


def test_critical_values_are_those_of_the_printed_tables():
    assert critical_t([1, 4, 30]) == approx([12.706, 2.776, 2.042], abs=5e-4)
    assert critical_t(10, 0.99) == approx(3.169, abs=5e-4)


def test_the_interval_is_students_and_passes_over_failed_runs():
    a, b = np.random.default_rng(1).normal(size=(2, 7))
    estimate = estimate_mean(np.array([[*(a - b), np.nan], [1, *[np.nan] * 7], [np.nan] * 8]))
    low, high = estimate.interval()
    assert (low[0], high[0]) == approx(stats.ttest_rel(a, b).confidence_interval())
    assert estimate.mean[1] == 1
    assert np.isnan([*low[1:], *high[1:], estimate.mean[2]]).all()


def test_replications_may_lie_along_any_axis():
    values = np.random.default_rng(1).normal(size=(5, 3, 2))
    assert estimate_mean(values, axis=0).standard_error == approx(stats.sem(values))


def test_a_pair_is_compared_on_the_replications_that_both_have():
    values = np.random.default_rng(1).normal(size=(3, 9))
    values[0, 0] = values[2, 1] = np.nan
    low, high = paired_differences(values).interval(0.9)
    expected = stats.ttest_rel(values[0, 2:], values[2, 2:]).confidence_interval(0.9)
    assert (low[0, 2], high[0, 2]) == approx(expected)


@pytest.mark.parametrize(("option_count", "limit"), [(2, 2.228), (6, 3.169), (51, 4.587)])
def test_the_risk_is_shared_among_an_options_comparisons(option_count, limit):
    # These are the printed two-sided values of t at 5%, 1% and 0.1%, for 10 degrees of freedom.
    excess = MeanEstimate(np.array([limit - 0.001, limit + 0.001, -9]), np.ones(3), 10)
    assert is_beaten(excess, option_count).tolist() == [False, True, False]


def test_of_two_options_one_wins_exactly_when_the_paired_t_test_rejects():
    samples = np.random.default_rng(1).normal([[0], [1]], size=(200, 2, 6))
    has_winner = [may_be_best(costs).sum() == 1 for costs in samples]
    assert has_winner == list(stats.ttest_rel(samples[:, 0], samples[:, 1], axis=1).pvalue < 0.05)
    assert 0 < sum(has_winner) < 200


def test_the_best_is_kept_as_often_as_promised_however_many_tie_with_it():
    rng = np.random.default_rng(1)
    kept = [may_be_best(rng.normal(size=(12, 6)) + 50 * rng.normal(size=6)) for _ in range(400)]
    assert 0.945 < np.mean(kept) < 0.99


def test_common_random_numbers_do_not_hide_a_worse_option():
    rng = np.random.default_rng(1)
    costs = [[0], [5], [0], [np.nan]] + 0.1 * rng.normal(size=(4, 8)) + 50 * rng.normal(size=8)
    assert may_be_best(costs).tolist() == [True, False, True, False]


def test_without_noise_equal_options_tie_and_any_excess_loses():
    costs = np.array([[0.1, 0.7, 0.3]]) + np.array([[0], [0], [1e-6]])
    assert may_be_best(costs).tolist() == [True, True, False]


def test_ranges_of_ranks_hold_their_confidence():
    rng = np.random.default_rng(0)
    means = np.array([0, 0, 0, 0, 1, 1, 3])[:, None]
    kept = 0
    for _ in range(400):
        values = means + rng.normal(size=(7, 100)) + 50 * rng.normal(size=100)
        low, high = rank_ranges(paired_differences(values), 0.95)
        assert (low[6], high[6]) == (7, 7)
        assert low[4] >= 5
        kept += low[0] == 1 and high[0] == 4
    assert 0.93 * 400 <= kept < 400
