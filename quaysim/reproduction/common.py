"""What each paper's module provides: ``TITLE``, ``ERRATA`` and ``comparisons()``."""

import math
import tomllib
from importlib.resources import files
from typing import Any, NamedTuple


class Comparison(NamedTuple):
    item: str  # where it is in the paper, such as "Table 6.2"
    quantity: str
    published: float
    ours: float
    note: str = ""
    #: For Coksayar (2025), where `ours` is the as-run reading: the same from the printed tables.
    printed: float = math.nan


def published(paper: str) -> dict[str, Any]:
    """A paper's printed figures, from its data file."""
    return tomllib.loads((files("quaysim.reproduction") / f"data/{paper}.toml").read_text("utf-8"))
