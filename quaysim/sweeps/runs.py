"""Each run of an experiment is known by what determines it, is made once, and fails alone."""

import contextlib
import functools
import hashlib
import json
import logging
import math
import operator
import warnings
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace

from pydantic import TypeAdapter, ValidationError

from quaysim.base.errors import InputError, InputWarning, notify
from quaysim.base.sources import module_digest
from quaysim.bn.formats import bif
from quaysim.runtime.builds import this_build
from quaysim.runtime.replications import run_replications
from quaysim.runtime.resuming import FinishedParts, resumable
from quaysim.runtime.running import Running
from quaysim.sweeps.jobs import JOBS, CaseInputs, Outcome
from quaysim.terminal.study.dotted import value_at
from quaysim.terminal.study.unread import keys_read_by_job, unread_by_job

#: A run is a case with the number of a replication.
CaseRun = tuple[CaseInputs, int]

# These rough costs on one core size the batches, and tell the user what to expect.
_MOVE_SECONDS = {"fast": 1e-7, "simpy": 1.5e-5}
_RUN_SECONDS = {"simulate": 0.01, "check": 2.5, "calibrate": 15, "timeline": 0.02}
_YEAR_SECONDS, _CASE_SECONDS = 0.3, 0.2
#: A case's replications go to one worker, which prepares it once, until they take about this long.
_BATCH_SECONDS = 1.5
_BUILD = this_build() | {"code": module_digest("quaysim.sweeps.jobs")}
_OUTCOME = TypeAdapter(Outcome)

_log = logging.getLogger(__name__)


def run_cases(
    cases: Sequence[CaseInputs], count: int, running: Running, store: FinishedParts | None
) -> list[list[Outcome]]:
    """Return the outcomes of `count` replications of each case. Equal cases share their runs.

    The `store` gives the runs that it has, and keeps the new ones. A run that failed is not kept,
    and so is tried again the next time.
    """
    numbers, digests = range(1, count + 1), {case: _digest(case) for case in cases}
    distinct = {digest: case for case, digest in digests.items()}
    runs = {f"{digest}/{n}": (case, n) for digest, case in distinct.items() for n in numbers}
    outcomes = _stored_outcomes(store, runs) if store else {}
    waiting = Counter(case for case, number in runs.values() if (case, number) not in outcomes)
    seconds = {case: _run_seconds(case) for case in waiting}
    _announce(
        len(outcomes),
        waiting.total(),
        sum(n * seconds[c] + _CASE_SECONDS for c, n in waiting.items()),
    )

    def batch_size(case: CaseInputs) -> int:
        return max(1, min(int(_BATCH_SECONDS / seconds[case]), math.ceil(waiting.total() / 16)))

    def count_kept() -> int:
        return sum(not outcome.error for outcome in outcomes.values())

    if waiting:
        with (
            resumable("runs", count_kept if store else None),
            running.bar("Runs", waiting.total()) as advance,
            running.workers() as pool,
        ):
            for (case, number), outcome in run_replications(
                pool,
                _attempt,
                waiting,
                numbers,
                finished=outcomes,
                batch_size=batch_size,
                progress=advance,
                holds_gil=cases[0].job != "simulate" or running.engine == "simpy",
            ):
                if store and not outcome.error:
                    store.add_record(f"{digests[case]}/{number}", asdict(outcome))
                outcomes[case, number] = outcome
    return [[outcomes[distinct[digests[case]], number] for number in numbers] for case in cases]


def _digest(case: CaseInputs) -> str:
    """Return a name for the case, which changes with anything that its outcomes can depend on."""
    tables = case.study.model_dump(mode="json")
    tables |= {key: value_at(key, tables) for key in keys_read_by_job(case.job)}
    for part in unread_by_job(case.job):
        *parents, name = part.split(".")
        del functools.reduce(operator.getitem, parents, tables)[name]
    scale = case.reference_moves_per_hour if JOBS[case.job].default_windows else case.years
    network = None if case.network is None else bif.render(case.network, {})
    identity = json.dumps([_BUILD, case.job, tables, scale, network])
    return hashlib.blake2b(identity.encode(), digest_size=12).hexdigest()


def _stored_outcomes(store: FinishedParts, runs: Mapping[str, CaseRun]) -> dict[CaseRun, Outcome]:
    outcomes, others = {}, 0
    for key, record in store.records():
        others += key not in runs
        with contextlib.suppress(ValidationError):  # A damaged run is made again.
            if key in runs and (outcome := _OUTCOME.validate_python(record)).measures:
                outcomes[runs[key]] = outcome
    if others and not outcomes:
        notify(
            f"{store.journal}: its {others:,} runs are of other cases, options or versions; "
            "they are kept, but none can be used"
        )
    return outcomes


def _run_seconds(case: CaseInputs) -> float:
    """Estimate how long one run of the case takes on one core."""
    study, run, move_seconds = case.study, case.study.run, _MOVE_SECONDS[case.engine]
    if case.job == "timeline":
        calls, years = study.timeline, case.years + (study.timeline.opening == "settled")
        moves = calls.calls_per_year * (calls.containers.mean + calls.loads.mean)
        return _RUN_SECONDS[case.job] + years * (_YEAR_SECONDS + moves * move_seconds)
    windows = run.windows
    if case.job == "calibrate":
        windows += run.windows // 5 + len(study.scenario) * run.scenario_windows
    moves = study.qc.count * study.qc.moves_per_hour * (run.warmup_hours + run.window_hours)
    return _RUN_SECONDS[case.job] + windows * moves * move_seconds


def _announce(finished: int, waiting: int, seconds: float) -> None:
    """Log the work ahead. Its duration has one digit, which is all that the estimate is good for."""
    unit, size = ("h", 3600) if seconds > 6000 else ("min", 60) if seconds > 95 else ("s", 1)
    duration = f"{max(float(f'{seconds / size:.1g}'), 1):,.0f} {unit}"
    reused = f"{finished:,} finished runs are reused, and " if finished else ""
    cost = f", which take roughly {duration} of one core" if waiting else ""
    _log.info("%s%s to do%s", reused, f"{waiting:,} run{' is' if waiting == 1 else 's are'}", cost)


def _attempt(case: CaseInputs, replication: int) -> Outcome:
    """Make one run, and return its warnings or its error in the outcome."""
    recorder = warnings.catch_warnings(record=True, action="always", category=InputWarning)
    # Warnings cannot be caught in threads, where the job `simulate` runs. It gives none.
    with contextlib.nullcontext() if case.job == "simulate" else recorder as caught:
        try:
            outcome = JOBS[case.job].run(case, replication)
        except InputError as error:
            outcome = Outcome(error=str(error))
        except Exception as error:  # Whatever it is, the other runs are worth having.
            outcome = Outcome(error=f"{type(error).__name__}: {error}")
    notes = (str(note.message) for note in caught or () if note.category is InputWarning)
    return replace(outcome, notes=list(dict.fromkeys(notes)))
