"""The errors and secondary columns of `plan_portfolios`, against theory and separate runs."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import quaysim
from tests.terminals import CALM, CONSTANT, FLEETS, UNFAILING, counts, study

pytestmark = pytest.mark.filterwarnings("ignore::quaysim.InputWarning")

LEVELS = ["pm_minor", "pm_medium", "pm_major"]
WINDOWS, STORMS = 300, 0.3
RUNS = {"years": 0.015, "replications": 3, "jobs": 1}
#: Nothing fails, so without PM a window loses all its work to a storm, or else none.
PORT = study(
    counts(1, 4, 2) | CONSTANT | UNFAILING,
    {f"priors.{node}": {state: 1} for node, state in CALM.items()},
    {"priors.wind": {"low": 1 - STORMS, "high": STORMS}, "network.model": "complete"},
    {"priors.strike": {"no": 1}, "operators.staffed.medium": 1},
    {"run.window_hours": 5, "run.windows": 100, "timeline.berths": 1},
    {"timeline.calls_per_year": 500, "timeline.containers.mean": 100},
)


@pytest.fixture(scope="module")
def plan(tmp_path_factory):
    """The user's own network believes that only weekly major PM prevents delay."""
    text = "network n {}\nvariable total_delay { type discrete [3] {low, medium, high}; }\n"
    for level in LEVELS:
        text += f"variable {level} {{ type discrete [4] {{never, weekly, monthly, yearly}}; }}\n"
        text += f"probability ({level}) {{ table 0.25, 0.25, 0.25, 0.25; }}\n"
    text += "probability (total_delay | pm_major) { (never) 0, 0, 1; (weekly) 1, 0, 0; "
    text += "(monthly) 0, 0, 1; (yearly) 0, 0, 1; }"
    network = tmp_path_factory.mktemp("portfolios") / "own.bif"
    network.write_text(text)
    return quaysim.plan_portfolios(
        PORT, windows=WINDOWS, ageing="adjusted-weibull", network=network, **RUNS
    )


def levels_of(name):
    """Return how often each level is done in a plan such as "minor weekly + major yearly"."""
    done = dict(part.split() for part in name.split(" + ") if part != "no PM")
    return {level: done.get(level, "never") for level in ("minor", "medium", "major")}


@pytest.fixture(scope="module")
def yearly_costs(plan):
    """The cost of each leading plan in each replication, from an experiment on the same seed."""
    cases = {
        row["plan"]: {
            f"{fleet}.groups.all": {
                "count": getattr(PORT, fleet).count,
                "plan": levels_of(row[f"{fleet}_plan"]),
            }
            for fleet in FLEETS
        }
        for row in plan.regrets.to_dict("records")
    }
    runs = quaysim.experiment(PORT, job="timeline", cases=cases, **RUNS).runs
    return runs.pivot_table("cost_per_year.total", "replication", "case")


def test_a_regret_has_the_standard_error_of_its_paired_differences(plan, yearly_costs):
    regrets = plan.regrets.set_index("plan").loc[yearly_costs.columns]
    above_cheapest = yearly_costs.sub(yearly_costs[yearly_costs.mean().idxmin()], axis="index")
    assert above_cheapest.sem().max() > 1000
    assert regrets["regret"].tolist() == approx(above_cheapest.mean().tolist(), abs=0.01)
    assert regrets["regret_error"].tolist() == approx(stats.sem(above_cheapest), abs=0.01)
    assert regrets["worst_regret"].tolist() == approx(above_cheapest.mean().tolist(), abs=0.01)


@pytest.fixture(scope="module")
def simulated(plan):
    return plan.plans.query("model == 'simulated'").set_index(LEVELS).sort_index()


def test_the_delay_without_pm_is_a_binomial_share_with_its_standard_error(simulated):
    row = simulated.loc["never", "never", "never"]
    assert row["p_high"] == approx(STORMS, abs=3 * np.sqrt(STORMS * (1 - STORMS) / WINDOWS))
    stormy = np.arange(WINDOWS) < round(row["p_high"] * WINDOWS)
    assert row["delay"] == approx(stormy.mean(), abs=0.003)
    assert row["delay_error"] == approx(stats.sem(stormy), rel=0.01)


@pytest.fixture(scope="module")
def single_leaders(plan, yearly_costs):
    """The costs of the leaders that treat all fleets alike, by their levels of PM."""
    names = [name for name in yearly_costs if ":" not in name]
    return {tuple(levels_of(name).values()): yearly_costs[name].to_numpy() for name in names}


def test_a_leaders_cost_is_the_mean_of_its_replications(simulated, single_leaders):
    assert len(single_leaders) > 2
    for levels, costs in single_leaders.items():
        found = simulated.loc[levels, ["cost", "cost_error", "replications"]]
        assert found.tolist() == approx([costs.mean(), stats.sem(costs), len(costs)])


def test_a_plan_with_one_run_borrows_the_leaders_relative_spread(simulated, single_leaders):
    others = simulated.drop(list(single_leaders))
    squares = [stats.variation(costs, ddof=1) ** 2 for costs in single_leaders.values()]
    assert set(others["replications"]) == {1}
    assert (others["cost_error"] / others["cost"]).to_numpy() == approx(np.sqrt(np.mean(squares)))


def test_the_cost_of_delay_is_what_a_timeline_pays_for_waiting_and_lost_work(simulated):
    given = dict.fromkeys(LEVELS, "never")
    calls = quaysim.timeline(PORT, given=given, **RUNS)
    hours = calls.shifts[["vessel_wait_hours", "lost_crane_hours"]].sum()
    yearly = hours @ [1000, 1750] / (RUNS["years"] * RUNS["replications"])
    assert simulated.loc[("never",) * 3, "delay_cost"] == approx(yearly)


def test_the_error_of_an_excess_delay_is_that_of_paired_windows(plan, simulated):
    choice = plan.choices.set_index(["measure", "model"]).loc["delay", "own"]
    assert choice[LEVELS].tolist() == ["never", "never", "weekly"]
    weekly, never = (
        quaysim.simulate(PORT, windows=3000, given=given, seed=5, jobs=1)["total_delay_value"]
        for given in (choice[LEVELS].to_dict(), dict.fromkeys(LEVELS, "never"))
    )
    error = (weekly - never).std() / np.sqrt(WINDOWS)
    assert choice["excess_error"] == approx(error, rel=0.15)
    assert choice["excess"] == approx((weekly - never).mean(), abs=3 * error)
    # Of the 64 plans, the 48 with rarer major PM lose less, or nearly all of them do.
    row = simulated.loc["never", "never", "weekly"]
    assert 40 < choice["simulated_rank"] <= 49
    assert 1 < row["delay_rank_low"] < choice["simulated_rank"] < row["delay_rank_high"] <= 64


def test_ranges_of_ranks_by_cost_follow_from_the_leaders_two_way_analysis_of_variance(
    simulated, single_leaders
):
    relative = np.array([costs / costs.mean() for costs in single_leaders.values()])
    residuals = relative - relative.mean(axis=0)
    freedom = np.prod(np.subtract(relative.shape, 1))
    costs, runs = simulated["cost"].to_numpy(), simulated["replications"].to_numpy(int)
    variances = (residuals**2).sum() / freedom * costs**2 / runs
    critical = stats.t.isf(0.05 / 63 / 2, freedom)
    for at, row in enumerate(simulated.itertuples()):
        t = (costs[at] - costs) / np.sqrt(variances[at] + variances)
        assert row.cost_rank_low == 1 + (t > critical).sum()
        assert row.cost_rank_high == 64 - (t < -critical).sum()
    assert simulated["cost_rank_low"].max() > 1


def test_a_networks_delay_is_the_mean_of_the_state_that_it_expects(plan):
    own = plan.plans.query("model == 'own'").groupby("pm_major")["delay"].mean()
    assert 0 <= own["weekly"] < 0.02  # low delay is nearly always none at all
    assert 0.85 < own["never"] <= 1  # and high delay is mostly a storm or a long stop


def test_a_networks_delay_is_priced_by_a_log_linear_fit_to_the_simulated_plans(plan, simulated):
    line = stats.linregress(simulated["delay"], np.log1p(simulated["delay_cost"]))
    networks = plan.plans.query("model != 'simulated'")
    prices = np.expm1(line.intercept + line.slope * networks["delay"])
    assert line.slope > 0
    assert networks["delay_cost"].tolist() == approx(prices.tolist())
