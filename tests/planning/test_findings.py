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
from quaysim.planning.portfolios import leaders
from quaysim.planning.portfolios.findings import recommendation
from quaysim.planning.portfolios.fleet_plans import FleetPlans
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


def test_worst_regrets_are_compared_in_pairs(monkeypatch):
    # Each of the first two plans is ideal under one ageing. The others' regrets under the second
    # share much noise, which hides the last one's excess of 1 unless they are paired.
    shared, wobble = np.array([-9, 9, -6, 6, -3, 3]), np.array([1, 1, -1, -1, 0, 0])
    regrets = np.zeros((5, 2, 6))
    regrets[0, 1] = regrets[1, 0] = 100
    regrets[2:, 1] = shared + np.array([20 + 0 * wobble, 20.5 + wobble, 21 + wobble / 10])
    costs = pd.DataFrame({"cost": (1000 + 30 * wobble + regrets).ravel()})
    costing = SimpleNamespace(study=quaysim.load_study(), yearly=lambda *_: costs)

    def cost_row(costing, case, replications):
        return {
            "plan": case.plans.name,
            "ageing": case.ageing,
            "cost": 2,
            "cost_low": 1,
            "cost_high": 3,
        }

    monkeypatch.setattr(leaders, "_cost_row", cost_row)
    plans = [FleetPlans(plan, plan, plan) for plan in PLANS[:5]]
    table = leaders.regret_table(costing, ["kijima1", "kijima2"], plans, 6)
    assert table["worst_regret"][::2].tolist() == pytest.approx([20, 20.5, 21, 100, 100])
    assert table["may_be_safest"][::2].tolist() == [True, True, False, False, False]
    simulated = pd.DataFrame({"model": "simulated", "cost": range(7, 71), "cost_error": 0})
    sentences = list(recommendation(table, simulated))
    assert f"a regret of at most 20.0 ± {stats.sem(shared):.1f}." in sentences[1]
    assert sentences[2].startswith("1 of the other leaders may be as good")
    assert sentences[-1] == "No PM costs 7 under kijima1."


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
