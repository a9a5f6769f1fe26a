"""This is the command `tree`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import quaysim
from quaysim.console import options
from quaysim.console.printing import say, show_findings, show_json, show_table
from quaysim.terminal.study.unread import network_from

if TYPE_CHECKING:
    import pandas as pd

_MOST_ROWS = 10


def tree(
    files: Annotated[
        list[Path],
        typer.Argument(
            metavar="FILE",
            help="A tree in TOML, or the Open-PSA XML files of one model. A study may follow.",
        ),
    ],
    redundant: Annotated[
        list[str] | None,
        typer.Option(metavar="EVENT", help="What if this event had a second copy? Repeats."),
    ] = None,
    copy_cost: Annotated[
        list[str] | None,
        typer.Option(metavar="EVENT=COST", help="What a second copy costs, or never. Repeats."),
    ] = None,
    mission_hours: Annotated[
        float | None,
        typer.Option(
            metavar="HOURS", parser=options.number, help="In place of the file's, or of 8760."
        ),
    ] = None,
    top: Annotated[
        str | None, typer.Option(metavar="GATE", help="In place of the file's top gate.")
    ] = None,
    cut_sets: Annotated[
        int, options.count_option("How many of the likeliest to list, in --out and --json.")
    ] = 100,
    out: options.OutFolder = None,
    settings: options.Settings = None,
    as_json: options.Json = False,
) -> None:
    """Solve a fault tree: probability, cut sets, importance and the worth of redundancy."""
    study = files.pop() if len(files) > 1 and not _is_model(files[-1]) else None
    result = quaysim.analyse_tree(
        files,
        options.study_of(study, settings, reads=[*network_from(None), "input.encoding"]),
        top=top,
        mission_hours=mission_hours,
        redundant=redundant or (),
        copy_costs=dict(options.pairs(copy_cost, "--copy-cost", "EVENT=COST")),
        cut_sets=cut_sets,
        out=out,
    )
    if as_json:
        show_json(result.summary())
        return
    show_findings(result)
    _show(result.likeliest, "Likeliest cut sets", result.cut_sets or 0)
    _show(result.events, "Most important events", len(result.events))
    copies, title = result.redundancy, "Best events to make redundant, one at a time"
    if copies["copy_cost"].isna().all():
        copies = copies.drop(columns=["copy_cost", "reduction_per_cost"])
    else:
        title += ", for their cost"
    _show(copies, title, len(copies))
    if out:
        say(f"Wrote {out}")


def _is_model(path: Path) -> bool:
    """Say whether a further file is XML, and so no study. A pipe is judged by its name."""
    from quaysim.reading.text import read_bytes
    from quaysim.reading.xml import is_xml

    return is_xml(read_bytes(path)) if path.is_file() else path.suffix.lower() == ".xml"


def _show(table: "pd.DataFrame", title: str, total: int) -> None:
    shown = table.head(_MOST_ROWS).drop(columns="label", errors="ignore")
    if len(shown):
        part = f" (the first {len(shown)})" if total > len(shown) else ""
        formats = {"probability": ".4g", "top_probability": ".4g", "reduction": ".2%"}
        formats |= {"copy_cost": ",.10g", "reduction_per_cost": ".3g"}
        show_table(shown, title + part, formats)
