"""The commands query, sensitivity, export and reproduce."""

from pathlib import Path
from typing import Annotated

import typer

import quaysim
from quaysim.cli import options as o
from quaysim.cli.console import by_node, say, show_json, show_table, show_written
from quaysim.cli.running import Running, run_options
from quaysim.cli.unread import SIMULATION, counted, network_from
from quaysim.display import attributes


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


@run_options()
def sensitivity(
    study: o.StudyFile = None,
    out: o.OutFolder = None,
    network: o.NetworkFile = None,
    calibrated: Annotated[
        Path | None,
        typer.Option(
            "--calibrated", metavar="FILE", help="A second network to set beside the first."
        ),
    ] = None,
    windows: Annotated[
        int | None,
        o.count_option(
            "Windows to calibrate on, if no network is given. By default 30,000, or a changed run.windows."
        ),
    ] = None,
    settings: o.Settings = None,
    as_json: o.Json = False,
    *,
    running: Running,
) -> None:
    """Rank the causes of delay, in the expert and the calibrated network."""
    simulated = [] if network or calibrated else [*SIMULATION, *counted(windows)]
    loaded = o.study_of(study, settings, reads=[*network_from(network), "audit", *simulated])
    result = quaysim.sensitivity(
        loaded,
        out=out,
        network=network,
        calibrated=calibrated,
        windows=o.windows_of(windows, study, settings, loaded) if simulated else windows,
        **running,
    )
    if as_json:
        show_json(attributes(result))
        return
    event = f"P({result.target['node']}={result.target['state']})"
    for name, rows in result.nodes[result.nodes["input"]].groupby("network", sort=False):
        title = f"The {name} network: {event} is {result.target[str(name)]:.3f}, and by input"
        show_table(rows.drop(columns=["network", "input"]).head(10), title)
    say(
        f"Wrote the tables and figures to {out}"
        if out
        else "Add --out DIR for every analysis and its figures."
    )


def reproduce(
    study: o.StudyFile = None,
    paper: Annotated[
        str | None,
        typer.Option(
            "--paper", metavar="NAME", help="Only coksayar, jovanovic, alyami, szpytko or plousios."
        ),
    ] = None,
    out: o.OutFolder = None,
    settings: o.Settings = None,
    as_json: o.Json = False,
) -> None:
    """Set the papers' published figures beside recomputed ones, with the errata."""
    if o.study_of(study, settings) != quaysim.load_study():
        say(
            "note: the figures come from the papers' own inputs, so the study changes nothing",
            error=True,
        )
    result = quaysim.reproduce(paper=paper, out=out)
    if as_json:
        show_json(attributes(result))
        return
    for title, of_paper in result.figures.groupby("paper", sort=False):
        for item, rows in of_paper.groupby("item", sort=False):
            shown = (
                rows.drop(columns=["paper", "item"])
                .replace("", None)
                .dropna(axis="columns", how="all")
            )
            show_table(
                shown, f"{title}, {item}", dict.fromkeys(["published", "ours", "printed"], "z,.7g")
            )
        say(f"Errata and remarks on {title}")
        for line in result.errata.loc[result.errata["paper"] == title, "erratum"]:
            say(f"- {line}")
        say()
