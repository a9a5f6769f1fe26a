"""Evidence may be a measurement, a probability afterwards, or a likelihood."""

import numpy as np
import pyagrum
import pytest

import quaysim
from tests.terminals import study

ASKED = ["wind", "rain", "storage", "qc_availability", "total_delay"]


@pytest.fixture(scope="module")
def in_pyagrum(tmp_path_factory):
    network = pyagrum.loadBN(str(quaysim.export(out=tmp_path_factory.mktemp("bif") / "expert.bif")))

    def ask(evidence):
        solver = pyagrum.LazyPropagation(network)
        solver.setEvidence(evidence)
        found = np.concatenate([solver.posterior(node).toarray() for node in ASKED])
        return found, solver.evidenceProbability()

    return ask


def answer(**evidence):
    return quaysim.query(nodes=ASKED, **evidence)


@pytest.mark.parametrize(
    ("node", "number", "state"),
    [
        ("wind", 10.7, "low"),
        ("wind", 14, "medium"),
        ("wind", "17,2", "high"),
        ("wind", "20 kn", "low"),  # 10.3 m/s
        ("wind", "65km/h", "high"),  # 18.1 m/s
        ("rain", 0, "dry"),
        ("rain", "3 in", "heavy"),
        ("visibility", "10km", "clear"),
        ("visibility", 20, "dense_fog"),
        ("qc_availability", 0.75, "low"),
        ("qc_availability", "88%", "medium"),
        ("qc_availability", 1, "high"),
        ("total_delay", 0.099, "low"),
        ("total_delay", "25 %", "high"),
        ("qc_efficiency", 0.7, "bin3"),
    ],
)
def test_a_number_stands_for_its_state(node, number, state):
    assert study().evidence({node: number}) == {node: state}


def test_numbers_follow_the_study():
    own = study({"input.wind_slows": 8, "input.units.wind": "kn", "cuts.qc_delay": [0.2, 0.4, 0.6]})
    assert own.evidence({"wind": 17, "qc_delay": 0.3}) == {"wind": "medium", "qc_delay": "medium"}
    assert own.evidence({"wind": 15}) == {"wind": "low"}


def test_the_command_says_how_it_read_the_evidence(cli):
    run = cli(
        "query", "--given", "wind=14", "--given", "rain=heavy:30%", "--do", "qc_availability=1"
    )
    assert "read as wind=medium" in run.out
    assert "rain were taken as the probabilities afterwards" in run.out
    assert "heavy 0.3000" in run.out
    run = cli("query", "--likelihood", "wind=low:0.1,medium:0.7,high:0.9", "--json")
    assert "taken as a likelihood" in run.err
    assert run.json["wind"]["medium"] == pytest.approx(0.0609 / (0.091 + 0.0609 + 0.0027))


def test_likelihoods_match_pyagrum(in_pyagrum):
    table = answer(
        given={"shift": "night"},
        likelihood={
            "wind": "high:0.9,low:0.1,medium:70%",
            "total_delay": {"low": 0, "medium": 0.2, "high": 1},
        },
    )
    theirs, chance = in_pyagrum(
        {"shift": "night", "wind": [0.1, 0.7, 0.9], "total_delay": [0, 0.2, 1]}
    )
    assert table["probability"].to_numpy() == pytest.approx(theirs, abs=1e-6)
    assert table.attrs["evidence_probability"] == pytest.approx(chance, rel=1e-5)


def test_a_probability_afterwards_is_jeffreys_mixture_of_pyagrums_answers(in_pyagrum):
    other = {"total_delay": "high"}
    medium, _ = in_pyagrum({**other, "wind": "medium"})
    not_medium, _ = in_pyagrum({**other, "wind": [1, 0, 1]})
    table = answer(given={**other, "wind": {"medium": 0.7}})
    assert table["probability"].to_numpy() == pytest.approx(
        0.7 * medium + 0.3 * not_medium, abs=1e-6
    )


def test_probabilities_of_dependent_nodes_all_hold_in_any_order():
    given = {"wind": "medium:0.4,high:0.1", "total_delay": "high:0.5"}
    likelihood = {"rain": {"dry": 1, "light": 2, "moderate": 3, "heavy": 4}}
    first = answer(given=given, likelihood=likelihood).set_index(["node", "state"])["probability"]
    second = answer(given=dict(reversed(given.items())), likelihood=likelihood)["probability"]
    assert first["wind"].to_numpy() == pytest.approx([0.5, 0.4, 0.1])
    assert first["total_delay", "high"] == pytest.approx(0.5)
    assert first.to_numpy() == pytest.approx(second.to_numpy())


def test_a_state_may_have_a_colon_or_be_a_number(write):
    text = 'variable a { type discrete [3] { "08:00", "14", "x" }; } probability (a) { table .5 .25 .25; }'
    network = write("own.bif", text)
    for state in ("08:00", 14):
        assert quaysim.query(network=network, given={"a": state}).attrs["given"] == {
            "a": str(state)
        }


def test_uncertain_evidence_is_drawn():
    figure = quaysim.draw(given={"wind": {"medium": 0.7}}, nodes=["wind", "qc_operable"])
    assert "wind=medium:0.7" in figure.get_suptitle()
    assert "70.0%" in [text.get_text() for text in figure.axes[0].texts]


@pytest.mark.parametrize(
    ("evidence", "words"),
    [
        ({"given": {"wind": -1}}, "expected from 0 to 120 m/s"),
        ({"given": {"wind": "14 furlongs"}}, "found the unit"),
        ({"given": {"visibility": "1,500"}}, "thousands or decimals"),
        ({"given": {"qc_availability": 75}}, "from 0 to 1, or from 0% to 100%"),
        ({"given": {"storage": 0.8}}, "unknown state of storage"),
        ({"given": {"wind": "medium:70"}}, "from 0 to 1"),
        ({"given": {"wind": "medium:"}}, "expected states with numbers"),
        ({"given": {"wind": {}}}, "expected states with numbers"),
        ({"given": {"wind": "low:0.6,medium:0.7"}}, "sum to 1.3"),
        ({"given": {"wind": "low:0.1,medium:0.7,high:0"}}, "sum to 0.8"),
        ({"given": {"wind": "medium:0.1,14:0.2"}}, "two numbers"),
        ({"given": {"wind": "high:0.5", "qc_operable": "yes"}}, "rule that out"),
        ({"given": {"wind": "high:0.7", "qc_operable": "yes:0.9"}}, "contradict each other"),
        ({"given": {"wind": "high:0.7"}, "do": {"wind": "low"}}, "both given and set"),
        ({"likelihood": {"wind": {"medium": 0.7}}}, "no number for low"),
        ({"likelihood": {"strike": {"no": 0, "yes": 0}}}, "every likelihood is 0"),
        ({"likelihood": {"strike": {"no": -1, "yes": 1}}}, "found the likelihood"),
        ({"given": {"strike": "no"}, "likelihood": {"strike": "no:1,yes:2"}}, "evidence twice"),
        ({"given": {"wind": "high"}, "likelihood": {"qc_operable": "yes:1,no:0"}}, "impossible"),
    ],
)
def test_bad_evidence_is_refused(evidence, words):
    with pytest.raises(quaysim.InputError, match=words):
        quaysim.query(**evidence)
