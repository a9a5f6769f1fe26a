"""The ranking of maintenance plans."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import quaysim
from tests import terminals

LEVELS = ["pm_minor", "pm_medium", "pm_major"]
SMALL = {**terminals.counts(2, 6, 3), "run.windows": 3000}
SMALL |= {"timeline.calls_per_year": 60, "timeline.containers.mean": 300}
BRIEF = ("--windows", 30, "--years", 0.02, "--replications", 2, "--jobs", 1)
pytestmark = pytest.mark.filterwarnings("ignore:the run is too short")


@pytest.fixture(scope="module")
def plan():
    return quaysim.plan_portfolios(
        terminals.study(SMALL), windows=300, replications=2, ageing="adjusted-weibull", jobs=1
    )


def rows(plan, model):
    return plan.plans[plan.plans["model"] == model].set_index(LEVELS)


def test_every_model_ranks_all_plans(plan):
    for model in ("expert", "calibrated", "simulated"):
        table = rows(plan, model)
        assert len(table) == table.index.nunique() == 64
        for measure in ("delay", "cost"):
            assert table.sort_values(measure)[f"{measure}_rank"].is_monotonic_increasing


def test_costs_follow_from_the_rates(plan):
    qc, ht, yc = 52 * 2 + 12 * 6 + 24, 52 * 1 + 12 * 2 + 4, 52 * 3 + 12 * 6 + 20
    for model, cut_off in (("expert", 0), ("simulated", 0.005)):  # the year may end within a stop
        table = rows(plan, model)
        row = table.loc["weekly", "monthly", "yearly"]
        assert row["pm_hours"] == pytest.approx(2 * qc + 6 * ht + 3 * yc, rel=cut_off)
        pm_cost = 2 * qc * 400 + 6 * ht * 80 + 3 * yc * 200
        assert row["pm_cost"] == pytest.approx(pm_cost, rel=cut_off)
        parts = table["pm_cost"] + table["repair_cost"] + table["delay_cost"]
        assert list(table["cost"]) == pytest.approx(list(parts))


def test_repairs_cost_what_the_reference_availabilities_imply(plan, reference):
    table = reference("coksayar_portfolios.csv")
    fleet, stops = table["equipment"], {"never": 0, "weekly": 52, "monthly": 12, "yearly": 1}
    lengths = {"qc": (2, 6, 24), "ht": (1, 2, 4), "yc": (3, 6, 20)}
    pm = (table[LEVELS].map(stops.get) * np.array(list(fleet.map(lengths)))).sum(axis=1)
    rate = fleet.map({"qc": 2 * 724, "ht": 6 * 150, "yc": 3 * 350})
    table["cost"] = (8760 * (1 - table["availability_printed"]) - pm) * rate
    costs = table.groupby(LEVELS)["cost"].sum()
    found = rows(plan, "expert").loc[costs.index, "repair_cost"].sum()
    assert found == pytest.approx(costs.sum(), rel=0.002)


def test_each_models_choice_is_judged_by_the_simulation(plan):
    simulated = rows(plan, "simulated")
    for choice in plan.choices.itertuples():
        own, judged = rows(plan, choice.model)[choice.measure], simulated[choice.measure]
        assert choice.rank_correlation == pytest.approx(stats.spearmanr(own, judged).statistic)
        assert choice.excess == pytest.approx(judged[own.idxmin()] - judged.min())


def test_a_network_that_favours_neglect_is_found_out(cli, write):
    text = "network n {}\nvariable total_delay { type discrete [3] {low, medium, high}; }\n"
    for level in LEVELS:
        text += f"variable {level} {{ type discrete [4] {{never, weekly, monthly, yearly}}; }}\n"
        text += f"probability ({level}) {{ table 0.25, 0.25, 0.25, 0.25; }}\n"
    text += "probability (total_delay | pm_medium) { (never) 0.9, 0.1, 0; (weekly) 0, 0.2, 0.8; "
    text += "(monthly) 0.2, 0.2, 0.6; (yearly) 0.5, 0.2, 0.3; }"
    study = write("s.toml", terminals.study(SMALL, {"run.windows": 500}).to_toml())
    command = (
        "plan",
        "portfolios",
        study,
        *BRIEF,
        "--windows",
        200,
        "--ageing",
        "adjusted-weibull",
    )
    result = cli(*command, "--network", write("n.bif", text), "--json").json
    high = {row["pm_medium"]: row["p_high"] for row in result["plans"] if row["model"] == "own"}
    assert high == pytest.approx({"never": 0, "weekly": 0.8, "monthly": 0.6, "yearly": 0.3})
    by_delay = {row["model"]: row for row in result["choices"] if row["measure"] == "delay"}
    assert (by_delay["own"]["may_be_best"], by_delay["simulated"]["may_be_best"]) == (False, True)
    assert by_delay["own"]["rank_correlation"] < 0
    other = write("other.bif", text.replace("pm_major", "painting"))
    assert cli(*command, "--network", other).refused("pm_major", "no such node")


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
    hours = rows(plan, "expert").loc[down.index, ["pm_hours", "repair_hours"]].sum(axis=1)
    assert hours.sum() == pytest.approx(down.sum(), rel=0.002)


def test_simulated_repairs_follow_the_thesis_formula_for_mid_aged_units(plan):
    def repair_hours(scale, mean_repair):
        def surplus(failures):
            return ((8760 - failures * mean_repair) / scale) ** 1.5 - failures

        return mean_repair * optimize.brentq(surplus, 0, 8760 / mean_repair - 1)

    hours = np.array([2, 6, 3]) * list(map(repair_hours, (500, 350, 250), (24.66, 8.22, 14.39)))
    row = rows(plan, "simulated").loc["never", "never", "never"]
    assert row["repair_hours"] == pytest.approx(hours.sum(), rel=0.08)
    assert row["repair_cost"] == pytest.approx(hours @ [724, 150, 350], rel=0.08)


def test_the_calibrated_network_is_nearer_to_the_simulation(plan):
    simulated = rows(plan, "simulated")["p_high"]
    expert, calibrated = (
        (rows(plan, model)["p_high"] - simulated).abs().mean() for model in ("expert", "calibrated")
    )
    assert calibrated < expert


def test_plans_share_their_random_numbers(plan):
    # On independent windows, a difference would have 1.4 times the error of either plan.
    simulated = rows(plan, "simulated")
    by_delay = plan.choices[plan.choices["measure"] == "delay"]
    assert 0 < by_delay["excess_error"].max() < simulated["delay_error"].min()


def test_without_failures_no_maintenance_is_cheapest(cli, write, tmp_path):
    unfailing = {f"{fleet}.life.scale_hours": 1e15 for fleet in terminals.FLEETS}
    one_plan = {"priors.pm_major": {"never": 1, "weekly": 0, "monthly": 0, "yearly": 0}}
    study = terminals.study(SMALL, unfailing, one_plan, {"run.windows": 500})
    command = ("plan", "portfolios", write("s.toml", study.to_toml()), *BRIEF)
    command += ("--set", "maintenance.effect=adjusted-weibull")
    run = cli(*command, "--out", "out")
    assert "Recommended: minor PM never, medium never, major never." in run.out
    assert "cannot be told apart from" in run.out
    assert len(pd.read_csv(tmp_path / "out/plans.csv")) == 3 * 64
    assert {"costs.png", "ranks.svg"} <= {
        path.name for path in (tmp_path / "out/figures").iterdir()
    }
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    assert summary["ageings"] == ["adjusted-weibull"]
    assert cli(*command, "--json", "--jobs", 2).json["plans"] == summary["plans"]


def test_refusals(cli, write):
    assert cli("plan", "portfolios", "--set", "network.model=base").refused("complete")
    assert cli("plan", "portfolios", "--replications", 1).refused("replications", "2 to 1,000")
    assert cli("plan", "portfolios", "--ageing", "kijima3").refused("kijima3")
    assert cli("plan", "portfolios", "--years", 0).refused("years")
    assert cli("plan", "portfolios", "--windows", 5).refused("--windows", "30 to 200,000")
    assert cli("plan", "portfolios", "--out", write("taken", "")).refused("is a file")
    assert cli("plan", "portfolios", "--set", "costs.pm_per_hour.qc=-1").refused("pm_per_hour.qc")
