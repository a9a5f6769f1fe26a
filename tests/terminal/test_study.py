import pytest

import quaysim
from quaysim import InputError, load_study


def test_init_writes_the_default_study_with_comments_and_never_overwrites(cli, tmp_path):
    assert cli("init").code == 0
    assert load_study(tmp_path / "study.toml") == load_study()
    assert cli("init").refused("exists already")
    cli("init", "big.toml", "--set", "qc.count=9", "--set", "priors.wind={low=1}")
    assert load_study(tmp_path / "big.toml") == load_study(
        None, {"qc.count": 9, "priors.wind": {"low": 1}}
    )
    assert "count = 9                 # assumed" in (tmp_path / "big.toml").read_text()


def test_a_resolved_study_loads_equal(write):
    study = load_study(
        None, {"priors.rain": {"dry": 0.333, "light": 0.333, "heavy": 0.333}, "qc.life.shape": 3}
    )
    assert load_study(write("s.toml", study.to_toml())) == study
    assert study.priors["rain"] == pytest.approx(
        {"dry": 1 / 3, "light": 1 / 3, "moderate": 0, "heavy": 1 / 3}
    )


def test_a_file_changes_only_what_it_names_and_settings_come_last(write):
    file = write("s.toml", "[qc]\ncount = 6\nlife.shape.old = 3\n[ht]\ncount = 7")
    study = load_study(file, {"ht.count": 9, "priors.wind.low": 0.5, "priors.wind.high": 0.5})
    assert (study.qc.count, study.ht.count, study.yc.count) == (6, 9, 8)
    assert study.qc.life.shape == {"new": 1.2, "mid": 1.5, "old": 3}
    assert study.priors["wind"] == {"low": 0.5, "medium": 0, "high": 0.5}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le"])
def test_a_study_as_windows_and_word_processors_save_it(write, encoding):
    text = "[Network]\r\nModel = \u201cBase\u201d # é\r\n[QC]\rcount\xa0= 6\r\nPM_hours.Minor = 5"
    study = load_study(write("s.toml", text.encode(encoding)))
    assert (study.network.model, study.qc.count, study.qc.pm_hours["minor"]) == ("base", 6, 5)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("[qc]\ncuont = 3", ["qc", "'cuont'", "did you mean 'count'"]),
        ("[qcc]\ncount = 3", ["did you mean 'qc'"]),
        ("[qc]\nrepair = 'long'", ["qc.repair", "'long'", "a table"]),
        ("[qc]\ncount = 0", ["qc.count", "'0'", "1"]),
        ("[qc]\ncount = 100000", ["qc.count", "2000"]),
        ("[qc]\ncount = true", ["qc.count", "whole number"]),
        ("[qc]\npm_hours.minor = true", ["qc.pm_hours", "number"]),
        ("[qc]\ncv = nan", ["qc.cv"]),
        ("[qc]\ncv = 0,2", ["line 2", "cv = 0,2"]),
        ("[qc]\nlife.shape.ancient = 2", ["qc.life.shape", "'ancient'"]),
        ("[qc]\npm_hours.major = 200", ["pm_hours", "8,760"]),
        ("[priors]\nwind = {low = 0.9, high = 0.109}", ["wind", "1.009"]),
        ("[priors]\nqc_delay = {low = 1}", ["root node", "'qc_delay'"]),
        ("[cuts]\nqc_delay = [0.3, 0.1]", ["cuts.qc_delay", "rising"]),
        ("[network]\nmodel = 'full'", ["network.model", "'base'"]),
        ("[[scenario]]\nname = 'a'\n[[scenario]]\nname = 'a'", ["distinct"]),
        ("[input]\nencoding = 'rot13'", ["input.encoding"]),
        ("version = 2", ["version 2", "upgrade"]),
        pytest.param("a = " + "[" * 5000, ["nests deeper"], id="brackets"),
        pytest.param("a" + ".a" * 50_000 + " = 1", ["nests deeper"], id="dots"),
    ],
)
def test_a_faulty_study_is_refused_with_the_key(cli, write, text, words):
    assert cli("query", write("s.toml", text)).refused("s.toml", *words)


def test_values_on_the_command_line_need_no_quotes(cli, tmp_path):
    cli(
        "init",
        "--set",
        "network.model=BASE",
        "--set",
        " timeline.start = 2024-03-01",
        "--set",
        "input.sheet=2024",
    )
    study = load_study(tmp_path / "study.toml")
    assert (study.network.model, study.timeline.start, study.input.sheet) == (
        "base",
        "2024-03-01",
        "2024",
    )
    assert cli("query", "--set", "qc.cv=0,2").refused("qc.cv", "point for decimals")
    assert cli("query", "--set", "qc.count").refused("KEY=VALUE")


def test_a_scenario_with_a_misspelt_node_is_not_passed_over():
    study = load_study(None, {"scenario": [{"name": "Gale", "given": {"wnd": "high"}}]})
    with pytest.raises(InputError, match=r"scenario 'Gale'.*did you mean 'wind'"):
        quaysim.compare(study)
