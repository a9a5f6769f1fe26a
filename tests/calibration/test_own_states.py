"""Any number of states, and a user's own names."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import quaysim
from experiments import audit_validity
from quaysim.bn.build import study_network
from quaysim.bn.inference import joint
from quaysim.calibration.favourable_cuts import favourable_cuts
from quaysim.calibration.observations import Observations
from quaysim.calibration.rows import rows_of
from quaysim.terminal.cuts import find_cuts
from quaysim.terminal.nodes import DELAYS
from tests.terminals import counts, study

FOUR = Path(__file__).parent / "cases/four_states.bif"
BASE = {**counts(2, 8, 4), "network.model": "base"}
CUTS = {"cuts.total_delay": [0.1, 0.25, 0.5]}


@pytest.fixture(scope="module")
def windows():
    return quaysim.simulate(study(BASE), windows=2000)


def test_values_fall_into_any_number_of_states():
    names = ["fine", "late", "bad", "awful"]
    own = {"names.states.total_delay": names, "availability.complete.yc": [0.9]}
    table = quaysim.simulate(study(CUTS, own), windows=500)
    bins = pd.cut(table["total_delay_value"], [0, 0.1, 0.25, 0.5, 2], right=False, labels=names)
    assert table["total_delay"].tolist() == bins.tolist()
    short = table["yc_availability_value"] < 0.9
    assert table["yc_availability"].tolist() == np.where(short, "low", "high").tolist()
    assert set(table.loc[short, "yc_effective_availability"]) == {"low"}


def test_the_thesiss_tables_are_shared_out_among_more_states():
    more = {f"cuts.{node}": [*study().limits[node], 0.5] for node in DELAYS}
    usual, finer = study_network(study()), study_network(study(more))
    low, medium, high, severe = joint(finer, ["total_delay"])
    assert [low, medium, high + severe] == pytest.approx(joint(usual, ["total_delay"]))
    assert joint(finer, ["qc_delay"], {"strike": "yes"}).tolist() == [0, 0, 0, 1]


def test_a_fourth_state_needs_its_cut_and_is_then_simulated(cli, windows, tmp_path):
    windows.to_csv(tmp_path / "w.csv", index=False)
    for source in ([], ["--data", "w.csv"]):
        assert cli("check", "--network", FOUR, *source).refused("cuts.total_delay", "3 rising cuts")
    terminal = study(BASE, CUTS)
    with pytest.warns(quaysim.InputWarning, match="states of total_delay differ"):
        recut = quaysim.check(terminal, network=FOUR, data=windows)
    direct = quaysim.check(terminal, network=FOUR, data=quaysim.simulate(terminal, windows=2000))
    pd.testing.assert_frame_equal(recut, direct)
    assert (
        max(row["severe"] for row in recut.query("node == 'total_delay' and n > 0")["observed"]) > 0
    )
    with pytest.warns(quaysim.InputWarning, match="no window has total_delay=severe"):
        quaysim.check(study(BASE), network=FOUR, data=windows.select_dtypes("category"))


def test_a_calibration_keeps_the_users_states():
    sizes = {"run.windows": 2000, "run.scenario_windows": 100}
    own = {"availability.base.qc": [0.5, 0.8, 0.9, 0.99], "cuts.yc_delay": [0.2]}
    result = quaysim.calibrate(study(BASE, CUTS, own, sizes))
    assert result.study.states.items() <= result._networks["refined"].states.items()
    assert [len(result.favourable_cuts[node]) for node in ("yc_delay", "total_delay")] == [1, 3]
    assert result.target["state"] == "severe"
    assert result.scenario_tv["refined"] < result.scenario_tv["expert"] / 3


def test_a_users_names_are_mapped_to_ours(windows, tmp_path):
    text = quaysim.export(study(BASE), out=tmp_path / "ours.bif").read_text()
    for ours, theirs in {"total_delay": "Lateness", "rain": "Wet", "dry": "none"}.items():
        text = re.sub(rf"\b{ours}\b", theirs, text)
    (tmp_path / "theirs.bif").write_text(text)
    names = {
        "names.nodes": {"total_delay": "Lateness", "rain": "Wet"},
        "names.states.rain": ["none", "light", "moderate", "heavy"],
    }
    terminal, theirs = study(BASE, names), tmp_path / "theirs.bif"
    table = windows.assign(rain=windows["rain"].cat.rename_categories({"dry": "none"}))
    table = table.rename(columns={"total_delay": "Lateness", "rain": "Wet"})
    pd.testing.assert_frame_equal(
        quaysim.check(terminal, network=theirs, data=table),
        quaysim.check(study(BASE), data=windows),
    )
    pd.testing.assert_frame_equal(
        quaysim.query(terminal, network=theirs, given={"wet": "None"}, nodes=["Lateness"]),
        quaysim.query(study(BASE), given={"rain": "dry"}, nodes=["total_delay"]),
    )


def test_a_networks_own_states_are_taken_in_the_order_that_their_names_show(write):
    text = """network n {}
    variable total_delay { type discrete [4] { awful, high, medium, low }; }
    probability (total_delay) { table 0.1, 0.2, 0.3, 0.4; }"""
    with pytest.warns(quaysim.InputWarning, match="best to worst as low, medium, high, awful"):
        table = quaysim.compare(study(CUTS), network=write("n.bif", text), given={}, windows=20)
    assert table["network"].tolist() == pytest.approx([0.4, 0.3, 0.2, 0.1])


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"names.states.total_delay": ["a", "b"]}, "one more than the cuts in cuts.total_delay"),
        ({"names.states.wind": ["a", "b"]}, "one for each of low, medium, high"),
        ({"names.states.wind": ["a", "A", "b"]}, "twice"),
        ({"names.nodes.wnd": "x"}, "did you mean 'wind'"),
        ({"cuts.qc_delay": []}, "expected 1 to 11"),
        ({"cuts.qc_delay": [0.1, 0.3, 0.2]}, "rising"),
    ],
)
def test_faulty_names_and_cuts_are_refused(settings, words):
    with pytest.raises(quaysim.InputError, match=words):
        study(settings)


def test_more_cuts_are_found_too():
    rng, weight = np.random.default_rng(1), np.ones(20_000)
    quantile, cluster = (study(CUTS, {"cuts.method": m}).cuts for m in ("quantile", "cluster"))
    found = find_cuts(quantile, "total_delay", rng.random(20_000), weight)
    assert found == pytest.approx([0.25, 0.5, 0.75], abs=0.01)
    clumps = rng.choice([0.1, 0.3, 0.6, 0.9], 20_000) + rng.normal(0, 0.01, 20_000)
    states = np.searchsorted(find_cuts(cluster, "total_delay", clumps, weight), clumps)
    assert (states == np.searchsorted([0.2, 0.45, 0.75], clumps)).mean() > 0.98


def test_the_search_recovers_three_cuts_under_which_the_expert_is_right():
    network, rng = study_network(study(BASE, CUTS)), np.random.default_rng(1)
    data, edges = audit_validity.sample(network, 20_000, rng), np.array([0, 0.3, 0.5, 0.8, 1])
    codes = data.codes["total_delay"]
    values = {"total_delay": rng.uniform(edges[codes], edges[codes + 1])}
    data = Observations(data.states, data.codes, data.weight, values=values)
    start = {"total_delay": (0.1, 0.25, 0.5)}
    found = favourable_cuts([rows_of(network, "total_delay")], data, start)[0]
    assert found["total_delay"] == pytest.approx(edges[1:-1], abs=0.04)


def test_the_audit_keeps_its_error_rates_with_four_states():
    assert max(audit_validity.false_alarms(10, 2000, study=audit_validity.FOUR_STATES)) <= 1
    assert audit_validity.detections(10, audit_validity.FOUR_STATES) == 10
