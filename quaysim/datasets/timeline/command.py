"""This is the command `timeline`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

import quaysim
from quaysim.base.formats import with_interval
from quaysim.console import options
from quaysim.console.printing import say, show_json, show_table
from quaysim.console.run_options import Running, run_options
from quaysim.terminal.study.unread import READ_BY_JOB, tables_input

_LABELS = {
    "mean_wait_hours": "wait for a berth",
    "mean_discharge_hours": "time at the berth",
    "mean_delay_hours": "delay",
    "mean_delay_hours_by_cause": "delay,",
    "mean_crew_wait_hours": "wait for a crew",
    "moves_per_year": "moves",
    "failures_per_year": "failures,",
    "failures_averted": "failures averted,",
    "false_stops_per_year": "stops for false warnings,",
    "fill_rate": "fill rate,",
    "mean_part_wait_hours": "wait for a part,",
    "cost_per_year": "cost,",
    "availability": "availability,",
}


class Format(StrEnum):
    CSV = "csv"
    PARQUET = "parquet"


def _file_option(help: str) -> Any:
    return typer.Option(metavar="FILE", help=help)


@run_options()
def timeline(
    out: Annotated[Path, typer.Option(metavar="DIR", help="A folder for the tables and figures.")],
    study: options.StudyFile = None,
    years: Annotated[
        float, typer.Option(metavar="Y", parser=options.number, help="The length of the run.")
    ] = 1.0,
    replications: Annotated[int, options.count_option("Independent runs of that period.")] = 1,
    settled: Annotated[
        bool, typer.Option("--settled", help="Start from a terminal that has run for a year.")
    ] = False,
    calls: Annotated[Path | None, _file_option("Your list of calls.")] = None,
    weather: Annotated[Path | None, _file_option("A record to replay, or to draw from.")] = None,
    stops: Annotated[Path | None, _file_option("Planned stops, as from plan schedule.")] = None,
    closures: Annotated[
        Path | None, _file_option("Closures of the port, with start and end.")
    ] = None,
    start: Annotated[
        str | None, typer.Option("--from", metavar="DATE", help="The first day.")
    ] = None,
    given: options.Given = None,
    moves: Annotated[bool, typer.Option("--moves", help="Write every move too.")] = False,
    units: Annotated[
        bool, typer.Option("--units", help="Write each unit's condition on each day too.")
    ] = False,
    format: Annotated[
        Format, typer.Option(case_sensitive=False, help="Of the tables.")
    ] = Format.CSV,
    settings: options.Settings = None,
    columns: options.Columns = None,
    as_json: options.Json = False,
    *,
    running: Running,
) -> None:
    """Run years of vessel calls through changing weather and shifts. An interrupted run resumes."""
    reads = [*READ_BY_JOB["timeline"], "cuts", *(["weather.record"] if weather else [])]
    reads += tables_input(weather=weather) if calls or weather or stops or closures or start else []
    result = quaysim.timeline(
        options.study_of(study, settings, columns, reads=reads),
        years=years,
        replications=replications,
        settled=settled,
        out=out,
        calls=calls,
        weather=weather,
        stops=stops,
        closures=closures,
        start=start,
        given=options.evidence(given),
        moves=moves,
        units=units,
        format=format.value,
        tables=False,
        **running,
    )
    summary = result.summary()
    if as_json:
        show_json(summary)
        return
    # The notes among the findings have just been printed on standard error.
    lines = [*result.findings, *result.provenance]
    say("".join(f"{line}\n" for line in lines if line not in summary["notes"]))
    known = result.estimates.dropna(subset="estimate")
    shown = known[["figure", "unit"]].assign(figure=known["figure"].map(_label))
    texts = [with_interval(*row) for row in known[["estimate", "low", "high"]].to_numpy()]
    shown[["mean", f"{summary['confidence']:.0%} interval"]] = texts
    show_table(shown.iloc[:, [0, 2, 3, 1]])
    say(f"Wrote the tables and figures to {out}")


def _label(figure: str) -> str:
    figure = {"power.none": "no_power", "power.half": "half_power"}.get(figure, figure)
    words = (_LABELS.get(part, part.replace("_", " ")) for part in figure.split("."))
    return " ".join(words)
