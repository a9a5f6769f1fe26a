"""This is the result of updating a network by real shifts."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import pandas as pd

from quaysim.bn.inference import target_of
from quaysim.bn.network import Network, PgmpyModel
from quaysim.calibration.compare import outcomes_of
from quaysim.calibration.shifts.history import History, model_with_history, text_with_history
from quaysim.calibration.updating import findings
from quaysim.calibration.updating.findings import Intake
from quaysim.calibration.updating.held_out import STRETCHES
from quaysim.results.files import write_text
from quaysim.results.result import Plot, Result

UPDATED = "updated.bif"


@dataclass(frozen=True, eq=False)
class NetworkUpdate(Result):
    """This is the result of `quaysim.update`.

    `before` is always the prior, which is the network before its first update, and `after` is the
    updated network. Columns that end in `_low` and `_high` are confidence intervals.

    Attributes:
        shifts: The number of worked shifts that the network rests on, earlier ones included.
        whole_shifts: The sum of their worked shares.
        confidence: That of each interval.
        cpts: By `node`, the `shifts` that count for its CPT; `n`, the number of independent whole
            shifts that they are worth; the `trust`, or weight that the prior's CPT kept against
            them; and the `change`, a total variation distance averaged over them.
        rows: The rows whose `change` bears on most shifts, by `node`, `parents` and `state`: their
            `n`, and the probability `before`, as `observed` and `after`.
        chances: By `node` and `state`, the probability without evidence `before` and `after`, and
            the `observed` share.
        held_out: By `node`, and for `all` together, the `shifts` that show it, `brier_before` and
            `brier_after` in cross-validation, the `gain` as a share of the first, and a `verdict`.
        added_edges: The edges that an extended network has gained, each as parent and node.
    """

    _kind = "update"

    shifts: int
    whole_shifts: float
    confidence: float
    cpts: pd.DataFrame
    rows: pd.DataFrame = field(repr=False)
    chances: pd.DataFrame = field(repr=False)
    held_out: pd.DataFrame
    added_edges: list[tuple[str, str]]
    _network: Network = field(repr=False)
    _history: History = field(repr=False)
    _intake: Intake = field(repr=False)
    _source: str = field(repr=False)
    _remarks: tuple[str, ...] = field(repr=False)

    @property
    def updated(self) -> PgmpyModel:
        """This is the updated network as a pgmpy model, which `update` takes again."""
        return model_with_history(self._network, self._history)

    @cached_property
    def findings(self) -> list[str]:
        target = target_of(self._network, self._origin.study.audit.target)
        return [
            *findings.of_intake(self._intake, self.shifts, self.whole_shifts),
            *findings.of_changes(self.cpts, self.chances, target),
            *findings.of_edges(self.added_edges),
            *findings.of_held_out(self.held_out),
            *self._remarks,
        ]

    def summary(self) -> dict[str, Any]:
        """Return what ``--json`` prints: all but the `rows`, and the `intake` of this table's shifts."""
        summary = super().summary()
        del summary["rows"]
        return summary | {"intake": asdict(self._intake)}

    def _plots(self) -> dict[str, Plot]:
        from quaysim.calibration.scoring import figures  # This loads Matplotlib.

        shown = self.chances["node"]
        outcomes = self.chances[shown.isin(outcomes_of(self._network, list(shown.unique())))]
        labels, title = {"before": "prior", "after": "updated"}, "Before and after the update"
        return (
            {"chances": partial(figures.chances, outcomes, labels, title)} if len(outcomes) else {}
        )

    def _write_files(self, folder: Path, svg_figures: Mapping[str, bytes]) -> None:
        from quaysim.results.pages import render  # This loads Jinja.

        super()._write_files(folder, svg_figures)
        write_text(folder / UPDATED, text_with_history(self._network, self._history))
        page = render(__package__, "update.html", svg_figures, update=self, stretches=STRETCHES)
        write_text(folder / "report.html", page)
