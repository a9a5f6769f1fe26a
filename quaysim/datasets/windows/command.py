"""This is the command `simulate`."""

from pathlib import Path
from typing import Annotated

import typer

import quaysim
from quaysim.console import options
from quaysim.console.printing import show_written
from quaysim.console.run_options import Running, run_options
from quaysim.terminal.study.unread import SIMULATION, counted


@run_options()
def simulate(
    out: Annotated[Path, typer.Option("--out", metavar="FILE", help="A .parquet or .csv file.")],
    study: options.StudyFile = None,
    windows: Annotated[
        int | None,
        options.count_option("How many to write. By default 10,000, or a changed run.windows."),
    ] = None,
    given: options.Given = None,
    settings: options.Settings = None,
    as_json: options.Json = False,
    *,
    running: Running,
) -> None:
    """Write a table of independent windows. An interrupted run resumes."""
    loaded = options.study_of(study, settings, reads=[*SIMULATION, *counted(windows)])
    path = quaysim.simulate_to_file(
        loaded,
        out=out,
        windows=options.windows_of(windows, study, settings, loaded),
        given=options.evidence(given),
        **running,
    )
    show_written(path, as_json)
