"""The store of finished parts removes only what is quaysim's, whichever release left it."""

import json

import pandas as pd
import pytest

import quaysim
from quaysim.runtime.resuming import FinishedParts

IDENTITY = {"format": "quaysim-windows", "seed": 1}
ROWS = pd.DataFrame({"moves": [1, 2]})


def put(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(exist_ok=True, parents=True)
        (folder / name).write_text(text)


def files_in(folder):
    files = (file for file in folder.rglob("*") if file.is_file())
    return {file.relative_to(folder).as_posix(): file.read_text() for file in files}


def test_a_part_counts_only_when_all_its_tables_are_complete(tmp_path):
    store = FinishedParts(tmp_path, ["calls", "moves"])
    with store.adding_tables("1") as append:
        append("calls", ROWS)
        append("calls", ROWS[:1])
    with pytest.raises(KeyboardInterrupt), store.adding_tables("2") as append:
        append("calls", ROWS)
        raise KeyboardInterrupt
    assert [rows["moves"].tolist() for rows in store.read_table("1", "calls")] == [[1, 2], [1]]
    assert store.has_tables("1", ["calls"])
    assert not store.has_tables("1", ["calls", "moves"]) and not store.has_tables("2", ["calls"])


@pytest.mark.parametrize(
    "identity",
    [json.dumps(IDENTITY), json.dumps(json.dumps(IDENTITY, indent=2))],
    ids=["release 1.0", "release 1.1"],
)
def test_parts_of_earlier_releases_go_and_the_users_files_among_them_stay(tmp_path, identity):
    users = {"notes.txt": "a", "1/mine.arrow": "b", "2024.parquet": "c", ".notes.1.part": "d"}
    ours = ["000000000000-000000005000.parquet", "1/calls.arrow", "2/.calls.arrow.77.part"]
    put(tmp_path, {"run.json": identity, **users, **dict.fromkeys(ours, "")})
    store = FinishedParts(tmp_path, ["calls"])
    with pytest.warns(quaysim.InputWarning, match="starting afresh"):
        store.claim(IDENTITY | {"seed": 2})
    assert files_in(tmp_path).keys() == {"run.json", *users}
    store.add_record("1", 2)
    store.discard()
    assert files_in(tmp_path) == users
    assert not (tmp_path / "2").exists()


@pytest.mark.parametrize("users", [{"run.json": '{"mine": 1}'}, {"1/calls.arrow": "mine"}])
def test_a_users_file_with_one_of_our_names_is_refused_and_left(tmp_path, users):
    put(tmp_path, users)
    with pytest.raises(quaysim.InputError, match="is not quaysim's"):
        FinishedParts(tmp_path, ["calls"]).claim(IDENTITY)
    assert files_in(tmp_path) == users
