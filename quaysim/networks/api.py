"""These public functions load, query, draw and export a network."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from quaysim.base.errors import InputError, listing, notify
from quaysim.base.public import public
from quaysim.bn import inference
from quaysim.bn.amounts import fine_amounts
from quaysim.bn.formats.files import RENDERERS, render_network
from quaysim.bn.interventions import intervened
from quaysim.bn.joint_weather import drawn_roots
from quaysim.bn.loading import NetworkLike, network_as_given
from quaysim.bn.network import Network, PgmpyModel
from quaysim.bn.terminal_names import is_terminal
from quaysim.networks.evidence import Evidence, Given, Likelihood, read_evidence
from quaysim.reading.names import find, match
from quaysim.reading.text import PathLike
from quaysim.results.files import prepare_file, write_text
from quaysim.results.tables import TABLE_SUFFIXES, write_table
from quaysim.terminal.interventions import check_apart
from quaysim.terminal.nodes import ROOTS, fine_node
from quaysim.terminal.study.changes import changed_keys
from quaysim.terminal.study.loading import StudyLike, load_study
from quaysim.terminal.study.schema import Study

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@public
def load_network(study: StudyLike = None, *, network: PathLike | None = None) -> PgmpyModel:
    """Return the study's expert network as a pgmpy model, or that of a BIF, XDSL, NET or XMLBIF file."""
    return _loaded(network, study)[0].to_pgmpy()


@public
def query(
    study: StudyLike = None,
    *,
    given: Given | None = None,
    likelihood: Likelihood | None = None,
    do: Mapping[str, str | float] | None = None,
    network: NetworkLike = None,
    nodes: Iterable[str] | None = None,
) -> pd.DataFrame:
    """Return exact posterior probabilities, from causes to effects or from effects to causes.

    Args:
        study: A study file, a `Study`, or None for the default.
        given: The evidence by node. It is a state, or a number such as 14 for the wind in m/s, or
            probabilities such as ``{"medium": 0.7}``, which hold afterwards (Jeffrey's rule).
        likelihood: By node and state, how likely some report would be. The network weighs it
            against all else that it knows (virtual evidence, as in pyAgrum).
        do: An intervention, as states by node. These nodes are set from outside, so they tell
            nothing of their causes. The evidence is what is seen after that.
        network: A network file or a pgmpy model, in place of the study's network.
        nodes: The nodes to report; None for all.

    Returns:
        The columns `node`, `state` and `probability`. In `attrs`, "given", "probabilities" and
        "likelihood" have the three kinds of evidence as they were understood, and
        "evidence_probability" is that of the given states and of the reports behind the likelihoods.
        For a refined network, ``attrs["expected"]`` has each delay and availability as a number.

    Raises:
        InputError: A name is unknown, the evidence is impossible, or a refined network is asked
            to set a node that no terminal could have set, such as a delay.
    """
    model, study = _loaded(network, study)
    evidence = read_evidence(given, likelihood, study, model.states)
    return _answer(model, study, evidence, _set_states(do, study, model), nodes)


@public
def draw(
    study: StudyLike = None,
    *,
    given: Given | None = None,
    likelihood: Likelihood | None = None,
    do: Mapping[str, str | float] | None = None,
    network: NetworkLike = None,
    nodes: Iterable[str] | None = None,
) -> "Figure":
    """Return the answer of `query` as a Matplotlib figure: the graph, with bars on its nodes.

    The arguments are those of `query`. Only the edges among `nodes` are drawn, and none into a node
    that is set.

    Raises:
        InputError: As for `query`, or there are over 80 nodes to draw.
    """
    from quaysim.networks import figures  # This loads Matplotlib.
    from quaysim.results import graphs

    model, study = _loaded(network, study)
    evidence, done = (
        read_evidence(given, likelihood, study, model.states),
        _set_states(do, study, model),
    )
    posteriors: dict[str, dict[str, float]] = {}
    for node, state, probability in _answer(model, study, evidence, done, nodes).to_numpy():
        posteriors.setdefault(node, {})[state] = probability
    if not 0 < len(posteriors) <= graphs.MOST_NODES:
        raise InputError(
            f"found {len(posteriors):,} nodes to draw, expected 1 to {graphs.MOST_NODES}; "
            "name them in `nodes`"
        )
    graph = model.graph.copy()
    graph.remove_nodes_from(model.states.keys() - posteriors)
    return figures.posteriors(graph, posteriors, evidence.labels, done)


def _set_states(
    do: Mapping[str, str | float] | None, study: Study, model: Network
) -> dict[str, str]:
    return study.evidence({node: str(state) for node, state in (do or {}).items()}, model.states)


def _loaded(network: NetworkLike, study: StudyLike) -> tuple[Network, Study]:
    """Return the network and its study, and mention changed priors for which the network has no place."""
    study = load_study(study)
    model, agreeing = network_as_given(network, study)
    if network is not None:
        roots = drawn_roots(model) if is_terminal(model) else []
        taken = [root for root in roots if model.states[root] == ROOTS.get(root)]
        changed = dict.fromkeys(key.split(".")[1] for key, *_ in changed_keys(study, {"priors"}))
        if unused := [f"priors.{root}" for root in changed if root not in taken]:
            notify(f"{listing(unused)}: not used, since the network has no such terminal root")
    return model, agreeing


def _answer(
    model: Network,
    study: Study,
    evidence: Evidence,
    do: dict[str, str],
    nodes: Iterable[str] | None,
) -> pd.DataFrame:
    """Return the table of `query`, for a network that is loaded already."""
    wanted = list(model.states)
    check_apart(evidence.labels, do)
    if nodes is not None:
        translated = (find(study.names.our_node(node), model.states) or node for node in nodes)
        wanted = list(dict.fromkeys(match(node, model.states, "node") for node in translated))
    if unconnected := [n for n in study.factor if n in evidence.labels | do and not model.graph[n]]:
        notify(
            f"the network has no edge from {listing(unconnected)}, so its state changes nothing; "
            "`calibrate` writes networks with a factor's effect, for use with --network"
        )
    amounts = {node: fine for node in wanted if (fine := fine_amounts(model, node)) is not None}
    model = intervened(model, do)
    posteriors = inference.posteriors(
        model, evidence.states, [*wanted, *map(fine_node, amounts)], evidence.factors(model)
    )
    rows = [
        (node, state, p)
        for node in wanted
        for state, p in zip(model.states[node], posteriors[node], strict=True)
    ]
    table = pd.DataFrame(rows, columns=["node", "state", "probability"])
    table.attrs["given"] = evidence.states
    table.attrs["probabilities"] = evidence.probabilities
    table.attrs["likelihood"] = evidence.likelihoods
    table.attrs["evidence_probability"] = inference.evidence_probability(
        model, evidence.states, evidence.stated_factors(model)
    )
    table.attrs["expected"] = {n: float(posteriors[fine_node(n)] @ amounts[n]) for n in amounts}
    return table


@public
def export(study: StudyLike = None, *, out: PathLike, network: NetworkLike = None) -> Path:
    """Write a network in the format that the ending of `out` names, and return the path.

    The endings .bif, .xdsl, .net and .xmlbif (or .bifxml, .xml) give a network for other tools.
    The endings .csv, .md and .tex give its CPTs, with a row for each entry.
    pyAgrum misreads XDSL without an error, so give it BIF.
    """
    path = prepare_file(out, [*RENDERERS, *TABLE_SUFFIXES])
    if isinstance(network, str | os.PathLike) and Path(network).resolve() == path.resolve():
        raise InputError(f"{path}: is the network itself; choose another --out")
    model, _ = _loaded(network, study)
    if path.suffix.lower() in RENDERERS:
        write_text(path, render_network(model, path.suffix))
        from quaysim.calibration.shifts.pedigree import usable_history  # `query` stays light.

        if history := usable_history(network):
            notify(
                f"{path}: lacks the {len(history.shifts):,} shifts that the network has learned "
                "from, so `update` would count them again; keep updated.bif for that"
            )
    else:
        write_table(path, _entries(model))
    return path


def _entries(network: Network) -> pd.DataFrame:
    """Return a table with a row for each entry of each CPT."""
    rows = [
        (node, parents, state, probability)
        for node in network.tables
        for parents, row in network.labelled_rows(node)
        for state, probability in zip(network.states[node], row, strict=True)
    ]
    return pd.DataFrame(rows, columns=["node", "parents", "state", "probability"])
