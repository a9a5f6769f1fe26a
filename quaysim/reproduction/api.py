"""The function `reproduce` recomputes the figures of the source papers."""

import pandas as pd

from quaysim.reading.names import match
from quaysim.reading.text import PathLike
from quaysim.reproduction import alyami, coksayar, jovanovic, plousios, szpytko
from quaysim.reproduction.result import Reproduction
from quaysim.results.folder import result_folder
from quaysim.results.result import save_in

PAPERS = {
    "coksayar": coksayar,
    "jovanovic": jovanovic,
    "alyami": alyami,
    "szpytko": szpytko,
    "plousios": plousios,
}


def reproduce(*, paper: str | None = None, out: PathLike | None = None) -> Reproduction:
    """Recompute the figures of the source papers, from the papers' own inputs.

    Args:
        paper: One of coksayar, jovanovic, alyami, szpytko and plousios; None for all.
        out: A folder for the two tables, as CSV, Markdown and LaTeX.
    """
    modules = list(PAPERS.values()) if paper is None else [PAPERS[match(paper, PAPERS, "paper")]]
    with result_folder(out) as folder:
        rows = [{"paper": m.TITLE, **row._asdict()} for m in modules for row in m.comparisons()]
        figures = pd.DataFrame(rows).assign(difference=lambda t: t["ours"] - t["published"])
        order = ["paper", "item", "quantity", "published", "ours", "difference", "printed", "note"]
        errata = [(module.TITLE, line) for module in modules for line in module.ERRATA]
        result = Reproduction(figures[order], pd.DataFrame(errata, columns=["paper", "erratum"]))
        save_in(folder, result)
    return result
