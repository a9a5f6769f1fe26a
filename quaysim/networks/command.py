"""These are the commands `query` and `export`."""

from pathlib import Path
from typing import Annotated

import typer

import quaysim
from quaysim.console import options
from quaysim.console.printing import by_node, say, show_json, show_table, show_written
from quaysim.terminal.study.unread import network_from


def query(
    study: options.StudyFile = None,
    given: options.Given = None,
    nodes: Annotated[
        list[str] | None,
        typer.Option("--node", metavar="NODE", help="Report only this node. Repeats."),
    ] = None,
    network: options.NetworkFile = None,
    settings: options.Settings = None,
    as_json: options.Json = False,
) -> None:
    """Print exact posteriors, forward or diagnostic."""
    import pandas as pd

    from quaysim.terminal.nodes import ADDED_NODES

    loaded = options.study_of(study, settings, reads=network_from(network))
    table = quaysim.query(
        loaded, given=options.evidence(given), network=network, nodes=nodes or None
    )
    expected = table.attrs["expected"]
    if as_json:
        show_json(by_node(table))
    else:
        rows = [
            (node, ", ".join(f"{state} {p:.4f}" for state, p in states.items()))
            for node, states in by_node(table).items()
            if nodes or not (expected and node in ADDED_NODES)
        ]
        show_table(pd.DataFrame(rows, columns=["node", "probabilities"]))
    if expected:
        shares = ", ".join(f"{node} {share:.4f}" for node, share in expected.items())
        say(f"Expected shares of time: {shares}.", error=as_json)
    if given:
        probability = table.attrs["evidence_probability"]
        say(f"The evidence has probability {probability:.6g}.", error=as_json)


def export(
    out: Annotated[
        Path,
        typer.Option(
            "--out",
            metavar="FILE",
            help=".bif, .xdsl, .net or .xmlbif; for the tables, .csv, .md or .tex.",
        ),
    ],
    study: options.StudyFile = None,
    network: options.NetworkFile = None,
    settings: options.Settings = None,
    as_json: options.Json = False,
) -> None:
    """Write the network for another tool, or its tables for a paper."""
    loaded = options.study_of(study, settings, reads=network_from(network))
    show_written(quaysim.export(loaded, out=out, network=network), as_json)
