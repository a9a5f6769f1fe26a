"""Each order for a planned replacement is placed one lead time before it is due."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from quaysim.base.arrays import Ints
from quaysim.base.errors import InputError
from quaysim.planning.spares.parts import YEAR_DAYS, Part

MAX_ORDERS = 500_000


def dated_orders(
    parts: Sequence[Part], advice: pd.DataFrame, start: pd.Timestamp, horizon_years: float
) -> pd.DataFrame:
    """Return the orders to place from `start` until the horizon, if no failure comes between."""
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
