"""Workers that map a function over items: threads, processes or a Dask cluster."""

import contextlib
import itertools
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError
from dataclasses import dataclass
from typing import Protocol, TypeVar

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
    """Get one from `workers`."""

    def map(
        self, function: Callable[[T], R], items: Iterable[T], *, holds_gil: bool = False
    ) -> Iterator[R]:
        """`function(item)` for each item, in order, or else the exception that it raised.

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
    """`jobs` workers here or on the `cluster` at that address. -1 is all that there are."""
    if cluster is None:
        yield _Machine(joblib.effective_n_jobs(jobs))
    else:
        with connected(cluster, None if jobs == -1 else jobs) as pool:
            yield pool


@dataclass(frozen=True)
class _Machine:
    jobs: int

    def map(
        self, function: Callable[[T], R], items: Iterable[T], *, holds_gil: bool = False
    ) -> Iterator[R]:
        backend = "loky" if holds_gil else "threading"
        parallel = joblib.Parallel(self.jobs, backend, batch_size=1, return_as="generator")
        tasks = map(joblib.delayed(function), items)
        try:
            while batch := list(itertools.islice(tasks, max(_TASKS_IN_FLIGHT, 4 * self.jobs))):
                yield from _quietly(parallel(batch))
        except BrokenExecutor as error:
            raise WorkerError(
                "a worker process died, perhaps for lack of memory; try fewer --jobs"
            ) from error


def _quietly(results: Generator[R, None, None]) -> Iterator[R]:
    """If the reader stops early, end the tasks as a fault would. Closed, joblib would warn the user."""
    for result in results:
        try:
            yield result
        except GeneratorExit:
            with contextlib.suppress(CancelledError):
                results.throw(CancelledError())
            raise
