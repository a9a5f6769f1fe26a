"""Whole experiments: what they measure, and that it does not depend on how they are run."""

import contextlib
import json
import os
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import quaysim
from quaysim.base.sources import PACKAGE
from quaysim.sweeps.jobs import JOBS
from quaysim.sweeps.paired import estimates_of
from tests.terminals import CALM, CONSTANT, UNFAILING, counts, study

pytestmark = pytest.mark.filterwarnings("ignore::quaysim.InputWarning")

SMALL = study(counts(2, 8, 4))
QUICK = {"windows": 20, "replications": 2, "jobs": 1}
ALWAYS_CALM = {f"priors.{node}": {state: 1} for node, state in CALM.items()}


def of(result, measure):
    return result.estimates[result.estimates["measure"] == measure].reset_index(drop=True)


@pytest.fixture
def runs_made(monkeypatch):
    """The vehicles and replication of each run that is simulated. With 7 vehicles it fails."""
    made, job = [], JOBS["simulate"]

    def run(case, replication):
        made.append((case.study.ht.count, replication))
        return job.run(case, replication) if case.study.ht.count != 7 else 1 / 0

    monkeypatch.setitem(JOBS, "simulate", replace(job, run=run))
    return made


@pytest.fixture
def no_figures(monkeypatch):
    monkeypatch.setattr("quaysim.sweeps.report.plots_of", lambda result: {})


def test_delay_is_against_the_studys_reference_and_may_be_negative():
    # Without queues or spread, a vehicle's turn is 3 + 2.5 + 2.4 minutes, and a crane lifts 28 an hour.
    plain = study(counts(1, 2, 4), CONSTANT, UNFAILING, ALWAYS_CALM, {"run.window_hours": 100})
    result = quaysim.experiment(plain, vary={"ht.count": [1, 2, 8]}, **QUICK)
    rates = np.array([60 / 7.9, 120 / 7.9, 28])
    assert of(result, "moves_per_hour")["mean"].tolist() == pytest.approx(rates, rel=0.002)
    assert of(result, "total_delay")["mean"].tolist() == pytest.approx(
        1 - rates / rates[1], abs=0.004
    )
    assert of(result, "p_high")["mean"].tolist() == [1, 0, 0]


def test_what_a_factor_costs_is_delay():
    factor = {"prior": {"up": 1, "down": 0}, "set": {"down": {"qc.moves_per_hour": 14}}}
    plain = study(counts(1, 8, 4), CONSTANT, UNFAILING, ALWAYS_CALM, {"factor.system": factor})
    cases = {"up": {}, "down": {"factor.system.prior": {"up": 0, "down": 1}}}
    delay = of(quaysim.experiment(plain, cases=cases, **QUICK), "total_delay")
    assert delay["mean"].tolist() == pytest.approx([0, 0.5], abs=0.01)


def test_more_vehicles_never_give_more_delay_and_equal_cases_differ_by_nothing():
    result = quaysim.experiment(
        SMALL, vary={"ht.count": np.array([2, 4, 8, 12, 8])}, replications=4, windows=100
    )
    for measure in ("total_delay", "p_high"):
        assert (np.diff(of(result, measure)["mean"][:4]) <= 0).all()
    delay = of(result, "total_delay")
    assert delay["among_best"].tolist() == [False, False, False, True, False]
    twin = result.estimates[result.estimates["case"] == "ht.count=8 (2)"]
    assert (twin[["difference", "difference_low", "difference_high"]] == 0).all(axis=None)
    # The cranes keep their luck, although the units before them in the numbering have changed.
    assert (of(result, "availability.yc")["difference"] == 0).all()
    assert result.runs["total_delay"].nunique() == 16


def test_cases_that_are_run_apart_share_their_luck_exactly():
    result = quaysim.experiment(SMALL, vary={"availability.softness": [0.05, 0.1]}, **QUICK)
    assert (result.estimates["difference_high"] == 0).all()
    assert (result.estimates["high"] > result.estimates["low"]).any()


def test_paired_intervals_cover_a_known_difference_at_their_rate():
    # Under renewal a unit is up for the share life / (life + repair) of the time.
    laws = {"qc.life": {"shape": 1, "scale_hours": 20}, "qc.repair.sd_hours": 0}
    base = study(counts(1, 1, 1), {"network.model": "base", "run.window_hours": 4}, laws)
    many = quaysim.experiment(
        base, vary={"qc.repair.mean_hours": [5, 10]}, replications=400, windows=60, jobs=1
    )
    known, covered = 20 / 30 - 20 / 25, 0
    whole = of(many, "availability.qc").iloc[1]
    assert whole["difference_low"] < known < whole["difference_high"] < 0.9 * known
    for _, runs in many.runs.groupby(many.runs["replication"] % 100):
        row = estimates_of(many._design, runs, ["availability.qc"]).iloc[1]
        covered += row["difference_low"] < known < row["difference_high"]
    assert 89 <= covered <= 99


def test_the_command_writes_the_promised_files_and_its_study_repeats_it(cli):
    arguments = ["--vary", "ht.count=[4, 8, 12]", "--vary", "yc.count=[2, 3, 4]", "--windows", 20]
    run = cli("experiment", *arguments, "--set", "qc.count=2", "--replications", 2, "--out", "a")
    assert run.code == 0 and "18 runs are to do, which take roughly" in run.err
    assert "has the highest moves_per_hour" in run.out
    runs = pd.read_csv("a/runs.csv")
    first = ["case", "ht.count", "yc.count", "replication", "moves_per_hour", "total_delay"]
    assert (list(runs)[:6], len(runs)) == (first, 18)
    figures = {file.stem for file in Path("a/figures").glob("*.png")}
    assert figures == {"curves", "heat_maps", "differences"}
    assert Path("a/report.html").read_text("utf-8").count("<img") == 3
    pd.testing.assert_frame_equal(quaysim.experiment("a/study.toml").runs, runs)


def test_more_values_or_replications_use_what_is_finished(tmp_path, runs_made, no_figures):
    def run(vehicles, replications=2, base=SMALL, windows=20):
        runs_made.clear()
        options = {"replications": replications, "windows": windows, "jobs": 1, "out": tmp_path}
        return quaysim.experiment(base, vary={"ht.count": vehicles}, **options).runs

    run([8, 12])
    grown = run([4, 8, 12], 3)
    assert sorted(runs_made) == [(4, 1), (4, 2), (4, 3), (8, 3), (12, 3)]
    fresh = quaysim.experiment(SMALL, vary={"ht.count": [4, 8, 12]}, windows=20, replications=3)
    pd.testing.assert_frame_equal(grown, fresh.runs, check_exact=True)
    run([4])
    run([12], base=quaysim.load_study(SMALL, {"costs.delay_per_crane_hour": 1}))
    assert runs_made == []
    # Each of these changes the outcome: the windows, the seed, and the reference alone.
    run([12], windows=21)
    assert len(runs_made) == 2
    for change in ({"run.seed": 2}, {"ht.count": 4}):
        run([12], base=quaysim.load_study(SMALL, change))
        assert len(runs_made) == 2


def test_a_failing_case_loses_no_other_and_is_tried_again(cli, write, runs_made, no_figures):
    command = ["experiment", write("s.toml", SMALL.to_toml()), "--windows", 20, "--out", "out"]
    run = cli(*command, "--vary", "ht.count=[7, 8, 12]", "--replications", 2)
    assert run.refused("2 of 6 runs failed", "ZeroDivisionError", "failures.csv")
    runs = pd.read_csv("out/runs.csv")
    assert runs["total_delay"].isna().tolist() == [True, True, False, False, False, False]
    assert "ZeroDivisionError" in Path("out/report.html").read_text("utf-8")
    runs_made.clear()
    assert cli(*command, "--vary", "ht.count=[7]", "--replications", 2).refused("every run failed")
    assert len(runs_made) == 2
    assert cli(*command, "--vary", "ht.count=[8, 12]", "--replications", 2).code == 0
    assert not Path("out/failures.csv").exists()


def test_spoilt_runs_are_made_again_and_a_strangers_file_is_left(tmp_path, runs_made, no_figures):
    def run():
        return quaysim.experiment(SMALL, windows=20, replications=3, jobs=1, out=tmp_path).runs

    whole, file = run(), tmp_path / "finished-runs.jsonl"
    header, first, second, third = file.read_bytes().splitlines(keepends=True)
    file.write_bytes(header + first + second.replace(b"0.", b"x.") + b"\xff\0\n[1]\n" + third[:70])
    for made in ([(8, 2), (8, 3)], []):
        runs_made.clear()
        pd.testing.assert_frame_equal(run(), whole, check_exact=True)
        assert runs_made == made
    file.write_text("mine\n")
    with pytest.raises(quaysim.InputError, match="is not quaysim's"):
        run()
    assert file.read_text() == "mine\n"


@pytest.mark.system
def test_one_worker_two_dask_and_a_killed_run_agree(tmp_path, no_figures):
    from tests.runtime.test_workers import Site

    table = {"vary": {"ht.count": [4, 8, 12]}, "replications": 6, "windows": 600}
    file = tmp_path / "study.toml"
    file.write_text(quaysim.load_study(SMALL, {"experiment": table}).to_toml())

    def files(name, **options):
        quaysim.experiment(file, out=tmp_path / name, **options)
        return [(tmp_path / name / f"{table}.csv").read_bytes() for table in ("runs", "estimates")]

    expected = files("one", jobs=1)
    assert files("two", jobs=2) == expected
    with contextlib.ExitStack() as stack:
        site = Site(stack)
        site.add_worker()
        assert files("dask", cluster=site.address) == expected

    kept = tmp_path / "killed" / "finished-runs.jsonl"
    command = ["-m", "quaysim", "experiment", file, "--replications=5000", "--out", kept.parent]
    with subprocess.Popen([sys.executable, *command], cwd=PACKAGE.parent) as process:
        while process.poll() is None and not (kept.exists() and kept.stat().st_size):
            time.sleep(0.01)
        process.kill()
    assert process.returncode != 0 and not (kept.parent / "runs.csv").exists()
    assert files("killed") == expected


def test_a_timeline_job_is_the_timeline_command_in_any_process():
    base = study(counts(2, 8, 4), {"timeline.calls_per_year": 200})
    cases = {"as is": {}, "faster": {"qc.moves_per_hour": 35}}
    options = {"job": "timeline", "cases": cases, "years": 0.1, "replications": 2}
    with pytest.warns(quaysim.InputWarning, match="compare these cases by mean_stay_hours"):
        result = quaysim.experiment(base, jobs=1, **options)
    calls = quaysim.timeline(base, years=0.1, replications=2, jobs=1).calls.groupby("replication")
    stays = calls["wait_hours"].mean() + calls["discharge_hours"].mean()
    assert result.runs["mean_stay_hours"][:2].tolist() == pytest.approx(stays.tolist())
    assert of(result, "mean_stay_hours")["difference"][1] < 0
    assert set(result.estimates["unit"]) >= {"hours a call", "money a year"}
    assert "" not in set(result.estimates["unit"])
    assert any("too short" in note for note in result.notes)
    assert quaysim.experiment(base, jobs=2, **options).runs.equals(result.runs)


def test_audits_follow_the_case_and_the_users_network(cli):
    network = quaysim.load_network(study({"network.model": "base"}))
    network.get_cpds("total_delay").values[:, 0, 0] = [0, 0, 1]
    options = {"windows": 1500, "replications": 1, "jobs": 1, "network": network, "out": "out"}
    result = quaysim.experiment(
        SMALL, job="check", vary={"audit.tolerance": [0.01, 0.6]}, **options
    )
    strict, lax = result.runs["rejected"]
    assert strict > lax
    assert result.verdicts["rejected"].sum() == (strict + lax) / 2
    edited = result.verdicts["parents"] == {"qc_delay": "low", "ht_delay_loaded": "low"}
    assert result.verdicts["rejected"][edited].tolist() == [1]
    assert Path("out/figures/verdicts.png").exists()
    again = quaysim.experiment(SMALL, job="check", vary={"audit.tolerance": [0.01, 0.6]}, **options)
    pd.testing.assert_frame_equal(again.verdicts, result.verdicts)


def test_more_windows_bring_the_fitted_network_closer():
    base = study(counts(2, 8, 4), {"network.model": "base", "scenario": [{"name": "all"}]})
    result = quaysim.experiment(
        base, job="calibrate", vary={"run.windows": [10, 2000]}, replications=1, jobs=1
    )
    few, many = result.runs["scenario_tv.calibrated"]
    assert many < few / 2
    assert of(result, "scenario_tv.expert")["difference"].tolist() == [0, 0]


def test_a_sample_finds_the_input_that_matters(cli):
    ranges = "{ ht.count = [1, 4], costs.waiting_per_vessel_hour = [0, 9] }"
    settings = ["--set", f"experiment.ranges={ranges}", "--set", "qc.count=2"]
    run = cli("experiment", *settings, "--samples", 40, "--windows", 20, "--out", "out", "--json")
    assert "It follows ht.count most" in run.json["findings"][0]
    assert "costs.waiting_per_vessel_hour: not used by the job simulate" in run.err
    assert Path("out/figures/influences.png").exists()


def test_idle_options_are_mentioned_and_users_names_stay_text(cli):
    cases = ["--case", "@<b>$x$={yc.queue=block}", "--case", "same={}"]
    idle = ["--years", 2, "--set", "timeline.berths=1", "--measure", "cost_per_year"]
    run = cli("experiment", *cases, *idle, "--windows", 5, "--replications", 1, "--out", "out")
    for words in ("--years: not", "--set timeline.berths: not", "no intervals", "unknown measure"):
        assert words in run.err
    assert "<b>$x" not in Path("out/report.html").read_text("utf-8")
    assert pd.read_csv("out/runs.csv").iloc[0].tolist()[:2] == ["'@<b>$x$", "block"]
    assert json.loads(Path("out/summary.json").read_text("utf-8"))["baseline"] == "same"


def test_the_study_may_come_from_a_pipe(cli, no_figures):
    reader, writer = os.pipe()
    with os.fdopen(reader), os.fdopen(writer, "w") as pipe:
        pipe.write("experiment = { vary.ht.count = [4, 8], replications = 2, windows = 5 }")
        pipe.close()
        run = cli("experiment", f"/dev/fd/{reader}", "--out", "a")
    assert run.code == 0
    assert pd.read_csv("a/runs.csv")["ht.count"].tolist() == [4, 4, 8, 8]
