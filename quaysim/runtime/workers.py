"""A pool maps a function over items on threads, on processes or on a Dask cluster."""

import contextlib
import functools
import itertools
import multiprocessing
import os
import threading
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError
from dataclasses import dataclass
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, Protocol, TypeVar

import joblib

from quaysim.runtime.cluster import WorkerError, connected

T = TypeVar("T")
R = TypeVar("R")

#: This is a function that is told how many units of work have just been finished.
Progress = Callable[[int], None]

_TASKS_IN_FLIGHT = 64


def no_progress(count: int) -> None:
    """Report no progress."""


class Pool(Protocol):
    """These are workers that share out tasks. Get a pool from `workers`."""

    def map(
        self, function: Callable[[T], R], items: Iterable[T], *, holds_gil: bool = False
    ) -> Iterator[R]:
        """Yield `function(item)` for each item, in order, or raise the exception that it raised.

        Items are taken as they are needed, and results wait for the reader in bounded numbers. The
        function, the items and the results must pickle. A warning stays in its worker's process, so
        return what the user should hear.

        Compiled code runs in threads, which start at once. Set `holds_gil` for tasks in plain
        Python, such as SimPy's, which need processes.

        Raises:
            WorkerError: The workers cannot be trusted with the tasks, or are lost.
        """


@contextlib.contextmanager
def workers(jobs: int = -1, cluster: str | None = None) -> Iterator[Pool]:
    """Yield a pool of `jobs` workers, or of all for -1, here or on the `cluster` at that address."""
    if cluster is None:
        yield _LocalPool(joblib.effective_n_jobs(jobs))
    else:
        with connected(cluster, None if jobs == -1 else jobs) as pool:
            yield pool


@dataclass(frozen=True)
class _LocalPool:
    jobs: int

    def map(
        self, function: Callable[[T], R], items: Iterable[T], *, holds_gil: bool = False
    ) -> Iterator[R]:
        options: dict[str, Any] = {"backend": "threading"}
        if holds_gil and self.jobs > 1:
            reader, _ = _pipe_to_workers()
            options = {"backend": "loky", "initializer": _end_with_parent, "initargs": (reader,)}
            # The working folder may have been removed.
            with contextlib.suppress(FileNotFoundError):
                function = functools.partial(_call_in_folder, Path.cwd(), function)
        parallel = joblib.Parallel(self.jobs, batch_size=1, return_as="generator", **options)
        tasks = map(joblib.delayed(function), items)
        try:
            while batch := list(itertools.islice(tasks, max(_TASKS_IN_FLIGHT, 4 * self.jobs))):
                yield from _cancelled_quietly(parallel(batch))
        except BrokenExecutor as error:
            raise WorkerError(
                "a worker process died, perhaps for lack of memory; try fewer --jobs"
            ) from error


#: This pool does each task in the calling thread, for work that is small or is itself a task.
SEQUENTIAL: Pool = _LocalPool(jobs=1)


def _call_in_folder(folder: Path, function: Callable[[T], R], item: T) -> R:
    """Worker processes are reused, and would otherwise keep the working folder of their start."""
    os.chdir(folder)
    return function(item)


@functools.cache
def _pipe_to_workers() -> tuple[Connection, Connection]:
    """Nothing is sent through this pipe. The system closes it when this process ends in any way."""
    return multiprocessing.Pipe(duplex=False)


def _end_with_parent(pipe: Connection) -> None:
    """Make this worker end when its parent does, even if the parent is killed."""

    def watch() -> None:
        with contextlib.suppress(EOFError, OSError):
            pipe.recv_bytes()
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _cancelled_quietly(results: Generator[R, None, None]) -> Iterator[R]:
    """Cancel the tasks if the reader stops early. If it were merely closed, joblib would warn."""
    for result in results:
        try:
            yield result
        except GeneratorExit:
            with contextlib.suppress(CancelledError):
                results.throw(CancelledError())
            raise
