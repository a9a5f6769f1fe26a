"""The commands query, sensitivity, export and reproduce."""

from pathlib import Path
from typing import Annotated

import typer

import quaysim
from quaysim.console import options as o
from quaysim.console.printing import by_node, say, show_json, show_table, show_written
from quaysim.terminal.study.unread import network_from


def query(
    study: o.StudyFile = None,
    given: o.Given = None,
    nodes: Annotated[
        list[str] | None,
        typer.Option("--node", metavar="NODE", help="Report only this node. Repeats."),
    ] = None,
    network: o.NetworkFile = None,
    settings: o.Settings = None,
    as_json: o.Json = False,
) -> None:
    """Print exact posteriors, forward or diagnostic."""
    import pandas as pd

    from quaysim.terminal.nodes import ADDED_NODES

    loaded = o.study_of(study, settings, reads=network_from(network))
    table = quaysim.query(loaded, given=o.evidence(given), network=network, nodes=nodes or None)
    evidence = f"The evidence has probability {table.attrs['evidence_probability']:.6g}."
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
        say(evidence, error=as_json)


def export(
    out: Annotated[
        Path,
        typer.Option(
            "--out",
            metavar="FILE",
            help=".bif, .xdsl, .net or .xmlbif; for the tables, .csv, .md or .tex.",
        ),
    ],
    study: o.StudyFile = None,
    network: o.NetworkFile = None,
    settings: o.Settings = None,
    as_json: o.Json = False,
) -> None:
    """Write the network for another tool, or its tables for a paper."""
    loaded = o.study_of(study, settings, reads=network_from(network))
    show_written(quaysim.export(loaded, out=out, network=network), as_json)
