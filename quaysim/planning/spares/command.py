"""The command plan spares."""

from pathlib import Path
from typing import Annotated, Any

import typer

import quaysim
from quaysim.console import options as o
from quaysim.console.printing import say, show_json, show_table, show_written

_PARTS_SHOWN, _ORDERS_SHOWN = 30, 5


def spares(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A parts list, CSV or xlsx.")],
    study: o.StudyFile = None,
    out: o.OutFolder = None,
    settings: o.Settings = None,
    columns: o.Columns = None,
    as_json: o.Json = False,
) -> None:
    """Classify parts, find when to replace each, and say what to keep in stock."""
    loaded = o.study_of(study, settings, columns, reads=["spares", "input"])
    result = quaysim.plan_spares(file, loaded, out=out)
    if as_json:
        show_json(result.summary())
        return
    parts = result.parts.head(_PARTS_SHOWN)
    formats = {
        "criticality": ",.1f",
        "best_age_years": ".2f",
        "saving": ".1%",
        "shortcut_age_years": ".2f",
        "shortcut_saving": ".1%",
    }
    ages = parts[["part", "class", *formats]]
    show_table(
        ages.rename(columns=_heading),
        "Criticality, and replacement ages in years",
        {_heading(name): form for name, form in formats.items()},
    )
    stocking = parts[
        ["part", "policy", "stock_index", "stock", "backorders", "stock_cost_per_year"]
    ]
    show_table(stocking, "Stock", {"backorders": ".2g", "stock_cost_per_year": ",.2f"})
    if len(result.orders):
        title = f"The first of {len(result.orders):,} orders for planned replacements"
        show_table(result.orders.head(_ORDERS_SHOWN), title)
    say("Recommended:")
    for part in parts.to_dict("records"):
        say(f"- {' '.join(part['part'].split())}: {_part_advice(part)}.")
    if len(result.parts) > len(parts):
        say(
            f"These are the most critical of {len(result.parts):,} parts; --out and --json have all."
        )
    if out is not None:
        show_written(out, as_json=False)


def _heading(column: str) -> str:
    return column.removesuffix("_years")


def _part_advice(part: dict[Any, Any]) -> str:
    renewal = "run to failure"
    if part["replace"]:
        verb = "overhaul" if part["policy"] == "pool" else "replace"
        renewal = (
            f"{verb} at {part['best_age_years']:.3g} years, "
            f"which saves {part['saving_per_year']:,.0f} a year"
        )
    if part["policy"] == "eoq":
        point = part["stock"] - part["order_quantity"]
        when = f"down to {point:,}" if point >= 0 else "one is needed and none is left"
        return f"{renewal}; order {part['order_quantity']:,} when {when}"
    stock = f"keep {part['stock']:,} in stock" if part["stock"] else "keep no stock"
    if part["policy"] == "planned":
        stock = f"order by date, and {stock} for failures"
    elif part["policy"] == "pool":
        stock = f"own a pool of {part['stock']:,}" if part["stock"] else "own no spare"
        stock += f" for {part['demand_per_year']:.3g} overhauls a year"
    if (part["stock_index"] > 0) != (part["stock"] > 0):
        stock += " (the exact cost overrules the index)"
    return f"{renewal}; {stock}"
