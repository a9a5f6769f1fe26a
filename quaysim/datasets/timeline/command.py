"""The command timeline."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

import quaysim
from quaysim.console import options as o
from quaysim.console.printing import say, show_json, show_table
from quaysim.console.run_options import Running, run_options
from quaysim.terminal.study.unread import SIMULATION

_LABELS = {
    "mean_wait_hours": "wait for a berth",
    "mean_discharge_hours": "time at the berth",
    "mean_delay_hours": "delay",
    "mean_delay_hours_by_cause": "delay,",
    "mean_crew_wait_hours": "wait for a crew",
    "moves_per_year": "moves",
    "cost_per_year": "cost,",
    "availability": "availability,",
}


class Format(StrEnum):
    CSV = "csv"
    PARQUET = "parquet"


@run_options()
def timeline(
    out: Annotated[
        Path, typer.Option("--out", metavar="DIR", help="A folder for the tables and figures.")
    ],
    study: o.StudyFile = None,
    years: Annotated[
        float, typer.Option(metavar="Y", parser=o.number, help="The length of the run.")
    ] = 1.0,
    replications: Annotated[int, o.count_option("Independent runs of that period.")] = 1,
    settled: Annotated[
        bool, typer.Option("--settled", help="Start from a terminal that has run for a year.")
    ] = False,
    calls: Annotated[
        Path | None, typer.Option("--calls", metavar="FILE", help="Your list of calls.")
    ] = None,
    weather: Annotated[
        Path | None, typer.Option("--weather", metavar="FILE", help="A record to replay.")
    ] = None,
    stops: Annotated[
        Path | None,
        typer.Option("--stops", metavar="FILE", help="Planned stops, as from plan schedule."),
    ] = None,
    start: Annotated[
        str | None, typer.Option("--from", metavar="DATE", help="The first day.")
    ] = None,
    given: o.Given = None,
    moves: Annotated[bool, typer.Option("--moves", help="Write every move too.")] = False,
    format: Annotated[
        Format, typer.Option(case_sensitive=False, help="Of the tables.")
    ] = Format.CSV,
    settings: o.Settings = None,
    columns: o.Columns = None,
    as_json: o.Json = False,
    *,
    running: Running,
) -> None:
    """Run years of vessel calls through changing weather and shifts. An interrupted run resumes."""
    from quaysim.base.formats import with_interval

    reads = [
        *SIMULATION,
        "timeline",
        "costs",
        *["input"] * bool(calls or weather or stops or start),
    ]
    result = quaysim.timeline(
        o.study_of(study, settings, columns, reads=reads),
        years=years,
        replications=replications,
        settled=settled,
        out=out,
        calls=calls,
        weather=weather,
        stops=stops,
        start=start,
        given=o.evidence(given),
        moves=moves,
        format=format.value,
        tables=False,
        **running,
    )
    summary = result.summary
    if as_json:
        show_json(summary)
        return
    times = f", {replications:,} times" * (replications > 1)
    say(
        f"{summary['start']:%Y-%m-%d} to {summary['end']:%Y-%m-%d}{times}: {summary['calls']:,} calls "
        f"({summary['unfinished_calls']:,} unfinished), {summary['moves']:,} moves, "
        f"{summary['windows']:,} windows.\n"
    )
    known = result.estimates.dropna(subset="estimate")
    shown = known[["figure", "unit"]].assign(figure=known["figure"].map(_label))
    texts = [with_interval(*row) for row in known[["estimate", "low", "high"]].to_numpy()]
    shown[["mean", f"{summary['confidence']:.0%} interval"]] = texts
    show_table(shown.iloc[:, [0, 2, 3, 1]])
    say(f"Wrote the tables and figures to {out}")


def _label(figure: str) -> str:
    words = (_LABELS.get(part, part.replace("_", " ")) for part in figure.split("."))
    return " ".join(words)
