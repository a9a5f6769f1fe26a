"""This is the command `update`."""

from pathlib import Path
from typing import Annotated

import typer

import quaysim
from quaysim.console import options
from quaysim.console.printing import say, show_findings, show_json, show_table
from quaysim.terminal.study.unread import for_shifts

_MOST_CPTS_SHOWN = 10


def update(
    network: Annotated[
        Path, typer.Argument(metavar="NETWORK", help="A network that calibrate or update saved.")
    ],
    data: Annotated[Path, typer.Option(metavar="FILE", help="A table of real shifts.")],
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="A folder for updated.bif and the report.")
    ],
    study: options.StudyFile = None,
    settings: options.Settings = None,
    columns: options.Columns = None,
    as_json: options.Json = False,
) -> None:
    """Correct a fitted network by real shifts, month after month."""
    loaded = options.study_of(
        study,
        settings,
        columns,
        reads=[*for_shifts(network), "audit.target", "audit.extra_parents"],
    )
    result = quaysim.update(network, loaded, data=data, out=out)
    if as_json:
        show_json(result.summary())
        return
    formats = {"n": ",.0f", "trust": ".2f", "change": ".3f"}
    show_table(result.cpts.head(_MOST_CPTS_SHOWN), "The CPTs that moved most", formats)
    if len(result.held_out):
        formats = dict.fromkeys(("brier_before", "brier_after"), ".3f")
        formats |= dict.fromkeys(("gain", "gain_low", "gain_high"), "z.0%")
        show_table(result.held_out, "On held-out shifts", formats)
    show_findings(result)
    say(f"The network is {out / 'updated.bif'}, and the report {out / 'report.html'}")
