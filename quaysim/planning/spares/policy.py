"""For each part: how critical it is, when to replace it, and how to stock it (Plousios 2009)."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from quaysim.base.errors import listing, quoted
from quaysim.planning.spares import bands
from quaysim.planning.spares.demand import Bunched, of_one_age
from quaysim.planning.spares.parts import Part
from quaysim.planning.spares.replacement import Replacement
from quaysim.planning.spares.stock import Pool, Stock
from quaysim.terminal.maintenance import YEAR_HOURS
from quaysim.terminal.study.planning import Spares

YEAR_DAYS = YEAR_HOURS / 24


def advise(parts: Sequence[Part], settings: Spares) -> pd.DataFrame:
    """A row for each part, the most critical first. `settings.start` is a date, if any part has one."""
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
    # Parts of one age fall due on one day, which no reorder point would foresee.
    dated = abc != "C" or part.last_replaced is not None
    planned = age < math.inf and dated and not part.repairable
    # Planned replacements have orders of their own, so their stock need only cover failures.
    from_stock = demand * model.failure_chance(age) if planned else demand
    stock = (Pool if part.repairable else Stock)(
        from_stock,
        part.lead_days / YEAR_DAYS,
        settings.holding_rate * part.price,
        part.downtime_per_hour * YEAR_HOURS,
        _bunched(part, age, settings),
    )
    if abc == "C" and not planned and not part.repairable:
        point, quantity = stock.best_batch(settings.order_cost)
        policy = "eoq" if point + quantity else "no_stock"
        backorders = stock.batch_backorders(point, quantity)
        cost = stock.batch_cost(point, quantity, settings.order_cost)
    else:
        level = stock.best_level()
        policy = "planned" if planned else "base_stock" if level else "no_stock"
        quantity, point, backorders, cost = 1, level - 1, stock.backorders(level), stock.cost(level)
    return {
        "policy": "pool" if part.repairable else policy,
        "demand_per_year": demand,
        "stock_index": bands.stock_index(
            from_stock, part.price, 24 * part.downtime_per_hour, part.lead_days
        ),
        "stock": point + quantity,
        "reorder_point": point if point >= 0 and not part.repairable else None,
        "order_quantity": 0 if part.repairable else quantity,
        "backorders": backorders,
        "stock_cost_per_year": cost,
    }


def _bunched(part: Part, age: float, settings: Spares) -> Bunched | None:
    """The failures within a lead time over the horizon, if the parts' one age makes them uneven."""
    if part.last_replaced is None or part.shape == 1 or (part.repairable and age < math.inf):
        return None
    since = max((pd.Timestamp(settings.start) - part.last_replaced).days / YEAR_DAYS, 0.0)
    if since > age:  # they are overdue, and so are about to be renewed together
        since = 0.0
    lead = part.lead_days / YEAR_DAYS
    return of_one_age(
        replacement_of(part), age, part.installed, lead, since, settings.horizon_years
    )


def doubts(parts: Sequence[Part], advice: pd.DataFrame) -> Iterator[str]:
    """What the user should check before following the advice."""
    replaced = set(advice["part"][advice["replace"]])
    checks: dict[str, Callable[[Part], bool]] = {
        "left to run to failure despite a shape above 1, for want of a preventive_cost": lambda p: (
            p.shape > 1 and math.isnan(p.preventive_cost)
        ),
        "a replacement costs less than the new part that it takes; count the price in "
        "preventive_cost and failure_cost, or give turnaround_days if the part is overhauled": (
            lambda p: not p.repairable and p.price > np.fmin(p.preventive_cost, p.failure_cost)
        ),
        "safety_cost is not added to the failure_cost that is stated; if that lacks it, the part "
        "should be replaced sooner, so add it or leave failure_cost empty": lambda p: (
            p.safety_cost > 0 and p.failure_cost_stated and p.shape > 1
        ),
        "a pool cannot overhaul all its parts on one day, so last_replaced is not used, and the "
        "overhauls are taken to be evenly spread": lambda p: (
            p.repairable and p.last_replaced is not None and p.name in replaced
        ),
    }
    for doubt, applies in checks.items():
        if names := [quoted(part.name) for part in parts if applies(part)]:
            yield f"{listing(names)}: {doubt}"
