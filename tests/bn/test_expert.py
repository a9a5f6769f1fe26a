import numpy as np
import pytest

import quaysim
from quaysim.bn.build import study_network
from quaysim.bn.inference import gradient, joint
from quaysim.bn.network import Table
from tests.terminals import study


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


def test_the_as_run_reading_keeps_a_wind_prior_and_thresholds_that_the_user_changed():
    def as_run(changes):
        return study_network(study({"network.reading": "as-run", **changes})).tables

    assert as_run({})["wind"].values == pytest.approx([0.917, 0.08, 0.003])
    wind = {"low": 0.5, "medium": 0.3, "high": 0.2}
    tables = as_run({"priors.wind": wind, "availability.complete.qc": [0.001, 0.9999]})
    assert tables["wind"].values == pytest.approx([0.5, 0.3, 0.2])
    assert tables["qc_availability"].rows[:, 1].min() > 0.99


def test_a_networks_prior_stands_unless_the_study_changes_it(tmp_path):
    windy = study({"priors.wind": {"low": 0.5, "medium": 0.3, "high": 0.2}})
    stormy = study({"priors.wind": {"low": 0.1, "medium": 0.1, "high": 0.8}})
    file = quaysim.export(windy, out=tmp_path / "windy.bif")
    for given, expected in [(None, 0.2), (stormy, 0.8)]:
        table = quaysim.query(given, network=file, nodes=["wind"])
        assert table["probability"].iloc[-1] == pytest.approx(expected)
