"""This is the command `observe`."""

from pathlib import Path
from typing import Annotated

import typer

import quaysim
from quaysim.console import options
from quaysim.console.printing import say, show_findings, show_json, show_table

_READS = ("terminal", "run.seed", "run", "cuts", "input", "timeline")


def observe(
    files: Annotated[
        list[Path],
        typer.Argument(
            metavar="MOVES... [STUDY]", help="A move log in one file or several, and a study file."
        ),
    ],
    out: Annotated[
        Path | None,
        typer.Option("--out", metavar="DIR", help="A folder for shifts.csv and the report."),
    ] = None,
    outages: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Stops of units, with starts and ends.")
    ] = None,
    weather: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A weather record of the same time.")
    ] = None,
    calls: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Calls, whose arrival is the berthing.")
    ] = None,
    join: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="Your own columns, to join by time. Repeats."),
    ] = None,
    settings: options.Settings = None,
    columns: options.Columns = None,
    as_json: options.Json = False,
) -> None:
    """Turn a terminal's records into real shifts, and say where the crane hours went."""
    logs, study = options.tables_and_study(files)
    loaded = options.study_of(study, settings, columns, reads=_READS)
    result = quaysim.observe(
        logs, loaded, outages=outages, weather=weather, calls=calls, join=join, out=out
    )
    if as_json:
        show_json(result.summary())
        return
    show_table(result.causes, "Lost crane hours", {"hours": "z,.1f", "share": "z.0%"})
    show_findings(result)
    if out:
        say(f"The shifts are in {out / 'shifts.csv'}, and the report is {out / 'report.html'}")
    else:
        say("Add --out DIR to write the shifts and a report.")
