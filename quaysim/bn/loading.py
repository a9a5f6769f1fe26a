"""These functions turn the arguments `network` and `study` into a network and a study that agree."""

import os
from typing import TypeAlias

from quaysim.base.errors import InputError, listing, notify
from quaysim.bn.build import study_network
from quaysim.bn.expert import prior_table
from quaysim.bn.formats import bif
from quaysim.bn.formats.files import read_network
from quaysim.bn.joint_weather import joint_weather, with_joint_weather
from quaysim.bn.network import Network, PgmpyModel
from quaysim.bn.terminal_names import in_order, in_terminal_names, is_terminal
from quaysim.reading.text import PathLike
from quaysim.terminal import nodes
from quaysim.terminal.study.changes import is_changed
from quaysim.terminal.study.loading import load_study
from quaysim.terminal.study.schema import Study
from quaysim.terminal.study.weather import conditional, joint_shares

#: This is a network file, a pgmpy model, or None for the study's network.
NetworkLike: TypeAlias = PathLike | PgmpyModel | None


def network_and_study(network: NetworkLike, study: Study) -> tuple[Network, Study]:
    """Return a network and a study that can be compared: they have the same factors and states."""
    loaded, study = network_as_given(network, study)
    if not is_terminal(loaded):
        return loaded, study
    return _with_factors(loaded, study), _with_states_of(loaded, study)


def network_as_given(network: NetworkLike, study: Study) -> tuple[Network, Study]:
    """Return the network to work on, and the study brought into line with it.

    An edited terminal network decides between the base and the complete model, and gives the
    priors, so that both models describe the same conditions. A prior that the study changes from
    the default is the user's latest word, and goes into the network instead. The same holds for
    how the weather goes together, in a network that has edges for that.
    """
    if network is None:
        loaded = study_network(study)
    elif isinstance(network, str | os.PathLike):
        loaded = in_terminal_names(read_network(network, study.input.encoding), study)
    elif hasattr(network, "get_cpds"):
        loaded = in_terminal_names(Network.from_pgmpy(network), study)
    else:
        raise InputError(
            f"network: found a {type(network).__name__}, expected a file or a pgmpy model"
        )
    if not is_terminal(loaded):
        return loaded, study

    model = "complete" if nodes.COMPLETE_ONLY & loaded.states.keys() else "base"
    priors = dict(study.priors)
    for root in (root for root in loaded.roots if loaded.states[root] == nodes.ROOTS.get(root)):
        if is_changed(study, f"priors.{root}"):
            loaded = loaded.replace(prior_table(loaded.states, root, priors[root]))
        else:
            probabilities = loaded.tables[root].values.tolist()
            priors[root] = dict(zip(loaded.states[root], probabilities, strict=True))
    for name, factor in study.factor.items():
        if name in loaded.roots and loaded.states[name] == tuple(factor.prior):
            table = prior_table(loaded.states, name, factor.prior)
            if abs(table.values - loaded.tables[name].values).max() > 1e-6:
                notify(f"factor.{name}.prior takes the place of the network's own table of {name}")
            loaded = loaded.replace(table)
    changes = {"network.model": model, "priors": priors}
    if (shares := joint_weather(loaded)) is None:
        return loaded, load_study(study, changes)
    chosen = [node for node in nodes.WEATHER if is_changed(study, f"priors.{node}")]
    for node in (node for node in nodes.WEATHER if node not in chosen):
        priors[node] = dict(
            zip(nodes.STATES[node], conditional(shares, node, []).tolist(), strict=True)
        )
    if not study.weather.together:
        changes["weather.together"] = joint_shares(shares)
    agreeing = load_study(study, changes)
    if chosen or study.weather.together:
        loaded = with_joint_weather(loaded, agreeing.joint_weather)
    return loaded, agreeing


def _with_states_of(network: Network, study: Study) -> Study:
    """Return the study with the network's state names for each measured node that has as many."""
    named = {
        node: states
        for node in nodes.MEASURED
        if (states := network.states.get(node, ())) != study.states[node]
        and len(states) == len(study.states[node])
        and node not in study.names.states
        and in_order(node, states)
    }
    for node, states in named.items():
        notify(
            f"the states of {node} are taken to run from best to worst as {listing(states)}, cut "
            f"at {study.limits_key(node)} = {list(study.limits[node])}; to say so, or otherwise, "
            f"list them in names.states.{node}"
        )
    return load_study(study, {"names.states": named} if named else None)


def _with_factors(network: Network, study: Study) -> Network:
    """Return the network with a root, as yet without edges, for each factor that it lacks."""
    lacking = {n: f.prior for n, f in study.factor.items() if n not in network.states}
    states = {**network.states, **{name: tuple(prior) for name, prior in lacking.items()}}
    tables = {name: prior_table(states, name, prior) for name, prior in lacking.items()}
    return Network(states, {**network.tables, **tables})


def network_source(network: NetworkLike) -> object:
    """Return the file or the bytes whose hash identifies a `network` argument."""
    if network is None or isinstance(network, str | os.PathLike):
        return network
    return bif.render(Network.from_pgmpy(network), {}).encode()
