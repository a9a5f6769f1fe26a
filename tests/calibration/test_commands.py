"""calibrate, check and compare, as a user runs them."""

import html
import json
import os
import pickle
import re
from functools import partial

import numpy as np
import pandas as pd
import pytest

import quaysim
from experiments.audit_validity import sample
from quaysim.bn.formats.files import read_network
from quaysim.calibration import api
from quaysim.results.style import rendered, titled
from tests.terminals import study

QUICK = study({"network.model": "base", "run.windows": 10_000, "run.scenario_windows": 400})
GARDEN = """network garden {}
variable Rain { type discrete [2] {no, yes}; }
variable Weight { type discrete [2] {light, heavy}; }
variable "<b>$Wet$" { type discrete [2] {"=dry", "<script>"}; }
probability (Rain) { table 0.7, 0.3; }
probability (Weight) { table 0.5, 0.5; }
probability ("<b>$Wet$" | Rain) { (no) 0.9, 0.1; (yes) 0.2, 0.8; }
"""


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("calibration")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(api, "_WINDOWS_TO_DRAW_IN_WORKERS", 0)
        return quaysim.calibrate(QUICK, out=folder, jobs=2), folder


@pytest.fixture(scope="module")
def windows():
    return quaysim.simulate(QUICK, windows=3000)


def verdicts(data, terminal=QUICK, **arguments):
    audit = quaysim.check(terminal, data=data, **arguments)
    return audit.set_index(["node", audit["parents"].map(str)]).sort_index()[["n", "tv", "verdict"]]


def test_fitting_brings_the_network_closer(run):
    result, _ = run
    assert (
        result.scenario_tv["extended"]
        < result.scenario_tv["calibrated"]
        < 0.1
        < result.scenario_tv["expert"]
    )
    totals = result.scores.groupby("network")[["log_score", "brier_score"]].sum()
    assert (totals.loc["extended"] < totals.loc["calibrated"]).all()
    assert (totals.loc["calibrated"] < totals.loc["expert"]).all()
    assert set(result.calibrated.edges) == set(result.expert.edges) < set(result.extended.edges)


def test_the_folder_is_complete_and_consistent(run):
    result, folder = run
    summary = json.loads((folder / "summary.json").read_text())
    cells = pd.read_csv(folder / "scenarios.csv").assign(
        gap=lambda t: (t["expert"] - t["simulated"]).abs()
    )
    assert summary["scenario_tv"]["expert"] == pytest.approx(
        cells.groupby(["scenario", "node"])["gap"].sum().mean() / 2
    )
    assert (summary["format_version"], summary["seed"]) == (1, 1)
    assert quaysim.load_study(folder / "study.toml") == result.study
    assert len(pd.read_csv(folder / "audit.csv")) == 64
    for name in ("calibrated.bif", "calibrated.xdsl", "extended.bif", "extended.xdsl"):
        posterior = quaysim.query(network=folder / name, nodes=["total_delay"])["probability"].iloc[
            -1
        ]
        assert posterior == pytest.approx(result.target[name.split(".")[0]])
    page = (folder / "report.html").read_text()
    text = " ".join(html.unescape(re.sub('<span class="verdict.*?</span>|<.*?>', "", page)).split())
    assert [sentence for sentence in summary["findings"] if sentence not in text] == []
    assert summary["findings"][0].startswith("The expert is too")
    assert "pyAgrum silently misreads" in text
    assert all(
        link.startswith(("data:", "#")) for link in re.findall('(?:src|href)="([^"]*)"', page)
    )


def test_workers_draw_the_same_figures_as_a_pickled_result(run):
    result, folder = run
    copy = pickle.loads(pickle.dumps(result))
    assert {file.stem for file in (folder / "figures").iterdir()} == set(copy.figure_names)
    for name in ("table_yc_delay", "added_edges"):
        for ending, content in rendered(copy.draw(name)).items():
            assert (folder / f"figures/{name}.{ending}").read_bytes() == content


def test_the_figures_of_a_worker_that_dies_are_left_to_the_main_process():
    assert (
        api._draw_in_workers({"a": partial(os._exit, 1), "b": partial(titled, "B", 2, 1)}, 2) == {}
    )


def test_stored_windows_give_the_same_audit(run):
    result, folder = run
    again = quaysim.check(QUICK, data=folder / "windows.parquet")
    # A table does not say how its delays were measured, so only a simulation shows a definition.
    first, bases = result.audit.reset_index(drop=True), ["basis", "support"]
    about_measures = [*bases, "readings", "readings_together"]
    pd.testing.assert_frame_equal(*(a.drop(columns=about_measures) for a in (again, first)))
    assert (first["basis"] == "definition").any()
    assert not (again[bases] == "definition").any(axis=None)


def test_a_rows_impact_is_the_effect_of_correcting_it(run):
    result, _ = run
    row = result.audit.query("node == 'yc_delay'").iloc[0]
    model = result.expert
    cpd = model.get_cpds("yc_delay")
    at = tuple(
        cpd.state_names[parent].index(row["parents"][parent]) for parent in cpd.variables[1:]
    )
    cpd.values[(slice(None), *at)] = list(row["observed"].values())
    corrected = quaysim.query(network=model, nodes=["total_delay"])["probability"].iloc[-1]
    assert row["impact"] == pytest.approx(corrected - result.target["expert"])


def test_check_prints_json_and_strict_fails_on_a_rejection(cli, run):
    _, folder = run
    options = ["check", folder / "study.toml", "--data", folder / "windows.parquet"]
    printed = cli(*options, "--json").json
    rows, (sentence, *others) = printed["rows"], printed["findings"]
    rejected = sum(row["verdict"] == "rejected" for row in rows)
    assert sentence.startswith(f"Of 64 assumed rows, {rejected} are rejected")
    shown = cli(*options).out
    assert [line for line in (sentence, *others) if line not in shown] == []
    assert others[0].startswith("The expert is too")
    assert "yc_availability=high, storage=low" in shown
    assert {"node", "parents", "n", "tv", "verdict"} <= rows[0].keys()
    assert {row["tv"] for row in rows if row["verdict"] == "no_data"} == {None}
    assert cli(*options, "--strict").code == 1
    assert cli(*options, "--strict", "--network", folder / "calibrated.bif").code == 0


def test_states_alone_or_values_alone_are_enough(windows):
    expected = verdicts(windows)
    roots = ["wind", "rain", "visibility", "busyness", "storage"]
    pd.testing.assert_frame_equal(verdicts(windows.select_dtypes("category")), expected)
    pd.testing.assert_frame_equal(
        verdicts(windows[[*roots, *windows.filter(like="_value")]]), expected
    )


def test_a_messy_copy_gives_the_same_audit(windows, tmp_path):
    messy = windows.rename(columns=lambda name: f" {name.upper()}")
    messy[" STORAGE"] = messy[" STORAGE"].str.title() + " "
    text = "Windows of 2025\n\n" + messy.to_csv(sep=";", decimal=",", index=False)
    (tmp_path / "w.csv").write_text(text, encoding="utf-16", newline="\r\n")
    pd.testing.assert_frame_equal(verdicts(tmp_path / "w.csv"), verdicts(windows))


def test_missing_cells_cost_only_the_tables_that_need_them(windows):
    holed = windows.assign(storage=windows["storage"].mask(windows.index < 1000))
    sizes = verdicts(holed)["n"].groupby("node").sum()
    assert sizes.pop("yc_delay") == 2000
    assert (sizes == 3000).all()


def test_other_cuts_need_no_other_simulation(windows):
    moved = quaysim.load_study(QUICK, {"cuts.yc_delay": [0.02, 0.15]})
    with pytest.warns(quaysim.InputWarning, match="states of yc_delay differ"):
        recut = verdicts(windows, moved)
    pd.testing.assert_frame_equal(recut, verdicts(quaysim.simulate(moved, windows=3000), moved))


def test_cuts_at_quantiles_share_the_windows_out():
    table = quaysim.simulate(quaysim.load_study(QUICK, {"cuts.method": "quantile"}), windows=3000)
    assert table["total_delay"].value_counts(normalize=True).tolist() == pytest.approx(
        [1 / 3] * 3, abs=0.04
    )


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("storage,yc_delay\nlow,low\nlow,lots\n", ["line 3", "'lots'", "low, medium, high"]),
        ("storage,yc_delay_value\nlow,12\n", ["line 2", "'12'", "up to 1"]),
        ("storage,yc_delay,weight\nlow,low,-1\n", ["line 2", "weight"]),
        ("storage,yc_delay\nlow,low\n", ["no row can be checked"]),
        ("a,b\n1,2\n", ["no column for any node"]),
    ],
)
def test_a_faulty_table_of_windows_is_refused(cli, write, text, words):
    assert cli("check", "--data", write("w.csv", text)).refused(*words)


def test_any_network_can_be_calibrated_on_data_and_its_names_stay_text(cli, write, tmp_path):
    truth = read_network(write("truth.bif", GARDEN.replace("0.2, 0.8", "0.6, 0.4")))
    drawn = sample(truth, 4000, np.random.default_rng(1))
    table = pd.DataFrame(
        {node: np.array(truth.states[node])[drawn.codes[node]] for node in truth.states}
    )
    table.to_csv(tmp_path / "garden.csv", index=False)
    network = write("garden.bif", GARDEN)
    summary = cli(
        "calibrate", "--network", network, "--data", "garden.csv", "--out", "out", "--json"
    ).json
    assert "holds some of your records" in summary["findings"][-1]
    assert summary["verdicts"] == {"supported": 3, "rejected": 1}
    assert summary["target"]["calibrated"] == pytest.approx(0.7 * 0.1 + 0.3 * 0.4, abs=0.02)
    assert summary["inputs_sha256"].keys() == {"study", "data", "network"}
    assert "<script>" not in (tmp_path / "out/report.html").read_text()
    assert not re.search('(^|,)"?=', (tmp_path / "out/scenarios.csv").read_text(), re.MULTILINE)
    assert cli("check", "--network", network).refused("--data")


def test_an_edited_network_sets_the_model_and_the_priors(cli):
    edited = ["--set", "network.model=base", "--set", "priors.wind={high=1}"]
    cli("export", *edited, "--out", "stormy.net")
    run = cli(
        "compare", "--network", "stormy.net", "--given", "storage=low", "--windows", 50, "--json"
    )
    row = next(r for r in run.json["rows"] if (r["node"], r["state"]) == ("qc_delay", "high"))
    assert (row["network"], row["simulated"], row["enough"]) == (pytest.approx(1), 1, False)
    assert cli("compare", "--network", "stormy.net", "--given", "shift=day").refused("complete")


def test_compare_conditions_on_inner_evidence(windows):
    table = quaysim.compare(QUICK, given={"total_delay": "high"}, windows=1000).set_index(
        ["node", "state"]
    )
    expected = (windows.query("total_delay == 'high'")["qc_delay"] == "high").mean()
    assert table["simulated"]["qc_delay", "high"] == pytest.approx(expected, abs=0.04)
    assert expected > 0.8  # forcing the node would have left qc_delay at its prior, near 0.3


def test_compare_says_when_windows_are_too_few(cli):
    (sentence,) = quaysim.compare(given={"wind": "high"}, windows=20).attrs["findings"]
    assert "too few" in sentence
    assert sentence in cli("compare", "--given", "wind=high", "--windows", 20).out
    assert quaysim.compare(given={"wind": "high"}, windows=100).attrs["findings"] == []
