"""These are the commands `query` and `export`."""

from collections.abc import Hashable, Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

import quaysim
from quaysim.console import options
from quaysim.console.networks import say_which_answered
from quaysim.console.printing import by_node, say, show_json, show_table, show_written
from quaysim.terminal.study.unread import network_from, thresholds_for


def query(
    study: options.StudyFile = None,
    given: Annotated[
        list[str] | None,
        typer.Option(
            "--given",
            callback=options.in_pairs("--given", "NODE=STATE", "rain=heavy"),
            metavar="NODE=STATE",
            help="A node's known state, as in rain=heavy; a number, as in wind=14; or the "
            "probability that states have afterwards, as in wind=medium:70%. Repeats.",
        ),
    ] = None,
    likelihood: Annotated[
        list[str] | None,
        typer.Option(
            "--likelihood",
            metavar="NODE=STATE:NUMBER,...",
            help="How likely a report is in each state, as in wind=low:0.1,medium:0.7,high:0.9. "
            "The network weighs it against its prior. Repeats.",
        ),
    ] = None,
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

    reads = [*network_from(network), *thresholds_for(given, do, likelihood)]
    typed = options.evidence(given)
    table = quaysim.query(
        options.study_of(study, settings, reads=reads),
        given=typed,
        likelihood=options.evidence(likelihood, "--likelihood"),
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
    for sentence in _about_evidence(table.attrs, typed, intervened=bool(do)):
        say(sentence, error=as_json)
    say_which_answered(network, study, as_json)


def _about_evidence(
    attrs: Mapping[Hashable, Any], typed: Mapping[str, str], intervened: bool
) -> Iterator[str]:
    """Yield sentences that say how the evidence was understood, and how probable it is."""
    from quaysim.base.errors import listing
    from quaysim.terminal.nodes import describe

    given, probabilities, likelihoods = (
        attrs[key] for key in ("given", "probabilities", "likelihood")
    )
    if any(text not in given.values() and text[:1].isdigit() for text in typed.values()) and given:
        yield f"The evidence was read as {describe(given)}."
    if probabilities:
        yield (
            f"The numbers for {listing(probabilities)} were taken as the probabilities afterwards "
            "(Jeffrey's rule). For how likely a report is in each state, use --likelihood."
        )
    if likelihoods:
        yield (
            f"The numbers for {listing(likelihoods)} were taken as a likelihood (virtual evidence), "
            "and weighed against what the network expected."
        )
    are_chances = all(max(weights.values()) <= 1 for weights in likelihoods.values())
    if (given or likelihoods) and are_chances:
        which = "other evidence" if probabilities else "evidence"
        after = " under the intervention" if intervened else ""
        yield f"The {which} has probability {attrs['evidence_probability']:.6g}{after}."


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
