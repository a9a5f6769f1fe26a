import numpy as np
import pytest

import quaysim
from quaysim.bn.build import study_network
from quaysim.bn.inference import gradient, joint
from quaysim.bn.network import Table
from tests.terminals import study


@pytest.mark.parametrize("reading", ["printed", "as-run"])
@pytest.mark.parametrize("model", ["base", "complete"])
def test_query_matches_the_reference_posteriors(cli, reference, model, reading):
    rows = reference("coksayar_posteriors.csv").query("model == @model and reading == @reading")
    assert len(rows) == 25
    settings = ["--set", f"network.model={model}", "--set", f"network.reading={reading}"]
    for given, expected in rows.groupby("given"):
        answer = cli("query", "--json", *settings, *(["--given", given] if given else [])).json
        for row in expected.itertuples():
            wanted = {"low": row.low, "medium": row.medium, "high": row.high}
            assert answer[row.node] == pytest.approx(wanted, abs=0.0005), (given, row.node)


def test_a_diagnostic_query_obeys_bayes_rule():
    table = quaysim.query(given={"Total Delay": " HIGH"}, nodes=["wind"])
    high = table.set_index("state")["probability"]["high"]
    assert table.attrs["evidence_probability"] == pytest.approx(0.67494, abs=5e-5)
    assert high == pytest.approx(0.003 * 0.9282 / 0.67494, rel=1e-3)


def test_impossible_evidence_is_named(cli):
    run = cli("query", "--given", "wind=high", "--given", "qc_delay=low", "--node", "storage")
    assert run.refused("wind=high, qc_delay=low is impossible")


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ("wnd=high", "did you mean 'wind'"),
        ("wind=hi", "did you mean 'high'"),
        ("wind", "NODE=STATE"),
    ],
)
def test_unknown_evidence_is_refused(cli, given, words):
    assert cli("query", "--given", given).refused(words)


def test_the_network_is_a_valid_pgmpy_model_with_states_in_order():
    model = quaysim.load_network()
    assert model.check_model()
    assert model.get_cpds("total_delay").state_names["total_delay"] == ["low", "medium", "high"]


@pytest.mark.parametrize("node", ["storage", "ht_delay_loaded", "total_delay", "yc_availability"])
def test_the_gradient_gives_the_exact_effect_of_a_new_table(node):
    network = study_network(study({"network.model": "base"}))
    old = network.tables[node]
    new = np.random.default_rng(1).dirichlet([1, 1, 1], old.values.shape[:-1])
    changed = network.replace(Table(node, old.parents, new))
    effect = joint(changed, ["total_delay"])[2] - joint(network, ["total_delay"])[2]
    slope = gradient(network, node, ("total_delay", "high"))
    assert (slope * (new - old.values)).sum() == pytest.approx(effect)
