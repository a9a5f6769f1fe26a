"""A table depends on the study and the seed, and on nothing about how it was run."""

import json
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import pyarrow.parquet as pq
import pytest

import quaysim
from quaysim.runtime import windows as runs
from quaysim.runtime.resuming import FinishedParts
from quaysim.sim.windows.simulator import Draw, Simulator
from tests.terminals import counts, study

SMALL = study(counts(1, 4, 2), {"run.window_hours": 2})


@pytest.fixture(scope="module")
def expected():
    return quaysim.simulate(SMALL, windows=12_000, jobs=1)


def test_workers_and_chunks_change_nothing(expected, monkeypatch):
    assert quaysim.simulate(SMALL, windows=12_000, jobs=2).equals(expected)
    assert quaysim.simulate(SMALL, windows=500, jobs=2, engine="simpy").equals(expected[:500])
    monkeypatch.setitem(runs._CHUNK_MOVES, "fast", 1000)
    assert quaysim.simulate(SMALL, windows=500).equals(expected[:500])


def test_windows_and_seeds_differ(expected):
    assert expected["ht_delay_loaded_value"].nunique() > 3000
    assert not quaysim.simulate(SMALL, windows=100, seed=2).equals(expected[:100])


@pytest.mark.system
def test_a_real_dask_cluster_gives_the_same_table(expected):
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with distributed.LocalCluster(n_workers=2, **options) as cluster:
        table = quaysim.simulate(SMALL, windows=12_000, cluster=cluster.scheduler_address)
        with distributed.Client(cluster) as client:
            done = client.run(lambda dask_worker: dask_worker.state.executed_count)
    assert table.equals(expected)
    assert sum(done.values()) >= 3


def test_evidence_on_an_inner_node_is_conditioned_on(expected):
    table = quaysim.simulate(SMALL, windows=300, given={"yc_availability": "low"})
    kept = expected[expected["yc_availability"] == "low"].reset_index(drop=True)
    assert table.equals(kept[:300])


def test_evidence_that_never_holds_is_refused(cli, tmp_path):
    given = ["--given", "wind=high", "--given", "total_delay=low"]
    assert cli("simulate", "--windows", 3, "--out", "w.csv", *given).refused("fewer than 1 in")
    assert list(tmp_path.iterdir()) == []


def test_files_hold_the_same_table_and_describe_themselves(expected, tmp_path):
    parquet = quaysim.simulate_to_file(SMALL, windows=12_000, out=tmp_path / "w.parquet")
    csv = quaysim.simulate_to_file(SMALL, windows=12_000, out=tmp_path / "w.csv")
    assert pd.read_parquet(parquet).equals(expected)
    text = pd.read_csv(csv)
    assert text.astype(expected.dtypes).equals(expected)
    about = json.loads(pq.read_schema(parquet).metadata[b"quaysim"])
    assert about == json.loads((tmp_path / "w.csv.json").read_text())
    assert (about["format_version"], list(about["columns"])) == (1, list(expected))
    assert sorted(path.name for path in tmp_path.iterdir()) == ["w.csv", "w.csv.json", "w.parquet"]


@pytest.mark.system
def test_a_killed_run_leaves_no_file_and_resumes(tmp_path):
    (tmp_path / "study.toml").write_text(SMALL.to_toml())
    out, windows = tmp_path / "w.parquet", 150_000
    command = [sys.executable, "-m", "quaysim", "simulate", "study.toml", "--windows", str(windows)]
    with subprocess.Popen([*command, "--out", out, "--jobs", "1"], cwd=tmp_path) as process:
        while process.poll() is None and len(list(tmp_path.glob("*.partial/*/windows.arrow"))) < 2:
            time.sleep(0.005)
        process.kill()
    assert not out.exists()
    with pytest.warns(quaysim.InputWarning, match="resuming after"):
        quaysim.simulate_to_file(SMALL, windows=windows, out=out)
    assert pd.read_parquet(out).equals(quaysim.simulate(SMALL, windows=windows))


@pytest.mark.parametrize("change", ["seed", "version", "damage"])
def test_chunks_that_cannot_be_trusted_are_not_resumed(change, tmp_path, monkeypatch, recwarn):
    out, add = tmp_path / "w.parquet", FinishedParts.add_record

    def interrupted(*arguments):
        add(*arguments)
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(FinishedParts, "add_record", interrupted)
        quaysim.simulate_to_file(SMALL, windows=8000, out=out)
    if change == "version":
        monkeypatch.setattr("quaysim.results.provenance.version", lambda _: "99")
    if change == "damage":
        next(tmp_path.glob("*.partial/*/windows.arrow")).write_bytes(b"PAR1")
    seed = 2 if change == "seed" else 1
    quaysim.simulate_to_file(SMALL, windows=8000, out=out, seed=seed)
    assert pd.read_parquet(out).equals(quaysim.simulate(SMALL, windows=8000, seed=seed))
    assert not [warning for warning in recwarn if "resuming" in str(warning.message)]


@pytest.mark.parametrize("name", ["run-09:30/w.parquet", "~/w.parquet"])
def test_a_name_is_neither_a_uri_nor_expanded(name, cli, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    assert cli("simulate", "--windows", 5, "--out", name).code == 0
    assert pd.read_parquet(tmp_path / name).equals(quaysim.simulate(windows=5))
    assert [file for file in tmp_path.rglob("*") if file.is_file()] == [tmp_path / name]


def test_a_second_run_to_the_same_file_is_refused_and_harms_nothing(cli, monkeypatch):
    add, others = FinishedParts.add_record, []

    def add_and_run_others(*arguments):
        add(*arguments)
        monkeypatch.setattr(FinishedParts, "add_record", add)
        for name in ("w.csv", "other.csv"):
            others.append(cli("simulate", "--windows", 3, "--seed", 2, "--out", name))

    monkeypatch.setattr(FinishedParts, "add_record", add_and_run_others)
    assert cli("simulate", "--windows", 5, "--out", "w.csv").code == 0
    assert others[0].refused("w.csv: is in use by another run") and others[1].code == 0
    assert len(pd.read_csv("w.csv")) == 5


@pytest.mark.parametrize("stopped_at", ["w.csv", "w.csv.json"])
def test_a_csv_file_is_never_beside_another_runs_description(stopped_at, tmp_path, monkeypatch):
    out, replace = tmp_path / "w.csv", Path.replace
    quaysim.simulate_to_file(SMALL, windows=3, out=out)

    def interrupted(path, target):
        if target.name == stopped_at:
            raise KeyboardInterrupt
        return replace(path, target)

    def is_described():
        return len(pd.read_csv(out)) == json.loads(Path(f"{out}.json").read_text())["windows"]

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt, match="5 finished"):
        patch.setattr(Path, "replace", interrupted)
        quaysim.simulate_to_file(SMALL, windows=5, out=out)
    assert not out.exists() or is_described()
    (tmp_path / ".w.csv.123.part").write_text("left by a killed run")
    with pytest.warns(quaysim.InputWarning, match="resuming after 5"):
        quaysim.simulate_to_file(SMALL, windows=5, out=out)
    assert is_described()
    assert sorted(path.name for path in tmp_path.iterdir()) == ["w.csv", "w.csv.json"]


@pytest.mark.parametrize(
    "given",
    [{"qc_availability": "low"}, {"ht_availability": "medium", "yc_availability": "high"}],
)
def test_windows_that_outages_rule_out_are_those_that_the_engine_would(given):
    factor = {"prior": {"all": 0.5, "fewer": 0.5}, "set": {"fewer": {"ht.count": 3}}}
    terminal = quaysim.load_study(SMALL, {"factor.fleet": factor, "run.warmup_hours": 5})
    simulator = Simulator(terminal)
    everything = simulator.windows(Draw(), 100, 3000)
    agreeing = everything[(everything[list(given)] == pd.Series(given)).all(axis="columns")]
    assert 20 < len(agreeing) < 1500
    pd.testing.assert_frame_equal(simulator.windows(Draw(given=given), 100, 3000), agreeing)
    assert simulator.windows(
        Draw(given={**given, "strike": "yes", "total_delay": "low"}), 0, 1
    ).empty
