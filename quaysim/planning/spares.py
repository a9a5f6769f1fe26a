"""For each part: how critical it is, when to replace it, and how to stock it (Plousios 2009)."""

import math
from collections.abc import Sequence
from typing import Any

import pandas as pd

from quaysim.planning import bands
from quaysim.planning.parts import Part
from quaysim.planning.replacement import Replacement
from quaysim.planning.stock import Stock
from quaysim.terminal.maintenance import YEAR_HOURS
from quaysim.terminal.study.planning import Spares

YEAR_DAYS = YEAR_HOURS / 24


def advise(parts: Sequence[Part], settings: Spares) -> pd.DataFrame:
    """A row for each part, the most critical first."""
    table = pd.DataFrame([_advice(part, settings) for part in parts])
    table = table.astype({"reorder_point": "Int64"})
    return table.sort_values("criticality", ascending=False, kind="stable", ignore_index=True)


def replacement_of(part: Part) -> Replacement:
    return Replacement(part.life, part.failure_cost, part.preventive_cost)


def _advice(part: Part, settings: Spares) -> dict[str, Any]:
    criticality = bands.criticality(
        part.safety_cost, part.downtime_per_hour, part.repair_hours, part.lead_days, part.mtbf_years
    )
    abc = bands.abc_class(criticality, settings.class_limits)
    model, ratio = replacement_of(part), part.failure_cost / part.preventive_cost
    best = shortcut = math.inf
    if not math.isnan(ratio):
        best = model.best_age()
        shortcut = (bands.shortcut_share(part.shape, ratio) or math.inf) * part.mtbf_years
    age = best if model.saving(best) >= settings.min_saving else math.inf
    return {
        "part": part.name,
        "class": abc,
        "criticality": criticality,
        "cost_ratio": ratio,
        "replace": age < math.inf,
        "best_age_years": best if best < math.inf else math.nan,
        "saving": model.saving(best),
        "saving_per_year": (
            part.installed * model.saving(best) * model.cost_rate(math.inf)
            if best < math.inf
            else 0.0
        ),
        "shortcut_age_years": shortcut if shortcut < math.inf else math.nan,
        "shortcut_saving": model.saving(shortcut),
        **_stocking(part, abc, age, settings),
    }


def _stocking(part: Part, abc: str, age: float, settings: Spares) -> dict[str, Any]:
    model = replacement_of(part)
    demand = part.installed / model.mean_service(age)
    planned = age < math.inf and abc != "C"
    # Planned replacements have orders of their own, so their stock need only cover failures.
    from_stock = demand * model.failure_chance(age) if planned else demand
    stock = Stock(
        from_stock,
        part.lead_days / YEAR_DAYS,
        settings.holding_rate * part.price,
        part.downtime_per_hour * YEAR_HOURS,
    )
    level = stock.best_level()
    if abc == "C":
        policy, quantity = "eoq", stock.order_quantity(settings.order_cost)
        point = max(level - 1, math.floor(stock.lead_demand))
        backorders = stock.batch_backorders(point, quantity)
        cost = stock.batch_cost(point, quantity, settings.order_cost)
    else:
        policy = "planned" if planned else "base_stock" if level else "no_stock"
        quantity, point, backorders, cost = 1, level - 1, stock.backorders(level), stock.cost(level)
    return {
        "policy": policy,
        "demand_per_year": demand,
        "stock_index": bands.stock_index(
            from_stock, part.price, 24 * part.downtime_per_hour, part.lead_days
        ),
        "stock": point + quantity,
        "reorder_point": point if point >= 0 else None,
        "order_quantity": quantity,
        "backorders": backorders,
        "stock_cost_per_year": cost,
    }
