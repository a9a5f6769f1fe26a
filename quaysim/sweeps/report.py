"""Write an experiment to a folder: its tables, the figures that suit its design, and the report."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from quaysim.results.files import write_text
from quaysim.results.legacy import write_figures, write_summary
from quaysim.results.pages import render
from quaysim.results.style import Figure
from quaysim.results.tables import write_table
from quaysim.sweeps import findings as words
from quaysim.sweeps.analysis import Experiment
from quaysim.sweeps.figures import cases as draw
from quaysim.sweeps.figures import samples as plausible
from quaysim.sweeps.keys import text_of
from quaysim.sweeps.measures import about
from quaysim.sweeps.paired import CONFIDENCE
from quaysim.sweeps.ranges import default_ranges

TABLES = ("runs", "estimates", "verdicts", "audits", "influences", "failures")
# The files hold everything, and the page as much as can be read.
_MOST_LINES, _MOST_RANKED, _MOST_LISTED, _MOST_PANELS, _MOST_EXPERT_ROWS = 8, 25, 200, 12, 150


def write_experiment(folder: Path, result: Experiment, inputs: Mapping[str, object]) -> None:
    for name in TABLES:
        if not (table := getattr(result, name)).empty:
            write_table(folder / f"{name}.csv", table)
    write_text(folder / "report.html", _page(result, write_figures(folder, result)))
    summary = {
        "job": result.study.experiment.job,
        "findings": words.findings(result),
        "notes": result.notes,
        "baseline": result.baseline,
        "reference_moves_per_hour": result.reference,
        "confidence": CONFIDENCE,
        "estimates": result.estimates[result.estimates["measure"].isin(result.measures)],
        "verdicts": result.verdicts,
        "failures": result.failures,
    }
    write_summary(folder, "experiment", result.study, summary, inputs)


def figures_of(result: Experiment) -> dict[str, Figure]:
    design, figures = result._design, dict[str, Figure]()
    if len(design.cases) == 1:
        return figures
    shown = dict(list(words.by_measure(result).items())[:_MOST_PANELS])
    if not result.verdicts.empty:
        seen = result.verdicts[result.verdicts["no_data"] < 1].head(_MOST_EXPERT_ROWS)
        figures["verdicts"] = plausible.verdicts(seen, words.noun(result))
    if design.sample is not None:
        by_measure = dict(list(result.influences.groupby("measure")))
        if indices := {measure: by_measure[measure] for measure in shown if measure in by_measure}:
            figures["influences"] = plausible.influences(indices, shown, design.sample.inputs)
    elif shown:
        figures |= _of_a_grid(shown, design.grid)
        figures["differences"] = draw.differences(shown, result.baseline, _MOST_RANKED)
    return figures


def _of_a_grid(shown: draw.ByMeasure, grid: pd.DataFrame) -> dict[str, Figure]:
    """Curves along the numeric key with most values, and a map if there are just two long axes."""
    figures, sizes = {}, grid.nunique().sort_values(ascending=False, kind="stable")
    axes = [str(key) for key in sizes.index[sizes > 1]]
    if numeric := [key for key in axes if grid[key].dtype.kind in "if"]:
        others = grid[[key for key in axes if key != numeric[0]]]
        labels = [
            ", ".join(text_of(v) if k == "case" else f"{k}={text_of(v)}" for k, v in row.items())
            for _, row in others.astype(object).iterrows()
        ]
        if len(set(labels)) <= _MOST_LINES:
            figures["curves"] = draw.curves(shown, grid[numeric[0]], pd.Series(labels))
    if len(axes) == 2 and sizes.iloc[1] > 2 and not grid.duplicated().any():
        figures["heat_maps"] = draw.heat_maps(shown, grid[axes[0]], grid[axes[1]])
    return figures


def _page(result: Experiment, drawings: Mapping[str, bytes]) -> str:
    wanted, usual = result.study.experiment, default_ranges()
    reasons = {
        key: usual[key]["reason"]
        for key, ends in wanted.ranges.items()
        if key in usual and list(ends) == usual[key]["range"]
    }
    shown = {} if wanted.samples else words.by_measure(result)
    context: dict[str, Any] = {
        "result": result,
        "wanted": wanted,
        "extent": words.extent(result),
        "noun": words.noun(result),
        "findings": words.findings(result),
        "confidence": CONFIDENCE,
        "cases": len(result._design.cases),
        "most_ranked": _MOST_RANKED,
        "tables": [
            (measure, about(measure).unit, words.readable(rows.head(_MOST_LISTED), result.baseline))
            for measure, rows in shown.items()
        ],
        "others": [m for m in result.estimates["measure"].unique() if m not in result.measures],
        "verdicts": result.verdicts.head(_MOST_EXPERT_ROWS).to_dict("records"),
        "failures": result.failures.head(_MOST_RANKED).to_dict("records"),
        "ranges": [
            (key, (" or " if isinstance(ends[0], str) else " to ").join(map(text_of, ends)))
            for key, ends in wanted.ranges.items()
        ],
        "reasons": reasons if len(reasons) == len(wanted.ranges) else {},
    }
    return render(__package__, "experiment.html", drawings, **context)
