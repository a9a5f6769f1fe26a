"""The constants of Coksayar (2025) are read once from their data file."""

import tomllib
from importlib.resources import files
from typing import Any

_DATA = tomllib.loads((files("quaysim.terminal") / "data/coksayar.toml").read_text("utf-8"))

WEATHER_LIMITS: dict[str, list[float]] = _DATA["weather"]["limits"]
PM: dict[str, Any] = _DATA["pm"]
OPERATORS_HIGH: dict[str, dict[str, float]] = _DATA["operators"]
AS_RUN: dict[str, Any] = _DATA["as_run"]
