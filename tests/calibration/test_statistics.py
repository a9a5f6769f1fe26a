"""The estimators against theory, and quick versions of experiments/audit_validity.py."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from experiments import audit_validity
from quaysim.bn.build import study_network
from quaysim.bn.network import Network, Table
from quaysim.calibration.compare import scores
from quaysim.calibration.favourable_cuts import favourable_cuts
from quaysim.calibration.fit import fit_table
from quaysim.calibration.observations import Observations
from quaysim.calibration.rows import rows_of
from quaysim.calibration.structure import examine, extend, missing_edges
from quaysim.calibration.tally import tally_table, total_variation, total_variation_bounds
from quaysim.terminal.cuts import find_cuts
from quaysim.terminal.nodes import DELAYS
from tests.terminals import counts, study

STATES = {"a": ("x", "y"), "b": ("u", "v", "w")}
SETTINGS = study().audit


def seen(a, b, weight=None, block=None):
    weight = np.ones(len(a)) if weight is None else np.array(weight, dtype=float)
    return Observations(STATES, {"a": np.array(a), "b": np.array(b)}, weight, block)


def test_a_fit_is_the_dirichlet_posterior_and_an_empty_row_stays():
    prior = Table("b", ("a",), np.array([[0.5, 0.5, 0.0], [0.2, 0.3, 0.5]]))
    fitted = fit_table(prior, seen([0] * 8 + [1, -1], [0] * 6 + [2, 2, -1, 0]), prior_windows=2)
    assert fitted.rows[0] == pytest.approx(stats.dirichlet([6 + 1, 0 + 1, 2 + 0]).mean())
    assert fitted.rows[1].tolist() == [0.2, 0.3, 0.5]


def test_equal_weights_give_the_exact_binomial_interval():
    low, high = tally_table(seen([0] * 40, [0] * 9 + [1] * 31, [0.3] * 40), "b", ()).interval(0.05)
    for state, hits in enumerate([9, 31, 0]):
        assert (low[0, state], high[0, state]) == pytest.approx(
            stats.binomtest(hits, 40).proportion_ci()
        )


def test_copies_within_a_block_count_once():
    states = np.repeat(np.arange(60) % 3, 10)
    tally = tally_table(seen(states * 0, states, block=np.arange(600) // 10), "b", ())
    assert (tally.windows[0], tally.n[0]) == (600, pytest.approx(60))
    assert (
        tally_table(seen([0] * 50, np.arange(50) % 3, block=np.zeros(50, int)), "b", ()).n[0] == 1
    )


@given(st.integers(0, 10**6), st.integers(2, 7))
def test_the_bounds_on_a_distance_hold(seed, size):
    rng = np.random.default_rng(seed)
    p, q = rng.dirichlet([0.5] * size, 2)
    slack = rng.random((2, size)) * rng.choice([0, 0.02, 0.3])
    least, most = total_variation_bounds(
        np.maximum(p - slack[0], 0), np.minimum(p + slack[1], 1), q
    )
    assert least - 1e-12 <= total_variation(p, q) <= most + 1e-12


def test_scores_by_hand():
    network = Network(
        STATES,
        {"a": Table("a", (), np.array([0.5, 0.5])), "b": Table("b", (), np.array([0.8, 0.2, 0]))},
    )
    (row,) = scores({"n": network}, seen([0, 0], [0, 2], [3, 1]), ["b"]).to_dict("records")
    assert row["log_score"] == pytest.approx(-(3 * np.log(0.8) + np.log(1e-4)) / 4)
    assert row["brier_score"] == pytest.approx((3 * 0.08 + 1.68) / 4)
    assert row["impossible"] == 0.25


def test_the_audit_has_the_published_rows_and_each_rule_once():
    network = study_network(study())
    rows = {node: rows_of(network, node) for node in DELAYS}
    assert [len(rows[node]) for node in DELAYS] == [27 + 2, 9 + 1, 9 + 1, 9 + 1, 9]
    assert sorted(map(str, rows["qc_delay"].given[-2:])) == [
        "{'qc_operable': 'no'}",
        "{'strike': 'yes'}",
    ]
    table = network.tables["qc_delay"]
    edited = table.values.copy()
    edited[0, 0, 0, 1, 0] = [0.5, 0.5, 0]  # bin2 no longer shares the row of bin1 and bin3
    assert (
        len(rows_of(network.replace(Table("qc_delay", table.parents, edited)), "qc_delay"))
        == 29 + 2
    )


@pytest.mark.parametrize(("windows", "block"), [(2000, 1), (2000, 20)])
def test_the_networks_own_data_raise_no_alarm(windows, block):
    assert max(audit_validity.false_alarms(20, windows, block)) <= 1


def test_ignoring_blocks_would_raise_alarms():
    network = study_network(study())
    correlated = audit_validity.sample(network, 2000, np.random.default_rng(1), block=20)
    naive = Observations(correlated.states, correlated.codes, correlated.weight)
    assert not missing_edges(network, naive, list(network.states), SETTINGS).empty


def test_a_planted_error_is_rejected():
    assert audit_validity.detections(40) >= 38


def test_weighted_estimates_agree_with_plain_ones_and_cover():
    small = study(counts(2, 6, 3), {"run.window_hours": 2})
    result = audit_validity.weighted_against_plain(small, 30, 2000, 60_000)
    assert result["probabilities"] > 30
    assert result["largest gap in standard errors"] < 4
    assert 0.935 < result["coverage of 95% intervals"] < 0.99


def test_a_planted_edge_is_named_and_added():
    network = study_network(study({"network.model": "base"}))
    table = network.tables["yc_delay"]
    values = np.stack([table.values, table.values, table.values[..., ::-1]], axis=-2)
    truth = network.replace(Table("yc_delay", (*table.parents, "busyness"), values))
    data = audit_validity.sample(truth, 20_000, np.random.default_rng(1))
    assert missing_edges(network, data, DELAYS, SETTINGS).loc[0, ["parent", "node"]].tolist() == [
        "busyness",
        "yc_delay",
    ]
    assert set(extend(network, data, DELAYS, SETTINGS).graph.edges) == set(truth.graph.edges)


def test_the_edge_test_is_the_usual_one_in_a_large_table():
    table = np.array([[300, 200, 100], [260, 220, 130]])
    a, b = (np.repeat(index.ravel(), table.ravel()) for index in np.indices(table.shape))
    flat = Network(
        STATES,
        {node: Table(node, (), np.ones(len(own)) / len(own)) for node, own in STATES.items()},
    )
    p_value = examine(flat, seen(a, b), "a", "b").p_value
    assert p_value == pytest.approx(stats.chi2_contingency(table).pvalue, rel=0.01)


def test_cuts_at_quantiles_and_between_clusters():
    rng, weight = np.random.default_rng(1), np.ones(30_000)
    quantile, cluster = (study({"cuts.method": method}).cuts for method in ("quantile", "cluster"))
    assert find_cuts(quantile, "n", rng.random(30_000), weight) == pytest.approx(
        (1 / 3, 2 / 3), abs=0.01
    )
    clumps = rng.choice([0.1, 0.3, 0.8], 30_000, p=[0.7, 0.2, 0.1]) + rng.normal(0, 0.01, 30_000)
    low, high = find_cuts(cluster, "n", clumps, weight)
    assert 0.12 < low < 0.29 and 0.32 < high < 0.79


def test_the_search_recovers_the_cuts_under_which_the_expert_is_right():
    network, rng = study_network(study({"network.model": "base"})), np.random.default_rng(1)
    data = audit_validity.sample(network, 20_000, rng)
    edges = np.array([0, 0.3, 0.5, 1])
    values = {
        node: rng.uniform(edges[data.codes[node]], edges[data.codes[node] + 1]) for node in DELAYS
    }
    data = Observations(data.states, data.codes, data.weight, values=values)
    found = favourable_cuts(
        [rows_of(network, n) for n in DELAYS], data, dict.fromkeys(DELAYS, (0.1, 0.25))
    )
    assert np.array(list(found[0].values())) == pytest.approx(np.tile([0.3, 0.5], (5, 1)), abs=0.04)
