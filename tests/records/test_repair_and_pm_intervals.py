"""The mean repair time and the age that PM removes, with their intervals."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

from quaysim.reading.options import Input
from quaysim.records.failures.lives import fit_pm
from quaysim.records.failures.log import read_failure_log
from quaysim.records.failures.repairs import fit_repairs
from quaysim.records.failures.virtual_age import Spells
from tests.records.logs import draw_log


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


@pytest.mark.filterwarnings("ignore::quaysim.InputWarning")
def test_the_interval_of_the_age_removed_holds_the_truth():
    log = draw_log(2.5, 300, units=30, hours=3000, pm=[("major", 500, 0.3)])
    fit = fit_pm(Spells.of(read_failure_log(log, Input())), "kijima2")
    _, low, high = fit.age_removed["major"]
    assert 0.5 < low < 0.7 < high < 0.9
