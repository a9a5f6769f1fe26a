"""An option or a key is honoured, or the user hears that it is not."""

import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import quaysim
from quaysim.runtime import windows as runs
from quaysim.runtime.resuming import FinishedParts
from quaysim.terminal.study.unread import SIMULATION, unread
from tests.terminals import counts, study

RELEASE = Path(__file__).parents[1] / "releases" / "1.0"
EXAMPLES = Path(quaysim.__file__).parent / "examples"


@pytest.fixture
def asked(cli, monkeypatch):
    """How many windows a command asks the workers for, and its notes."""

    def ask(*arguments):
        wanted = []

        def record(simulator, draw, start, stop):
            wanted.append(stop)
            raise quaysim.InputError("far enough")

        monkeypatch.setattr(runs, "chunks_of", record)
        run = cli(*arguments)
        assert run.refused("far enough")
        return wanted[0], run.err

    return ask


@pytest.mark.parametrize(
    ("command", "usual"), [(["simulate", "--out", "w.csv"], 10_000), (["sensitivity"], 30_000)]
)
def test_run_windows_counts_once_the_user_has_set_it(cli, asked, write, command, usual):
    cli("init")
    write("own.toml", "[run]\nwindows = 70")
    assert asked(*command)[0] == usual
    assert asked(*command, "own.toml")[0] == 70
    assert asked(*command, "own.toml", "--windows", 8)[0] == 8
    assert asked(*command, "--set", "run.windows=100000")[0] == 100_000
    count, notes = asked(*command, "study.toml")
    assert count == usual
    assert "run.windows is at its default" in notes


def test_python_takes_run_windows_too():
    small = study(counts(1, 4, 2), {"run.window_hours": 2})
    assert len(quaysim.simulate(small)) == 10_000
    assert len(quaysim.simulate(quaysim.load_study(small, {"run.windows": 7}))) == 7


def test_ctrl_c_says_that_the_run_resumes(cli, monkeypatch):
    add = FinishedParts.add_record

    def interrupted(*arguments):
        add(*arguments)
        raise KeyboardInterrupt

    command = ["simulate", "--windows", 30, "--out", "w.csv"]
    with monkeypatch.context() as patch:
        patch.setattr(FinishedParts, "add_record", interrupted)
        run = cli(*command)
        assert run.code == 130
        assert "30 finished windows are kept, and the same command resumes" in run.err
        assert "starting afresh" in cli(*command, "--seed", 5).err
    assert "resuming after 30" in cli(*command, "--seed", 5).err
    assert len(pd.read_csv("w.csv")) == 30


SIMULATE = ["simulate", "--windows", 3, "--out", "w.csv"]
RECORDED = ["check", "--data", RELEASE / "windows.csv"]


@pytest.mark.parametrize(
    ("arguments", "note"),
    [
        ([*SIMULATE, "--set", "Audit.Tolerance=0.2"], "--set audit.tolerance: not used"),
        ([*SIMULATE, "--set", "run={windows=5, seed=3}"], "note: --set run.windows: not used"),
        ([*SIMULATE, "--set", "qc.count=3", "--set", "qc.count=2"], "the last is used"),
        (["query", "--set", "run.seed=3"], "--set run.seed: not used"),
        (["check", "--windows", 50, "--column", "wind=W"], "--column wind: not used"),
        ([*RECORDED, "--jobs", 1, "--seed", 2], "--seed, --jobs: not used, since nothing is"),
        ([*RECORDED, "--cluster", "tcp://127.0.0.1:1"], "--cluster: not used"),
        (["sensitivity", "--network", RELEASE / "network.bif", "--windows", 9], "--windows: not"),
        (["hazards", EXAMPLES / "hazards-port.csv", "--set", "qc.count=2"], "--set qc.count: not"),
    ],
)
def test_what_is_not_read_is_mentioned(cli, arguments, note):
    run = cli(*arguments)
    assert run.code == 0, run.err
    assert note in run.err


def test_what_is_read_draws_no_note(cli):
    settings = ["qc.count=3", "run.seed=4", "run.window_hours=2", "cuts.qc_delay=[0.1, 0.5]"]
    run = cli(*SIMULATE, *(word for setting in settings for word in ("--set", setting)))
    assert run.code == 0
    assert "not used" not in run.err


def test_keys_of_a_new_table_belong_to_the_terminal():
    assert unread({"tides.range_metres": 3}, SIMULATION) == []
    assert unread({"tides.range_metres": 3}, ["input"]) == ["tides.range_metres"]


def test_priors_that_a_command_replaces_are_mentioned(asked):
    calm = ["--set", "priors.wind={low=1}", "--weather", EXAMPLES / "weather-daily.csv"]
    assert "own prior of wind" in asked("calibrate", "--out", "out", *calm)[1]
    notes = asked("plan", "portfolios", "--set", "priors.pm_minor={never=1}")[1]
    assert "priors.pm_minor: not used" in notes


def test_a_crash_does_not_exit_as_a_rejection_does():
    code = "import quaysim; from quaysim.cli.app import main; quaysim.examples = None; main()"
    run = subprocess.run([sys.executable, "-c", code, "examples"], capture_output=True, text=True)
    assert run.returncode == 3
    assert "TypeError" in run.stderr
