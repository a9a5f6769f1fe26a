"""The secondary columns of the advice on spare parts, against theory and simulated parts."""

import math

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import integrate, stats

import quaysim
from tests.terminals import assert_mean

pytestmark = pytest.mark.filterwarnings("ignore::quaysim.InputWarning")

STUDY = quaysim.load_study(None, {"spares.start": "2027-01-01"})
#: Each of ten positions fails about once within a lead time, and so quite often twice.
SLOW_TO_COME = {
    "installed": 10,
    "price": 1000,
    "mtbf_years": 0.5,
    "repair_hours": 4,
    "lead_days": 146,
    "downtime_per_hour": 0.2,
    "safety_cost": 1e6,
    "last_replaced": "2024-01-01",
}


def advice(**part):
    return quaysim.plan_spares(pd.DataFrame([{"part": "part", **part}]), STUDY).parts.iloc[0]


def life_of(mtbf_years, shape):
    return stats.weibull_min(shape, scale=mtbf_years / math.gamma(1 + 1 / shape))


def test_parts_of_one_age_that_hardly_wear_have_poisson_demand():
    part = advice(**SLOW_TO_COME, shape=1.001)
    demand = stats.poisson(10 * 0.4 / 0.5)
    assert part["stock"] == demand.ppf(1752 / (1752 + 250))  # the newsvendor's critical ratio
    short = demand.expect(lambda count: np.maximum(count - part["stock"], 0))
    assert part["backorders"] == approx(short, rel=0.02)


def test_simulated_parts_that_may_fail_twice_within_a_lead_time_confirm_the_backorders():
    part = advice(**SLOW_TO_COME, shape=1.5)
    lives = life_of(0.5, 1.5).rvs((25_000, 10, 18), random_state=np.random.default_rng(1))
    failures = lives.cumsum(axis=2)
    demand = ((failures > 4) & (failures <= 4.4)).sum(axis=(1, 2))
    assert_mean((demand - part["stock"]).clip(0), part["backorders"])


@pytest.fixture(scope="module")
def cable():
    """A failure costs 2,500 for the work and 5 × 2,500 of downtime, which is six replacements."""
    costs = {"price": 1500, "downtime_per_hour": 2500, "preventive_cost": 2500}
    return advice(installed=3, mtbf_years=4, shape=2, repair_hours=5, lead_days=30, **costs)


def test_criticality_is_the_yearly_cost_of_failures_by_the_published_classes(cable):
    # Plousios (2009), Tables 6.4 to 6.6: the repair counts as 24 hours, the lead time as 192 hours,
    # and the life as 5 years.
    assert cable["criticality"] == 2500 * (24 + 192) / 5


def test_the_shortcut_replaces_at_the_published_share_of_the_life_and_saves_less(cable):
    life, age = life_of(4, 2), 0.5 * 4  # Plousios (2009), Table 7.1
    yearly = (15_000 * life.cdf(age) + 2500 * life.sf(age)) / integrate.quad(life.sf, 0, age)[0]
    assert cable["shortcut_age_years"] == age
    assert cable["shortcut_saving"] == approx(1 - yearly / (15_000 / 4))


def test_demand_counts_planned_replacements_and_backorders_only_failures(cable):
    life, age = life_of(4, 2), cable["best_age_years"]
    renewals = 3 / integrate.quad(life.sf, 0, age)[0]
    failures = stats.poisson(renewals * life.cdf(age) * 30 / 365)
    counts = np.arange(30)
    assert cable["demand_per_year"] == approx(renewals)
    assert cable["backorders"] == approx((counts - cable["stock"]).clip(0) @ failures.pmf(counts))


def test_a_batch_has_the_mean_backorders_of_the_levels_that_it_passes_through():
    times = {"mtbf_years": 2, "repair_hours": 1, "lead_days": 73}
    part = advice(installed=200, price=8, shape=1, downtime_per_hour=0.002, **times)
    assert part["policy"] == "eoq"
    levels = part["reorder_point"] + 1 + np.arange(part["order_quantity"])
    counts = np.arange(200)
    short = (counts - levels[:, None]).clip(0) @ stats.poisson.pmf(counts, 100 * 73 / 365)
    assert part["stock"] == levels[-1]
    assert part["backorders"] == approx(short.mean())
