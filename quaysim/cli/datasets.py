"""The commands that write synthetic datasets."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

import quaysim
from quaysim.cli import options as o
from quaysim.cli.console import say, show_json, show_written


def simulate(
    out: Annotated[Path, typer.Option("--out", metavar="FILE", help="A .parquet or .csv file.")],
    study: o.StudyFile = None,
    windows: Annotated[int, o.count_option("How many windows to write.")] = 10_000,
    given: o.Given = None,
    settings: o.Settings = None,
    as_json: o.Json = False,
    seed: o.Seed = None,
    jobs: o.Jobs = None,
    engine: o.Engine = o.EngineName.FAST,
    cluster: o.Cluster = None,
) -> None:
    """Write a table of independent windows. An interrupted run resumes."""
    path = quaysim.simulate_to_file(
        o.study_of(study, settings),
        out=out,
        windows=windows,
        given=o.evidence(given),
        **o.running(seed, jobs, engine, cluster),
    )
    show_written(path, as_json)


class Format(StrEnum):
    CSV = "csv"
    PARQUET = "parquet"


def timeline(
    out: Annotated[
        Path, typer.Option("--out", metavar="DIR", help="A folder for the tables and figures.")
    ],
    study: o.StudyFile = None,
    years: Annotated[
        float, typer.Option(metavar="Y", parser=o.number, help="The length of the run.")
    ] = 1.0,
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
    seed: o.Seed = None,
    jobs: Annotated[int | None, typer.Option(hidden=True)] = None,
    engine: Annotated[o.EngineName, typer.Option(hidden=True)] = o.EngineName.SIMPY,
    cluster: Annotated[str | None, typer.Option(hidden=True)] = None,
) -> None:
    """Run years of vessel calls through changing weather and shifts."""
    if engine == o.EngineName.FAST or cluster or jobs not in (None, 1):
        say(
            "note: a timeline is one SimPy process, whatever --engine, --jobs and --cluster say",
            error=True,
        )
    summary = quaysim.timeline(
        o.study_of(study, settings, columns),
        years=years,
        out=out,
        calls=calls,
        weather=weather,
        stops=stops,
        start=start,
        given=o.evidence(given),
        moves=moves,
        format=format.value,
        seed=seed,
        progress=True,
    ).summary
    if as_json:
        show_json(summary)
        return
    say(
        f"{summary['start']:%Y-%m-%d} to {summary['end']:%Y-%m-%d}: {summary['calls']:,} calls "
        f"({summary['unfinished_calls']} unfinished), {summary['moves']:,} moves, "
        f"{summary['windows']:,} windows."
    )
    if summary["calls"] > summary["unfinished_calls"]:
        causes = sorted(summary["mean_delay_hours_by_cause"].items(), key=lambda item: -item[1])
        say(
            f"The mean call waits {summary['mean_wait_hours']:.1f} h "
            f"and is discharged in {summary['mean_discharge_hours']:.1f} h."
        )
        say(
            f"Its delay is {summary['mean_delay_hours']:.1f} h: "
            + ", ".join(f"{c} {h:.1f}" for c, h in causes)
            + "."
        )
    say(f"Wrote the tables and figures to {out}")
