"""This is the command `plan spares`."""

from pathlib import Path
from typing import Annotated

import typer

import quaysim
from quaysim.console import options
from quaysim.console.printing import say, show_findings, show_json, show_table, show_written
from quaysim.console.run_options import Running, run_options
from quaysim.terminal.study.unread import READ_BY_JOB, tables_input

_PARTS_SHOWN, _ORDERS_SHOWN = 30, 5


@run_options()
def spares(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A parts list, CSV or xlsx.")],
    study: options.StudyFile = None,
    out: options.OutFolder = None,
    check: Annotated[
        list[str] | None,
        typer.Option(metavar="PART", help="Try this part's stock in timelines. Repeats."),
    ] = None,
    fleet: Annotated[
        str | None, typer.Option(metavar="NAME", help="That waits for it: qc by default, ht or yc.")
    ] = None,
    replications: Annotated[
        int | None, options.count_option("Timelines for each stock; 10 by default.")
    ] = None,
    years: Annotated[
        float | None,
        typer.Option(metavar="Y", parser=options.number, help="Of a timeline; 4 by default."),
    ] = None,
    settings: options.Settings = None,
    columns: options.Columns = None,
    as_json: options.Json = False,
    *,
    running: Running,
) -> None:
    """Classify parts, find when to replace each, and say what to keep in stock."""
    reads = ["spares", *tables_input(), *(READ_BY_JOB["timeline"] if check else ())]
    reads += ["not costs.holding_per_year", "not costs.owning_per_year"]
    result = quaysim.plan_spares(
        file,
        options.study_of(study, settings, columns, reads=reads),
        out=out,
        check=check or (),
        fleet=fleet,
        replications=replications,
        years=years,
        **running,
    )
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
    if result.checks is not None:
        checks = result.checks.rename(columns={"wait_hours_low": "low", "wait_hours_high": "high"})
        formats = dict.fromkeys(("fill_rate", "formula_fill_rate"), ".1%")
        formats |= dict.fromkeys(("wait_hours", "low", "high", "formula_wait_hours"), ",.1f")
        title = "Stock in the timelines and by the formulas, with the hours of waiting a year"
        show_table(checks[["part", "stock", "waits", *formats]], title, formats)
    say("Recommended:")
    show_findings(result)
    if out is not None:
        show_written(out, as_json=False)
