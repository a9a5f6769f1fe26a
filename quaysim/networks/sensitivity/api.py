"""The function `sensitivity` finds what drives delay, in the expert and the calibrated network."""

from collections.abc import Callable, Mapping

import pandas as pd

from quaysim.base.errors import InputError
from quaysim.base.public import public
from quaysim.bn.inference import joint, target_of
from quaysim.bn.loading import NetworkLike, network_and_study, network_source
from quaysim.bn.network import Network
from quaysim.bn.terminal_names import is_terminal
from quaysim.calibration import samples
from quaysim.calibration.fit import calibrated_network
from quaysim.calibration.observations import Observations
from quaysim.networks.sensitivity.analyses import analyses_for, run_analysis
from quaysim.networks.sensitivity.influence import entry_influence, node_influence
from quaysim.networks.sensitivity.maintenance import age_table, portfolio_table
from quaysim.networks.sensitivity.result import Sensitivity
from quaysim.reading.text import PathLike
from quaysim.results.folder import result_folder
from quaysim.results.provenance import Origin, origin_of
from quaysim.results.result import save_in
from quaysim.runtime.running import Running, window_count
from quaysim.sim.engines import Engine
from quaysim.terminal import nodes
from quaysim.terminal.nodes import ADDED_NODES
from quaysim.terminal.study.loading import StudyLike

DEFAULT_WINDOWS = 30_000


@public
def sensitivity(
    study: StudyLike = None,
    *,
    out: PathLike | None = None,
    network: NetworkLike = None,
    calibrated: NetworkLike = None,
    windows: int | None = None,
    seed: int | None = None,
    engine: Engine = "fast",
    jobs: int | None = None,
    cluster: str | None = None,
    progress: bool = False,
) -> Sensitivity:
    """Rank the causes of the study's `audit.target` by intervention, with evidence beside it.

    Args:
        study: A study file, a `Study`, or None for the default.
        out: A folder for the tables and figures; None writes nothing.
        network: A network file or a pgmpy model, in place of the study's network.
        calibrated: A second network to set beside the first, such as a refined one. If neither
            is given, the study's network is calibrated for the purpose.
        windows: How many windows that calibration simulates. By default the study's
            `run.windows` if that was changed from its default, and otherwise 30,000.

    The other arguments are those of `simulate`.
    """
    running = Running(seed=seed, engine=engine, jobs=jobs, cluster=cluster, progress=progress)
    study = running.study(study)
    given_study = running.study(study, windows=window_count(windows, study, DEFAULT_WINDOWS))
    if network is not None or calibrated is not None:
        running.nothing_to_simulate("when a network is given", windows=windows, seed=seed)
    expert, study = network_and_study(network, given_study)
    target = target_of(expert, study.audit.target)
    if len(expert.states) < 2:
        raise InputError("the network has a single node, which nothing can influence")
    with result_folder(out, [network, calibrated]) as folder:
        networks = {"expert": expert}
        if calibrated is not None:
            networks["calibrated"], _ = network_and_study(calibrated, given_study)
            if _without_added(networks["calibrated"]) != _without_added(expert):
                raise InputError(
                    "the two networks differ in their nodes or states, expected the same"
                )
        elif network is None:
            with running.simulation(study, study.run.windows, "Calibrating") as simulation:
                observed = Observations.of(samples.fitting_windows(*simulation), expert.states)
            networks["calibrated"] = calibrated_network(expert, observed, nodes.MEASURED, study)
        sources = {"network": network_source(network), "calibrated": network_source(calibrated)}
        result = _analysed(networks, target, origin_of(study, **sources))
        save_in(folder, result)
    return result


def _analysed(
    networks: Mapping[str, Network], target: tuple[str, str], origin: Origin
) -> Sensitivity:
    """Run every analysis on each of the networks, which have the same nodes and states."""
    expert = networks["expert"]
    node, state = target
    terminal = is_terminal(expert)
    outcomes = [delay for delay in nodes.DELAYS if delay in expert.states] if terminal else [node]
    analyses = analyses_for(expert, node).items()

    def scenario_table(network: Network) -> pd.DataFrame:
        tables = {name: run_analysis(network, analysis, outcomes) for name, analysis in analyses}
        return _stacked(tables, "analysis")

    def side_by_side(table_of: Callable[[Network], pd.DataFrame]) -> pd.DataFrame:
        return _stacked({name: table_of(network) for name, network in networks.items()}, "network")

    index = expert.states[node].index(state)
    probabilities = {name: joint(network, [node])[index] for name, network in networks.items()}
    return Sensitivity(
        target={"node": node, "state": state, **probabilities},
        nodes=side_by_side(lambda network: node_influence(network, target)),
        entries=side_by_side(lambda network: entry_influence(network, target)),
        analyses=side_by_side(scenario_table),
        portfolios=portfolio_table(origin.study) if terminal else pd.DataFrame(),
        ages=age_table(origin.study) if terminal else pd.DataFrame(),
        _origin=origin,
    )


def _without_added(network: Network) -> dict[str, tuple[str, ...]]:
    """Return the states of all nodes but those that refining a network adds."""
    return {node: states for node, states in network.states.items() if node not in ADDED_NODES}


def _stacked(tables: Mapping[str, pd.DataFrame], key: str) -> pd.DataFrame:
    """Return the tables one under another, with their names in a first column."""
    if not tables:
        return pd.DataFrame(columns=[key])
    return pd.concat(tables, names=[key]).reset_index(level=0).reset_index(drop=True)
