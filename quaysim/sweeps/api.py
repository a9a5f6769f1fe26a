"""This is the public function that runs one job on many studies, and compares them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np

from quaysim.base.errors import InputError, listing, notify
from quaysim.base.public import public
from quaysim.bn.build import study_network
from quaysim.bn.inference import target_of
from quaysim.bn.loading import NetworkLike, network_and_study, network_source
from quaysim.calibration.compare import scenarios_for
from quaysim.calibration.simulable import check_auditable, check_simulable
from quaysim.reading.text import PathLike
from quaysim.results.folder import result_folder
from quaysim.results.provenance import origin_of
from quaysim.results.result import save_in
from quaysim.runtime.resuming import FinishedParts
from quaysim.runtime.running import Running, window_count
from quaysim.runtime.windows import with_found_cuts
from quaysim.runtime.workers import SEQUENTIAL
from quaysim.sim.engines import Engine
from quaysim.sim.timeline import setting
from quaysim.sweeps.alternatives import with_alternatives
from quaysim.sweeps.analysis import analyse
from quaysim.sweeps.design import Case, Design, design_of, naming_case, with_sample_settled
from quaysim.sweeps.jobs import JOBS, CaseInputs, reference_rate
from quaysim.sweeps.measures import check_names
from quaysim.sweeps.result import Experiment
from quaysim.sweeps.runs import run_cases
from quaysim.terminal.study.dotted import within
from quaysim.terminal.study.loading import StudyLike, load_study
from quaysim.terminal.study.schema import Study
from quaysim.terminal.study.unread import keys_read_by_job, unread_by_job

MAX_RUNS = 1_000_000
DEFAULT_REPLICATIONS = 10
#: Cases have networks with the same nodes and scenarios, unless they differ in these keys.
_GRAPH_KEYS = ("network", "audit.target", "scenario", "factor", "cuts", "names")


@public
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
    changes = {f"experiment.{key}": _as_toml(v) for key, v in given.items() if v is not None}
    study = _with_counts(load_study(running.study(study), changes))
    plan, kind = study.experiment, JOBS[study.experiment.job]
    with result_folder(out, [network]) as folder:
        base = load_study(study, {"run.windows": plan.windows} if kind.default_windows else {})
        if plan.job == "simulate":  # The cases must share the thresholds, as they do the reference.
            base = with_found_cuts(base, SEQUENTIAL)
        design = design_of(base)
        if (count := len(design.cases) * plan.replications) > MAX_RUNS:
            raise InputError(f"experiment: found {count:,} runs, expected at most {MAX_RUNS:,}")
        _mention_unused(plan.job, design, windows, years, network)
        reference = reference_rate(study) if kind.default_windows else None
        shared = CaseInputs(plan.job, study, reference or 0.0, plan.years, engine)
        inputs = _checked_inputs(design.cases, shared, network if kind.audits else None)
        origin = origin_of(study, network=network_source(network) if kind.audits else None)

        store = FinishedParts(folder.path) if folder else None
        outcomes = run_cases(inputs, plan.replications, running, store)
        with running.bar("Comparing", None):
            tables = analyse(study, design, outcomes, reference)
        tables = with_alternatives(
            tables, inputs, lambda cases: [runs[0] for runs in run_cases(cases, 1, running, None)]
        )
        with running.bar("Reporting", None):
            result = Experiment(**vars(tables), _origin=origin)
            save_in(folder, result)
    return result


def _as_toml(value: Any) -> Any:
    """Return a value as TOML would give it, also from a range, an array or NumPy's numbers."""
    if isinstance(value, Mapping):
        return {str(key): _as_toml(item) for key, item in value.items()}
    if isinstance(value, Iterable) and not isinstance(value, str | bytes):
        return [_as_toml(item) for item in value]
    return value.item() if isinstance(value, np.generic) else value


def _with_counts(study: Study) -> Study:
    """Return the study with every count spelled out that the user left to us."""
    study = with_sample_settled(study)
    plan = study.experiment
    check_names(plan.measures)
    counts = {"replications": plan.replications or (1 if plan.samples else DEFAULT_REPLICATIONS)}
    if default_windows := JOBS[plan.job].default_windows:
        counts["windows"] = window_count(plan.windows or None, study, default_windows)
    return load_study(study, {"experiment": counts})


def _mention_unused(
    job: str, design: Design, windows: int | None, years: float | None, network: NetworkLike
) -> None:
    has_windows = JOBS[job].default_windows > 0
    is_unused = {
        "--windows": windows is not None and not has_windows,
        "--years": years is not None and has_windows,
        "--network": network is not None and not JOBS[job].audits,
    }
    if options := [name for name in is_unused if is_unused[name]]:
        notify(f"{listing(options)}: not used by the job {job}")
    if windows and has_windows and all("run.windows" in case.changes for case in design.cases):
        notify("--windows: not used, since every case sets run.windows")
    unread = [key for key in design.keys if within(key, unread_by_job(job))]
    if keys := [k for k in unread if not any(within(r, [k]) for r in keys_read_by_job(job))]:
        notify(f"{listing(keys)}: not used by the job {job}, and so makes no difference")


def _checked_inputs(
    cases: Sequence[Case], shared: CaseInputs, network: NetworkLike
) -> list[CaseInputs]:
    """Return each case's inputs. What the job would refuse, and can be known by now, is refused."""
    inputs, checked_graphs = [], set()
    for case in cases:
        with naming_case(case.name):
            users_network, study = None, case.study
            if network is not None:
                users_network, study = network_and_study(network, study)
            graph = repr([item for item in case.changes.items() if within(item[0], _GRAPH_KEYS)])
            if shared.job == "timeline":
                setting.check(study, shared.years)
            elif JOBS[shared.job].audits and graph not in checked_graphs:
                checked_graphs.add(graph)  # Networks are slow to build.
                expert = users_network or study_network(study)
                check_auditable(expert)
                scenarios = scenarios_for(study, expert) if shared.job == "calibrate" else []
                check_simulable(expert, study, scenarios)
                target_of(expert, study.audit.target)
            inputs.append(replace(shared, study=study, network=users_network))
    return inputs
