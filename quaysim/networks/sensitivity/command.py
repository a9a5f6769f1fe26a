"""This is the command `sensitivity`."""

from pathlib import Path
from typing import Annotated

import typer

import quaysim
from quaysim.console import options as o
from quaysim.console.printing import say, show_json, show_table
from quaysim.console.run_options import Running, run_options
from quaysim.terminal.study.unread import SIMULATION, counted, network_from


@run_options()
def sensitivity(
    study: o.StudyFile = None,
    out: o.OutFolder = None,
    network: o.NetworkFile = None,
    calibrated: Annotated[
        Path | None,
        typer.Option(
            "--calibrated", metavar="FILE", help="A second network to set beside the first."
        ),
    ] = None,
    windows: Annotated[
        int | None,
        o.count_option(
            "Windows to calibrate on, if no network is given. By default 30,000, or a changed run.windows."
        ),
    ] = None,
    settings: o.Settings = None,
    as_json: o.Json = False,
    *,
    running: Running,
) -> None:
    """Rank the causes of delay, in the expert and the calibrated network."""
    simulated = [] if network or calibrated else [*SIMULATION, *counted(windows)]
    loaded = o.study_of(study, settings, reads=[*network_from(network), "audit", *simulated])
    result = quaysim.sensitivity(
        loaded,
        out=out,
        network=network,
        calibrated=calibrated,
        windows=o.windows_of(windows, study, settings, loaded) if simulated else windows,
        **running,
    )
    if as_json:
        show_json(result.summary())
        return
    event = f"P({result.target['node']}={result.target['state']})"
    for name, rows in result.nodes[result.nodes["input"]].groupby("network", sort=False):
        title = f"The {name} network: {event} is {result.target[str(name)]:.3f}, and by input"
        show_table(rows.drop(columns=["network", "input"]).head(10), title)
    say(
        f"Wrote the tables and figures to {out}"
        if out
        else "Add --out DIR for every analysis and its figures."
    )
