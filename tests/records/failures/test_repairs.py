"""The fitted distribution of repair times, against SciPy's."""

import numpy as np
import pandas as pd
from pytest import approx
from scipy import optimize, stats

from quaysim.records.failures.repairs import fit_repairs


def cut_normal(location, sd):
    return stats.truncnorm(-location / sd, np.inf, location, sd)


def repairs(hours, finished=True):
    return pd.DataFrame({"hours": hours, "finished": finished})


def test_the_parameters_are_those_before_the_cut():
    hours = cut_normal(5, 6).rvs(20_000, random_state=1)
    fit = fit_repairs(repairs(hours))
    assert (fit.law.location, fit.law.sd) == approx((5, 6), 0.05)
    law = cut_normal(fit.law.location, fit.law.sd)  # an exponential family matches its moments
    assert (law.mean(), law.std()) == approx((hours.mean(), hours.std()), 1e-4)


def test_unfinished_repairs_are_censored():
    hours = cut_normal(10, 5).rvs(60, random_state=2)
    finished, hours = hours < 13, np.minimum(hours, 13)

    def loss(point):
        law = cut_normal(*point)
        return -law.logpdf(hours[finished]).sum() - law.logsf(hours[~finished]).sum()

    theirs = optimize.minimize(loss, [10, 5], method="Nelder-Mead").x
    fit = fit_repairs(repairs(hours, finished))
    assert (fit.law.location, fit.law.sd) == approx(theirs, 1e-3)


def test_far_from_zero_the_interval_is_that_of_a_normal_mean():
    hours = np.random.default_rng(3).normal(100, 5, 400)
    _, low, high = fit_repairs(repairs(hours)).mean_hours
    assert (low, high) == approx(stats.ttest_1samp(hours, 0).confidence_interval(), abs=0.01)


def test_repairs_too_skewed_for_the_law_keep_their_mean():
    hours = np.random.default_rng(4).lognormal(1, 1.5, 200)
    fit = fit_repairs(repairs(hours))
    assert "skewed" in fit.note
    assert cut_normal(fit.law.location, fit.law.sd).mean() == approx(hours.mean())


def test_equal_repairs_are_constant_and_two_are_too_few():
    law = fit_repairs(repairs([4.0, 4.0, 4.0])).law
    assert (law.location, law.sd) == (4, 0)
    assert fit_repairs(repairs([4.0, 5.0])) is None


def test_the_average_repair_has_about_students_interval():
    hours = np.random.default_rng(1).gamma(4, 2, 900)
    _, low, high = fit_repairs(pd.DataFrame({"hours": hours, "finished": True})).average_hours
    assert (low, high) == approx(stats.ttest_1samp(hours, 0).confidence_interval(), abs=0.01)


def test_unfinished_repairs_count_towards_a_skewed_mean():
    hours = np.random.default_rng(2).exponential(10, 4000) * np.tile([0.6, 1.4], 2000)
    fit = fit_repairs(pd.DataFrame({"hours": hours.clip(max=30), "finished": hours < 30}))
    assert "skewed" in fit.note
    # The finished ones alone average 7.3 hours.
    assert fit.average_hours.value == approx(10, rel=0.07)
