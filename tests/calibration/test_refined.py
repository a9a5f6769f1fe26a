"""The refined network, and the judging of networks by questions and effects."""

import json

import numpy as np
import pandas as pd
import pytest

import quaysim
from experiments import refined_network
from experiments.audit_validity import sample
from quaysim.bn.build import study_network
from quaysim.bn.elimination import Elimination
from quaysim.bn.formats.files import read_network
from quaysim.bn.inference import gradient, joint
from quaysim.bn.interventions import intervened
from quaysim.bn.network import Table
from quaysim.bn.ordering import inference_entries
from quaysim.calibration.advice import worse_effects
from quaysim.calibration.observations import Observations
from quaysim.calibration.questions import effects, question_summary, questions
from quaysim.calibration.refined.capacity import staffing_and_speed
from quaysim.calibration.refined.discretisation import discretise
from quaysim.calibration.refined.graph import GraphOptions, RefinedGraph
from quaysim.networks.sensitivity.influence import node_influence
from quaysim.terminal.nodes import DELAYS, describe
from tests.terminals import counts, study

SMALL = study(counts(2, 8, 4), {"run.windows": 20_000, "run.scenario_windows": 100})
FEW_SCENARIOS = {"scenario": [{"name": "Any"}]}


@pytest.fixture(scope="module")
def run(tmp_path_factory, svg_only):
    folder = tmp_path_factory.mktemp("refined")
    return quaysim.calibrate(SMALL, out=folder), folder


@pytest.fixture(scope="module")
def refined(run):
    return read_network(run[1] / "refined.bif")


@pytest.fixture(scope="module")
def fresh():
    return quaysim.simulate(SMALL, windows=30_000, seed=7)


def test_it_has_the_experts_nodes_and_answers_random_questions_best(run, refined, fresh):
    expert = run[0]._networks["expert"]
    assert expert.states.items() <= refined.states.items()
    asked = refined_network.random_questions(fresh, expert.states, DELAYS, 40)
    networks = {"extended": run[0]._networks["extended"], "refined": refined}
    mean = refined_network.judge(networks, asked)["mean"]
    assert mean["refined"] < min(0.015, 0.7 * mean["extended"])
    summary = json.loads((run[1] / "summary.json").read_text())
    assert summary["scenario_tv"]["refined"] < summary["scenario_tv"]["calibrated"]
    assert any(line.startswith("Use the refined network") for line in summary["findings"])


def test_the_cranes_staffing_is_summed_up_alike_in_the_windows_and_in_the_rule(fresh):
    expert, windows = study_network(SMALL), fresh[:2000]
    observed, options = (
        Observations.of(windows, expert.states),
        GraphOptions(0.4, False, False, True),
    )
    graph = RefinedGraph(expert, observed, SMALL, staffing_and_speed(SMALL), options)
    node = "cranes_short_staffed"
    quay, yard = (windows[f"{fleet}_operators"] != "high" for fleet in ("qc", "yc"))
    expected = np.select([quay & yard, quay, yard], ["both", "quay", "yard"], "neither").tolist()
    states, rule = np.array(graph.states[node]), graph._tables[node]
    by_rule = rule.values[tuple(observed.codes[parent] for parent in rule.parents)].argmax(axis=1)
    assert states[graph.observed.codes[node]].tolist() == states[by_rule].tolist() == expected
    assert set(expected) == set(states) and node in graph.parents["total_delay_fine"]


@pytest.mark.parametrize("given", [{"strike": "yes"}, {"wind": "high"}])
def test_what_is_certain_stays_certain(refined, given):
    for node in ("qc_delay", "total_delay"):
        assert joint(refined, [node], given)[:2].tolist() == [0, 0]


def test_the_strikes_loaded_delay_is_no_error_of_the_experts(run):
    (row,) = run[0].audit.query("verdict == 'by_definition'").to_dict("records")
    assert (row["node"], row["parents"]) == ("ht_delay_loaded", {"strike": "yes"})
    assert not (
        run[0]
        .questions.query("node == 'ht_delay_loaded'")["given"]
        .str.contains("strike=yes")
        .any()
    )
    # Records in which a strike does delay loaded vehicles a little are judged as usual.
    windows = run[0].windows.select_dtypes("category").head(3000).copy()
    windows.loc[windows["strike"] == "yes", "ht_delay_loaded"] = "medium"
    audit = quaysim.check(SMALL, data=windows).query("node == 'ht_delay_loaded'")
    assert audit.loc[audit["parents"] == {"strike": "yes"}, "verdict"].tolist() == ["rejected"]


def test_query_gives_the_expected_delay(cli, run, fresh):
    path, given = run[1] / "refined.xdsl", {"storage": "high"}
    expected = quaysim.query(network=path, given=given, nodes=["total_delay"]).attrs["expected"]
    delay = fresh.query("storage == 'high'")["total_delay_value"]
    assert expected == {"total_delay": pytest.approx(delay.mean(), abs=5 * delay.sem())}
    assert cli("check", "--network", path).refused("refined", "compare")


@pytest.mark.parametrize(
    "do",
    [
        {"yc_availability": "high"},
        {"qc_availability": "low", "ht_availability": "high"},
        {"yc_operators": "low"},
        {"qc_operators": "high", "ht_operators": "low"},
    ],
)
def test_an_intervention_in_the_file_is_that_of_the_simulation(run, do):
    table = quaysim.compare(SMALL, network=run[1] / "refined.bif", do=do, windows=5000)
    assert set(table["do"]) == {describe(do)}
    distances = table.groupby("node")["tv_network"].max()
    assert distances["total_delay"] < 0.025
    assert distances.max() < 0.06  # A fleet's own delay is fitted less closely.


def test_setting_one_fleet_leaves_the_others_alone_though_seeing_it_does_not(refined):
    others, low = ["yc_availability", "ht_availability", "pm_minor"], {"qc_availability": "low"}
    before, after = joint(refined, others), intervened(refined, low)
    assert joint(after, others) == pytest.approx(before, abs=1e-12)
    assert abs(joint(refined, others, low) - before).max() > 0.01
    fine = ["qc_availability_fine"]
    assert joint(after, fine) == pytest.approx(joint(refined, fine, low))


def test_sensitivity_sets_each_node_as_query_does(refined):
    nodes = node_influence(refined, ("total_delay", "high")).set_index("node")
    for node in ("yc_availability", "qc_operators"):
        row = nodes.loc[node]
        answer = joint(intervened(refined, {node: row["do_lowest_state"]}), ["total_delay"])
        assert row["do_lowest"] == pytest.approx(answer[-1])
    assert nodes["do_swing"][["qc_delay", "qc_capacity"]].isna().all()
    assert nodes["do_swing"].dropna().round(12).is_monotonic_decreasing


@pytest.mark.parametrize("node", ["total_delay", "qc_efficiency", "yc_effective_availability"])
def test_what_no_terminal_could_have_set_is_refused(refined, node):
    with pytest.raises(quaysim.InputError, match=f"no terminal can be run with {node} set"):
        intervened(refined, {node: refined.states[node][0]})


def test_pyagrum_gives_the_same_posteriors(run):
    evidence = [{"total_delay": "medium", "pm_major": "weekly"}]
    assert refined_network.gap_to_pyagrum(run[1] / "refined.bif", evidence) < 1e-6


def test_the_slope_of_an_entry_is_the_effect_of_changing_it(refined):
    table, target = refined.tables["yc_capacity"], ("total_delay", "high")
    flat = np.full_like(table.values, 1 / table.values.shape[-1])
    change = joint(refined.replace(Table(table.node, table.parents, flat)), ["total_delay"])[-1]
    change -= joint(refined, ["total_delay"])[-1]
    assert (gradient(refined, table.node, target) * (flat - table.values)).sum() == pytest.approx(
        change
    )


def test_the_cost_of_inference_is_foretold(refined):
    steps = Elimination(refined, {}, wanted=list(refined.states))._steps
    buckets = [{*a.nodes, *b.nodes} for (a, b), _, _ in steps]
    sizes = [np.prod([len(refined.states[node]) for node in bucket]) for bucket in buckets]
    assert inference_entries(refined) == sum(sizes)
    assert sum(table.values.size for table in refined.tables.values()) <= 250_000


def test_records_without_values_or_too_few_of_them_still_give_a_network(fresh):
    terminal = quaysim.load_study(SMALL, FEW_SCENARIOS)
    result = quaysim.calibrate(terminal, data=fresh.select_dtypes("category").head(6000))
    assert "qc_capacity" in result._networks["refined"].states
    assert "qc_delay_fine" not in result._networks["refined"].states
    assert result.question_tv["refined"]["mean"] < result.question_tv["calibrated"]["mean"]
    few = quaysim.calibrate(terminal, data=fresh.head(40))
    assert few._networks["refined"] is few._networks["extended"]


def test_a_scale_keeps_its_cuts_and_finds_where_the_outcome_changes():
    values = np.random.default_rng(1).random(20_000)
    scale = discretise(values, np.ones(20_000), [(values > 0.7).astype(int)], 3, [0.2])
    assert scale.edges == pytest.approx([0.2, 0.7], abs=0.01)
    assert scale.means == pytest.approx([0.1, 0.45, 0.85], abs=0.01)


def test_the_true_network_is_as_far_as_the_noise_and_its_effects_are_covered():
    truth = study_network(study({"network.model": "base"}))
    table = truth.tables["yc_delay"]
    reverse = truth.replace(Table("yc_delay", table.parents, table.values[:, ::-1]))
    seen, networks = (
        sample(truth, 20_000, np.random.default_rng(1)),
        {"expert": truth, "x": reverse},
    )
    tv = question_summary(questions(networks, seen, DELAYS, {}, seed=1))
    assert tv["expert"]["mean"] == pytest.approx(tv["expert"]["noise"], rel=0.25)
    assert tv["x"]["mean"] > 1.5 * tv["x"]["noise"]
    found = effects(networks, seen, [], ("yc_delay", "high"), 0.99)
    assert found["expert"].between(found["simulated_low"], found["simulated_high"]).all()
    worse = worse_effects(found, "x")
    assert set(worse["root"]) == {"storage"}
    pd.testing.assert_frame_equal(worse_effects(found, "expert"), found.iloc[:0])
