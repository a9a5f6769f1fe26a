"""A reproduction sets the papers' published figures beside recomputed ones."""

from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from quaysim.results.result import Result


@dataclass(frozen=True, eq=False)
class Reproduction(Result):
    """This is the result of `quaysim.reproduce`.

    Attributes:
        figures: By `paper`, `item` and `quantity`: `published`, `ours` and their `difference`. For
            Coksayar (2025) `ours` is the as-run reading, and `printed` the other.
        errata: One line each, by `paper`.
    """

    _kind = "reproduction"

    figures: pd.DataFrame
    errata: pd.DataFrame

    @cached_property
    def findings(self) -> list[str]:
        return [
            f"{paper}. Of {rows['published'].count()} published figures, "
            f"{rows['difference'].count()} have a recomputed value beside them. Read the "
            f"{(self.errata['paper'] == paper).sum()} errata and remarks before you cite them."
            for paper, rows in self.figures.groupby("paper", sort=False)
        ]
