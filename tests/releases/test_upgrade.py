"""After `pip install` of a changed version, the changed code runs."""

import os
import subprocess
import sys
import sysconfig
import venv
import zipfile

import pytest

from quaysim.base.sources import PACKAGE

pytestmark = pytest.mark.system

# The engines would show the same, but take long to compile twice. This function has
# `streams.draw` compiled into it, and its own file does not change.
UP_SHARE = """
import numpy as np
from quaysim.planning.schedule import years
law = years.Renewals(np.full((4, 2049), 12.0), 1.0)
print(years.__file__, years._hours_up(law, np.uint64(1), 0).mean(), sep="\\n")
"""
ONLY_LIVES_LAST = """
@inlined
def draw(tables, row, u):
    return tables[row, 0] * (3 if row % 2 == 0 else 1)
"""


def wheel(folder, version, added_to_streams=""):
    """Made by hand, so that the test needs no network for a build tool."""
    path, info = folder / f"quaysim-{version}-py3-none-any.whl", f"quaysim-{version}.dist-info"
    files = {
        file.relative_to(PACKAGE.parent).as_posix(): file.read_bytes()
        for file in PACKAGE.rglob("*")
        if file.is_file() and "__pycache__" not in file.parts
    }
    files["quaysim/sim/streams.py"] += added_to_streams.encode()
    files[f"{info}/METADATA"] = f"Metadata-Version: 2.1\nName: quaysim\nVersion: {version}\n"
    files[f"{info}/WHEEL"] = "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n"
    files[f"{info}/RECORD"] = "".join(f"{name},,\n" for name in files)
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return path


def test_an_upgrade_gives_the_changed_result(tmp_path):
    pytest.importorskip("pip")
    home = tmp_path / "env"
    venv.create(home)
    site = sysconfig.get_path("purelib", "venv", {"base": home})
    clean = {k: v for k, v in os.environ.items() if not k.startswith(("NUMBA_", "PYTHONPATH"))}

    def python(*arguments, **variables):
        options = {"cwd": tmp_path, "env": clean | variables, "capture_output": True, "text": True}
        run = subprocess.run([sys.executable, *arguments], **options)
        assert run.returncode == 0, run.stderr
        return run.stdout

    def up_share(release):
        python("-m", "pip", "--python", home, "install", "--no-index", "--no-compile", release)
        file, share = python("-c", UP_SHARE, PYTHONPATH=site).splitlines()
        assert file.startswith(site)
        return float(share)

    # A unit is up for life / (life + repair) of the time.
    assert up_share(wheel(tmp_path, "7.0")) == pytest.approx(12 / 24, abs=0.01)
    assert list(home.rglob("years.*.nbc"))
    assert up_share(wheel(tmp_path, "7.1", ONLY_LIVES_LAST)) == pytest.approx(36 / 48, abs=0.01)
