"""The command fit failures."""

from pathlib import Path
from typing import Annotated

import typer

import quaysim
from quaysim.console import options as o
from quaysim.console.printing import say, show_json, show_table


def failures(
    file: Annotated[
        Path,
        typer.Argument(
            metavar="FILE", help="A log of unit, time and event, timed stops, or lives."
        ),
    ],
    study: o.StudyFile = None,
    fleet: Annotated[
        str | None, typer.Option(metavar="NAME", help="The fleet to fit, such as qc, ht or yc.")
    ] = None,
    out: o.OutFolder = None,
    settings: o.Settings = None,
    columns: o.Columns = None,
    as_json: o.Json = False,
) -> None:
    """Fit laws of life and repair to a failure log."""
    fit = quaysim.fit_failures(
        file,
        o.study_of(study, settings, columns, reads=["input", "terminal"]),
        out=out,
        fleet=fleet,
    )
    if as_json:
        show_json(fit.summary())
        return
    counts = {
        "unit": fit.units,
        "failure": fit.failures,
        "PM": fit.pms,
        "timed repair": fit.repairs,
    }
    title = ", ".join(f"{n:,} {name}{'s' * (n > 1)}" for name, n in counts.items() if n)
    title += f"; scales in {fit.time_unit}" if fit.time_unit else ""
    models = fit.models.drop(columns=["converged", "note"])
    models["above best"] = models["aic"] - models["aic"].min()
    show_table(models, title, dict.fromkeys(["loglik", "aic", "above best"], ",.2f"))
    for model, note in zip(fit.models["model"], fit.models["note"], strict=True):
        if note:
            say(f"{model}: {note}")
    if fit.best:
        say(f"Best by AIC: {fit.best}. q is the share of age that a repair leaves.\n")
    if len(fit.parameters):
        names = {name: f"{name} before the cut at 0" for name in ("mean_hours", "sd_hours")}
        show_table(fit.parameters.replace({"parameter": names}), "95% intervals")
    say("For your study, one of:\n\n" + "\n".join(fit.study_lines.values()).rstrip())
    if out:
        say(f"\nWrote {out}")
