"""The ranking of maintenance plans."""

import json

import numpy as np
import pandas as pd
import pytest

import quaysim
from quaysim.planning.portfolios import rank_ranges
from tests import terminals

LEVELS = ["pm_minor", "pm_medium", "pm_major"]
SMALL = {**terminals.counts(2, 6, 3), "run.window_hours": 2.0, "run.windows": 3000}


@pytest.fixture(scope="module")
def plan():
    return quaysim.plan_portfolios(terminals.study(SMALL), windows=300)


def rows(plan, model):
    return plan.plans[plan.plans["model"] == model].set_index(LEVELS)


def test_every_model_ranks_all_plans(plan):
    for model in ("expert", "calibrated", "simulated"):
        table = rows(plan, model)
        assert len(table) == table.index.nunique() == 64
        for measure in ("delay", "cost"):
            assert table.sort_values(measure)[f"{measure}_rank"].is_monotonic_increasing


def test_costs_follow_from_the_rates(plan):
    row = rows(plan, "simulated").loc["weekly", "monthly", "yearly"]
    qc, ht, yc = 52 * 2 + 12 * 6 + 24, 52 * 1 + 12 * 2 + 4, 52 * 3 + 12 * 6 + 20
    assert row["pm_hours"] == 2 * qc + 6 * ht + 3 * yc
    assert row["pm_cost"] == 2 * qc * 400 + 6 * ht * 80 + 3 * yc * 200
    assert row["delay_cost"] == pytest.approx(row["delay"] * 8760 * 2 * 1750)
    assert row["cost"] == pytest.approx(row["pm_cost"] + row["repair_cost"] + row["delay_cost"])


def test_the_experts_chance_of_high_delay_is_the_networks(plan):
    given = dict(zip(LEVELS, ("weekly", "never", "monthly"), strict=True))
    answer = quaysim.query(terminals.study(SMALL), given=given)
    expected = answer.set_index(["node", "state"])["probability"]["total_delay", "high"]
    assert rows(plan, "expert")["p_high"][tuple(given.values())] == pytest.approx(expected)


def test_hours_of_repair_match_the_reference_availabilities(plan, reference):
    table = reference("coksayar_portfolios.csv")
    table["down"] = (
        8760
        * (1 - table["availability_printed"])
        * table["equipment"].map({"qc": 2, "ht": 6, "yc": 3})
    )
    down = table.groupby(LEVELS)["down"].sum()
    for model, tolerance in (("expert", 0.002), ("simulated", 0.08)):
        hours = rows(plan, model).loc[down.index, ["pm_hours", "repair_hours"]].sum(axis=1)
        assert hours.sum() == pytest.approx(down.sum(), rel=tolerance)


def test_the_calibrated_network_is_nearer_to_the_simulation(plan):
    simulated = rows(plan, "simulated")["p_high"]
    expert, calibrated = (
        (rows(plan, model)["p_high"] - simulated).abs().mean() for model in ("expert", "calibrated")
    )
    assert calibrated < expert


def test_plans_share_their_random_numbers(plan):
    # On independent windows, a difference would have 1.4 times the error of either plan.
    simulated = rows(plan, "simulated")
    assert 0 < plan.choices["excess_error"].max() < simulated["cost_error"].min()


def test_ranges_of_ranks_hold_their_confidence():
    rng = np.random.default_rng(0)
    means = np.array([0, 0, 0, 0, 1, 1, 3])[:, None]
    kept = 0
    for _ in range(400):
        values = means + rng.normal(size=(7, 100)) + 50 * rng.normal(size=100)
        low, high = rank_ranges(values, 0.95)
        assert (low[6], high[6]) == (7, 7)
        assert low[4] >= 5
        kept += low[0] == 1 and high[0] == 4
    assert 0.93 * 400 <= kept < 400


def test_without_failures_no_maintenance_is_cheapest(cli, write, tmp_path):
    unfailing = {f"{fleet}.life.scale_hours": 1e15 for fleet in terminals.FLEETS}
    one_plan = {"priors.pm_major": {"never": 1, "weekly": 0, "monthly": 0, "yearly": 0}}
    study = terminals.study(SMALL, unfailing, one_plan, {"run.windows": 500})
    command = ("plan", "portfolios", write("s.toml", study.to_toml()), "--windows", 30)
    run = cli(*command, "--out", "out", "--jobs", 1)
    assert "Recommended: minor PM never, medium never, major never." in run.out
    assert "cannot be told apart from" in run.out
    assert len(pd.read_csv(tmp_path / "out/plans.csv")) == 3 * 64
    assert {"costs.png", "ranks.svg"} <= {
        path.name for path in (tmp_path / "out/figures").iterdir()
    }
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    assert cli(*command, "--json", "--jobs", 2).json["plans"] == summary["plans"]


def test_refusals(cli, write):
    assert cli("plan", "portfolios", "--set", "network.model=base").refused("complete")
    assert cli("plan", "portfolios", "--windows", 5).refused("--windows", "30 to 200,000")
    assert cli("plan", "portfolios", "--out", write("taken", "")).refused("is a file")
    assert cli("plan", "portfolios", "--set", "costs.pm_per_hour.qc=-1").refused("pm_per_hour.qc")
