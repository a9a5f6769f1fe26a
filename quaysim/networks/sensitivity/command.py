"""This is the command `sensitivity`."""

from pathlib import Path
from typing import Annotated

import typer

import quaysim
from quaysim.console import options
from quaysim.console.printing import say, show_findings, show_json, show_table
from quaysim.console.run_options import Running, run_options
from quaysim.terminal.study.unread import (
    GROUPED_COUNTS,
    SIMULATION,
    counted,
    network_from,
    of_fleets,
)

#: The tables of the thesis's maintenance plans read these keys, whichever the network is.
_MAINTENANCE_TABLES = [
    *of_fleets("life", "repair", "pm_hours", "groups"),
    *("maintenance.age_removed", "maintenance.shape_effect", "network.reading"),
    *("availability.base", "availability.softness", GROUPED_COUNTS),
]
_HEADERS = {
    "node": "node",
    "do_lowest_state": "set to",
    "do_lowest": "lowest",
    "do_highest_state": "or to",
    "do_highest": "highest",
    "do_swing": "swing if set",
    "swing": "swing if seen",
    "information_bits": "bits",
}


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
    """Rank the causes of delay by intervention, and show beside it what evidence would say."""
    simulated = not (network or calibrated)
    reads = [*network_from(network), "audit.target", *_MAINTENANCE_TABLES]
    reads += ["input.encoding"] if calibrated else []
    reads += [*SIMULATION, *counted(windows), "audit.prior_windows"] if simulated else []
    loaded = options.study_of(study, settings, reads=reads)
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
    event = f"P({result.target['node']}={result.target['state']})"
    for name, rows in result.nodes[result.nodes["input"]].groupby("network", sort=False):
        title = f"Inputs of the {name} network: {event} when each is set, and when it is seen"
        shown = rows[list(_HEADERS)].rename(columns=_HEADERS).head(10)
        show_table(shown, title, dict.fromkeys(shown.select_dtypes("number").columns, ".3f"))
    hint = "Add --out DIR for every analysis and its figures."
    say(f"Wrote the tables and figures to {out}" if out else hint)
