"""These public functions audit a network, fit it, and compare it with the simulation."""

import contextlib
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, fields

import joblib
import pandas as pd
from threadpoolctl import threadpool_limits

from quaysim.base.errors import InputError, listing, notify
from quaysim.base.public import public
from quaysim.bn import inference
from quaysim.bn.interventions import intervened
from quaysim.bn.loading import NetworkLike, network_and_study, network_source
from quaysim.bn.network import Network
from quaysim.bn.terminal_names import is_terminal
from quaysim.calibration import findings, readings, samples
from quaysim.calibration.analysis import CalibrationData, run_calibration
from quaysim.calibration.audit import run_audit
from quaysim.calibration.beliefs import leading_beliefs
from quaysim.calibration.compare import compare_scenarios, outcomes_of, scenario_of, scenarios_for
from quaysim.calibration.directions import run_checks
from quaysim.calibration.observations import Observations
from quaysim.calibration.recorded import read_windows
from quaysim.calibration.result import Calibration
from quaysim.calibration.scoring.result import Scorecard
from quaysim.calibration.scoring.scorecard import scorecard_of
from quaysim.calibration.shifts.pedigree import is_fitted
from quaysim.calibration.simulable import check_auditable, check_simulable
from quaysim.calibration.terms import FITTED_NETWORKS
from quaysim.reading.tables import TableLike
from quaysim.reading.text import PathLike
from quaysim.results.folder import result_folder
from quaysim.results.provenance import origin_of
from quaysim.results.result import FigureFiles, Plot, save_in
from quaysim.runtime.cluster import WorkerError
from quaysim.runtime.running import Running
from quaysim.runtime.workers import workers
from quaysim.sim.engines import Engine
from quaysim.terminal import nodes
from quaysim.terminal.interventions import check_apart, check_settable
from quaysim.terminal.study.changes import is_changed
from quaysim.terminal.study.loading import StudyLike, load_study
from quaysim.terminal.study.schema import Study
from quaysim.terminal.study.weather import joint_shares
from quaysim.terminal.weather import read_weather

_TABLES = (
    "windows",
    "audit",
    "scenarios",
    "scores",
    "edges",
    "questions",
    "effects",
    "directions",
    "strengths",
)
#: With fewer windows, the fit is over before worker processes are ready to draw.
_WINDOWS_TO_DRAW_IN_WORKERS = 20_000
_MOST_DRAWING_WORKERS = 4


@public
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
    """Audit a network's CPTs, fit better ones, and compare all on windows that the fit never saw.

    Args:
        study: A study file, a `Study`, or None for the default.
        out: A folder for the report, tables, networks and figures; None writes nothing.
        weather: A weather record whose frequencies replace the priors of wind, rain and visibility.
            With `weather.record` at ``draw``, the three also go together as they do in it.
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
    inference.target_of(expert, study.audit.target)  # A wrong one is refused before the long part.
    if leave_out_records and data is None:
        notify("--leave-out-records: not used, since no report is made from --data")
    with result_folder(out, [weather, data, network], [*_TABLES, *FITTED_NETWORKS]) as folder:
        if data is not None:
            running.nothing_to_simulate("with --data", windows=windows)
            if is_fitted(network):
                notify(
                    "the network is a fitted one, but each of its rows counts here as only "
                    f"{study.audit.prior_windows:g} windows; `update` keeps what it knows"
                )
            table, study = read_windows(data, expert, study)
            table = readings.records_as_chosen(table, expert, study)
            sampled = samples.recorded(table, expert, scenarios, study)
        else:
            check_simulable(expert, study, scenarios)
            total = study.run.windows + samples.held_out_count(study)
            total += len(scenarios) * study.run.scenario_windows
            with running.simulation(study, total) as (pool, simulator, advance):
                study = simulator.study
                sampled = samples.simulated(pool, simulator, expert, scenarios, advance)
        origin = origin_of(study, weather=weather, data=data, network=network_source(network))
        cores = min(joblib.effective_n_jobs(jobs or -1), _MOST_DRAWING_WORKERS)
        with running.bar("Fitting and comparing", None):
            if folder and cores > 1 and len(sampled.windows) >= _WINDOWS_TO_DRAW_IN_WORKERS:
                found, drawn = _run_and_draw(expert, sampled, study, cores)
            else:
                found, drawn = run_calibration(expert, sampled, study), {}
            shares_records = data is not None and not leave_out_records
            values = {field.name: getattr(found, field.name) for field in fields(found)}
            result = Calibration(**values, _origin=origin, _shares_records=shares_records)
            save_in(folder, result, drawn)
    return result


def _run_and_draw(
    expert: Network, sampled: samples.Samples, study: Study, jobs: int
) -> tuple[CalibrationData, dict[str, FigureFiles]]:
    """Run the calibration while workers draw the audit, since drawing takes longer than fitting."""
    from quaysim.calibration import report  # This loads Matplotlib.

    audited = run_audit(expert, sampled.everything, study, sampled.other_readings)
    plots = report.audit_plots(expert, study, sampled.windows, audited, sampled.simulated)
    # Linear algebra on several threads would spin while it waits for the cores that draw.
    with threadpool_limits(1), ThreadPoolExecutor(1) as thread:
        drawing = thread.submit(_draw_in_workers, plots, jobs)
        found = run_calibration(expert, sampled, study, audited)
    remaining = {name: plot for name, plot in report.plots(found).items() if name not in plots}
    return found, drawing.result() | _draw_in_workers(remaining, jobs)


def _draw_in_workers(plots: Mapping[str, Plot], jobs: int) -> dict[str, FigureFiles]:
    """Return the figures that worker processes can draw. `save_in` draws any that are left."""
    from quaysim.results.style import rendered_unless_noted  # This loads Matplotlib.

    with contextlib.suppress(WorkerError), workers(jobs) as pool:
        figures = pool.map(rendered_unless_noted, plots.values(), holds_gil=True)
        return dict(zip(plots, figures, strict=True))
    return {}


@public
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
    """Audit a network's CPTs, and fit nothing. The arguments are those of `calibrate`.

    Returns:
        A row for each assumed row, largest impact first: `node`, `parents`, `verdict`, `n` (the
        effective sample size), `windows`, `tv` with `tv_low` and `tv_high`, `impact`, `survives`
        (whether a rejection stands under the cuts most favourable to the expert), `assumed`,
        `observed` and `more_windows` (about how many more in all would settle an undecided row).
        `parents`, `assumed` and `observed` hold dictionaries. A rejection has a `basis` and a
        supported row a `support`: `definition`, `reading` or `simulation`. `readings` lists the
        other readings of the thesis that change the verdict, each alone unless `readings_together`.
        `share` is the row's weighted share of the windows that its CPT was judged on.

        `attrs` has the `findings` that the command prints, the `beliefs`, the `readings_tried`, the
        `favourable_cuts`, and the `directions` and `strengths` of a `Calibration` as lists of rows.
    """
    running = Running(seed, engine, jobs, cluster, progress)
    expert, study = network_and_study(network, running.study(study, windows=windows))
    check_auditable(expert)
    inference.target_of(expert, study.audit.target)
    if data is not None:
        running.nothing_to_simulate("with --data", windows=windows, seed=seed)
        table, study = read_windows(data, expert, study)
        table = readings.records_as_chosen(table, expert, study)
        others = readings.of_records(table, expert, study)
    else:
        check_simulable(expert, study)
        with running.simulation(study, study.run.windows) as (pool, simulator, advance):
            study = simulator.study
            table, others = samples.windows_to_audit(pool, simulator, expert, advance)
    observed = Observations.of(table, expert.states)
    audit, audit_cuts = run_audit(expert, observed, study, others)
    checks = run_checks(expert, observed, study, others)
    sentences = findings.of_audit(audit, checks, study, simulated=data is None)
    audit.attrs["beliefs"] = list(map(asdict, leading_beliefs(audit)))
    audit.attrs["favourable_cuts"] = audit_cuts
    # pandas compares and copies attrs, which it can do with lists of records but not with tables.
    for name, rows in checks._asdict().items():
        audit.attrs[name] = rows.astype(object).where(rows.notna(), None).to_dict("records")
    audit.attrs["findings"] = sentences
    return audit.reset_index(drop=True)


@public
def compare(
    study: StudyLike = None,
    *,
    data: TableLike | None = None,
    out: PathLike | None = None,
    given: Mapping[str, str] | None = None,
    do: Mapping[str, str] | None = None,
    network: NetworkLike = None,
    windows: int | None = None,
    seed: int | None = None,
    engine: Engine = "fast",
    jobs: int | None = None,
    cluster: str | None = None,
    progress: bool = False,
) -> pd.DataFrame | Scorecard:
    """Set a network beside the simulation, under the evidence `given` or in each of the study's scenarios.

    With `data`, a table of real shifts, the network is scored on those instead, or on the ones that
    have the `given` states. The result is then a `Scorecard`, which `out` saves with its report.

    `do` intervenes in both: it sets roots, operators or availabilities from outside, as in `query`.
    `windows` is the number for each scenario. The other arguments are those of `calibrate`.

    Returns:
        A row for each scenario, delay node and state: the probability in the `network` and as
        `simulated`, the node's distance `tv_network`, bounds for both, `n`, and whether that is
        `enough`. With an intervention, the column `do` names it. `attrs["findings"]` has the
        sentences that the command prints.
    """
    running = Running(seed, engine, jobs, cluster, progress)
    if data is not None:
        if do:
            raise InputError("--do: real shifts show no intervention; leave out --do or --data")
        running.nothing_to_simulate("with --data", windows=windows, seed=seed)
        with result_folder(out, [data, network], ["chances", "skill", "reliability"]) as folder:
            scorecard = scorecard_of(network, data, load_study(study), given)
            save_in(folder, scorecard)
        return scorecard
    if out is not None:
        raise InputError("--out: only a comparison with --data has a report to write")
    model, study = network_and_study(network, running.study(study, scenario_windows=windows))
    if not is_terminal(model):
        check_simulable(model, study)
    do = study.evidence(do, model.states)
    check_settable(do)
    if unknown := [node for node in do if node not in study.states]:
        raise InputError(f"--do: nothing simulates the network's {listing(unknown)}")
    if nodes.LONG_RUN in study.audit.readings and do.keys() & set(nodes.AVAILABILITIES):
        raise InputError(
            '--do: with audit.availability = "long_run", an availability only sums up the age and '
            "the PM plan, and is not a window's stops; set those roots instead"
        )
    answering = intervened(model, do)
    if given is None and not do:
        scenarios = scenarios_for(study, model)
    else:
        scenarios = [scenario_of(study.evidence(given, model.states), do)]
        check_apart(scenarios[0].given, do)
        inference.posteriors(answering, scenarios[0].given, [])  # This refuses the impossible.
    check_simulable(model, study, scenarios)
    outcomes = outcomes_of(model, list(study.states))
    if all(set(outcomes) <= scenario.given.keys() for scenario in scenarios):
        raise InputError("every delay node is given, so none is left to compare")
    total = len(scenarios) * study.run.scenario_windows
    with running.simulation(study, total) as (pool, simulator, advance):
        by_scenario = samples.scenario_windows(pool, simulator, model, scenarios, advance, do)
    table = compare_scenarios({"network": answering}, by_scenario, outcomes, study.audit.confidence)
    if do:
        table["do"] = nodes.describe(do)
    table.attrs["findings"] = findings.of_comparison(table)
    return table


def _with_weather(study: Study, weather: TableLike | None) -> Study:
    """Return the study with the priors that a weather record gives, if there is a record."""
    if weather is None:
        return study
    record = read_weather(weather, study.input)
    record.report_gaps()
    priors = record.priors()
    if lacking := [node for node in nodes.WEATHER if node not in priors]:
        notify(f"{record.source}: has no {listing(lacking)}, for which the study's prior is kept")
    chosen = [node for node in priors if is_changed(study, f"priors.{node}")]
    if replaced := [node for node in chosen if study.priors[node] != priors[node]]:
        notify(f"{record.source}: takes the place of the study's own prior of {listing(replaced)}")
    changes: dict[str, object] = {"priors": priors}
    if study.weather.record == "draw" and (shares := record.joint_shares()) is not None:
        if study.weather.together:
            notify(f"{record.source}: takes the place of the study's weather.together")
        changes["weather.together"] = joint_shares(shares)
    return load_study(study, changes)
