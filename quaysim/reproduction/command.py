"""This is the command `reproduce`."""

from typing import Annotated

import typer

import quaysim
from quaysim.base.errors import notify
from quaysim.console import options
from quaysim.console.printing import say, show_findings, show_json, show_table

_FORMATS = dict.fromkeys(["published", "ours", "printed"], "z,.7g")


def reproduce(
    study: options.StudyFile = None,
    paper: Annotated[
        str | None,
        typer.Option(
            "--paper", metavar="NAME", help="Only coksayar, jovanovic, alyami, szpytko or plousios."
        ),
    ] = None,
    out: options.OutFolder = None,
    settings: options.Settings = None,
    as_json: options.Json = False,
) -> None:
    """Set the papers' published figures beside recomputed ones, with the errata."""
    from quaysim.terminal.study.changes import changed_keys

    if changed_keys(options.study_of(study, settings)):
        notify("the figures come from the papers' own inputs, so the study changes nothing")
    result = quaysim.reproduce(paper=paper, out=out)
    if as_json:
        show_json(result.summary())
        return
    for title, of_paper in result.figures.groupby("paper", sort=False):
        for item, rows in of_paper.groupby("item", sort=False):
            shown = rows.drop(columns=["paper", "item"]).replace("", None)
            show_table(shown.dropna(axis="columns", how="all"), f"{title}, {item}", _FORMATS)
        say(f"Errata and remarks on {title}")
        for line in result.errata.loc[result.errata["paper"] == title, "erratum"]:
            say(f"- {line}")
        say()
    show_findings(result)
