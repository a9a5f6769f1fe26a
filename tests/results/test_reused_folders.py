"""A new result removes the files of the one before it, and nothing else."""

import hashlib
import json
import shutil
from pathlib import Path

import pytest

import quaysim
from quaysim.results.files import write_text
from quaysim.results.legacy import prepare_folder, write_summary

pytestmark = pytest.mark.filterwarnings("ignore::quaysim.InputWarning")


def result(folder, *names, inputs=None, fails=False):
    folder = prepare_folder(folder)
    for name in names:
        (folder / name).parent.mkdir(exist_ok=True)
        write_text(folder / name, name)
    if not fails:
        write_summary(folder, "test", quaysim.load_study(), {}, inputs)


def held(folder):
    names = {path.relative_to(folder).as_posix() for path in Path(folder).rglob("*")}
    return names - {"summary.json", "study.toml"}


def test_a_timeline_records_its_files_and_the_next_drops_its_moves(cli):
    command = ["timeline", "--years", 0.01, "--out", "out"]
    assert cli(*command, "--moves").code == 0
    record = json.loads(Path("out/summary.json").read_text())["files"]
    assert {*record, "figures"} == held("out") | {"study.toml"}
    assert record["moves.csv"] == hashlib.sha256(Path("out/moves.csv").read_bytes()).hexdigest()
    Path("out/mine.csv").write_text("mine")
    before = held("out")
    assert "removed the earlier result's moves.csv" in cli(*command).err
    assert held("out") == before - {"moves.csv"}


@pytest.mark.parametrize("folder", [".", "out", "out/../other"])
def test_only_unchanged_files_that_are_not_inputs_go(tmp_path, monkeypatch, folder):
    monkeypatch.chdir(tmp_path)
    result(
        folder, "again.csv", "gone.csv", "figures/gone.png", "edited.csv", "read.csv", "lost.csv"
    )
    Path(folder, "edited.csv").write_text("my notes")
    Path(folder, "lost.csv").unlink()
    with pytest.warns(quaysim.InputWarning, match="left edited.csv"):
        result(folder, "again.csv", inputs={"stops": Path(folder, "read.csv").resolve()})
    assert held(folder) == {"again.csv", "edited.csv", "read.csv"}
    result(folder)  # what was left is the user's from now on
    assert held(folder) == {"edited.csv", "read.csv"}


def test_nothing_goes_until_the_new_result_is_complete(tmp_path):
    result(tmp_path, "old.csv")
    result(tmp_path, "new.csv", fails=True)
    assert held(tmp_path) == {"old.csv", "new.csv"}


def test_a_resolved_study_stays_since_it_may_be_the_input(tmp_path):
    (tmp_path / "study.toml").write_text("# mine")
    result(tmp_path)
    (tmp_path / "study.toml").unlink()
    result(tmp_path)
    assert held(tmp_path) == {"study.resolved.toml"}


def test_an_edited_record_reaches_nothing_outside(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    folder, outside = Path("out"), tmp_path / "elsewhere" / "kept.csv"
    result(outside.parent, outside.name)
    result(folder)
    (folder / "door").symlink_to(outside.parent)
    (folder / "link.csv").symlink_to(outside)
    names = ["../elsewhere/kept.csv", str(outside), "door/kept.csv", "link.csv", "door", "", "\0"]
    record = dict.fromkeys(names, hashlib.sha256(outside.read_bytes()).hexdigest())
    (folder / "summary.json").write_text(json.dumps({"format": "quaysim-test", "files": record}))
    result(folder)
    assert outside.exists()
    assert (folder / "link.csv").is_symlink()


@pytest.mark.parametrize("change", [lambda text: text[:-9], lambda t: t.replace("quaysim-", "")])
def test_a_summary_that_is_damaged_or_not_ours_removes_nothing(tmp_path, change):
    result(tmp_path, "old.csv")
    summary = tmp_path / "summary.json"
    summary.write_text(change(summary.read_text()))
    result(tmp_path)
    assert held(tmp_path) == {"old.csv"}


def test_a_folder_of_the_first_release_loses_nothing_and_is_described(cli):
    shutil.copytree(Path(__file__).parents[1] / "releases/1.0/results/timeline-moves", "out")
    before = held("out")
    notes = cli("timeline", "--years", 0.01, "--format", "parquet", "--out", "out").err
    assert "these are not of the new result: moves.parquet\n" in notes
    assert before <= held("out")
