"""The whole calibration audits a network, fits three others, and judges all on held-out windows."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import pandas as pd

from quaysim.bn.inference import joint, target_of
from quaysim.bn.network import Network
from quaysim.calibration import compare, fit, questions
from quaysim.calibration.audit import Audited, run_audit
from quaysim.calibration.directions import run_checks
from quaysim.calibration.favourable_cuts import Thresholds
from quaysim.calibration.observations import Observations
from quaysim.calibration.refined.building import Unrefinable
from quaysim.calibration.rows import different_by_definition
from quaysim.calibration.samples import Samples
from quaysim.calibration.structure import missing_edges
from quaysim.calibration.terms import NETWORKS
from quaysim.terminal.study.schema import Study


@dataclass(frozen=True, eq=False)
class CalibrationData:
    """This is what a calibration calculates. The public `Calibration` explains the fields."""

    study: Study
    windows: pd.DataFrame
    audit: pd.DataFrame
    scenarios: pd.DataFrame
    scores: pd.DataFrame
    edges: pd.DataFrame
    favourable_cuts: Thresholds
    simulated: bool
    _networks: dict[str, Network]  # Users get these as pgmpy models.
    questions: pd.DataFrame = field(default_factory=pd.DataFrame)
    effects: pd.DataFrame = field(default_factory=pd.DataFrame)
    _why_unrefined: str = ""  # This is set if the refined network is a copy of the extended one.
    _held_out: Observations | None = None
    directions: pd.DataFrame = field(default_factory=pd.DataFrame, kw_only=True)
    strengths: pd.DataFrame = field(default_factory=pd.DataFrame, kw_only=True)

    @property
    def question_tv(self) -> dict[str, dict[str, float]]:
        """These are each network's `mean`, `p95` and `worst` distance on the questions, and `noise`."""
        return questions.question_summary(self.questions)

    @property
    def scenario_tv(self) -> dict[str, float | None]:
        """This is each network's mean distance from the windows, or None if they were too few."""
        return compare.mean_distances(self.scenarios, NETWORKS)

    @property
    def added_edges(self) -> list[tuple[str, str]]:
        """These are the extended network's new edges, each as parent and node."""
        expert, extended = self._networks["expert"].graph, self._networks["extended"].graph
        return [edge for edge in extended.edges if not expert.has_edge(*edge)]

    @cached_property
    def target(self) -> dict[str, Any]:
        """This is the event by which rows are ranked, with its probability in each network."""
        node, state = target_of(self._networks["expert"], self.study.audit.target)
        index = self._networks["expert"].states[node].index(state)
        chances = {name: float(joint(net, [node])[index]) for name, net in self._networks.items()}
        return {"node": node, "state": state, **chances}


def run_calibration(
    expert: Network, samples: Samples, study: Study, audited: Audited | None = None
) -> CalibrationData:
    """Audit, fit and compare. A caller that has the result of `run_audit` passes it as `audited`."""
    others = samples.other_readings
    audit, favourable_cuts = audited or run_audit(expert, samples.everything, study, others)
    checks = run_checks(expert, samples.everything, study, others)
    judged, why_unrefined = _fit_all(expert, samples.training, samples, study)
    saved = judged
    if samples.training is not samples.everything:
        saved, why_unrefined = _fit_all(expert, samples.everything, samples, study)
        if judged["refined"] is judged["extended"] and not why_unrefined:  # It was never judged.
            saved["refined"], why_unrefined = saved["extended"], "the windows are too few"

    edges = missing_edges(expert, samples.everything, samples.nodes_to_fit, study.audit)
    extended = saved["extended"].graph.to_undirected()
    edges["added"] = list(map(extended.has_edge, edges["parent"], edges["node"]))

    held_out, confidence = samples.held_out, study.audit.confidence
    outcomes = compare.outcomes_of(expert, list(samples.everything.codes))
    # A refined node follows from its fine states, so a score given its parents would say nothing.
    scored = {name: network for name, network in judged.items() if name != "refined"}
    target = target_of(expert, study.audit.target)
    excused = different_by_definition(expert, held_out)
    return CalibrationData(
        study=study,
        windows=samples.windows,
        audit=audit,
        scenarios=compare.compare_scenarios(judged, samples.by_scenario, outcomes, confidence),
        scores=compare.scores(scored, held_out, outcomes),
        edges=edges,
        favourable_cuts=favourable_cuts,
        simulated=samples.simulated,
        questions=questions.questions(judged, held_out, outcomes, excused, study.run.seed),
        effects=questions.effects(judged, held_out, samples.by_scenario, target, confidence),
        directions=checks.directions,
        strengths=checks.strengths,
        _networks=saved,
        _why_unrefined=why_unrefined,
        _held_out=held_out,
    )


def _fit_all(
    expert: Network, observed: Observations, samples: Samples, study: Study
) -> tuple[dict[str, Network], str]:
    """Return the four networks by name, and the reason if no refined one could be fitted."""
    calibrated = fit.calibrated_network(expert, observed, samples.nodes_to_fit, study)
    extended = fit.extended_network(calibrated, observed, samples.nodes_to_fit, study)
    networks = {"expert": expert, "calibrated": calibrated, "extended": extended}
    try:
        if samples.with_all_nodes is not None:
            refined = fit.refined_from_simulation(
                expert, samples.with_all_nodes, study, samples.stoppages
            )
        else:
            refined = fit.refined_from_records(calibrated, extended, observed, study)
    except Unrefinable as reason:
        return networks | {"refined": extended}, str(reason)
    return networks | {"refined": refined}, ""
