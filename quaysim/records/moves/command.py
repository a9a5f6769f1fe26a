"""The commands fit moves and validate."""

import math
from pathlib import Path
from typing import Annotated

import typer

import quaysim
from quaysim.console import options as o
from quaysim.console.printing import say, show_json, show_table
from quaysim.console.run_options import Running, run_options

Log = Annotated[
    Path, typer.Argument(metavar="LOG", help="A move history, as from Navis N4 or from timeline.")
]
_READS = ("terminal", "run.seed", "run", "input", "timeline")


@run_options("seed", "jobs")
def moves(
    file: Log,
    study: o.StudyFile = None,
    out: Annotated[
        Path | None,
        typer.Option("--out", metavar="DIR", help="A folder for the fitted study.toml."),
    ] = None,
    settings: o.Settings = None,
    columns: o.Columns = None,
    as_json: o.Json = False,
    *,
    running: Running,
) -> None:
    """Fit fleets, rates and travel times to a terminal's move history."""
    fit = quaysim.fit_moves(
        file, o.study_of(study, settings, columns, reads=_READS), out=out, **running
    )
    if as_json:
        show_json(fit.summary())
        return
    title = "{discharge:,} discharges, {load:,} loads, {landside:,} other moves".format(**fit.moves)
    rates = fit.rates.dropna(subset="value")
    over = [
        f"{count:,.5g} {what}"
        for count, what in zip(rates["denominator"].round(1), rates["over"], strict=True)
    ]
    show_table(rates.drop(columns="denominator").assign(over=over), title, {"value": ".3g"})
    ends = zip(fit.values["low"], fit.values["high"], strict=True)
    shown = fit.values.assign(
        value=fit.values["value"].astype(str),
        range=["" if math.isnan(low) else f"{low:g} to {high:g}" for low, high in ends],
    )
    show_table(shown[["key", "value", "source", "range", "note"]], "For the study")
    for note in fit.notes:
        say(f"- {note}")
    say(f"\nThe study is {out / 'study.toml'}" if out else "\nAdd --out DIR to write the study.")


@run_options("seed", "jobs", "engine")
def validate(
    file: Log,
    study: o.StudyFile = None,
    out: o.OutFolder = None,
    replications: Annotated[
        int | None, o.count_option("How many times to simulate the log's period; usually 200.")
    ] = None,
    settings: o.Settings = None,
    columns: o.Columns = None,
    as_json: o.Json = False,
    *,
    running: Running,
) -> None:
    """Set a move log beside simulations of its own roster."""
    loaded = o.study_of(study, settings, columns, reads=_READS)
    result = quaysim.validate(file, loaded, out=out, replications=replications, **running)
    if as_json:
        show_json(result.summary())
        return
    shown = result.measures[result.measures["n"] > 0].drop(
        columns=["simulated_low", "simulated_high"]
    )
    formats = {"real_mean": ".2f", "simulated_mean": ".2f", "ks": ".3f", "ks_chance": ".3f"}
    show_table(shown, f"The log beside {result.replications:,} replays", formats)
    for sentence in result.findings:
        say(f"- {sentence}")
    say(
        f"\nThe report is {out / 'report.html'}"
        if out
        else "\nAdd --out DIR for a report with figures."
    )
