"""CPTs are fitted as Dirichlet posteriors, with the assumed rows as weak priors."""

from collections.abc import Iterable, Sequence

from quaysim.bn.expert import input_tables
from quaysim.bn.joint_weather import with_joint_weather
from quaysim.bn.network import Network, Table
from quaysim.calibration.observations import Observations
from quaysim.calibration.refined.building import refine
from quaysim.calibration.structure import extend, with_factor_edges
from quaysim.calibration.tally import tally_table
from quaysim.terminal.nodes import MEASURED
from quaysim.terminal.study.schema import Study


def fit_table(prior: Table, observed: Observations, prior_windows: float) -> Table:
    """Return the posterior mean of each row. A row without data stays as it was."""
    tallied = tally_table(observed, prior.node, prior.parents)
    data_share = (tallied.n / (tallied.n + prior_windows))[:, None]
    rows = data_share * tallied.p + (1 - data_share) * prior.rows
    return Table(prior.node, prior.parents, rows.reshape(prior.values.shape))


def fit_network(
    network: Network, observed: Observations, nodes: Iterable[str], prior_windows: float
) -> Network:
    """Return the network with the same graph, and with the CPTs of these nodes fitted."""
    return network.replace(*(fit_table(network.tables[n], observed, prior_windows) for n in nodes))


def calibrated_network(
    expert: Network, observed: Observations, nodes: Sequence[str], study: Study
) -> Network:
    """Fit the CPTs of the expert's graph. Factors and joint weather gain the edges that they need."""
    expert = with_joint_weather(expert, study.joint_weather)
    network = fit_network(expert, observed, nodes, study.audit.prior_windows)
    childless = [name for name in study.factor if name in expert.graph and not expert.graph[name]]
    return _refit(network, with_factor_edges(network, observed, nodes, childless), observed, study)


def extended_network(
    calibrated: Network, observed: Observations, nodes: Sequence[str], study: Study
) -> Network:
    """Add the edges that the windows call for, and fit the CPTs that gain a parent."""
    wider = with_factor_edges(calibrated, observed, nodes, list(study.factor))
    return _refit(calibrated, extend(wider, observed, nodes, study.audit), observed, study)


def refined_from_simulation(
    expert: Network, observed: Observations, study: Study, stoppages: Observations | None = None
) -> Network:
    """Fit a refined network with the expert's nodes and the study's, or raise `Unrefinable`."""
    states = {**expert.states, **study.states}
    inputs = {table.node: table for table in input_tables(study)}
    base = with_joint_weather(Network(states, {**expert.tables, **inputs}), study.joint_weather)
    return refine(base, observed, study, stoppages)


def refined_from_records(
    calibrated: Network, extended: Network, observed: Observations, study: Study
) -> Network:
    """Fit a refined network that keeps the edges found among conditions, or raise `Unrefinable`."""
    conditions = {n for n in calibrated.states if n in study.roots or n.endswith("_operators")}
    tables = [extended.tables[node] for node in conditions - set(MEASURED)]
    base = calibrated.replace(*(table for table in tables if conditions.issuperset(table.parents)))
    return refine(base, observed, study)


def _refit(before: Network, wider: Network, observed: Observations, study: Study) -> Network:
    """Fit those CPTs of the wider network that have gained a parent."""
    grown = [node for node, table in wider.tables.items() if table is not before.tables[node]]
    return fit_network(wider, observed, grown, study.audit.prior_windows)
