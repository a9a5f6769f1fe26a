"""This is the command `hazards`."""

import re
from pathlib import Path
from typing import Annotated

import typer

import quaysim
from quaysim.console import options
from quaysim.console.printing import say, show_findings, show_json, show_table
from quaysim.terminal.study.unread import tables_input

_MOST_EVENTS = 50


def hazards(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="A table of events and beliefs: CSV or xlsx.")
    ],
    study: options.StudyFile = None,
    utilities: Annotated[
        str, typer.Option(metavar="LOW,MEDIUM,HIGH", help="What each grade of risk counts for.")
    ] = "0,0.5,1",
    out: options.OutFolder = None,
    settings: options.Settings = None,
    columns: options.Columns = None,
    as_json: options.Json = False,
) -> None:
    """Rank hazardous events by their influence on the risk of the whole port."""
    loaded = options.study_of(study, settings, columns, reads=tables_input())
    numbers = re.split(";" if ";" in utilities else r"[,\s]+", utilities.strip("[]() "))
    ranking = quaysim.rank_hazards(
        file, loaded, utilities=list(map(options.number, numbers)), out=out
    )
    if as_json:
        show_json(ranking.summary())
        return
    show_findings(ranking)
    events = ranking.events
    label = ["label"] if events["label"].any() else []
    part = f" (the first {_MOST_EVENTS} of {len(events):,})" if len(events) > _MOST_EVENTS else ""
    shown = events[["rank", "event", *label, "utility", "hri", "lri", "tri"]].head(_MOST_EVENTS)
    show_table(shown, f"Events by true risk influence (tri){part}")
    if out:
        say(f"Wrote {out}")
