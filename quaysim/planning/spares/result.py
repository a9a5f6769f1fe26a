"""This is the result of planning replacements and spares."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import pandas as pd

from quaysim.base.formats import with_interval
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
        checks: None unless a part is checked. Then each has a row for its `advised` `stock`, and one
            for any leaner stock: the `fill_rate` and yearly `wait_hours` in timelines and by the
            formulas, the `cost_per_hour` of waiting there, and the `best_stock` at that cost.
    """

    _kind = "spares"

    parts: pd.DataFrame
    orders: pd.DataFrame
    checks: pd.DataFrame | None = None
    _part_list: Sequence[Part] = field(default=(), repr=False, kw_only=True)

    @cached_property
    def findings(self) -> list[str]:
        parts = self.parts.head(_PARTS_IN_FINDINGS).to_dict("records")
        advice = [f"{' '.join(part['part'].split())}: {_part_advice(part)}." for part in parts]
        if (count := len(self.parts)) > len(advice):
            advice.append(
                f"These are the most critical of {count:,} parts; --out and --json have all."
            )
        if self.checks is not None:
            advice += [_check_finding(rows) for _, rows in self.checks.groupby("part", sort=False)]
        return advice

    def _plots(self) -> dict[str, Plot]:
        from quaysim.planning.spares import figures  # This loads Matplotlib.

        limits = self._origin.study.spares.class_limits
        return {"spares": partial(figures.overview, self._part_list, self.parts, limits)}

    def _write_files(self, folder: Path, svg_figures: Mapping[str, bytes]) -> None:
        # The user's list may well lie in the same folder as parts.csv, so the advice has another name.
        write_tables(folder, {"advice": self.parts, "orders": self.orders})
        write_tables(folder, {} if self.checks is None else {"checks": self.checks})


def _check_finding(rows: pd.DataFrame) -> str:
    """Judge a part's advised stock by the cost of waiting, which its leanest stock measures best."""
    lean, advised = rows.iloc[0], rows["stock"].iloc[-1]
    name = " ".join(lean["part"].split())
    if pd.isna(lean["cost_per_hour"]):
        return f"{name}: it ran out too seldom in the timelines to check its stock; add --years."
    cost, interval = with_interval(
        *lean[["cost_per_hour", "cost_per_hour_low", "cost_per_hour_high"]]
    )
    best, low, high = lean[["best_stock", "best_stock_low", "best_stock_high"]]
    if low == high == advised:
        verdict = f"so the stock of {advised:,} stands"
    elif low <= advised <= high:
        verdict = (
            f"so the best stock is {low:,} to {high:,}, which includes the advised {advised:,}"
        )
    else:
        doubt = f" ({low:,} to {high:,})" if low < high else ""
        verdict = f"so keep {best:,}{doubt} and not {advised:,}"
    return (
        f"{name}: in the timelines an hour's wait for it costs {cost} (95% interval {interval}), "
        f"against the list's {lean['downtime_per_hour']:,.0f}, {verdict}."
    )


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
