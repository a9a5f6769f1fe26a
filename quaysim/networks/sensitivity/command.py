"""This is the command `sensitivity`."""

from pathlib import Path
from typing import Annotated

import typer

import quaysim
from quaysim.console import options
from quaysim.console.printing import say, show_findings, show_json, show_table
from quaysim.console.run_options import Running, run_options
from quaysim.terminal.study.unread import SIMULATION, counted, network_from


@run_options()
def sensitivity(
    study: options.StudyFile = None,
    out: options.OutFolder = None,
    network: options.NetworkFile = None,
    calibrated: Annotated[
        Path | None,
        typer.Option(
            "--calibrated", metavar="FILE", help="A second network to set beside the first."
        ),
    ] = None,
    windows: Annotated[
        int | None,
        options.count_option(
            "Windows to calibrate on, if no network is given. By default 30,000, or a changed run.windows."
        ),
    ] = None,
    settings: options.Settings = None,
    as_json: options.Json = False,
    *,
    running: Running,
) -> None:
    """Rank the causes of delay, in the expert and the calibrated network."""
    simulated = [] if network or calibrated else [*SIMULATION, *counted(windows)]
    loaded = options.study_of(study, settings, reads=[*network_from(network), "audit", *simulated])
    result = quaysim.sensitivity(
        loaded,
        out=out,
        network=network,
        calibrated=calibrated,
        windows=options.windows_of(windows, study, settings, loaded) if simulated else windows,
        **running,
    )
    if as_json:
        show_json(result.summary())
        return
    show_findings(result)
    for name, rows in result.nodes[result.nodes["input"]].groupby("network", sort=False):
        show_table(
            rows.drop(columns=["network", "input"]).head(10), f"Inputs of the {name} network"
        )
    hint = "Add --out DIR for every analysis and its figures."
    say(f"Wrote the tables and figures to {out}" if out else hint)
