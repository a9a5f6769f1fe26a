"""The commands that write synthetic datasets."""

from pathlib import Path
from typing import Annotated

import typer

import quaysim
from quaysim.cli import options as o
from quaysim.cli.console import show_written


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
