"""This is the public function that says which plan of preventive maintenance to follow."""

from collections.abc import Sequence
from typing import get_args

import pandas as pd

from quaysim.base.errors import InputError, check_count, listing, notify
from quaysim.base.public import public
from quaysim.bn.amounts import fine_amounts
from quaysim.bn.build import study_network
from quaysim.bn.expert import prior_table
from quaysim.bn.loading import NetworkLike, network_and_study, network_source
from quaysim.bn.network import Network
from quaysim.calibration.fit import fit_network
from quaysim.calibration.observations import Observations
from quaysim.calibration.samples import fitting_windows
from quaysim.planning.portfolios import ranking
from quaysim.planning.portfolios.costing import Costing, PlanCase
from quaysim.planning.portfolios.leaders import find_leaders
from quaysim.planning.portfolios.regrets import regret_table
from quaysim.planning.portfolios.result import PortfolioPlan
from quaysim.reading.names import fold, match
from quaysim.reading.text import PathLike
from quaysim.results.folder import result_folder
from quaysim.results.provenance import origin_of
from quaysim.results.result import save_in
from quaysim.runtime.running import Running
from quaysim.sim.engines import Engine
from quaysim.sim.timeline.estimates import estimates, reasons_for_caution
from quaysim.sim.timeline.setting import check, most_berths, setting_of
from quaysim.terminal.maintenance import PLANS
from quaysim.terminal.nodes import MEASURED, PM_NODES, ROOTS, states_of
from quaysim.terminal.study.changes import is_changed
from quaysim.terminal.study.loading import StudyLike, load_study
from quaysim.terminal.study.schema import Ageing, Study

MAX_REPLICATIONS = 1000
MIN_WINDOWS, MAX_WINDOWS = 30, 200_000
_UNIFORM_PRIORS = {node: dict.fromkeys(ROOTS[node], 1 / len(ROOTS[node])) for node in PM_NODES}


@public
def plan_portfolios(
    study: StudyLike = None,
    *,
    out: PathLike | None = None,
    windows: int | None = None,
    replications: int = 6,
    years: float = 1.0,
    ageing: str | Sequence[str] = (),
    network: NetworkLike = None,
    seed: int | None = None,
    engine: Engine = "fast",
    jobs: int | None = None,
    cluster: str | None = None,
    progress: bool = False,
) -> PortfolioPlan:
    """Rank every plan by delay and by cost, and find the one that is safest however units age.

    Args:
        study: A study file, a `Study`, or None for the default. Its `costs` table has the rates,
            and its `timeline` table the traffic and the crews.
        out: A folder for the tables and figures; None writes nothing.
        windows: How many windows to simulate for each plan, in place of `run.scenario_windows`.
        replications: How many timelines choose among the leading plans, under each model of
            ageing. As many fresh ones then score them.
        years: The length of a timeline.
        ageing: One or more values of `maintenance.effect`, or "all". Without it, all are taken
            unless the study has changed that key.
        network: A file or a pgmpy model, to rank the plans in that network too.

    The other arguments are those of `simulate`.
    """
    running = Running(seed=seed, engine=engine, jobs=jobs, cluster=cluster, progress=progress)
    study = running.study(study, scenario_windows=windows)
    ageings = _chosen_ageings(study, ageing)
    check_count("replications", replications, 2, MAX_REPLICATIONS)
    study = _study_for_timelines(load_study(study, {"maintenance.effect": ageings[0]}), years)
    users_network = {}
    if network is not None:
        users_network["own"], study = _load_users_network(network, study)
    study = _study_for_all_plans(study)
    with result_folder(out, [network]) as folder:
        total_windows = study.run.windows + len(PLANS) * study.run.scenario_windows
        with running.simulation(study, total_windows) as (pool, simulator, advance):
            study, fitting = simulator.study, fitting_windows(pool, simulator, advance)
            delays, p_high = ranking.simulate_delays(pool, simulator, advance)
        with running.bar("Timelines", None) as advance, running.workers() as pool:
            costing = Costing(setting_of(study, years, engine), pool, advance)
            leaders, costs = find_leaders(costing, ageings, replications)
            regrets = regret_table(costing, ageings, leaders, replications)
            safest = next(plans for plans in leaders if plans.name == regrets["plan"][0])
            runs = costing.totals([PlanCase(safest, ageings[0])], replications)
        totals = pd.concat(runs, ignore_index=True)
        for warning in reasons_for_caution(study, totals, estimates(study, totals)):
            notify(warning)

        expert, confidence = study_network(study), study.audit.confidence
        observations = Observations.of(fitting, expert.states)
        calibrated = fit_network(expert, observations, MEASURED, study.audit.prior_windows)
        networks = {"expert": expert, "calibrated": calibrated, **users_network}
        simulated, differences = ranking.simulated_ranking(delays, p_high, costs, confidence)
        predicted = ranking.network_rankings(study, networks, fitting, simulated)
        plans = pd.concat([*predicted, simulated], ignore_index=True)
        result = PortfolioPlan(
            windows=study.run.scenario_windows,
            confidence=confidence,
            choices=ranking.choice_table(plans, differences),
            plans=plans,
            regrets=regrets,
            safest=safest.name,
            study_lines=safest.study_lines(study),
            ageings=ageings,
            replications=replications,
            years=years,
            _origin=origin_of(study, network=network_source(network)),
        )
        save_in(folder, result)
    return result


def _chosen_ageings(study: Study, asked: str | Sequence[str]) -> tuple[str, ...]:
    """Return the models of ageing to judge plans under, with that of the study first."""
    names = [asked] if isinstance(asked, str) else asked
    if not names and is_changed(study, "maintenance.effect"):
        return (study.maintenance.effect,)
    chosen = [match(name, get_args(Ageing), "ageing") for name in names if fold(name) != "all"]
    if not names or len(chosen) < len(names):
        chosen = list(get_args(Ageing))
    return tuple(sorted(dict.fromkeys(chosen), key=lambda name: name != study.maintenance.effect))


def _study_for_timelines(study: Study, years: float) -> Study:
    """Return a study whose windows and networks hold the roots that the user holds in timelines."""
    if study.timeline.berths > most_berths(study):
        notify(f"timeline.berths: taken as {study.qc.count}, one for each quay crane")
        study = load_study(study, {"timeline.berths": study.qc.count})
    check(study, years)
    priors = {}
    for node, state in study.timeline.given.items():
        if node in PM_NODES:
            continue
        if is_changed(study, f"priors.{node}") and study.priors[node][state] < 1:
            notify(f"priors.{node}: not used for costs, since timeline.given holds it at {state}")
        elif is_changed(study, f"timeline.given.{node}"):
            priors[node] = {state: 1.0}
    return load_study(study, {"priors": priors})


def _load_users_network(source: NetworkLike, study: Study) -> tuple[Network, Study]:
    """Return the user's network with every plan equally likely, and the study that goes with it."""
    network, study = network_and_study(source, study)
    states = states_of("complete") | study.states
    refined = "total_delay" in network.states and fine_amounts(network, "total_delay") is not None
    for node in PM_NODES if refined else (*PM_NODES, "total_delay"):
        if network.states.get(node) != states[node]:
            found = listing(network.states[node]) if node in network.states else "no such node"
            raise InputError(f"network: {node}: found {found}, expected {listing(states[node])}")
    if any(node not in network.roots for node in PM_NODES):
        raise InputError(f"network: found parents of {listing(PM_NODES)}, expected roots")
    cpts = [prior_table(network.states, node, prior) for node, prior in _UNIFORM_PRIORS.items()]
    return network.replace(*cpts), study


def _study_for_all_plans(study: Study) -> Study:
    """Return the study with every plan equally likely, so that the fit sees them all."""
    if study.network.model != "complete":
        raise InputError(
            "network.model: found 'base', which has no preventive maintenance; expected 'complete'"
        )
    if not MIN_WINDOWS <= study.run.scenario_windows <= MAX_WINDOWS:
        raise InputError(
            f"--windows or run.scenario_windows: found {study.run.scenario_windows:,}, expected "
            f"{MIN_WINDOWS} to {MAX_WINDOWS:,} for each plan"
        )
    uneven = [f"priors.{n}" for n in PM_NODES if study.priors[n] != _UNIFORM_PRIORS[n]]
    if unused := [key for key in uneven if is_changed(study, key)]:
        notify(f"{listing(unused)}: not used, since every plan is tried")
    return load_study(study, {"priors": _UNIFORM_PRIORS})
