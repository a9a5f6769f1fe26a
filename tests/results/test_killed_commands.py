"""A command that is killed as it writes leaves a whole result, or one that is plainly incomplete.

To spare the calculation, a command forks when it is about to write, and each child is killed at
another of its operations on files. One child runs to the end under the rule of Windows, which
refuses to rename or remove an open file.
"""

import hashlib
import json
import os
import shutil
import signal
import sys
import warnings
from pathlib import Path

import pandas as pd
import pytest

from tests.cli.test_docs import commands
from tests.results.small_runs import FOLDER_COMMANDS, arguments_of

pytestmark = [
    pytest.mark.skipif(not Path("/proc/self/fd").is_dir(), reason="needs fork and /proc"),
    pytest.mark.filterwarnings("ignore::quaysim.InputWarning"),
]

OUT = Path("out")
FILE_COMMANDS = {
    "simulate": "--windows 30 --jobs 1 --out out/windows.csv",
    "export": "--out out/network.bif",
    "init": "out/study.toml",
    "examples": "out",
}


class Killer:
    """This forks children that go on with a command, and are killed at a chosen operation."""

    def __init__(self):
        self.is_child, self.operations, self.open_files_touched = False, 0, []

    def fork(self, kill_at=None):
        """Return in the child at once, and in the parent when the child has ended."""
        with warnings.catch_warnings(action="ignore"):
            child = os.fork()
        if child:
            status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
            assert status == (0 if kill_at is None else -signal.SIGKILL)
            return
        self.is_child, self.kill_at = True, kill_at
        sys.addaudithook(self._watch)

    def run(self, cli, arguments):
        """Run the command. A child reports what it did, and ends here."""
        code = 1
        try:
            code = cli(*arguments).code
        finally:
            if self.is_child:
                Path("child.json").write_text(
                    json.dumps([self.operations, self.open_files_touched])
                )
                os._exit(code)
        assert code == 0

    def points(self, count):
        """Spread points over the operations of the child that ran to the end, most of them late."""
        operations, open_files_touched = json.loads(Path("child.json").read_text())
        assert open_files_touched == []
        shares = (1 - (step / count) ** 1.5 for step in range(count))
        return sorted({1, *(max(round(operations * share), 1) for share in shares)})

    def _watch(self, event, arguments):
        if event == "open" and not arguments[2] & (os.O_WRONLY | os.O_RDWR):
            return
        if event not in ("open", "os.rename", "os.remove") or isinstance(arguments[0], int):
            return
        path = os.fsdecode(arguments[0])
        if event == "os.remove" and arguments[1] not in (None, -1):
            path = f"/proc/self/fd/{arguments[1]}/{path}"
        path = Path(os.path.realpath(path))
        if not path.is_relative_to(OUT.resolve()) or path.suffix == ".lock":
            return
        self.operations += 1
        if self.operations == self.kill_at:
            os.kill(os.getpid(), signal.SIGKILL)
        if event != "open" and path in {link.resolve() for link in Path("/proc/self/fd").iterdir()}:
            self.open_files_touched.append(path.name)


def visible(folder=OUT):
    """Return the content of each file that a user sees, but for the parts that a run resumes from."""
    files = {file.relative_to(folder).as_posix(): file for file in folder.rglob("*")}
    return {
        name: file.read_bytes()
        for name, file in files.items()
        if file.is_file() and not any(mark in f"/{name}" for mark in ("/.", ".partial/", ".jsonl"))
    }


def put(files, folder=OUT):
    for name, content in files.items():
        (folder / name).parent.mkdir(exist_ok=True, parents=True)
        (folder / name).write_bytes(content)


def restore(backup):
    for path in OUT.glob("*"):
        if path.suffix != ".lock":
            shutil.rmtree(path) if path.is_dir() else path.unlink()
    shutil.copytree(backup, OUT, dirs_exist_ok=True, ignore=shutil.ignore_patterns("*.lock"))


def earlier_result(new):
    """Make up a result of the same kind in which every file differs, and which has one more."""
    files = {name: content + b"\n" for name, content in new.items() if name != "summary.json"}
    files["outdated.csv"] = b"outdated"
    digests = {name: hashlib.sha256(content).hexdigest() for name, content in files.items()}
    summary = {"format": json.loads(new["summary.json"])["format"], "files": digests}
    return files | {"summary.json": json.dumps(summary).encode()}


def test_every_writing_command_is_killed_here():
    writers = {name for name, c in commands() if any("--out" in p.opts for p in c.params)}
    assert writers | {"init", "examples"} == {*FOLDER_COMMANDS, *FILE_COMMANDS}


@pytest.mark.parametrize("command", FOLDER_COMMANDS)
@pytest.mark.system
def test_a_folder_is_old_or_new_or_plainly_incomplete(cli, blank_figures, command):
    killer, seen = Killer(), {}

    def kill_children(result):
        shutil.copytree(OUT, "backup")
        killer.fork()
        if killer.is_child:
            return
        new = visible()
        old = earlier_result(new)
        put(old, Path("backup"))
        restore("backup")
        killer.fork()
        for point in [] if killer.is_child else killer.points(6):
            restore("backup")
            killer.fork(kill_at=point)
            if killer.is_child:
                break
            found = visible()
            if "INCOMPLETE.txt" in found and "summary.json" not in found:
                seen["incomplete"] = result
                shutil.copytree(OUT, "incomplete", dirs_exist_ok=True)
                continue
            found.pop("INCOMPLETE.txt", None)
            assert found in (old, new)
            seen["old" if found == old else "new"] = result
        if not killer.is_child:
            restore("backup")

    blank_figures.append(kill_children)
    killer.run(cli, [*arguments_of(command), "--out", OUT])
    assert seen.keys() >= {"old", "incomplete"}
    assert "outdated.csv" not in visible() and "summary.json" in visible()


@pytest.mark.parametrize("command", ["hazards", "timeline", "experiment"])
@pytest.mark.system
def test_the_same_command_completes_the_folder_wherever_it_was_killed(cli, blank_figures, command):
    arguments, killer = [*arguments_of(command), "--out", OUT], Killer()
    assert cli(*arguments).code == 0
    new = visible()
    put(earlier_result(new), Path("backup"))

    def run_child(kill_at=None):
        restore("backup")
        killer.fork(kill_at)
        if killer.is_child:
            killer.run(cli, arguments)

    run_child()
    for point in killer.points(8):
        run_child(point)
        assert cli(*arguments).code == 0
        assert visible() == new
        assert not list(OUT.rglob(".*"))


@pytest.mark.parametrize("command", FILE_COMMANDS)
@pytest.mark.system
def test_a_file_is_absent_or_whole(cli, command):
    arguments, killer = [command, *FILE_COMMANDS[command].split()], Killer()
    assert cli(*arguments).code == 0
    new, old = visible(), {}
    if command == "simulate":
        assert cli(*arguments, "--seed", 2).code == 0
        old = visible()
        assert len(pd.read_csv(OUT / "windows.csv")) == 30

    def run_child(kill_at=None):
        shutil.rmtree(OUT)
        OUT.mkdir()
        put(old)
        killer.fork(kill_at)
        if killer.is_child:
            killer.run(cli, arguments)

    run_child()
    for point in killer.points(8):
        run_child(point)
        found = visible().items()
        assert found <= new.items() or found <= old.items()
