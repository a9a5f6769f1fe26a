"""Check a network, fit it, and compare it with the simulation."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import joblib
import pandas as pd

from quaysim.base.errors import InputError, listing, notify
from quaysim.bn import inference
from quaysim.bn.loading import NetworkLike, network_and_study, network_source
from quaysim.bn.terminal_names import is_terminal
from quaysim.calibration import samples
from quaysim.calibration.analysis import Calibration, run_audit, run_calibration
from quaysim.calibration.compare import compare_scenario, outcomes_of, scenario_of, scenarios_for
from quaysim.calibration.easel import Easel
from quaysim.calibration.findings import findings
from quaysim.calibration.observations import Observations
from quaysim.calibration.recorded import read_windows
from quaysim.calibration.simulable import check_auditable, check_simulable
from quaysim.calibration.terms import NETWORKS
from quaysim.reading.tables import TableLike
from quaysim.reading.text import PathLike
from quaysim.results.legacy import prepare_folder
from quaysim.runtime.running import Running
from quaysim.sim.engines import Engine
from quaysim.terminal import nodes
from quaysim.terminal.study.loading import StudyLike, load_study
from quaysim.terminal.study.schema import Study
from quaysim.terminal.weather import read_weather

_RESULTS = (
    "windows",
    "audit",
    "scenarios",
    "scores",
    "edges",
    "questions",
    "effects",
    *NETWORKS[1:],
)
#: With fewer windows, the fit is over before a second process is ready to draw.
_WINDOWS_TO_DRAW_ASIDE = 20_000


def calibrate(
    study: StudyLike = None,
    *,
    out: PathLike | None = None,
    weather: TableLike | None = None,
    data: TableLike | None = None,
    network: NetworkLike = None,
    windows: int | None = None,
    leave_out_records: bool = False,
    seed: int | None = None,
    engine: Engine = "fast",
    jobs: int | None = None,
    cluster: str | None = None,
    progress: bool = False,
) -> Calibration:
    """Audit a network's tables, fit better ones, and compare all on windows that the fit never saw.

    Args:
        study: A study file, a `Study`, or None for the default.
        out: A folder for the report, tables, networks and figures; None writes nothing.
        weather: A weather record whose frequencies replace the priors of wind, rain and visibility.
        data: A table of windows to use in place of the simulation.
        network: A network file or a pgmpy model, in place of the study's network.
        windows: How many windows to fit on, in place of the study's `run.windows`.
        leave_out_records: Keep the rows of `data` out of the report, which then can be shared.

    The other arguments are those of `simulate`.
    """
    running = Running(seed, engine, jobs, cluster, progress)
    study = _with_weather(running.study(study, windows=windows), weather)
    expert, study = network_and_study(network, study)
    check_auditable(expert)
    scenarios = scenarios_for(study, expert)
    inference.target_of(expert, study.audit.target)  # a wrong one is refused before the long part
    folder = None if out is None else prepare_folder(out, [weather, data, network], _RESULTS)
    inputs = {"weather": weather, "data": data, "network": network_source(network)}
    if leave_out_records and (data is None or folder is None):
        notify("--leave-out-records: not used, since no report is made from --data")
    if data is not None:
        running.nothing_to_simulate("with --data", windows=windows)
        table, study = read_windows(data, expert, study)
        drawn = samples.recorded(table, expert, scenarios, study.run.seed)
    else:
        check_simulable(expert, study, scenarios)
        total = study.run.windows + samples.held_out_count(study)
        total += len(scenarios) * study.run.scenario_windows
        with running.simulation(study, total) as (pool, simulator, advance):
            study = simulator.study
            drawn = samples.simulated(pool, simulator, expert, scenarios, advance)
    run = partial(run_calibration, expert, drawn, scenarios, study, data is None)
    with running.bar("Fitting and comparing", None):
        if folder is None:
            return _shown(run())
        spare_core = joblib.effective_n_jobs(jobs or -1) > 1
        with Easel(aside=spare_core and len(drawn.windows) >= _WINDOWS_TO_DRAW_ASIDE) as easel:
            from quaysim.calibration import report  # loads matplotlib

            early = partial(report.audit_sketches, expert, study, drawn.windows, data is None)
            result = run(
                audited=lambda audit, cuts: easel.add(early(audit, cuts)),
                compared=lambda so_far: easel.add(report.all_sketches(so_far)),
            )
            with_windows = data is None or not leave_out_records
            report.write_calibration(folder, result, inputs, easel, with_windows)
    return _shown(result)


def _shown(result: Calibration) -> Calibration:
    return replace(result, _figures=partial(_figures, result), _findings=partial(findings, result))


def _figures(result: Calibration) -> dict[str, Any]:
    from quaysim.calibration.report import all_sketches  # loads matplotlib

    return {name: sketch() for name, sketch in all_sketches(result).items()}


def check(
    study: StudyLike = None,
    *,
    data: TableLike | None = None,
    network: NetworkLike = None,
    windows: int | None = None,
    seed: int | None = None,
    engine: Engine = "fast",
    jobs: int | None = None,
    cluster: str | None = None,
    progress: bool = False,
) -> pd.DataFrame:
    """The audit alone. The arguments are those of `calibrate`.

    Returns:
        A row for each assumed row, largest impact first: `node`, `parents`, `verdict`, `n` (the
        effective sample size), `windows`, `tv` with `tv_low` and `tv_high`, `impact`, `survives`
        (whether a rejection stands under the cuts most favourable to the expert), `assumed`,
        `observed` and `more_windows` (about how many more in all would settle an undecided row).
        `parents`, `assumed` and `observed` hold dictionaries.
    """
    running = Running(seed, engine, jobs, cluster, progress)
    expert, study = network_and_study(network, running.study(study, windows=windows))
    check_auditable(expert)
    inference.target_of(expert, study.audit.target)
    if data is not None:
        running.nothing_to_simulate("with --data", windows=windows, seed=seed)
        table, study = read_windows(data, expert, study)
    else:
        check_simulable(expert, study)
        with running.simulation(study, study.run.windows) as (pool, simulator, advance):
            study, table = simulator.study, samples.fitting_windows(pool, simulator, advance)
    audit, _ = run_audit(expert, Observations.of(table, expert.states), study)
    return audit.reset_index(drop=True)


def compare(
    study: StudyLike = None,
    *,
    given: Mapping[str, str] | None = None,
    network: NetworkLike = None,
    windows: int | None = None,
    seed: int | None = None,
    engine: Engine = "fast",
    jobs: int | None = None,
    cluster: str | None = None,
    progress: bool = False,
) -> pd.DataFrame:
    """Set a network beside the simulation, under the evidence `given` or in each of the study's scenarios.

    `windows` is the number for each scenario. The other arguments are those of `calibrate`.

    Returns:
        A row for each scenario, delay node and state: the probability in the `network` and as
        `simulated`, the node's distance `tv_network`, bounds for both, `n`, and whether that is
        `enough`.
    """
    running = Running(seed, engine, jobs, cluster, progress)
    model, study = network_and_study(network, running.study(study, scenario_windows=windows))
    if not is_terminal(model):
        check_simulable(model, study)
    if given is None:
        scenarios = scenarios_for(study, model)
    else:
        scenarios = [scenario_of(study.evidence(given, model.states))]
        inference.posteriors(model, scenarios[0].given, nodes=[])  # refuses impossible evidence
    check_simulable(model, study, scenarios)
    outcomes = outcomes_of(model, list(study.states))
    if all(set(outcomes) <= scenario.given.keys() for scenario in scenarios):
        raise InputError("every delay node is given, so none is left to compare")
    total = len(scenarios) * study.run.scenario_windows
    with running.simulation(study, total) as (pool, simulator, advance):
        drawn = samples.scenario_windows(pool, simulator, model, scenarios, advance)
    tables = [
        compare_scenario({"network": model}, scenario, seen, outcomes, study.audit.confidence)
        for scenario, seen in zip(scenarios, drawn, strict=True)
    ]
    return pd.concat(tables, ignore_index=True)


def _with_weather(study: Study, weather: TableLike | None) -> Study:
    if weather is None:
        return study
    record = read_weather(weather, study.input)
    record.report_gaps()
    priors = record.priors()
    if lacking := [node for node in nodes.WEATHER if node not in priors]:
        notify(f"{record.source}: has no {listing(lacking)}, for which the study's prior is kept")
    usual = load_study().priors
    if own := [node for node in priors if study.priors[node] not in (usual[node], priors[node])]:
        notify(f"{record.source}: takes the place of the study's own prior of {listing(own)}")
    return load_study(study, {"priors": priors})
