"""The function `reproduce` recomputes the figures of the source papers."""

import math
from collections.abc import Iterator

import pandas as pd

from quaysim.base.public import public
from quaysim.reading.names import match
from quaysim.reading.text import PathLike
from quaysim.reproduction import alyami, coksayar, jovanovic, plousios
from quaysim.reproduction.comparison import Comparison, Paper, read_paper
from quaysim.reproduction.result import Reproduction
from quaysim.results.folder import result_folder
from quaysim.results.result import save_in


def _szpytko(paper: Paper) -> Iterator[Comparison]:
    """List the results of Szpytko and Salgado Duarte (2021), whose inputs are not available."""
    note = "cannot be reproduced without the paper's input tables"
    for case, figure in paper["gci_percent"].items():
        yield Comparison("Case study", f"GCI {case}, %", figure, math.nan, note)


PAPERS = {
    "coksayar": coksayar.comparisons,
    "jovanovic": jovanovic.comparisons,
    "alyami": alyami.comparisons,
    "szpytko": _szpytko,
    "plousios": plousios.comparisons,
}


@public
def reproduce(*, paper: str | None = None, out: PathLike | None = None) -> Reproduction:
    """Recompute the figures of the source papers, from the papers' own inputs.

    Args:
        paper: One of coksayar, jovanovic, alyami, szpytko and plousios; None for all.
        out: A folder for the two tables, as CSV, Markdown and LaTeX.
    """
    names = list(PAPERS) if paper is None else [match(paper, PAPERS, "paper")]
    with result_folder(out) as folder:
        rows, errata = [], []
        for name in names:
            data = read_paper(name)
            rows += [{"paper": data["title"], **row._asdict()} for row in PAPERS[name](data)]
            errata += [(data["title"], line) for line in data["errata"]]
        figures = pd.DataFrame(rows).assign(difference=lambda t: t["ours"] - t["published"])
        order = ["paper", "item", "quantity", "published", "ours", "difference", "printed", "note"]
        result = Reproduction(figures[order], pd.DataFrame(errata, columns=["paper", "erratum"]))
        save_in(folder, result)
    return result
