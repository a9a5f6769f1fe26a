"""Compiled code is never older than its sources, and runs without the compiler too."""

import importlib.util
import os
import shutil
import subprocess
import sys

import pytest

from quaysim.base import sources
from quaysim.base.compiled import compiled

pytestmark = pytest.mark.system

PROBE = """
from quaysim.base.compiled import compiled
from quaysim.sim.middle import (
    scaled,
)

@compiled
def answer():
    return scaled(2)
"""
MIDDLE = """
from quaysim.base.compiled import compiled
from quaysim.terminal import far

@compiled
def scaled(x):
    return x * far.FACTOR + far.READ
"""
FAR = """
from pathlib import Path
FACTOR = 10
READ = int((Path(__file__).parent / "data" / "far.txt").read_text())
"""
ASK = """
from quaysim.console.notes import notes
from quaysim.sim.probe import answer
with notes():
    print(answer())
"""


def python(code, folder, **variables):
    environment = {k: v for k, v in os.environ.items() if not k.startswith("NUMBA_")} | variables
    command = [sys.executable, "-B", "-c", code]
    run = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    return run


def test_the_cache_follows_constants_and_data_of_imported_modules(tmp_path):
    package = tmp_path / "quaysim"
    shutil.copytree(sources.PACKAGE, package, ignore=shutil.ignore_patterns("__pycache__"))
    cache = package / "sim" / "__pycache__"

    def answer(changes):
        for name, text in changes.items():
            (package / name).write_text(text)
        run = python(ASK, tmp_path)
        return int(run.stdout), run.stderr.count("note: compiling")

    start = {"sim/probe.py": PROBE, "sim/middle.py": MIDDLE, "terminal/far.py": FAR}
    assert answer(start | {"terminal/data/far.txt": "1"}) == (21, 1)
    count = len(list(cache.iterdir()))
    assert answer({"cli/unrelated.py": ""}) == (21, 0)
    (cache / "removed_module.f-1.py311.nbi").touch()
    assert answer({"terminal/far.py": FAR.replace("10", "20")}) == (41, 1)
    assert answer({"terminal/data/far.txt": "2"}) == (42, 1)
    assert len(list(cache.iterdir())) == count


def test_the_sources_found_are_those_that_python_loads():
    code = (
        "import sys, quaysim.planning.schedule.gci\n"
        "for name, module in sys.modules.items():\n"
        "    if name.startswith('quaysim'): print(module.__file__)"
    )
    loaded = set(python(code, sources.PACKAGE.parent).stdout.splitlines())
    assert len(loaded) > 10
    assert loaded <= {str(file) for file in sources.files_behind("quaysim.planning.schedule.gci")}


@pytest.mark.parametrize("module", ["fast.engine", "windows.histories", "ageing", "streams"])
def test_no_study_file_or_reader_is_behind_the_compiled_simulation(module):
    behind = sources.files_behind(f"quaysim.sim.{module}")
    assert sources.PACKAGE / "base" / "compiled.py" in behind
    assert {file.relative_to(sources.PACKAGE).parts[0] for file in behind} == {
        "__init__.py",
        "base",
        "sim",
    }


def test_a_comment_in_the_default_study_compiles_nothing_again():
    defaults = set(sources.PACKAGE.glob("terminal/study/defaults/*.toml"))
    assert "planning.toml" in {file.name for file in defaults}
    for file in sources.PACKAGE.rglob("*.py"):
        if "from quaysim.base.compiled import" in file.read_text(encoding="utf-8"):
            module = ".".join(file.relative_to(sources.PACKAGE.parent).with_suffix("").parts)
            assert not defaults & sources.files_behind(module), module


def flip_machine_code(content):
    """Spoil some bytes in a way that leaves a data file a valid pickle."""
    at = content.find(b"\x7fELF") + 64 if b"\x7fELF" in content else len(content) // 2
    return content[:at] + bytes(byte ^ 0xFF for byte in content[at : at + 64]) + content[at + 64 :]


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize(
    "damage",
    [lambda content: b"", lambda content: content[: len(content) // 2], flip_machine_code],
    ids=["emptied", "truncated", "garbled"],
)
def test_a_damaged_cache_file_is_compiled_again_and_mended(tmp_path, monkeypatch, suffix, damage):
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path))
    (tmp_path / "tiny.py").write_text("def double(x):\n    return 2 * x\n")
    spec = importlib.util.spec_from_file_location("quaysim.tiny", tmp_path / "tiny.py")
    tiny = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(tiny)
    monkeypatch.setitem(sys.modules, "quaysim.tiny", tiny)

    def comes_from_the_cache():
        double = compiled(tiny.double)
        assert double(21) == 42
        return bool(double.stats.cache_hits)

    assert [comes_from_the_cache(), comes_from_the_cache()] == [False, True]
    (file,) = tmp_path.rglob(f"*.{suffix}")
    file.write_bytes(damage(file.read_bytes()))
    assert [comes_from_the_cache(), comes_from_the_cache()] == [False, True]


WINDOWS = """
import warnings
import quaysim
from quaysim.sim.windows import simulator
warnings.simplefilter("error", RuntimeWarning)
simulator._REFERENCE_MOVES = 1  # millions of moves would take minutes in plain Python
study = quaysim.load_study(None, {"run.window_hours": 2})
print(quaysim.simulate(study, windows=12, jobs=1, engine="%s").round(9).to_csv())
"""


def test_both_engines_give_the_same_rows_without_the_compiler():
    folder = sources.PACKAGE.parent
    plain = python(WINDOWS % "fast" + WINDOWS % "simpy", folder, NUMBA_DISABLE_JIT="1")
    assert plain.stdout == 2 * python(WINDOWS % "fast", folder).stdout


def test_streams_without_the_compiler_are_splitmix64():
    """The first outputs of Vigna's splitmix64.c for the seed 1234567."""
    code = (
        "import numpy as np; from quaysim.sim import streams\n"
        "print(*streams.children(np.uint64(1234567), 0, 2))"
    )
    run = python(code, sources.PACKAGE.parent, NUMBA_DISABLE_JIT="1")
    assert (run.stdout.split(), run.stderr) == (["6457827717110365317", "3203168211198807973"], "")
