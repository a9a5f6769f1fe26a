"""Build, read, query and export networks."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from quaysim.base.errors import InputError, listing, notify
from quaysim.bn import inference
from quaysim.bn.amounts import fine_amounts
from quaysim.bn.formats.files import RENDERERS, render_network
from quaysim.bn.loading import NetworkLike, network_as_given
from quaysim.bn.network import Network, PgmpyModel, combinations
from quaysim.reading.names import find, match
from quaysim.reading.text import PathLike
from quaysim.results.files import prepare_file, write_text
from quaysim.results.tables import TABLE_SUFFIXES, write_table
from quaysim.terminal.nodes import fine_node
from quaysim.terminal.study.loading import StudyLike, load_study
from quaysim.terminal.study.schema import Study

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def load_network(study: StudyLike = None, *, network: PathLike | None = None) -> PgmpyModel:
    """The study's expert network, or the one in a BIF, XDSL, NET or XMLBIF file, as a pgmpy model."""
    return network_as_given(network, load_study(study))[0].to_pgmpy()


def query(
    study: StudyLike = None,
    *,
    given: Mapping[str, str] | None = None,
    network: NetworkLike = None,
    nodes: Iterable[str] | None = None,
) -> pd.DataFrame:
    """Exact posteriors, forward or diagnostic.

    Args:
        study: A study file, a `Study`, or None for the default.
        given: The evidence, as states by node.
        network: A network file or a pgmpy model, in place of the study's network.
        nodes: The nodes to report; None for all.

    Returns:
        The columns `node`, `state` and `probability`. ``attrs["evidence_probability"]`` is P(given).
        For a refined network, ``attrs["expected"]`` has each delay and availability as a number.

    Raises:
        InputError: A name is unknown, or the evidence is impossible.
    """
    return _answer(*network_as_given(network, load_study(study)), given, nodes)


def draw(
    study: StudyLike = None,
    *,
    given: Mapping[str, str] | None = None,
    network: NetworkLike = None,
    nodes: Iterable[str] | None = None,
) -> "Figure":
    """The answer of `query` as a Matplotlib figure: the graph, with bars on its nodes.

    The arguments are those of `query`. Only the edges among `nodes` are drawn.

    Raises:
        InputError: As for `query`, or there are over 80 nodes to draw.
    """
    from quaysim.networks import figures  # loads matplotlib
    from quaysim.results import graphs

    model, study = network_as_given(network, load_study(study))
    chances: dict[str, dict[str, float]] = {}
    for node, state, p in _answer(model, study, given, nodes).itertuples(index=False):
        chances.setdefault(node, {})[state] = p
    if not 0 < len(chances) <= graphs.MOST_NODES:
        raise InputError(
            f"found {len(chances):,} nodes to draw, expected 1 to {graphs.MOST_NODES}; "
            "name them in `nodes`"
        )
    graph = model.graph.copy()
    graph.remove_nodes_from(model.states.keys() - chances)
    return figures.posteriors(graph, chances, study.evidence(given, model.states))


def _answer(
    model: Network, study: Study, given: Mapping[str, str] | None, nodes: Iterable[str] | None
) -> pd.DataFrame:
    known, wanted = study.evidence(given, model.states), list(model.states)
    if nodes is not None:
        ours = (find(study.names.our_node(node), model.states) or node for node in nodes)
        wanted = list(dict.fromkeys(match(node, model.states, "node") for node in ours))
    if loose := [name for name in study.factor if name in known and not model.graph[name]]:
        notify(
            f"the network has no edge from {listing(loose)}, so that evidence changes nothing; "
            "`calibrate` writes networks with a factor's effect, for use with --network"
        )
    amounts = {node: own for node in wanted if (own := fine_amounts(model, node)) is not None}
    found = inference.posteriors(model, known, [*wanted, *map(fine_node, amounts)])
    rows = [
        (node, state, p)
        for node in wanted
        for state, p in zip(model.states[node], found[node], strict=True)
    ]
    table = pd.DataFrame(rows, columns=["node", "state", "probability"])
    table.attrs["evidence_probability"] = inference.evidence_probability(model, known)
    table.attrs["expected"] = {n: float(found[fine_node(n)] @ own) for n, own in amounts.items()}
    return table


def export(study: StudyLike = None, *, out: PathLike, network: NetworkLike = None) -> Path:
    """Write a network in the format that the ending of `out` names, and return the path.

    The endings .bif, .xdsl, .net and .xmlbif (or .bifxml, .xml) give a network for other tools.
    The endings .csv, .md and .tex give its tables, with a row for each entry.
    """
    path = prepare_file(out, [*RENDERERS, *TABLE_SUFFIXES])
    if isinstance(network, str | os.PathLike) and Path(network).resolve() == path.resolve():
        raise InputError(f"{path}: is the network itself; choose another --out")
    model, _ = network_as_given(network, load_study(study))
    if path.suffix.lower() in RENDERERS:
        write_text(path, render_network(model, path.suffix))
    else:
        write_table(path, _entries(model))
    return path


def _entries(network: Network) -> pd.DataFrame:
    rows = [
        (node, parents, state, p)
        for node, table in network.tables.items()
        for parents, row in zip(
            combinations(network.states, table.parents), table.rows, strict=True
        )
        for state, p in zip(network.states[node], row, strict=True)
    ]
    return pd.DataFrame(rows, columns=["node", "parents", "state", "probability"])
