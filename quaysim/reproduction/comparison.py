"""Each paper has a data file, and a module whose function `comparisons` recomputes its figures."""

import math
import tomllib
from importlib.resources import files
from typing import Any, NamedTuple

Paper = dict[str, Any]


class Comparison(NamedTuple):
    """This sets one published figure beside ours."""

    item: str  # This says where the figure is in the paper, such as "Table 6.2".
    quantity: str
    published: float
    ours: float
    note: str = ""
    #: For Coksayar (2025), `ours` is from the as-run reading, and this from the printed one.
    printed: float = math.nan


def read_paper(name: str) -> Paper:
    """Return a paper's `title`, its `errata` and its printed figures, from its data file."""
    return tomllib.loads((files("quaysim.reproduction") / f"data/{name}.toml").read_text("utf-8"))
