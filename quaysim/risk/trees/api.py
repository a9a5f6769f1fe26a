"""The function `analyse_tree` reads a fault tree and solves it."""

import os
from collections.abc import Iterable, Mapping

from quaysim.base.public import public
from quaysim.reading.text import PathLike
from quaysim.results.folder import result_folder
from quaysim.results.provenance import origin_of
from quaysim.results.result import save_in
from quaysim.risk.trees.analysis import solve, top_probability
from quaysim.risk.trees.files import read_tree
from quaysim.risk.trees.result import TreeAnalysis
from quaysim.terminal.study.loading import StudyLike, load_study


@public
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
            pyAgrum misreads XDSL, so give it the BIF.

    Raises:
        InputError: The tree is malformed, uses what is not supported, or is beyond a limit.
    """
    study = load_study(study)
    files = [file] if isinstance(file, str | os.PathLike) else list(file)
    roles = {f"tree_{count}" if count > 1 else "tree": path for count, path in enumerate(files, 1)}
    with result_folder(out, files) as folder:
        original = read_tree(files, study, top=top, mission_hours=mission_hours)
        original = original.with_copy_costs(copy_costs or {})
        tree = original.with_redundancy([redundant] if isinstance(redundant, str) else redundant)
        doubled = tuple(event for event in original.events if event in tree.gates)
        solution = solve(tree, cut_sets)
        baseline = top_probability(original) if doubled else solution.probability
        analysis = TreeAnalysis(
            **vars(solution),
            redundant=doubled,
            baseline_probability=baseline,
            reduction=1 - solution.probability / baseline if baseline else 0.0,
            mission_hours=tree.mission_hours,
            _tree=tree,
            _origin=origin_of(study, **roles),
        )
        save_in(folder, analysis)
    return analysis
