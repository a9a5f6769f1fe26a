"""What is written and printed, and what is loaded to do it."""

import subprocess
import sys

import pandas as pd
import pytest

import quaysim
from quaysim.results import files, tables
from tests.reading.sheets import read_table

HOSTILE = ["=1+1", "@x", "-2+3", r"50% & $x_1$ \input{a}", "<b>|a|</b>"]


@pytest.mark.parametrize(
    ("arguments", "absent"),
    [
        (["--help"], {"pgmpy", "numba", "pandas", "matplotlib"}),
        (["simulate", "--windows", "5", "--out", "w.csv"], {"pgmpy", "matplotlib"}),
        (["query", "--node", "wind"], {"numba", "pgmpy"}),
    ],
)
def test_commands_load_only_what_they_need(tmp_path, arguments, absent):
    command = [sys.executable, "-X", "importtime", "-m", "quaysim", *arguments]
    log = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stderr
    loaded = {line.split("|")[-1].strip().split(".")[0] for line in log.splitlines()}
    assert "typer" in loaded
    assert not absent & loaded


def test_every_public_name_exists_and_is_documented():
    assert "calibrate" in quaysim.__all__
    assert [name for name in quaysim.__all__ if not getattr(quaysim, name).__doc__] == []


def test_text_stays_text_in_csv_and_comes_back(tmp_path):
    table = pd.DataFrame({"name": HOSTILE, "kind": pd.Categorical(HOSTILE), "value": -1.5})
    tables.write_table(tmp_path / "t.csv", table)
    assert (tmp_path / "t.csv").read_text().splitlines()[1:3] == [
        "'=1+1,'=1+1,-1.5",
        "'@x,'@x,-1.5",
    ]
    assert read_table(tmp_path / "t.csv", {"name": ()}).text("name").tolist() == HOSTILE


def test_text_stays_text_in_latex_and_markdown():
    table = pd.DataFrame({"a_b": HOSTILE[3:]})
    assert r"50\% \& \$x\_1\$ \textbackslash{}input\{a\} \\" in tables.to_latex(table)
    assert tables.to_markdown(table).splitlines()[::3] == ["| a_b |", r"| \<b\>\|a\|\</b\> |"]


def test_a_failed_write_keeps_the_old_file(tmp_path):
    path = tmp_path / "result.txt"
    files.write_text(path, "old")
    with pytest.raises(KeyboardInterrupt), files.replacing(path) as temporary:
        temporary.write(b"half")
        raise KeyboardInterrupt
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize(
    "arguments",
    [
        ["calibrate", "--out", "file"],
        ["calibrate", "--out", "file/below"],
        ["simulate", "--out", "file/w.csv"],
        ["simulate", "--out", "w.xls"],
        ["timeline", "--out", "file"],
        ["sensitivity", "--out", "file"],
        ["plan", "portfolios", "--out", "file"],
    ],
)
def test_an_unusable_output_is_found_before_any_simulation(cli, write, monkeypatch, arguments):
    write("file", "kept")
    monkeypatch.setattr(
        "quaysim.sim.windows.simulator.Simulator.__init__", lambda *_: pytest.fail("simulated")
    )
    assert cli(*arguments).refused(arguments[-1].split("/")[0])


@pytest.mark.parametrize(
    "arguments",
    [
        ["timeline", "--out", ".", "--calls", "calls.csv"],
        ["calibrate", "--out", ".", "--data", "windows.parquet"],
        ["hazards", "--out", ".", "events.csv"],
        ["export", "--out", "n.bif", "--network", "n.bif"],
    ],
)
def test_a_result_never_replaces_an_input(cli, write, arguments):
    path = write(arguments[-1], "kept")
    assert cli(*arguments).refused("choose another --out")
    assert path.read_text() == "kept"


@pytest.mark.parametrize("count", ["1e3", "1,000", "1_000"])
def test_counts_as_people_type_them(cli, tmp_path, count):
    assert cli("simulate", "--windows", count, "--out", "w.CSV").code == 0
    assert len(pd.read_csv(tmp_path / "w.CSV")) == 1000


@pytest.mark.parametrize(
    "option", [["--windows", "0"], ["--windows", "1.5"], ["--jobs", "0"], ["--seed", "-1"]]
)
def test_bad_options_exit_with_2(cli, option):
    assert cli("simulate", "--out", "w.csv", *option).code == 2
