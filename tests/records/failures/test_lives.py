"""The fits of lives against theory, other implementations and published figures."""

import math
from decimal import Decimal
from importlib.resources import files

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import optimize, stats

from quaysim.reading.options import Input
from quaysim.records.failures.life_likelihood import LifeModel
from quaysim.records.failures.lives import MODELS, fit_life, fit_life_given_pm, fit_pm
from quaysim.records.failures.log import read_failure_log
from quaysim.records.failures.virtual_age import Spells
from tests.records.logs import draw_log

pytestmark = pytest.mark.filterwarnings("ignore::quaysim.InputWarning")

CUT = stats.chi2.ppf(0.95, 1) / 2


def spells_of(log):
    return Spells.of(read_failure_log(log, Input()))


def one_unit(times, end, start=0):
    events = ["start", *["failure"] * len(times), "end"]
    return spells_of(pd.DataFrame({"unit": "a", "time": [start, *times, end], "event": events}))


def test_minimal_repair_has_the_closed_form_of_the_power_law():
    times, end = np.array([12.0, 31, 40, 66, 71, 85, 93]), 100
    fit = fit_life(one_unit(times, end), "minimal")
    shape = len(times) / np.log(end / times).sum()
    assert fit.law.shape == approx(shape, 1e-4)
    assert fit.law.scale == approx(end / len(times) ** (1 / shape), 1e-4)
    for limit in fit.estimates["shape"][1:]:  # the profile is n (log r - r + 1), for r = k / best k
        ratio = limit / shape
        assert len(times) * (ratio - 1 - math.log(ratio)) == approx(CUT, 0.01)


def test_a_late_start_is_a_truncation_under_minimal_repair():
    times, start, end = np.array([52.0, 66, 71, 85, 93, 97]), 40, 100

    def score(k):
        growth = (end**k * math.log(end) - start**k * math.log(start)) / (end**k - start**k)
        return 1 / k + np.log(times).mean() - growth

    fit = fit_life(one_unit(times, end, start), "minimal")
    assert fit.law.shape == approx(optimize.brentq(score, 0.1, 10), 1e-3)


def test_renewal_is_scipys_censored_fit_and_the_scale_interval_is_a_likelihood_ratio():
    log = draw_log(1.7, 300, q=0, units=6, hours=1500)
    lives, failed = log.groupby("unit")["time"].diff().fillna(log["time"]), log["event"] != "end"
    data = stats.CensoredData.right_censored(lives, ~failed)

    def loglik(shape, _, scale):
        law = stats.weibull_min(shape, scale=scale)
        return law.logpdf(lives[failed]).sum() + law.logsf(lives[~failed]).sum()

    theirs, fit = stats.weibull_min.fit(data, floc=0), fit_life(spells_of(log), "renewal")
    assert (fit.law.shape, fit.law.scale) == approx(theirs[::2], 1e-3)
    assert fit.loglik == approx(loglik(*theirs), abs=1e-4)
    for limit in fit.estimates["scale"][1:]:
        held = stats.weibull_min.fit(data, floc=0, fscale=limit)
        assert fit.loglik - loglik(*held) == approx(CUT, 0.01)


def test_kijima_agrees_with_surpyval():
    """The figures are those of GeneralizedRenewal in SurPyval 0.30, which takes no PM."""
    log = pd.read_csv(files("quaysim") / "examples" / "failures-ages.csv")
    spells = spells_of(log[log["event"] != "pm"])
    first, second = fit_life(spells, "kijima1"), fit_life(spells, "kijima2")
    assert (first.law.shape, first.law.scale, first.q) == approx((1.4331, 369.126, 0), 1e-3)
    assert first.estimates["q"].high == approx(0.04147, 0.01)
    assert (second.law.shape, second.law.scale, second.q) == approx((1.7988, 477.03, 0.2922), 1e-3)


@pytest.mark.parametrize(("kijima", "units"), [(1, 25), (2, 100)])  # about 2,000 failures each
def test_kijima_recovers_the_effects_of_repair_and_of_each_pm(kijima, units):
    pm = [("minor", 410, 0.7), ("major", 1500, 0.2)]
    log = draw_log(2.5, 300, q=0.6, kijima=kijima, units=units, hours=3500, pm=pm)
    fits = {model: fit_life(spells_of(log), model) for model in MODELS}
    assert min(fits, key=lambda model: fits[model].aic) == f"kijima{kijima}"
    estimates = fits[f"kijima{kijima}"].estimates
    truth = {"shape": 2.5, "scale": 300, "q": 0.6, "q_pm_minor": 0.7, "q_pm_major": 0.2}
    assert estimates.keys() == truth.keys()
    for name, value in truth.items():
        assert estimates[name].value == approx(
            value, **({"abs": 0.15} if "q" in name else {"rel": 0.15})
        )
    assert estimates["shape"].high - estimates["shape"].low < 1


@pytest.mark.parametrize("kijima", [1, 2])
def test_known_effects_of_pm_leave_only_the_law_to_fit(kijima):
    log = draw_log(2, 400, kijima=kijima, hours=4000, pm=[("major", 700, 0.4)])
    fit = fit_life_given_pm(spells_of(log), f"kijima{kijima}", {"major": 0.6})
    assert (fit.law.shape, fit.law.scale) == approx((2, 400), 0.1)


def test_a_new_year_is_a_new_unit_in_every_model():
    times = [[30, 55, 70, 92], [41, 50, 88], [22, 64, 80, 85, 99]]
    rows = [
        (year, time, "failure" if time < 100 else "end")
        for year, failures in enumerate(times)
        for time in [*failures, 100]
    ]
    units = pd.DataFrame(rows, columns=["unit", "time", "event"])
    years = units.assign(unit=0, time=units["time"] + 100 * units["unit"], level="year")
    years.loc[(years["event"] == "end") & (years["time"] < 300), "event"] = "pm"
    for model in MODELS:
        one, other = fit_life(spells_of(units), model), fit_life(spells_of(years), model)
        assert one.aic == approx(other.aic, abs=1e-4)


@pytest.mark.parametrize("factor", [1e-305, 1e-6, 1e9])
def test_the_unit_of_time_changes_only_the_scale(factor):
    log = draw_log(2, 300, q=0.4, units=3, hours=3000)[["unit", "time", "event"]]
    one = fit_life(spells_of(log), "kijima2")
    other = fit_life(spells_of(log.assign(time=log["time"] * factor)), "kijima2")
    assert (other.law.shape, other.law.scale / factor, other.q) == approx(
        (one.law.shape, one.law.scale, one.q), 1e-3
    )


def test_tied_failures_make_renewal_diverge_and_the_note_has_the_line():
    spells = one_unit([10, 25, 25, 60, 72], 80)
    renewal = fit_life(spells, "renewal")
    assert not renewal.converged
    assert "diverges" in renewal.note
    assert "line 4" in renewal.note
    assert fit_life(spells, "minimal").converged


def test_failures_like_clockwork_diverge():
    fit = fit_life(one_unit([10, 20, 30, 40], 45), "renewal")
    assert not fit.converged
    assert "too regular" in fit.note


@pytest.mark.parametrize(
    ("file", "model", "published"),
    [
        ("Offshore", "renewal", ("0.80", "14.73", "0", "-321.29")),
        ("Offshore", "minimal", ("0.70", "2.63", "1", "-319.60")),
        ("Offshore", "kijima1", ("0.5333", "3.717", "0.0241", "-316.11")),
        ("Offshore", "kijima2", ("0.59", "6.48", "0.29", "-317.48")),
        ("halfbeak", "minimal", ("2.7603", "5.4473")),
        ("valveseat", "minimal", ("1.3996", "553.64")),
    ],
)
def test_public_logs_give_the_known_fits_to_the_last_digit(real_file, file, model, published):
    fit = fit_life(spells_of(real_file(f"failures/{file}.csv")), model)
    for ours, theirs in zip(
        (fit.law.shape, fit.law.scale, fit.q, fit.loglik), published, strict=False
    ):
        assert f"{ours:.{len(theirs.partition('.')[2])}f}" == theirs


def test_the_interval_of_the_age_removed_holds_the_truth():
    log = draw_log(2.5, 300, units=30, hours=3000, pm=[("major", 500, 0.3)])
    fit = fit_pm(spells_of(log), "kijima2")
    _, low, high = fit.age_removed["major"]
    assert 0.5 < low < 0.7 < high < 0.9


TIMES = [12, 31, 40, 66, 71, 85, 93]


@pytest.mark.parametrize(("shape", "q"), [(0.05, 1e-3), (1.4, 1e-3), (0.7, 0.05), (2, 0.9)])
def test_ages_below_the_smallest_float_have_their_exact_likelihood_and_gradient(shape, q):
    """Under Kijima II, 300 failures at one time leave q**300 of the age. A Decimal can hold that."""
    times, scale = sorted(TIMES + [40] * 300), 20
    power, age, expected = Decimal(shape), Decimal(0), Decimal(0)
    for length in np.diff(times, prepend=0).tolist():
        start, end = age / scale, (age + length) / scale
        expected += (power / scale).ln() + (power - 1) * end.ln() - end**power + start**power
        age = Decimal(q) * (age + length)

    model = LifeModel(one_unit(times, end=times[-1]), "kijima2")
    logit = optimize.brentq(lambda x: model.shares(np.array([x]))[0] - q, -20, 20, xtol=1e-14)
    point = np.array([math.log(shape), logit])
    loglik, gradient = model.loglik(point, math.log(scale))
    assert loglik == approx(float(expected), 1e-9)
    differences = optimize.approx_fprime(point, lambda x: model.loglik(x, math.log(scale))[0], 1e-7)
    assert gradient == approx(differences, 1e-4)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("ties", [32, 150])
def test_many_failures_at_one_time_overflow_nothing(ties):
    """Kijima II finds minimal repair here, which has a closed form."""
    times = np.array(sorted(TIMES + [40] * ties))
    fit = fit_life(one_unit(times, end=times[-1]), "kijima2")
    assert (fit.q, fit.law.shape) == approx((1, len(times) / np.log(times[-1] / times).sum()), 1e-3)


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_many_pms_at_one_time_overflow_nothing():
    """Kijima II takes 40 PMs at one time as one that leaves the 40th power of the share."""
    log = draw_log(2.5, 300, q=0.6, units=4, hours=1500, pm=[("major", 700, 0.3)])
    log = log[["unit", "time", "event"]]
    repeated = log.loc[log.index.repeat(np.where(log["event"] == "pm", 40, 1))]
    one, many = (fit_life(spells_of(table), "kijima2") for table in (log, repeated))
    assert many.loglik == approx(one.loglik, abs=1e-3)
    assert many.estimates["q_pm"].value ** 40 == approx(one.estimates["q_pm"].value, abs=0.01)
