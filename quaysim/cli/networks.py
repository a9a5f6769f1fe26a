"""The commands query and export."""

from pathlib import Path
from typing import Annotated

import typer

import quaysim
from quaysim.cli import options as o
from quaysim.cli.console import by_node, say, show_json, show_table, show_written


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

    table = quaysim.query(
        o.study_of(study, settings), given=o.evidence(given), network=network, nodes=nodes or None
    )
    evidence = f"The evidence has probability {table.attrs['evidence_probability']:.6g}."
    if as_json:
        show_json(by_node(table))
    else:
        rows = [
            (node, ", ".join(f"{state} {p:.4f}" for state, p in states.items()))
            for node, states in by_node(table).items()
        ]
        show_table(pd.DataFrame(rows, columns=["node", "probabilities"]))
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
    show_written(quaysim.export(o.study_of(study, settings), out=out, network=network), as_json)
