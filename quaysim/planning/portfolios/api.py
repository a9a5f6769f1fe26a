"""Which plan of preventive maintenance to follow."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import pandas as pd

from quaysim.base.errors import InputError, listing, notify
from quaysim.bn.amounts import fine_amounts
from quaysim.bn.build import study_network
from quaysim.bn.expert import prior_table
from quaysim.bn.loading import NetworkLike, network_and_study, network_source
from quaysim.bn.network import Network
from quaysim.calibration.fit import fit_network
from quaysim.calibration.observations import Observations
from quaysim.calibration.samples import fitting_windows
from quaysim.planning.portfolios import leaders
from quaysim.planning.portfolios import ranking as portfolios
from quaysim.planning.portfolios.costing import AGEINGS, Case, Costing
from quaysim.planning.portfolios.ranking import MAX_WINDOWS, MIN_WINDOWS
from quaysim.reading.names import fold, match
from quaysim.reading.text import PathLike
from quaysim.results.files import write_text
from quaysim.results.legacy import prepare_folder, write_figures, write_summary
from quaysim.results.result import Result, attributes
from quaysim.results.tables import write_tables
from quaysim.runtime.running import Running, check_count
from quaysim.sim.engines import Engine
from quaysim.sim.timeline.estimates import doubts, estimates
from quaysim.sim.timeline.setting import check, setting_of
from quaysim.terminal import nodes
from quaysim.terminal.maintenance import PLANS
from quaysim.terminal.study.loading import StudyLike, load_study
from quaysim.terminal.study.schema import Study

MAX_REPLICATIONS = 1000


@dataclass(frozen=True, eq=False)
class PortfolioPlan(Result):
    """The 64 plans in the models `expert`, `calibrated`, `simulated` and, for your network, `own`.

    Attributes:
        windows: How many windows each plan's delay was simulated on.
        confidence: That of the ranges of ranks, and of `may_be_best`.
        choices: Each model's first plan by `delay` and by `cost`, with its `simulated_rank`, its
            `excess` over the simulation's first, and whether it `may_be_best`.
        plans: A row for each model and plan: `delay` as a share of time, a year's hours and costs,
            and ranks. Simulated rows are under the first of `ageings`, and also have standard
            errors, ranges of ranks and the `replications` behind their costs.
        regrets: A row for each leading `plan`, which may differ by fleet, and each `ageing`: its
            yearly `cost` from `cost_low` to `cost_high` as `timeline` gives it, its `regret` over
            the cheapest with the `regret_error`, and its `worst_regret`. The safest is first.
        safest: The plan whose worst regret is least.
        study_lines: TOML that makes a study's timelines follow that plan.
        ageings: The models of ageing that plans were judged under.
        replications: How many timelines each leader was run on, under each.
        years: The length of a timeline.
    """

    windows: int
    confidence: float
    choices: pd.DataFrame
    plans: pd.DataFrame
    regrets: pd.DataFrame = field(default_factory=pd.DataFrame)
    safest: str = ""
    study_lines: str = ""
    ageings: tuple[str, ...] = ()
    replications: int = 0
    years: float = 1.0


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
        replications: How many timelines to run for each leading plan and model of ageing.
        years: The length of a timeline.
        ageing: One or more values of `maintenance.effect`, or "all". Without it, all are taken
            unless the study has changed that key.
        network: A file or a pgmpy model, to rank the plans in that network too.

    The other arguments are those of `simulate`.
    """
    running = Running(seed, engine, jobs, cluster, progress)
    study = running.study(study, scenario_windows=windows)
    ageings = _ageings(study, ageing)
    study = _for_timelines(
        load_study(study, {"maintenance.effect": ageings[0]}), years, replications
    )
    own = {}
    if network is not None:
        own["own"], study = _own_network(network, study)
    study = _for_all_plans(study)
    windows = study.run.scenario_windows
    folder = None if out is None else prepare_folder(out)
    total = study.run.windows + len(PLANS) * windows
    with running.simulation(study, total) as (pool, simulator, advance):
        study, fitting = simulator.study, fitting_windows(pool, simulator, advance)
        simulated = portfolios.simulate_plans(pool, simulator, windows, advance)
    with running.bar("Timelines", None) as advance, running.workers() as pool:
        costing = Costing(setting_of(study, years, engine), pool, advance)
        leading = leaders.find_leaders(costing, ageings, replications)
    costed = leaders.costed(costing, ageings[0], leading, replications)
    regrets = leaders.regrets(costing, ageings, leading, replications)
    safest = next(plans for plans in leading if plans.name == regrets["plan"][0])
    totals = costing.totals(Case(safest, ageings[0]), replications)
    for doubt in doubts(study, totals, estimates(study, totals)):
        notify(doubt)

    expert = study_network(study)
    seen = Observations.of(fitting, expert.states)
    calibrated = fit_network(expert, seen, nodes.MEASURED, study.audit.prior_windows)
    networks = {"expert": expert, "calibrated": calibrated, **own}
    delays = portfolios.state_delays(study, fitting)
    plans = portfolios.rank_plans(study, networks, delays, simulated, costed)
    choices = portfolios.choices(plans, portfolios.pair_errors(simulated, costed))
    result = PortfolioPlan(
        *(windows, study.audit.confidence, choices, plans, regrets),
        *(safest.name, safest.study_lines(study), ageings, replications, years),
        _figures=partial(_figures, plans, regrets),
    )
    if folder is not None:
        write_tables(folder, {"plans": plans, "choices": choices, "regrets": regrets})
        write_text(folder / "plan.toml", result.study_lines)
        write_figures(folder, result)
        inputs = {} if network is None else {"network": network_source(network)}
        write_summary(folder, "portfolios", study, attributes(result), inputs)
    return result


def _figures(plans: pd.DataFrame, regrets: pd.DataFrame) -> dict[str, Any]:
    from quaysim.planning.portfolios import figures as draw  # loads matplotlib

    return {
        "costs": draw.costs(plans),
        "ranks": draw.ranks(plans),
        "regrets": draw.regrets(regrets),
    }


def _ageings(study: Study, asked: str | Sequence[str]) -> tuple[str, ...]:
    """The study's own comes first. Its default is no choice, since every result spells it out."""
    own, names = study.maintenance.effect, [asked] if isinstance(asked, str) else asked
    if not names and own != load_study().maintenance.effect:
        return (own,)
    chosen = [match(name, AGEINGS, "ageing") for name in names if fold(name) != "all"]
    if not names or len(chosen) < len(names):
        chosen = list(AGEINGS)
    return tuple(sorted(dict.fromkeys(chosen), key=lambda name: name != own))


def _for_timelines(study: Study, years: float, replications: int) -> Study:
    """The study in which windows and networks hold the roots that the user holds in timelines."""
    check_count("replications", replications, 2, MAX_REPLICATIONS)
    if study.timeline.berths > study.qc.count:
        notify(f"timeline.berths: taken as {study.qc.count}, one for each quay crane")
        study = load_study(study, {"timeline.berths": study.qc.count})
    check(study, years)
    usual, priors = load_study(), {}
    for node, state in study.timeline.given.items():
        if node in nodes.PM_NODES:
            continue
        changed = study.priors[node] != usual.priors.get(node) and study.priors[node][state] < 1
        if changed:
            notify(f"priors.{node}: not used for costs, since timeline.given holds it at {state}")
        elif state != usual.timeline.given.get(node):
            priors[node] = {state: 1.0}
    return load_study(study, {"priors": priors})


def _own_network(network: NetworkLike, study: Study) -> tuple[Network, Study]:
    own, study = network_and_study(network, study)
    needed = [*nodes.PM_NODES, "total_delay"]
    if fine_amounts(own, "total_delay") is not None and "total_delay" in own.states:
        needed.pop()
    states = nodes.states_of("complete") | study.states
    for node in needed:
        if own.states.get(node) != states[node]:
            found = listing(own.states[node]) if node in own.states else "no such node"
            raise InputError(f"network: {node}: found {found}, expected {listing(states[node])}")
    roots = [node for node in nodes.PM_NODES if node in own.roots]
    if len(roots) < len(nodes.PM_NODES):
        raise InputError(f"network: found parents of {listing(nodes.PM_NODES)}, expected roots")
    priors = {node: _even(node) for node in roots}
    return own.replace(*(prior_table(own.states, *prior) for prior in priors.items())), study


def _even(node: str) -> dict[str, float]:
    return dict.fromkeys(nodes.ROOTS[node], 1 / len(nodes.ROOTS[node]))


def _for_all_plans(study: Study) -> Study:
    """The study with every plan equally likely, so that the fit sees them all."""
    if study.network.model != "complete":
        raise InputError(
            "network.model: found 'base', which has no preventive maintenance; expected 'complete'"
        )
    if not MIN_WINDOWS <= study.run.scenario_windows <= MAX_WINDOWS:
        raise InputError(
            f"--windows or run.scenario_windows: found {study.run.scenario_windows:,}, expected "
            f"{MIN_WINDOWS} to {MAX_WINDOWS:,} for each plan"
        )
    even, usual = _even(nodes.PM_NODES[0]), load_study().priors
    if own := [f"priors.{n}" for n in nodes.PM_NODES if study.priors[n] not in (usual[n], even)]:
        notify(f"{listing(own)}: not used, since every plan is tried")
    return load_study(study, {"priors": dict.fromkeys(nodes.PM_NODES, even)})
