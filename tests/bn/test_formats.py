import re

import numpy as np
import pyagrum as gum
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pgmpy.inference import VariableElimination
from pgmpy.readwrite import XDSLReader

import quaysim
from quaysim.bn.build import study_network
from quaysim.bn.formats.files import read_network, render_network
from quaysim.bn.inference import posteriors
from quaysim.bn.network import Network, Table
from quaysim.bn.terminal_names import in_terminal_names
from tests.terminals import study

SUFFIXES = [".bif", ".xdsl", ".net", ".bifxml"]
BIF = """network n {}
variable a { type discrete [2] {x, y}; }
variable b { type discrete [2] {u, v}; }
probability (a) { table 0.3, 0.7; }
probability (b | a) { (x) 0.1, 0.9; (y) 0.6, 0.4; }
"""


@pytest.fixture(scope="module")
def expert():
    return study_network(study())


def random_network(seed):
    rng = np.random.default_rng(seed)
    states = {
        f"n{i}": tuple(f"s{k}" for k in rng.permutation(rng.integers(2, 5))) for i in range(6)
    }
    names, tables = list(rng.permutation(list(states))), []
    for at, node in enumerate(map(str, names)):
        parents = tuple(map(str, rng.permutation(names[:at])[: rng.integers(0, 4)]))
        values = rng.dirichlet([0.3] * len(states[node]), [len(states[p]) for p in parents])
        tables.append(Table(node, parents, values))
    return Network.checked(states, tables)


def agrum_posteriors(path, evidence):
    network = gum.loadBN(str(path))
    solver = gum.LazyPropagation(network)
    solver.setEvidence(evidence)
    return {
        node: dict(zip(network[node].labels(), solver.posterior(node).tolist(), strict=True))
        for node in network.names()
    }


def assert_same(ours, theirs):
    assert ours.keys() == theirs.keys()
    for node in ours:
        assert ours[node] == pytest.approx(theirs[node], abs=1e-6), node


def pgmpy_posteriors(path, evidence):
    solver = VariableElimination(model := XDSLReader(str(path)).get_model())
    factors = {n: solver.query([n], evidence) for n in model.nodes if n not in evidence}
    return {n: dict(zip(f.state_names[n], f.values, strict=True)) for n, f in factors.items()}


def test_xdsl_is_in_genies_order_which_pgmpy_reads_and_pyagrum_reverses(cli, tmp_path):
    path, evidence = tmp_path / "n.xdsl", {"total_delay": "high"}
    said = cli("export", "--out", path).out
    for text in (said, path.read_text().splitlines()[1]):
        assert "Do not open it in pyAgrum" in text
        assert "BIF" in text
    answer = cli("query", "--given", "total_delay=high", "--json").json
    assert (
        abs(agrum_posteriors(path, evidence)["qc_delay"]["high"] - answer["qc_delay"]["high"])
        > 0.02
    )
    assert_same(answer, pgmpy_posteriors(path, evidence) | {"total_delay": answer["total_delay"]})
    # The rows of total_delay in the order of SMILE's manual: the first parent is the slowest.
    assert (
        "qc_delay ht_delay_loaded</parents>\n      <probabilities>0.9 0.1 0.0 0.55"
        in path.read_text()
    )

    def reverse(found):
        return " ".join(found[0].split()[::-1])

    path.write_text(re.sub("(?<=<parents>)[^<]+", reverse, path.read_text()))
    assert_same(answer, agrum_posteriors(path, evidence))
    gum.saveBN(gum.loadBN(str(path)), str(tmp_path / "theirs.xdsl"))
    theirs = cli("query", "--network", "theirs.xdsl", "--given", "total_delay=high", "--json")
    assert_same(answer, theirs.json)
    assert "pyAgrum" in theirs.err


def test_genies_own_file_answers_as_in_pgmpy(cli, real_file):
    path = real_file("networks/benefits.xdsl")
    answer = cli("query", "--network", path, "--given", "Benefits=HIGH", "--json").json
    del answer["Benefits"]
    assert_same(answer, pgmpy_posteriors(path, {"Benefits": "HIGH"}))


@pytest.mark.parametrize("suffix", [".bif", ".net", ".bifxml"])
def test_pyagrum_reads_our_exports_and_we_read_its(cli, tmp_path, suffix):
    ours, theirs = tmp_path / f"ours{suffix}", tmp_path / f"theirs{suffix}"
    assert cli("export", "--out", ours).code == 0
    evidence = ["--given", "total_delay=high", "--given", "rain=heavy", "--json"]
    answer = cli("query", *evidence).json
    assert_same(answer, agrum_posteriors(ours, {"total_delay": "high", "rain": "heavy"}))
    gum.saveBN(gum.loadBN(str(ours)), str(theirs))
    assert_same(answer, cli("query", "--network", theirs, *evidence).json)


@given(
    st.integers(0, 10**6),
    st.sampled_from([*SUFFIXES, ".xmlbif"]),
    st.sampled_from(["utf-8-sig", "utf-16"]),
)
def test_every_format_survives_a_round_trip(tmp_path, seed, suffix, encoding):
    network, path = random_network(seed), tmp_path / f"n{suffix}"
    path.write_text(render_network(network, suffix), encoding=encoding, newline="\r\n")
    again = read_network(path)
    assert again.states == network.states
    for node, table in network.tables.items():
        assert again.tables[node].parents == table.parents
        np.testing.assert_allclose(again.tables[node].values, table.values, atol=1e-15)


@pytest.mark.parametrize(
    ("name", "evidence"),
    [
        ("asia.bif", {"dysp": "yes"}),
        ("alarm.bif", {"BP": "LOW"}),
    ],
)
def test_real_files_answer_as_in_pyagrum(cli, real_file, name, evidence):
    path = real_file(f"networks/{name}")
    ((node, state),) = evidence.items()
    answer = cli("query", "--network", path, "--given", f"{node}={state}", "--json").json
    assert_same(answer, agrum_posteriors(path, evidence))


def test_hugins_chest_clinic_is_the_asia_network(cli, real_file):
    hugin = cli(
        "query", "--network", real_file("networks/chest_clinic.net"), "--given", "D=yes", "--json"
    )
    asia = agrum_posteriors(real_file("networks/asia.bif"), {"dysp": "yes"})
    assert_same({node[0].upper(): p for node, p in asia.items()}, hugin.json)


def test_genies_influence_diagram_is_refused(cli, real_file):
    assert cli("query", "--network", real_file("networks/Pinball.xdsl")).refused(
        "influence diagram"
    )


def test_bif_tables_defaults_and_comments(write):
    for rows in ("table 0.1 0.6 0.9 0.4; // b slowest", "/* ; */ (x) .1 .9; default .6, .4;"):
        text = BIF.replace("(x) 0.1, 0.9; (y) 0.6, 0.4;", rows + "\n")
        assert read_network(write("n.bif", text)).tables["b"].rows.tolist() == [
            [0.1, 0.9],
            [0.6, 0.4],
        ]


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("n.bif", BIF.replace("0.6, 0.4", "0.6, 0.409"), ["table b, row a=y", "sum to 1"]),
        ("n.bif", BIF.replace("(y) 0.6, 0.4;", ""), ["table b, row a=y"]),
        ("n.bif", BIF.replace("(y)", "(z)"), ["line 5", "'z'"]),
        ("n.bif", BIF.replace("(y)", "(x)"), ["line 5", "twice"]),
        ("n.bif", BIF.replace("0.3,", "lots,"), ["line 4", "'lots'"]),
        ("n.bif", BIF.replace("(a) { table", "(a | b) { default"), ["cycle"]),
        ("n.bif", BIF[:-3], ["line 5", "ends inside"]),
        ("n.net", "net {}\ndecision d { states = (a b); }", ["line 2", "influence diagram"]),
        ("n.xdsl", '<!DOCTYPE s [<!ENTITY a "b">]><smile/>', ["entity"]),
        (
            "n.xdsl",
            '<smile><nodes><equation id="q"/></nodes></smile>',
            ["'q' is of the kind 'equation'"],
        ),
        ("n.xml", "<html/>", ["expected smile"]),
    ],
)
def test_a_faulty_network_is_refused_with_the_place(cli, write, name, text, words):
    assert cli("query", "--network", write(name, text)).refused(name, *words)


def test_an_edited_network_matches_by_name_in_any_order(expert):
    states = {
        node.upper(): tuple(s.title() for s in own[::-1]) for node, own in expert.states.items()
    }
    tables = []
    for table in expert.tables.values():
        axes = [*range(len(table.parents))][::-1]
        values = np.flip(table.values).transpose([*axes, len(axes)])
        tables.append(
            Table(table.node.upper(), tuple(p.upper() for p in table.parents[::-1]), values)
        )
    restored = in_terminal_names(Network.checked(states, tables), study())
    assert restored.states == expert.states
    for node, p in posteriors(restored, {"storage": "high"}, ["yc_delay", "total_delay"]).items():
        assert p == pytest.approx(posteriors(expert, {"storage": "high"}, [node])[node])


def test_names_that_no_format_accepts_are_respelled_with_a_warning(write, tmp_path):
    source = write("n.bif", BIF.replace("{u, v}", '{"<1 m", ">1 m"}'))
    with pytest.warns(quaysim.InputWarning, match="respelled: b"):
        quaysim.export(network=source, out=tmp_path / "n.xdsl")
    assert tuple(agrum_posteriors(tmp_path / "n.xdsl", {})["b"]) == ("s_1_m", "s_1_m_")
    assert read_network(tmp_path / "n.xdsl").states["b"] == ("<1 m", ">1 m")


@pytest.mark.parametrize("ending", ["bif", "net", "xdsl", "xmlbif"])
def test_the_whole_network_has_a_limit(ending, tmp_path, monkeypatch):
    file = tmp_path / f"n.{ending}"
    quaysim.export(out=file)
    entries = sum(cpd.values.size for cpd in quaysim.load_network().get_cpds())
    monkeypatch.setattr("quaysim.bn.formats.common.MAX_NETWORK_ENTRIES", entries)
    quaysim.load_network(network=file)
    monkeypatch.setattr("quaysim.bn.formats.common.MAX_NETWORK_ENTRIES", entries - 1)
    with pytest.raises(quaysim.InputError, match="entries in all"):
        quaysim.load_network(network=file)
