"""A new result removes the files of the one before it, and nothing else."""

import hashlib
import json
import os
import shutil
from pathlib import Path

import pytest

import quaysim
from quaysim.results.files import write_text
from quaysim.results.folder import result_folder
from quaysim.results.provenance import origin_of
from tests.results.small_runs import arguments_of

pytestmark = pytest.mark.filterwarnings("ignore::quaysim.InputWarning")


def result(folder, *names, inputs=None, fails=False, kind="test", seed=1):
    with result_folder(folder) as target:
        for name in names:
            (target.staging / name).parent.mkdir(exist_ok=True)
            write_text(target.staging / name, f"{name} {seed}")
        if not fails:
            study = quaysim.load_study(None, {"run.seed": seed})
            target.commit(kind, origin_of(study, **inputs or {}), {})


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


def test_nothing_changes_until_the_new_result_is_complete(tmp_path):
    result(tmp_path, "old.csv")
    result(tmp_path, "new.csv", fails=True)
    assert held(tmp_path) == {"old.csv"}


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
    assert held(tmp_path) == {"old.csv", "summary.yours.json", "study.resolved.toml"}


def test_a_folder_of_the_first_release_loses_nothing_and_is_described(cli):
    shutil.copytree(Path(__file__).parents[1] / "releases/1.0/results/timeline-moves", "out")
    before = held("out")
    notes = cli("timeline", "--years", 0.01, "--format", "parquet", "--out", "out").err
    assert "these are not of the new result: moves.parquet\n" in notes
    assert before <= held("out")


def test_a_users_own_study_is_never_overwritten(tmp_path):
    (tmp_path / "study.toml").write_text("# mine")
    result(tmp_path)
    assert (tmp_path / "study.toml").read_text() == "# mine"
    assert quaysim.load_study(tmp_path / "study.resolved.toml").run.seed == 1


def test_a_resolved_study_is_replaced_only_until_it_is_edited(tmp_path):
    study = tmp_path / "study.toml"
    result(tmp_path, seed=1)
    result(tmp_path, seed=2)
    assert held(tmp_path) == set()
    study.write_text(edited := study.read_text().replace("seed = 2", "seed = 77"))
    with pytest.warns(quaysim.InputWarning, match="study.toml: was edited, so it stays"):
        result(tmp_path, seed=3)
    result(tmp_path, seed=4)
    assert study.read_text() == edited
    assert held(tmp_path) == {"study.resolved.toml"}
    assert quaysim.load_study(tmp_path / "study.resolved.toml").run.seed == 4


@pytest.mark.parametrize("release", ["1.0", "1.1"])
@pytest.mark.parametrize("edit", ["", "# A remark of mine.\n"])
def test_an_edit_to_a_released_folders_study_is_seen_too(tmp_path, release, edit):
    released = next((Path(__file__).parents[1] / "releases" / release).glob("*/calibration"))
    shutil.copytree(released, tmp_path, dirs_exist_ok=True)
    with (tmp_path / "study.toml").open("a") as study:
        study.write(edit)
    result(tmp_path, seed=5)
    assert (quaysim.load_study(tmp_path / "study.toml").run.seed == 5) == (not edit)


def test_a_file_of_the_users_that_is_in_the_way_is_renamed(tmp_path):
    (tmp_path / "summary.json").write_text("{}")
    result(tmp_path, "table.csv", "other.csv")
    for text in ("first edit", "second edit"):
        (tmp_path / "table.csv").write_text(text)
        with pytest.warns(quaysim.InputWarning, match="edited table.csv as table.yours"):
            result(tmp_path, "table.csv", "other.csv", seed=len(text))
    kept = {file.name: file.read_text() for file in tmp_path.glob("*yours*")}
    assert kept == {
        "summary.yours.json": "{}",
        "table.yours.csv": "first edit",
        "table.yours-2.csv": "second edit",
    }


def test_commands_can_take_turns_in_a_folder(tmp_path):
    for seed in (1, 2):
        result(tmp_path, "audit.csv", kind="calibration", seed=seed)
        result(tmp_path, "nodes.csv", kind="sensitivity", seed=seed)
    assert held(tmp_path) == {"audit.csv", "nodes.csv"}


def test_a_saved_result_never_replaces_its_input(tmp_path):
    events = tmp_path / "events.csv"
    events.write_text(text := "event,low,medium,high\nfall,0.5,0.5,0\nfire,0,0.5,0.5\n")
    with pytest.raises(quaysim.InputError, match="is an input"):
        quaysim.rank_hazards(events).save(tmp_path)
    assert [file.read_text() for file in tmp_path.iterdir()] == [text]


def test_a_second_run_into_a_folder_in_use_is_refused(cli):
    with result_folder("out") as first:
        write_text(first.staging / "table.csv", "rows")
        assert cli(*arguments_of("hazards"), "--out", "out").refused("out: is in use")
        first.commit("test", origin_of(quaysim.load_study()), {})
    assert held("out") == {"table.csv"}
    assert cli(*arguments_of("hazards"), "--out", "out").code == 0


@pytest.mark.skipif(not Path("/dev/fd").is_dir(), reason="needs named pipes")
def test_an_input_from_a_pipe_is_hashed_by_its_content():
    content = b"event,low,medium,high\nfall,0.5,0.5,0\nfire,0,0.5,0.5\n"
    reading, writing = os.pipe()
    os.write(writing, content)
    os.close(writing)
    origin = quaysim.rank_hazards(f"/dev/fd/{reading}")._origin
    os.close(reading)
    assert origin.inputs_sha256 == {"hazards": hashlib.sha256(content).hexdigest()}
