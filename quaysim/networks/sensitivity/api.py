"""What drives delay, in the expert network and in the calibrated one."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from quaysim.base.errors import InputError
from quaysim.bn.analyses import analyses_for, run_analysis
from quaysim.bn.inference import joint, target_of
from quaysim.bn.influence import entry_influence, node_influence
from quaysim.bn.loading import NetworkLike, network_and_study, network_source
from quaysim.bn.network import Network
from quaysim.bn.portfolios import age_table, portfolio_table
from quaysim.bn.terminal_names import is_terminal
from quaysim.calibration import samples
from quaysim.calibration.fitted import calibrated_network
from quaysim.calibration.observations import Observations
from quaysim.reading.text import PathLike
from quaysim.results.legacy import prepare_folder, write_figures, write_summary
from quaysim.results.result import Result, attributes
from quaysim.results.tables import write_tables
from quaysim.runtime.running import Running, window_count
from quaysim.sim.engines import Engine
from quaysim.terminal import nodes
from quaysim.terminal.nodes import ADDED_NODES
from quaysim.terminal.study.loading import StudyLike
from quaysim.terminal.study.schema import Study

USUAL_WINDOWS = 30_000


@dataclass(frozen=True, eq=False)
class Sensitivity(Result):
    """The result of `quaysim.sensitivity`. In the first three tables, `network` says which it is.

    Attributes:
        target: The `node` and `state` that are explained, and that state's chance in each network.
        nodes: For every other node, the `lowest` and `highest` chance of the target over its states,
            their `swing`, and the mutual information. The tornado shows those marked `input`.
        entries: The table entries with the steepest `slope` of the target's chance.
        analyses: The thesis's analyses: each node's expected `level` (low 1, medium 2, high 3) by
            `analysis` and `scenario`, and its change on the analysis's baseline.
        portfolios: An average unit's year under the 15 published plans. Empty for another subject.
        ages: The base model's availability by age. Empty for another subject.
    """

    target: dict[str, str | float]
    nodes: pd.DataFrame
    entries: pd.DataFrame
    analyses: pd.DataFrame
    portfolios: pd.DataFrame
    ages: pd.DataFrame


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
    """Rank the causes of the study's `audit.target`, by exact inference.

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
    running = Running(seed, engine, jobs, cluster, progress)
    study = running.study(study)
    given_study = running.study(study, windows=window_count(windows, study, USUAL_WINDOWS))
    if network is not None or calibrated is not None:
        running.nothing_to_simulate("when a network is given", windows=windows, seed=seed)
    expert, study = network_and_study(network, given_study)
    node, state = target = target_of(expert, study.audit.target)
    if len(expert.states) < 2:
        raise InputError("the network has a single node, which nothing can influence")
    folder = None if out is None else prepare_folder(out)
    networks = {"expert": expert}
    if calibrated is not None:
        networks["calibrated"] = network_and_study(calibrated, given_study)[0]
        if _without_added(networks["calibrated"]) != _without_added(expert):
            raise InputError("the two networks differ in their nodes or states, expected the same")
    elif network is None:
        with running.simulation(study, study.run.windows, "Calibrating") as (
            pool,
            simulator,
            advance,
        ):
            seen = Observations.of(samples.fitting_windows(pool, simulator, advance), expert.states)
        networks["calibrated"] = calibrated_network(expert, seen, nodes.MEASURED, study)

    def side_by_side(table_of: Callable[[Network], pd.DataFrame]) -> pd.DataFrame:
        return _stacked({name: table_of(model) for name, model in networks.items()}, "network")

    terminal = is_terminal(expert)
    outcomes = [delay for delay in nodes.DELAYS if delay in expert.states] if terminal else [node]
    analyses = analyses_for(expert, node).items()
    at = expert.states[node].index(state)
    result = Sensitivity(
        {"node": node, "state": state}
        | {name: joint(m, [node])[at] for name, m in networks.items()},
        side_by_side(lambda model: node_influence(model, target)),
        side_by_side(lambda model: entry_influence(model, target)),
        side_by_side(
            lambda model: _stacked(
                {n: run_analysis(model, a, outcomes) for n, a in analyses}, "analysis"
            )
        ),
        portfolio_table(study) if terminal else pd.DataFrame(),
        age_table(study) if terminal else pd.DataFrame(),
    )
    result = replace(result, _figures=partial(_figures, result))
    if folder is not None:
        inputs = {"network": network_source(network), "calibrated": network_source(calibrated)}
        _write(folder, result, study, inputs)
    return result


def _without_added(network: Network) -> dict[str, tuple[str, ...]]:
    return {node: states for node, states in network.states.items() if node not in ADDED_NODES}


def _stacked(tables: Mapping[str, pd.DataFrame], key: str) -> pd.DataFrame:
    """The tables one under another, with their names in a first column."""
    if not tables:
        return pd.DataFrame(columns=[key])
    return pd.concat(tables, names=[key]).reset_index(level=0).reset_index(drop=True)


def _write(folder: Path, result: Sensitivity, study: Study, inputs: Mapping[str, object]) -> None:
    tables = {name: t for name, t in attributes(result).items() if name != "target" and not t.empty}
    write_tables(folder, tables)
    write_figures(folder, result)
    write_summary(folder, "sensitivity", study, {"target": result.target}, inputs)


def _figures(result: Sensitivity) -> dict[str, Any]:
    from quaysim.networks.sensitivity.figures import influence as draw
    from quaysim.networks.sensitivity.figures import maintenance

    figures = {
        "tornado": draw.tornado(result.nodes, result.target),
        "information": draw.information(result.nodes, result.target),
        **{str(name): draw.analysis(rows) for name, rows in result.analyses.groupby("analysis")},
    }
    if not result.entries.empty:
        figures["entries"] = draw.entries(result.entries, result.target)
    if not result.portfolios.empty:
        figures["downtime"] = maintenance.downtime(result.portfolios)
        figures["weibull"] = maintenance.lives(result.ages)
        figures["availability_by_age"] = maintenance.availability_by_age(result.ages)
    return figures
