"""These are the commands `fit moves` and `validate`."""

from pathlib import Path
from typing import Annotated

import typer

import quaysim
from quaysim.console import options
from quaysim.console.printing import say, show_findings, show_json, show_table
from quaysim.console.run_options import Running, run_options

Files = Annotated[
    list[Path],
    typer.Argument(
        metavar="LOG... [STUDY]",
        help="A move history, as from Navis N4 or from timeline, in one file or several. A study "
        "may follow; without one, the default study is used.",
    ),
]
Outages = Annotated[
    Path | None, typer.Option(metavar="FILE", help="The units' stops, with their starts and ends.")
]
WeatherFile = Annotated[Path | None, typer.Option(metavar="FILE", help="Weather of the same time.")]
Undisturbed = Annotated[
    bool | None,
    typer.Option(
        "--undisturbed/--disturbed",
        help="Whether nothing slowed the work. By default, only a single shift is taken so.",
    ),
]
_READS = ("terminal", "run.seed", "run", "input", "timeline")


@run_options("seed", "jobs")
def moves(
    files: Files,
    outages: Outages = None,
    weather: WeatherFile = None,
    undisturbed: Undisturbed = None,
    out: Annotated[
        Path | None,
        typer.Option("--out", metavar="DIR", help="A folder for the fitted study.toml."),
    ] = None,
    settings: options.Settings = None,
    columns: options.Columns = None,
    as_json: options.Json = False,
    *,
    running: Running,
) -> None:
    """Fit fleets, rates and travel times to a terminal's move history."""
    from quaysim.records.values import with_range_texts  # This loads pandas.

    logs, study = options.tables_and_study(files)
    loaded = options.study_of(study, settings, columns, reads=_READS)
    fit = quaysim.fit_moves(
        logs, loaded, outages=outages, weather=weather, undisturbed=undisturbed, out=out, **running
    )
    if as_json:
        show_json(fit.summary())
        return
    rates = fit.rates.dropna(subset="value")
    over = rates["denominator"].round(1).map("{:,.5g} ".format) + rates["over"]
    show_table(rates.drop(columns="denominator").assign(over=over), "Rates", {"value": ".3g"})
    show_table(with_range_texts(fit.values), "For the study")
    show_findings(fit)
    say(f"The study is {out / 'study.toml'}" if out else "Add --out DIR to write the study.")


@run_options("seed", "jobs", "engine")
def validate(
    files: Files,
    outages: Outages = None,
    weather: WeatherFile = None,
    undisturbed: Undisturbed = None,
    out: options.OutFolder = None,
    replications: Annotated[
        int | None,
        options.count_option("How many times to simulate the log's period; usually 200."),
    ] = None,
    settings: options.Settings = None,
    columns: options.Columns = None,
    as_json: options.Json = False,
    *,
    running: Running,
) -> None:
    """Set a move log beside simulations of its own roster."""
    logs, study = options.tables_and_study(files)
    loaded = options.study_of(study, settings, columns, reads=_READS)
    result = quaysim.validate(
        logs,
        loaded,
        outages=outages,
        weather=weather,
        undisturbed=undisturbed,
        out=out,
        replications=replications,
        **running,
    )
    if as_json:
        show_json(result.summary())
        return
    shown = result.measures.query("n > 0").drop(columns=["simulated_low", "simulated_high"])
    formats = {"real_mean": ".2f", "simulated_mean": ".2f", "ks": ".3f", "ks_chance": ".3f"}
    show_table(shown, f"The log beside {result.replications:,} replays", formats)
    show_findings(result)
    hint = "Add --out DIR for a report with figures."
    say(
        f"The report is {out / 'report.html'}, and the study beside it records this."
        if out
        else hint
    )
