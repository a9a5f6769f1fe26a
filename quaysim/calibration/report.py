"""A calibration's folder holds its tables, networks and figures, and the HTML report."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from quaysim.bn.formats.files import render_network
from quaysim.bn.network import Network
from quaysim.bn.terminal_names import is_terminal
from quaysim.calibration import advice, compare, findings, wording
from quaysim.calibration.analysis import CalibrationData
from quaysim.calibration.assumptions import contradictions
from quaysim.calibration.audit import Audited
from quaysim.calibration.beliefs import leading_beliefs
from quaysim.calibration.directions import Checks
from quaysim.calibration.explorer import explorer_data
from quaysim.calibration.figures import audit as audit_figures
from quaysim.calibration.figures import beliefs as belief_figures
from quaysim.calibration.figures import comparison as comparison_figures
from quaysim.calibration.terms import FITTED_NETWORKS, NETWORKS, VERDICTS
from quaysim.results.columns import DELAY_MEANINGS, described
from quaysim.results.datasets import write_dataset
from quaysim.results.files import write_text
from quaysim.results.graphs import MOST_NODES
from quaysim.results.meanings import NODE_MEANINGS, condition, cut_ranges, decoded, percentages
from quaysim.results.pages import render
from quaysim.results.provenance import Origin
from quaysim.results.result import Plot
from quaysim.results.tables import write_table
from quaysim.terminal.study.schema import Study
from quaysim.terminal.windows import value_column

# A network of another subject can be large. The files hold all of it, and the page its worst part.
_MOST_CPTS, _MOST_ROWS = 8, 40


def write_files(
    folder: Path,
    data: CalibrationData,
    origin: Origin,
    svg_figures: Mapping[str, bytes],
    shares_records: bool,
) -> None:
    """Write the windows, the tables, the fitted networks and the report."""
    description = origin.header("windows") | described(data.windows.columns, data.study)
    write_dataset(folder / "windows.parquet", data.windows, description)
    write_table(folder / "audit.csv", _audit_for_spreadsheet(data.audit))
    for name in ("scenarios", "scores", "edges", "questions", "effects", "directions", "strengths"):
        write_table(folder / f"{name}.csv", getattr(data, name))
    for name in FITTED_NETWORKS:
        for suffix in (".bif", ".xdsl"):
            write_text(folder / f"{name}{suffix}", render_network(data._networks[name], suffix))
    for name, table in _tables_for_paper(data).items():
        write_table(folder / f"{name}.tex", table)
    write_text(folder / "report.html", _page(data, svg_figures, shares_records))


def audit_plots(
    expert: Network, study: Study, windows: pd.DataFrame, audited: Audited, simulated: bool
) -> dict[str, Plot]:
    """Return the plots that need only the result of `run_audit`, and no fitted network."""
    audit, favourable = audited
    found: dict[str, Plot] = {
        name: partial(audit_figures.cpt, rows, study.audit.tolerance, _source(simulated))
        for name, rows in _cpts_shown(audit).items()
    }
    counts = belief_figures.verdict_counts(audit, simulated)
    found["beliefs"] = partial(belief_figures.overview, leading_beliefs(audit), counts, simulated)
    if len(expert.states) <= MOST_NODES:
        found["graph"] = partial(audit_figures.verdict_graph, expert.graph, audit)
    if favourable:
        values = windows[["weight", *map(value_column, favourable)]]
        found["delays"] = partial(audit_figures.histograms, values, study.limits, favourable)
    return found


def plots(data: CalibrationData) -> dict[str, Plot]:
    """Return every plot of a calibration, by name. Each can be pickled."""
    expert, source, figures = data._networks["expert"], _source(data.simulated), comparison_figures
    audited = data.audit, data.favourable_cuts
    found = audit_plots(expert, data.study, data.windows, audited, simulated=data.simulated)
    if data.scenario_tv["expert"] is not None:
        last_states = {n: expert.states[n][-1] for n in data.scenarios["node"].unique()[:5]}
        found["scenario_chances"] = partial(figures.chances, data.scenarios, last_states, source)
        found["scenario_distances"] = partial(figures.distances, data.scenarios, source)
    if not data.questions.empty:
        found["questions"] = partial(figures.questions, data.questions)
    if not data.effects.empty:
        found["effects"] = partial(figures.effects, data.effects, data.target, source)
    if 0 < len({node for edge in data.added_edges for node in edge}) <= MOST_NODES:
        found["added_edges"] = partial(figures.added_edges, expert.graph, data.added_edges)
    return found


def _source(simulated: bool) -> str:
    return "simulated" if simulated else "observed"


def _cpts_shown(audit: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Return the rows of most impact of the CPTs that get a figure, by the figure's name."""
    cpts = {}
    for number, node in enumerate(audit.loc[audit["windows"] > 0, "node"].unique()[:_MOST_CPTS], 1):
        name = node if node in DELAY_MEANINGS else number  # A user's name may not suit a file.
        cpts[f"table_{name}"] = audit[audit["node"] == node].head(_MOST_ROWS).sort_index()
    return cpts


def _audit_for_spreadsheet(audit: pd.DataFrame) -> pd.DataFrame:
    """Give each probability a column, if all nodes have the same states."""
    if len({tuple(row) for row in audit["assumed"]}) > 1:
        return audit
    probabilities = [
        pd.DataFrame([row or {} for row in audit[name]], audit.index).add_prefix(f"{name}_")
        for name in ("assumed", "observed")
    ]
    return pd.concat([audit.drop(columns=["assumed", "observed"]), *probabilities], axis="columns")


def _tables_for_paper(data: CalibrationData) -> dict[str, pd.DataFrame]:
    """Return the tables that are not empty, each by the name of the CSV file that has all of it."""
    source, audit = _source(data.simulated), data.audit
    verdicts = {
        "row": audit["node"] + ": " + audit["parents"].map(condition),
        "verdict": audit["verdict"].str.replace("_", " ")
        + (" (" + audit["basis"].fillna(audit["support"]).astype("string") + ")").fillna(""),
        "expert, %": audit["assumed"].apply(percentages, separator="/"),
        f"{source}, %": audit["observed"].apply(percentages, separator="/"),
        "distance": audit["tv"],
    }
    scenarios = compare.target_rows(data.scenarios, data.target).filter(
        ["scenario", "simulated", *NETWORKS]
    )
    tables = {
        "audit": pd.DataFrame(verdicts),
        "scenarios": scenarios.rename(columns={"simulated": source}),
        "questions": pd.DataFrame.from_dict(data.question_tv, "index")
        .rename(columns={"p95": "95th percentile"})
        .reset_index(names="network"),
        "scores": data.scores,
        "edges": data.edges[["parent", "node", "strength", "added"]],
    }
    return {
        name: table.rename(columns=lambda header: header.replace("_", " ").capitalize())
        for name, table in tables.items()
        if not table.empty
    }


def _worst_first(checks: pd.DataFrame) -> list[dict[Any, Any]]:
    """Return the checks that the page has room for, with the rejected ones first."""
    rows = [row for row in checks.to_dict("records") if row["verdict"] != "no_data"]
    return sorted(rows, key=lambda row: VERDICTS.index(row["verdict"]))[:_MOST_ROWS]


def _page(data: CalibrationData, svg_figures: Mapping[str, bytes], shares_records: bool) -> str:
    expert, study = data._networks["expert"], data.study
    measured = [node for node in study.limits if node in expert.states and is_terminal(expert)]
    scores = data.scores.drop(columns="node").groupby("network", sort=False).mean()
    edges = data.edges.sort_values("added", ascending=False, kind="stable")
    hardest = pd.concat(
        data.questions[f"tv_{name}"].astype(float).nlargest(3) for name in FITTED_NETWORKS[::-1]
    )
    return render(
        __package__,
        "calibration.html",
        svg_figures,
        result=data,
        study=study,
        source=_source(data.simulated),
        terminal=is_terminal(expert),
        beliefs=[(b, wording.text_of(b, data.simulated)) for b in leading_beliefs(data.audit)],
        counts=findings.verdict_counts(data.audit, data.simulated),
        checks=findings.of_checks(Checks(data.directions, data.strengths)),
        on_networks=findings.of_networks(data),
        on_assumptions=findings.of_assumptions(study),
        contradictions=contradictions(study) if data.simulated else [],
        best=advice.best_fitted(data)[0],
        wording=wording,
        decoded=decoded,
        directions=_worst_first(data.directions),
        strengths=_worst_first(data.strengths),
        details=findings.details(data),
        changed=findings.terminal_changes(study),
        cuts={node: cut_ranges(study, node) for node in measured},
        explorer=explorer_data(data, with_windows=data.simulated or shares_records),
        rows=data.audit.head(500).to_dict("records"),
        cpts=_cpts_shown(data.audit),
        row_counts=data.audit["node"].value_counts().to_dict(),
        scores=scores.to_dict("index"),
        edges=edges.head(12).to_dict("records"),
        hardest=data.questions.loc[hardest.index.unique()].to_dict("records"),
        networks=NETWORKS,
        state_orders=dict.fromkeys(" / ".join(row) for row in data.audit["assumed"]),
        meanings=NODE_MEANINGS,
        smallest_probability=compare.SMALLEST_PROBABILITY,
    )
