"""Network files as other tools and people write them."""

import gzip
import itertools
import math
import os
import warnings
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import quaysim
from quaysim.bn.formats.files import read_network, render_network
from tests.bn.test_formats import BIF, SUFFIXES, random_network

CASES = Path(__file__).parent / "cases"
TENTH = {"yes": 0.1, "no": 0.9}


def smile(*nodes):
    return f"<smile><nodes>{''.join(nodes)}</nodes></smile>"


def node(kind, name, states, **parts):
    inside = "".join(f'<state id="{state}"/>' for state in states.split())
    inside += "".join(f"<{tag}>{text}</{tag}>" for tag, text in parts.items())
    return f'<{kind} id="{name}">{inside}</{kind}>'


def noisy(**parts):
    usual = {"parents": "a", "strengths": "0 1", "parameters": "0.5 0.5 0 1 0 1"}
    cause = node("cpt", "a", "x y", probabilities="0.5 0.5")
    return smile(cause, node("noisymax", "b", "u v", **usual | parts))


@pytest.mark.parametrize(
    ("name", "variable", "expected", "note"),
    [
        ("gate.bif.gz", "queue", {"short": 0.79, "long": 0.21}, ""),
        ("space.bif", "sea", {"very calm": 0.3, "very rough": 0.7}, ""),
        ("lanes.bif", "lanes", {"one": 0.4, "two": 0.6}, ""),
        ("text_between.bif", "a", {"y": 0.1, "n": 0.9}, "not used: the text at line 1"),
        ("hugin_counts.net", "a", TENTH, "scaled to sum to 1, as in Hugin: a, b"),
        ("hugin_counts.net", "b", {"yes": 0.725, "no": 0.275}, "scaled"),
        ("hugin_class.net", "a", TENTH, ""),
        ("hugin_numbered.net", "cranes", {"1": 0.2, "2": 0.3, "3": 0.5}, ""),
        ("noisy.xdsl", "gate", {"shut": 0.1, "open": 0.9}, ""),
    ],
)
def test_the_cases(cli, name, variable, expected, note):
    run = cli("query", "--network", CASES / name, "--json")
    assert run.json[variable] == approx(expected)
    assert note in run.err if note else "note:" not in run.err


# After Cozman's descriptions of BIF 0.15 and XMLBIF 0.3, SMILE's schema and its manual's pages on
# noisy-MAX, and files that Hugin saved. Each has P(wet) = 0.2 x 0.9 + 0.8 x 0.25 = 0.38, in the first
# state of its last node.
LAYOUTS = {
    "javabayes.bif": """// Bayesian network
        network "Quay" { //2 variables and 2 probability distributions
        }
        variable "rain" { //2 values
            type discrete[2] { "true" "false" };
            property "position = (218, 195)" ;
        }
        variable "quay" { type discrete[2] { "wet, slippery" "dry" }; }
        probability ( "rain" ) { table 0.2 0.8 ; }
        probability ( "quay" "rain" ) { table 0.9 0.25 0.1 0.75 ; }""",
    "intervals.bif": """network unknown { }
        variable rain { type discrete [ 2 ] { (2.5_9], [0_2.5] }; }
        variable quay { type discrete [ 2 ] { >=1mm/h, <1mm/h }; }
        probability ( rain ) { table 2e-1, 8e-1; }
        probability ( quay | rain ) { ([0_2.5]) 0.25, 0.75; ((2.5_9]) 0.9, 0.1; }""",
    "by_hand.bif": """This network has one variable for rain; the probability is a guess.
        network Quay model { property description = see http://example.org/quay {draft} ; }
        probability ( quay side | heavy rain ) { default 0.25, 0.75; (all day) 0.9, 0.1; }
        Now the variable blocks.
        variable heavy rain { type discrete [2] { all day, not at all }; }
        variable quay side { type discrete [2] { wet/* or icy */, dry }; }
        probability ( heavy rain ) { table .2, .8 }
        The end.""",
    "subtypes.net": """% saved by a tool
        net { node_size = (80 40); HR_Desc = "50% of {days}; \\"wet\\""; }
        discrete node rain { subtype = boolean; states = ("" ""); }
        node quay { subtype = interval; states = ("" ""); state_values = (-infinity 0.5 infinity); }
        potential (rain) { model_nodes = (); data = (0.2 0.8); }
        potential (quay | rain) { data = ((0.9 0.1) % false
                                          (0.25 0.75)); }""",
    "class.oobn": """class Quay {
        inputs = (); outputs = (quay);
        node rain { states = ("yes" "no"); label = ""; }
        node quay { states = ("wet" "dry"); }
        potential (rain |) { data = (1 4); experience = (5); }
        potential (quay | rain) { data = (9 1 1 3); }
        } % class Quay""",
    "no_header.hugin": """% no net block, and a table without numbers
        node coin { states = ("" ""); } node rain { states = ("yes" "no"); }
        node quay { states = ("wet" "dry"); }
        potential (coin) { }
        potential (rain | coin) { data = ((0.4 0.6) (0 1)); }
        potential (quay | rain) { data = ((0.9 0.1) (0.25 0.75)); }""",
    "noisy_or.xdsl": smile(  # 1 - 0.9 = (1 - 13/15) (1 - 0.25)
        node("cpt", "rain", "no yes", probabilities="0.8 0.2"),
        node(
            "noisymax",
            "quay",
            "wet dry",
            parents="rain",
            strengths="1 0",
            parameters=f"{13 / 15} {2 / 15} 0 1 0.25 0.75",
        ),
    ),
    "deterministic.xdsl": smile(
        node("cpt", "rain", "yes no", probabilities="0.2 0.8"),
        node("cpt", "spray", "much some none", probabilities="0.25 0.65 0.1"),
        node(
            "deterministic",
            "quay",
            "wet dry",
            parents="rain spray",
            resultingstates="wet wet dry wet dry dry",
        ),
    ),
    "diagnosis.xdsl": """<?xml version="1.0" encoding="ISO-8859-1"?>
        <smile version="1.0" id="n"><properties><property id="site">Kai</property></properties>
        <nodes><cpt id="rain" diagtype="target"><state id="yes" fault="true"/><state id="no"/>
        <probabilities>0.2 0.8</probabilities></cpt>
        <cpt id="quay"><state id="wet"/><state id="dry"/><parents>rain</parents>
        <probabilities>0.9 0.1 0.25 0.75</probabilities></cpt></nodes>
        <cases><case name="c"><evidence node="rain" state="yes"/></case></cases></smile>""",
    "with_dtd.xml": """<?xml version="1.0"?>
        <!DOCTYPE BIF [<!ELEMENT BIF (NETWORK)*> <!ATTLIST VARIABLE TYPE CDATA "nature">]>
        <BIF VERSION="0.3"><NETWORK><NAME>n</NAME>
        <VARIABLE><NAME>rain</NAME><OUTCOME>yes</OUTCOME><OUTCOME>no</OUTCOME></VARIABLE>
        <VARIABLE><NAME>quay</NAME><OUTCOME>&gt; 1 mm</OUTCOME><OUTCOME>dry</OUTCOME></VARIABLE>
        <DEFINITION><FOR>quay</FOR><GIVEN>rain</GIVEN><TABLE>0.9 0.1
        0.25 0.75</TABLE></DEFINITION>
        <DEFINITION><FOR>rain</FOR><TABLE>0.2 0.8</TABLE></DEFINITION></NETWORK></BIF>""",
    "own_blocks.bif": """network Quay { }
        window main { zoom 2; }
        variable rain { type discrete [2] { yes | no }; }
        variable quay { type discrete [2] { wet | dry }; }
        probability ( rain ) { table 0.2 | 0.8; }
        probability ( quay, rain ) { (no) 0.25 0.75; default 0.9 0.1; }""",
    "intervals.oobn": """class Quay
        {
            inputs = (); outputs = (); node_size = (80 40);
            HR_Desc = ""; HR_InterfaceNode_size = "100,55";
            node rain
            {
                label = "Rain"; position = (604 29); states = ("" "" "");
                subtype = interval; state_values = (0 2 10 90);
                HR_LinkGroup = "[quay (Quay):0]"; HR_State_0 = ""; HR_Group = "0";
            }
            node quay { states = ("wet" "dry"); HR_LinkMode = "[rain:0]"; }
            potential (rain) { data = ( 0.5 0.3 0.2 ); }
            potential (quay | rain) { data = (( 0.25 0.75 ) ( 0.25 0.75 ) ( 0.9 0.1 )); }
        } % class Quay""",
    # The strengths list a parent's states from the strongest, so the first row is that of heavy.
    "noisy_max.xdsl": smile(
        node("cpt", "rain", "none light heavy", probabilities="0.25 0.55 0.2"),
        node(
            "noisymax",
            "quay",
            "wet dry",
            parents="rain",
            strengths="2 1 0",
            parameters=f"0.9 0.1 {4 / 11} {7 / 11} 0 1 0 1",
            property="",
        ),
    ).replace("</smile>", "<observationcost/><extensions/></smile>"),
}
FIRST_STATES = [
    *("wet, slippery", ">=1mm/h", "wet", "-infinity - 0.5", "wet"),
    *("wet", "wet", "wet", "wet", "> 1 mm", "wet", "wet", "wet"),
]


@pytest.mark.parametrize(("name", "state"), list(zip(LAYOUTS, FIRST_STATES, strict=True)))
def test_other_layouts_plain_gzipped_and_from_a_pipe(cli, write, name, state):
    data = LAYOUTS[name].encode()
    sources = [write(name, data), write(f"{name}.gz", gzip.compress(data))]
    reader, writer = os.pipe()
    with os.fdopen(reader), os.fdopen(writer, "wb") as pipe:
        pipe.write(data)
        pipe.close()
        for source in [*sources, *[f"/dev/fd/{reader}"] * (os.name == "posix")]:
            *_, last = cli("query", "--network", source, "--json").json.values()
            assert next(iter(last.items())) == (state, approx(0.38))


@given(st.integers(0, 10**6))
def test_noisy_max_is_the_strongest_of_independent_draws(write, seed):
    rng = np.random.default_rng(seed)
    sizes, size = rng.integers(2, 4, rng.integers(1, 4)), rng.integers(2, 5)
    orders = [rng.permutation(count).tolist() for count in sizes]
    rows = [[*rng.dirichlet([1] * size, count - 1), np.eye(size)[-1]] for count in sizes]
    leak = rng.dirichlet([1] * size)
    parents = [
        node("cpt", f"p{at}", " ".join("xyz"[:count]), probabilities=f"{1 / count} " * count)
        for at, count in enumerate(sizes)
    ]
    child = node(
        "noisymax",
        "child",
        " ".join("abcd"[:size]),
        parents=" ".join(f"p{at}" for at in range(len(sizes))),
        strengths=" ".join(map(str, itertools.chain(*orders))),
        parameters=" ".join(map(str, np.vstack([*rows, leak]).flat)),
    )
    table = read_network(write("n.xdsl", smile(*parents, child))).tables["child"].values
    for states in np.ndindex(*sizes):
        laws = [leak, *(rows[at][orders[at].index(state)] for at, state in enumerate(states))]
        expected = np.zeros(size)
        for draws in np.ndindex(*[size] * len(laws)):
            expected[min(draws)] += math.prod(law[d] for law, d in zip(laws, draws, strict=True))
        assert table[states] == approx(expected)


#: By format: where to add something unknown, and what.
ADDITIONS = {
    ".bif": [("  type ", "property {} = 3;"), ("  type ", "{} 3;"), ("  table ", "property {};")],
    ".net": [("    label", "{} = (1 2);"), ("    data", '{} = "x";'), ("    node_size", "{} = 1;")],
    ".xdsl": [
        ("  <nodes>", "<{}/>"),
        ("      <state", "<{}/>"),
        ("    </cpt>", '<property id="{}"/>'),
    ],
    ".bifxml": [
        ("    <TABLE>", "<{}/>"),
        ("  <DEF", "<{}/>"),
        ("  </VAR", "<PROPERTY>{}</PROPERTY>"),
    ],
}


@pytest.mark.parametrize("suffix", SUFFIXES)
@given(st.integers(0, 10**6), st.integers(0, 2), st.text("wxyz_", min_size=2, max_size=8))
def test_what_is_unknown_changes_nothing_and_is_named(write, suffix, seed, which, name):
    network, (mark, addition) = random_network(seed), ADDITIONS[suffix][which]
    text = render_network(network, suffix).replace(mark, addition.format(name) + mark)
    with pytest.warns(quaysim.InputWarning, match=f"not used: [^,]*{name}.$") as notes:
        again = read_network(write(f"n{suffix}", text))
    assert (len(notes), again.states) == (1, network.states)
    for name, table in network.tables.items():
        assert again.tables[name].values == approx(table.values)


NET = 'net {}\nnode a { states = ("x" "y"); }\n'


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("count.bif", None, ["line 2", "declares 3 states and lists 2"]),
        ("tiny.dne", None, ["Netica", "BIF, Hugin NET, GeNIe XDSL and XMLBIF"]),
        ("n.txt", 'belief network "unknown"\nnode a {}', ["DSC format"]),
        ("n.neta", b"\x01\x02\x03", ["Netica"]),
        ("n.csv", "a,b\n1,2\n", ["no nodes", "XMLBIF"]),
        ("n.bif", BIF.replace("variable b", "varible b"), ["line 3", "varible"]),
        ("n.bif", BIF.replace("0.4; }", "0.4; table 1 1 0 0; }"), ["line 5", "twice"]),
        ("n.bif", BIF.replace("(y) 0.6,", "(y, 0.6)"), ["line 5", "a state for each"]),
        ("n.xml", "<BIF><NETWORK><VARIABLE><VALUE/></VARIABLE></NETWORK></BIF>", ["XMLBIF 0.2"]),
        ("n.net", NET + "potential (a) { data = (0 0); }", ["table a", "sum to 1"]),
        ("n.net", NET + "potential (a) { data = (-1 -3); }", ["table a", "sum to 1"]),
        (
            "n.net",
            NET + "potential (a) { model_data = (Binomial(1, .5)); }",
            ["line 3", "expression"],
        ),
        ("n.net", NET + "potential (a b) { data = (1 1 1 1); }", ["line 3", "undirected"]),
        ("n.net", NET + "continuous node b {}", ["line 3", "continuous"]),
        ("n.net", "class c {\ninstance i : d () {} }", ["line 2", "object-oriented"]),
        ("n.net", "class c {\n" + NET, ["line 1", "ends inside"]),
        ("n.net", 'node a { states = (""); subtype = boolean; }', ["1 states", "make 2"]),
        ("n.xdsl", noisy(strengths="0 0"), ["table b", "strengths 0, 0"]),
        ("n.xdsl", noisy(parameters="0.5 0.5 0.1 0.9 0 1"), ["table b", "weakest state of a"]),
        ("n.xdsl", noisy(parameters="0.5 0.6 0 1 0 1"), ["table b", "sum to 1"]),
        ("n.xdsl", smile(node("deterministic", "a", "x y", resultingstates="z")), ["'z'", "x, y"]),
    ],
)
def test_refusals_name_the_cause(cli, write, name, text, words):
    path = CASES / name if text is None else write(name, text)
    assert cli("query", "--network", path).refused(name, *words)


def test_the_encoding_setting_reads_a_code_page_and_spares_utf8(cli, write):
    text = (CASES / "gbk.bif").read_bytes().decode("gbk")
    name, first, second = (word for word in text.replace(",", " ").split()[:16] if word > "~")
    xdsl = smile(node("cpt", name, f"{first} {second}", probabilities="0.6 0.4"))
    xdsl = '<?xml version="1.0" encoding="ISO-8859-1"?>' + xdsl
    for path in (CASES / "gbk.bif", write("n.xdsl", xdsl.encode("gbk")), write("n.bif", text)):
        run = cli("query", "--network", path, "--set", "input.encoding=gbk", "--json")
        assert run.json == {name: {first: 0.6, second: 0.4}}
        assert "Windows-1252" not in run.err


def test_a_pgmpy_models_edges_must_be_in_its_tables(write):
    model = quaysim.load_network(network=write("n.bif", BIF))
    model.remove_edge("a", "b")
    with pytest.warns(quaysim.InputWarning, match="a -> b"):
        assert quaysim.query(network=model)["probability"][2] == approx(0.3 * 0.1 + 0.7 * 0.6)
    model.add_edge("b", "a")
    with warnings.catch_warnings(action="error"), pytest.raises(quaysim.InputError, match="b -> a"):
        quaysim.query(network=model)
