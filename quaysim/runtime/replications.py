"""The replications of one or more cases are shared out among workers here, for every feature.

A case is any hashable value that says what to simulate, and a run is one numbered replication of a
case. The simulation must draw its random numbers from the number alone. Then all cases run on common
random numbers, and no result depends on the workers or on the size of the batches.

Use `run_replications` for a simulation that makes one run at a time. It leaves out the runs that are
`finished`, so a dictionary that collects the results is also a cache:

>>> from quaysim.runtime.workers import workers
>>> def simulate(case, number):
...     return f"{case} {number}"
>>> results = {("old", 1): "from an earlier call"}
>>> with workers(1) as pool:
...     runs = run_replications(pool, simulate, ["old", "new"], range(1, 3), finished=results)
...     results.update(runs)
>>> [results["old", 1], results["old", 2], results["new", 1]]
['from an earlier call', 'old 2', 'new 1']

Use `run_batches` for a simulation that makes several runs at once, and gives one result for them:

>>> def simulate_batch(case, numbers):
...     return sum(numbers)
>>> with workers(1) as pool:
...     list(run_batches(pool, simulate_batch, ["log"], range(5), batch_size=3))
[(('log', range(0, 3)), 3), (('log', range(3, 5)), 7)]
"""

import functools
from collections.abc import Callable, Container, Generator, Hashable, Iterable
from typing import TypeVar

from quaysim.runtime.workers import Pool, Progress, no_progress

C = TypeVar("C", bound=Hashable)
R = TypeVar("R")


def run_replications(
    pool: Pool,
    simulate: Callable[[C, int], R],
    cases: Iterable[C],
    numbers: range,
    *,
    finished: Container[tuple[C, int]] = (),
    batch_size: int | Callable[[C], int] = 1,
    progress: Progress = no_progress,
    holds_gil: bool = True,
) -> Generator[tuple[tuple[C, int], R], None, None]:
    """Yield ``(case, number)`` and ``simulate(case, number)`` for each run that is not finished.

    The arguments and the order are those of `run_batches`.
    """
    batches = run_batches(
        pool,
        functools.partial(_simulate_each, simulate),
        cases,
        numbers,
        finished=finished,
        batch_size=batch_size,
        progress=progress,
        holds_gil=holds_gil,
    )
    for (case, batch), results in batches:
        yield from zip(((case, number) for number in batch), results, strict=True)


def run_batches(
    pool: Pool,
    simulate: Callable[[C, range], R],
    cases: Iterable[C],
    numbers: range,
    *,
    finished: Container[tuple[C, int]] = (),
    batch_size: int | Callable[[C], int] = 1,
    progress: Progress = no_progress,
    holds_gil: bool = True,
) -> Generator[tuple[tuple[C, range], R], None, None]:
    """Yield ``(case, batch)`` and ``simulate(case, batch)`` for batches of consecutive numbers.

    The early replications of all cases come first, so that interrupted work is still balanced.

    Args:
        pool: The workers.
        simulate: The simulation. It must pickle, and so must the cases and its results.
        cases: What to simulate. A case that is given twice is simulated once.
        numbers: The consecutive numbers of each case's replications.
        finished: The runs to leave out, each as ``(case, number)``.
        batch_size: The most runs that go to a worker at once, or a function that gives it by case.
        progress: A function that is told how many runs have just been made.
        holds_gil: Whether the simulation is plain Python, and so needs processes and not threads.
    """
    batches = []
    for case in dict.fromkeys(cases):
        waiting = [number for number in numbers if (case, number) not in finished]
        size = batch_size(case) if callable(batch_size) else batch_size
        batches += [(case, batch) for batch in _consecutive(waiting, size)]
    batches.sort(key=lambda task: task[1].start)
    results = pool.map(functools.partial(_simulate_batch, simulate), batches, holds_gil=holds_gil)
    for (case, batch), result in zip(batches, results, strict=True):
        progress(len(batch))
        yield (case, batch), result


def _consecutive(numbers: Iterable[int], longest: int) -> list[range]:
    """Split ascending numbers into ranges, none of which has a gap or is longer than `longest`."""
    ranges: list[range] = []
    for number in numbers:
        continues = ranges and ranges[-1].stop == number and len(ranges[-1]) < longest
        ranges.append(range(ranges.pop().start if continues else number, number + 1))
    return ranges


def _simulate_batch(simulate: Callable[[C, range], R], task: tuple[C, range]) -> R:
    return simulate(*task)


def _simulate_each(simulate: Callable[[C, int], R], case: C, numbers: range) -> list[R]:
    return [simulate(case, number) for number in numbers]
