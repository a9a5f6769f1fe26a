"""An experiment's report has the figures that suit its design, and as much as can be read."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import pandas as pd

from quaysim.base.statistics import CONFIDENCE
from quaysim.results.pages import render
from quaysim.results.result import Plot
from quaysim.sweeps import findings
from quaysim.sweeps.analysis import ExperimentTables
from quaysim.sweeps.figures import cases, samples
from quaysim.sweeps.keys import text_of
from quaysim.sweeps.measures import measure_named
from quaysim.sweeps.ranges import default_ranges

_MOST_LINES, _MOST_RANKED, _MOST_LISTED, _MOST_PANELS, _MOST_EXPERT_ROWS = 8, 25, 200, 12, 150


def plots_of(result: ExperimentTables) -> dict[str, Plot]:
    """Return a function that draws each of the figures that suit the design, by name."""
    design, plots = result._design, dict[str, Plot]()
    if len(design.cases) == 1:
        return plots
    shown = dict(list(findings.by_measure(result).items())[:_MOST_PANELS])
    if not result.verdicts.empty:
        seen = result.verdicts[result.verdicts["no_data"] < 1].head(_MOST_EXPERT_ROWS)
        plots["verdicts"] = partial(samples.verdicts, seen, findings.cases_noun(result))
    if design.sample is not None:
        by_measure = dict(list(result.influences.groupby("measure")))
        if indices := {measure: by_measure[measure] for measure in shown if measure in by_measure}:
            plots["influences"] = partial(samples.influences, indices, shown, design.sample.inputs)
    elif shown:
        plots |= _grid_plots(shown, design.grid)
        plots["differences"] = partial(cases.differences, shown, result.baseline, _MOST_RANKED)
    return plots


def _grid_plots(shown: cases.ByMeasure, grid: pd.DataFrame) -> dict[str, Plot]:
    """Plot curves along the numeric key with most values, and heat maps for just two long axes."""
    plots: dict[str, Plot] = {}
    sizes = grid.nunique().sort_values(ascending=False, kind="stable")
    axes = [str(key) for key in sizes.index[sizes > 1]]
    if numeric := [key for key in axes if grid[key].dtype.kind in "if"]:
        others = grid[[key for key in axes if key != numeric[0]]]
        labels = [
            ", ".join(text_of(v) if k == "case" else f"{k}={text_of(v)}" for k, v in row.items())
            for _, row in others.astype(object).iterrows()
        ]
        if len(set(labels)) <= _MOST_LINES:
            plots["curves"] = partial(cases.curves, shown, grid[numeric[0]], pd.Series(labels))
    if len(axes) == 2 and sizes.iloc[1] > 2 and not grid.duplicated().any():
        plots["heat_maps"] = partial(cases.heat_maps, shown, grid[axes[0]], grid[axes[1]])
    return plots


def report_page(result: ExperimentTables, svg_figures: Mapping[str, bytes]) -> str:
    plan, defaults = result.study.experiment, default_ranges()
    reasons = {
        key: defaults[key]["reason"]
        for key, ends in plan.ranges.items()
        if key in defaults and list(ends) == defaults[key]["range"]
    }
    shown = {} if plan.samples else findings.by_measure(result)
    as_text = partial(findings.estimates_as_text, baseline=result.baseline)
    context: dict[str, Any] = {
        "result": result,
        "plan": plan,
        "extent": findings.extent(result),
        "noun": findings.cases_noun(result),
        "findings": findings.conclusions(result),
        "confidence": CONFIDENCE,
        "cases": len(result._design.cases),
        "most_ranked": _MOST_RANKED,
        "tables": [
            (measure, measure_named(measure).unit, as_text(rows.head(_MOST_LISTED)))
            for measure, rows in shown.items()
        ],
        "others": [m for m in result.estimates["measure"].unique() if m not in result.measures],
        "verdicts": result.verdicts.head(_MOST_EXPERT_ROWS).to_dict("records"),
        "failures": result.failures.head(_MOST_RANKED).to_dict("records"),
        "ranges": [
            (key, (" or " if isinstance(ends[0], str) else " to ").join(map(text_of, ends)))
            for key, ends in plan.ranges.items()
        ],
        "reasons": reasons if len(reasons) == len(plan.ranges) else {},
    }
    return render(__package__, "experiment.html", svg_figures, **context)
