"""A calibration's public result adds findings, figures and a report to what was calculated."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from quaysim.bn.network import PgmpyModel
from quaysim.calibration import findings
from quaysim.calibration.analysis import CalibrationData
from quaysim.calibration.beliefs import leading_beliefs
from quaysim.results.result import Plot, Result


@dataclass(frozen=True, eq=False)
class Calibration(CalibrationData, Result):
    """This is the result of `quaysim.calibrate`.

    Attributes:
        study: The study as it was run, with the priors and cuts that were used.
        windows: The windows that were fitted on.
        audit: One row for each assumed row, as from `quaysim.check`.
        scenarios: The four networks beside the windows, by scenario, node and state.
        scores: Held-out log and Brier scores, by network and node.
        edges: The edges that the graph lacks; `added` marks those of the extended network.
        favourable_cuts: The discretisation thresholds that suit the assumed CPTs best.
        simulated: Whether the windows are simulated, and not the user's own.
        questions: Each network's distance from held-out windows on random questions, with the
            `noise` that a perfect network would show.
        effects: The change in the target's probability from one state of a root to another, in
            held-out windows (`simulated`, with a confidence interval) and in each network.
        directions: For each CPT and parent, the `expert_direction` in which the parent moves the
            node, the effect that was `found` with its confidence interval, and a `verdict`.
        strengths: For every two parents of a CPT, the one that the expert holds `stronger`, the
            `difference` that was found in the sizes of their effects, and a `verdict`.
    """

    _kind = "calibration"

    #: This says whether the report may hold some of the user's own windows.
    _shares_records: bool = field(default=False, kw_only=True)

    @property
    def expert(self) -> PgmpyModel:
        """This is the network that was audited, as a pgmpy model."""
        return self._networks["expert"].to_pgmpy()

    @property
    def calibrated(self) -> PgmpyModel:
        """This pgmpy model has the expert's graph, with fitted CPTs."""
        return self._networks["calibrated"].to_pgmpy()

    @property
    def extended(self) -> PgmpyModel:
        """This pgmpy model is the calibrated network, with the further edges that improve its BIC."""
        return self._networks["extended"].to_pgmpy()

    @property
    def refined(self) -> PgmpyModel:
        """This pgmpy model has fine states and the fleets' capacities behind the expert's nodes."""
        return self._networks["refined"].to_pgmpy()

    @cached_property
    def findings(self) -> list[str]:
        return findings.of_calibration(self, self._shares_records)

    def summary(self) -> dict[str, Any]:
        return {
            "findings": self.findings,
            "beliefs": list(map(asdict, leading_beliefs(self.audit))),
            "scenario_tv": self.scenario_tv,
            "question_tv": self.question_tv,
            "verdicts": self.audit["verdict"].value_counts().to_dict(),
            "bases": self.audit["basis"].value_counts().to_dict(),
            "supports": self.audit["support"].value_counts().to_dict(),
            "readings_tried": self.audit.attrs["readings_tried"],
            "target": self.target,
            "windows": len(self.windows),
            "added_edges": self.added_edges,
            "favourable_cuts": self.favourable_cuts,
        }

    def _plots(self) -> dict[str, Plot]:
        from quaysim.calibration.report import plots  # This loads Matplotlib.

        return plots(self)

    def _write_files(self, folder: Path, svg_figures: Mapping[str, bytes]) -> None:
        from quaysim.calibration.report import write_files

        write_files(folder, self, self._origin, svg_figures, self._shares_records)

    def __repr__(self) -> str:
        return f"<Calibration on {len(self.windows):,} windows, scenario_tv={self.scenario_tv}>"
