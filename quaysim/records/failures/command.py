"""This is the command `fit failures`."""

from pathlib import Path
from typing import Annotated

import typer

import quaysim
from quaysim.console import options
from quaysim.console.printing import say, show_findings, show_json, show_table
from quaysim.terminal.study.unread import tables_input


def failures(
    file: Annotated[
        Path,
        typer.Argument(
            metavar="FILE", help="A log of unit, time and event, timed stops, or lives."
        ),
    ],
    study: options.StudyFile = None,
    fleet: Annotated[
        str | None, typer.Option(metavar="NAME", help="The fleet to fit, such as qc, ht or yc.")
    ] = None,
    out: options.OutFolder = None,
    settings: options.Settings = None,
    columns: options.Columns = None,
    as_json: options.Json = False,
) -> None:
    """Fit laws of life and repair to a failure log."""
    reads = [*tables_input(failures=True), "maintenance.effect", "maintenance.age_removed"]
    loaded = options.study_of(study, settings, columns, reads=reads)
    fit = quaysim.fit_failures(file, loaded, out=out, fleet=fleet)
    if as_json:
        show_json(fit.summary())
        return
    nouns = ("unit", "failure", "PM", "timed repair")
    counts = zip(nouns, (fit.units, fit.failures, fit.pms, fit.repairs), strict=True)
    title = ", ".join(f"{n:,} {noun}{'s' if n > 1 else ''}" for noun, n in counts if n)
    title += f"; scales in {fit.time_unit}" if fit.time_unit else ""
    models = fit.models.drop(columns=["converged", "note"])
    models["above best"] = models["aic"] - models["aic"].min()
    show_table(models, title, dict.fromkeys(["loglik", "aic", "above best"], ",.2f"))
    show_findings(fit)
    if len(fit.parameters):
        names = {name: f"{name} before the cut at 0" for name in ("mean_hours", "sd_hours")}
        shown = fit.parameters.copy()
        shown.loc[shown["model"] == "repair", "parameter"] = shown["parameter"].replace(names)
        show_table(shown, "95% intervals")
    say("For your study, one of:\n\n" + "\n".join(fit.study_lines.values()).rstrip())
    if out:
        say(f"\nWrote {out}")
