"""What each release offered, and what it stored, still works."""

import inspect
import json
import tomllib
from pathlib import Path

import pandas as pd
import pytest

import quaysim
from tests.cli.test_docs import commands

RELEASES = [folder for folder in Path(__file__).parent.iterdir() if folder.name[0].isdigit()]
pytestmark = pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)


def surface():
    """Each command's options, each function's arguments and each class's attributes."""
    names = {
        f"quaysim {name}": [o for p in c.params for o in p.opts if o[0] == "-"]
        for name, c in commands()
    }
    for name in quaysim.__all__:
        public = getattr(quaysim, name)
        ours = [c for c in getattr(public, "__mro__", ()) if c.__module__.startswith("quaysim")]
        members = [m for own in ours for m in (*vars(own), *inspect.get_annotations(own))]
        members = members if inspect.isclass(public) else inspect.signature(public).parameters
        names[name] = sorted({m for m in members if not m.startswith(("_", "model_"))})
    return names


def test_no_name_has_gone(release):
    now = surface()
    for name, members in json.loads((release / "names.json").read_text()).items():
        assert set(members) <= set(now[name]), name


def test_its_study_opens_whole(release):
    def within(old, new):
        if isinstance(old, dict):
            return all(within(value, new[key]) for key, value in old.items())
        return old == new

    stored = tomllib.loads((release / "study.toml").read_text("utf-8"))
    del stored["version"]
    assert within(stored, quaysim.load_study(release / "study.toml").model_dump(mode="json"))


def test_its_windows_and_networks_open(release):
    study = release / "study.toml"
    audits = [quaysim.check(study, data=release / f"windows.{form}") for form in ("csv", "parquet")]
    pd.testing.assert_frame_equal(*audits)
    assert audits[0]["windows"].sum() == 5 * 20
    answers = [quaysim.query(network=release / f"network.{form}") for form in ("bif", "xdsl")]
    for answer in answers:
        high = answer.set_index(["node", "state"])["probability"]["total_delay", "high"]
        assert high == pytest.approx(0.60759, abs=0.0005)
