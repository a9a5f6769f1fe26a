import gc
import json
import os
from pathlib import Path
from typing import NamedTuple

import pandas as pd
import pytest
from hypothesis import HealthCheck, settings
from threadpoolctl import threadpool_limits

from quaysim.cli.app import main
from tests.browsing import browser, started  # noqa: F401

settings.register_profile(
    "seeded",
    derandomize=True,
    max_examples=30,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

TESTS = Path(__file__).parent


@pytest.fixture(scope="module", autouse=True)
def _lean():
    """Two workers share two cores, and need not search all that earlier modules left for garbage."""
    gc.set_threshold(50_000)
    gc.freeze()
    with threadpool_limits(1):
        yield


@pytest.fixture(scope="module")
def svg_only():
    """For modules that write many reports, and look at no file of a figure."""
    from quaysim.results import style

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(style, "_FORMATS", {"svg": style._FORMATS["svg"]})
        yield


class Run(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def json(self):
        assert self.code == 0, self.err
        return json.loads(self.out)

    def refused(self, *words):
        """Whether the run ended with code 2 and one message that has all the words."""
        assert self.code == 2, self.out
        assert self.err.count("error:") == 1, self.err
        for word in words:
            assert word in self.err
        return True


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Run the command line in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        with pytest.raises(SystemExit) as ending:
            main([str(argument) for argument in arguments])
        return Run(ending.value.code or 0, *capsys.readouterr())

    return run


@pytest.fixture
def write(tmp_path):
    """Write a small file, and return its path."""

    def write(name, content):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


@pytest.fixture(scope="session")
def reference():
    """Read a table of tests/data."""
    return lambda name: pd.read_csv(TESTS / "data" / name, keep_default_na=False)


@pytest.fixture(scope="session")
def real_file():
    """A public data file that is not ours to ship. The test is skipped where it is absent."""

    def find(name):
        path = TESTS.parent.parent / "shared" / "data" / name
        if not path.exists():
            pytest.skip(f"{name} is not here")
        return path

    return find


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    """Under CI, a test that would skip for want of a browser fails."""
    report = yield
    if os.environ.get("CI") and report.skipped and "chromium" in str(report.longrepr):
        report.outcome, report.longrepr = "failed", report.longrepr[-1]
    return report
