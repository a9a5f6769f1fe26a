"""Lognormal repairs in windows, in timelines, in the expert network and in planning."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import quaysim
from quaysim.bn.build import study_network
from quaysim.sim import streams
from quaysim.sim.clock import HOUR
from quaysim.sim.windows.outages import draw_outages, wear_of
from tests.terminals import UNFAILING, assert_mean, counts, study, timeline_tables

EXACT = stats.lognorm(1.5, scale=2)
REPAIR = {"mean_hours": EXACT.mean(), "sd_hours": EXACT.std(), "distribution": "lognormal"}
SHORT_STOPS = UNFAILING | {"qc.life.shape": 1, "qc.life.scale_hours": 60, "qc.repair": REPAIR}


def test_windows_have_the_renewal_availability_and_the_long_stops_of_the_tail():
    count, keys = 15_000, streams.children(np.uint64(3), 0, 15_000)
    stops = draw_outages(wear_of(study(SHORT_STOPS))[0], keys, np.ones(count, int), {}, 0, 8)
    hours, cycle = (stops[:, 4] - stops[:, 3]) / HOUR, 60 + EXACT.mean()
    assert_mean(np.bincount(stops[:, 0], hours, count) / 32, EXACT.mean() / cycle)
    beyond_a_window = EXACT.expect(lambda repair: repair - 8, lb=8)
    assert_mean(np.bincount(stops[:, 0], hours == 8, count) / 4, beyond_a_window / cycle)


def test_a_timelines_repairs_are_lognormal():
    terminal = study(SHORT_STOPS, counts(8, 1, 1), {"timeline.calls_per_year": 0})
    outages = timeline_tables(terminal, 1)["outages"].query("event == 'failure'")
    hours = ((outages["end"] - outages["start"]) / pd.Timedelta(hours=1)).dropna()
    assert len(hours) > 900
    assert stats.kstest(hours, EXACT.cdf).pvalue > 0.01


def test_the_expert_networks_availability_follows_the_distribution():
    network = study_network(study(SHORT_STOPS, {"availability.softness": 0.0001}))
    longest = [60 / limit - 60 for limit in (0.97, 0.92)]
    expected = np.diff([0, *EXACT.cdf(longest), 1])
    assert network.tables["qc_availability"].values[1] == approx(expected, abs=1e-3)


def test_a_schedules_cranes_take_the_terminals_distribution():
    from quaysim.planning.schedule.quay import _crane_keys

    terminal = study(SHORT_STOPS)
    assert _crane_keys(terminal, terminal.qc.kinds[0])["repair"] == REPAIR


def test_a_group_inherits_the_distribution_and_no_spread_is_a_constant():
    terminal = study(SHORT_STOPS, {"qc.groups.quick": {"count": 1, "repair": {"mean_hours": 3}}})
    assert terminal.qc.kinds[1].laws.repair.law.mean == 3
    constant = study(SHORT_STOPS, {"qc.repair": REPAIR | {"sd_hours": 0}}).qc.repair.law
    assert constant.quantile([0.1, 0.9]) == approx([EXACT.mean()] * 2)


def test_a_tail_beyond_reach_is_refused():
    with pytest.raises(quaysim.InputError, match=r"qc\.repair.*at most 30 times"):
        study({"qc.repair": {"mean_hours": 0.1, "sd_hours": 12, "distribution": "lognormal"}})
