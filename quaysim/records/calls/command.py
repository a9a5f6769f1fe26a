"""This is the command `fit calls`."""

from pathlib import Path
from typing import Annotated

import typer

import quaysim
from quaysim.console import options
from quaysim.console.printing import say, show_findings, show_json, show_table
from quaysim.console.run_options import Running, run_options

_READS = ("terminal", "run.seed", "run", "input", "timeline")


@run_options("seed", "jobs")
def calls(
    file: Annotated[
        Path, typer.Argument(metavar="LIST", help="Calls, with arrivals, departures and moves.")
    ],
    study: options.StudyFile = None,
    out: Annotated[
        Path | None,
        typer.Option("--out", metavar="DIR", help="A folder for study.toml and the report."),
    ] = None,
    weather: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A weather record of the same time.")
    ] = None,
    closures: Annotated[
        Path | None, typer.Option(metavar="FILE", help="When the port was closed.")
    ] = None,
    start: Annotated[
        str | None, typer.Option("--from", metavar="DATE", help="The first day to use.")
    ] = None,
    end: Annotated[
        str | None, typer.Option("--to", metavar="DATE", help="The last day to use.")
    ] = None,
    settings: options.Settings = None,
    columns: options.Columns = None,
    as_json: options.Json = False,
    *,
    running: Running,
) -> None:
    """Fit the quay, the fleets and the traffic to a list of vessel calls."""
    from quaysim.records.values import with_range_texts  # This loads pandas.

    loaded = options.study_of(study, settings, columns, reads=_READS)
    fit = quaysim.fit_calls(
        file, loaded, weather=weather, closures=closures, start=start, end=end, out=out, **running
    )
    if as_json:
        show_json(fit.summary())
        return
    show_table(with_range_texts(fit.values), "For the study")
    sizes = fit.sizes.drop(columns=["fewest_moves", "most_moves"])
    formats = {name: ".1f" for name in sizes.columns if name.endswith("_hours")} | {
        "coverage": ".0%"
    }
    show_table(sizes, "The held-back calls, by size", formats)
    show_findings(fit)
    if out:
        say(f"The study is {out / 'study.toml'}, and the report {out / 'report.html'}")
    else:
        say("Add --out DIR to write the study and a report.")
