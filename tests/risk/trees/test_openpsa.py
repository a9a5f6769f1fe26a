"""Open-PSA models. Values marked SCRAM are those that SCRAM 0.16.2 prints, to six digits."""

import itertools
import json
import math
import os
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import quaysim
from quaysim.bn.inference import posteriors
from quaysim.risk.trees.files import read_tree
from quaysim.risk.trees.network import tree_network
from tests.risk.trees.making import EXAMPLES, as_xml, basic, model, random_tree, worlds
from tests.risk.trees.test_reading import STUDY, TIME, TOP, A, call, gate, parameter

CASES = Path(__file__).parent / "cases"
SIX_DIGITS = 5e-6


def events(*names):
    return "".join(f'<event name="{name}"/>' for name in names)


def chance(name, p):
    return basic(name, f'<float value="{p}"/>')


def component(name, *inside, role="private"):
    return f'<define-component name="{name}" role="{role}">{"".join(inside)}</define-component>'


def group(kind, factors, members="abcd"):
    listed = "".join(f'<basic-event name="{name}"/>' for name in members)
    levels = (f'<factor level="{k}"><float value="{p}"/></factor>' for k, p in factors.items())
    parts = call("members", listed) + call("distribution", 0.1) + call("factors", *levels)
    return f'<define-CCF-group name="pumps" model="{kind}">{parts}</define-CCF-group>'


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        ("glm", 0.019802),
        ("ptest", 0.001998),
        ("nand", 0.98),
        ("dotted", 0.1),
        ("private", 0.0298),
        ("gates data", 0.0298),
        ("data gates", 0.0298),
    ],
)
def test_the_cases_as_in_scram(cli, names, expected):
    run = cli("tree", *(CASES / f"{name}.xml" for name in names.split()), "--json")
    assert (run.json["probability"], run.err) == (approx(expected, rel=SIX_DIGITS), "")


def test_a_histogram_says_which_convention_it_follows(cli):
    run = cli("tree", CASES / "histogram.xml", "--json")
    assert run.json["probability"] == approx(0.625)
    assert all(word in run.err for word in ("SCRAM", "0.625", "Open-PSA text", "gives 0.002"))


def test_a_study_may_follow_the_files_of_a_model(cli, write):
    files = [CASES / "gates.xml", write("data.mef", (CASES / "data.xml").read_bytes())]
    study = write("mine.txt", "version = 1\npriors.wind = { low = 0.5, medium = 0.3, high = 0.2 }")
    assert cli("tree", *files, study, "--out", "o", "--json").json["probability"] == approx(0.0298)
    assert {"tree", "tree_2"} < json.loads(Path("o/summary.json").read_text())[
        "inputs_sha256"
    ].keys()
    assert quaysim.analyse_tree(files, study).probability == approx(0.0298)
    found = cli("tree", EXAMPLES / "tree-terminal.toml", study, "--json").json["events"]
    assert [row["probability"] for row in found if row["event"] == "storm"] == approx([0.2])
    assert cli("tree", files[0]).refused("gates.xml, line 1", "'a'", "another file")
    assert cli("tree", files[0], study, files[1]).refused("mine.txt", "study comes after")
    assert cli("tree", *files, CASES / "data.xml").refused("data.xml", "twice", "data.mef, line 1")


@pytest.mark.skipif(os.name != "posix", reason="needs /dev/fd")
@pytest.mark.parametrize("file", [CASES / "nand.xml", EXAMPLES / "tree-hoist.toml"])
def test_a_tree_may_come_from_a_pipe(cli, file):
    reader, writer = os.pipe()
    with os.fdopen(reader), os.fdopen(writer, "wb") as pipe:
        pipe.write(file.read_bytes())
        pipe.close()
        assert cli("tree", f"/dev/fd/{reader}", "--json").json == cli("tree", file, "--json").json


def test_the_encoding_setting_applies_to_xml(cli, write):
    file = write("t.xml", model(gate("停机", events("a")), A).encode("gbk"))
    assert cli("tree", file, "--set", "input.encoding=gbk", "--json").json["top"] == "停机"


def test_private_names_are_found_from_the_inside_out(write):
    def train(name, p):
        pump = basic("pump", '<parameter name="p"/>') + parameter("p", f'<float value="{p}"/>')
        seal = component("seal", gate("leak", events("pump")))
        return component(name, gate("fails", call("or", events("seal.leak", "power"))), pump, seal)

    top = gate("top", call("and", events("A.fails", "tree.B.fails", "p")))
    public = basic("p", '<parameter name="p"/>') + parameter("p", '<float value="0.5"/>')
    file = write(
        "t.xml", model(top, train("A", 0.1), train("B", 0.2), chance("power", 0.3), public)
    )
    result = quaysim.analyse_tree(file)
    assert result.probability == approx(0.5 * (0.3 + 0.7 * 0.1 * 0.2))
    assert set(result.events["event"]) == {"tree.A.pump", "tree.B.pump", "power", "p"}


@given(st.integers(0, 10**6))
def test_nand_and_nor_agree_with_every_combination_of_events(write, seed):
    tree = random_tree(seed, ("nand", "nor", "and"))
    expected = sum(p for p, occurred in worlds(tree) if tree.top in occurred)
    assert quaysim.analyse_tree(write("t.xml", as_xml(tree))).probability == approx(expected)
    assert posteriors(tree_network(tree), nodes=[tree.top])[tree.top][1] == approx(expected)


@pytest.mark.parametrize(
    ("opening", "names", "rule"),
    [
        ("imply", "ab", lambda a, b: b or not a),
        ("iff", "ab", lambda a, b: a == b),
        ("iff", "abc", lambda a, b, c: (a == b) == c),
        *[
            (
                f'cardinality min="{low}" max="{high}"',
                "abc",
                lambda *x, r=(low, high): r[0] <= sum(x) <= r[1],
            )
            for low, high in [(0, 0), (0, 1), (1, 2), (2, 3), (0, 3)]
        ],
    ],
)
@pytest.mark.filterwarnings("ignore:.*left out")
def test_the_other_connectives(write, opening, names, rule):
    chances = dict(zip(names, (0.1, 0.3, 0.6), strict=False))
    formula = f"<{opening}>{events(*names)}</{opening.split()[0]}>"
    file = write("t.xml", model(gate("top", formula), *itertools.starmap(chance, chances.items())))
    expected = sum(
        math.prod(p if on else 1 - p for p, on in zip(chances.values(), states, strict=True))
        for states in itertools.product([False, True], repeat=len(names))
        if rule(*states)
    )
    assert quaysim.analyse_tree(file, top="top").probability == approx(expected)


def full_test(available):
    return ("periodic-test", 1e-3, 4e-3, 0.02, 720, 100, 0.03, 24, available, 0.8, 0.05)


@pytest.mark.parametrize(
    ("law", "scram"),
    [
        (("GLM", 0.02, 1e-3, 0.01), (0.0499981, 0.0909005, 0.0909014, 0.0909091)),
        (("periodic-test", 1e-3, 720, 100), (0.0487706, 0.513248, 0.00995017, 0.440102)),
        (("periodic-test", 1e-3, 0.02, 720, 100), (0.0487706, 0.51081, 0.42356, 0.42536)),
        (("periodic-test", 1e-3, 1e-3, 720, 100), (0.0487706, 0.526218, 0.525722, 0.57984)),
        (full_test('<bool value="true"/>'), (0.0487706, 0.535983, 0.554177, 0.49701)),
        (full_test('<bool value="false"/>'), (0.0487706, 1, 1, 0.49701)),
    ],
)
def test_laws_before_at_during_and_between_tests(write, law, scram):
    file = write("t.xml", model(TOP, basic("a", call(*law, TIME))))
    ours = [read_tree(file, STUDY, mission_hours=t).events["a"] for t in (50, 820, 830, 5000)]
    assert ours == approx(scram, rel=SIX_DIGITS)


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        (call("sub", 1, call("exp", call("neg", call("log", 4)))), 0.75),
        (call("pow", call("sin", call("div", "<pi/>", 6)), call("mod", 7, 4)), 0.125),
        (call("mean", call("min", 0.1, 0.5), call("max", 0.2, 0.3)), 0.2),
        (call("ite", call("and", call("lt", 1, 2), call("df", 1, 1)), call("div", 1, 0), 0.2), 0.2),
        (
            call(
                "switch",
                call("case", call("gt", 1, 1), 0.1),
                call("case", call("geq", 1, 1), 0.2),
                0.3,
            ),
            0.2,
        ),
    ],
)
def test_arithmetic_and_conditions(write, expression, expected):
    file = write("t.xml", model(TOP, basic("a", expression)))
    assert read_tree(file, STUDY).events["a"] == approx(expected)


@pytest.mark.parametrize(
    ("kind", "factors", "scram", "cut_sets"),
    [
        ("beta-factor", {4: 0.1}, 0.012692, 5),
        ("MGL", {2: 0.1, 3: 0.2, 4: 0.3}, 0.00794648, 36),
        ("MGL", {2: 0.1, 3: 0.2}, 0.00814515, 35),
        ("alpha-factor", {1: 0.9, 2: 0.05, 3: 0.03, 4: 0.02}, 0.021212, 36),
        ("phi-factor", {1: 0.9, 2: 0.05, 3: 0.03, 4: 0.02}, 0.0218483, 36),
    ],
)
def test_common_causes(cli, write, kind, factors, scram, cut_sets):
    top = gate("top", f'<atleast min="3">{events(*"abcd")}</atleast>')
    run = cli("tree", write("t.xml", model(top, group(kind, factors))), "--json")
    assert run.json["probability"] == approx(scram, rel=SIX_DIGITS)
    assert run.json["cut_sets"] == cut_sets
    assert "common causes are counted" in run.err


@pytest.mark.parametrize(
    ("law", "words"),
    [
        (("uniform-deviate", 0.2, 0.1), "lower bound below"),
        (("normal-deviate", 0.1, -1), "standard deviation above 0"),
        (("lognormal-deviate", 0.1, 0.5, 0.95), "error factor above 1"),
        (("lognormal-deviate", 0.1, 3, 95), "confidence level"),
        (("lognormal-deviate", -4, 0), "standard deviation above 0"),
        (("gamma-deviate", -2, -0.1), "shape above 0"),
        (("histogram", 0, call("bin", 0.5, 1), call("bin", 0.2, 1)), "bounds that rise"),
        (("histogram", 0, call("bin", 0.2, -1), call("bin", 0.5, -1)), "weights of 0 or more"),
        (("Weibull", 900, 2, -5, TIME), "time shift"),
        (("GLM", 2, 1e-3, 0.1, TIME), "chance on demand"),
        (("periodic-test", 1e-3, 0, 0, TIME), "time between tests"),
        (("periodic-test", 1e-3, 0, 0.1, 20, 0, 0, 24, 1, 1, 0, TIME), "test duration"),
        (("mod", 0.5, 2), "whole numbers"),
    ],
)
def test_impossible_arguments_are_refused(cli, write, law, words):
    assert cli("tree", write("t.xml", model(TOP, basic("a", call(*law))))).refused("line 3", words)


def test_a_beta_law_with_negative_shapes_is_refused(cli):
    assert cli("tree", CASES / "beta_negative.xml").refused("beta-deviate", "alpha above 0")


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        ([component("c", A)], ["line 2", "private", "'tree.c.a'"]),
        ([A, component("c", A, A)], ["line 4", "'tree.c.a' is defined twice"]),
        ([A, group("beta-factor", {4: 0.1})], ["line 4", "'a' is defined twice"]),
        ([group("MGL", {2: 0.1, 4: 0.1})], ["line 3", "each level from 2"]),
        ([group("phi-factor", {1: 0.5, 2: 0.1})], ["line 3", "sum to 0.6"]),
        ([group("beta-factor", {4: 1.5})], ["line 3", "1.5"]),
        ([group("gamma", {4: 0.5})], ["line 3", "'gamma'"]),
    ],
)
def test_faulty_definitions_are_refused(cli, write, lines, words):
    assert cli("tree", write("t.xml", model(TOP, *lines))).refused(*words)


ADDITIONS = [
    ("</opsa-mef>", '<{0} name="n"><gate name="g0"/></{0}>'),
    ("<define-basic-event", "<{}/>"),
    ("</define-gate>", '<attributes><attribute name="{}" value="1"/></attributes>'),
    (' name="e0"', ' {}="1"'),
    ("</define-fault-tree>", parameter("{}", '<float value="1"/>')),
    ("</opsa-mef>", '<include file="{}"/>'),
]


@pytest.mark.parametrize(("mark", "addition"), ADDITIONS)
@settings(max_examples=10)
@given(
    st.integers(0, 10**6), st.text("wxyz_", min_size=2, max_size=8) | st.just("define-event-tree")
)
def test_what_is_unknown_changes_nothing_and_is_named(write, mark, addition, seed, name):
    tree = random_tree(seed)
    file = write("t.xml", as_xml(tree).replace(mark, addition.format(name) + mark))
    with pytest.warns(quaysim.InputWarning, match=f"not used: [^,]*{name}") as notes:
        assert read_tree(file, STUDY) == tree
    assert len(notes) == 1


def test_a_mission_time_without_effect_is_mentioned(cli):
    assert "no effect" in cli("tree", CASES / "nand.xml", "--mission-hours", 5).err


def test_an_empty_cut_set_is_explained(cli):
    assert "when no basic event does" in cli("tree", CASES / "nand.xml").out


# Whole files, after the grammar in the format's own text. Each gives 1 - 0.9 x (1 - 0.2 x 0.5).
DOCUMENTS = {
    "labels, typed events and model data": """<?xml version="1.0" ?>
        <!DOCTYPE opsa-mef>
        <opsa-mef name="quay"><label>A crane</label>
        <define-fault-tree name="crane"><label>It stops</label>
          <define-gate name="stops"><label>Top</label>
            <or><event name="rope" type="basic-event"/><event name="power" type="gate"/></or>
          </define-gate>
          <define-gate name="power">
            <and><basic-event name="grid"/><basic-event name="diesel"/><house-event name="on"/></and>
          </define-gate>
        </define-fault-tree>
        <model-data>
          <define-house-event name="on"><constant value="true"/></define-house-event>
          <define-basic-event name="rope"><float value="1e-1"/></define-basic-event>
          <define-basic-event name="grid"><parameter name="p" type="float"/></define-basic-event>
          <define-basic-event name="diesel"><div><int value="1"/><int value="2"/></div></define-basic-event>
          <define-parameter name="p" unit="float"><float value="0.2"/></define-parameter>
        </model-data></opsa-mef>""",
    "components, and a house event without a value": """<opsa-mef>
        <define-fault-tree name="crane">
          <define-gate name="stops"><nand>
            <not><basic-event name="rope"/></not><gate name="supply.holds"/>
          </nand></define-gate>
          <define-basic-event name="rope"><float value="0.1"/></define-basic-event>
          <define-component name="supply">
            <define-gate name="holds" role="private"><nor><house-event name="cut"/>
              <atleast min="2"><event name="grid"/><event name="diesel"/></atleast>
            </nor></define-gate>
            <define-house-event name="cut"/>
            <define-basic-event name="grid"><float value="0.2"/></define-basic-event>
            <define-basic-event name="diesel"><float value="0.5"/></define-basic-event>
          </define-component>
        </define-fault-tree></opsa-mef>""",
    "deviates, beside an event tree": """<opsa-mef>
        <define-initiating-event name="storm" event-tree="after"/>
        <define-event-tree name="after"><define-sequence name="idle"/>
          <initial-state><sequence name="idle"/></initial-state></define-event-tree>
        <define-fault-tree name="crane">
          <define-gate name="stops"><or><event name="rope"/>
            <cardinality min="2" max="2"><event name="grid"/><event name="diesel"/></cardinality>
          </or></define-gate>
          <define-basic-event name="rope"><lognormal-deviate>
            <float value="0.1"/><int value="3"/><float value="0.95"/>
          </lognormal-deviate></define-basic-event>
          <define-basic-event name="grid">
            <beta-deviate><int value="2"/><int value="8"/></beta-deviate></define-basic-event>
          <define-basic-event name="diesel">
            <uniform-deviate><float value="0.4"/><float value="0.6"/></uniform-deviate>
          </define-basic-event>
        </define-fault-tree></opsa-mef>""",
}


@pytest.mark.parametrize("name", DOCUMENTS)
def test_whole_files_after_the_grammar(cli, write, name):
    assert cli("tree", write("t.xml", DOCUMENTS[name]), "--json").json["probability"] == approx(
        0.19
    )
