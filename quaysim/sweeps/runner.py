"""Share out the runs of an experiment. Each is known by what determines it, and fails alone."""

import functools
import hashlib
import json
import math
import operator
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from quaysim.base.errors import InputError, InputWarning
from quaysim.base.sources import module_digest
from quaysim.bn.formats import bif
from quaysim.runtime.builds import this_build
from quaysim.runtime.workers import Pool
from quaysim.sweeps.jobs import JOBS, Outcome, Work

# Rough costs on one core. They size the tasks, and tell the user what to expect.
_MOVE_SECONDS = {"fast": 1e-7, "simpy": 1.5e-5}
_RUN_SECONDS = {"simulate": 0.01, "check": 1.2, "calibrate": 14, "timeline": 0.02}
_YEAR_SECONDS, _CASE_SECONDS = 0.3, 0.2
#: A case's replications go to one worker, which prepares it once, until they take about this long.
_TASK_SECONDS = 1.5
_BUILD = this_build() | {"code": module_digest("quaysim.sweeps.jobs")}


class Task(NamedTuple):
    work: Work
    replications: list[int]
    keys: list[str]
    seconds: float


def run_keys(job: str, work: Work, replications: int) -> list[str]:
    """A name for each replication of a case, which changes with anything that its outcome can."""
    tables = work.study.model_dump(mode="json")
    for part in JOBS[job].unread:
        *above, last = part.split(".")
        del functools.reduce(operator.getitem, above, tables)[last]
    scale = work.reference if JOBS[job].windows else work.years
    network = None if work.network is None else bif.render(work.network, {})
    identity = json.dumps([_BUILD, job, tables, scale, network])
    digest = hashlib.blake2b(identity.encode(), digest_size=12).hexdigest()
    return [f"{digest}/{number}" for number in range(1, replications + 1)]


def run_seconds(job: str, work: Work) -> float:
    study, run = work.study, work.study.run
    if not JOBS[job].windows:
        calls, years = study.timeline, work.years + (study.timeline.opening == "settled")
        moves = calls.calls_per_year * (calls.containers.mean + calls.loads.mean)
        return _RUN_SECONDS[job] + years * (_YEAR_SECONDS + moves * _MOVE_SECONDS[work.engine])
    windows = run.windows
    if job == "calibrate":
        windows += run.windows // 5 + len(study.scenario) * run.scenario_windows
    moves = study.qc.count * study.qc.moves_per_hour * (run.warmup_hours + run.window_hours)
    return _RUN_SECONDS[job] + windows * moves * _MOVE_SECONDS[work.engine]


def tasks_for(
    job: str, works: Sequence[Work], keys: Sequence[list[str]], finished: set[str]
) -> list[Task]:
    """The runs that are still to do, each once, and the early replications of all cases first."""
    taken, tasks, by_case = set(finished), [], []
    for work, own in zip(works, keys, strict=True):
        by_case.append((work, [(n, key) for n, key in enumerate(own, 1) if key not in taken]))
        taken.update(own)
    waiting = sum(len(runs) for _, runs in by_case)
    for work, runs in by_case:
        seconds = run_seconds(job, work)
        size = max(1, min(int(_TASK_SECONDS / seconds), math.ceil(waiting / 16)))
        for at in range(0, len(runs), size):
            numbers, names = zip(*runs[at : at + size], strict=True)
            cost = len(numbers) * seconds + _CASE_SECONDS * (at == 0)
            tasks.append(Task(work, list(numbers), list(names), cost))
    return sorted(tasks, key=lambda task: task.replications[0])


def run_tasks(job: str, tasks: Sequence[Task], pool: Pool) -> Iterator[dict[str, Outcome]]:
    """The outcomes of each task in turn, by key."""
    holds_gil = job != "simulate" or any(task.work.engine == "simpy" for task in tasks)
    return pool.map(functools.partial(_outcomes, job), tasks, holds_gil=holds_gil)


def _outcomes(job: str, task: Task) -> dict[str, Outcome]:
    # Warnings cannot be caught in threads, where `simulate` runs. It gives none.
    run = _attempt if job == "simulate" else _attempt_with_notes
    return {
        key: run(job, task.work, n) for key, n in zip(task.keys, task.replications, strict=True)
    }


def _attempt(job: str, work: Work, replication: int) -> Outcome:
    try:
        return JOBS[job].run(work, replication)
    except InputError as error:
        return Outcome(error=str(error))
    except Exception as error:  # whatever it is, the other runs are worth having
        return Outcome(error=f"{type(error).__name__}: {error}")


def _attempt_with_notes(job: str, work: Work, replication: int) -> Outcome:
    with warnings.catch_warnings(record=True, action="always", category=InputWarning) as heard:
        outcome = _attempt(job, work, replication)
    notes = (str(note.message) for note in heard or () if note.category is InputWarning)
    return replace(outcome, notes=list(dict.fromkeys(notes)))
