"""Plans are costed as `timeline` costs them, for each fleet and under each model of ageing."""

import tomllib

import pytest
from pytest import approx

import quaysim
from quaysim.planning.portfolios.fleet_plans import FleetPlans
from quaysim.terminal.maintenance import Plan
from tests.terminals import counts, study

# Its vehicles never fail, so PM is wasted on them, and its cranes share one crew.
PORT = {**counts(2, 4, 2), "ht.life.scale_hours": 1e15, "timeline.repair_crews": 1}
PORT |= {"timeline.calls_per_year": 200, "timeline.containers.mean": 300}
PORT |= {"run.window_hours": 24.0, "run.windows": 100, "timeline.given.qc_age": "old"}
RUN = {"years": 0.15, "replications": 5, "jobs": 1}
pytestmark = pytest.mark.filterwarnings("ignore:the run is too short")


@pytest.fixture(scope="module")
def plan():
    return quaysim.plan_portfolios(study(PORT), windows=30, **RUN)


def timeline_cost(terminal, **options):
    figures = quaysim.timeline(terminal, tables=False, **RUN, **options).estimates
    return list(figures.set_index("figure").loc["cost_per_year.total", ["estimate", "low", "high"]])


def test_the_study_lines_give_a_timeline_of_the_same_cost(plan):
    followed = quaysim.load_study(study(PORT), tomllib.loads(plan.study_lines))
    rows = plan.regrets[plan.regrets["plan"] == plan.safest]
    assert list(rows["ageing"]) == ["adjusted-weibull", "kijima1", "kijima2"]
    for row in rows.itertuples():
        aged = quaysim.load_study(followed, {"maintenance.effect": row.ageing})
        assert timeline_cost(aged) == approx([row.cost, row.cost_low, row.cost_high])


@pytest.mark.parametrize("often", [("weekly", "monthly", "yearly"), ("monthly", "never", "never")])
def test_any_plan_costs_what_other_years_do_within_the_errors(plan, often):
    given = Plan(*often).given
    row = plan.plans.set_index(["model", *given]).sort_index().loc["simulated", *often]
    _, low, high = timeline_cost(study(PORT), given=given, seed=99)
    assert low - 2 * row["cost_error"] < row["cost"] < high + 2 * row["cost_error"]


def test_a_fleet_that_never_fails_gets_no_maintenance_of_its_own(plan):
    first = plan.regrets.iloc[0]
    assert first["plan"] == plan.safest
    assert first["ht_plan"] == "no PM" != first["qc_plan"]


def test_the_safest_plan_has_the_least_of_the_worst_regrets(plan):
    costs = plan.regrets.pivot_table("cost", "plan", "ageing")
    regrets = costs - costs.min()
    found = plan.regrets.pivot_table("regret", "plan", "ageing")
    assert found.to_numpy() == approx(regrets.to_numpy(), abs=1e-3)
    assert plan.safest == regrets.max(axis=1).idxmin()
    # A stop under Kijima I takes away only the age gained since the last, so never more than II.
    assert (costs["kijima1"] > costs["kijima2"]).all()


def test_without_vessels_no_delay_is_paid_for_and_a_chosen_ageing_stands():
    changes = {"timeline.calls_per_year": 0, "maintenance.effect": "kijima2", "qc.count": 1}
    with pytest.warns(quaysim.InputWarning, match="berths: taken as 1"):
        idle = quaysim.plan_portfolios(study(PORT, changes), windows=30, **RUN | {"years": 0.01})
    assert set(idle.plans["delay_cost"]) == {0}
    assert idle.ageings == ("kijima2",)


def test_a_fleets_plan_reaches_its_groups_and_spares_their_own_levels():
    groups = {"yc.groups": {"old ones": {"count": 3, "plan": {"major": "monthly"}}}}
    terminal = study(groups, {"timeline.pm_operating_hours.yc.medium": 450})
    plans = FleetPlans(Plan("yearly"), Plan("yearly"), Plan("weekly", "weekly"))
    followed = plans.followed_in(terminal)
    assert followed == quaysim.load_study(terminal, tomllib.loads(plans.study_lines(terminal)))
    assert [(kind.count, kind.own_plan) for kind in followed.yc.kinds] == [
        (3, {"minor": "weekly", "major": "monthly"}),
        (5, {"minor": "weekly", "major": "never"}),
    ]
    assert (followed.timeline.given["pm_minor"], followed.ht.groups) == ("yearly", {})


def test_the_fresh_replications_are_the_next_ones_of_a_timeline(plan):
    followed = quaysim.load_study(study(PORT), tomllib.loads(plan.study_lines))
    both = quaysim.timeline(followed, tables=False, **RUN | {"replications": 10}).estimates
    first = plan.regrets.iloc[0]
    mean = both.set_index("figure")["estimate"]["cost_per_year.total"]
    assert (first["cost"] + first["fresh_cost"]) / 2 == approx(mean)
    assert first["cost"] != approx(first["fresh_cost"])
    costs = plan.regrets.pivot_table("fresh_cost", "plan", "ageing")
    found = plan.regrets.pivot_table("fresh_regret", "plan", "ageing")
    assert found.to_numpy() == approx((costs - costs.min()).to_numpy(), abs=1e-3)
