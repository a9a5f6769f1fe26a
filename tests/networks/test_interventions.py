"""`--do` cuts a node off from its causes, and `query` says which network answered."""

from pathlib import Path

import pytest
from pgmpy.inference import VariableElimination

import quaysim

STORM = """network n {}
variable storm { type discrete [2] {no, yes}; }
variable barometer { type discrete [2] {high, low}; }
variable crew { type discrete [2] {full, short}; }
variable late { type discrete [2] {no, yes}; }
probability (storm) { table 0.5, 0.5; }
probability (barometer | storm) { (no) 0.95, 0.05; (yes) 0.05, 0.95; }
probability (crew | storm) { (no) 0.9, 0.1; (yes) 0.2, 0.8; }
probability (late | storm, crew) {
  (no, full) 0.9, 0.1; (no, short) 0.8, 0.2; (yes, full) 0.3, 0.7; (yes, short) 0.2, 0.8;
}
"""


def test_an_intervention_follows_the_adjustment_formula(cli, write):
    query = ["query", "--json", "--network", write("n.bif", STORM), "--do", "crew=short"]
    answer = cli(*query).json
    assert answer["late"]["yes"] == pytest.approx(0.5 * 0.2 + 0.5 * 0.8)
    assert (answer["storm"]["yes"], answer["crew"]["short"]) == (0.5, 1)
    assert list(answer) == ["storm", "barometer", "crew", "late"]
    seen = cli(*query, "--given", "barometer=low")
    assert seen.json["late"]["yes"] == pytest.approx(0.05 * 0.2 + 0.95 * 0.8)
    assert "probability 0.5 under the intervention" in seen.err


def test_the_experts_network_answers_as_pgmpy_does():
    do = {"yc_availability": "high", "qc_operators": "medium"}
    cut = VariableElimination(quaysim.load_network().do(list(do)))
    theirs = cut.query(["total_delay"], do, show_progress=False).values
    assert quaysim.query(do=do, nodes=["total_delay"])["probability"].to_numpy() == pytest.approx(
        theirs
    )


def test_a_delay_is_set_only_in_a_network_and_with_a_note(cli):
    run = cli("query", "--json", "--do", "qc_delay=high")
    assert run.json["wind"]["high"] == pytest.approx(0.003)
    assert "only follows the network's edges" in run.err
    assert cli("compare", "--do", "qc_delay=high").refused("no terminal can be run", "--given")


@pytest.mark.parametrize("command", ["query", "compare"])
@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--do", "rain=dry", "--given", "Rain=dry"], "both given and set"),
        (["--do", "rain=dry", "--do", "rain=heavy"], "--do: rain is given as both"),
        (["--do", "rain"], "NODE=STATE"),
        (["--do", "yc_availabilty=high"], "did you mean 'yc_availability'"),
        (["--do", "qc_operators=low", "--given", "qc_effective_availability=high"], "impossible"),
    ],
)
def test_a_faulty_intervention_is_refused(cli, command, arguments, words):
    assert cli(command, *arguments).refused(words)


def test_a_drawing_shows_what_is_set(write):
    figure = quaysim.draw(network=write("n.bif", STORM), do={"crew": "short"})
    assert "do(crew=short)" in figure.get_suptitle()
    assert "80.0%" not in [text.get_text() for text in figure.axes[0].texts]
    assert [text.get_text() for text in figure.axes[0].texts].count("50.0%") == 6
    assert "set by intervention" in [text.get_text() for text in figure.legends[0].texts]


def test_query_says_which_network_answered_and_finds_a_fitted_one(cli, write):
    Path("port/out").mkdir(parents=True)
    write("port/study.toml", "version = 1")
    query = ["query", "port/study.toml", "--node", "rain"]
    assert "The expert's network answered" in (alone := cli(*query).out)
    assert "fitted one" not in alone
    for name in ("out/calibrated.bif", "out/refined.bif", "extended.bif"):
        write(f"port/{name}", STORM)
        run = cli(*query, "--json")
        assert list(run.json) == ["rain"]
        assert f"beside the study: add --network {Path('port', name)}" in run.err
    named = cli("query", "--network", "port/extended.bif").out
    assert "The network in port/extended.bif answered." in named
    assert "fitted one" not in named
