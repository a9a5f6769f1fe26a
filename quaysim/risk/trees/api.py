"""Fault trees."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import pandas as pd

from quaysim.base.errors import InputError, notify
from quaysim.bn.formats.common import MAX_NODES
from quaysim.bn.formats.files import render_network
from quaysim.bn.network import PgmpyModel
from quaysim.reading.text import PathLike
from quaysim.results.files import write_text
from quaysim.results.legacy import prepare_folder, write_figures, write_summary
from quaysim.results.result import Result, attributes
from quaysim.results.tables import write_tables
from quaysim.risk.trees.analysis import solve, top_probability
from quaysim.risk.trees.files import read_tree
from quaysim.risk.trees.network import tree_network
from quaysim.risk.trees.tree import FaultTree
from quaysim.terminal.study.loading import StudyLike, load_study


@dataclass(frozen=True, eq=False)
class TreeAnalysis(Result):
    """The exact results of a fault tree, with the redundancy that was asked for in place.

    Attributes:
        top: The name of the top event.
        probability: Its probability.
        cut_sets: The number of minimal cut sets; None if they are beyond the limit.
        likeliest: The likeliest of them: `events`, `order` and `probability`.
        events: The basic events, most important first: `event`, `label`, `probability`,
            `posterior` (given the top event), `birnbaum`, `fussell_vesely` and `achievement_worth`.
        gates: `gate`, `label`, `probability` and `posterior`, which a large tree leaves missing.
        redundancy: For each basic event that can have an independent second copy, the
            `top_probability` and its `reduction` (a share) if it alone had one, with the `copy_cost`
            and the `reduction_per_cost`. The best for its cost is first, or else the best.
        redundant: The events that were given a second copy.
        baseline_probability: The top probability without those copies.
        reduction: The share of that probability which the copies remove.
        mission_hours: The mission time; None if no probability depends on it.
    """

    top: str
    probability: float
    cut_sets: int | None
    likeliest: pd.DataFrame = field(repr=False)
    events: pd.DataFrame = field(repr=False)
    gates: pd.DataFrame = field(repr=False)
    redundancy: pd.DataFrame = field(repr=False)
    redundant: tuple[str, ...]
    baseline_probability: float
    reduction: float
    mission_hours: float | None
    _tree: FaultTree = field(repr=False)

    @cached_property
    def network(self) -> PgmpyModel:
        """The tree as a pgmpy model, made on first use. Events and gates are ``no`` or ``yes``."""
        return tree_network(self._tree).to_pgmpy()

    def summary(self) -> dict[str, Any]:
        """The numbers and tables by name, as ``--json`` prints them."""
        return attributes(self)


def analyse_tree(
    file: PathLike | Iterable[PathLike],
    study: StudyLike = None,
    *,
    top: str | None = None,
    mission_hours: float | None = None,
    redundant: Iterable[str] = (),
    copy_costs: Mapping[str, float | str] | None = None,
    cut_sets: int = 100,
    out: PathLike | None = None,
) -> TreeAnalysis:
    """Solve a fault tree exactly.

    Args:
        file: The tree, in the TOML form or in Open-PSA XML, or a list of the XML files of one model.
        study: Gives the probabilities of events that are written as ``{ study = "node=state" }``.
        top: The gate to solve for, in place of the file's top gate.
        mission_hours: In place of the file's mission time, or else of one year.
        redundant: Basic events to give an independent second copy, so that both must occur.
        copy_costs: By basic event, what a second copy would cost, or "never" if there can be none.
        cut_sets: How many of the likeliest minimal cut sets to list.
        out: A folder for the tables, the figures, summary.json, network.bif and network.xdsl.

    Raises:
        InputError: The tree is malformed, uses what is not supported, or is beyond a limit.
    """
    folder = None if out is None else prepare_folder(out)
    study = load_study(study)
    files = [file] if isinstance(file, str | os.PathLike) else list(file)
    original = read_tree(files, study, top=top, mission_hours=mission_hours)
    original = original.with_copy_costs(copy_costs or {})
    tree = original.with_redundancy([redundant] if isinstance(redundant, str) else redundant)
    doubled = tuple(event for event in original.events if event in tree.gates)
    solution = solve(tree, cut_sets)
    baseline = top_probability(original) if doubled else solution.probability
    analysis = TreeAnalysis(
        top=tree.top,
        **vars(solution),
        redundant=doubled,
        baseline_probability=baseline,
        reduction=1 - solution.probability / baseline if baseline else 0.0,
        mission_hours=tree.mission_hours,
        _tree=tree,
        _figures=partial(_figures, tree, solution.events, solution.gates, solution.redundancy),
    )
    if folder:
        _write(folder, tree, analysis)
        inputs = {f"tree_{at}" if at > 1 else "tree": path for at, path in enumerate(files, 1)}
        write_summary(folder, "tree", study, analysis.summary(), inputs)
    return analysis


def _figures(
    tree: FaultTree, events: pd.DataFrame, gates: pd.DataFrame, redundancy: pd.DataFrame
) -> dict[str, Any]:
    from quaysim.risk.trees.figures import drawing, importance  # loads matplotlib

    return {"tree": drawing(tree, events, gates), "importance": importance(events, redundancy)}


def _write(folder: Path, tree: FaultTree, analysis: TreeAnalysis) -> None:
    likeliest = analysis.likeliest.assign(events=analysis.likeliest["events"].map(", ".join))
    tables = {name: getattr(analysis, name) for name in ("events", "gates", "redundancy")}
    write_tables(folder, {**tables, "cut_sets": likeliest})
    write_figures(folder, analysis)
    try:
        network = tree_network(tree)
        if len(network.states) > MAX_NODES:
            raise InputError(f"it is beyond the limit of {MAX_NODES:,} nodes of a network file")
    except InputError as error:
        notify(f"no network was written: {error}")
        return
    for suffix in (".bif", ".xdsl"):
        write_text(folder / f"network{suffix}", render_network(network, suffix))
