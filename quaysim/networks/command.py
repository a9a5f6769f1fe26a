"""These are the commands `query` and `export`."""

from pathlib import Path
from typing import Annotated

import typer

import quaysim
from quaysim.console import options
from quaysim.console.networks import say_which_answered
from quaysim.console.printing import by_node, say, show_json, show_table, show_written
from quaysim.terminal.study.unread import network_from, thresholds_for


def query(
    study: options.StudyFile = None,
    given: options.Given = None,
    do: options.Do = None,
    nodes: Annotated[
        list[str] | None,
        typer.Option("--node", metavar="NODE", help="Report only this node. Repeats."),
    ] = None,
    network: options.NetworkFile = None,
    settings: options.Settings = None,
    as_json: options.Json = False,
) -> None:
    """Print exact posteriors, forward or diagnostic, or under an intervention."""
    import pandas as pd

    from quaysim.terminal.nodes import ADDED_NODES

    reads = [*network_from(network), *thresholds_for(given, do)]
    table = quaysim.query(
        options.study_of(study, settings, reads=reads),
        given=options.evidence(given),
        do=options.evidence(do, "--do"),
        network=network,
        nodes=nodes or None,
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
        after = " under the intervention" if do else ""
        say(f"The evidence has probability {probability:.6g}{after}.", error=as_json)
    say_which_answered(network, study, as_json)


def export(
    out: Annotated[
        Path,
        typer.Option(
            "--out",
            metavar="FILE",
            help=".bif, .net, .xmlbif, or .xdsl for GeNIe (pyAgrum misreads it, so give that "
            ".bif); for the tables, .csv, .md or .tex.",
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
    if out.suffix.lower() == ".xdsl":
        from quaysim.bn.formats.xdsl import PYAGRUM_WARNING

        say(PYAGRUM_WARNING, error=as_json)
