"""The command simulate."""

from pathlib import Path
from typing import Annotated

import typer

import quaysim
from quaysim.console import options as o
from quaysim.console.printing import show_written
from quaysim.console.run_options import Running, run_options
from quaysim.terminal.study.unread import SIMULATION, counted


@run_options()
def simulate(
    out: Annotated[Path, typer.Option("--out", metavar="FILE", help="A .parquet or .csv file.")],
    study: o.StudyFile = None,
    windows: Annotated[
        int | None,
        o.count_option("How many to write. By default 10,000, or a changed run.windows."),
    ] = None,
    given: o.Given = None,
    settings: o.Settings = None,
    as_json: o.Json = False,
    *,
    running: Running,
) -> None:
    """Write a table of independent windows. An interrupted run resumes."""
    loaded = o.study_of(study, settings, reads=[*SIMULATION, *counted(windows)])
    path = quaysim.simulate_to_file(
        loaded,
        out=out,
        windows=o.windows_of(windows, study, settings, loaded),
        given=o.evidence(given),
        **running,
    )
    show_written(path, as_json)
