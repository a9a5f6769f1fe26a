"""Published figures beside ours."""

from dataclasses import dataclass

import pandas as pd

from quaysim.reading.names import match
from quaysim.reading.text import PathLike
from quaysim.reproduction import alyami, coksayar, jovanovic, plousios, szpytko
from quaysim.results.legacy import prepare_folder, write_summary
from quaysim.results.result import Result, attributes
from quaysim.results.tables import write_tables
from quaysim.terminal.study.loading import load_study

PAPERS = {
    "coksayar": coksayar,
    "jovanovic": jovanovic,
    "alyami": alyami,
    "szpytko": szpytko,
    "plousios": plousios,
}


@dataclass(frozen=True, eq=False)
class Reproduction(Result):
    """The result of `quaysim.reproduce`.

    Attributes:
        figures: By `paper`, `item` and `quantity`: `published`, `ours` and their `difference`. For
            Coksayar (2025) `ours` is the as-run reading, and `printed` the other.
        errata: One line each, by `paper`.
    """

    figures: pd.DataFrame
    errata: pd.DataFrame


def reproduce(*, paper: str | None = None, out: PathLike | None = None) -> Reproduction:
    """Recompute the figures of the source papers, from the papers' own inputs.

    Args:
        paper: One of coksayar, jovanovic, alyami, szpytko and plousios; None for all.
        out: A folder for the two tables, as CSV, Markdown and LaTeX.
    """
    modules = list(PAPERS.values()) if paper is None else [PAPERS[match(paper, PAPERS, "paper")]]
    folder = None if out is None else prepare_folder(out)
    rows = [{"paper": m.TITLE, **row._asdict()} for m in modules for row in m.comparisons()]
    figures = pd.DataFrame(rows).assign(difference=lambda table: table["ours"] - table["published"])
    order = ["paper", "item", "quantity", "published", "ours", "difference", "printed", "note"]
    errata = [(module.TITLE, line) for module in modules for line in module.ERRATA]
    result = Reproduction(figures[order], pd.DataFrame(errata, columns=["paper", "erratum"]))
    if folder is not None:
        write_tables(folder, attributes(result))
        write_summary(folder, "reproduction", load_study(), attributes(result))
    return result
