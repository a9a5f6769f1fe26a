"""This is the result of planning replacements and spares."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import pandas as pd

from quaysim.planning.spares.parts import Part
from quaysim.results.result import Plot, Result
from quaysim.results.tables import write_tables

_PARTS_IN_FINDINGS = 30


@dataclass(frozen=True, eq=False)
class SparesPlan(Result):
    """This holds the advice for each part of a list.

    Attributes:
        parts: A row for each part, the most critical first: its `class`, whether to `replace` it
            at `best_age_years` and the `saving`, the same by the shortcut, and its stocking `policy`
            with `stock`, `reorder_point` and `order_quantity`.
        orders: The orders for planned replacements: `order_on`, `part`, `quantity`, `due_on`, and
            whether the order is `late` already. Dates are text, such as ``2027-01-31``.
    """

    _kind = "spares"

    parts: pd.DataFrame
    orders: pd.DataFrame
    _part_list: Sequence[Part] = field(default=(), repr=False, kw_only=True)

    @cached_property
    def findings(self) -> list[str]:
        parts = self.parts.head(_PARTS_IN_FINDINGS).to_dict("records")
        advice = [f"{' '.join(part['part'].split())}: {_part_advice(part)}." for part in parts]
        if (count := len(self.parts)) > len(advice):
            advice.append(
                f"These are the most critical of {count:,} parts; --out and --json have all."
            )
        return advice

    def _plots(self) -> dict[str, Plot]:
        from quaysim.planning.spares import figures  # This loads Matplotlib.

        limits = self._origin.study.spares.class_limits
        return {"spares": partial(figures.overview, self._part_list, self.parts, limits)}

    def _write_files(self, folder: Path, svg_figures: Mapping[str, bytes]) -> None:
        # The user's list may well lie in the same folder as parts.csv, so the advice has another name.
        write_tables(folder, {"advice": self.parts, "orders": self.orders})


def _part_advice(part: dict[Any, Any]) -> str:
    renewal = "run to failure"
    if part["replace"]:
        verb = "overhaul" if part["policy"] == "pool" else "replace"
        age_years, saving = part["best_age_years"], part["saving_per_year"]
        renewal = f"{verb} at {age_years:.3g} years, which saves {saving:,.0f} a year"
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
