"""The command, its files, and the trees that are shipped."""

import json
import math
from pathlib import Path
from xml.etree import ElementTree

import pandas as pd
import pytest
from pytest import approx

import quaysim
from quaysim.reproduction import jovanovic
from quaysim.reproduction.comparison import read_paper
from tests.risk.trees.making import EXAMPLES

ENGINE = {
    "critical": ("critical", []),
    "ELU": ("leakage", ["piping", "pump"]),
    "FTS": ("start", ["battery1", "battery2"]),
    "OHE": ("overheating", ["pump1", "pump2"]),
}


def test_every_row_of_the_engine_tables(reference):
    for name, rows in reference("jovanovic_tables.csv").groupby("tree"):
        file, doubled = ENGINE[name.removesuffix("_redundant")]
        result = quaysim.analyse_tree(
            EXAMPLES / f"tree-engine-{file}.toml", redundant=doubled if "_" in name else ()
        )
        ours = pd.concat([result.events.set_index("event"), result.gates.set_index("gate")])
        ours = ours.loc[rows["node"].str.replace(".", "_")]
        assert list(ours["probability"]) == approx(list(rows["prior_recomputed"]), abs=1e-6)
        assert list(ours["posterior"]) == approx(list(rows["posterior_recomputed"]), abs=1e-6)


def test_the_reductions_of_the_engine_trees(cli, reference):
    reproduced = {row.quantity: row for row in jovanovic.comparisons(read_paper("jovanovic"))}
    assert reproduced["P(critical)"].ours == approx(0.344626, abs=5e-7)
    for row in reference("jovanovic_reductions.csv").itertuples():
        file, doubled = ENGINE[row.tree]
        options = [f"--redundant={event}" for event in doubled]
        run = cli("tree", EXAMPLES / f"tree-engine-{file}.toml", *options)
        assert f"{row.reduction_pct_exact}% from" in run.out
        comparison = reproduced[f"reduction of {row.tree}, %"]
        assert comparison.published == row.reduction_pct_published
        assert comparison.ours == approx(row.reduction_pct_exact, abs=0.005)


def test_the_terminal_tree_follows_the_study(cli):
    setting = "priors.wind={ low = 0.5, medium = 0.3, high = 0.2 }"
    found = cli("tree", EXAMPLES / "tree-terminal.toml", "--set", setting, "--json").json
    events = {row["event"]: row["probability"] for row in found["events"]}
    assert (events["strong_wind"], events["storm"]) == approx((0.3, 0.2))
    assert found["probability"] == approx(1 - math.prod(1 - p for p in events.values()))
    assert found["cut_sets"] == 8


@pytest.mark.parametrize("name", ["hoist", "terminal"])
def test_query_and_export_work_on_the_written_network(cli, name):
    found = cli("tree", EXAMPLES / f"tree-{name}.toml", "--out", "out", "--json").json
    assert json.loads(Path("out/summary.json").read_text()).items() >= found.items()
    assert cli("export", "--network", "out/network.xdsl", "--out", "out/network.net").code == 0
    for file in ("out/network.bif", "out/network.net"):
        run = cli("query", "--network", file, "--given", f"{found['top']}=yes", "--json")
        assert "note" not in run.err
        for row in found["events"]:
            assert run.json[row["event"]]["yes"] == approx(row["posterior"])


def test_the_result_holds_a_sound_pgmpy_model():
    network = quaysim.analyse_tree(EXAMPLES / "tree-engine-start.toml").network
    assert network.check_model()
    assert list(network.get_leaves()) == ["FTS"]


def test_names_stay_text(cli, write):
    name = "=$x^$ <b>&[red]"
    text = f'version = 1\ngates.top = {{ or = ["{name}"] }}\nevents."{name}" = 0.5'
    assert name in cli("tree", write("t.toml", text), "--out", "out").out
    assert pd.read_csv("out/events.csv")["event"][0] == f"'{name}"
    assert pd.read_csv("out/cut_sets.csv")["events"][0] == f"'{name}"
    assert ElementTree.parse("out/figures/tree.svg").find(".//b") is None


@pytest.mark.parametrize(("state", "expected"), [("true", 1), ("false", 0)])
def test_a_tree_of_switches_alone(cli, write, state, expected):
    file = write("t.toml", f'version = 1\ngates.top = {{ or = ["s"] }}\nevents.s = {state}')
    found = cli("tree", file, "--out", "out", "--json").json
    assert (found["probability"], found["cut_sets"]) == (expected, expected)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--redundant", "gird"], "did you mean 'grid'"),
        (["--top", "no_powr"], "did you mean 'no_power'"),
        (["--mission-hours", "nan"], "mission hours"),
        (["--cut-sets", "1e9"], "100,000"),
    ],
)
def test_bad_options(cli, options, words):
    assert cli("tree", EXAMPLES / "tree-hoist.toml", *options).refused(words)


@pytest.mark.parametrize(
    ("costs", "advice"),
    [
        ({}, "redundant is a: a second copy lowers the top probability by 33.33%"),
        (
            {"a": 10, "b": 1},
            "for its cost is b: a second copy lowers the top probability by 13.33%",
        ),
    ],
)
def test_the_findings_name_the_best_event_to_make_redundant(write, costs, advice):
    # P(top) = 1 - 0.5 × 0.8 = 0.6. It is 0.4 with a second a, and 0.52 with a second b.
    text = 'version = 1\ngates.top = { or = ["a", "b"] }\nevents = { a = 0.5, b = 0.2 }'
    findings = quaysim.analyse_tree(write("t.toml", text), copy_costs=costs).findings
    assert findings[:2] == ["P(top) = 0.6.", "Minimal cut sets: 2."]
    assert advice in findings[2]
