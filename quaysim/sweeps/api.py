"""Run one job on many studies, and compare them."""

import contextlib
import logging
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Literal

import numpy as np

from quaysim.base.errors import InputError, listing, notify, quoted
from quaysim.bn.build import study_network
from quaysim.bn.inference import target_of
from quaysim.bn.loading import NetworkLike, network_and_study, network_source
from quaysim.calibration.compare import scenarios_for
from quaysim.calibration.simulable import check_auditable, check_simulable
from quaysim.reading.text import PathLike
from quaysim.results.legacy import prepare_folder
from quaysim.runtime.cuts import with_found_cuts
from quaysim.runtime.running import Running, resumable, window_count
from quaysim.runtime.workers import workers
from quaysim.sim.engines import Engine
from quaysim.sim.timeline import setting
from quaysim.sweeps import measures as known_measures
from quaysim.sweeps.analysis import Experiment, results_of
from quaysim.sweeps.design import Case, Design, design_of, with_sample_settled
from quaysim.sweeps.findings import findings
from quaysim.sweeps.finished_runs import FinishedRuns
from quaysim.sweeps.jobs import JOBS, Outcome, Work, reference_rate
from quaysim.sweeps.runner import run_keys, run_tasks, tasks_for
from quaysim.terminal.study.dotted import within
from quaysim.terminal.study.loading import StudyLike, load_study
from quaysim.terminal.study.schema import Study

MAX_RUNS = 1_000_000
USUAL_REPLICATIONS = 10
#: Cases have networks with the same nodes and scenarios, unless they differ in these.
_OF_THE_GRAPH = ("network", "audit.target", "scenario", "factor", "cuts", "names")

_log = logging.getLogger(__name__)


def experiment(
    study: StudyLike = None,
    *,
    job: Literal["simulate", "check", "calibrate", "timeline"] | None = None,
    vary: Mapping[str, Iterable[Any]] | None = None,
    cases: Mapping[str, Mapping[str, Any]] | None = None,
    samples: int | None = None,
    replications: int | None = None,
    windows: int | None = None,
    years: float | None = None,
    baseline: str | None = None,
    measures: Sequence[str] | None = None,
    network: NetworkLike = None,
    out: PathLike | None = None,
    seed: int | None = None,
    engine: Engine = "fast",
    jobs: int | None = None,
    cluster: str | None = None,
    progress: bool = False,
) -> Experiment:
    """Run a job on every case of a design, on common random numbers, and compare the cases.

    The arguments from `job` to `measures` take the place of the keys of the study's `experiment`
    table. `vary` and `cases` are laid over the study's, entry by entry.

    Args:
        study: A study file, a `Study`, or None for the default.
        job: What each run does. By default it simulates windows.
        vary: The values of a full grid, by dotted study key, as in ``{"ht.count": [12, 16]}``.
        cases: Changes to the study by name, as in ``{"today": {}, "more": {"ht.count": 21}}``. Each
            is run at every point of the grid.
        samples: How many terminals to draw from the study's `experiment.ranges`, or from the
            default ranges if it has none.
        replications: Runs of each case. By default 10, or 1 in a sample.
        windows: In each run. By default 1,000 to simulate, and 20,000 to check or calibrate.
        years: In each run of a timeline.
        baseline: The name of the case from which differences are taken. By default the one that
            leaves the study as it is, or else the first.
        measures: Those to print and draw, by name or by family. The tables have them all.
        network: A network file or a pgmpy model to check or calibrate, in place of each case's own.
        out: A folder for the tables, figures and report. Finished runs stay there, and a later
            call uses those that it needs. None writes nothing.

    The other arguments are those of `simulate`.

    Raises:
        InputError: The input or any case is wrong, in which event nothing runs; or every run
            failed. If only some fail, they are in the result's `failures`, with a warning.
    """
    running = Running(seed, engine, jobs, cluster, progress)
    counts = {"samples": samples, "replications": replications, "windows": windows}
    for name, count in counts.items():
        if count is not None and count < 1:
            raise InputError(f"{name}: found {count}, expected at least 1")
    given: dict[str, Any] = {"job": job, "vary": vary, "cases": cases, "years": years}
    given |= {"baseline": baseline, "measures": measures, **counts}
    changes = {f"experiment.{key}": _plain(v) for key, v in given.items() if v is not None}
    study = _settled(load_study(running.study(study), changes))
    wanted, kind = study.experiment, JOBS[study.experiment.job]
    folder = None if out is None else prepare_folder(out)

    sized = load_study(study, {"run.windows": wanted.windows} if kind.windows else {})
    if wanted.job == "simulate":  # the cases must share the cuts, as they share the reference
        with workers(1) as pool:
            sized = with_found_cuts(sized, pool)
    design = design_of(sized)
    if (count := len(design.cases) * wanted.replications) > MAX_RUNS:
        raise InputError(f"experiment: found {count:,} runs, expected at most {MAX_RUNS:,}")
    _mention_unused(wanted.job, design, windows, years, network)
    reference = reference_rate(study) if kind.windows else None
    shared = Work(study, reference or 0.0, wanted.years, None, engine)
    works = _works(wanted.job, design.cases, shared, network if kind.audits else None)

    keys = [run_keys(wanted.job, work, wanted.replications) for work in works]
    done = _run(wanted.job, works, keys, running, FinishedRuns(folder) if folder else None)
    with running.bar("Comparing", None):
        result = results_of(study, design, [[done[key] for key in own] for own in keys], reference)
        result = replace(
            result, _figures=partial(_figures, result), _findings=partial(findings, result)
        )
        if folder is not None:
            from quaysim.sweeps.report import write_experiment  # loads matplotlib

            write_experiment(folder, result, {"network": network_source(network)})
    return result


def _figures(result: Experiment) -> dict[str, Any]:
    from quaysim.sweeps.report import figures_of  # loads matplotlib

    return figures_of(result)


def _plain(value: Any) -> Any:
    """As TOML would give it, also from a range, an array or NumPy's numbers."""
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, Iterable) and not isinstance(value, str | bytes):
        return [_plain(item) for item in value]
    return value.item() if isinstance(value, np.generic) else value


def _settled(study: Study) -> Study:
    """With every count that was left to us spelled out."""
    study = with_sample_settled(study)
    wanted, usual = study.experiment, JOBS[study.experiment.job].windows
    known_measures.check_names(wanted.measures)
    counts = {"replications": wanted.replications or (1 if wanted.samples else USUAL_REPLICATIONS)}
    if usual:
        counts["windows"] = window_count(wanted.windows or None, study, usual)
    return load_study(study, {"experiment": counts})


def _mention_unused(
    job: str, design: Design, windows: int | None, years: float | None, network: NetworkLike
) -> None:
    kind = JOBS[job]
    idle = {
        "--windows": windows is not None and not kind.windows,
        "--years": years is not None and kind.windows,
        "--network": network is not None and not kind.audits,
    }
    if options := [name for name, unused in idle.items() if unused]:
        notify(f"{listing(options)}: not used by the job {job}")
    if windows and kind.windows and all("run.windows" in case.changes for case in design.cases):
        notify("--windows: not used, since every case sets run.windows")
    if keys := [key for key in design.keys if within(key, kind.unread)]:
        notify(f"{listing(keys)}: not used by the job {job}, and so makes no difference")


def _works(job: str, cases: Sequence[Case], shared: Work, network: NetworkLike) -> list[Work]:
    """Each case's work. Whatever the job would refuse, and can be known by now, is refused."""
    works, graphs = [], set()
    for case in cases:
        with _naming(case):
            own, study = None, case.study
            if network is not None:
                own, study = network_and_study(network, study)
            graph = repr([item for item in case.changes.items() if within(item[0], _OF_THE_GRAPH)])
            if job == "timeline":
                setting.check(study, shared.years)
            elif JOBS[job].audits and graph not in graphs:  # networks are slow to build
                graphs.add(graph)
                expert = own or study_network(study)
                check_auditable(expert)
                scenarios = scenarios_for(study, expert) if job == "calibrate" else []
                check_simulable(expert, study, scenarios)
                target_of(expert, study.audit.target)
            works.append(replace(shared, study=study, network=own))
    return works


@contextlib.contextmanager
def _naming(case: Case) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"case {quoted(case.name, 200)}: {error}") from None


def _run(
    job: str,
    works: Sequence[Work],
    keys: Sequence[list[str]],
    running: Running,
    store: FinishedRuns | None,
) -> dict[str, Outcome]:
    done = store.read({key for own in keys for key in own}) if store else {}
    tasks = tasks_for(job, works, keys, set(done))
    seconds, count = sum(task.seconds for task in tasks), sum(len(task.keys) for task in tasks)
    reused = f"{len(done):,} finished runs are reused, and " if done else ""
    cost = f", which take roughly {_duration(seconds)} of one core" if tasks else ""
    _log.info("%s%s to do%s", reused, f"{count:,} run{' is' if count == 1 else 's are'}", cost)
    if not tasks:
        return done
    kept = (lambda: sum(not outcome.error for outcome in done.values())) if store else None
    with resumable("runs", kept), running.bar("Runs", count) as advance, running.workers() as pool:
        for outcomes in run_tasks(job, tasks, pool):
            if store:
                store.add(outcomes)
            done |= outcomes
            advance(len(outcomes))
    return done


def _duration(seconds: float) -> str:
    """To one digit, which is all that the estimate is good for."""
    unit, size = ("h", 3600) if seconds > 6000 else ("min", 60) if seconds > 95 else ("s", 1)
    return f"{max(float(f'{seconds / size:.1g}'), 1):,.0f} {unit}"
