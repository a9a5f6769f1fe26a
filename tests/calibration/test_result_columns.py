"""The columns of a calibration's tables, against SciPy on a network of three binary nodes."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import quaysim
from tests.terminals import study

pytestmark = pytest.mark.filterwarnings("ignore::quaysim.InputWarning")

#: The expert knows that rain lengthens the queue, and not that the night does.
GATE = """network gate {}
variable rainy { type discrete [2] {no, yes}; }
variable night { type discrete [2] {no, yes}; }
variable queue { type discrete [2] {short, long}; }
probability (rainy) { table 0.75, 0.25; }
probability (night) { table 0.5, 0.5; }
probability (queue | rainy) { (no) 0.9, 0.1; (yes) 0.4, 0.6; }
"""
#: The days by rain, night and queue.
DAYS = np.array([[[1425, 75], [1125, 375]], [[100, 400], [50, 450]]])
STUDY = study({"audit.target": "queue=long"})


def records(days=DAYS):
    states = {"rainy": ["no", "yes"], "night": ["no", "yes"], "queue": ["short", "long"]}
    cells = pd.MultiIndex.from_product(states.values(), names=states).to_frame(index=False)
    return cells.loc[cells.index.repeat(days.ravel())].reset_index(drop=True)


@pytest.fixture(scope="module")
def network(tmp_path_factory):
    path = tmp_path_factory.mktemp("gate") / "gate.bif"
    path.write_text(GATE)
    return path


@pytest.fixture(scope="module")
def result(network):
    return quaysim.calibrate(STUDY, network=network, data=records())


@pytest.fixture(scope="module")
def long_queues(result):
    """For each scenario, the row of a long queue, with its number of held-out `days`."""
    rows = result.scenarios.query("node == 'queue' and state == 'long'").set_index("given")
    return rows.assign(days=(rows["simulated"] * rows["n"]).round().astype(int))


def exact_interval(row, confidence=0.95):
    return np.array(stats.binomtest(int(row["days"]), int(row["n"])).proportion_ci(confidence))


def test_an_audited_row_has_its_counts_its_shares_and_their_distance(result):
    (row,) = result.audit[result.audit["parents"] == {"rainy": "yes"}].to_dict("records")
    assert (row["windows"], row["n"], row["tv"]) == approx((1000, 1000, 0.85 - 0.6))
    assert row["assumed"] == approx({"short": 0.4, "long": 0.6})
    assert row["observed"] == approx({"short": 0.15, "long": 0.85})


def test_uneven_weights_leave_kishs_effective_sample_size(network):
    table = pd.concat([records(DAYS // 25).assign(weight=weight) for weight in (1, 4)])
    audit = quaysim.check(STUDY, network=network, data=table)
    (row,) = audit[audit["parents"] == {"rainy": "yes"}].to_dict("records")
    assert (row["windows"], row["n"]) == approx((80, (40 * 5) ** 2 / (40 * 17)), abs=0.05)


def test_a_scenario_has_a_quarter_of_its_days_and_their_exact_binomial_interval(long_queues):
    for given, days, share in [("rainy=no", 3000, 0.15), ("rainy=yes", 1000, 0.85)]:
        row = long_queues.loc[given]
        assert row["n"] == approx(days / 4, abs=40)
        assert row["enough"]
        assert row["simulated"] == approx(share, abs=0.06)
        assert row[["simulated_low", "simulated_high"]].tolist() == approx(exact_interval(row))


def test_a_scenarios_distance_has_bounds_that_hold_for_both_states_at_once(long_queues):
    row = long_queues.loc["rainy=yes"]
    assert (row["expert"], row["tv_expert"]) == approx((0.6, row["days"] / row["n"] - 0.6))
    bounds = row[["tv_expert_low", "tv_expert_high"]].tolist()
    assert bounds == approx(exact_interval(row, 1 - 0.05 / 2) - 0.6)


def test_an_effect_has_newcombes_interval_and_each_networks_own_change(result, long_queues):
    dry, wet = long_queues.loc["rainy=no"], long_queues.loc["rainy=yes"]
    before, after = dry["days"] / dry["n"], wet["days"] / wet["n"]
    (dry_low, dry_high), (wet_low, wet_high) = exact_interval(dry), exact_interval(wet)
    low = after - before - np.sqrt((after - wet_low) ** 2 + (dry_high - before) ** 2)
    high = after - before + np.sqrt((wet_high - after) ** 2 + (before - dry_low) ** 2)
    effects = result.effects.set_index(["root", "before", "after"])
    rain, night = effects.loc["rainy", "no", "yes"], effects.loc["night", "no", "yes"]
    found = rain[["simulated", "simulated_low", "simulated_high", "expert"]]
    assert found.tolist() == approx([after - before, low, high, 0.6 - 0.1])
    assert (night["expert"], night["calibrated"]) == approx((0, 0))
    assert night["extended"] == approx(0.75 * 0.2 + 0.25 * 0.1, abs=0.03)


def test_a_questions_noise_is_the_mean_absolute_deviation_of_a_binomial_share(result, long_queues):
    row, share = long_queues.loc["rainy=no"], long_queues["simulated"]["rainy=no"]
    asked = result.questions.set_index(["given", "node"]).loc["rainy=no", "queue"]
    days = np.arange(row["n"] + 1)
    deviation = stats.binom.pmf(days, row["n"], share) @ np.abs(days / row["n"] - share)
    assert asked["noise"] == approx(deviation, rel=0.005)
    assert (asked["n"], asked["tv_expert"]) == approx((row["n"], abs(share - 0.1)))


def test_the_questions_are_summed_up_by_their_mean_their_95th_percentile_and_their_worst(result):
    distances = result.questions["tv_expert"].to_numpy()
    expected = [np.mean(distances), np.percentile(distances, 95), np.max(distances)]
    assert [result.question_tv["expert"][n] for n in ("mean", "p95", "worst")] == approx(expected)


def test_a_missing_edge_has_its_mean_shift_and_its_conditional_mutual_information(result):
    def entropy(*summed_over):
        return stats.entropy(DAYS.sum(axis=summed_over).ravel())

    edges = result.edges.set_index(["parent", "node"])
    edge = edges.loc["night", "queue"]
    # The night moves the chance of a long queue by 0.1 either way when dry, and by 0.05 in rain.
    assert edge["strength"] == approx(0.75 * 0.1 + 0.25 * 0.05)
    assert edge["information"] == approx(entropy(1) + entropy(2) - entropy() - entropy(1, 2))
    assert edge["added"]
    assert result.added_edges == [("night", "queue")]


def test_a_rejection_survives_unless_other_cuts_make_the_expert_right():
    # The yard's delay follows the expert's table under cuts of 0.3 and 0.5, and not the study's.
    # But in its best conditions it is always high, whatever the cuts.
    terminal, rng = study({"network.model": "base"}), np.random.default_rng(1)
    table, parts = quaysim.load_network(terminal).get_cpds("yc_delay"), []
    parents, edges = table.variables[1:], np.array([0, 0.3, 0.5, 1])
    rows = pd.MultiIndex.from_product([table.state_names[parent] for parent in parents])
    for at, (states, chances) in enumerate(zip(rows, table.get_values().T, strict=True)):
        level = np.full(300, 2) if at == 0 else rng.choice(3, 300, p=chances)
        values = {"yc_delay_value": rng.uniform(edges[level], edges[level + 1])}
        parts.append(pd.DataFrame(dict(zip(parents, states, strict=True)) | values))
    audit = quaysim.check(terminal, data=pd.concat(parts))
    rejected = audit[audit["verdict"] == "rejected"]
    assert len(rejected) > 3
    assert rejected["parents"][rejected["survives"]].tolist() == [
        dict(zip(parents, rows[0], strict=True))
    ]
    assert audit["survives"].drop(rejected.index).isna().all()


@pytest.fixture
def unlinked(write):
    """A network in which the night and the queue are independent, each with even chances."""
    text = "\n".join(line for line in GATE.splitlines() if "rainy" not in line)
    return write("unlinked.bif", text + "\nprobability (queue) { table 0.5, 0.5; }")


@pytest.mark.parametrize(("alike", "added"), [(111, False), (114, True)])
def test_an_edge_is_added_if_it_lowers_the_bic(unlinked, alike, added):
    days = np.array([[alike, 200 - alike], [200 - alike, alike]])
    g = stats.chi2_contingency(days, correction=False, lambda_="log-likelihood").statistic
    assert (g > np.log(400)) == added
    table = records(np.array([days, 0 * days])).drop(columns="rainy")
    assert len(quaysim.calibrate(STUDY, network=unlinked, data=table).added_edges) == added


def test_an_interval_from_few_blocks_is_korn_and_graubards(unlinked):
    shares = np.array([0.7, 0.75, 0.8, 0.8, 0.8, 0.85, 0.85, 0.9, 0.9, 0.95])
    long = np.arange(100) < np.round(100 * shares[:, None])
    table = pd.DataFrame({"night": "no", "queue": np.where(long, "long", "short").ravel()})
    audit = quaysim.check(STUDY, network=unlinked, data=table.assign(block=table.index // 100))
    row, share = audit.set_index("node").loc["queue"], shares.mean()
    size, tail = share * (1 - share) / (shares.var() / 10), 0.05 / 4 / 2
    assert row["n"] == approx(size, abs=0.05)
    size *= (stats.norm.ppf(tail) / stats.t.ppf(tail, 10 - 1)) ** 2
    low = stats.beta.ppf(tail, size * share, size * (1 - share) + 1)
    high = stats.beta.isf(tail, size * share + 1, size * (1 - share))
    assert (row["tv_low"], row["tv_high"]) == approx((low - 0.5, high - 0.5))
