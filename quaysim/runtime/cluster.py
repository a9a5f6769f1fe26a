"""A Dask cluster serves as a pool. No wait for it is endless, and no result is from other code."""

import asyncio
import collections
import contextlib
import logging
import pickle
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from typing import Any, TypeVar, cast

from quaysim.base.errors import InputError, notify
from quaysim.runtime import builds

T = TypeVar("T")
R = TypeVar("R")

#: A scheduler may take this long to answer: at first, and once it may be busy.
START_SECONDS, RUNNING_SECONDS = 10.0, 30.0
#: A cluster may be without workers for this long: at first, and once they may be restarting.
FIRST_WORKER_SECONDS, NEXT_WORKER_SECONDS = 10.0, 30.0
_TRANSFER_SECONDS = 300.0
_POLL_SECONDS = 0.5

_log = logging.getLogger(__name__)


class WorkerError(InputError):
    """The workers cannot do the work."""


@contextlib.contextmanager
def connected(address: str, most_tasks: int | None) -> Iterator["Cluster"]:
    try:
        import distributed
    except ImportError:
        raise InputError('--cluster needs Dask: pip install ".[cluster]"') from None
    with contextlib.ExitStack() as stack:
        # Dask's client logs tracebacks of the faults that are reported here in a line.
        for log in map(logging.getLogger, ("distributed.client", "distributed.batched")):
            stack.callback(log.setLevel, log.level)
            log.setLevel(logging.CRITICAL)
        try:
            with ThreadPoolExecutor(1) as thread:  # A notebook's thread has an event loop already.
                kind = thread.submit(asyncio.run, _server_type(address)).result()
            if kind != "Scheduler":
                raise ValueError(f"that is a Dask {kind.lower()}")
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Mismatched versions")  # We check this ourselves.
                client = distributed.Client(address, timeout=START_SECONDS, set_as_default=False)
        except Exception as error:  # Whatever listens there may send anything.
            silent = isinstance(error, TimeoutError)
            reason = f"waited {START_SECONDS:g} s" if silent else str(error) or repr(error)
            raise WorkerError(f"no Dask scheduler answers at {address!r}: {reason}") from None
        stack.callback(_close, client)
        cluster = Cluster(client, address, most_tasks)
        cluster.check_workers()
        yield cluster


async def _server_type(address: str) -> str:
    """Dask's own time limit does not cover a port that accepts the connection and stays silent."""
    from distributed import Security, rpc

    security = Security().get_connection_args("client")
    async with asyncio.timeout(START_SECONDS), rpc(address, connection_args=security) as server:
        return str((await server.identity())["type"])


def _close(client: Any) -> None:
    with contextlib.suppress(OSError, CancelledError):
        client.close(timeout=2)


class Cluster:
    """This is a `Pool` of Dask workers. Get one from `connected`."""

    def __init__(self, client: Any, address: str, most_tasks: int | None) -> None:
        self.client = client
        self.name = f"the Dask scheduler at {address!r}"
        self.most_tasks = most_tasks
        self.threads: dict[str, int] = {}  # The keys are the workers' addresses.
        self.mentioned_workers: set[str] = set()
        self.workers_last_seen: float | None = None
        self.connected_at = time.monotonic()

    def check_workers(self) -> None:
        """Refuse early what the tasks' own check would refuse late."""
        with self._reporting_faults():
            self._count_workers()
            versions_by_worker = self.client.sync(
                self.client.scheduler.broadcast,
                msg={"op": "versions"},
                on_error="ignore",
                callback_timeout=RUNNING_SECONDS,
            )
            for worker, versions in versions_by_worker.items():
                if fault := builds.python_fault(versions["host"]["python"]):
                    raise WorkerError(f"the worker at {worker} {fault}")
            answers = self.client.run(
                builds.guarded_task(), on_error="ignore", callback_timeout=2 * RUNNING_SECONDS
            )
        for answer in answers.values():
            self._accept(answer)

    def map(
        self, function: Callable[[T], R], items: Iterable[T], *, holds_gil: bool = False
    ) -> Iterator[R]:
        from cloudpickle import dumps

        if holds_gil and max(self.threads.values(), default=1) > 1:
            _log.info("these tasks use one thread of each worker; start workers with --nthreads 1")
        # As plain bytes, nothing of ours is loaded by the scheduler, or by a worker before its check.
        guarded_task, code = builds.guarded_task(), dumps(function)
        waiting: collections.deque[Any] = collections.deque()
        with self._reporting_faults():
            shared_code = self.client.submit(bytes, code, pure=False)
        try:
            for item in items:
                task = dumps(item)
                with self._reporting_faults():
                    waiting.append(self.client.submit(guarded_task, shared_code, task, pure=False))
                while len(waiting) >= (self.most_tasks or 4 * max(sum(self.threads.values()), 4)):
                    yield cast(R, self._result(waiting.popleft()))
            while waiting:
                yield cast(R, self._result(waiting.popleft()))
        finally:
            for future in [*waiting, shared_code]:
                future.release()

    def _result(self, future: Any) -> Any:
        from distributed import KilledWorker

        with self._reporting_faults():
            while not future.done():
                with contextlib.suppress(TimeoutError):
                    future.exception(timeout=_POLL_SECONDS)
                self._count_workers()
            error = future.exception(RUNNING_SECONDS) if future.status == "error" else None
            answer = None if error else future.result(_TRANSFER_SECONDS)
        if isinstance(error, KilledWorker):
            raise WorkerError(
                f"a task was lost with each worker that ran it, last {error.last_worker.address}; "
                "see the workers' logs, and their memory limit"
            )
        if error:
            raise error
        return pickle.loads(self._accept(cast(builds.Answer, answer)))

    def _accept(self, answer: builds.Answer) -> bytes:
        worker, build, result = answer
        if fault := builds.fault(build):
            raise WorkerError(f"the worker at {worker} {fault}")
        if worker not in self.mentioned_workers and (libraries := builds.other_libraries(build)):
            self.mentioned_workers.add(worker)
            notify(f"a worker has {libraries}, which can change a rare result")
        return result

    def _count_workers(self) -> None:
        """Count each worker's threads. This also finds a scheduler that has gone silent."""
        if self.client.status != "running":
            raise ConnectionError
        self.threads = self.client.nthreads(callback_timeout=RUNNING_SECONDS)
        now = time.monotonic()
        if self.threads:
            self.workers_last_seen = now
        elif self.workers_last_seen is None:
            _log.info("waiting up to %g s for a Dask worker", FIRST_WORKER_SECONDS)
            if now - self.connected_at > FIRST_WORKER_SECONDS:
                raise WorkerError(f"{self.name} has no workers; start some with `dask worker`")
        elif now - self.workers_last_seen > NEXT_WORKER_SECONDS:
            raise WorkerError(f"{self.name} has lost all its workers")

    @contextlib.contextmanager
    def _reporting_faults(self) -> Iterator[None]:
        """Turn the many ways in which the client fails without its scheduler into a `WorkerError`."""
        try:
            yield
        except WorkerError:
            raise
        except TimeoutError:
            raise WorkerError(f"{self.name}, or one of its workers, stopped answering") from None
        except (Exception, asyncio.CancelledError) as error:
            if isinstance(error, OSError) or self.client.status != "running":
                raise WorkerError(f"the connection to {self.name} was lost") from error
            raise WorkerError(f"{self.name} gave up the work: {error!r}") from error
