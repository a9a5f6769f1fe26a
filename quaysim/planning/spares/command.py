"""This is the command `plan spares`."""

from pathlib import Path
from typing import Annotated

import typer

import quaysim
from quaysim.console import options
from quaysim.console.printing import say, show_findings, show_json, show_table, show_written
from quaysim.terminal.study.unread import tables_input

_PARTS_SHOWN, _ORDERS_SHOWN = 30, 5


def spares(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A parts list, CSV or xlsx.")],
    study: options.StudyFile = None,
    out: options.OutFolder = None,
    settings: options.Settings = None,
    columns: options.Columns = None,
    as_json: options.Json = False,
) -> None:
    """Classify parts, find when to replace each, and say what to keep in stock."""
    loaded = options.study_of(study, settings, columns, reads=["spares", *tables_input()])
    result = quaysim.plan_spares(file, loaded, out=out)
    if as_json:
        show_json(result.summary())
        return
    parts = result.parts.head(_PARTS_SHOWN).rename(columns=lambda name: name.removesuffix("_years"))
    formats = {"criticality": ",.1f", "best_age": ".2f", "saving": ".1%"}
    formats |= {"shortcut_age": ".2f", "shortcut_saving": ".1%"}
    title = "Criticality, and replacement ages in years"
    show_table(parts[["part", "class", *formats]], title, formats)
    formats = {"backorders": ".2g", "stock_cost_per_year": ",.2f"}
    show_table(parts[["part", "policy", "stock_index", "stock", *formats]], "Stock", formats)
    if len(result.orders):
        title = f"The first of {len(result.orders):,} orders for planned replacements"
        show_table(result.orders.head(_ORDERS_SHOWN), title)
    say("Recommended:")
    show_findings(result)
    if out is not None:
        show_written(out, as_json=False)
