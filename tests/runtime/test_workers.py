"""The pool, on this machine and on a Dask cluster of real processes on loopback."""

import contextlib
import itertools
import operator
import os
import shutil
import signal
import socket
import subprocess
import sys
import time

import pandas as pd
import pytest

import quaysim
from quaysim.base.sources import PACKAGE
from quaysim.runtime import builds, cluster
from quaysim.runtime import windows as runs
from quaysim.runtime.cluster import WorkerError
from quaysim.runtime.resuming import FinishedParts
from quaysim.runtime.workers import workers

pytestmark = pytest.mark.system

distributed = pytest.importorskip("distributed")
psutil = pytest.importorskip("psutil")  # Dask brings it.

SERVE = """
import asyncio, sys
from distributed import Scheduler, Worker
{prelude}
async def serve():
    async with {server}, host="127.0.0.1", dashboard_address="127.0.0.1:0", dashboard=False) as s:
        print(s.address, flush=True)
        await asyncio.wait_for(s.finished(), 600)
asyncio.run(serve())
"""
NO_QUAYSIM = "sys.modules['quaysim'] = None"


class Site:
    """A scheduler, which has no quaysim, and the workers that a test adds."""

    def __init__(self, stack):
        self.stack = stack
        self.scheduler, self.address = self._start(
            "Scheduler(port=0, allowed_failures=0", NO_QUAYSIM
        )

    def add_worker(self, prelude="", folder=PACKAGE.parent):
        return self._start(f"Worker({self.address!r}, nthreads=1", prelude, folder)

    def _start(self, server, prelude, folder=None):
        command = [sys.executable, "-c", SERVE.format(server=server, prelude=prelude)]
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL, "text": True}
        process = self.stack.enter_context(subprocess.Popen(command, cwd=folder, **options))
        self.stack.callback(process.kill)
        return process, process.stdout.readline().strip()


@pytest.fixture
def site():
    with contextlib.ExitStack() as stack:
        yield Site(stack)


@pytest.fixture(scope="module")
def sound():
    """A cluster of one good worker with one thread: its address, and the worker's process and address."""
    with contextlib.ExitStack() as stack:
        site = Site(stack)
        yield site.address, *site.add_worker()


@pytest.fixture
def other_release(tmp_path):
    """A folder with a quaysim that draws other numbers, under the same version."""
    copy = tmp_path / "release" / "quaysim"
    shutil.copytree(PACKAGE, copy, ignore=shutil.ignore_patterns("__pycache__"))
    with (copy / "sim" / "streams.py").open("a") as source:
        source.write("_GOLDEN += np.uint64(2)\n")
    return copy.parent


def simulate(cli, address, *more):
    return cli("simulate", "--windows", 50, "--out", "w.csv", "--cluster", address, *more)


def after_first_chunk(monkeypatch, action):
    """Split `simulate` into many tasks, and act while they run."""
    add, actions = FinishedParts.add_record, [action]

    def add_and_act(*arguments):
        add(*arguments)
        if actions:
            actions.pop()()

    monkeypatch.setattr(FinishedParts, "add_record", add_and_act)
    monkeypatch.setitem(runs._CHUNK_MOVES, "fast", 1)


@pytest.fixture(params=["threads", "processes", "cluster"])
def mapping(request):
    address = request.getfixturevalue("sound")[0] if request.param == "cluster" else None
    with workers(2, address) as pool:
        yield lambda *arguments: pool.map(*arguments, holds_gil=request.param == "processes")


@pytest.mark.filterwarnings("ignore:.*tasks.*adjusting the input task iterator")
def test_a_pool_maps_in_order_as_needed_and_passes_on_errors(mapping):
    squares = mapping(lambda n: (time.sleep(0.05 * (n == 0)), n * n)[1], itertools.count())
    assert list(itertools.islice(squares, 70)) == [n * n for n in range(70)]
    squares.close()
    assert list(mapping(operator.neg, [])) == []
    with pytest.raises(FileNotFoundError):  # an OSError of a task is no fault of the network
        list(mapping(os.stat, ["no such file"]))


def test_only_tasks_that_hold_the_gil_get_processes():
    with workers(2) as pool:
        assert set(pool.map(lambda _: os.getpid(), range(4))) == {os.getpid()}
        assert os.getpid() not in pool.map(lambda _: os.getpid(), range(4), holds_gil=True)
        with pytest.raises(WorkerError, match="worker process died"):
            list(pool.map(os._exit, [1], holds_gil=True))


def test_reused_processes_follow_a_change_of_the_working_folder(tmp_path, monkeypatch):
    for name in ("first", "second"):
        (tmp_path / name).mkdir()
        monkeypatch.chdir(tmp_path / name)
        with workers(2) as pool:
            folders = pool.map(os.path.realpath, ["."] * 4, holds_gil=True)
            assert set(folders) == {os.path.realpath(tmp_path / name)}


ONE_BUSY_WORKER = """
import time
from quaysim.runtime.workers import workers
with workers(2) as pool:
    list(pool.map(lambda _: (print(flush=True), time.sleep(120)), [1], holds_gil=True))
"""


def test_busy_and_idle_workers_end_when_their_parent_is_killed():
    def is_running(process):
        with contextlib.suppress(psutil.NoSuchProcess):
            return process.is_running() and process.status() != psutil.STATUS_ZOMBIE

    command = [sys.executable, "-c", ONE_BUSY_WORKER]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as parent:
        parent.stdout.readline()
        children = psutil.Process(parent.pid).children()
        parent.kill()
    deadline = time.monotonic() + 30
    while any(map(is_running, children)) and time.monotonic() < deadline:
        time.sleep(0.02)
    survivors = list(filter(is_running, children))
    for process in survivors:
        process.kill()
    assert len(children) >= 2 and survivors == []


@pytest.mark.parametrize("jobs", [-1, 1])
def test_a_cluster_of_one_thread_does_the_work_itself(sound, jobs):
    address, worker, _ = sound
    with workers(jobs, address) as pool:
        assert set(pool.map(lambda _: os.getpid(), range(3))) == {worker.pid}


def test_other_libraries_are_mentioned_and_another_version_or_python_refused(
    cli, sound, monkeypatch
):
    ours = builds.this_build()
    monkeypatch.setattr(builds, "this_build", lambda: ours | {"scipy": "0.1"})
    run = simulate(cli, sound[0])
    assert run.code == 0
    assert f"a worker has scipy {ours['scipy']} for 0.1" in run.err
    monkeypatch.setattr(builds, "this_build", lambda: ours | {"quaysim": "99"})
    assert simulate(cli, sound[0]).refused(sound[2], "expected 99")
    monkeypatch.setattr("platform.python_version", lambda: "4.0.1")
    assert simulate(cli, sound[0]).refused(sound[2], "expected 4.0")


def test_workers_without_our_code_are_refused(cli, site, other_release, tmp_path):
    def refused(words, *how):
        process, address = site.add_worker(*how)
        assert simulate(cli, site.address).refused(address, words)
        process.kill()
        process.wait()

    refused("has no quaysim", NO_QUAYSIM)
    refused("runs quaysim", "", other_release)
    (other_release / "quaysim" / "runtime" / "builds.py").unlink()  # as in release 1.0
    refused("has an older quaysim", "", other_release)
    assert not (tmp_path / "w.csv").exists()


def test_a_worker_that_joins_later_is_checked(site, other_release):
    first, _ = site.add_worker()
    with workers(1, site.address) as pool:
        results = pool.map(operator.neg, itertools.count())
        assert next(results) == 0
        _, late = site.add_worker("", other_release)
        first.kill()
        first.wait()
        with pytest.raises(WorkerError, match=f"{late} runs quaysim"):
            list(itertools.islice(results, 50))


def test_addresses_where_no_scheduler_answers(cli, sound, monkeypatch):
    monkeypatch.setattr(cluster, "START_SECONDS", 0.5)
    with socket.socket() as port:
        port.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{port.getsockname()[1]}"
        assert simulate(cli, address).refused("no Dask scheduler answers", address)
        port.listen()  # now it takes the connection, and stays silent
        run = cli("check", "--strict", "--cluster", address)
        assert run.refused("no Dask scheduler answers", "waited 0.5 s")
    monkeypatch.undo()
    assert simulate(cli, sound[2]).refused("that is a Dask worker")
    assert simulate(cli, "nonsense://127.0.0.1").refused("no Dask scheduler answers")


def test_a_cluster_without_workers_or_that_loses_them(cli, site, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(cluster, "FIRST_WORKER_SECONDS", 0)
        assert simulate(cli, site.address).refused("has no workers", "nothing to resume")
    site.add_worker()
    with workers(1, site.address) as pool:
        with pytest.raises(WorkerError, match="a task was lost with each worker"):
            list(pool.map(os._exit, [1]))
        monkeypatch.setattr(cluster, "NEXT_WORKER_SECONDS", 0)
        with pytest.raises(WorkerError, match="lost all its workers"):
            list(pool.map(operator.neg, [1]))


def test_a_run_whose_scheduler_dies_says_so_and_resumes(cli, site, monkeypatch):
    site.add_worker()
    after_first_chunk(monkeypatch, site.scheduler.kill)
    run = simulate(cli, site.address)
    assert run.refused(site.address, "was lost", "the same command resumes")
    assert "Traceback" not in run.err
    assert "resuming after" in cli("simulate", "--windows", 50, "--out", "w.csv").err
    expected = quaysim.simulate(windows=50)
    assert pd.read_csv("w.csv").astype(expected.dtypes).equals(expected)


@pytest.mark.skipif(not hasattr(signal, "SIGSTOP"), reason="needs a way to freeze a process")
def test_a_scheduler_that_goes_silent_is_given_up(site, monkeypatch):
    site.add_worker()
    with workers(1, site.address) as pool:
        monkeypatch.setattr(cluster, "RUNNING_SECONDS", 0.5)
        site.scheduler.send_signal(signal.SIGSTOP)
        with pytest.raises(WorkerError, match="stopped answering"):
            list(pool.map(operator.neg, [1]))


def test_a_reader_that_stops_early_is_not_warned_of_unused_tasks(recwarn):
    with workers(2) as pool:
        results = pool.map(time.sleep, [0.05] * 20)
        next(results)
        results.close()
    assert not recwarn.list
