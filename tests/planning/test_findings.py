"""The advice of the three plans is in their findings, and follows the one rule for the best option."""

import json
import pickle
from importlib.resources import files
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import quaysim
from quaysim.planning.portfolios.findings import recommendation
from quaysim.planning.portfolios.fleet_plans import FleetPlans
from quaysim.planning.portfolios.regrets import regret_intervals, regret_table
from quaysim.terminal.maintenance import PLANS


@pytest.mark.parametrize(("standard_errors", "may_be_chance"), [(2.24, True), (2.27, False)])
def test_a_schedules_gain_must_stand_out_among_three_options(standard_errors, may_be_chance):
    assert 2.24 < stats.t.isf(0.05 / 2 / 2, 199) < 2.27
    gci = {"weighting": "hour", "schedule": ["optimised", "no_maintenance"], "gci_percent": [5, 4]}
    plan = quaysim.SchedulePlan(
        "optimised",
        "hour",
        200,
        pd.DataFrame(),
        pd.DataFrame(gci),
        gain=standard_errors,
        gain_error=1,
    )
    assert plan.findings[1].endswith(
        "optimised schedule, with a GCI of 5.00% against 4.00% without stops."
    )
    assert plan.findings[2].endswith("may be chance.") == may_be_chance


def advice(monkeypatch, choosing, fresh):
    """Return the table and the sentences for these costs by plan, ageing and replication."""
    costs = pd.DataFrame({"cost": np.concatenate([choosing, fresh], axis=2).ravel()})
    costing = SimpleNamespace(study=quaysim.load_study(), yearly=lambda *_: costs)

    def cost_row(costing, case, replications):
        cost = {"fresh_cost": 2, "fresh_cost_low": 1, "fresh_cost_high": 3}
        cost |= {"cost": 5, "cost_low": 4, "cost_high": 6}
        return {"plan": case.plans.name, "ageing": case.ageing, **cost}

    monkeypatch.setattr("quaysim.planning.portfolios.regrets._cost_row", cost_row)
    plans = [FleetPlans(plan, plan, plan) for plan in PLANS[: len(fresh)]]
    table = regret_table(costing, ["kijima1", "kijima2"], plans, 6)
    simulated = pd.DataFrame({"model": "simulated", "cost": range(7, 71), "cost_error": 0})
    return table, list(recommendation(table, simulated))


SHARED, WOBBLE = np.array([-9, 9, -6, 6, -3, 3]), np.array([1, 1, -1, -1, 0, 0])


def five_plans():
    # Each of the first two plans is ideal under one ageing. The others' regrets under the second
    # share much noise, which hides the last one's excess of 1 unless they are paired.
    regrets = np.zeros((5, 2, 6))
    regrets[0, 1] = regrets[1, 0] = 100
    regrets[2:, 1] = SHARED + np.array([20 + 0 * WOBBLE, 20.5 + WOBBLE, 21 + WOBBLE / 10])
    return 1000 + 30 * WOBBLE + regrets


def test_worst_regrets_are_compared_in_pairs(monkeypatch):
    table, sentences = advice(monkeypatch, five_plans(), five_plans())
    assert table["worst_regret"][::2].tolist() == pytest.approx([20, 20.5, 21, 100, 100])
    assert table["may_be_safest"][::2].tolist() == [True, True, False, False, False]
    low, high = stats.t.interval(0.95, 5, 20, stats.sem(SHARED))
    assert f"its worst regret is {low:.1f} to {high:.1f} a year" in sentences[1]
    assert sentences[2].startswith("1 of the other leaders may be as good")
    assert (
        sentences[-1]
        == "No PM costs 7 under kijima1 on the choosing replications, where the recommended plan costs 5.0."
    )


@pytest.mark.parametrize(("rise", "verdict"), [(0.7, "cannot tell"), (10, "is not the best")])
def test_the_winner_is_scored_on_fresh_years_that_may_favour_another(monkeypatch, rise, verdict):
    fresh = five_plans()
    fresh[2, 1] += rise
    table, sentences = advice(monkeypatch, five_plans(), fresh)
    winner = table.iloc[0]
    assert (winner["plan"], winner["worst_regret"]) == (PLANS[2].name, pytest.approx(20))
    ends = stats.t.interval(0.95, 5, 20 + rise, stats.sem(SHARED))
    assert list(winner[["fresh_worst_regret_low", "fresh_worst_regret_high"]]) == pytest.approx(
        ends
    )
    assert f"favour another plan, {PLANS[3].name}," in sentences[2]
    assert verdict in sentences[2]


@pytest.mark.parametrize("regret", [0.0, 3.0])
def test_many_tied_rivals_do_not_push_the_interval_above_the_true_regret(regret):
    # The first plan has no noise, and its eleven rivals are all cheaper by the same amount.
    costs = np.random.default_rng(1).normal(-regret, 1, (120, 2, 12, 3, 6))
    costs[:, :, 0] = 0
    first = pd.DataFrame([regret_intervals(*both).iloc[0] for both in costs])
    for name in ("regret", "worst_regret"):
        assert (first[f"{name}_low"] > regret).mean() < 0.06
        assert (first[f"{name}_high"] < regret).mean() < 0.06


def test_the_advice_on_spares_is_printed_and_saved_after_pickling(cli, tmp_path):
    parts = files("quaysim") / "examples/parts-crane.csv"
    plan = pickle.loads(pickle.dumps(quaysim.plan_spares(parts)))
    assert plan.findings[-1] == "plastic drum: run to failure; keep 3 in stock."
    printed = cli("plan", "spares", str(parts)).out
    assert all(f"- {sentence}\n" in printed for sentence in plan.findings)
    summary = json.loads((plan.save(tmp_path / "out") / "summary.json").read_text())
    assert summary["findings"] == plan.findings
    assert {"advice.csv", "orders.csv", "figures/spares.png"} <= set(summary["files"])


@pytest.mark.filterwarnings("ignore::quaysim.InputWarning")
def test_the_findings_of_a_long_list_say_that_they_leave_parts_out():
    row = {"price": 9, "mtbf_years": 2, "repair_hours": 1, "lead_days": 5, "downtime_per_hour": 7}
    findings = quaysim.plan_spares(
        pd.DataFrame({"part": [f"p{n}" for n in range(32)], **row})
    ).findings
    assert len(findings) == 31
    assert "the most critical of 32 parts" in findings[-1]


def test_a_network_that_disagrees_is_told_what_its_choice_loses():
    simulated = {
        "model": "simulated",
        "delay": 0,
        "cost": 0,
        "delay_rank_low": 1,
        "cost_rank_low": 1,
    }
    plans = pd.DataFrame([simulated | PLANS[0].given])
    choice = {"model": "own", "may_be_best": False, "simulated_rank": 9, "rank_correlation": 0.5}
    excess = {"measure": ["delay", "cost"], "excess": [0.031, 5200], "excess_error": [0.002, 300]}
    choices = pd.DataFrame(excess).assign(**choice, **PLANS[1].given)
    findings = quaysim.PortfolioPlan(30, 0.95, choices, plans).findings
    assert findings[1].endswith("is number 9 in the simulation, worse by 3.10 ± 0.20 points.")
    assert findings[3].endswith("worse by 5,200 ± 300 a year.")
