"""These rules say how critical each part is, and when to replace, stock and order it (Plousios 2009)."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from quaysim.base.arrays import Ints
from quaysim.base.errors import InputError, listing, quoted
from quaysim.planning.spares import bands
from quaysim.planning.spares.demand import UnevenDemand, demand_of_one_age
from quaysim.planning.spares.parts import YEAR_DAYS, Part
from quaysim.planning.spares.stock import RepairablePool, Stock
from quaysim.terminal.maintenance import YEAR_HOURS
from quaysim.terminal.study.planning import Spares

MAX_ORDERS = 500_000


def advise(parts: Sequence[Part], settings: Spares) -> pd.DataFrame:
    """Return a row for each part, the most critical first. Dated parts need `settings.start`."""
    table = pd.DataFrame([_advice(part, settings) for part in parts])
    table = table.astype({"reorder_point": "Int64"})
    return table.sort_values("criticality", ascending=False, kind="stable", ignore_index=True)


def _advice(part: Part, settings: Spares) -> dict[str, Any]:
    criticality = bands.criticality(
        part.safety_cost, part.downtime_per_hour, part.repair_hours, part.lead_days, part.mtbf_years
    )
    abc_class = bands.abc_class(criticality, settings.class_limits)
    model, cost_ratio = part.replacement, part.failure_cost / part.preventive_cost
    best_age = shortcut_age = math.inf
    if not math.isnan(cost_ratio):
        best_age = model.best_age()
        shortcut_age = (bands.shortcut_share(part.shape, cost_ratio) or math.inf) * part.mtbf_years
    saving_per_year = 0.0
    if best_age < math.inf:
        saving_per_year = part.installed * model.saving(best_age) * model.cost_rate(math.inf)
    age = best_age if model.saving(best_age) >= settings.min_saving else math.inf
    return {
        "part": part.name,
        "class": abc_class,
        "criticality": criticality,
        "cost_ratio": cost_ratio,
        "replace": age < math.inf,
        "best_age_years": best_age if best_age < math.inf else math.nan,
        "saving": model.saving(best_age),
        "saving_per_year": saving_per_year,
        "shortcut_age_years": shortcut_age if shortcut_age < math.inf else math.nan,
        "shortcut_saving": model.saving(shortcut_age),
        **_stocking(part, abc_class, age, settings),
    }


def stock_of(part: Part, planned: bool, age: float, settings: Spares) -> Stock:
    """Return the model of a part's stock, if it is renewed at this age in years."""
    # Planned replacements have orders of their own, so their stock need only cover failures.
    from_stock = part.replacement.failure_probability(age) if planned else 1.0
    return (RepairablePool if part.repairable else Stock)(
        demand_per_year=_renewals_per_year(part, age) * from_stock,
        lead_years=part.lead_years,
        holding_per_year=settings.holding_rate * part.price,
        penalty_per_year=part.downtime_per_hour * YEAR_HOURS,
        uneven_demand=_uneven_demand(part, age, settings),
    )


def _renewals_per_year(part: Part, age: float) -> float:
    return part.installed / part.replacement.mean_cycle(age)


def _stocking(part: Part, abc_class: str, age: float, settings: Spares) -> dict[str, Any]:
    # Parts of one age fall due on one day, which no reorder point would foresee.
    dated = abc_class != "C" or part.last_replaced is not None
    planned = age < math.inf and dated and not part.repairable
    stock = stock_of(part, planned, age, settings)
    if abc_class == "C" and not planned and not part.repairable:
        point, quantity = stock.best_batch(settings.order_cost)
        policy = "eoq" if point + quantity else "no_stock"
        backorders = stock.batch_backorders(point, quantity)
        cost = stock.batch_cost(point, quantity, settings.order_cost)
    else:
        level = stock.best_level()
        policy = "planned" if planned else "base_stock" if level else "no_stock"
        point, quantity = level - 1, 1
        backorders, cost = stock.backorders(level), stock.cost(level)
    return {
        "policy": "pool" if part.repairable else policy,
        "demand_per_year": _renewals_per_year(part, age),
        "stock_index": bands.stock_index(
            stock.demand_per_year, part.price, 24 * part.downtime_per_hour, part.lead_days
        ),
        "stock": point + quantity,
        "reorder_point": point if point >= 0 and not part.repairable else None,
        "order_quantity": 0 if part.repairable else quantity,
        "backorders": backorders,
        "stock_cost_per_year": cost,
    }


def _uneven_demand(part: Part, age: float, settings: Spares) -> UnevenDemand | None:
    """Return the failures within a lead time over the horizon, if the parts' one age makes them uneven."""
    if part.last_replaced is None or part.shape == 1 or (part.repairable and age < math.inf):
        return None
    since_years = max((pd.Timestamp(settings.start) - part.last_replaced).days / YEAR_DAYS, 0.0)
    if since_years > age:  # They are overdue, and so are about to be renewed together.
        since_years = 0.0
    return demand_of_one_age(part, age, since_years, settings.horizon_years)


def caveats(parts: Sequence[Part], advice: pd.DataFrame) -> Iterator[str]:
    """Yield what the user should check before following the advice."""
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
    for caveat, applies in checks.items():
        if names := [quoted(part.name) for part in parts if applies(part)]:
            yield f"{listing(names)}: {caveat}"


def dated_orders(
    parts: Sequence[Part], advice: pd.DataFrame, start: pd.Timestamp, horizon_years: float
) -> pd.DataFrame:
    """Return the orders to place from `start` until the horizon, if no failure comes between.

    Each order for a planned replacement is placed one lead time before it is due.
    """
    planned = advice[advice["policy"] == "planned"]
    age_years = dict(zip(planned["part"], planned["best_age_years"], strict=True))
    days = np.arange(math.ceil(horizon_years * YEAR_DAYS))
    rows: list[tuple[int, str, int, int, bool]] = []
    for part in (part for part in parts if part.name in age_years):
        lead_days = math.ceil(round(part.lead_days, 9))
        age_days = age_years[part.name] * YEAR_DAYS
        quantities, late = _daily_quantities(part, age_days, lead_days, start, days)
        rows += [
            (day, part.name, quantities[day], day + lead_days, late and day == 0)
            for day in np.flatnonzero(quantities).tolist()
        ]
        if len(rows) > MAX_ORDERS:
            raise InputError(
                f"spares.horizon_years: found {horizon_years:g}, which takes more than the limit "
                f"of {MAX_ORDERS:,} orders; expected a shorter horizon"
            )
    orders = pd.DataFrame(sorted(rows), columns=["order_on", "part", "quantity", "due_on", "late"])
    for column in ("order_on", "due_on"):
        dates = np.datetime64(start.date()) + orders[column].to_numpy("timedelta64[D]")
        orders[column] = np.datetime_as_string(dates)
    return orders.astype({"part": "str", "quantity": int, "late": bool})


def _daily_quantities(
    part: Part, age_days: float, lead_days: int, start: pd.Timestamp, days: Ints
) -> tuple[Ints, bool]:
    """Return how many to order on each day, and whether the first order is late already."""
    if part.last_replaced is None:  # The ages are taken to be evenly spread.
        ordered, late = np.floor((days + 1) * part.installed / age_days + 0.5), False
    else:
        first_day = (part.last_replaced - start).days + age_days - lead_days
        rounds = np.ceil((days + 1 - max(first_day, 0)) / age_days).clip(0)
        ordered, late = part.installed * rounds, first_day < 0
    return np.diff(ordered, prepend=0).astype(np.int64), late
