"""The fitted distribution of repair times, against SciPy's."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import optimize, stats

import quaysim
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


def test_the_lognormal_fit_and_its_gain_in_aic_are_scipys():
    hours = np.random.default_rng(5).lognormal(-1, 1.3, 300)
    finished = hours < np.random.default_rng(6).exponential(8, 300)
    hours = np.where(finished, hours, hours / 2)
    fit = fit_repairs(repairs(hours, finished))
    exact = stats.lognorm(
        *stats.lognorm.fit(stats.CensoredData.right_censored(hours, ~finished), floc=0)
    )
    found = fit.lognormal
    assert [found.mean_hours.value, found.sd_hours.value, found.median_hours.value] == approx(
        [exact.mean(), exact.std(), exact.median()], 2e-3
    )
    normal = stats.truncnorm(-fit.law.location / fit.law.sd, np.inf, fit.law.location, fit.law.sd)
    logliks = [
        d.logpdf(hours[finished]).sum() + d.logsf(hours[~finished]).sum() for d in (exact, normal)
    ]
    assert found.aic_gain == approx(2 * (logliks[0] - logliks[1]), abs=0.01)


def test_each_end_of_a_lognormal_interval_is_where_the_likelihood_ratio_test_rejects():
    hours = np.random.default_rng(7).lognormal(-1, 1.3, 60)
    fit, sigmas = fit_repairs(repairs(hours)).lognormal, np.linspace(0.7, 2.2, 1500)[:, None]
    best = stats.lognorm.logpdf(hours, *stats.lognorm.fit(hours, floc=0)).sum()
    for name, measure in {
        "mean": stats.lognorm.mean,
        "sd": stats.lognorm.std,
        "median": stats.lognorm.median,
    }.items():
        for end in getattr(fit, f"{name}_hours")[1:]:
            held = stats.lognorm.logpdf(hours, sigmas, scale=end / measure(sigmas)).sum(axis=1)
            assert 2 * (best - held.max()) == approx(stats.chi2.ppf(0.95, 1), abs=0.03)


def test_normal_repairs_are_offered_no_lognormal():
    hours = stats.truncnorm(-2, np.inf, 24, 12).rvs(200, random_state=8)
    assert fit_repairs(repairs(hours)).lognormal is None


def test_short_stops_known_to_the_minute_give_lines_with_their_lognormal_distribution(write):
    truth, rng = stats.lognorm(1.4, scale=0.15), np.random.default_rng(9)
    start = pd.Timestamp("2025-03-01") + pd.to_timedelta(rng.uniform(60, 90, 1500).cumsum(), "h")
    end = start + pd.to_timedelta(truth.rvs(1500, random_state=rng), "h")
    log = pd.DataFrame({"unit": "a", "start": start.floor("min"), "end": end.floor("min")})
    with pytest.warns(quaysim.InputWarning):
        fit = quaysim.fit_failures(log, fleet="yc")
    law = quaysim.load_study(write("s.toml", fit.study_lines["base"])).yc.repair.law
    assert law.quantile([0.25, 0.5, 0.9]) == approx(truth.ppf([0.25, 0.5, 0.9]), 0.1)
    assert fit.summary()["lognormal_repair"]["mean_hours"] == approx(truth.mean(), 0.1)
    assert "a lognormal distribution fits better" in fit.findings[-1]
    assert f"no length ({(log['start'] == log['end']).sum()})" in fit.findings[-1]
