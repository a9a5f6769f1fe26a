"""The two analyses, from windows to results: the audit alone, and the whole calibration."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from quaysim.base.errors import InputError, listing, notify
from quaysim.bn.inference import joint, target_of
from quaysim.bn.network import Network, PgmpyModel
from quaysim.calibration import compare, fitted
from quaysim.calibration.audit import impacts, judge
from quaysim.calibration.favourable_cuts import favourable_cuts
from quaysim.calibration.observations import Observations
from quaysim.calibration.questions import effects, question_summary, questions
from quaysim.calibration.refined.building import Unrefinable
from quaysim.calibration.rows import audited_nodes, rows_of, undefined
from quaysim.calibration.samples import Samples
from quaysim.calibration.structure import missing_edges
from quaysim.calibration.terms import BY_DEFINITION, NETWORKS
from quaysim.results.result import Result
from quaysim.terminal.cuts import Limits
from quaysim.terminal.nodes import COMPLETE_ONLY, DELAYS
from quaysim.terminal.study.schema import Scenario, Study


@dataclass(frozen=True, eq=False)
class Calibration(Result):
    """The result of `quaysim.calibrate`.

    Attributes:
        study: The study as it was run, with the priors and cuts that were used.
        windows: The windows that were fitted on.
        audit: One row for each assumed row, as from `quaysim.check`.
        scenarios: The four networks beside the windows, by scenario, node and state.
        scores: Held-out log and Brier scores, by network and node.
        edges: The edges that the graph lacks; `added` marks those of the extended network.
        favourable_cuts: The cuts that suit the assumed tables best.
        simulated: Whether the windows are simulated, and not the user's own.
        questions: Each network's distance from held-out windows on random questions, with the
            `noise` that a perfect network would show.
        effects: The change in the target's chance from one state of a root to another, in
            held-out windows (`simulated`, with an interval) and in each network.
    """

    study: Study
    windows: pd.DataFrame
    audit: pd.DataFrame
    scenarios: pd.DataFrame
    scores: pd.DataFrame
    edges: pd.DataFrame
    favourable_cuts: dict[str, Limits]
    simulated: bool
    _networks: dict[str, Network]  # for the report; users get pgmpy models
    questions: pd.DataFrame = field(default_factory=pd.DataFrame)
    effects: pd.DataFrame = field(default_factory=pd.DataFrame)
    _unrefined: str = ""  # why the refined network is only the extended one, if it is
    _held_out: Observations | None = None

    @property
    def expert(self) -> PgmpyModel:
        """The network that was audited, as a pgmpy model."""
        return self._networks["expert"].to_pgmpy()

    @property
    def calibrated(self) -> PgmpyModel:
        """The same graph with fitted tables, as a pgmpy model."""
        return self._networks["calibrated"].to_pgmpy()

    @property
    def extended(self) -> PgmpyModel:
        """The calibrated network with the edges that pay for themselves, as a pgmpy model."""
        return self._networks["extended"].to_pgmpy()

    @property
    def refined(self) -> PgmpyModel:
        """The network with fine states and capacities behind the expert's nodes, as a pgmpy model."""
        return self._networks["refined"].to_pgmpy()

    @property
    def question_tv(self) -> dict[str, dict[str, float]]:
        """Each network's `mean`, `p95` and `worst` distance on the questions, and their `noise`."""
        return question_summary(self.questions)

    @property
    def scenario_tv(self) -> dict[str, float | None]:
        """Each network's mean distance from the windows; None if no scenario had enough of them."""
        return compare.mean_distances(self.scenarios, NETWORKS)

    @property
    def added_edges(self) -> list[tuple[str, str]]:
        """The extended network's new edges, each as parent and node."""
        old = self._networks["expert"].graph
        return [edge for edge in self._networks["extended"].graph.edges if not old.has_edge(*edge)]

    @cached_property
    def target(self) -> dict[str, Any]:
        """The event by which rows are ranked, and its probability in each network."""
        node, state = target_of(self._networks["expert"], self.study.audit.target)
        at = self._networks["expert"].states[node].index(state)
        chances = {name: float(joint(net, [node])[at]) for name, net in self._networks.items()}
        return {"node": node, "state": state, **chances}

    def __repr__(self) -> str:
        return f"<Calibration on {len(self.windows):,} windows, scenario_tv={self.scenario_tv}>"


def run_audit(
    network: Network, seen: Observations, study: Study
) -> tuple[pd.DataFrame, dict[str, Limits]]:
    """Every row's verdict, largest impact first, and the cuts that are most favourable to them."""
    tables = [rows_of(network, node) for node in audited_nodes(network, study.factor)]
    seen = replace(seen, values={n: v for n, v in seen.values.items() if n in DELAYS})
    audit = judge(tables, seen, study.audit)
    for node in undefined(network, seen):
        striking = [given.get("strike") == "yes" for given in audit["parents"]]
        excused = (audit["node"] == node) & (audit["windows"] > 0) & np.array(striking)
        audit.loc[excused, ["verdict", "more_windows"]] = BY_DEFINITION, np.nan
    needed = dict.fromkeys(n for rows in tables for n in (rows.node, *rows.parents))
    lacking = [node for node in needed if node not in seen.codes]
    gap = f"the windows lack {listing(lacking)}" if lacking else "every window has gaps"
    if lacking and set(lacking) <= COMPLETE_ONLY:
        gap += " (for windows of the base model, add --set network.model=base)"
    if not audit["windows"].any():
        raise InputError(f"no row can be checked: {gap}")
    if lacking:
        notify(f"{gap}, so the rows that need them have no data")
    audit.insert(
        8, "impact", impacts(network, tables, audit, target_of(network, study.audit.target))
    )
    favourable = favourable_cuts(tables, seen, {node: study.limits[node] for node in seen.values})
    survives = pd.Series(pd.NA, index=audit.index, dtype="boolean")
    if seen.values:
        again = pd.DataFrame(
            [judge(tables, seen.recut(cuts), study.audit)["verdict"] for cuts in favourable]
        )
        survives = (
            (again == "rejected").all().astype("boolean").where(audit["verdict"] == "rejected")
        )
    audit.insert(9, "survives", survives)
    ranked = audit.sort_values("impact", key=lambda impact: -impact.abs().round(12), kind="stable")
    return ranked, favourable[0]


def run_calibration(
    network: Network,
    samples: Samples,
    scenarios: list[Scenario],
    study: Study,
    simulated: bool,
    audited: Callable[[pd.DataFrame, dict[str, Limits]], None] = lambda audit, cuts: None,
    compared: Callable[[Calibration], None] = lambda result: None,
) -> Calibration:
    """So that drawing can begin, `audited` gets the audit early, and `compared` all but the questions."""

    def fitted_on(seen: Observations) -> tuple[dict[str, Network], str]:
        calibrated = fitted.calibrated_network(network, seen, samples.fitted, study)
        extended = fitted.extended_network(calibrated, seen, samples.fitted, study)
        refined, unrefined = extended, ""
        try:
            if samples.in_full is not None:
                refined = fitted.refined_from_simulation(network, samples.in_full, study)
            else:
                refined = fitted.refined_from_records(calibrated, extended, seen, study)
        except Unrefinable as reason:
            unrefined = str(reason)
        return dict(zip(NETWORKS, (network, calibrated, extended, refined), strict=True)), unrefined

    audit, cuts = run_audit(network, samples.everything, study)
    audited(audit, cuts)
    final, unrefined = judged, _ = fitted_on(samples.training)
    if samples.training is not samples.everything:
        final, unrefined = fitted_on(samples.everything)
        if judged["refined"] is judged["extended"] and not unrefined:  # it could not be judged
            final["refined"], unrefined = final["extended"], "the windows are too few"

    outcomes = compare.outcomes_of(network, list(samples.everything.codes))
    comparisons = [
        compare.compare_scenario(judged, scenario, seen, outcomes, study.audit.confidence)
        for scenario, seen in zip(scenarios, samples.by_scenario, strict=True)
    ]
    edges = missing_edges(network, samples.everything, samples.fitted, study.audit)
    graph = final["extended"].graph
    pairs = zip(edges["parent"], edges["node"], strict=True)
    edges["added"] = [graph.has_edge(a, b) or graph.has_edge(b, a) for a, b in pairs]
    # A refined node is a rule of its fine states, so a score given its parents would say nothing.
    scores = compare.scores({n: judged[n] for n in NETWORKS[:3]}, samples.held_out, outcomes)
    table, fresh = pd.concat(comparisons, ignore_index=True), samples.held_out
    changes = effects(
        judged,
        fresh,
        list(zip(scenarios, samples.by_scenario, strict=True)),
        target_of(network, study.audit.target),
        study.audit.confidence,
    )
    result = Calibration(
        *(study, samples.windows, audit, table, scores, edges, cuts, simulated, final),
        questions=pd.DataFrame(),
        effects=changes,
        _unrefined=unrefined,
        _held_out=fresh,
    )
    compared(result)
    asked = questions(judged, fresh, outcomes, undefined(network, fresh), study.run.seed)
    return replace(result, questions=asked)
