"""These are the rules of Plousios (2009) that work from banded tables."""

import bisect
import tomllib
from collections.abc import Mapping
from importlib.resources import files

_TABLES = tomllib.loads((files(__package__) / "data/plousios.toml").read_text("utf-8"))


def criticality(
    safety_cost: float,
    downtime_per_hour: float,
    repair_hours: float,
    lead_days: float,
    mtbf_years: float,
) -> float:
    """Return the yearly cost of a part's failures with no spare at hand, from its times' class values."""
    tables = _TABLES["criticality"]
    hours = _band_value(tables["repair_hours"], repair_hours) + _band_value(
        tables["lead_days"], lead_days
    )
    return (downtime_per_hour * hours + safety_cost) / _band_value(tables["mtbf_years"], mtbf_years)


def abc_class(yearly_cost: float, limits: tuple[float, float]) -> str:
    return "A" if yearly_cost > limits[1] else "B" if yearly_cost >= limits[0] else "C"


def shortcut_share(shape: float, cost_ratio: float) -> float | None:
    """Return the share of its MTBF at which the shortcut replaces a part, or None to let it fail."""
    table = _TABLES["shortcut"]
    return (
        (_band_value(table["cost_ratio"], cost_ratio) or None)
        if shape >= table["min_shape"]
        else None
    )


def stock_index(
    demand_per_year: float, price: float, penalty_per_day: float, lead_days: float
) -> int:
    """Return the index of Olthof (1994), which advises keeping stock when it is above 0."""
    tables = _TABLES["index"]
    return int(
        _band_value(tables["demand_per_year"], demand_per_year)
        + _band_value(tables["price"], price)
        + _band_value(tables["penalty_per_day"], penalty_per_day)
        + _band_value(tables["lead_days"], lead_days)
    )


def _band_value(table: Mapping[str, list[float]], number: float) -> float:
    number = round(number, 9)  # A change of unit must not push a number off its edge.
    band = bisect.bisect_left(table["edges"], number) + (number in table.get("upwards", ()))
    return table["values"][band]
