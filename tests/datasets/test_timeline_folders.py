"""A timeline is written to its folder as it runs or later, and loses nothing to an interruption."""

import contextlib
import json
import os
import pickle
from pathlib import Path

import pandas as pd
import pytest

import quaysim
from quaysim.results.folder import ResultFolder
from tests.terminals import counts, study

pytestmark = pytest.mark.filterwarnings("ignore::quaysim.InputWarning")
SMALL = study(counts(2, 6, 3), {"timeline.calls_per_year": 900, "timeline.containers.mean": 100})
QUICK = {"years": 0.01, "replications": 2, "jobs": 1}


@pytest.fixture(autouse=True)
def _no_figures(monkeypatch):
    monkeypatch.setattr(quaysim.Timeline, "_plots", lambda result: {})


@contextlib.contextmanager
def interrupted_as_it_commits(monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt, match="2 finished"):
        patch.setattr(ResultFolder, "commit", interrupt)
        yield


def test_the_summary_is_a_dictionary_that_can_be_called():
    result = pickle.loads(pickle.dumps(quaysim.timeline(SMALL, **QUICK)))
    assert isinstance(result.summary, dict) and result.summary["calls"] == len(result.calls)
    assert result.summary()["calls"] == json.loads(result.to_json())["calls"] == len(result.calls)
    assert f"2 times: {len(result.calls)} calls" in result.findings[0]


@pytest.mark.parametrize("format", ["csv", "parquet"])
def test_saving_later_writes_what_out_would_have(format, tmp_path):
    calls = pd.DataFrame({"arrival": ["2025-01-01 08:00", "2025-01-02 09:00"], "containers": 50})
    options = QUICK | {"format": format, "calls": calls}
    quaysim.timeline(SMALL, out=tmp_path / "out", **options)
    result = pickle.loads(pickle.dumps(quaysim.timeline(SMALL, **options)))
    result.save(tmp_path / "later")
    now, later = (json.loads((tmp_path / n / "summary.json").read_text()) for n in ("out", "later"))
    assert later == now  # It has the digest of every file.
    assert {f"calls.{format}", "skipped_calls.csv", "dictionary.csv"} < now["files"].keys()
    assert "season" in now["notes"][-1]


@pytest.mark.parametrize("option", [{"tables": False}, {"moves": True}])
def test_a_timeline_without_its_tables_cannot_be_saved(option, tmp_path):
    result = quaysim.timeline(SMALL, out=tmp_path / "out", **QUICK, **option)
    with pytest.raises(quaysim.InputError, match="does not hold all its tables"):
        result.save(tmp_path / "later")
    assert not (tmp_path / "later").exists()


def test_replications_are_kept_until_the_result_is_committed(tmp_path, monkeypatch):
    with interrupted_as_it_commits(monkeypatch):
        quaysim.timeline(SMALL, out=tmp_path, **QUICK)
    assert [path.name for path in tmp_path.iterdir()] == ["timeline.partial"]
    with pytest.warns(quaysim.InputWarning, match="resuming after 2 finished"):
        quaysim.timeline(SMALL, out=tmp_path, **QUICK)
    assert not (tmp_path / "timeline.partial").exists()


@pytest.mark.skipif(not Path("/dev/fd").is_dir(), reason="needs a path for a pipe")
@pytest.mark.parametrize(("containers", "note"), [(50, "resuming after 2"), (70, "afresh")])
def test_a_run_resumes_only_if_a_pipe_gives_the_same_calls(containers, note, tmp_path, monkeypatch):
    def run(containers):
        reader, writer = os.pipe()
        with os.fdopen(reader):
            with os.fdopen(writer, "w") as pipe:
                pipe.write(f"arrival,containers\n2025-01-01 08:00,{containers}\n")
            return quaysim.timeline(SMALL, calls=f"/dev/fd/{reader}", out=tmp_path, **QUICK)

    with interrupted_as_it_commits(monkeypatch):
        run(50)
    with pytest.warns(quaysim.InputWarning, match=note):
        assert run(containers).calls["containers"].tolist() == [containers] * 2


@pytest.mark.parametrize("name", ["run-09:30/out", "~/out"])
def test_a_name_is_neither_a_uri_nor_expanded(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    result = quaysim.timeline(SMALL, out=name, format="parquet", **QUICK)
    pd.testing.assert_frame_equal(pd.read_parquet(tmp_path / name / "calls.parquet"), result.calls)
    assert not (tmp_path / "home").exists()


def test_a_relative_folder_follows_a_change_of_the_working_folder(tmp_path, monkeypatch):
    for name in ("first", "second"):
        (tmp_path / name).mkdir()
        monkeypatch.chdir(tmp_path / name)
        quaysim.timeline(SMALL, out="out", **QUICK | {"jobs": 2})
    assert Path("out/calls.csv").read_text() == (tmp_path / "first/out/calls.csv").read_text()
    assert not list(tmp_path.rglob("*.partial"))
