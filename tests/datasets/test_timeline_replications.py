"""A timeline's tables depend on the study and the seed, and on nothing about how it was run."""

import subprocess
import sys
import time

import numpy as np
import pandas as pd
import pytest

import quaysim
from quaysim.sim.clock import ticks
from quaysim.sim.fast import engine as engine_fast
from quaysim.sim.timeline import replication
from tests.terminals import FLEETS, counts, random_habits, study, timeline_tables

pytestmark = pytest.mark.filterwarnings("ignore::quaysim.InputWarning")
SMALL = study(counts(2, 6, 3), {"timeline.calls_per_year": 900, "timeline.containers.mean": 100})
TABLES = ("calls", "shifts", "windows", "outages")


def random_terminal(seed):
    rng = np.random.default_rng(seed)
    settings = {
        "run.seed": seed,
        "maintenance.effect": str(rng.choice(["adjusted-weibull", "kijima1", "kijima2"])),
        **{f"{fleet}.life.scale_hours": 25 for fleet in FLEETS},
        **{f"{fleet}.repair": {"mean_hours": 1.5, "sd_hours": 1} for fleet in FLEETS},
        **{f"{fleet}.cv": 0 for fleet in FLEETS if seed % 3 == 0},
        "ht.weather.rain.heavy": 0.8,
        "yc.weather.wind.high": 0,
        "timeline": {
            "calls_per_year": 2500,
            "containers": {"mean": 40},
            "loads": {"mean": 30},
            "repair_crews": int(rng.integers(0, 3)),
            "pm_deferral_hours": float(rng.choice([0, 3])),
            "pm_operating_hours": {"ht": {"medium": 8}, "qc": {"minor": 6}},
        },
    }
    fleets = counts(int(rng.integers(2, 5)), int(rng.integers(2, 9)), int(rng.integers(1, 4)))
    weather = {
        "time": pd.date_range("2025-01-01", periods=24 * 8, freq="h"),
        "wind (m/s)": rng.choice([3, 12, 20], 24 * 8, p=[0.8, 0.15, 0.05]),
        "rain (mm)": rng.choice([0, 0.3, 1], 8).repeat(24),
    }
    return study(fleets, settings, random_habits(rng)), pd.DataFrame(weather)


def assert_same(ours, theirs):
    for name, table in ours.items():
        pd.testing.assert_frame_equal(table, theirs[name], check_exact=True, obj=name)


@pytest.mark.parametrize("seed", range(12))
def test_the_engines_give_the_same_tables_on_random_terminals(seed):
    terminal, weather = random_terminal(seed)
    fast, simpy = (timeline_tables(terminal, 0.02, e, weather=weather) for e in ("fast", "simpy"))
    assert_same(fast, simpy)
    assert {"discharge", "load"} <= set(fast["moves"]["kind"])
    assert {"failure", "pm"} <= set(fast["outages"]["event"])


def test_a_full_log_a_moved_origin_and_tables_in_parts_change_nothing(monkeypatch):
    terminal, weather = random_terminal(1)
    whole = timeline_tables(terminal, 0.02, weather=weather)
    monkeypatch.setattr(engine_fast, "_LOG_SIZE", 7)
    monkeypatch.setattr(engine_fast, "_FURTHEST", ticks(5))
    monkeypatch.setattr(replication, "YEAR_HOURS", 20)
    in_parts = timeline_tables(terminal, 0.02, weather=weather)
    pd.testing.assert_frame_equal(whole.pop("totals"), in_parts["totals"])
    assert_same(whole, in_parts)


@pytest.fixture(scope="module")
def expected():
    result = quaysim.timeline(SMALL, years=0.2, replications=12, jobs=1)
    return {name: getattr(result, name) for name in (*TABLES, "estimates")}


def test_replications_differ_and_more_of_them_begin_with_fewer(expected):
    calls = expected["calls"]
    assert calls.groupby("replication")["arrival"].first().nunique() == 12
    assert expected["shifts"].groupby("block")["replication"].nunique().max() == 1
    fewer = quaysim.timeline(SMALL, years=0.2, replications=2, jobs=1).calls
    pd.testing.assert_frame_equal(fewer, calls[calls["replication"] <= 2])


def test_two_workers_and_a_folder_give_the_same(expected, tmp_path):
    result = quaysim.timeline(
        SMALL, years=0.2, replications=12, jobs=2, out=tmp_path, format="parquet"
    )
    assert_same(expected, vars(result))
    assert_same({name: pd.read_parquet(tmp_path / f"{name}.parquet") for name in TABLES}, expected)
    assert not list(tmp_path.glob("*partial")) + list(tmp_path.glob(".*"))


def test_tables_without_rows_keep_their_columns_through_a_folder(tmp_path):
    rare = quaysim.load_study(SMALL, {"timeline.calls_per_year": 100})
    options = {"years": 0.005, "replications": 8, "jobs": 1}
    plain = quaysim.timeline(rare, **options)
    assert 0 < plain.calls["replication"].nunique() < 8
    stored = quaysim.timeline(rare, **options, out=tmp_path, moves=True, format="parquet")
    assert_same({name: getattr(plain, name) for name in TABLES}, vars(stored))
    assert len(pd.read_parquet(tmp_path / "moves.parquet")) == plain.summary["moves"]


@pytest.mark.system
def test_a_cluster_gives_the_same(expected, tmp_path):
    distributed = pytest.importorskip("distributed")
    options = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "processes": False,
        "protocol": "tcp",
    }
    with distributed.LocalCluster(n_workers=1, threads_per_worker=2, **options) as cluster:
        address = cluster.scheduler_address
        result = quaysim.timeline(SMALL, years=0.2, replications=12, cluster=address, out=tmp_path)
    assert_same(expected, vars(result))


@pytest.mark.system
def test_a_killed_run_resumes_and_redoes_what_is_damaged(expected, tmp_path):
    (tmp_path / "own.toml").write_text(SMALL.to_toml())
    command = [
        sys.executable,
        "-m",
        "quaysim",
        "timeline",
        "own.toml",
        "--years",
        "0.2",
        "--out",
        "out",
    ]
    with subprocess.Popen(
        [*command, "--replications", "999", "--jobs", "1"], cwd=tmp_path
    ) as process:
        while process.poll() is None and not list(tmp_path.glob("out/*.partial/4/totals.arrow")):
            time.sleep(0.005)
        process.kill()
    assert not list(tmp_path.glob("out/*.csv"))
    next(tmp_path.glob("out/*.partial/2/calls.arrow")).write_bytes(b"PAR1")
    with pytest.warns(quaysim.InputWarning, match=r"resuming after \d+ finished replications"):
        result = quaysim.timeline(SMALL, years=0.2, replications=12, jobs=1, out=tmp_path / "out")
    assert_same(expected, vars(result))
    assert not list(tmp_path.glob("out/.*"))


def test_replications_of_another_study_are_not_resumed(expected, tmp_path, monkeypatch):
    def interrupted(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt, match="1 finished"):
        patch.setattr("quaysim.datasets.timeline.figure_data.FigureData.add", interrupted)
        quaysim.timeline(SMALL, years=0.2, replications=3, jobs=1, out=tmp_path, seed=2)
    with pytest.warns(quaysim.InputWarning, match="starting afresh"):
        calls = quaysim.timeline(SMALL, years=0.2, out=tmp_path).calls
    pd.testing.assert_frame_equal(calls, expected["calls"].query("replication == 1"))


class TestPairing:
    def tables(self, **settings):
        return timeline_tables(quaysim.load_study(SMALL, settings), 0.5)

    @pytest.fixture(scope="class")
    @classmethod
    def base(cls):
        return cls().tables()

    def failures(self, tables, unit):
        return tables["outages"].query("event == 'failure' and unit == @unit")["time"].to_numpy()

    def test_other_fleets_leave_the_calls_their_conditions_and_each_units_failures(self, base):
        other = self.tables(**{"qc.count": 3, "ht.count": 8})
        same = ["call", "arrival", "containers", "wind", "rain", "storage", "strike"]
        pd.testing.assert_frame_equal(base["calls"][same], other["calls"][same])
        assert self.failures(other, "yc2") == pytest.approx(self.failures(base, "yc2"))
        assert (
            base["calls"]["delay_hours"].corr(other["calls"]["delay_hours"]) > 0.5
        )  # unpaired, about 0

    def test_a_crew_that_comes_late_leaves_the_age_of_each_failure(self, base):
        late = self.failures(self.tables(**{"timeline.repair_crews": 1}), "yc2")
        assert len(late) > 3
        assert late == pytest.approx(self.failures(base, "yc2")[: len(late)])

    def test_more_traffic_brings_the_same_vessels_sooner(self, base):
        calls = base["calls"]
        more = self.tables(**{"timeline.calls_per_year": 1200})["calls"].iloc[: len(calls)]
        assert more["containers"].equals(calls["containers"])
        assert (more["arrival"] < calls["arrival"]).all()
