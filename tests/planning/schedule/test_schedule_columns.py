"""The standard errors of a schedule's GCI, against sums of independent normal hours."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import quaysim
from tests.planning.schedule.quays import CLOCKWORK, loads, study

SD_MOVES, DUE, STOP_HOURS = 2, 50, 336
#: The percentage of a year's moves that one move is.
MOVE = 100 / (8760 * DUE)


@pytest.fixture(scope="module")
def plan():
    """One crane makes 21 ± 2 of the 50 moves that are due in each hour, so every move counts."""
    crane = {"crane.count": 1, "crane.sd_moves_per_hour": SD_MOVES}
    search = {"search_years": 1, "particles": 4}
    return quaysim.plan_schedule(study(CLOCKWORK, loads(DUE), crane, search), jobs=1)


def error_of(hours, years):
    return MOVE * SD_MOVES * np.sqrt(hours / years)


def test_the_error_of_a_gci_is_that_of_all_its_hours(plan):
    rows = plan.gci.query("schedule == 'no_maintenance'")
    error = error_of(8760, plan.years)
    assert rows["gci_percent"].to_numpy() == approx(100 * (1 - 21 / DUE), abs=4 * error)
    assert rows["error"].to_numpy() == approx(error, rel=0.15)


def test_the_error_of_an_excess_is_that_of_the_hours_in_which_two_schedules_differ(plan):
    rows = plan.gci.query("schedule == 'no_maintenance'")
    error = error_of(STOP_HOURS, plan.years)
    assert rows["excess"].to_numpy() == approx(-MOVE * 21 * STOP_HOURS, abs=4 * error)
    assert rows["excess_error"].to_numpy() == approx(error, rel=0.15)


def test_the_gain_of_one_stop_over_another_is_within_the_error_of_both(plan):
    error = error_of(2 * STOP_HOURS, plan.years)
    assert plan.gain == approx(0, abs=4 * error)
    assert plan.gain_error == approx(error, rel=0.15)


def test_the_calendar_gives_the_hours_of_the_year_as_dates(plan):
    hours = plan.stops.loc[0, ["start_hour", "end_hour"]]
    moments = [pd.Timestamp("2025") + pd.Timedelta(hours=hour) for hour in hours]
    words = [f"{moment.day:2} {moment:%b %H:%M}" for moment in moments]
    assert plan.calendar.loc[0].tolist() == ["qc1", *words]
