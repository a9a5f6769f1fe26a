"""What a study was fitted to, and its warnings, reach every result that is made from it."""

import json
import tomllib
from pathlib import Path

import pytest
from pytest import approx

import quaysim
from tests.results.small_runs import EXAMPLES, arguments_of
from tests.terminals import study

pytestmark = pytest.mark.filterwarnings("ignore::quaysim.InputWarning")

FITTED = """
[provenance.moves]
records = "<b>march</b>.csv"
outcome = "The misfit is 9."
warnings = ["It fits badly."]
undecided = ["ht.cv"]
values = { "ht.loaded_minutes" = 4.0, "ht.empty_minutes" = 2.5 }
"""


@pytest.mark.parametrize("command", ["experiment", "timeline"])
def test_a_result_prints_and_stores_its_studys_provenance(cli, write, blank_figures, command):
    arguments, words = arguments_of(command), len(command.split())
    run = cli(*arguments[:words], write("fitted.toml", FITTED), *arguments[words:], "--out", "out")
    stored = json.loads(Path("out/summary.json").read_bytes())["provenance"]
    assert stored == [
        "The study was fitted to <b>march</b>.csv. The misfit is 9. Those records say little or "
        "nothing of ht.cv. The study has been changed since, in ht.loaded_minutes.",
        "It has not been validated on a move log, as quaysim validate would do.",
        "It fits badly.",
    ]
    assert all(sentence in run.out for sentence in stored)
    assert quaysim.load_study("out/study.toml").provenance["moves"].warnings == ("It fits badly.",)
    for page in Path("out").glob("*.html"):
        text = page.read_text()
        assert text.index("It fits badly.") < text.index("<h1") < text.index("&lt;b&gt;march")


def test_the_lines_of_a_failure_fit_carry_their_log():
    fit = quaysim.fit_failures(EXAMPLES / "failures-ages.csv", fleet="ht")
    pasted = quaysim.load_study(tomllib.loads(fit.study_lines["base"]))
    entry = pasted.provenance["ht_failures"]
    assert entry.records.startswith(f"failures-ages.csv: {fit.failures} failures")
    assert entry.changed_keys(pasted.model_dump(mode="json")) == []
    assert "ht.life.shape" in entry.changed_keys(study().model_dump(mode="json"))


def on_alternatives(empty_minutes, *settings):
    """Nothing fails, varies or queues here, so a vehicle makes 60 / (4 + empty minutes) trips an hour."""
    fleets = {"qc": (4, 200), "yc": (8, 60)}
    terminal = study(
        {f: {"count": n, "moves_per_hour": rate, "cv": 0} for f, (n, rate) in fleets.items()},
        {"ht": {"count": 2, "loaded_minutes": 3, "empty_minutes": 2, "cv": 0}},
        {"network.model": "base", **{f"{f}.life.scale_hours": 1e15 for f in ("qc", "ht", "yc")}},
        {"priors": {"wind": {"low": 1}, "busyness": {"low": 1}, "storage": {"low": 1}}},
        {
            "provenance.moves": {
                "records": "a log",
                "values": {"ht.empty_minutes": 2},
                "alternatives": {"ht.empty_minutes": empty_minutes},
            }
        },
        *settings,
    )
    result = quaysim.experiment(
        terminal, cases={"today": {}, "more": {"ht.count": 4}}, replications=2, windows=4, jobs=1
    )
    return [line for line in result.findings if "records" in line], result.notes


def test_an_experiment_says_where_the_records_cannot_tell_a_difference():
    (line,), notes = on_alternatives([1, 8])
    assert notes == [line] and "cannot tell how much “more” changes" in line
    low, _, high = line.split(", and ")[1].split()[:3]
    assert (float(low), float(high)) == approx((2 * 60 / 12, 2 * 60 / 5), abs=0.3)
    (line,), notes = on_alternatives([1.9, 2.1])
    assert not notes and "do tell what “more” changes" in line


def test_alternatives_do_not_undo_a_value_that_the_user_has_changed():
    assert on_alternatives([1, 8], {"ht.empty_minutes": 3}) == ([], [])


def test_alternatives_of_unequal_length_are_refused():
    entry = {"records": "a log", "alternatives": {"qc.cv": [0.1], "ht.cv": [0.1, 0.2]}}
    with pytest.raises(quaysim.InputError, match="equally many"):
        study({"provenance.moves": entry})
