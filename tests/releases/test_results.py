"""Each file of a release's result folders that some command reads is still read, and means the same."""

import json
import tomllib
from pathlib import Path

import pandas as pd
import pytest

import quaysim
from quaysim.results.earlier import EarlierFiles

pytestmark = [
    pytest.mark.parametrize(
        "results", sorted(Path(__file__).parent.glob("*/results")), ids=lambda f: f.parent.name
    ),
    pytest.mark.filterwarnings("ignore::quaysim.InputWarning"),
]


def summary(folder):
    return json.loads((folder / "summary.json").read_text())


def chance(network, node, state):
    answer = quaysim.query(network=network, nodes=[node])
    return answer.set_index("state")["probability"][state]


def leaves(table, path=()):
    for key, value in table.items():
        yield from (
            leaves(value, (*path, key)) if isinstance(value, dict) else [((*path, key), value)]
        )


def assert_recognised_with_whole_studies(results, kinds):
    folders = [folder for folder in results.iterdir() if folder.is_dir()]
    assert all(EarlierFiles(folder, []).has_summary for folder in folders)
    assert len({summary(folder)["format"] for folder in folders}) == kinds
    for folder in folders:
        stored = tomllib.loads((folder / "study.toml").read_text("utf-8"))
        del stored["version"]
        loaded = dict(leaves(quaysim.load_study(folder / "study.toml").model_dump(mode="json")))
        assert [key for key, value in leaves(stored) if loaded[key] != value] == []


def test_every_folder_is_recognised_and_its_study_opens_whole(results):
    assert_recognised_with_whole_studies(results, kinds=10)


@pytest.mark.parametrize("form", ["bif", "xdsl"])
def test_networks_give_the_answers_of_their_summaries(results, form):
    target, tree = summary(results / "calibration")["target"], summary(results / "tree")
    for name in ("calibrated", "extended"):
        found = chance(results / f"calibration/{name}.{form}", target["node"], target["state"])
        assert found == pytest.approx(target[name], abs=1e-6)
    found = chance(results / f"tree/network.{form}", tree["top"], "yes")
    assert found == pytest.approx(tree["probability"], rel=1e-6)


def test_a_calibrations_windows_give_its_audit_again(results):
    folder = results / "calibration"
    audit = quaysim.check(folder / "study.toml", data=folder / "windows.parquet")
    stored = pd.read_csv(folder / "audit.csv")
    for column in ("windows", "tv"):
        assert sorted(audit[column].dropna()) == pytest.approx(sorted(stored[column].dropna()))


def test_a_timelines_windows_and_outages_are_read_whole(results):
    folder = results / "timeline"
    audit = quaysim.check(folder / "study.toml", data=folder / "windows.csv")
    windows = audit.loc[audit["node"] == "total_delay", "windows"].sum()
    assert windows == len(pd.read_csv(folder / "windows.csv")) > 0
    outages = pd.read_csv(folder / "outages.csv").query("fleet == 'ht'")
    fit = quaysim.fit_failures(folder / "outages.csv", fleet="ht")
    assert fit.failures == (outages["event"] == "failure").sum() > 0


@pytest.mark.parametrize("file", ["timeline/calls.csv", "timeline-moves/calls.parquet"])
def test_a_timelines_calls_are_played_again(results, file):
    stored = (pd.read_csv if file.endswith("csv") else pd.read_parquet)(results / file)
    played = quaysim.timeline(years=0.005, calls=results / file).calls
    assert len(played) > 0
    assert played["containers"].tolist() == stored["containers"].tolist()[: len(played)]


def test_a_schedules_stops_are_kept_by_a_timeline(results):
    stops = results / "schedule/stops.csv"
    first = (
        pd.read_csv(stops)
        .query("unit in ['qc1', 'qc2', 'qc3', 'qc4']")
        .nsmallest(1, "start_hour")
        .iloc[0]
    )
    played = quaysim.timeline(years=(first["end_hour"] + 1) / 8760, stops=stops, start="2025-01-01")
    planned = played.outages.query("level == 'planned'").set_index("unit")
    hours = (planned["end"][first["unit"]] - pd.Timestamp("2025-01-01")) / pd.Timedelta(hours=1)
    assert hours == first["end_hour"]
