"""The secondary columns of `sensitivity`, by hand and from the laws of lives and repairs."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import quaysim
from tests.terminals import study

CHAIN = """network n {}
variable sea { type discrete [3] {calm, rough, wild}; }
variable ship { type discrete [2] {timely, late}; }
variable queue { type discrete [2] {short, long}; }
probability (sea) { table 0.6, 0.3, 0.1; }
probability (ship | sea) { (calm) 0.9, 0.1; (rough) 0.2, 0.8; (wild) 0.5, 0.5; }
probability (queue | ship) { (timely) 0.8, 0.2; (late) 0.3, 0.7; }
"""
#: The chance of a long queue in each state of the sea, and in all.
CALM, ROUGH, WILD = 0.2 + 0.5 * np.array([0.1, 0.8, 0.5])
OVERALL = 0.6 * CALM + 0.3 * ROUGH + 0.1 * WILD
QUAY_CRANE_REPAIR = stats.truncnorm(-2, np.inf, 24, 12)


@pytest.fixture(scope="module")
def chain(tmp_path_factory):
    path = tmp_path_factory.mktemp("chain") / "chain.bif"
    path.write_text(CHAIN)
    return quaysim.sensitivity(network=path)


def test_a_nodes_swing_is_between_its_best_and_its_worst_state(chain):
    nodes = chain.nodes.set_index("node")
    assert chain.target == approx({"node": "queue", "state": "long", "expert": OVERALL})
    assert nodes["swing"].to_dict() == approx({"ship": 0.7 - 0.2, "sea": ROUGH - CALM})
    assert nodes.loc["sea", ["lowest_state", "highest_state"]].tolist() == ["calm", "rough"]
    assert nodes["input"].to_dict() == {"ship": False, "sea": True}


def test_an_entrys_slope_has_the_rest_of_its_row_give_way_in_proportion(chain):
    entries = chain.entries.query("node == 'sea'").set_index("state")
    assert entries["probability"].to_dict() == approx({"calm": 0.6, "rough": 0.3, "wild": 0.1})
    assert entries["slope"]["calm"] == approx(CALM - (0.3 * ROUGH + 0.1 * WILD) / 0.4)
    assert entries["slope"]["wild"] == approx(WILD - (0.6 * CALM + 0.3 * ROUGH) / 0.9)


def test_a_scenarios_change_is_a_percentage_of_the_baselines_level(chain):
    changes = chain.analyses.set_index("scenario")["change_percent"]
    assert changes["sea=rough"] == approx(100 * (ROUGH - OVERALL) / (1 + OVERALL))
    assert changes["baseline"] == 0


@pytest.fixture(scope="module")
def terminal():
    base = study({"network.model": "base"})
    return quaysim.sensitivity(base, network=quaysim.load_network(base))


def test_a_years_hours_down_are_split_into_planned_and_unplanned(terminal, reference):
    published = reference("coksayar_portfolios.csv").query(
        "equipment == 'qc' and pm_minor == 'weekly' and pm_medium == 'monthly'"
    )
    availability = published.set_index("pm_major")["availability_printed"]["yearly"]
    plans = terminal.portfolios.set_index(["fleet", "plan"])
    row = plans.loc["qc", "minor weekly + medium monthly + major yearly"]
    planned = 52 * 2 + 12 * 6 + 24
    assert (row["planned_hours"], row["mttr_hours"]) == approx((planned, QUAY_CRANE_REPAIR.mean()))
    assert row["unplanned_hours"] == approx(8760 * (1 - availability) - planned, abs=5)


def test_availability_by_age_and_its_soft_states_are_means_over_the_repair_time(terminal):
    row = terminal.ages.set_index(["fleet", "age"]).loc["qc", "old"]
    mtbf = 400 * math.gamma(1 + 1 / 2)
    availability = mtbf / (mtbf + QUAY_CRANE_REPAIR.ppf((np.arange(10_000) + 0.5) / 10_000))
    # Each discretisation threshold is blurred evenly over 0.05 on either side.
    high, not_low = (
        stats.uniform(cut - 0.05, 0.1).cdf(availability).mean() for cut in (0.97, 0.92)
    )
    expected = {"shape": 2, "scale_hours": 400, "mtbf_hours": mtbf}
    expected |= {"availability": availability.mean()}
    expected |= {"high": high, "medium": not_low - high, "low": 1 - not_low}
    assert row.to_dict() == approx(expected, abs=1e-4)
