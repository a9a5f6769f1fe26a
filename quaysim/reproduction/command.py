"""This is the command `reproduce`."""

from typing import Annotated

import typer

import quaysim
from quaysim.console import options as o
from quaysim.console.printing import say, show_json, show_table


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
        show_json(result.summary())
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
