"""This is the result of scoring a network on real shifts."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property, partial
from pathlib import Path

import pandas as pd

from quaysim.calibration.scoring import findings
from quaysim.results.files import write_text
from quaysim.results.result import Plot, Result


@dataclass(frozen=True, eq=False)
class Scorecard(Result):
    """This is the result of `quaysim.compare` with `data`.

    Each delay of a shift is predicted from its conditions and availabilities. Columns that end in
    `_low` and `_high` are confidence intervals, which allow for correlation between shifts.

    Attributes:
        shifts: The number of shifts that were worked.
        whole_shifts: The sum of their worked shares.
        already_learned: How many of them the network is known to have learned from.
        confidence: That of each interval.
        chances: By `node` and `state`, the mean `predicted` probability, the `observed` share, and
            the `difference` of the first less the second.
        skill: By `node`, the `shifts` and `whole_shifts` that show it; the `log_score`, the
            `brier_score` and the base rate's `base_brier_score`; the `skill`, which is the share of
            the last that the network saves; and a `verdict`: better, worse or undecided.
        reliability: By `node`, `state` and fifth of the range of probabilities, the `shifts`, their
            mean `predicted` probability and the `observed` share.
    """

    _kind = "scorecard"

    shifts: int
    whole_shifts: float
    already_learned: int
    confidence: float
    chances: pd.DataFrame
    skill: pd.DataFrame
    reliability: pd.DataFrame = field(repr=False)
    _source: str = field(default="", repr=False, kw_only=True)
    _remarks: tuple[str, ...] = field(default=(), repr=False, kw_only=True)

    @cached_property
    def findings(self) -> list[str]:
        opening = findings.of_shifts(self.shifts, self.whole_shifts, self.already_learned)
        return [*opening, *findings.of_scores(self.chances, self.skill), *self._remarks]

    def _plots(self) -> dict[str, Plot]:
        from quaysim.calibration.scoring import figures  # This loads Matplotlib.

        title = "How often each state came"
        return {
            "chances": partial(figures.chances, self.chances, {"predicted": "predicted"}, title),
            "reliability": partial(figures.reliability, self.reliability),
        }

    def _write_files(self, folder: Path, svg_figures: Mapping[str, bytes]) -> None:
        from quaysim.results.pages import render  # This loads Jinja.

        super()._write_files(folder, svg_figures)
        page = render(__package__, "scorecard.html", svg_figures, card=self)
        write_text(folder / "report.html", page)
