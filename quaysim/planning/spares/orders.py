"""Dated orders for planned replacements: each is placed one lead time before it is due."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from quaysim.base.arrays import Ints
from quaysim.base.errors import InputError
from quaysim.planning.spares.parts import Part
from quaysim.planning.spares.policy import YEAR_DAYS

MAX_ORDERS = 500_000


def dated_orders(
    parts: Sequence[Part], advice: pd.DataFrame, start: pd.Timestamp, horizon_years: float
) -> pd.DataFrame:
    """The orders to place from `start` until the horizon, if no failure comes between."""
    planned = advice[advice["policy"] == "planned"]
    ages = dict(zip(planned["part"], planned["best_age_years"], strict=True))
    days = np.arange(math.ceil(horizon_years * YEAR_DAYS))
    rows: list[tuple[int, str, int, int, bool]] = []
    for part in (part for part in parts if part.name in ages):
        lead = math.ceil(round(part.lead_days, 9))
        quantities, late = _daily_quantities(part, ages[part.name] * YEAR_DAYS, lead, start, days)
        rows += [
            (day, part.name, quantities[day], day + lead, late and day == 0)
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
    part: Part, age_days: float, lead: int, start: pd.Timestamp, days: Ints
) -> tuple[Ints, bool]:
    """How many to order on each day, and whether the first order should have gone out already."""
    if part.last_replaced is None:  # ages are taken to be evenly spread
        so_far, late = np.floor((days + 1) * part.installed / age_days + 0.5), False
    else:
        first = (part.last_replaced - start).days + age_days - lead
        rounds = np.ceil((days + 1 - max(first, 0)) / age_days).clip(0)
        so_far, late = part.installed * rounds, first < 0
    return np.diff(so_far, prepend=0).astype(np.int64), late
