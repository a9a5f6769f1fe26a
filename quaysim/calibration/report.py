"""Write a calibration to a folder: its tables, networks and figures, and the HTML report."""

from collections.abc import Hashable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from quaysim.bn.formats.files import render_network
from quaysim.bn.network import Network
from quaysim.bn.terminal_names import is_terminal
from quaysim.calibration import compare, paper_tables, standing
from quaysim.calibration import findings as wording
from quaysim.calibration.analysis import Calibration
from quaysim.calibration.easel import Easel, Sketch
from quaysim.calibration.explorer import explorer_data
from quaysim.calibration.figures import audit as draw
from quaysim.calibration.figures import graphs as graph_figures
from quaysim.calibration.figures import questions
from quaysim.calibration.terms import NETWORKS
from quaysim.results import graphs
from quaysim.results.columns import DELAY_MEANINGS, described
from quaysim.results.datasets import write_dataset
from quaysim.results.files import write_text
from quaysim.results.legacy import provenance, save_rendered, write_summary
from quaysim.results.meanings import NODE_MEANINGS, cut_ranges
from quaysim.results.pages import render
from quaysim.results.tables import write_table
from quaysim.terminal.cuts import Limits
from quaysim.terminal.study.schema import Study
from quaysim.terminal.windows import value_column

# A network of another subject can be large. The files hold all of it, and the page its worst part.
_MOST_TABLES, _MOST_ROWS = 8, 40


def write_calibration(
    folder: Path,
    result: Calibration,
    inputs: Mapping[str, object],
    easel: Easel,
    with_windows: bool,
) -> None:
    """`with_windows` says whether the page may hold the held-out windows."""
    easel.add(all_sketches(result))
    about = provenance("windows", result.study, inputs)
    about |= described(result.windows.columns, result.study)
    write_dataset(folder / "windows.parquet", result.windows, about)
    write_table(folder / "audit.csv", flat_audit(result.audit))
    for name in ("scenarios", "scores", "edges", "questions", "effects"):
        write_table(folder / f"{name}.csv", getattr(result, name))
    for name in NETWORKS[1:]:
        for suffix in (".bif", ".xdsl"):
            write_text(folder / f"{name}{suffix}", render_network(result._networks[name], suffix))
    for name, table in paper_tables.main_tables(result).items():
        write_table(folder / f"{name}.tex", table)
    explorer = explorer_data(result, with_windows)
    drawings = save_rendered(folder, easel.finish())
    write_text(folder / "report.html", _page(result, explorer, drawings))
    summary = {
        "findings": wording.findings(result),
        "scenario_tv": result.scenario_tv,
        "question_tv": result.question_tv,
        "verdicts": result.audit["verdict"].value_counts().to_dict(),
        "target": result.target,
        "windows": len(result.windows),
        "added_edges": result.added_edges,
        "favourable_cuts": result.favourable_cuts,
    }
    write_summary(folder, "calibration", result.study, summary, inputs)


def flat_audit(audit: pd.DataFrame) -> pd.DataFrame:
    """The audit for a spreadsheet: a column for each probability, if the nodes share their states."""
    if len({tuple(row) for row in audit["assumed"]}) > 1:
        return audit
    spread = [
        pd.DataFrame([row or {} for row in audit[name]], audit.index).add_prefix(f"{name}_")
        for name in ("assumed", "observed")
    ]
    return pd.concat([audit.drop(columns=["assumed", "observed"]), *spread], axis="columns")


def _tables_shown(audit: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Each figure's rows, by the figure's name. The audit is ranked; its index is the tables' order."""
    tables = {}
    for at, node in enumerate(audit.loc[audit["windows"] > 0, "node"].unique()[:_MOST_TABLES], 1):
        name = node if node in DELAY_MEANINGS else str(at)  # users' names may not suit a file
        tables[f"table_{name}"] = audit[audit["node"] == node].head(_MOST_ROWS).sort_index()
    return tables


def audit_sketches(
    network: Network,
    study: Study,
    windows: pd.DataFrame,
    simulated: bool,
    audit: pd.DataFrame,
    favourable_cuts: Mapping[str, Limits],
) -> dict[str, Sketch]:
    """The figures that need no fitted network."""
    source = "simulated" if simulated else "observed"
    sketches: dict[str, Sketch] = {
        name: partial(draw.table, rows, study.audit.tolerance, source)
        for name, rows in _tables_shown(audit).items()
    }
    if len(network.states) <= graphs.MOST_NODES:
        sketches["graph"] = partial(graph_figures.verdicts, network.graph, audit)
    if favourable_cuts:
        values = windows[["weight", *map(value_column, favourable_cuts)]]
        sketches["delays"] = partial(draw.histograms, values, study.limits, favourable_cuts)
    return sketches


def all_sketches(result: Calibration) -> dict[str, Sketch]:
    network, source = result._networks["expert"], "simulated" if result.simulated else "observed"
    sketches = audit_sketches(
        *(network, result.study, result.windows),
        *(result.simulated, result.audit, result.favourable_cuts),
    )
    if result.scenario_tv["expert"] is not None:
        table = result.scenarios
        worst = {node: network.states[node][-1] for node in table["node"].unique()[:5]}
        sketches["scenario_chances"] = partial(draw.scenario_chances, table, worst, source)
        sketches["scenario_distances"] = partial(draw.scenario_distances, table, source)
    if not result.questions.empty:
        sketches["questions"] = partial(questions.distances, result.questions)
    if not result.effects.empty:
        target = (result.target["node"], result.target["state"])
        sketches["effects"] = partial(questions.effects, result.effects, target, source)
    if 0 < len({node for edge in result.added_edges for node in edge}) <= graphs.MOST_NODES:
        sketches["added_edges"] = partial(graph_figures.added, network.graph, result.added_edges)
    return sketches


def _hardest(result: Calibration) -> list[dict[Hashable, Any]]:
    """The questions on which each fitted network does worst."""
    table = result.questions
    if table.empty:
        return []
    worst = [at for name in NETWORKS[:0:-1] for at in table[f"tv_{name}"].nlargest(3).index]
    return table.loc[list(dict.fromkeys(worst))].to_dict("records")


def _page(
    result: Calibration, explorer: Mapping[str, Any] | str, drawings: Mapping[str, bytes]
) -> str:
    expert, tables = result._networks["expert"], _tables_shown(result.audit)
    measured = [
        node for node in result.study.limits if node in expert.states and is_terminal(expert)
    ]
    context: dict[str, Any] = {
        "result": result,
        "study": result.study,
        "source": "simulated" if result.simulated else "observed",
        "terminal": is_terminal(expert),
        "headlines": wording.headlines(result),
        "details": wording.details(result),
        "validation": standing.validation(result),
        "changed": standing.changed_terminal(result.study),
        "cuts": {node: cut_ranges(result.study, node) for node in measured},
        "explorer": explorer,
        "rows": result.audit.astype({"survives": object}).head(500).to_dict("records"),
        "tables": [
            {
                "image": name,
                "node": rows["node"].iloc[0],
                "hidden": (result.audit["node"] == rows["node"].iloc[0]).sum() - len(rows),
            }
            for name, rows in tables.items()
        ],
        "scores": result.scores.drop(columns="node")
        .groupby("network", sort=False)
        .mean()
        .to_dict("index"),
        "edges": result.edges.sort_values("added", ascending=False, kind="stable")
        .head(12)
        .to_dict("records"),
        "hardest": _hardest(result),
        "networks": NETWORKS,
        "orders": dict.fromkeys(" / ".join(row) for row in result.audit["assumed"]),
        "meanings": NODE_MEANINGS,
        "floor": compare.SMALLEST_PROBABILITY,
    }
    return render(__package__, "calibration.html", drawings, **context)
